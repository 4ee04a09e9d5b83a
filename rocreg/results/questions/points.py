"""Points of a curve, the whole curve, and the threshold behind a point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rocreg.errors import RocError, warn
from rocreg.inference import bands
from rocreg.inference.analysis import Answers
from rocreg.inference.estimator import Estimator
from rocreg.inference.influence import diagonal
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Heading, Options, Quantity
from rocreg.methods.questions import Accuracy, Axis, Cutoffs, Points
from rocreg.results import arguments


def point(curves: Estimator, options: Options, measure: Axis, given: Any, values: Any) -> Table:
    """Estimate one rate where the other, or the threshold, is `given`."""
    if given == "threshold":
        thresholds = arguments.as_list(given, values)
        quantity = Quantity(measure, lambda curve: {given: thresholds}, group=int(measure == "sensitivity"))
        return curves.table(
            lambda curve: [Accuracy(measure, curve.marker.orient(thresholds))], quantity, options
        )
    rates = arguments.rates(given, values)
    # Every curve ends at (1, 1), and a smooth one also starts at (0, 0).
    smooth = bool(curves.analysis.fits[0].curve_names)
    ends = [0, 1] if smooth else [0]
    quantity = Quantity(
        measure,
        lambda curve: {given: rates.tolist()},
        capped=not smooth,
        known=lambda labels: np.isin(labels.columns[given], ends),
    )
    return curves.table(lambda curve: [Points(given, rates)], quantity, options)


def curve(curves: Estimator, options: Options, specificity: Any, simultaneous: bool = False) -> Table:
    grid = np.arange(100, -1, -1) / 100 if specificity is None else specificity
    table = point(curves, options, "sensitivity", "specificity", grid)
    if not simultaneous:
        return table
    controls, parameters = None, curves.analysis.fits[0].curve_names
    if not parameters:
        counts = [(each := heading.curve.sample).freq @ ~each.truth for heading in curves.headings]
        controls = np.repeat(counts, len(table.values) // len(counts))
    band = bands.curve_band(table, controls)
    return bands.warn_of_small_band(band) if len(parameters) > 1 else band


def threshold(curves: Estimator, options: Options, specificity: Any) -> Table:
    rates = arguments.rates("specificity", specificity)
    if not ((rates > 0) & (rates < 1)).all():
        raise RocError("A threshold needs a specificity strictly between 0 and 1.")
    headings = curves.headings
    if any(heading.curve.marker.categories for heading in headings):
        raise RocError(
            "The marker's categories have no scale to place a threshold on. Use thresholds() for each "
            "one's accuracy."
        )

    def oriented(answers: Answers) -> Answers:
        signs = np.repeat([heading.curve.marker.sign for heading in headings], answers.widths)
        return replace(
            answers, values=signs * answers.values, covariance=answers.covariance.combine(diagonal(signs))
        )

    quantity = Quantity("threshold", lambda curve: {"specificity": rates.tolist()}, (-np.inf, np.inf))
    table = curves.table(lambda curve: [Cutoffs(rates)], quantity, options, oriented)
    return _between_neighbours(table, headings) if (table.std_error == 0).any() else table


def _between_neighbours(table: Table, headings: Sequence[Heading]) -> Table:
    """Give a threshold that a tie holds in place the observed values on either side as its limits."""
    limits = []
    for heading, values in zip(headings, np.split(table.values, len(headings)), strict=True):
        seen = np.sort(heading.curve.marker.sign * heading.curve.sample.ranking.distinct)
        places = [np.searchsorted(seen, values, "left") - 1, np.searchsorted(seen, values, "right")]
        below, above = seen.take(places, mode="clip")
        limits.append([np.minimum(below, values), np.maximum(above, values)])
    warning = (
        "A threshold lies within a large tie, so its standard error is zero (zero variance). Its limits are "
        "the observed values on either side."
    )
    warn(warning)
    interval = replace(table.interval, fallback=np.hstack(limits))
    return replace(table, interval=interval, notes=(*table.notes, warning))
