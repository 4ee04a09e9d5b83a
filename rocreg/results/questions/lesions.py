"""Lesion sensitivity at given numbers of false marks per case."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, listing
from rocreg.inference.estimator import Estimator
from rocreg.inference.readers.analysis import ReaderAnalysis
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options, Quantity
from rocreg.methods.free_response import FROC, froc_path
from rocreg.methods.questions import Points
from rocreg.results import arguments
from rocreg.results.questions.areas import summed
from rocreg.study.scoring import MarkedStudy

USUAL_RATES = (0.125, 0.25, 0.5, 1, 2, 4, 8)


def marked_study(curves: Estimator) -> MarkedStudy:
    study = curves.analysis.study
    assert isinstance(study, MarkedStudy)
    return study


def froc_curves(curves: Estimator) -> Estimator:
    """Return the FROC curves of the same readers. A jackknife would fail on their quantiles."""
    return replace(
        curves, analysis=ReaderAnalysis(marked_study(curves).every_mark, FROC, "sandwich"), audit=None
    )


def _rates(false_marks: Any) -> Floats:
    given = arguments.as_list("false_marks", false_marks)
    if not all(isinstance(each, int | float | np.number) and 0 <= each < np.inf for each in given):
        raise RocError(
            f"false_marks must be numbers of false marks per case, 0 or more; got {listing(given)}."
        )
    return np.array(given, dtype=float)


def lesion_sensitivity(curves: Estimator, options: Options, false_marks: Any, *, mean: bool) -> Table:
    """Estimate it at each rate, or its mean over the rates."""
    rates, curves = _rates(false_marks), froc_curves(curves)
    points = Points("specificity", rates)
    if mean:
        title = f"mean lesion sensitivity at {', '.join(f'{rate:g}' for rate in rates)} false marks per case"
        masses = np.full(len(rates), 1 / len(rates))
        table = curves.table(
            lambda curve: [points], Quantity(title, group=1), options, lambda m: summed(m, masses)
        )
    else:
        quantity = Quantity(
            "lesion sensitivity", lambda curve: {"false_marks": rates.tolist()}, group=1, capped=True
        )
        table = curves.table(lambda curve: [points], quantity, options)
    reached = np.array([froc_path(fit.sample)[0, -1] for fit in curves.analysis.fits])
    if reached.min() >= rates.max():
        return table
    note = (
        f"Some FROC curves end below {rates.max():g} false marks per case, the shortest at "
        f"{reached.min():.3g}. Beyond its end, a curve keeps the sensitivity of all its marks."
    )
    return replace(table, notes=(*table.notes, note))
