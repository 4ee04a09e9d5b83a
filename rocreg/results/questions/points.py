"""Points of a curve, and the whole curve."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from rocreg.inference import bands
from rocreg.inference.estimator import Estimator
from rocreg.inference.steps import optimism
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
    question = Points(given, rates)
    table = curves.table(lambda curve: [question], quantity, options)
    if smooth or options.ci or curves.plan or not curves.analysis.method._two_sample:
        return table
    at, fits = curves.read_at(options.at), zip(curves.analysis.fits, curves.headings, strict=True)
    parts = zip(fits, np.split(table.values, len(curves.headings)), strict=True)
    found = [optimism(fit, question, heading.curve.profiles(at), own) for (fit, heading), own in parts]
    return replace(table, interval=replace(table.interval, optimism=np.concatenate(found)))


def curve(curves: Estimator, options: Options, specificity: Any, simultaneous: bool = False) -> Table:
    grid = np.arange(100, -1, -1) / 100 if specificity is None else specificity
    table = point(curves, options, "sensitivity", "specificity", grid)
    if not simultaneous:
        return table
    controls, parameters = None, curves.analysis.fits[0].curve_names
    if not parameters:
        counts = [(each := heading.curve.sample).freq @ ~each.truth for heading in curves.headings]
        controls = np.repeat(counts, len(table.values) // len(counts))
    band = bands.curve_band(table, controls, probit=options.ci is None and len(parameters) != 1)
    return bands.warn_of_small_band(band) if len(parameters) > 1 else band
