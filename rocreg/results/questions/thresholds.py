"""The accuracy of thresholds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_positive, listing, warn
from rocreg.inference.estimator import Estimator
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options, Quantity
from rocreg.methods.questions import Accuracy, Axis
from rocreg.results.questions import proportions
from rocreg.results.questions.cuts import Cuts, is_keyed, observed, read_cuts
from rocreg.results.questions.measures import Prevalences, evaluate, read_measures, read_prevalence
from rocreg.results.questions.rates import Rates
from rocreg.study.study import Curve

_MOST_THRESHOLDS = 500


class Wanted(NamedTuple):
    """The rows wanted for each threshold, and what they need."""

    names: list[str]
    prevalence: Prevalences
    cost_ratio: float | None = None

    @classmethod
    def read(cls, curves: Estimator, at: Any, measures: Any, prevalence: Any, cost_ratio: Any) -> Wanted:
        """Check the user's arguments."""
        known = read_prevalence(curves, prevalence, at)
        ratio = None if cost_ratio is None else check_positive("cost_ratio", cost_ratio)
        return cls(read_measures(measures, known), known, ratio)


def with_own_thresholds(table: Table) -> Table:
    """Let curves be compared although their thresholds differ."""
    return replace(table, labels=replace(table.labels, own=("threshold",)))


def _keyed(table: Table, curves: Estimator, values: Any, cuts: Mapping[Curve, Cuts]) -> Table:
    differ = len({tuple(own.shown) for own in cuts.values()}) > 1
    return with_own_thresholds(table) if is_keyed(curves, values) and differ else table


def rate(curves: Estimator, options: Options, measure: Axis, values: Any) -> Table:
    """Estimate the sensitivity or the specificity of thresholds."""
    cuts = read_cuts(curves, "threshold", values)
    return _keyed(rate_at(curves, options, measure, cuts), curves, values, cuts)


def rate_at(curves: Estimator, options: Options, measure: Axis, cuts: Mapping[Curve, Cuts]) -> Table:
    group = int(measure == "sensitivity")
    quantity = Quantity(measure, lambda curve: {"threshold": cuts[curve].shown}, group=group)
    table = curves.table(
        lambda curve: [Accuracy(measure, cuts[curve].oriented)], quantity, proportions.usual(options)
    )
    if options.ci in proportions.NAMES:
        height = 1 if options.at is None else len(curves.read_at(options.at) or ())
        widths = [height * len(cuts[heading.curve].shown) for heading in curves.headings]
        sizes = np.repeat(proportions.group_sizes(curves), widths, axis=0)
        table = proportions.binomial(curves, table, options, *sizes[:, :, group].T)
    return table


def thresholds(curves: Estimator, options: Options, values: Any, wanted: Wanted) -> Table:
    if wanted.cost_ratio is not None and "net_benefit" not in wanted.names:
        raise RocError(
            "cost_ratio applies only to the net benefit. Add measures=['net_benefit'], or leave it out."
        )
    if values is not None:
        cuts = read_cuts(curves, "values", values)
        return _keyed(accuracy(curves, options, cuts, wanted), curves, values, cuts)
    thinned, every, shown = False, curves.analysis.study.curves, {}
    for marker in dict.fromkeys(curve.marker for curve in every):
        found = observed([curve for curve in every if curve.marker is marker])
        thinned |= len(found) > _MOST_THRESHOLDS
        picks = np.unique(np.linspace(0, len(found) - 1, _MOST_THRESHOLDS).round().astype(int))
        shown[marker] = Cuts.found(marker, found[picks])
    table = accuracy(curves, options, {curve: shown[curve.marker] for curve in every}, wanted)
    note = f"Only {_MOST_THRESHOLDS} evenly ranked observed values are shown; give values= for others."
    return replace(table, notes=(*table.notes, note)) if thinned else table


def accuracy(
    curves: Estimator,
    options: Options,
    cuts: Mapping[Curve, Cuts],
    wanted: Wanted,
    optimism: Floats | None = None,
) -> Table:
    """Tabulate the measures at each curve's thresholds. `optimism` is first taken off the two rates."""
    names, at = wanted.names, curves.read_at(options.at)

    def points(curve: Curve) -> dict[str, list[Any]]:
        shown = cuts[curve].shown
        return {"threshold": [value for value in shown for _ in names], "measure": names * len(shown)}

    harm: Any = np.nan if wanted.cost_ratio is None else 1 / wanted.cost_ratio
    if "net_benefit" in names and wanted.cost_ratio is None:
        odds = [_odds(heading.curve, cuts[heading.curve]) for heading in curves.headings]
        harm = np.concatenate([np.tile(own, 1 if at is None else len(at)) for own in odds])
    quantity = Quantity("accuracy at thresholds", points, (-np.inf, np.inf), ("measure",))
    rates = Rates.at_thresholds(curves, at, cuts, wanted.prevalence, quantity)
    if optimism is None:
        return rates.table(names, options, harm)
    table = rates.less(optimism).table(names, options, harm)
    apparent = evaluate(names, rates.cells(rates.answers.values, harm)).ravel()
    return replace(table, details={**table.details, "apparent": apparent})


def _odds(curve: Curve, cuts: Cuts) -> Floats:
    """Weigh a false positive by the odds of the risk at which one would act (Vickers and Elkin 2006)."""
    marker, risk = curve.marker, cuts.oriented
    remedy = "For another kind of marker, give cost_ratio=: what a missed case costs, in false positives."
    if marker.sign < 0 or marker.categories is not None or not ((risk >= 0) & (risk < 1)).all():
        raise RocError(
            "The net benefit needs a marker that is the predicted risk of being a case, and thresholds "
            f"from 0 to below 1; {marker.name!r} has direction={marker.direction!r} and the thresholds "
            f"{listing(cuts.shown)}. {remedy}"
        )
    low, high = curve.sample.ranking.distinct[[0, -1]]
    if low < 0 or high > 1:
        warn(
            f"The net benefit takes each threshold as a risk, but {marker.name!r} runs from {low:g} to "
            f"{high:g}, so it is not one. {remedy}"
        )
    return np.asarray(risk / (1 - risk))
