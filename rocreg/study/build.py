"""Assemble a `Study` from a formula, a table and the design's arguments."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from rocreg.arrays import Ints
from rocreg.errors import RocError, check_choice, listing
from rocreg.formula.columns import Column, dense_codes
from rocreg.formula.scalars import dates, plain
from rocreg.formula.table import Table
from rocreg.study.curves import code_curves
from rocreg.study.formula import Formula
from rocreg.study.study import Curve, Grouping, Study
from rocreg.study.unverified import Unverified
from rocreg.study.variables import Layout, Variables

__all__ = ["Layout", "build_study"]


def build_study(
    formula: Formula, table: Table, layout: Layout, sides: Mapping[str, str], *, case_covariates: bool
) -> Study:
    """Read the variables, drop incomplete rows and code each curve.

    `sides` are the method's further formulas. With `case_covariates`, a covariate that appears only
    with the truth is read for cases alone.
    """
    check_choice("missing", layout.missing, ("drop", "available", "raise"))
    terms = {"main": formula.terms} | {name: formula.side(text) for name, text in sides.items()}
    variables = Variables(formula, table, layout, terms)
    unknown = Unverified(variables)
    selection = variables.select(case_covariates)
    biased = unknown.warnings()
    rows = np.flatnonzero(np.logical_or.reduce(selection.masks))
    some = None if len(rows) == variables.size else rows
    truth = selection.truth if some is None else replace(selection.truth, values=selection.truth.values[some])
    by = tuple(_grouping(column, some) for column in variables.by)
    strata = _strata(variables, rows)
    curves = tuple(code_curves(variables, selection, rows, truth.values, by, strata))
    return Study(
        formula=formula,
        truth=truth,
        freq=variables.freq if some is None else variables.freq[some],
        ids={name: _grouping(column, some) for name, column in variables.ids.items()},
        by=by,
        strata=strata,
        curves=curves,
        covariates=variables.covariates,
        source_rows=rows,
        weights=variables.counts["weights"].name if "weights" in variables.counts else None,
        subset=None if variables.subset is None else variables.subset.name,
        dropped=int(variables.counted.sum()) - len(rows),
        missing=variables.gaps.by_variable,
        notes=(*selection.notes, *_origin_notes(variables, curves)),
        warnings=(*selection.warnings, *_lost_levels(variables, rows), *biased),
    )


def _strata(variables: Variables, rows: Ints) -> Grouping | None:
    """Cross the variables of `strata()`. With several, a stratum's label is its number."""
    strata = None
    for expression in variables.strata:
        column = expression.learn(rows, variables.freq[rows])
        if not isinstance(column, Column) or column.missing.any():
            raise RocError(f"{expression.label} in strata() must give one value in every row.")
        own = Grouping(expression.label, *column.levels())
        if strata is not None:
            codes, found = dense_codes(strata.codes * len(own.labels) + own.codes)
            own = Grouping(f"{strata.name}, {own.name}", codes, np.arange(len(found)))
        strata = own
    return strata


def _origin_notes(variables: Variables, curves: tuple[Curve, ...]) -> list[str]:
    """Say which covariates are not measured from zero."""
    notes = []
    for code, expression in variables.covariates.expressions.items():
        origins = [curve.coders["main"].origins.get(code, 0.0) for curve in curves]
        if not any(origins):
            continue
        dated = expression.bare and all(column.kind == "date" for column in expression.columns.values())
        shown = [str(dates([origin])[0]) if dated else f"{origin:.15g}" for origin in origins]
        value = shown[0] if len(set(shown)) == 1 else f"{', '.join(shown)} in the curves in turn"
        notes.append(
            f"{expression.label} lies far from zero, so it is measured from {value}. The intercept and the "
            "terms that it interacts with describe that value; areas, points and at= are not affected."
        )
    return notes


def _lost_levels(variables: Variables, rows: Ints) -> list[str]:
    """Name the `by` levels, or else their combinations, whose rows were all dropped."""
    if not variables.by or len(rows) == variables.counted.sum():
        return []
    warnings = []
    for column in variables.by:
        kept = set(column.take(rows).levels()[1])
        labels = column.take(np.flatnonzero(variables.counted & ~column.missing)).levels()[1]
        if lost := [plain(label) for label in labels if label not in kept]:
            warnings.append(
                f"Every row where {column.name} = {listing(lost)} has a missing value, and is left out."
            )
    if warnings or len(variables.by) == 1:
        return warnings
    known = np.flatnonzero(variables.counted & ~np.logical_or.reduce([each.missing for each in variables.by]))
    codes, labels = zip(*(column.take(known).levels() for column in variables.by), strict=True)
    cells = pd.MultiIndex(labels, codes)
    lost = [tuple(map(plain, cell)) for cell in cells.difference(cells[np.isin(known, rows)], sort=False)]
    names = ", ".join(column.name for column in variables.by)
    return (
        [f"Every row where ({names}) = {listing(lost)} has a missing value, and is left out."] if lost else []
    )


def _grouping(column: Column, rows: Ints | None) -> Grouping:
    return Grouping(column.name, *column.take(rows).levels())
