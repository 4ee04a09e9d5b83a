"""The empirical ROC curve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, check_choice, listing
from rocreg.methods import pairs
from rocreg.methods.base import Dependence, Fit, Method, VarianceWords
from rocreg.methods.placement.adjusted import within_strata
from rocreg.methods.polygon import Polygon, untied_auc
from rocreg.methods.questions import Answer, Area, Coefficients, CurveParameters, Question, is_auc
from rocreg.study.sample import Profiles, Sample

_SIDES: tuple[Literal["left"], Literal["right"]] = ("left", "right")

_AUC_VARIANCES = {
    "unbiased": ("unbiased (U-statistic)", "by the unbiased U-statistic estimator (Gallas 2006)"),
    "hanley-mcneil": ("Hanley-McNeil", "by the closed-form approximation (Hanley and McNeil 1982)"),
}
_REFERENCES = {
    "Hanley and McNeil 1982": (
        "Hanley JA, McNeil BJ (1982). The meaning and use of the area under a receiver operating "
        "characteristic (ROC) curve. Radiology 143, 29–36."
    ),
    "Obuchowski 1997": (
        "Obuchowski NA (1997). Nonparametric analysis of clustered ROC curve data. Biometrics 53, 567–578."
    ),
    "Wieand et al. 1989": (
        "Wieand S, Gail MH, James BR, James KL (1989). A family of nonparametric statistics for comparing "
        "diagnostic markers with paired or unpaired data. Biometrika 76, 585–592."
    ),
}


@dataclass(frozen=True)
class Empirical(Method):
    """The curve through the observed points, whose area is the Mann-Whitney statistic.

    Parameters
    ----------
    variance : {"delong", "unbiased", "hanley-mcneil"}
        The variance of the AUC. "delong" is that of DeLong et al. (1988), and with clusters that of
        Obuchowski (1997). "unbiased" is the U-statistic's unbiased estimator. "hanley-mcneil" is the
        closed form of Hanley and McNeil (1982); correlations between curves are then DeLong's. The last
        two need independent, unweighted rows within each curve. Other questions do not depend on it.

    Examples
    --------
    >>> from rocreg import Empirical, datasets, roc
    >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas(), method=Empirical(variance="unbiased"))
    >>> round(fit.auc().estimate.item(), 3)
    0.861
    """

    _: KW_ONLY
    variance: str = "delong"

    _name = "empirical"
    _references = _REFERENCES
    _observed = True
    _signed_weights = True
    _points_citation = "Wieand et al. 1989"
    _two_sample = True
    _strata = True

    def __post_init__(self) -> None:
        check_choice("variance", self.variance, ("delong", *_AUC_VARIANCES))

    def _describe(self) -> str:
        return "empirical (Mann-Whitney)"

    def _how_estimated(self, covariates: bool) -> str:
        return (
            "empirically, and the area under the curve (AUC) by the Mann-Whitney statistic, with ties "
            "counting one half (Hanley and McNeil 1982)."
        )

    def _variance_words(self, vcov: str, cluster: str | None, weighted: bool) -> VarianceWords:
        if self._auc_variance:
            name, how = _AUC_VARIANCES[self.variance]
            return VarianceWords(f"{name} for the AUC; influence values for other quantities", how)
        name, how = "DeLong", f"from {'weighted ' * weighted}placement values (DeLong et al. 1988)"
        if cluster is not None:
            name = "Obuchowski (DeLong's, cluster-robust)"
            how += f", summed within clusters of {cluster} (Obuchowski 1997)"
        return VarianceWords(name + ", with weighted influence values" * weighted, how)

    @property
    def _auc_variance(self) -> str | None:
        return None if self.variance == "delong" else self.variance

    def _with_auc_variance(self, name: str | None) -> Method:
        return Empirical(variance=name or "delong")

    def _auc_cov(self, fits: Sequence[Fit], dependence: Sequence[Dependence], sandwich: Floats) -> Floats:
        if self.variance == "unbiased":
            return pairs.unbiased_cov([fit.sample for fit in fits], dependence)
        wanted = [
            pairs.hanley_mcneil_variance(fit.answer(Area(), None).values[0], *units.groups[::-1])
            for fit, units in zip(fits, dependence, strict=True)
        ]
        own = np.diag(sandwich)
        scale = np.sqrt(np.divide(np.maximum(wanted, 0), own, out=np.zeros(len(own)), where=own > 0))
        return np.asarray(sandwich * np.outer(scale, scale))

    def _fit(self, sample: Sample) -> Fit:
        if sample.has_covariates:
            raise RocError(
                f"The empirical curve takes no covariates, but the formula has "
                f"{listing(dict.fromkeys(sample.terms['main'].terms[2:]))}. Use method='adjusted' for one "
                "covariate-adjusted curve; 'lehmann', 'binormal', 'ordinal' or 'glm' for curves that depend "
                "on covariates; or by= for a curve in each group."
            )
        if sample.strata is not None and self._auc_variance:
            raise RocError(f"The {self.variance!r} variance does not allow for strata(). Use 'delong'.")
        return observed_fit(sample)


def observed_fit(sample: Sample) -> Fit:
    """Fit the empirical curve, within any strata and ignoring any covariates."""
    return EmpiricalFit(sample) if sample.strata is None else within_strata(sample)


class EmpiricalFit(Fit):
    """A fit without parameters: all influence is direct."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @cached_property
    def polygon(self) -> Polygon:
        """The curve itself."""
        return Polygon.of(self.sample)

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        if isinstance(question, Coefficients | CurveParameters):
            raise RocError(
                "The empirical curve has no parameters. Ask for auc(), or fit a model with "
                "method='binormal', 'lehmann', 'ordinal' or 'glm'."
            )
        sample = self.sample
        if is_auc(question) and sample.untied:
            return untied_auc(sample.ranking, sample.truth)
        return self.polygon.answer(question)

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        assert not isinstance(question, Coefficients | CurveParameters), "answer() refuses these"
        if is_auc(question):
            return self._auc(freq * self.sample.weight if self.sample.weighted else freq)
        return Polygon.of(self.sample, freq).value(question)

    def leave_one_out(self, question: Question, units: Ints | None, size: int) -> Floats | None:
        return pairs.leave_one_out_auc(self.sample, units, size) if is_auc(question) else None

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The controls' and the cases' rows, rising, and the controls below, and not above, each case."""
        order, marker, truth = self.sample.ranking.order, self.sample.marker, self.sample.truth
        controls, cases = order[~truth[order]], order[truth[order]]
        below, level = (np.searchsorted(marker[controls], marker[cases], side) for side in _SIDES)
        return controls, cases, below, below if (below == level).all() else level

    def _auc(self, mass: Floats) -> Floats:
        """Find a resample's area with one cumulative sum, as a bootstrap does thousands of times."""
        controls, cases, below, level = self._sorted
        running = np.zeros(len(controls) + 1)
        np.cumsum(mass.take(controls), out=running[1:])
        beaten = running.take(below) if below is level else (running.take(below) + running.take(level)) / 2
        weights = mass.take(cases)
        wins, losses = weights @ beaten, weights @ (running[-1] - beaten)
        return np.array([wins / (wins + losses)])
