"""What all forms of a reader study share: cells by position, ids, ratings and the long table's checks."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rocreg.errors import RocError, listing
from rocreg.io.cells import MISSING, Column, Grid, spell
from rocreg.io.columns import plain_ids
from rocreg.io.numbers import Numbers, respell
from rocreg.io.request import Request

READ = ["reader", "case", "modality"]
LONG = [*READ, "truth", "rating"]


@dataclass(frozen=True)
class Place:
    """Where a table's rows come from. The table's index holds their lines."""

    refusal: Callable[[str], RocError]
    unit: str = "line"
    within: str = ""
    refusals: Mapping[str, str] = field(default_factory=dict)
    """Why a column could not be read, by its name."""

    def check(self, table: pd.DataFrame, faulty: Any, problem: str) -> None:
        """Refuse the rows that are marked. `problem` may name the first one's cells, as in "{case}"."""
        rows = table[np.asarray(faulty, dtype=bool)]
        if len(rows):
            cells = {str(name): listing(values.iloc[:1]) for name, values in rows.items()}
            others = rows.index.unique()[1:]
            also = f" See also {self.unit}{'s' * (len(others) > 1)} {listing(others)}." if len(others) else ""
            where = f"{self.unit} {listing(rows.index[:1])}{self.within}"
            raise self.refusal(f"{where} {problem.format(**cells)}{also}")


def by_position(grid: Grid, names: Sequence[str]) -> pd.DataFrame:
    """A grid's first columns as text, by line, without the rows that are empty in them."""
    first = grid.used[0] if grid.used else 0
    columns = [*grid.columns[first:], *[Column.blank(len(grid.lines))] * len(names)]
    spelled = {name: column.distinct() for name, column in zip(names, columns, strict=False)}
    cells = {name: np.array(each.spellings, dtype=object)[each.codes] for name, each in spelled.items()}
    table = pd.DataFrame(cells, index=grid.lines, dtype=object)
    return table[(table != "").any(axis=1)]


def as_numbers(
    table: pd.DataFrame, name: str, place: Place, request: Request, grid: Grid | None = None
) -> Any:
    """A column of text as numbers with either decimal mark, and NaN where it is missing."""
    column = Column.of(table[name].to_numpy(dtype=object)).without(MISSING | set(request.na_values))
    exact = set().union(*grid.exact.values()) if grid else set()
    readings = respell(
        name, Numbers.of(column, exact), frozenset(), grid.delimiter if grid else None, request
    )
    values = column.spread(np.array([float(each or "nan") for each in readings]))
    place.check(table, np.isnan(values) & (column.codes >= 0), f"has the {name} {{{name}}}; give a number.")
    return np.where(np.isin(values, request.na_numbers), np.nan, values)


def as_ids(cells: Any) -> Any:
    """Ids as numbers if all are plain numbers, and otherwise as text."""
    return (
        pd.Series(plain_ids(pd.Series([spell(cell) for cell in cells], dtype=object))).infer_objects().array
    )


def check_filled(table: pd.DataFrame, names: Sequence[str], place: Place) -> None:
    """Refuse rows that lack one of these cells."""
    for name in names:
        place.check(table, table[name].isna() | table[name].isin([""]), f"has no {name}. Fill it in.")


def long_table(table: pd.DataFrame, place: Place, notes: list[str]) -> pd.DataFrame:
    """Check a table of reads, and return it with a row for each read that was done."""
    undone = table["rating"].isna()
    if undone.all():
        raise place.refusal("it holds no ratings. Export the study again.")
    if undone.any():
        notes.append(f"Left out {undone.sum():,} of the {len(table):,} reads, which have no rating.")
    table = table[~undone.to_numpy()]
    check_filled(table, READ, place)
    place.check(
        table,
        table.duplicated(READ),
        "repeats the read of case {case} by reader {reader} in modality {modality}. Keep one rating, give "
        "each case its own id, or name the column that tells the reads apart as modality=.",
    )
    known = table[table["truth"].notna().to_numpy()]
    by_case = known.groupby("case", observed=True)["truth"]
    differs = known["truth"].array != by_case.transform("first").array
    if differs.any():
        # The rarer value is the likely slip.
        agreeing = known.groupby(["case", "truth"], observed=True)["truth"].transform("size").to_numpy()
        problem = (
            "gives case {case} the truth {truth}, unlike other rows. Give each case its own id and truth."
        )
        place.check(known, 2 * agreeing <= by_case.transform("size").to_numpy(), problem)
    return table[[*LONG, *(name for name in table if name not in LONG)]].reset_index(drop=True)
