"""Assemble a `Study` from a formula, a table and the design's arguments."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rocreg.arrays import Ints
from rocreg.errors import RocError, check_choice
from rocreg.formula.columns import Column, dense_codes
from rocreg.formula.syntax import Formula
from rocreg.formula.table import Table
from rocreg.study.curves import code_curves
from rocreg.study.study import Grouping, Study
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
    selection = variables.select(case_covariates)
    rows = np.flatnonzero(np.logical_or.reduce(selection.masks))
    some = None if len(rows) == variables.size else rows
    truth = selection.truth if some is None else replace(selection.truth, values=selection.truth.values[some])
    by = tuple(_grouping(column, some) for column in variables.by)
    strata = _strata(variables, rows)
    return Study(
        formula=formula,
        truth=truth,
        freq=variables.freq if some is None else variables.freq[some],
        ids={name: _grouping(column, some) for name, column in variables.ids.items()},
        by=by,
        strata=strata,
        curves=tuple(code_curves(variables, selection, rows, truth.values, by, strata)),
        covariates=variables.covariates,
        source_rows=rows,
        weights=variables.counts["weights"].name if "weights" in variables.counts else None,
        dropped=int(variables.counted.sum()) - len(rows),
        missing=variables.gaps.by_variable,
        notes=selection.notes,
        warnings=selection.warnings,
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


def _grouping(column: Column, rows: Ints | None) -> Grouping:
    return Grouping(column.name, *column.take(rows).levels())
