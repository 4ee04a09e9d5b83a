"""The questions that every result answers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rocreg.inference.estimator import Estimator
from rocreg.inference.tabulate import Options
from rocreg.methods.questions import Axis
from rocreg.results import arguments, cutoffs, decisions
from rocreg.results.curve_test import curve_test
from rocreg.results.estimates import Estimates
from rocreg.results.questions import areas, parameters, points, thresholds


class Curves:
    """Fitted curves, which cannot be changed. `RocResults` explains `level`, `ci` and `at`."""

    _curves: Estimator
    _model: Estimator

    def __init__(self, curves: Estimator, model: Estimator | None = None) -> None:
        self.__dict__.update(_curves=curves, _model=model or curves)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"Results cannot be changed, so {name!r} cannot be set. Fit again instead.")

    def auc(self, *, at: Any = None, level: float = 0.95, ci: str | None = None) -> Estimates:
        """Estimate the area under the curve.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas())
        >>> round(fit.auc().estimate.item(), 4), round(fit.auc().std_error.item(), 4)
        (0.8614, 0.0306)
        """
        return Estimates(areas.auc(self._curves, Options(at, level, ci)))

    def pauc(
        self,
        specificity: Sequence[float] | None = None,
        sensitivity: Sequence[float] | None = None,
        normalize: str | None = None,
        *,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Estimates:
        """Estimate the partial area over a range of specificities or of sensitivities.

        Parameters
        ----------
        specificity, sensitivity : (float, float)
            The range. Give one of the two.
        normalize : {None, "mean", "mcclish"}
            The raw area; that over the range's width; or McClish's index, with 0.5 for chance and 1 at best.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas())
        >>> round(fit.pauc(specificity=(0.8, 1)).estimate.item(), 4)
        0.1427
        """
        return Estimates(
            areas.pauc(self._curves, Options(at, level, ci), specificity, sensitivity, normalize)
        )

    def sensitivity(
        self,
        specificity: Any = None,
        *,
        threshold: Any = None,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Estimates:
        """Estimate the sensitivity at given specificities, or of "marker >= threshold" (<= for "lower").

        At a specificity, the standard error includes that of the threshold which gives it. An empirical
        curve is interpolated linearly, taking the top of a vertical step.

        Parameters
        ----------
        specificity : float or sequence of float, optional
            The specificities.
        threshold : value, sequence or dict, optional
            Fixed thresholds instead. A dict gives each marker, or each level of `by`, its own.
        ci : {"logit", "probit", "wald", "wilson", "exact", "percentile", "bca"}, optional
            The kind of interval. "wilson" and "exact" apply only with `threshold`.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas())
        >>> fit.sensitivity(specificity=[0.8, 0.9]).estimate.round(3).tolist()
        [0.778, 0.756]
        """
        name, values = arguments.one_of(specificity=specificity, threshold=threshold)
        return _one_rate(self._curves, Options(at, level, ci), "sensitivity", name, values)

    def specificity(
        self,
        sensitivity: Any = None,
        *,
        threshold: Any = None,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Estimates:
        """Estimate the specificity at given sensitivities, or of "marker >= threshold" (<= for "lower").

        Parameters
        ----------
        sensitivity : float or sequence of float, optional
            The sensitivities.
        threshold : value, sequence or dict, optional
            Fixed thresholds instead. A dict gives each marker, or each level of `by`, its own.
        ci : {"logit", "probit", "wald", "wilson", "exact", "percentile", "bca"}, optional
            The kind of interval. "wilson" and "exact" apply only with `threshold`.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas())
        >>> fit.specificity(threshold={"ca199": 37, "ca125": 35}).estimate.round(3).tolist()
        [0.902, 0.843]
        """
        name, values = arguments.one_of(sensitivity=sensitivity, threshold=threshold)
        return _one_rate(self._curves, Options(at, level, ci), "specificity", name, values)

    def mean_sensitivity(
        self, weight: Any, *, at: Any = None, level: float = 0.95, ci: str | None = None
    ) -> Estimates:
        """Estimate the weighted mean of sensitivities of Wieand et al. (1989), equation 1.1.

        Parameters
        ----------
        weight : scipy distribution or dict
            A distribution over specificity, or point masses as {specificity: mass}, scaled to sum to 1.

        Examples
        --------
        >>> from scipy import stats
        >>> from rocreg import datasets, roc
        >>> fit = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas())
        >>> fit.mean_sensitivity(stats.uniform(0.8, 0.2)).estimate.round(3).tolist()
        [0.714, 0.226]
        """
        return Estimates(areas.mean_sensitivity(self._curves, Options(at, level, ci), weight))

    def curve(
        self,
        specificity: Any = None,
        *,
        simultaneous: bool = False,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Estimates:
        """Estimate the whole curve: the sensitivity, with limits, along a grid of specificities.

        Parameters
        ----------
        specificity : sequence of float, optional
            The grid; by default from 1 down to 0 in steps of 0.01.
        simultaneous : bool
            Give a band that holds at all points of the grid at once. `compare()` of the result then gives
            such a band for the difference of two curves. An empirical curve's band is open where fewer
            than five controls lie beyond the threshold.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> roc("ca199 ~ cancer", datasets.load_pancreas()).curve().to_frame().shape
        (101, 7)
        """
        return Estimates(points.curve(self._curves, Options(at, level, ci), specificity, simultaneous))

    counts = cutoffs.counts
    thresholds = cutoffs.thresholds
    threshold = cutoffs.threshold
    best_thresholds = cutoffs.best_thresholds
    grey_zone = cutoffs.grey_zone
    mcnemar_test = cutoffs.mcnemar_test
    curve_test = curve_test
    average_precision = decisions.average_precision
    precision_recall = decisions.precision_recall
    decision_curve = decisions.decision_curve

    def coef(self, *, at: Any = None, level: float = 0.95, ci: str | None = None) -> Estimates:
        """Estimate the regression coefficients, and test each against zero. They do not depend on `at`.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("glucose ~ diabetes + age", datasets.load_pima(), positive="Yes", method="binormal")
        >>> round(float(fit.coef().estimate["age"]), 2)
        0.4
        """
        return Estimates(parameters.coef(self._model, Options(None, level, ci)))

    def curve_parameters(self, *, at: Any = None, level: float = 0.95, ci: str | None = None) -> Estimates:
        """Estimate the curve's own parameters: a and b, or the Lehmann curve's theta.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("glucose ~ diabetes", datasets.load_pima(), positive="Yes", method="binormal")
        >>> fit.curve_parameters().estimate.round(2).to_dict()
        {'a': 1.06, 'b': 0.78}
        """
        return Estimates(parameters.curve_parameters(self._model, Options(at, level, ci)))


def _one_rate(curves: Estimator, options: Options, measure: Axis, given: Any, values: Any) -> Estimates:
    if given == "threshold":
        return Estimates(thresholds.rate(curves, options, measure, values))
    return Estimates(points.point(curves, options, measure, given, values))
