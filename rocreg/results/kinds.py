"""The methods of `RocResults` for a time to an event and for several classes."""

from __future__ import annotations

from typing import Any

from rocreg.inference.tabulate import Options
from rocreg.results.curves import Curves
from rocreg.results.estimates import Estimates
from rocreg.results.questions import kinds


def concordance(
    self: Curves, weight: str = "harrell", *, level: float = 0.95, ci: str | None = None
) -> Estimates:
    """Estimate the chance that, of two subjects, the one with the earlier event has the higher marker.

    The truth must be `Surv(time, event)`. Only events at or before each horizon count, or all without one.
    A competing event counts as never having the event, or with `competing="excluded"` ends the follow-up.

    Parameters
    ----------
    weight : {"harrell", "uno"}
        Harrell's counts each comparable pair once, and so depends on the censoring. Uno's weights the pairs
        by the inverse of the probability that both were still uncensored.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("risk ~ Surv(months, vision_loss)", datasets.load_retinopathy(), cluster="patient")
    >>> round(fit.concordance().estimate.item(), 3)
    0.576
    """
    return Estimates(kinds.concordance(self._curves, Options(None, level, ci), weight))


def auc_band(self: Curves, *, at: Any = None, level: float = 0.95, ci: str | None = None) -> Estimates:
    """Estimate the AUC at each horizon, with limits that hold at all of a marker's horizons at once.

    `plot_auc()` draws it, and `compare()` of the result gives such a band for a difference.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> eyes = datasets.load_retinopathy()
    >>> fit = roc("risk ~ Surv(months, vision_loss)", eyes, cluster="patient", horizon=[12, 24, 36])
    >>> fit.auc_band().conf_low.round(2).tolist()
    [0.54, 0.5, 0.51]
    """
    return Estimates(kinds.auc_band(self._curves, Options(at, level, ci)))


def mean_auc(
    self: Curves, *, pairs: bool = False, at: Any = None, level: float = 0.95, ci: str | None = None
) -> Estimates:
    """Estimate the mean AUC of a marker's pairs of classes, or of a classifier's classes against the rest.

    Parameters
    ----------
    pairs : bool
        With `against="rest"`, give the measure of Hand and Till (2001): the mean over every ordered pair of
        classes, each judged by the marker of one of them. It does not depend on the classes' sizes.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> first = datasets.load_pbcseq().query("day == 0")
    >>> round(roc("bilirubin ~ stage", first, classes=[1, 2, 3, 4]).mean_auc().estimate.item(), 3)
    0.707
    """
    return Estimates(kinds.mean_auc(self._curves, Options(at, level, ci), pairs))


def volume(self: Curves, *, at: Any = None, level: float = 0.95, ci: str | None = None) -> Estimates:
    """Estimate the volume under the ROC surface of three ordered classes.

    It is the chance that the marker puts three subjects, one of each class, in order. A useless marker has
    1/6. With a model or covariates, it is the volume that the fitted curves of the two neighbouring
    pairs of classes define.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> first = datasets.load_pbcseq().query("day == 0 and stage > 1")
    >>> round(roc("bilirubin ~ stage", first, classes=[2, 3, 4]).volume().estimate.item(), 3)
    0.329
    """
    return Estimates(kinds.volume(self._curves, Options(at, level, ci)))
