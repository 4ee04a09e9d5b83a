"""Assemble a `Study` from a formula, a table and the design's arguments."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rocreg._errors import RocError, check_choice
from rocreg._typing import Bools, Floats, Ints
from rocreg.design import formula as formulas
from rocreg.design import limits
from rocreg.design.coding import Coder, Factor, check_rank
from rocreg.design.columns import Column, plain
from rocreg.design.covariates import Covariates, read_numbers
from rocreg.design.expression import Expression
from rocreg.design.formula import Formula, Term
from rocreg.design.markers import Marker, read_marker, read_signs
from rocreg.design.rows import Gaps, read_counts
from rocreg.design.sample import Profiles, Sample
from rocreg.design.study import Curve, Grouping, Study
from rocreg.design.table import Table
from rocreg.design.truth import Truth, read_truth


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


def build_study(
    formula: Formula, table: Table, layout: Layout, sides: Mapping[str, str], *, case_covariates: bool
) -> Study:
    """Read the variables, drop incomplete rows and code each curve.

    `sides` are the method's further formulas. With `case_covariates`, a covariate that appears only
    with the truth is read for cases alone.
    """
    check_choice("missing", layout.missing, ("drop", "available", "raise"))
    terms = {"main": formula.terms} | {name: formula.side(text) for name, text in sides.items()}
    return _Builder(formula, table, layout, terms).build(case_covariates)


def _read_already(by: Any) -> bool:
    return isinstance(by, list) and bool(by) and isinstance(by[0], Column)


def _grouping(column: Column, rows: Ints | None) -> Grouping:
    return Grouping(column.name, *column.take(rows).levels())


class _Builder:
    """The variables of a study over all rows of the table, on their way to becoming curves."""

    def __init__(
        self, formula: Formula, table: Table, layout: Layout, terms: Mapping[str, tuple[Term, ...]]
    ) -> None:
        self.formula, self.table, self.layout, self.terms = formula, table, layout, terms
        self.truth = Expression(formula.truth, table)
        self.markers = [Expression(code, table) for code in formula.markers]
        codes = dict.fromkeys(code for side in terms.values() for term in side for code in term)
        self.covariates = Covariates(
            {code: Expression(code, table) for code in codes if code != formula.truth}
        )
        self.ids = {name: table.argument(name, spec) for name, spec in layout.ids.items() if spec is not None}
        several = table.names_columns(layout.by) or _read_already(layout.by)
        specs = layout.by if several else [] if layout.by is None else [layout.by]
        self.by = [table.argument("by", spec) for spec in specs]
        given = {"freq": layout.freq, "weights": layout.weights}
        self.counts = {name: table.argument(name, spec) for name, spec in given.items() if spec is not None}
        self.size = table.size or 0
        self.ones = np.ones(self.size)
        counts = {name: read_counts(table, name, column) for name, column in self.counts.items()}
        self.freq, self.weight = counts.get("freq", self.ones), counts.get("weights")
        self.counted = np.ones(self.size, dtype=bool)
        for values in counts.values():
            self.counted &= values > 0
        self.gaps = Gaps(table, layout.missing, self.counted)

    def build(self, case_covariates: bool) -> Study:
        known = self.gaps.complete(self.truth.columns.values())
        self.gaps.require(known)
        truth = self._read_truth(known)
        notes = [note for each in self.covariates.expressions.values() for note in self._numbers(each, False)]
        for marker in self.markers:
            self._numbers(marker, True)
        for_cases = self._case_only(truth.values, known, case_covariates)
        masks = self._masks(known, truth.values, for_cases)
        rows = np.flatnonzero(np.logical_or.reduce(masks))
        some = None if len(rows) == self.size else rows
        truth = Truth(
            truth.name, truth.case, truth.control, truth.values[slice(None) if some is None else some]
        )
        by = tuple(_grouping(column, some) for column in self.by)
        ids = {name: _grouping(column, some) for name, column in self.ids.items()}
        curves = tuple(self._curves(rows, masks, truth.values, by, for_cases))
        return Study(
            formula=self.formula,
            truth=truth,
            freq=self.freq if some is None else self.freq[some],
            ids=ids,
            by=by,
            curves=curves,
            covariates=self.covariates,
            source_rows=rows,
            weights=self.counts["weights"].name if "weights" in self.counts else None,
            dropped=int(self.counted.sum()) - len(rows),
            missing=self.gaps.by_variable,
            notes=tuple(
                note for note in dict.fromkeys(self.table.notes + notes) if note not in self._id_doubts()
            ),
            doubts=self._id_doubts(),
        )

    def _id_doubts(self) -> tuple[str, ...]:
        """What was done to identifiers changes standard errors, so it is more than a note."""
        doubts = [note for column in self.ids.values() for note in column.notes]
        for name, column in self.ids.items():
            if count := self.gaps.by_variable.get(column.name):
                doubts.append(f"The {name} id {column.name!r} is missing in {count} rows, which are dropped.")
        return tuple(dict.fromkeys(doubts))

    def _where(self, rows: Ints, among: Ints) -> str:
        return self.table.where(rows[among])

    def _numbers(self, expression: Expression, marker: bool) -> list[str]:
        return read_numbers(expression, self.table.where, marker=marker)

    def _order_advice(self) -> str:
        """Give the formula that was meant, if this one is in pROC's order."""
        first = self.markers[0]
        column = next(iter(first.columns.values()))
        if len(self.markers) > 1 or not first.bare or len(pd.unique(column.values[~column.missing])) != 2:
            return ""
        right = " + ".join(":".join(map(formulas.written, term)) for term in self.formula.terms)
        meant = f"{right} ~ {formulas.written(first.code)}"
        return f"The marker goes on the left and the truth on the right: '{meant}'."

    def _read_truth(self, known: Bools) -> Truth:
        """Read the truth wherever it is known, and return it over all rows of the table."""
        if not self.truth.bare:
            self._numbers(self.truth, False)
        rows = None if known.all() else np.flatnonzero(known)
        column = self.truth.learn(rows, self.ones[:1])
        if not isinstance(column, Column) or column.missing.any():
            raise RocError(f"The truth {self.truth.label} must give one of two values in every row.")
        positive = self.layout.positive
        positive = positive if column.labelled else self.table.code_of(column.name, positive)
        truth = read_truth(column, positive, self._order_advice)
        if rows is None:
            return truth
        values = np.zeros(self.size, dtype=bool)
        values[rows] = truth.values
        return Truth(truth.name, truth.case, truth.control, values)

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
        shared = known & self.gaps.complete([*self.ids.values(), *self.by, *self.counts.values()])
        for code, expression in self.covariates.expressions.items():
            shared &= self.gaps.complete(expression.columns.values(), truth if code in for_cases else None)
        masks = [shared & self.gaps.complete(marker.columns.values()) for marker in self.markers]
        if self.layout.missing != "available":
            masks = [np.logical_and.reduce(masks)] * len(masks)
        for mask in masks:
            self.gaps.require(mask)
        return masks

    def _factors(self, rows: Ints, truth: Bools, for_cases: set[str]) -> dict[str, Factor]:
        """Evaluate the covariates over the study's rows, once for all curves."""
        factors = {}
        for code in self.covariates.expressions:
            used = rows[truth] if code in for_cases else rows
            if not len(used):
                raise RocError(f"No cases are left: {formulas.label(code)} is missing for all of them.")
            factor = self.covariates.learn(code, used, self.freq[used], self.table.where)
            if code in for_cases:
                source = np.where(truth, np.cumsum(truth) - 1, -1)
                numeric = isinstance(factor, np.ndarray)
                factor = factor[source] * truth[:, None] if numeric else factor.take(source, allow_fill=True)  # type: ignore[call-overload]
            factors[code] = factor
        return factors

    def _read_markers(self, rows: Ints, masks: list[Bools]) -> Iterator[tuple[Marker, Floats, Bools | None]]:
        """Yield each marker, its values over the study's rows, and which of them it has if not all."""
        signs = read_signs(self.layout.direction, self.markers)
        for expression, sign, mask in zip(self.markers, signs, masks, strict=True):
            own = rows if mask.sum() == len(rows) else np.flatnonzero(mask)
            whole = len(own) == self.size
            value = expression.learn(None if whole else own, self.freq if whole else self.freq[own])
            marker, values = read_marker(value, expression.label, sign, partial(self._where, own))
            if own is rows:
                yield marker, values, None
            else:
                padded = np.zeros(len(rows))
                padded[mask[rows]] = values
                yield marker, padded, mask[rows]

    def _curves(
        self, rows: Ints, masks: list[Bools], truth: Bools, by: tuple[Grouping, ...], for_cases: set[str]
    ) -> Iterator[Curve]:
        groups = _split(by, len(rows), len(self.markers))
        factors = self._factors(rows, truth, for_cases)
        coded: dict[int, tuple[dict[str, Coder], Profiles]] = {}
        for marker, values, has in self._read_markers(rows, masks):
            for group, (levels, members) in enumerate(groups):
                own = members if has is None else members[has[members]]
                pick: Any = slice(None) if len(own) == len(rows) else own
                source: Any = slice(None) if len(own) == self.size else rows[own]
                if has is None and group in coded:
                    coders, terms = coded[group]
                else:
                    coders, terms = self._code(
                        {code: factor[pick] for code, factor in factors.items()}, truth[pick], levels
                    )
                    if has is None:
                        coded[group] = coders, terms
                freq, weight = self.freq[source], self.ones[: len(own)]
                if self.weight is not None and len(own):
                    weight = self.weight[source] / self.weight[source].max()
                    weight *= freq.sum() / (freq @ weight)
                sample = Sample(
                    marker.name,
                    values[pick],
                    truth[pick],
                    freq,
                    weight,
                    terms,
                    marker.sign,
                    marker.categories,
                )
                yield Curve(marker, levels, own, sample, coders)

    def _code(
        self, factors: Mapping[str, Factor], truth: Bools, levels: Mapping[str, Any]
    ) -> tuple[dict[str, Coder], Profiles]:
        contrasts = {code: expression.contrast for code, expression in self.covariates.expressions.items()}
        try:
            coders = {
                name: Coder.learn(side, self.formula.truth, factors, contrasts, len(truth))
                for name, side in self.terms.items()
            }
            terms = {name: coder.code(factors, len(truth), {}) for name, coder in coders.items()}
            # A curve that lacks cases or controls gets a plainer error later.
            if factors and 0 < truth.sum() < len(truth):
                for each in terms.values():
                    check_rank(each, truth)
        except RocError as error:
            place = ", ".join(f"{name} = {level}" for name, level in levels.items())
            raise RocError(f"Where {place}: {error}" if place else str(error)) from None
        return coders, terms


def _split(by: tuple[Grouping, ...], size: int, markers: int) -> list[tuple[dict[str, Any], Ints]]:
    """Return the levels and the rows of each combination of `by` levels that occurs."""
    cells = np.zeros(size if by else 0, dtype=np.int64)
    for grouping in by:
        cells = pd.factorize(cells * len(grouping.labels) + grouping.codes, sort=True)[0]
    count = int(cells.max(initial=0)) + 1
    if count * markers > limits.CURVES:
        raise RocError(
            f"by= and the markers make {count * markers:,} curves; the limit is {limits.CURVES:,}. "
            "An identifier belongs in cluster=, and a continuous variable in the formula."
        )
    if not by:
        return [({}, np.arange(size))]
    groups = np.split(np.argsort(cells.astype(np.int16), kind="stable"), np.cumsum(np.bincount(cells))[:-1])
    return [({each.name: plain(each.labels[each.codes[rows[0]]]) for each in by}, rows) for rows in groups]
