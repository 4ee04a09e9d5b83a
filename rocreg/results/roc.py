"""The result of `roc`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rocreg.errors import RocError
from rocreg.formula.table import caller_scope
from rocreg.inference import hypotheses
from rocreg.inference.analysis import Analysis
from rocreg.inference.estimates import Estimates
from rocreg.inference.labels import free_name
from rocreg.inference.ranks import null_variance
from rocreg.inference.table import Test
from rocreg.methods.base import Method
from rocreg.methods.empirical import Empirical
from rocreg.methods.questions import Area
from rocreg.results.diagnostics import Diagnostics
from rocreg.results.display import Display
from rocreg.results.observed import vertices
from rocreg.results.tabulate import Quantity, label, tabulate
from rocreg.results.thresholds import BestThresholds
from rocreg.study.study import Study

if TYPE_CHECKING:
    from rocreg.fit import Call

_KEEP: Any = type("Keep", (), {"__repr__": lambda self: "unchanged"})()


class RocResults(BestThresholds, Display):
    """Fitted ROC curves, as `roc` returns them. They cannot be changed.

    Every question takes `level`, `ci` and `at`, and returns `Estimates`.

    - `ci` is "logit" by default for a bounded quantity; "probit"; "wald", R's symmetric interval; or, after
      a bootstrap, "percentile" or "bca".
    - `at` is a dict of covariate values, which are crossed, or a data frame. Covariates that do not affect
      the answer may be left out. Without `at`, a curve that depends on covariates is averaged over the
      cases' covariates.

    A result can be pickled, data included, for use with the same version of rocreg.
    """

    _call: Call
    _why: str
    """Why this method was used."""
    _warnings: tuple[str, ...]

    def __init__(
        self, analysis: Analysis, call: Call, use_t: bool | None, why: str, warnings: tuple[str, ...]
    ) -> None:
        self.__dict__.update(_analysis=analysis, _call=call, _use_t=use_t, _why=why, _warnings=warnings)

    @property
    def formula(self) -> str:
        """The formula, as it was written."""
        return self._analysis.study.formula.text

    @property
    def method(self) -> Method:
        """The method, with its options."""
        return self._analysis.method

    @property
    def nobs(self) -> int:
        """The number of rows used, each counted as often as `freq` says."""
        return int(self._analysis.study.freq.sum())

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings of the fit, then what else was done to the data or found in it."""
        analysis = self._analysis
        return (*self._warnings, *analysis.study.notes, *analysis.named([fit.notes for fit in analysis.fits]))

    @property
    def llf(self) -> float:
        """The log-likelihood (partial for Lehmann), summed over curves; NaN for a method without one."""
        return float(sum(np.nan if fit.llf is None else fit.llf for fit in self._analysis.fits))

    @property
    def backend(self) -> Any:
        """The statsmodels or lifelines fit, or None. With several curves, a tuple with one for each."""
        backends = tuple(fit.backend for fit in self._analysis.fits)
        return backends if len(backends) > 1 and backends[0] is not None else backends[0]

    def _parameters(self, level: float = 0.95) -> Estimates:
        """The coefficients, or for a curve without any, the areas."""
        named = self._analysis.fits[0].names
        return Estimates(self._coefficients(level, None)) if named else self.auc(level=level)

    @property
    def params(self) -> pd.Series:
        """The coefficients. A method without any, as the empirical one, gives its AUCs."""
        return self._parameters().estimate

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return self._parameters().std_error

    @property
    def pvalues(self) -> pd.Series:
        """The p-values of `params`: of coefficients against 0, and of AUCs against 0.5."""
        return (self.coef() if self._analysis.fits[0].names else self.auc().test(0.5)).p_value

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the limits of `params` in the columns 0 and 1, as statsmodels does."""
        parameters = self._parameters(1 - alpha)
        return pd.DataFrame({0: parameters.conf_low, 1: parameters.conf_high})

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of `params`."""
        return self._parameters().cov

    def operating_points(self) -> pd.DataFrame:
        """Return the observed specificity and sensitivity at each marker value, ignoring covariates."""
        return observed_points(self._analysis.study)

    def rank_test(self, *, at: Any = None, level: float = 0.95, ci: str | None = None) -> Estimates:
        """Test that the empirical AUC is 0.5, with its exact standard error under that null.

        This is the Wilcoxon test, with whole clusters permuted as in Lee and Rosner (2001). The limits are
        those of the empirical `auc()`, since the null's standard error is too wide for an interval.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> test = roc("ca125 ~ cancer", datasets.load_pancreas()).rank_test()
        >>> round(test.statistic.item(), 2)
        4.05
        """
        study = self._analysis.study
        if at is not None or study.curves[0].sample.has_covariates:
            raise RocError(
                "rank_test() cannot adjust for covariates. Fit without them, or use auc().test(0.5)."
            )
        empirical = Analysis(study, Empirical(), "sandwich")
        quantity = Quantity("empirical AUC, with the rank test")
        measured = empirical.measure(lambda curve: [Area()], None)
        table = tabulate(measured, label(self._headings(), None, quantity), quantity, level, ci, self._use_t)
        variances, notes = zip(*map(null_variance, empirical.units.curves), strict=True)
        error = np.sqrt(variances)
        statistic, p_value = hypotheses.wald_test(
            table.values - 0.5, error, np.full(len(error), np.inf), "two-sided"
        )
        hypotheses.warn_untestable(p_value)
        test = Test(statistic, p_value, "AUC = 0.5", error, tuple(dict.fromkeys(notes)))
        return Estimates(table.tested(test))

    def diagnostics(self, *, paths: int = 1000, seed: int = 0) -> Diagnostics:
        """Check the model's assumptions, allowing for clusters and weights.

        Parameters
        ----------
        paths : int
            How many paths to simulate for the tests that need them; 0 keeps to the quick tests.
        seed : int
            The seed of those paths.
        """
        return Diagnostics(self._analysis, paths, seed)

    def update(
        self,
        formula: str = _KEEP,
        data: Any = _KEEP,
        *,
        method: str | Method = _KEEP,
        cluster: Any = _KEEP,
        by: Any = _KEEP,
        positive: Any = _KEEP,
        direction: Any = _KEEP,
        freq: Any = _KEEP,
        weights: Any = _KEEP,
        missing: str = _KEEP,
        vcov: Any = _KEEP,
        use_t: bool | None = _KEEP,
    ) -> RocResults:
        """Fit again with some of `roc`'s arguments changed. In the formula, "." is that side as it was.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("score ~ disease + age", datasets.load_vertebral(), cluster="patient")  # simulated
        >>> fit.update(". ~ . + disease:age").formula
        'score ~ disease + age + disease:age'
        """
        given = {name: value for name, value in locals().items() if name != "self" and value is not _KEEP}
        return self._call.changed(given).run(caller_scope())


def observed_points(study: Study) -> pd.DataFrame:
    """Tabulate the vertices of each of a study's empirical curves."""
    frames = []
    for curve in study.curves:
        values, specificity, sensitivity = vertices(curve)
        points = {
            "threshold": curve.marker.restore(values),
            "specificity": specificity,
            "sensitivity": sensitivity,
        }
        by = {free_name(name, points): level for name, level in curve.levels.items()}
        frames.append(pd.DataFrame({free_name("marker", by): curve.marker.name, **by, **points}))
    return pd.concat(frames, ignore_index=True)
