"""The binormal method and its options."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, listing
from rocreg.methods.base import Check, Fit, Method, check_right_side, right_side
from rocreg.methods.binormal.fit import BinormalFit
from rocreg.methods.regression import require_numbers
from rocreg.study.sample import Sample

_REFERENCES = {
    "Box and Cox 1964": (
        "Box GEP, Cox DR (1964). An analysis of transformations. Journal of the Royal Statistical Society B"
        " 26, 211–252."
    ),
    "Pepe 2003": (
        "Pepe MS (2003). The Statistical Evaluation of Medical Tests for Classification and Prediction. "
        "Oxford University Press."
    ),
}


@dataclass(frozen=True)
class Binormal(Method):
    """The curve ROC(t) = Phi(a + b probit(t)), from a normal regression of the marker.

    The formula gives the marker's mean. Then a is the cases' shift in units of their SD, and b is the
    controls' SD over the cases'.

    Parameters
    ----------
    transform : {None, "boxcox"}
        "boxcox" estimates a power that makes a positive marker normal, and carries its uncertainty into
        every standard error. Thresholds stay on the marker's own scale.
    scale : str, optional
        The right-hand side of a formula for the log SD, such as ``"disease + age"``. By default the SD
        depends on the truth alone; ``"1"`` gives both groups the same.
    reml : bool
        Whether the SDs are estimated by restricted maximum likelihood, which gives the usual divisor
        n - 1. A likelihood-ratio test of terms in the mean needs ``reml=False``.

    Examples
    --------
    >>> from rocreg import Binormal, datasets, roc
    >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas(), method=Binormal(transform="boxcox"))
    >>> round(fit.auc().estimate.item(), 2)
    0.88
    """

    _: KW_ONLY
    transform: str | None = None
    scale: str | None = None
    reml: bool = True

    _name = "binormal"
    _references = _REFERENCES
    _nesting_options = ("scale",)
    _likelihood = True

    def __post_init__(self) -> None:
        check_choice("transform", self.transform, (None, "boxcox"))
        check_choice("reml", bool(self.reml) if isinstance(self.reml, np.bool_) else self.reml, (True, False))
        check_right_side("scale", self.scale, "'disease + age', or '1' for equal SDs")

    def _describe(self) -> str:
        side = right_side(self.scale)
        scale = ["equal SDs" if side == "1" else f"log SD ~ {side}"] * bool(side)
        options = ["Box-Cox"] * bool(self.transform) + scale + ["REML" if self.reml else "ML"]
        return f"binormal ({', '.join(options)})"

    def _ties(self) -> str:
        return "need no rule (the marker's values are modelled)"

    def _how_estimated(self, covariates: bool) -> str:
        side = right_side(self.scale)
        plain = {"": "a separate standard deviation in each group", "1": "one standard deviation"}
        power = " The marker was first transformed by an estimated Box-Cox power (Box and Cox 1964)."
        return (
            "under the binormal model (Pepe 2003), by normal regression of the marker with "
            f"{plain.get(side, f'a log SD that is linear in {side}')}, fitted by "
            f"{'restricted ' * bool(self.reml)}maximum likelihood.{power * bool(self.transform)}"
        )

    def _check_comparable(self, other: Binormal) -> None:
        if self.transform != other.transform:
            raise RocError(
                "anova() cannot compare models with different transform=, as their coefficients are on "
                "different scales. To see whether the transform is needed, hold the Box-Cox power in coef() "
                "against 1."
            )

    def _formulas(self, truth: str) -> Mapping[str, str]:
        return {} if self.scale is None else {"scale": right_side(self.scale)}

    def _alternatives(self, failed: Sequence[Check]) -> list[Method]:
        return [] if self.transform else [replace(self, transform="boxcox")]

    def _fit(self, sample: Sample) -> Fit:
        marker = sample.sign * sample.marker
        if sample.categories is not None or not self.transform or np.isinf(marker).any():
            require_numbers(sample, "The binormal model")
        if self.transform and marker.min() <= 0:
            raise RocError(
                f"transform='boxcox' needs a positive marker, but {sample.name!r} holds "
                f"{listing(np.unique(marker[marker <= 0]))}. Add a constant in the formula, as in "
                "I(marker + 1), or use method='distribution' or 'ordinal'."
            )
        return BinormalFit(sample, transform=self.transform is not None, reml=bool(self.reml))

    def _markers_cov(self, fits: Sequence[Fit]) -> Floats:
        plain = [fit for fit in fits if isinstance(fit, BinormalFit) and not fit.sample.has_covariates]
        if self.transform or len(plain) < len(fits):
            return super()._markers_cov(fits)
        if any(not np.array_equal(fit.sample.truth, fits[0].sample.truth) for fit in fits):
            raise RocError(
                "vcov='model' needs the markers on the same rows. Use missing='drop', or vcov='sandwich'."
            )
        return np.block([[a.model_cov if a is b else a.cov_with(b) for b in plain] for a in plain])
