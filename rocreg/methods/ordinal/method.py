"""The ordinal method and its options."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice
from rocreg.methods.base import Fit, Method
from rocreg.methods.ordinal.fit import OrdinalFit
from rocreg.methods.ordinal.joint import fit_jointly, joint_cov
from rocreg.study.sample import Sample


@dataclass(frozen=True)
class Ordinal(Method):
    """A binormal curve from the order of the marker's values alone, by maximum likelihood.

    Ratings are taken to be intervals of a latent normal variable (Dorfman and Alf 1969), whose mean and
    standard deviation may depend on covariates (Tosteson and Begg 1988). A continuous marker is fitted
    through its truth-state runs (Metz, Herman and Shen 1998).

    Parameters
    ----------
    scale : str, optional
        The right-hand side of a formula for the log of the latent standard deviation, such as
        "disease * site". By default it is the truth alone; "1" gives a symmetric curve, with b = 1.
    information : {"expected", "observed"}
        The information matrix behind model-based standard errors. The estimates do not depend on it.
    joint : bool
        Whether to fit two markers on the same rows by the bivariate binormal model of Metz, Wang and
        Kronman (1984). It takes no covariates.

    Examples
    --------
    >>> from rocreg import Ordinal, datasets, roc
    >>> ratings = datasets.load_ct_ratings()
    >>> fit = roc("rating ~ disease", ratings, freq="count", direction="lower", method=Ordinal())
    >>> fit.curve_parameters().estimate.round(3).tolist()
    [1.657, 0.713]
    """

    _: KW_ONLY
    scale: str | None = None
    information: str = "expected"
    joint: bool = False

    _name: ClassVar[str] = "ordinal"
    _likelihood: ClassVar[bool] = True
    _advice: ClassVar[str] = (
        "Try method='empirical', which assumes no shape; with covariates, add terms to the formula or to "
        "Ordinal(scale=...)."
    )

    def __post_init__(self) -> None:
        check_choice("information", self.information, ("expected", "observed"))
        check_choice("joint", self.joint, (False, True))
        if self.scale is not None and (
            not isinstance(self.scale, str) or not self._scale_terms or "~" in self._scale_terms
        ):
            raise RocError(
                f"scale={self.scale!r} is not valid; give the right-hand side of a formula, such as "
                "'disease + age', or '1' for equal variances."
            )

    @property
    def _scale_terms(self) -> str:
        return (self.scale or "").strip().removeprefix("~").strip()

    def _describe(self) -> str:
        model = "bivariate binormal" if self.joint else "latent binormal"
        scale = "" if self.scale is None else f", scale ~ {self._scale_terms}"
        return f"ordinal ({model}{scale}, {self.information} information)"

    def _ties(self) -> str:
        return "share a category"

    def _formulas(self, truth: str) -> Mapping[str, str]:
        # The default, the truth alone, is already a column of the main formula.
        return {} if self.scale is None else {"scale": self._scale_terms}

    def _fit(self, sample: Sample) -> Fit:
        return self._fit_markers([sample])[0]

    @property
    def _joint(self) -> bool:
        return self.joint

    def _fit_markers(self, samples: Sequence[Sample]) -> list[Fit]:
        if self.joint:
            return fit_jointly(samples, self.information)
        return [OrdinalFit(sample, self.information) for sample in samples]

    def _markers_cov(self, fits: Sequence[Fit]) -> Floats:
        return joint_cov(fits) if self.joint else super()._markers_cov(fits)
