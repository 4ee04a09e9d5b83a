"""The table of truth of a free-response study, and the ids that it shares with the marks."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError, listing, phrases
from rocreg.formula.columns import Column
from rocreg.formula.labels import as_number
from rocreg.formula.scalars import plain
from rocreg.formula.table import Table

WEIGHT_TOLERANCE = 0.01 + 1e-9
_LISTS = ("readers", "modalities")
ALONE = "algorithm"
"""The reader of a study that names none."""


def _spelled(label: Any) -> str:
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


@dataclass(eq=False)
class Ids:
    """Ids that are numbered alike in several tables. A file's ids are text, so 5 and "5" are the same."""

    name: str
    labels: list[Any] = field(default_factory=list)
    _codes: dict[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.labels)

    def code(self, labels: Iterable[Any]) -> Ints:
        """Number some labels, adding those that are new."""
        codes = []
        for label in labels:
            codes.append(self._codes.setdefault(_spelled(label), len(self)))
            if codes[-1] == len(self):
                self.labels.append(plain(label))
        return np.array(codes, dtype=np.intp)

    def read(self, column: Column, table: Table, of: str) -> Ints:
        """Number a column's rows, none of which may be empty."""
        if column.missing.any():
            rows = table.where(np.flatnonzero(column.missing))
            raise RocError(f"{column.name!r} is missing in {rows} of {of}. Fill it in.")
        codes, labels = column.levels()
        return np.asarray(self.code(labels.tolist())[codes])

    def column(self, codes: Ints) -> Column:
        """Return the column that some numbers stand for."""
        return Column(self.name, "category", codes, np.zeros(len(codes), dtype=bool), tuple(self.labels))


def lesion_codes(column: Column, ids: Ids) -> Ints:
    """Number the lesions' ids, with -1 for lesion 0 and for an empty cell."""
    named = np.flatnonzero(~column.missing)
    codes, labels = column.take(named).levels()
    found = np.full(len(column.missing), -1)
    found[named] = np.where([as_number(each) == 0 for each in labels], -1, ids.code(labels.tolist()))[codes]
    return found


def named(pairs: Iterable[tuple[Any, Any]]) -> str:
    """List some lesions in a message, given each one's case and id."""
    return phrases([f"lesion {lesion!r} of case {case!r}" for case, lesion in dict.fromkeys(pairs)])


@dataclass(frozen=True, eq=False)
class Lesions:
    """Every case, and each lesion's case, id and weight."""

    table: Table
    cases: Ids
    ids: Ids
    row_case: Ints
    """The case of each of the table's rows."""
    case: Ints
    id: Ints
    weight: Floats

    @classmethod
    def of(cls, data: Any, case: str, lesion: str, weight: str | None) -> Lesions:
        """Read and check the table."""
        table, cases, ids = Table(_with_text_lists(data), {}), Ids(case), Ids(lesion)
        own = cases.read(column_of(table, "truth", case), table, "truth=")
        lesions = lesion_codes(column_of(table, "truth", lesion), ids)
        real = lesions >= 0
        if not real.any():
            raise RocError("truth= has no lesions. Number each case's lesions from 1, and give a control 0.")
        if len(both := np.intersect1d(own[real], own[~real])):
            raise RocError(
                f"truth= gives case {listing(cases.labels[i] for i in both)} both lesions and a row without "
                "one, which makes it a control. Remove one or the other."
            )
        pairs, counts = np.unique(own[real] * len(ids) + lesions[real], return_counts=True)
        if counts.max() > 1:
            twice = ((cases.labels[i // len(ids)], ids.labels[i % len(ids)]) for i in pairs[counts > 1])
            raise RocError(f"truth= has several rows for {named(twice)}. Keep one row for each lesion.")
        given = np.zeros(real.sum()) if weight is None else _given_weights(table, weight, real)
        return cls(table, cases, ids, own, own[real], lesions[real], _shares(given, own[real], cases))

    @property
    def has_lists(self) -> bool:
        """Whether the table lists each case's readers and modalities, as JAFROC's new form does."""
        return all(has(self.table, name) for name in _LISTS)

    def listed(self, name: str, ids: Ids) -> Bools:
        """Mark those that one of these columns lists for each case, as (ids, cases)."""
        codes, cells = column_of(self.table, "truth", name).levels()
        own = [ids.code(_listed(cell)) for cell in cells.tolist()]
        listed = np.zeros((len(ids), len(self.cases)), dtype=bool)
        for code, members in enumerate(own):
            listed[np.ix_(members, self.row_case[codes == code])] = True
        return listed

    @property
    def has_unused_weights(self) -> bool:
        """Whether a column called "weight" tells the lesions of some case apart."""
        if not has(self.table, "weight"):
            return False
        column = column_of(self.table, "truth", "weight")
        spread = pd.Series(column.values).groupby(self.row_case).agg(["min", "max"])
        return column.kind == "number" and bool((spread["max"] - spread["min"] > 0.011).any())

    def find(self, case: Ints, lesion: Ints) -> Ints:
        """Return the position of each case's lesion of that id, or -1 if there is none."""
        keys, wanted = self.case * len(self.ids) + self.id, case * len(self.ids) + lesion
        order = np.argsort(keys)
        nearest = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
        return np.where((keys[nearest] == wanted) & (lesion >= 0), nearest, -1)

    def of_cases(self, name: str, argument: str) -> Column:
        """Return a column that describes whole cases, with one value for each."""
        column = column_of(self.table, "truth", name)
        own = column.take(np.unique(self.row_case, return_index=True)[1])
        same = (own.values[self.row_case] == column.values) | column.missing
        if len(odd := np.unique(self.row_case[~same | (own.missing[self.row_case] != column.missing)])):
            raise RocError(
                f"{argument} must describe whole cases, but {name!r} differs between the lesions of case "
                f"{listing(self.cases.labels[i] for i in odd)}."
            )
        return own


def _with_text_lists(data: Any) -> Any:
    """Write the tuples that `read_study` gives as text, as a file has them. No column can hold tuples."""
    if not isinstance(data, pd.DataFrame) or not all(name in data for name in _LISTS):
        return data
    lists = {
        name: data[name].map(
            lambda cell: json.dumps(cell, default=plain) if isinstance(cell, tuple | list) else cell
        )
        for name in _LISTS
    }
    return data.assign(**lists)


def _listed(cell: Any) -> list[Any]:
    with suppress(ValueError):
        if str(cell).startswith("["):
            return list(json.loads(cell))
    return [each for part in re.split(r"[,;()\[\]]", _spelled(cell)) if (each := part.strip(" '\""))]


def has(table: Table, name: str) -> bool:
    """Whether a table has a column of this name."""
    try:
        table.find(name, bare=True)
    except RocError:
        return False
    return True


def column_of(table: Table, argument: str, name: str) -> Column:
    """Read a column of the table that was given as `argument`."""
    try:
        return table.argument("column", name)
    except RocError as error:
        raise RocError(f"In {argument}=: {str(error).partition(': ')[2]}") from None


def _given_weights(table: Table, name: str, real: Bools) -> Floats:
    column = column_of(table, "truth", name)
    column = column.as_numbers(table.where, "Give each lesion a weight.") if column.labelled else column
    weights = np.where(column.missing, np.nan, column.values)
    if len(faulty := np.flatnonzero(real & ~(weights >= 0))):
        raise RocError(
            f"The weight {name!r} is missing or negative in {table.where(faulty)} of truth=. Give each "
            "lesion its proportion of its case, or 0 for equal weights."
        )
    return np.asarray(weights[real], dtype=float)


def _shares(weights: Floats, case: Ints, cases: Ids) -> Floats:
    """Make each case's weights add up to exactly 1. All zeros stand for equal weights, as in JAFROC."""
    totals = np.bincount(case, weights)
    if len(faulty := np.flatnonzero((totals != 0) & ~(np.abs(totals - 1) <= WEIGHT_TOLERANCE))):
        found = phrases([f"{totals[i]:g} in case {cases.labels[i]!r}" for i in faulty])
        raise RocError(
            f"The weights of a case's lesions must add up to 1, or all be 0 if equal, but they add up to "
            f"{found}. Correct them, or leave weight= out."
        )
    weights = np.where(totals[case] == 0, 1.0, weights)
    return np.asarray(weights / np.bincount(case, weights)[case])
