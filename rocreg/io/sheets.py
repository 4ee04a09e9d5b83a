"""Turn a worksheet's typed cells into a grid, whichever library read them."""

from __future__ import annotations

import datetime
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rocreg.io.cells import Column, Grid, check_size, spell
from rocreg.io.request import Request

_MAX_ROWS = 1_048_576
_DAY_ZERO = datetime.datetime(1899, 12, 31)


class Merged(NamedTuple):
    """The first column of a merged cell, and its first and last rows, counted from 0."""

    column: int
    top: int
    bottom: int


@dataclass(frozen=True)
class Worksheet:
    """One sheet. `rows` starts at the cell A1, and `text` undoes the format's escapes."""

    name: str
    visible: bool
    rows: Callable[[], Iterable[Sequence[object]]]
    merged: Sequence[Merged] = ()
    text: Callable[[str], str] = str

    def grid(self, request: Request, most: int | None = None) -> Grid:
        """The sheet's cells, or those of its first `most` rows that hold anything."""
        values: dict[int, dict[int, object]] = defaultdict(dict)
        used: list[int] = []
        for row, cells in enumerate(self.rows()):
            if row == _MAX_ROWS:
                raise request.refusal(f"a sheet has over {_MAX_ROWS:,} rows. Save the table as CSV.")
            filled = [k for k, cell in enumerate(cells) if cell is not None and cell != ""]
            for k in filled:
                values[k][row] = cells[k]
            used += [row] * bool(filled)
            check_size(row + 1, len(values), request)
            if len(used) == most:
                break
        _fill_merged(values, self.merged, used, request)
        height, width = max(used, default=-1) + 1, max(values, default=-1) + 1
        blank = Column.blank(height)
        columns = [self._column(values[k], height) if k in values else blank for k in range(width)]
        exact = {k: {spell(v) for v in own.values() if type(v) in (int, float)} for k, own in values.items()}
        return Grid(columns, np.arange(1, height + 1), np.full(height, width), exact=exact)

    def _column(self, values: dict[int, object], height: int) -> Column:
        timed = any(isinstance(value, datetime.time | datetime.timedelta) for value in values.values())
        cells = np.full(height, "", dtype=object)
        for row, value in values.items():
            if isinstance(value, str):
                value = self.text(value).replace("\r\n", "\n").replace("\r", "\n")
            elif timed and isinstance(value, datetime.datetime) and value.year == 1900:
                # In a column formatted as times of day, 30 hours comes as a date in January 1900.
                value -= _DAY_ZERO
            cells[row] = spell(value)
        return Column.of(cells)


def _fill_merged(
    values: dict[int, dict[int, object]], merged: Sequence[Merged], used: list[int], request: Request
) -> None:
    """A cell merged down several rows, such as a patient's id, belongs to each that holds anything."""
    filled, rows = False, np.array(used)
    for column, top, bottom in merged:
        if top in values.get(column, ()):
            below = rows[slice(*np.searchsorted(rows, [top, bottom], side="right"))].tolist()
            values[column].update(zip(below, itertools.repeat(values[column][top])))
            filled = filled or bool(below)
    if filled:
        request.notes.append("Cells merged down several rows were repeated in each of those rows.")
