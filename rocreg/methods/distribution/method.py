"""The distribution method and its options."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from rocreg.errors import RocError, check_choice, check_whole, counted
from rocreg.methods.base import Fit, Method
from rocreg.methods.distribution.fit import DistributionFit
from rocreg.methods.distribution.model import Columns, Model
from rocreg.methods.empirical import Empirical
from rocreg.methods.lehmann import Lehmann
from rocreg.study.sample import Sample

_ROWS_EACH, _GROUP_ROWS_EACH = 5, 3
_MOST_COLUMNS = 200
_MOST_POINTS = 1000
_FALLBACK = (
    "Accuracy comes from the Lehmann model, and is biased if the curve has another shape. Distribution "
    "regression is not used, because {}. See diagnostics(), or use {}."
)
_REFERENCES = {
    "Foresi and Peracchi 1995": (
        "Foresi S, Peracchi F (1995). The conditional distribution of excess returns: an empirical analysis. "
        "Journal of the American Statistical Association 90, 451–466."
    ),
    "Chernozhukov et al. 2013": (
        "Chernozhukov V, Fernández-Val I, Melly B (2013). Inference on counterfactual distributions. "
        "Econometrica 81, 2205–2268."
    ),
}


@dataclass(frozen=True)
class Distribution(Method):
    """Covariate-specific curves with no set shape, by distribution regression.

    At each of a grid of the marker's quantiles, a binary regression of "marker below this value" on the
    formula's terms gives both groups' distributions at any covariates. Only the marker's ranks are used.
    A covariate that is left out of `at` is averaged over the cases.

    Parameters
    ----------
    link : {"probit", "logit"}
        The link of the binary regressions.
    points : int, optional
        The number of evenly spaced quantiles. By default there are 15 in a small study and about 50 in a
        large one, and more where covariates move the marker far. A marker with fewer values is cut at each.

    Examples
    --------
    >>> from rocreg import Distribution, datasets, roc
    >>> pima = datasets.load_pima()
    >>> fit = roc("glucose ~ diabetes * age", pima, positive="Yes", method=Distribution(link="logit"))
    >>> fit.auc(at={"age": [25, 50]}).estimate.round(2).tolist()
    [0.79, 0.75]
    """

    _: KW_ONLY
    link: str = "probit"
    points: int | None = None

    _name = "distribution"
    _references = _REFERENCES
    _strata = True
    _crossed: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_choice("link", self.link, ("probit", "logit"))
        if self.points is not None and check_whole("points", self.points, 1) > _MOST_POINTS:
            raise RocError(f"points={self.points} is beyond the limit of {_MOST_POINTS:,}.")

    def _describe(self) -> str:
        return f"distribution regression ({self.link})"

    def _how_estimated(self, covariates: bool) -> str:
        return (
            "by distribution regression (Foresi and Peracchi 1995; Chernozhukov et al. 2013), which assumes "
            f"no shape for it: at each of a grid of the marker's quantiles, a {self.link} regression on the "
            "formula's terms gave the probability of a lower value."
        )

    def _too_few(self, sample: Sample) -> str | None:
        if not sample.has_covariates:
            return None
        columns = Columns(sample, self._crossed)
        rows, cases = sample.freq.sum(), sample.freq @ sample.truth
        if len(columns) > _MOST_COLUMNS:
            return f"it would need {len(columns):,} coefficients at each cut, and takes {_MOST_COLUMNS}"
        if rows >= _ROWS_EACH * len(columns) and min(cases, rows - cases) >= _GROUP_ROWS_EACH * columns.own:
            return None
        groups = f"{counted(int(cases), 'case')} and {counted(int(rows - cases), 'control')}"
        return f"{groups} are too few for its {len(columns)} coefficients at each cut"

    def _fit(self, sample: Sample) -> Fit:
        if not sample.has_covariates and self.points is None:
            return Empirical()._fit(sample)
        columns, reason = Columns(sample, self._crossed), self._too_few(sample)
        if len(columns) > min(_MOST_COLUMNS, sample.freq.sum() / 2):
            raise RocError(f"Distribution regression cannot be fitted: {reason}. Use method='lehmann'.")
        warnings = (f"Distribution regression is unreliable here: {reason}. Use fewer terms.",) * bool(reason)
        return DistributionFit(Model(columns, self.link, self.points), warnings)


@dataclass(frozen=True)
class CrossedDistribution(Distribution):
    """The same with every covariate free to act differently in the two groups, whatever the formula says."""

    _crossed = True


@dataclass(frozen=True)
class DefaultDistribution(Distribution):
    """The default's source of accuracy, which leaves a curve that it cannot fit to the Lehmann model."""

    def _fit(self, sample: Sample) -> Fit:
        if not (reason := self._too_few(sample)):
            try:
                return super()._fit(sample)
            except RocError as error:
                reason = f"it fails ({str(error).split('. ')[0].rstrip('.')})"
        fit = Lehmann()._fit(sample)
        remedy = "fewer terms" if sample.strata is None else "method='auc-glm' for an AUC with no set shape"
        fit.warnings += (_FALLBACK.format(reason, remedy),)
        return fit
