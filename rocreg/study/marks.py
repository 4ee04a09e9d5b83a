"""A free-response study's marks, checked against its lesions, and the reads that they belong to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rocreg import limits
from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError, counted, listing, phrases
from rocreg.formula import syntax
from rocreg.formula.columns import Column
from rocreg.formula.expression import Expression
from rocreg.formula.table import Table
from rocreg.study.lesions import ALONE, Ids, Lesions, column_of, has, lesion_codes, named
from rocreg.study.markers import Marker, read_marker, read_numbers, read_signs
from rocreg.study.reader_design import linked
from rocreg.study.reads import find_algorithms
from rocreg.study.subset import read_subset

_DIVIDED = (
    "Some readers or modalities have marks on entirely different cases, yet each is taken to have read every "
    "case. If the cases were divided among them, give reads=."
)


@dataclass(frozen=True, eq=False)
class Marks:
    """The reads that were done, and their marks. A read is a level of each `by`, a reader and a case."""

    ids: tuple[Ids, ...]
    """Those of each `by`, of the readers and of the cases."""
    reads: Ints
    """Their codes, as (ids, reads)."""
    lesions: Lesions
    marker: Marker
    read: Ints
    """Each mark's read."""
    lesion: Ints
    """Each mark's position among the `lesions`, or -1 for a false mark."""
    rating: Floats
    """Each mark's rating, oriented so that higher values point to a lesion."""
    warnings: tuple[str, ...]

    @property
    def n_lesions(self) -> int:
        """The number of lesions in the cases that were read."""
        return int(np.isin(self.lesions.case, self.reads[-1]).sum())


def read_marks(
    table: Table,
    rating: Expression,
    lesion: Column,
    columns: Sequence[Column],
    lesions: Lesions,
    *,
    direction: Any,
    reads: Table | str | None,
    subset: Any,
    standalone: Any,
) -> Marks:
    """Check the marks, and find who read what. `columns` are each `by`, the reader and the case."""
    ids, known = (*(Ids(column.name) for column in columns[:-1]), lesions.cases), len(lesions.cases)
    codes = np.array([own.read(column, table, "the marks") for own, column in zip(ids, columns, strict=True)])
    _refuse_unknown_cases(lesions.cases, known, "The marks name")
    marker, ratings = _ratings(table, rating, direction)
    hit = _hits(table, lesion, ratings > -np.inf, codes, ids, lesions)
    done, warnings = _done(reads, codes, ids, lesions)
    if standalone is not None and reads != "listed":
        _with_algorithms(done, codes, find_algorithms(standalone, ids[-2].name, ids[-2].labels))
    if len(stray := np.flatnonzero(~done[tuple(codes)])):
        source = "truth=" if reads is None else "reads="
        raise RocError(
            f"The marks in {table.where(stray)} belong to reads that {source} does not list, such as "
            f"{_place(ids, codes[:, stray[0]])}. Add those reads, or remove the marks."
        )
    if (unrated := np.isnan(ratings) & (hit >= 0 if reads == "listed" else ~lesion.missing)).any():
        warnings.append(f"The rating is missing in {counted(unrated.sum(), 'row')}, counted as not marked.")
    if subset is not None:
        done[done] = _chosen(subset, np.array(np.nonzero(done)), ids, lesions)
    kept = done[tuple(codes)] & (ratings > -np.inf)
    read = (np.cumsum(done) - 1).reshape(done.shape)[tuple(codes[:, kept])]
    found = np.array(np.nonzero(done))
    return Marks(ids, found, lesions, marker, read, hit[kept], ratings[kept], tuple(warnings))


def _place(ids: Sequence[Ids], codes: Ints) -> str:
    return ", ".join(f"{own.name} = {own.labels[code]}" for own, code in zip(ids, codes, strict=False))


def _refuse_unknown_cases(cases: Ids, known: int, source: str) -> None:
    if unknown := cases.labels[known:]:
        raise RocError(
            f"{source} case {listing(unknown)}, unknown to truth=. Correct the id, or add the case; a "
            "control has one row there, with lesion 0."
        )


def _ratings(table: Table, expression: Expression, direction: Any) -> tuple[Marker, Floats]:
    """Return the oriented ratings, with NaN where there is none."""
    read_numbers(expression, table.where)
    rows = np.flatnonzero(~np.logical_or.reduce([column.missing for column in expression.columns.values()]))
    if not len(rows):
        raise RocError(f"There are no marks: {expression.label} is missing in every row.")
    ratings, value = np.full(table.size or 0, np.nan), expression.learn(rows, np.ones(len(rows)))
    if isinstance(value, Column) and value.labelled:
        value = value.as_numbers(table.where, "Give each mark's rating as a number.")
    (sign,) = read_signs(direction, [expression])
    marker, ratings[rows] = read_marker(value, expression.label, sign, lambda own: table.where(rows[own]))
    return marker, ratings


def _hits(
    table: Table, column: Column, rated: Bools, codes: Ints, ids: Sequence[Ids], lesions: Lesions
) -> Ints:
    """Find the lesion that each mark hits."""
    if len(vague := np.flatnonzero(rated & column.missing)):
        raise RocError(
            f"{column.name!r} is missing in {table.where(vague)} of the marks. Give the lesion that each "
            "mark hits, or 0 for a false mark."
        )
    own = lesion_codes(column, lesions.ids)
    hit = lesions.find(codes[-1], own)

    def listed(rows: Ints) -> str:
        pairs = ((lesions.cases.labels[codes[-1, i]], lesions.ids.labels[own[i]]) for i in rows)
        return f"{named(pairs)}, in {table.where(rows)}"

    if len(unknown := np.flatnonzero((own >= 0) & (hit < 0))):
        raise RocError(
            f"Some marks are on lesions unknown to truth=: {listed(unknown)}. Correct the id, or give a "
            "false mark the lesion 0."
        )
    true = np.flatnonzero((hit >= 0) & rated)
    keys = np.ravel_multi_index((*codes[:-1, true], hit[true]), (*map(len, ids[:-1]), len(lesions.case)))
    if len(twice := true[pd.Index(keys).duplicated(keep=False)]):
        raise RocError(
            f"A lesion is marked twice in one read: {listed(twice)}. Keep the highest rating of each, or "
            "give the reader as reader= and the modality as by=."
        )
    return hit


def _done(
    reads: Table | str | None, codes: Ints, ids: Sequence[Ids], lesions: Lesions
) -> tuple[Bools, list[str]]:
    """Mark the reads that were done, with an axis for each of the `ids`, and warn where that is a guess."""
    listed = _from_table(reads, ids) if isinstance(reads, Table) else None
    if reads is None and lesions.has_lists:
        listed = np.ones(len(lesions.cases), dtype=bool)
        listed = listed if ids[-2].labels == [ALONE] else lesions.listed("readers", ids[-2])
        listed = listed & lesions.listed("modalities", ids[0])[:, None] if len(ids) == 3 else listed
    marked = np.zeros(_shape(ids), dtype=bool)
    marked[tuple(codes)] = True
    if reads is not None:
        return marked if reads == "listed" else np.ones_like(marked) & (
            True if listed is None else listed
        ), []
    active = np.asarray(marked.any(axis=-1, keepdims=True))
    if listed is None:
        return active & np.ones_like(marked), [_DIVIDED] * bool(linked(marked[active[..., 0]]).max())
    # Marks are often filtered by modality, while the truth goes on listing them all.
    done = listed & active.any(axis=-2, keepdims=True) & np.ones_like(marked)
    places = phrases([_place(ids, each) for each in np.argwhere(done.any(axis=-1) & ~active[..., 0])])
    warning = f"There are no marks where {places}. As truth= lists those reads, they count as unmarked."
    return done, [warning] * bool(places)


def _with_algorithms(done: Bools, codes: Ints, algorithm: Bools) -> None:
    """Keep an algorithm to the modalities of its marks, and readers out of a modality that is its alone."""
    active = np.zeros((*done.shape[:-1], 1), dtype=bool)
    active[tuple(codes[:-1])] = True
    own = done[..., algorithm, :]
    done[..., algorithm, :] = active[..., algorithm, :] & (own | ~own.any(axis=-1, keepdims=True))
    people, machines = (active[..., who, :].any(axis=-2, keepdims=True) for who in (~algorithm, algorithm))
    done[..., ~algorithm, :] &= people | ~machines


def _shape(ids: Sequence[Ids]) -> tuple[int, ...]:
    if math.prod(map(len, ids[:-1])) > limits.CURVES:
        raise RocError(f"by= and reader= make over {limits.CURVES:,} curves. Check those columns.")
    return tuple(map(len, ids))


def _from_table(table: Table, ids: Sequence[Ids]) -> Bools:
    """Mark the reads that a table lists. It may lack a column that makes no difference."""
    known = len(ids[-1])
    codes = [
        own.read(column_of(table, "reads", own.name), table, "reads=") if has(table, own.name) else 0
        for own in ids
    ]
    if not any(map(np.ndim, codes)):
        raise RocError(
            f"reads= has none of the columns {listing(own.name for own in ids)}. Give it a row for each read."
        )
    _refuse_unknown_cases(ids[-1], known, "reads= names")
    listed = np.zeros(np.where(list(map(np.ndim, codes)), _shape(ids), 1), dtype=bool)
    listed[tuple(codes)] = True
    return listed


def _chosen(subset: Any, reads: Ints, ids: Sequence[Ids], lesions: Lesions) -> Bools:
    """Mark the reads that meet a condition. Leaving out single marks would turn hits into misses."""
    if not isinstance(subset, str):
        raise RocError('subset= of froc() is a condition on the reads, such as "reader != 3", not an array.')
    data: dict[str, Any] = {
        own.name: pd.Series(own.labels).take(c).array for own, c in zip(ids, reads, strict=True)
    }
    for name in syntax.variables(syntax.expression(subset)):
        if name not in data and has(lesions.table, name):
            data[name] = lesions.of_cases(name, "subset=").take(reads[-1]).operand().array
    condition = read_subset(Table(data, {}), subset)
    if not (chosen := condition.values & ~condition.missing).any():
        raise RocError(f"No reads are left to fit: {subset!r} is true in none. Check subset=.")
    return np.asarray(chosen)
