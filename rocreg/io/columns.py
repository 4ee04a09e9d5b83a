"""Give each column of a grid its type: numbers, booleans, dates or text."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, listing
from rocreg.io.cells import MISSING, UNCALCULATED, Column, Grid, is_among
from rocreg.io.dates import read_dates
from rocreg.io.layout import find_layout
from rocreg.io.numbers import Numbers, respell, would_merge
from rocreg.io.request import Request

_HAS_STRINGS = pd.Series([""]).dtype != object
_PADDED = re.compile(r"\n[-+]?0[0-9]+\n")
_PLAIN_ID = re.compile(r"(?=.{1,15}$)-?(0|[1-9][0-9]*)(\.(0|[0-9]*[1-9]))?")
_WHOLE_LINES = re.compile(r"[-+0-9\n]+")


def frame_from_grid(grid: Grid, request: Request) -> pd.DataFrame:
    """Make the data frame of a text file or worksheet, with the file's lines as its index."""
    layout = find_layout(grid, request)
    lines, missing = grid.lines[layout.rows], MISSING | set(request.na_values)
    values, numbers, proven = dict.fromkeys(layout.names.values()), {}, set()
    for place, name in layout.names.items():
        cells, is_text = grid.columns[place].take(layout.rows), is_among(name, request.text)
        if not request.na_values and request.decimal != "," and (settled := cells.settled(as_text=is_text)):
            values[name] = settled.values
            proven |= {"."} if settled.has_point else set()
            continue
        column = cells.distinct().without(missing)
        if grid.delimiter is None and UNCALCULATED in column.spellings:
            request.defer(name, _uncalculated(place, lines[column.holds(UNCALCULATED)], request))
        if is_text:
            values[name] = as_text(column, column.spellings)
        else:
            numbers[name] = Numbers.of(column, grid.exact.get(place, ()))
            proven |= numbers[name].proven if numbers[name].mostly else set()
    for name, found in numbers.items():
        try:
            readings = respell(name, found, frozenset(proven), grid.delimiter, request)
            values[name] = _typed(name, found.column, readings, found.floats, request)
        except RocError as error:
            request.defer(name, error)
            values[name] = as_text(found.column, found.column.spellings)
    frame = pd.DataFrame(values, copy=False)
    frame.index = pd.Index(lines)
    return frame


def _uncalculated(place: int, lines: Ints, request: Request) -> RocError:
    letters = request.library("openpyxl.utils").get_column_letter(place + 1)
    return request.refusal(
        f"the formulas in {listing(f'{letters}{line}' for line in lines)} have no saved results. "
        "Open the workbook in a spreadsheet, recalculate, and save it."
    )


def as_text(column: Column, spellings: list[str]) -> Any:
    """A column of text, with NaN where it is missing."""
    if not spellings:
        return np.full(len(column.codes), np.nan, dtype=object)
    return column.spread(pd.Series(spellings).array if _HAS_STRINGS else np.array(spellings, dtype=object))


def plain_ids(ids: pd.Series) -> Any:
    """Return text ids as numbers or booleans, if these would be written the same way and keep them apart."""
    codes, distinct = pd.factorize(ids)
    column = Column(codes, distinct.tolist())
    cells = column.spellings
    if not cells or not all(isinstance(cell, str) for cell in cells) or ids.dtype == "category":
        return ids
    if {cell.casefold() for cell in cells} == {"true", "false"} and len(cells) == 2:
        return column.spread(pd.array([cell.casefold() == "true" for cell in cells], dtype="boolean"))
    if not all(map(_PLAIN_ID.fullmatch, cells)):
        return ids
    numbers = np.array(cells, dtype=object).astype(float)
    if len(np.unique(numbers)) < len(cells):
        return ids
    return column.spread(numbers.astype(np.int64) if (numbers == np.round(numbers)).all() else numbers)


def _typed(
    name: str, column: Column, readings: list[str | None], floats: Floats | None, request: Request
) -> Any:
    if codes := request.na_numbers:
        pairs = zip(column.spellings, readings, strict=True)
        kept = {cell: read for cell, read in pairs if not read or float(read) not in codes}
        column, readings, floats = column.without({*column.spellings} - {*kept}), list(kept.values()), None
    if not readings:
        return np.full(len(column.codes), np.nan)
    spellings = column.spellings
    if floats is None:
        spellings = [reading or cell for reading, cell in zip(readings, spellings, strict=True)]
    if floats is not None or None not in readings:
        values = _numbers(spellings, floats, has_missing=bool((column.codes < 0).any()))
        if values is None:
            request.notes.append(
                f"Column {name!r} was read as text: as numbers, its values would merge or lose digits."
            )
    elif all(cell.casefold() in ("true", "false") for cell in spellings):
        flags = [cell.casefold() == "true" for cell in spellings]
        values = pd.array(flags, dtype="boolean") if (column.codes < 0).any() else np.array(flags)
    else:
        values = read_dates(name, spellings, request)
    return as_text(column, spellings) if values is None else column.spread(values)


def _numbers(spellings: list[str], floats: Floats | None, *, has_missing: bool) -> Any:
    """The spellings' values, or None if numbers would not tell them apart or would lose digits."""
    cells, joined = np.array(spellings, dtype=object), "\n".join(spellings)
    if _PADDED.search(f"\n{joined}\n"):
        return None
    try:
        whole = _WHOLE_LINES.fullmatch(joined)
        values: Any = cells.astype(np.int64) if whole else cells.astype(float) if floats is None else floats
    except (OverflowError, ValueError):
        return None
    if any("inf" not in cell.lower() for cell in cells[np.isinf(values)]) or would_merge(cells, values):
        return None
    too_long_for_floats = values.dtype == np.int64 and (values.max() > 2**53 or values.min() < -(2**53))
    return pd.array(values, dtype="Int64") if has_missing and too_long_for_floats else values
