"""Find where a table's data ends, and its totals and footnotes begin."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from rocreg.arrays import Bools, Ints
from rocreg.io.cells import MISSING, UNCALCULATED, Grid, shape
from rocreg.io.numbers import is_number, readings

_MOST_ROWS = 200
_SUMMARY = re.compile(
    r"((grand|overall) )?(totals?|totale|totaal|sum|summe|gesamt|mean|average|median|sd|std\.? ?dev\.?"
    r"|min|max|minimum|maximum|count|mittelwert|moyenne|合计|合計|итого):?",
    re.IGNORECASE,
)
# These labels are also names or initials, so their numbers must bear them out.
_STATISTICS: dict[str, tuple[Callable[[Any], Any], ...]] = {
    "max": (np.max,),
    "min": (np.min,),
    "sum": (np.sum,),
    "sd": (np.std, lambda values: np.std(values, ddof=1)),
}
_NOTE_LABEL = re.compile(r"[*`†‡§¹²³]|#(?!\d)|.*[:=]$|(foot)?notes?$|source$|legend$", re.IGNORECASE)


def footer_start(grid: Grid, rows: Ints, counts: Ints) -> int:
    """How many of `rows` are data. `counts` holds the number of filled cells in each row of the grid."""
    width = int(counts[rows[:_MOST_ROWS]].max(initial=0))
    start = len(rows)
    while start > max(1, len(rows) - _MOST_ROWS) and _may_be_footer(grid, rows[:start], counts, width):
        start -= 1
    return next((k for k in range(start, len(rows)) if _opens_footer(grid, rows[: k + 1], start)), len(rows))


def _filled(grid: Grid, row: int) -> list[tuple[int, str]]:
    return [(k, cell) for k in grid.used if (cell := grid.columns[k].cell(row))]


def _is_summary(cells: list[tuple[int, str]]) -> bool:
    others = [cell for _, cell in cells[1:] if cell not in MISSING and cell != UNCALCULATED]
    return bool(_SUMMARY.fullmatch(cells[0][1])) and all(map(is_number, others))


def _may_be_footer(grid: Grid, rows: Ints, counts: Ints, width: int) -> bool:
    """Whether the last row is unlike the data: it has a total's label, or is a few cells with new words."""
    cells = _filled(grid, rows[-1])
    place, label = cells[0]
    if _is_summary(cells):
        return bool(grid.columns[place].holds(label)[rows].sum() == 1)
    labelled = label not in MISSING and bool(_NOTE_LABEL.match(label))
    if width < 2 or (len(cells) >= width and not (labelled and width == 2)):
        return False
    above = rows[:-1]
    body = above[counts[above] > max(len(cells) - labelled, 1)][-_MOST_ROWS:]
    words = [(k, cell) for k, cell in cells if cell not in MISSING and not is_number(cell)]
    if any(shape(cell) in {shape(grid.columns[k].cell(row)) for row in body} for k, cell in words):
        return False
    # Beside a number, only a label such as "Rows:" or a numbered sentence makes a footnote.
    numbers = [k for k, cell in cells if is_number(cell)]
    sentence = numbers == [place] and len(cells) == 2 and cells[1][1].count(" ") > 1
    return bool(words) and (not numbers or labelled or sentence)


def _opens_footer(grid: Grid, rows: Ints, n_data: int) -> bool:
    """Whether the last row, which is unlike the first `n_data`, shows that the table has ended."""
    cells = _filled(grid, rows[-1])
    label = cells[0][1]
    steps = np.diff(rows[-_MOST_ROWS:])
    if steps[-1] > (np.median(steps[:-1]) if len(steps) > 1 else 1):
        return True
    if not _is_summary(cells):
        spaces = max(cell.count(" ") + cell.count("\n") for _, cell in cells)
        return bool(_NOTE_LABEL.match(label)) or spaces > (0 if len(cells) == 1 else 2)
    statistics = _STATISTICS.get(label.casefold())
    if statistics is None or any(cell == UNCALCULATED for _, cell in cells):
        return True
    numbers = [(k, cell) for k, cell in cells if is_number(cell)]
    return bool(numbers) and all(
        _agrees(cell, grid.columns[k].take(rows[:n_data]).distinct(), statistics) for k, cell in numbers
    )


def _agrees(cell: str, column: Any, statistics: tuple[Callable[[Any], Any], ...]) -> bool:
    """Whether a cell is a statistic of the numbers above it, as rounded, under either decimal mark."""
    for mark, shown in enumerate(readings(cell)):
        values = np.array([float(readings(each)[mark] or "nan") for each in column.spellings])[column.codes]
        finite: Bools = np.isfinite(values)
        if shown and finite.sum() > 1:
            rounding = 0.5 * 10.0 ** -len(shown.partition(".")[2]) * ("." in shown)
            with np.errstate(all="ignore"):
                found = [statistic(values[finite]) for statistic in statistics]
                if np.isclose(found, float(shown), rtol=1e-9, atol=rounding).any():
                    return True
    return False
