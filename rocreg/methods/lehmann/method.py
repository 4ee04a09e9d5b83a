"""The Lehmann method and its options."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from rocreg.errors import RocError, check_choice
from rocreg.methods.base import Fit, Method
from rocreg.methods.lehmann.engine import refit_with_lifelines
from rocreg.methods.lehmann.fit import LehmannFit
from rocreg.study.sample import Sample

_REFERENCES = {
    "Breslow 1974": (
        "Breslow N (1974). Covariance analysis of censored survival data. Biometrics 30, 89–99."
    ),
    "Efron 1977": (
        "Efron B (1977). The efficiency of Cox's likelihood function for censored data. Journal of the "
        "American Statistical Association 72, 557–565."
    ),
    "Gönen and Heller 2010": (
        "Gönen M, Heller G (2010). Lehmann family of ROC curves. Medical Decision Making 30, 509–517."
    ),
    "Grambsch and Therneau 1994": (
        "Grambsch PM, Therneau TM (1994). Proportional hazards tests and diagnostics based on weighted "
        "residuals. Biometrika 81, 515–526."
    ),
    "Lin et al. 1993": (
        "Lin DY, Wei LJ, Ying Z (1993). Checking the Cox model with cumulative sums of martingale-based "
        "residuals. Biometrika 80, 557–572."
    ),
}


@dataclass(frozen=True)
class Lehmann(Method):
    """The curve ROC(t) = t ** theta, from a Cox model for the marker (Gönen and Heller).

    Only the marker's ranks are used. The coefficients are log hazard ratios, so a negative coefficient of
    the truth means that cases have the higher values, and the AUC is 1 / (1 + theta).

    Parameters
    ----------
    ties : {"efron", "breslow"}
        The partial likelihood's rule for tied marker values. Breslow's pulls the AUC towards 0.5 when
        there are many.
    engine : {"native", "lifelines"}
        What finds the coefficients. "lifelines" needs the extra ``rocreg[lifelines]`` and Efron's rule,
        and puts its fitter in the result's ``backend``. The standard errors are rocreg's with either.

    Examples
    --------
    >>> from rocreg import Lehmann, datasets, roc
    >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas(), method=Lehmann(ties="breslow"))
    >>> round(fit.auc().estimate.item(), 2)
    0.88
    """

    _: KW_ONLY
    ties: str = "efron"
    engine: str = "native"

    _name = "lehmann"
    _references = _REFERENCES
    _nesting_options = ("engine",)
    _likelihood = True
    _strata = True

    def __post_init__(self) -> None:
        check_choice("ties", self.ties, ("efron", "breslow"))
        check_choice("engine", self.engine, ("native", "lifelines"))
        if self.engine == "lifelines" and self.ties == "breslow":
            raise RocError(
                "lifelines has only Efron's rule for ties. Use engine='native' with ties='breslow'."
            )

    def _describe(self) -> str:
        return "Lehmann (proportional hazards" + (", by lifelines)" if self.engine == "lifelines" else ")")

    def _ties(self) -> str:
        return f"{self.ties.capitalize()}'s approximation"

    def _how_estimated(self, covariates: bool) -> str:
        work = "Efron 1977" if self.ties == "efron" else "Breslow 1974"
        return (
            "within the Lehmann family (Gönen and Heller 2010), by proportional hazards regression of the "
            f"marker, with {self._ties()} ({work}) for ties."
        )

    def _how_checked(self, tests: Sequence[str]) -> list[str]:
        process = " and the score process (Lin et al. 1993)" * ("lin-wei-ying" in tests)
        sentence = f"Proportional hazards were checked by a score test (Grambsch and Therneau 1994){process}."
        return [sentence] * ("grambsch-therneau" in tests)

    def _fit(self, sample: Sample) -> Fit:
        fit = LehmannFit(sample, efron=self.ties == "efron")
        if self.engine == "lifelines":
            refit_with_lifelines(fit)
        return fit
