"""The ordinal method and its options."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from rocreg.arrays import Floats
from rocreg.errors import check_choice
from rocreg.methods.base import Fit, Method, VarianceWords, check_right_side, right_side
from rocreg.methods.ordinal.fit import OrdinalFit
from rocreg.methods.ordinal.joint import fit_jointly, joint_cov
from rocreg.methods.regression import balanced
from rocreg.study.sample import Sample

_REFERENCES = {
    "Dorfman and Alf 1969": (
        "Dorfman DD, Alf E (1969). Maximum-likelihood estimation of parameters of signal-detection theory "
        "and determination of confidence intervals: rating-method data. Journal of Mathematical Psychology "
        "6, 487–496."
    ),
    "Metz et al. 1984": (
        "Metz CE, Wang PL, Kronman HB (1984). A new approach for testing the significance of differences "
        "between ROC curves measured from correlated data. In Deconinck F (ed.), Information Processing in "
        "Medical Imaging, 432–445. Nijhoff."
    ),
    "Tosteson and Begg 1988": (
        "Tosteson ANA, Begg CB (1988). A general regression methodology for ROC curve estimation. Medical "
        "Decision Making 8, 204–215."
    ),
}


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

    _name = "ordinal"
    _references = _REFERENCES
    _nesting_options = ("scale", "information")
    _likelihood = True

    def __post_init__(self) -> None:
        check_choice("information", self.information, ("expected", "observed"))
        check_choice("joint", self.joint, (False, True))
        check_right_side("scale", self.scale, "'disease + age', or '1' for equal variances")

    def _describe(self) -> str:
        model = "bivariate binormal" if self.joint else "latent binormal"
        scale = "" if self.scale is None else f", scale ~ {right_side(self.scale)}"
        return f"ordinal ({model}{scale}, {self.information} information)"

    def _ties(self) -> str:
        return "share a category"

    def _how_estimated(self, covariates: bool) -> str:
        model = "the latent binormal model (Dorfman and Alf 1969)"
        if covariates:
            model = "a probit location-scale regression model for ordinal ratings (Tosteson and Begg 1988)"
        if self.joint:
            model = "the bivariate latent binormal model (Metz et al. 1984)"
        scale = "" if self.scale is None else f", with a log scale that is linear in {right_side(self.scale)}"
        return f"by maximum likelihood under {model}{scale}."

    def _variance_words(self, vcov: str, cluster: str | None, weighted: bool) -> VarianceWords | None:
        how = f"from the model's {self.information} information and the delta method"
        return VarianceWords("model-based", how) if vcov == "model" else None

    def _formulas(self, truth: str) -> Mapping[str, str]:
        # The default, the truth alone, is already a column of the main formula.
        return {} if self.scale is None else {"scale": right_side(self.scale)}

    def _fit(self, sample: Sample) -> Fit:
        return self._fit_markers([sample])[0]

    @property
    def _joint(self) -> bool:
        return self.joint

    def _fit_markers(self, samples: Sequence[Sample]) -> list[Fit]:
        samples = [balanced(sample) for sample in samples]
        if self.joint:
            return fit_jointly(samples, self.information)
        return [OrdinalFit(sample, self.information) for sample in samples]

    def _markers_cov(self, fits: Sequence[Fit]) -> Floats:
        return joint_cov(fits) if self.joint else super()._markers_cov(fits)
