"""The methods of a result whose curves depend on the prevalence: precision-recall and decision curves."""

from __future__ import annotations

from typing import Any

from rocreg.inference.tabulate import Options
from rocreg.results.cutoffs import HasCurves
from rocreg.results.estimates import Estimates
from rocreg.results.questions import precision


def average_precision(
    self: HasCurves, prevalence: Any = None, *, at: Any = None, level: float = 0.95, ci: str | None = None
) -> Estimates:
    """Estimate the area under the precision-recall curve.

    For the empirical method it is scikit-learn's step sum. Any other method's own curve is integrated.

    Parameters
    ----------
    prevalence : float or dict, optional
        The proportion of cases, taken as known. The default is the sample's, with its uncertainty.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("glucose ~ diabetes", datasets.load_pima(), positive="Yes")
    >>> round(fit.average_precision().estimate.item(), 3)
    0.678
    """
    return Estimates(precision.average_precision(self._curves, Options(at, level, ci), prevalence))


def precision_recall(
    self: HasCurves,
    sensitivity: Any = None,
    *,
    prevalence: Any = None,
    at: Any = None,
    level: float = 0.95,
    ci: str | None = None,
) -> Estimates:
    """Estimate the precision (positive predictive value) along a grid of recalls (sensitivities).

    The standard errors include that of the threshold which gives each recall.

    Parameters
    ----------
    sensitivity : float or sequence of float, optional
        The grid; by default from 0.01 to 1 in steps of 0.01.
    prevalence : float or dict, optional
        The proportion of cases, taken as known. The default is the sample's, with its uncertainty.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("glucose ~ diabetes", datasets.load_pima(), positive="Yes")
    >>> fit.precision_recall([0.5, 0.8]).estimate.round(2).tolist()
    [0.72, 0.49]
    """
    return Estimates(
        precision.precision_recall(self._curves, Options(at, level, ci), sensitivity, prevalence)
    )


def decision_curve(
    self: HasCurves,
    thresholds: Any = None,
    *,
    prevalence: Any = None,
    at: Any = None,
    level: float = 0.95,
    ci: str | None = None,
) -> Estimates:
    """Estimate the net benefit of acting on a predicted risk, at each risk from which one would act.

    This is the decision curve of Vickers and Elkin (2006). `to_frame()` also gives the net benefit of acting
    on everybody, in `treat_all`; that of acting on nobody is 0.

    Parameters
    ----------
    thresholds : float or sequence of float, optional
        The risks; by default from 0.01 to 0.99 in steps of 0.01.
    prevalence : float or dict, optional
        The proportion of cases, taken as known. The default is the sample's, with its uncertainty.

    Examples
    --------
    >>> from rocreg import roc
    >>> fit = roc("risk ~ ill", {"risk": [0.1, 0.3, 0.15, 0.6, 0.8], "ill": [0, 0, 0, 1, 1]})
    >>> fit.decision_curve(0.2).to_frame()[["estimate", "treat_all"]].round(2)
       estimate  treat_all
    0      0.35       0.25
    """
    return Estimates(precision.decision_curve(self._curves, Options(at, level, ci), thresholds, prevalence))
