"""Each method's model in a sentence or two, for a methods paragraph."""

from __future__ import annotations

from rocreg.inference.analysis import Analysis
from rocreg.methods.binormal import Binormal
from rocreg.methods.empirical import Empirical
from rocreg.methods.lehmann import Lehmann
from rocreg.methods.ordinal import Ordinal
from rocreg.methods.placement import Adjusted, RocGLM


def _binormal(method: Binormal) -> str:
    spread = "a separate standard deviation in each group"
    if method.scale is not None:
        spread = (
            "one standard deviation"
            if method._scale == "1"
            else f"a log SD that is linear in {method._scale}"
        )
    power = " The marker was first transformed by an estimated Box-Cox power (Box and Cox 1964)."
    return (
        f"under the binormal model (Pepe 2003), by normal regression of the marker with {spread}, fitted by "
        f"{'restricted ' * bool(method.reml)}maximum likelihood.{power * bool(method.transform)}"
    )


def _lehmann(method: Lehmann) -> str:
    ties = (
        "Efron's approximation (Efron 1977)"
        if method.ties == "efron"
        else "Breslow's approximation (Breslow 1974)"
    )
    return (
        "within the Lehmann family (Gönen and Heller 2010), by proportional hazards regression of the "
        f"marker, with {ties} for ties."
    )


def _ordinal(method: Ordinal, covariates: bool) -> str:
    model = "the latent binormal model (Dorfman and Alf 1969)"
    if covariates:
        model = "a probit location-scale regression model for ordinal ratings (Tosteson and Begg 1988)"
    if method.joint:
        model = "the bivariate latent binormal model (Metz et al. 1984)"
    scale = "" if method.scale is None else f", with a log scale that is linear in {method._scale_terms}"
    return f"by maximum likelihood under {model}{scale}."


def _placement(method: Adjusted | RocGLM, covariates: bool) -> str:
    errors = "normal" if method.errors == "normal" else "empirical"
    among = f"the {errors} distribution of the controls"
    if covariates:
        among += (
            " in its covariate stratum"
            if method.controls == "strata"
            else "' residuals from a linear regression"
        )
    placed = f"Each case was placed within {among}."
    if isinstance(method, Adjusted):
        return f"with adjustment for covariates, from placement values (Janes and Pepe 2009). {placed}"
    slope = "" if method.slope is None else f", and a slope that depends on {method._slope}"
    return (
        f"by ROC-GLM regression (Alonzo and Pepe 2002) at {method.points} false-positive rates between "
        f"{method.fpr[0]:g} and {method.fpr[1]:g}, with a {method.link} link{slope}. {placed}"
    )


def how_estimated(analysis: Analysis) -> str:
    """Complete the sentence "The curve was estimated ..."."""
    method, covariates = analysis.method, analysis.study.curves[0].sample.has_covariates
    match method:
        case Empirical():
            return (
                "empirically, and the area under the curve (AUC) by the Mann-Whitney statistic, with ties "
                "counting one half (Hanley and McNeil 1982)."
            )
        case Binormal():
            sentence = _binormal(method)
        case Lehmann():
            sentence = _lehmann(method)
        case Ordinal():
            sentence = _ordinal(method, covariates)
        case Adjusted() | RocGLM():
            sentence = _placement(method, covariates)
        case _:
            sentence = f"by the {method._describe()} method."
    formula = f" The model formula was {' '.join(analysis.study.formula.text.split())}." if covariates else ""
    return f"{sentence}{formula} Accuracy was summarised by the area under the curve (AUC)."
