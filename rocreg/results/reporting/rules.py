"""Thresholds with their accuracy, sorted under the curves that they belong to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import ROUND_FLOOR, Context
from typing import Any, NamedTuple

import numpy as np

from rocreg.display.blocks import show_label
from rocreg.inference.estimator import Estimator
from rocreg.inference.labels import Labels
from rocreg.inference.table import Table
from rocreg.study.study import Curve


class Rule(NamedTuple):
    """One threshold of one curve."""

    threshold: Any
    text: str
    """What is called positive, as in "≥ 37"."""
    accuracy: Table
    rows: Mapping[str, int]
    """Each measure's row in `accuracy`."""

    def value(self, measure: str) -> float:
        return float(self.accuracy.values[self.rows[measure]])


def _rounded(threshold: float, curves: Sequence[Curve]) -> str:
    """Write a long threshold with the fewest digits, from three up, that call the same rows positive."""
    sign = curves[0].marker.sign
    for digits in range(3, 17):
        lower = float(Context(digits, ROUND_FLOOR).create_decimal(repr(float(sign * threshold))))
        places = [curve.sample.ranking.distinct.searchsorted([lower, sign * threshold]) for curve in curves]
        if not np.ptp(places, axis=1).any():
            return f"{sign * lower:z.16g}"
    return repr(float(threshold))


def _text(threshold: Any, curves: Sequence[Curve]) -> str:
    marker, shown = curves[0].marker, show_label(threshold)
    if isinstance(threshold, float) and marker.categories is None:
        if np.isinf(threshold):
            return "Nobody" if marker.sign * threshold > 0 else "Everybody"
        shown = shown if float(f"{threshold:.6g}") == threshold else _rounded(threshold, curves)
        shown = "−" + shown[1:] if threshold < 0 else shown
    return f"{'≥' if marker.sign > 0 else '≤'} {shown}"


def rules(curves: Estimator, labels: Labels, accuracy: Table | None) -> list[list[Rule]]:
    """Find the thresholds of each row of `labels`, whose columns begin as those of `accuracy` do."""
    found: list[list[Rule]] = [[] for _ in range(len(labels))]
    if accuracy is None:
        return found
    # By position, since a user's column that is called "measure" or "threshold" is renamed in some tables.
    columns, names = accuracy.labels.columns, list(accuracy.labels.columns)[:-2]
    places = labels.groups(list(labels.columns)[: len(names)])
    for (*key, threshold), rows in accuracy.labels.groups([*names, "threshold"]).items():
        text = _text(threshold, [each for each in curves.analysis.study.curves if each.marker.name == key[0]])
        for place in places.get(tuple(key), ()):
            found[place].append(Rule(threshold, text, accuracy, {columns["measure"][i]: i for i in rows}))
    return found
