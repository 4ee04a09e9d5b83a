"""The accuracy of thresholds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import check_fraction
from rocreg.inference.estimator import Estimator
from rocreg.inference.influence import entries
from rocreg.inference.intervals import Interval, end_limits
from rocreg.inference.scales import Scale
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options, Quantity, label, tabulate
from rocreg.methods.questions import Accuracy
from rocreg.results import arguments
from rocreg.study.study import Curve

_MOST_THRESHOLDS = 500


class _Measures(NamedTuple):
    """Functions of a sensitivity and a specificity. Each is monotone in both."""

    prevalence: float | None

    @property
    def names(self) -> list[str]:
        return ["sensitivity", "specificity", "lr_positive", "lr_negative"] + ["ppv", "npv"] * bool(
            self.prevalence
        )

    def values(self, se: Floats, sp: Floats) -> Floats:
        """Return the measures along a new last axis."""
        with np.errstate(divide="ignore", invalid="ignore"):
            found = [se, sp, se / (1 - sp), (1 - se) / sp]
            if p := self.prevalence:
                found += [
                    p * se / (p * se + (1 - p) * (1 - sp)),
                    (1 - p) * sp / ((1 - p) * sp + p * (1 - se)),
                ]
        return np.stack(found, axis=-1)

    def gradient(self, se: Floats, sp: Floats) -> Floats:
        """Return their derivatives in the sensitivity and the specificity, with 0 where there are none."""
        one, zero = np.ones_like(se), np.zeros_like(se)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            found = [
                (one, zero),
                (zero, one),
                (1 / (1 - sp), se / (1 - sp) ** 2),
                (-1 / sp, (se - 1) / sp**2),
            ]
            if p := self.prevalence:
                positive, negative = (
                    p * (1 - p) / called**2
                    for called in (p * se + (1 - p) * (1 - sp), (1 - p) * sp + p * (1 - se))
                )
                found += [((1 - sp) * positive, se * positive), (sp * negative, (1 - se) * negative)]
        return np.asarray(np.nan_to_num(np.array(found).transpose(1, 2, 0), posinf=0, neginf=0))


def thresholds(curves: Estimator, options: Options, values: Any, prevalence: float | None) -> Table:
    if values is not None:
        given = arguments.as_list("values", values)
        return accuracy(curves, options, lambda curve: given, prevalence)
    observed, thinned, every = {}, False, curves.analysis.study.curves
    for marker in dict.fromkeys(curve.marker for curve in every):
        found = np.unique(np.concatenate([c.sample.ranking.distinct for c in every if c.marker is marker]))
        thinned |= len(found) > _MOST_THRESHOLDS
        picks = np.unique(np.linspace(0, len(found) - 1, _MOST_THRESHOLDS).round().astype(int))
        observed[marker] = marker.restore(found[picks])
    table = accuracy(curves, options, lambda curve: observed[curve.marker], prevalence)
    note = f"Only {_MOST_THRESHOLDS} evenly ranked observed values are shown; give values= for others."
    return replace(table, notes=(*table.notes, note)) if thinned else table


def accuracy(
    curves: Estimator,
    options: Options,
    thresholds: Callable[[Curve], Sequence[Any]],
    prevalence: float | None,
) -> Table:
    """Tabulate every measure at each curve's thresholds."""
    measures = _Measures(None if prevalence is None else check_fraction("prevalence", prevalence))
    names, headings = measures.names, curves.headings
    at, level, ci = curves.read_at(options.at), options.level, options.ci

    def points(curve: Curve) -> dict[str, list[Any]]:
        return {
            "threshold": [v for v in thresholds(curve) for _ in names],
            "measure": names * len(thresholds(curve)),
        }

    def ask(curve: Curve) -> list[Accuracy]:
        oriented = curve.marker.orient(thresholds(curve))
        return [Accuracy("sensitivity", oriented), Accuracy("specificity", oriented)]

    quantity = Quantity("accuracy at thresholds", points, (-np.inf, np.inf), ("measure",))
    labels, groups = label(headings, at, quantity)
    answers = curves.measure(ask, at)
    base = np.where(answers.values > 1 - 1e-13, 1, np.where(answers.values < 1e-13, 0, answers.values))
    is_sensitivity = np.concatenate([np.arange(width) < width // 2 for width in answers.widths])
    se, sp = np.flatnonzero(is_sensitivity), np.flatnonzero(~is_sensitivity)

    def derived(both: Floats) -> Floats:
        return measures.values(both[..., se], both[..., sp]).reshape(*both.shape[:-1], -1)

    rows, columns = np.tile(np.arange(len(labels)), 2), np.repeat(np.concatenate([se, sp]), len(names))
    jacobian = entries(measures.gradient(base[se], base[sp]).ravel(), rows, columns, (len(labels), len(base)))
    result = replace(answers, values=derived(base), covariance=answers.covariance.derive(derived, jacobian))
    table = tabulate(result, (labels, groups), quantity, options, curves.use_t)
    sizes = np.empty(len(base))
    sizes[sp], sizes[se] = groups[:: len(names)].T
    unit = Interval.of(level, ci, Scale.between(0, 1, len(base)))
    unit = replace(unit, fallback=end_limits(base, unit.scale, sizes, level))
    # Where a rate is 0 or 1 its standard error is too, so the limits come from the two rates' own limits.
    corners = np.sort(derived(Table("", labels, base, answers.covariance, unit, curves.use_t).limits), axis=0)
    high = np.tile([np.inf if name.startswith("lr") else 1.0 for name in names], len(se))
    interval = Interval.of(level, ci, Scale(np.zeros(len(high)), high))
    behind = np.column_stack([sizes[se], sizes[sp], *[np.minimum(sizes[se], sizes[sp])] * (len(names) - 2)])
    interval = replace(interval, fallback=corners, sizes=behind.ravel())
    at_end = (base == 0) | (base == 1)
    forced = np.outer(at_end[se] | at_end[sp], np.arange(len(names)) > 1).ravel()
    return replace(table, interval=replace(interval, forced=forced))
