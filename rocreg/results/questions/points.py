"""Points of a curve, and the whole curve."""

from __future__ import annotations

from typing import Any

import numpy as np

from rocreg.inference import bands
from rocreg.inference.estimator import Estimator
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options, Quantity
from rocreg.methods.questions import Axis, Points
from rocreg.results import arguments


def point(curves: Estimator, options: Options, measure: Axis, given: Any, values: Any) -> Table:
    """Estimate one rate where the other is `given`."""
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
