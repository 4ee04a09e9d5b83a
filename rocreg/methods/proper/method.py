"""The proper binormal method."""

from __future__ import annotations

from dataclasses import dataclass

from rocreg.errors import RocError
from rocreg.methods.base import Fit, Method, VarianceWords
from rocreg.methods.proper.fit import ProperFit
from rocreg.methods.regression import balanced
from rocreg.study.sample import Sample

_REFERENCES = {
    "Metz and Pan 1999": (
        'Metz CE, Pan X (1999). "Proper" binormal ROC curves: theory and maximum-likelihood estimation. '
        "Journal of Mathematical Psychology 43, 1–33."
    ),
}


@dataclass(frozen=True)
class Proper(Method):
    """A binormal curve that is concave, and so never hooks under the chance line (Metz and Pan 1999).

    Ratings are taken to be intervals of the likelihood ratio of two latent normal distributions. Only the
    order of the marker's values matters. The fit is the highest of the likelihood's maxima, as in PROPROC.
    It takes no options and no covariates; `curve_parameters()` gives d_a and c.

    Examples
    --------
    >>> from rocreg import Proper, datasets, roc
    >>> ratings = datasets.load_ct_ratings()
    >>> fit = roc("rating ~ disease", ratings, freq="count", direction="lower", method=Proper())
    >>> round(fit.auc().estimate.item(), 3)
    0.911
    """

    _name = "proper"
    _references = _REFERENCES
    _likelihood = True

    def _describe(self) -> str:
        return "proper binormal"

    def _ties(self) -> str:
        return "share a category"

    def _how_estimated(self, covariates: bool) -> str:
        return "by maximum likelihood under the proper binormal model (Metz and Pan 1999)."

    def _variance_words(self, vcov: str, cluster: str | None, weighted: bool) -> VarianceWords | None:
        how = "from the model's observed information and the delta method"
        return VarianceWords("model-based", how) if vcov == "model" else None

    def _fit(self, sample: Sample) -> Fit:
        if sample.has_covariates:
            raise RocError(
                "The proper binormal model takes no covariates. Use by= for a curve in each group, or "
                "method='ordinal' for a regression."
            )
        return ProperFit(balanced(sample))
