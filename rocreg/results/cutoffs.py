"""The methods of a result that ask about thresholds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import pandas as pd

from rocreg.inference.bootstrap import Bootstrap
from rocreg.inference.estimator import Estimator
from rocreg.inference.tabulate import Options
from rocreg.results import arguments
from rocreg.results.estimates import Estimates
from rocreg.results.questions import best_thresholds as best
from rocreg.results.questions import counts as counting
from rocreg.results.questions import grey_zone as zones
from rocreg.results.questions import quantiles
from rocreg.results.questions import thresholds as accuracy
from rocreg.results.questions.criteria import Rule


class HasCurves(Protocol):
    """What these methods need of the `Curves` that they are bound in."""

    _curves: Estimator


def counts(self: HasCurves, threshold: Any) -> pd.DataFrame:
    """Count the two-by-two table of "marker >= threshold" (<= for "lower"), whatever the method.

    Parameters
    ----------
    threshold : value, sequence or dict
        One threshold or several. A dict gives each marker, or each level of `by`, its own.

    Returns
    -------
    pandas.DataFrame
        A row for each curve and threshold, with the true and false positives and negatives in `tp`, `fp`,
        `fn` and `tn`. With sampling weights these are sums of weights. Each reader has a row.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> roc("ca199 ~ cancer", datasets.load_pancreas()).counts(37)
      marker  threshold  tp  fp  fn  tn
    0  ca199         37  68   5  22  46
    """
    return counting.counts(self._curves, threshold)


def thresholds(
    self: HasCurves,
    values: Any = None,
    *,
    prevalence: Any = None,
    measures: str | Sequence[str] | None = None,
    cost_ratio: float | None = None,
    at: Any = None,
    level: float = 0.95,
    ci: str | None = None,
) -> Estimates:
    """Tabulate the accuracy of "marker >= threshold" (<= for "lower"), with a row for each measure.

    Parameters
    ----------
    values : value, sequence or dict, optional
        The thresholds. A dict gives each marker, or each level of `by`, its own. By default each observed
        value, or 500 evenly ranked ones if there are more.
    prevalence : float, "sample" or dict, optional
        The proportion of cases where the test will be used. A number is taken as known. "sample" is each
        curve's own, and its uncertainty enters the limits.
    measures : str or sequence of str, optional
        The rows, in order. The default is "sensitivity", "specificity", "lr_positive" and "lr_negative", and
        with a prevalence also "ppv" and "npv". There are also "youden" and "odds_ratio", and with a
        prevalence "accuracy", "f1", "net_benefit", "positive_rate" and "negative_rate".
    cost_ratio : float, optional
        For the net benefit: what a missed case costs, in false positives. Without it, the marker must be a
        predicted risk, and the threshold's own odds are used.
    ci : {"logit", "probit", "wald", "wilson", "exact", "percentile", "bca"}, optional
        "wilson" and "exact" (Clopper and Pearson's) apply to the measures that are proportions of the sample.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> table = roc("ca199 ~ cancer", datasets.load_pancreas()).thresholds(37, prevalence=0.1)
    >>> table.select({"measure": ["sensitivity", "ppv"]}).estimate.round(2).tolist()
    [0.76, 0.46]
    """
    wanted = accuracy.Wanted.read(self._curves, at, measures, prevalence, cost_ratio)
    return Estimates(accuracy.thresholds(self._curves, Options(at, level, ci), values, wanted))


def threshold(
    self: HasCurves,
    specificity: Any = None,
    *,
    sensitivity: Any = None,
    at: Any = None,
    level: float = 0.95,
    ci: str | None = None,
) -> Estimates:
    """Estimate the threshold that gives each specificity, or each sensitivity.

    It is on the scale of the marker as the formula writes it, whatever the direction or Box-Cox power. The
    interval holds the thresholds whose own rate could be the one asked for. A limit is infinite where too few
    subjects lie beyond the threshold to set one.

    Parameters
    ----------
    specificity, sensitivity : float or sequence of float
        The rates. Give one of the two.
    ci : {"logit", "probit", "wilson", "exact", "wald", "percentile", "bca"}, optional
        The first four name the rate's interval that is inverted. "wald" is symmetric about the threshold.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> found = roc("ca199 ~ cancer", datasets.load_pancreas()).threshold(sensitivity=0.8)
    >>> found.conf_low.item(), found.estimate.item(), found.conf_high.item()
    (10.4, 21.8, 45.8)
    """
    measure, rates = arguments.one_of(specificity=specificity, sensitivity=sensitivity)
    return Estimates(quantiles.threshold(self._curves, Options(at, level, ci), measure, rates))


def best_thresholds(
    self: HasCurves,
    criterion: str = "youden",
    *,
    cost_ratio: float | None = None,
    prevalence: Any = None,
    min_sensitivity: float | None = None,
    min_specificity: float | None = None,
    min_ppv: float | None = None,
    min_npv: float | None = None,
    measures: str | Sequence[str] | None = None,
    validate: Bootstrap | None = None,
    at: Any = None,
    level: float = 0.95,
    ci: str | None = None,
) -> Estimates:
    """Find the best observed thresholds, all of them if they tie, and tabulate them as `thresholds` does.

    A threshold is infinite if it is best to call nobody positive, or under a model everybody. In a reader
    study, each modality gets the threshold that is best for the mean of its readers.

    Parameters
    ----------
    criterion : {"youden", "corner", "cost", "accuracy", "f1", "sensitivity", "specificity"}
        The largest sum of the two rates; the point closest to the curve's top left corner; the least expected
        cost; or the largest of a measure. The last two need a minimum for another measure.
    cost_ratio : float, optional
        For "cost" and the net benefit: what a missed case costs, in false positives.
    prevalence : float, "sample" or dict, optional
        As in `thresholds`. "cost", "accuracy", "f1" and the predictive values need it.
    min_sensitivity, min_specificity, min_ppv, min_npv : float, optional
        Consider only thresholds whose estimates reach these.
    measures : str or sequence of str, optional
        The rows, as in `thresholds`.
    validate : Bootstrap, optional
        Make the choice again in resamples of the rows or clusters. The estimates are then less their
        optimism, and `to_frame()` gains the `apparent` ones and the threshold's limits, `threshold_low` and
        `threshold_high`. Without it, the accuracy is optimistic.
    ci : {"logit", "probit", "wald", "wilson", "exact", "percentile", "bca"}, optional
        As in `thresholds`.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> best = roc("ca199 ~ cancer", datasets.load_pancreas()).best_thresholds()
    >>> best.to_frame().threshold.unique().tolist()
    [39.3]
    """
    wanted = accuracy.Wanted.read(self._curves, at, measures, prevalence, cost_ratio)
    minima = {"sensitivity": min_sensitivity, "specificity": min_specificity, "ppv": min_ppv, "npv": min_npv}
    rule = Rule.read(criterion, minima, wanted)
    return Estimates(best.best_thresholds(self._curves, Options(at, level, ci), rule, wanted, validate))


def grey_zone(
    self: HasCurves,
    sensitivity: float | None = None,
    specificity: float | None = None,
    *,
    thresholds: Any = None,
    prevalence: Any = None,
    at: Any = None,
    level: float = 0.95,
    ci: str | None = None,
) -> Estimates:
    """Find a rule-out and a rule-in threshold, and the proportion of subjects left between them.

    A subject is ruled out by a negative result at the first, and ruled in by a positive one at the second.
    The rows are the proportions "ruled_out", "between" and "ruled_in"; the first threshold's "sensitivity"
    and "npv"; and the second's "specificity" and "ppv".

    Parameters
    ----------
    sensitivity, specificity : float, optional
        What the rule-out and the rule-in threshold must reach; 0.95 each by default.
    thresholds : (value, value) or dict, optional
        Two thresholds that were fixed beforehand, in place of those rates.
    prevalence : float or dict, optional
        The proportion of cases where the test will be used. The default is the sample's.
    ci : {"logit", "probit", "wald", "wilson", "exact", "percentile", "bca"}, optional
        As in `thresholds`.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> zones = roc("glucose ~ diabetes", datasets.load_pima(), positive="Yes").grey_zone(0.9, 0.9)
    >>> zones.select({"measure": "between"}).estimate.round(2).to_dict()
    {(102.0, 144.0, 'between'): 0.45}
    """
    options = Options(at, level, ci)
    return Estimates(zones.grey_zone(self._curves, options, sensitivity, specificity, thresholds, prevalence))


def mcnemar_test(
    self: HasCurves, threshold: Any, *, reference: Any = None, within: Any = None, level: float = 0.95
) -> Estimates:
    """Compare the observed sensitivities, and specificities, of tests on the same subjects, exactly.

    This is McNemar's exact test; with clusters, the signs of whole clusters are flipped. `to_frame()` gives
    the numbers that only the first test, and only the second, got right, in `first_only` and `second_only`.

    Parameters
    ----------
    threshold : value, sequence or dict
        One threshold or several. A dict gives each marker, or each level of `by`, its own.
    reference : label, optional
        Subtract this marker or level from each of the others. The default is every pair.
    within : str or sequence of str, optional
        Pair only the curves that share these labels, as in `Estimates.compare`.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas())
    >>> fit.mcnemar_test({"ca199": 37, "ca125": 35}).p_value.round(4).tolist()
    [0.0, 0.5488]
    """
    return Estimates(counting.mcnemar_test(self._curves, threshold, reference, within, level))
