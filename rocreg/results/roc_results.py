"""The result of `roc`."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rocreg.display.blocks import printable
from rocreg.errors import check_fraction, counted
from rocreg.formula.table import caller_scope
from rocreg.inference.tabulate import Options
from rocreg.methods.base import Method
from rocreg.pipeline.run import run
from rocreg.results import broom, kinds, plots, rows, wald
from rocreg.results.base import Results
from rocreg.results.docstrings import with_shared_help
from rocreg.results.estimates import Estimates
from rocreg.results.model import RocModel, model_class
from rocreg.results.questions import areas, parameters

_KEEP: Any = type("Keep", (), {"__repr__": lambda self: "unchanged"})()


@with_shared_help
class RocResults(Results):
    """Fitted ROC curves, as `roc` returns them. They cannot be changed.

    Every question takes `level`, `ci` and `at`, and returns `Estimates`.

    - `ci` is "logit" by default for a bounded quantity; "probit"; "wald", R's symmetric interval; or, after
      a bootstrap, "percentile" or "bca".
    - `at` is a dict of covariate values, which are crossed, or a data frame. Covariates that do not affect
      the answer may be left out. Without `at`, a curve that depends on covariates is averaged over the
      cases' covariates.

    A result can be pickled, data included, for use with the same version of rocreg.
    """

    @property
    def n_cases(self) -> int:
        """The number of rows of cases, in all curves together, each counted as often as `freq` says."""
        return self._fitted.study.counts[0]

    @property
    def n_controls(self) -> int:
        """The number of rows of controls, counted likewise."""
        return self._fitted.study.counts[1]

    @property
    def n_clusters(self) -> int | None:
        """The number of clusters, if `cluster` was given."""
        cluster = self._fitted.study.cluster
        return None if cluster is None else len(cluster.labels)

    @property
    def llf(self) -> float:
        """The log-likelihood (partial for Lehmann), summed over curves; NaN for a method without one."""
        return float(sum(np.nan if fit.llf is None else fit.llf for fit in self._model.analysis.fits))

    @property
    def backend(self) -> Any:
        """The statsmodels or lifelines fit, or None. With several curves, a tuple with one for each."""
        backends = tuple(fit.backend for fit in self._model.analysis.fits)
        return backends if len(backends) > 1 and backends[0] is not None else backends[0]

    @cached_property
    def model(self) -> RocModel:
        """The model that was fitted, as statsmodels has it."""
        return model_class(RocResults)._of(self)

    @property
    def _params(self) -> Estimates:
        return Estimates(wald.params_table(self))

    @property
    def _untested(self) -> Estimates:
        """The same without tests or the model's check, which would slow a loop of fits."""
        if not self._model.analysis.fits[0].names:
            return self._params
        return Estimates(parameters.coefficients(self._model, Options()))

    @property
    def params(self) -> pd.Series:
        """The coefficients. A method without any, as the empirical one, gives its AUCs."""
        return self._untested.estimate

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return self._untested.std_error

    @property
    def tvalues(self) -> pd.Series:
        """The statistics behind `pvalues`. An AUC's is on the logit scale."""
        return self._params.statistic

    @property
    def pvalues(self) -> pd.Series:
        """The p-values of `params`: of coefficients against 0, and of AUCs against 0.5."""
        return self._params.p_value

    @property
    def use_t(self) -> bool:
        """Whether tests of coefficients and of differences refer to t and F."""
        return bool(self._model.use_t)

    @property
    def df_model(self) -> int:
        """The number of coefficients in all curves, intercepts apart."""
        return sum(not name.endswith("Intercept") for name in broom.coefficient_names(self, "df_model"))

    @property
    def df_resid(self) -> int:
        """The rows of all curves, less their coefficients. Tests have degrees of freedom of their own."""
        size = sum(fit.sample.freq.sum() for fit in self._model.analysis.fits)
        return int(size) - len(broom.coefficient_names(self, "df_resid"))

    @property
    def aic(self) -> float:
        """Akaike's criterion, as R gives it for coxph, gls and clm, summed over curves."""
        return broom.criterion(self, "aic")

    @property
    def bic(self) -> float:
        """Schwarz's criterion, likewise."""
        return broom.criterion(self, "bic")

    @property
    def fittedvalues(self) -> Any:
        """Each row's fitted mean of the marker; for the Lehmann model, its centred linear predictor."""
        return rows.fitted_or_residuals(self._fitted, "fittedvalues")

    @property
    def resid(self) -> Any:
        """Each row's marker less its fitted mean; for the Lehmann model, its martingale residual."""
        return rows.fitted_or_residuals(self._fitted, "resid")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the limits of `params`.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        pandas.DataFrame
            The lower limits in column 0 and the upper in column 1, as in statsmodels.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> roc("ca199 ~ cancer", datasets.load_pancreas()).conf_int(0.1).round(2).values.tolist()
        [[0.8, 0.9]]
        """
        found = Estimates(wald.params_table(self, 1 - check_fraction("alpha", alpha)))
        return pd.DataFrame({0: found.conf_low, 1: found.conf_high})

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of `params`.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).cov_params().shape
        (2, 2)
        """
        return self._untested.cov

    concordance = kinds.concordance
    auc_band = kinds.auc_band
    mean_auc = kinds.mean_auc
    volume = kinds.volume
    predict = rows.predict
    t_test = wald.t_test
    f_test = wald.f_test
    wald_test = wald.wald_test
    wald_test_terms = wald.wald_test_terms
    tidy = broom.tidy
    glance = broom.glance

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
        return Estimates(areas.rank_test(self._curves, Options(at, level, ci)))

    plot = plots.plot
    plot_marker = plots.plot_marker
    plot_auc = plots.plot_auc
    plot_readers = plots.plot_readers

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
        use_t: bool | str | None = _KEEP,
        subset: Any = _KEEP,
        horizon: Any = _KEEP,
        classes: Any = _KEEP,
        against: str = _KEEP,
        verification: Any = _KEEP,
    ) -> RocResults:
        """Fit again with some of `roc`'s arguments changed.

        Parameters
        ----------
        formula : str, optional
            A "." stands for that side as it was.
        data, method, cluster, by, positive, direction, freq, weights, missing, vcov, use_t, subset : optional
            As in `roc`. Those left out stay as they were.
        horizon, classes, against, verification : optional
            Likewise.

        Returns
        -------
        RocResults

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("score ~ disease + age", datasets.load_vertebral(), cluster="patient")  # simulated
        >>> fit.update(". ~ . + disease:age").formula
        'score ~ disease + age + disease:age'
        """
        given = {name: value for name, value in locals().items() if name != "self" and value is not _KEEP}
        return RocResults(run(self._fitted.call.changed(given), caller_scope()))

    def __repr__(self) -> str:
        sizes = f"{counted(len(self._curves.headings), 'curve')}, {counted(self.nobs, 'row')}"
        return printable(f"<RocResults: {self.formula}; {self.method._name}, {sizes}. See summary().>")
