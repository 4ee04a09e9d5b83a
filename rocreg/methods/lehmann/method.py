"""The Lehmann method and its options."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from rocreg.errors import RocError, check_choice
from rocreg.methods.base import Fit, Method
from rocreg.methods.lehmann.engine import refit_with_lifelines
from rocreg.methods.lehmann.fit import LehmannFit
from rocreg.study.sample import Sample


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

    _name: ClassVar[str] = "lehmann"
    _likelihood: ClassVar[bool] = True
    _advice: ClassVar[str] = (
        "Try a model whose curve has a second parameter: method='binormal' (with transform='boxcox' for a "
        "skewed marker), 'ordinal' or 'glm'; or method='adjusted', which assumes no shape."
    )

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

    def _fit(self, sample: Sample) -> Fit:
        fit = LehmannFit(sample, efron=self.ties == "efron")
        if self.engine == "lifelines":
            refit_with_lifelines(fit)
        return fit
