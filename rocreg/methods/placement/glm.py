"""The ROC-GLM: a parametric curve, with covariates, fitted to the cases' placement values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from rocreg.errors import RocError, check_choice, check_whole
from rocreg.methods.base import Check, Fit, Method, check_right_side, right_side
from rocreg.methods.placement.auc_glm import AucGLM
from rocreg.methods.placement.binary import LINKS
from rocreg.methods.placement.glm_fit import GlmFit
from rocreg.methods.placement.model import ControlModel, check_control_options, how_placed, other_controls
from rocreg.study.sample import Sample

_REFERENCES = {
    "Alonzo and Pepe 2002": (
        "Alonzo TA, Pepe MS (2002). Distribution-free ROC analysis using binary regression techniques. "
        "Biostatistics 3, 421–432."
    ),
}


@dataclass(frozen=True)
class RocGLM(Method):
    """The ROC-GLM of Pepe (2000), fitted as by Alonzo and Pepe (2002): link(ROC(t)) = a + b link(t).

    Terms without the truth model the controls, as in `Adjusted`. Terms with the truth are covariates of the
    intercept a. Those that appear only with the truth, such as a tumour's stage, may be missing for controls.
    Standard errors allow for the estimation of the control model and of the controls' distribution.

    Parameters
    ----------
    link : {"probit", "logit"}
        A binormal or a bilogistic curve.
    points : int
        The curve is fitted at the false-positive rates k / (points + 1), scaled into `fpr`.
    controls : {"linear", "strata"}
        The control model; see `Adjusted`.
    errors : {"empirical", "normal"}
        The distribution of the controls' residuals; see `Adjusted`.
    fpr : tuple of float
        The range of false-positive rates over which the model is assumed. Asking beyond it gives a warning.
    slope : str, optional
        Covariates of the slope b, as a formula's right-hand side such as "age + stage".
    ties : {"midpoint", "interpolate"}
        A case that ties with controls is placed at the middle of their range, or is spread evenly over it so
        that the model is fitted to the linearly interpolated curve. The second suits heavily tied markers.

    Examples
    --------
    >>> from rocreg import RocGLM, datasets, roc
    >>> pima = datasets.load_pima()
    >>> fit = roc("glucose ~ diabetes * age", pima, positive="Yes", method=RocGLM())
    >>> fit.auc(at={"age": [25, 50]}).estimate.round(2).tolist()
    [0.78, 0.76]
    """

    _: KW_ONLY
    link: str = "probit"
    points: int = 10
    controls: str = "linear"
    errors: str = "empirical"
    fpr: tuple[float, float] = (0.0, 1.0)
    slope: str | None = None
    ties: str = "midpoint"

    _name = "glm"
    _references = _REFERENCES
    _two_sample = True
    _strata = True
    _case_covariates = True

    def __post_init__(self) -> None:
        check_choice("link", self.link, tuple(LINKS))
        check_control_options(self.controls, self.errors)
        check_choice("ties", self.ties, ("midpoint", "interpolate"))
        check_whole("points", self.points, 2)
        rates = np.array(self.fpr if isinstance(self.fpr, tuple | list | np.ndarray) else (), dtype=object)
        numbers = rates.shape == (2,) and all(isinstance(rate, int | float | np.number) for rate in rates)
        if not numbers or not 0 <= rates[0] < rates[1] <= 1:
            raise RocError(
                f"fpr={self.fpr!r} is not valid; give two rising false-positive rates between 0 and 1, "
                "such as (0, 0.2)."
            )
        object.__setattr__(self, "fpr", (float(rates[0]), float(rates[1])))
        check_right_side("slope", self.slope, "'age + stage'")

    def _describe(self) -> str:
        span = "" if self.fpr == (0, 1) else f" at FPR {self.fpr[0]:g} to {self.fpr[1]:g}"
        controls = f"controls: {self.controls}, errors: {self.errors}"
        return f"ROC-GLM ({self.link}, {self.points} points{span}; {controls})"

    def _ties(self) -> str:
        return (
            "count one half in placement values" if self.ties == "midpoint" else "are interpolated linearly"
        )

    def _how_estimated(self, covariates: bool) -> str:
        slope = "" if self.slope is None else f", and a slope that depends on {right_side(self.slope)}"
        return (
            f"by ROC-GLM regression (Alonzo and Pepe 2002) at {self.points} false-positive rates between "
            f"{self.fpr[0]:g} and {self.fpr[1]:g}, with a {self.link} link{slope}. "
        ) + how_placed(self.controls, self.errors, covariates)

    def _alternatives(self, failed: Sequence[Check]) -> list[Method]:
        if any(check.test.startswith("curve") for check in failed):
            return [AucGLM(controls=self.controls, errors=self.errors)]
        return other_controls(self, failed)

    def _formulas(self, truth: str) -> Mapping[str, str]:
        # With the truth itself in the formula, a factor is coded against its first level.
        return {} if self.slope is None else {"slope": f"{truth} + {truth}:({right_side(self.slope)})"}

    def _fit(self, sample: Sample) -> Fit:
        model = ControlModel(sample, self.controls, self.errors)
        return GlmFit(model, self.link, self.points, self.fpr, interpolate=self.ties == "interpolate")
