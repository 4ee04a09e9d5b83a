"""Read a study's variables over all rows of the table, and decide which rows each marker keeps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Bools
from rocreg.errors import RocError, counted, listing
from rocreg.formula import syntax
from rocreg.formula.arrays import as_series
from rocreg.formula.columns import Column
from rocreg.formula.covariates import Covariates
from rocreg.formula.expression import Expression
from rocreg.formula.scalars import EXACT_INTEGERS
from rocreg.formula.syntax import Term
from rocreg.formula.table import Table
from rocreg.formula.text import read_text
from rocreg.study.formula import Formula
from rocreg.study.markers import read_numbers
from rocreg.study.rows import Gaps, read_counts
from rocreg.study.subset import read_subset
from rocreg.study.truth import Outcome, Truth, read_truth


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """The arguments that describe a study's design, as the user gave them."""

    ids: Mapping[str, Any] = field(default_factory=dict)
    """Identifier columns by argument, such as "cluster". Those that are None are ignored."""
    by: Any = None
    """A column, or a list of names or of `Column`s."""
    positive: Any = None
    direction: Any = "higher"
    freq: Any = None
    weights: Any = None
    missing: str = "drop"
    subset: Any = None
    """A condition in R's syntax, or true or false for each row."""
    outcome: Outcome | None = None
    """Where the truth is not two known classes, what it will be read from."""
    one_group: bool = False
    """Whether the rows may be cases alone, or controls alone."""


@dataclass(frozen=True, eq=False)
class Selection:
    """What reading the variables settles, over all rows of the table."""

    truth: Truth
    masks: list[Bools]
    """The rows of each marker."""
    for_cases: set[str]
    """The factors that are read for cases alone."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def _is_several(by: Any, table: Table) -> bool:
    """Whether `by` lists several columns, and is not itself one."""
    if not isinstance(by, list | tuple) or not by:
        return False
    return table.names_columns(by) or isinstance(by[0], Column) or as_series(by[0]) is not None


class Variables:
    """The markers, truth, covariates, ids and counts that a call names."""

    def __init__(
        self, formula: Formula, table: Table, layout: Layout, terms: Mapping[str, tuple[Term, ...]]
    ) -> None:
        self.formula, self.table, self.layout, self.terms = formula, table, layout, terms
        outcome = layout.outcome
        self.truths = [*outcome.needed, *outcome.optional] if outcome else [Expression(formula.truth, table)]
        self.markers = [Expression(code, table) for code in formula.markers]
        codes = dict.fromkeys(code for side in terms.values() for term in side for code in term)
        self.covariates = Covariates(
            {code: Expression(code, table) for code in codes if code != formula.truth}
        )
        self.strata = [Expression(code, table) for code in formula.strata]
        self.ids = {name: table.argument(name, spec) for name, spec in layout.ids.items() if spec is not None}
        several = _is_several(layout.by, table)
        specs = layout.by if several else [] if layout.by is None else [layout.by]
        self.by = _named_apart([table.argument("by", spec) for spec in specs])
        given = {"freq": layout.freq, "weights": layout.weights}
        self.counts = {name: table.argument(name, spec) for name, spec in given.items() if spec is not None}
        self.size = table.size or 0
        if not self.size:
            raise RocError("No rows are left to fit: the data is empty.")
        self.ones = np.ones(self.size)
        self.subset = None if layout.subset is None else read_subset(table, layout.subset)
        self.counted = np.ones(self.size, dtype=bool) if self.subset is None else self._restrict(self.subset)
        counts = {name: read_counts(table, name, column) for name, column in self.counts.items()}
        self.freq, self.weight = counts.get("freq", self.ones), counts.get("weights")
        for values in counts.values():
            self.counted &= values > 0
        self.gaps = Gaps(table, layout.missing, self.counted)

    @property
    def _expressions(self) -> list[Expression]:
        return [*self.truths, *self.markers, *self.covariates.expressions.values(), *self.strata]

    def _restrict(self, subset: Column) -> Bools:
        """Hide the rows outside the subset from every column, so that nothing in them is judged."""
        kept = Gaps(self.table, self.layout.missing, self.ones > 0).complete([subset]) & subset.values
        if not kept.any():
            raise RocError(f"No rows are left to fit: {subset.name!r} is true in none. Check subset=.")
        for columns in (*(each.columns for each in self._expressions), self.ids, self.counts):
            columns.update({name: column.only(kept) for name, column in columns.items()})
        self.by = [column.only(kept) for column in self.by]
        return np.asarray(kept)

    def _subset_notes(self) -> list[str]:
        if self.subset is None:
            return []
        kept, unknown = (self.subset.values & ~self.subset.missing).sum(), self.subset.missing.sum()
        name = "subset=" if self.subset.name == "subset" else f"The subset {self.subset.name}"
        undecided = f" It is undecided in {counted(unknown, 'row')}, left out too." if unknown else ""
        return [f"{name} keeps {kept:,} of {counted(self.size, 'row')}.{undecided}"]

    def select(self, case_covariates: bool) -> Selection:
        """Read the truth and the text, and apply the policy on missing values."""
        outcome = self.layout.outcome
        needed = outcome.needed if outcome else self.truths
        known = self.gaps.complete(column for each in needed for column in each.columns.values())
        self.gaps.require(known)
        truth = Truth("", None, None, np.zeros_like(known)) if outcome else self._read_truth(known)
        notes = self.table.relevant_notes() + self._subset_notes()
        for expression in self.covariates.expressions.values():
            notes += read_text(expression, self.table.where)
        for expression in self.markers:
            read_numbers(expression, self.table.where)
        notes += [note for column in self.ids.values() for note in _split_ids(column)]
        for_cases = set() if outcome else self._case_only(truth.values, known, case_covariates)
        masks = self._masks(known, truth.values, for_cases)
        columns = [column for each in self._expressions for column in each.columns.values()]
        spelling = truth.warnings + tuple(
            warning
            for column in (*columns, *self.ids.values(), *self.by)
            if not (truth.warnings and column.name == truth.name)
            for warning in column.warnings
        )
        warnings = tuple(dict.fromkeys([*self.table.warnings, *spelling, *self._id_warnings()]))
        kept = tuple(note for note in dict.fromkeys(notes) if note not in warnings)
        return Selection(truth, masks, for_cases, kept, warnings)

    def _id_warnings(self) -> list[str]:
        """What was done to identifiers changes standard errors, so it is more than a note."""
        warnings = [note for column in self.ids.values() if column.kind == "text" for note in column.notes]
        for name, column in self.ids.items():
            if count := self.gaps.by_variable.get(column.name):
                rows = counted(count, "row")
                warnings.append(f"The {name} id {column.name!r} is missing in {rows}, left out of the fit.")
            if column.values.dtype.kind == "f" and (np.abs(column.values) > EXACT_INTEGERS).any():
                warnings.append(
                    f"The {name} ids in {column.name!r} are too long for floating point, so different ones "
                    "may have become the same. Read them as text, as data='file' does."
                )
        return warnings

    def _order_advice(self) -> str:
        """Give the formula that was meant, if this one is in pROC's order."""
        first = self.markers[0]
        column = next(iter(first.columns.values()))
        if len(self.markers) > 1 or not first.bare or len(pd.unique(column.values[~column.missing])) != 2:
            return ""
        right = " + ".join(":".join(map(syntax.written, term)) for term in self.formula.terms)
        meant = f"{right} ~ {syntax.written(first.code)}"
        return f"The marker goes on the left and the truth on the right: '{meant}'."

    def _read_truth(self, known: Bools) -> Truth:
        """Read the truth wherever it is known, and return it over all rows of the table."""
        (expression,) = self.truths
        if not expression.bare:
            read_text(expression, self.table.where)
        rows = None if known.all() else np.flatnonzero(known)
        column = expression.learn(rows, self.ones[:1])
        if not isinstance(column, Column) or column.missing.any():
            raise RocError(f"The truth {expression.label} must give one of two values in every row.")
        meanings = self.table.value_labels(column.name)
        truth = read_truth(column, self.layout.positive, self._order_advice, meanings, self.layout.one_group)
        if rows is None:
            return truth
        values = np.zeros(self.size, dtype=bool)
        values[rows] = truth.values
        return replace(truth, values=values)

    def _case_only(self, truth: Bools, known: Bools, always: bool) -> set[str]:
        """Find the factors that are read for cases alone: by the method's rule, or as no control has them."""
        shifting = {
            code
            for side in self.terms.values()
            for term in side
            if self.formula.truth not in term
            for code in term
        }
        return {
            code
            for code, expression in self.covariates.expressions.items()
            if code not in shifting
            and (
                always or any(column.missing[known & ~truth].all() for column in expression.columns.values())
            )
        }

    def _masks(self, known: Bools, truth: Bools, for_cases: set[str]) -> list[Bools]:
        """Return the rows of each marker."""
        matched = [column for expression in self.strata for column in expression.columns.values()]
        shared = known & self.gaps.complete([*self.ids.values(), *self.by, *matched, *self.counts.values()])
        for code, expression in self.covariates.expressions.items():
            shared &= self.gaps.complete(expression.columns.values(), truth if code in for_cases else None)
        masks = [shared & self.gaps.complete(marker.columns.values()) for marker in self.markers]
        for mask in masks:
            self.gaps.require(mask)
        if self.layout.missing == "available":
            return masks
        common = np.logical_and.reduce(masks)
        if not common.any():
            raise RocError(
                f"No row has all of the markers {listing(each.label for each in self.markers)}, and by "
                "default each curve uses the same rows. Give missing='available' to let each keep its own."
            )
        return [common] * len(masks)


def _split_ids(column: Column) -> list[str]:
    """Notice ids such as 7 and 7.0, which joining two exports can make of one patient."""
    decimals = [each for each in column.labels if isinstance(each, str) and each.endswith(".0")]
    labels = set(column.labels if decimals else ())
    twin = next((each for each in decimals if each[:-2] in labels), None)
    if twin is None:
        return []
    return [f"In {column.name!r}, {twin[:-2]!r} and {twin!r} are different ids. If not, spell them alike."]


def _named_apart(columns: list[Column]) -> list[Column]:
    """Number the arrays that share a name, since a curve's levels are keyed by it."""
    names = [column.name for column in columns]
    return [
        replace(column, name=f"{column.name}_{i + 1}") if names.count(column.name) > 1 else column
        for i, column in enumerate(columns)
    ]
