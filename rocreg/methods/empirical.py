"""The empirical ROC curve."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import ClassVar

from rocreg._errors import RocError, check_choice, listing
from rocreg._typing import Floats
from rocreg.design.sample import Profiles, Sample
from rocreg.methods.base import Fit, Method
from rocreg.methods.polygon import Polygon
from rocreg.methods.questions import Answer, Coefficients, CurveParameters, Question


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

    _name: ClassVar[str] = "empirical"
    _two_sample: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_choice("variance", self.variance, ("delong", "unbiased", "hanley-mcneil"))

    def _describe(self) -> str:
        return "empirical (Mann-Whitney)"

    def _fit(self, sample: Sample) -> Fit:
        if sample.has_covariates:
            raise RocError(
                f"The empirical curve takes no covariates, but the formula has "
                f"{listing(dict.fromkeys(sample.terms['main'].terms[2:]))}. Use method='adjusted' for one "
                "covariate-adjusted curve; 'lehmann', 'binormal', 'ordinal' or 'glm' for curves that depend "
                "on covariates; or by= for a curve in each group."
            )
        return EmpiricalFit(sample)


class EmpiricalFit(Fit):
    """A fit without parameters: all influence is direct."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @cached_property
    def polygon(self) -> Polygon:
        """The curve itself."""
        return self._reweighted(self.sample.freq)

    def _reweighted(self, freq: Floats) -> Polygon:
        return Polygon(self.sample.ranking, self.sample.truth, freq, self.sample.weight)

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        if isinstance(question, Coefficients | CurveParameters):
            raise RocError(
                "The empirical curve has no parameters. Ask for auc(), or fit a model with "
                "method='binormal', 'lehmann', 'ordinal' or 'glm'."
            )
        return self.polygon.answer(question)

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        assert not isinstance(question, Coefficients | CurveParameters), "answer() refuses these"
        return self._reweighted(freq).value(question)
