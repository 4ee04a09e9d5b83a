"""What the kinds of truth share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rocreg import limits
from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError
from rocreg.formula.columns import Column
from rocreg.formula.covariates import Covariates
from rocreg.formula.expression import Expression
from rocreg.formula.table import Table
from rocreg.formula.text import read_text
from rocreg.study.coding import Coder
from rocreg.study.formula import Formula
from rocreg.study.study import Curve, Study
from rocreg.study.truth import Outcome
from rocreg.study.weighting import Weighting

NOISE = 1e-8
"""A factor below this is what is left of a probability that tends to zero."""


class Kind(Outcome):
    """A kind of truth, from the call's arguments to the study's curves."""

    @abstractmethod
    def split(self, study: Study) -> Study:
        """Turn a study with one curve for each marker and level, and no truth yet, into the one to fit."""


class Predictors:
    """The right-hand side of a model for censoring, verification or disease."""

    def __init__(
        self, argument: str, text: str, formula: Formula, table: Table, truth: Sequence[Expression]
    ) -> None:
        self.argument, self.text, self._table = argument, text.strip().removeprefix("~").strip(), table
        try:
            self._terms = () if self.text == "1" else formula.side(self.text)
            codes = dict.fromkeys(code for term in self._terms for code in term)
            self.expressions = {code: Expression(code, table) for code in codes}
        except RocError as error:
            raise RocError(f"{argument} {text!r}: {error}") from None
        self.variables = {name for each in self.expressions.values() for name in each.columns}
        if own := [each.label for each in truth if self.variables.issuperset(each.columns)]:
            raise RocError(f"{argument} {text!r} holds {own[0]!r}, which is part of the truth. Remove it.")

    def matrix(self, study: Study) -> Floats:
        """Code the terms over the study's rows, without the intercept."""
        rows, covariates, factors = study.source_rows, Covariates(self.expressions), {}
        try:
            for code, expression in self.expressions.items():
                read_text(expression, self._table.where)
                covariates.keep(code, rows, study.freq)
                factors[code] = covariates.learn(code, lambda among: self._table.where(rows[among]), None)
            coder = Coder.learn(self._terms, study.formula.truth, factors, self.expressions, {}, len(rows))
        except RocError as error:
            raise RocError(f"{self.argument} {self.text!r}: {error}") from None
        return coder.code(factors, len(rows), {}).values[:, 1:]


def orthonormal(columns: Floats) -> Floats:
    """Return centred, uncorrelated columns of mean square 1 that span the same, for a stable fit."""
    if not columns.shape[1]:
        return columns
    varying = columns[:, np.ptp(columns, axis=0) > 1e-13 * np.abs(columns).max(axis=0)]
    centred = varying - varying.mean(axis=0)
    scaled = centred / np.linalg.norm(centred, axis=0)
    squares, directions = np.linalg.eigh(scaled.T @ scaled)
    kept = squares > 1e-11
    return np.asarray(scaled @ (directions[:, kept] * np.sqrt(len(columns) / squares[kept])))


def read_values(expression: Expression, study: Study, table: Table, known: Bools | None = None) -> Column:
    """Evaluate a part of the truth on the study's rows, or on those where it is `known`."""
    if not expression.bare:
        read_text(expression, table.where)
    rows = study.source_rows if known is None else study.source_rows[known]
    column = expression.learn(rows, np.ones(1))
    if not isinstance(column, Column) or column.missing.any():
        raise RocError(f"{expression.label} in the truth must give one value in every row.")
    return column


def level_name(name: str, study: Study) -> str:
    """Name the label that tells a marker's curves apart, unlike any `by` column."""
    while any(name == grouping.name for grouping in study.by):
        name += "_"
    return name


def check_count(count: int, argument: str) -> None:
    """Refuse more curves than the limit."""
    if count > limits.CURVES:
        raise RocError(f"{argument} makes {count:,} curves; the limit is {limits.CURVES:,}. Give fewer.")


def part(whole: Curve, rows: Ints, truth: Bools, levels: Mapping[str, Any], factors: Any = 1.0) -> Curve:
    """Make a curve of some rows of another, with their own truth and a factor on their weights."""
    sample = replace(whole.sample.take(rows), truth=truth)
    weight = sample.weight * factors
    mean = float(sample.freq @ weight / sample.freq.sum()) if len(rows) else 1.0
    return replace(
        whole,
        levels={**whole.levels, **levels},
        rows=whole.rows[rows],
        sample=replace(sample, weight=weight / mean),
        weight_scale=whole.weight_scale * mean,
        matched=tuple(levels),
    )


def weighted(whole: Curve, weighting: Weighting, truth: Bools, levels: Mapping[str, Any]) -> Curve:
    """Make a curve whose weights are estimated from all rows of another."""
    curve = part(whole, weighting.source, truth, levels, weighting.factors.values())
    cases = np.zeros(len(whole.rows), dtype=bool)
    cases[weighting.source[truth & weighting.observed]] = True
    return replace(curve, base=replace(whole, sample=replace(whole.sample, truth=cases)), weighting=weighting)


def where(curve: Curve) -> str:
    """Begin a message about one `by` level, if there are any."""
    place = ", ".join(f"{name} = {level}" for name, level in curve.levels.items())
    return f"Where {place}: " if place else ""
