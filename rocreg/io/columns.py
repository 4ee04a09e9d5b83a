"""Give each column of a grid its type: numbers, booleans, dates or text."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.io.cells import MISSING, Column, Grid, is_among
from rocreg.io.dates import read_dates
from rocreg.io.layout import find_layout
from rocreg.io.numbers import Numbers, respell
from rocreg.io.request import Request

_PADDED = re.compile(r"\n[-+]?0[0-9]+\n")
_PLAIN_ID = re.compile(r"(?=.{1,15}$)-?(0|[1-9][0-9]*)(\.(0|[0-9]*[1-9]))?")
_WHOLE_LINES = re.compile(r"[-+0-9\n]+")
_SIGNED_ZERO = re.compile(r"^\+|^-(?=[0.]+$)")


def frame_from_grid(grid: Grid, request: Request) -> pd.DataFrame:
    """Make the data frame of a text file or worksheet."""
    layout = find_layout(grid, request)
    missing = MISSING | set(request.na_values)
    columns = {name: grid.columns[k].take(layout.rows).without(missing) for k, name in layout.names.items()}
    numbers = {
        name: Numbers.of(columns[name], grid.exact.get(k, ()))
        for k, name in layout.names.items()
        if not is_among(name, request.text)
    }
    proven = frozenset(mark for found in numbers.values() if found.mostly for mark in found.proven)
    values = {}
    for name, column in columns.items():
        try:
            if name in numbers:
                readings = respell(name, numbers[name], proven, grid.delimiter, request)
                values[name] = _typed(name, column, readings, numbers[name].floats, request)
                continue
        except RocError as error:
            if request.refusals is None:
                raise
            request.refusals[name] = str(error)
        values[name] = as_text(column, column.spellings)
    return pd.DataFrame(values)


def as_text(column: Column, spellings: list[str]) -> Any:
    """A column of text, with NaN where it is missing."""
    return column.spread(np.array(spellings, dtype=object))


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
        missing = {
            cell
            for cell, read in zip(column.spellings, readings, strict=True)
            if read and float(read) in codes
        }
        readings = [
            read for cell, read in zip(column.spellings, readings, strict=True) if cell not in missing
        ]
        column, floats = column.without(missing), None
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
    values: Any
    try:
        if _WHOLE_LINES.fullmatch(joined):
            values = cells.astype(np.int64)
        else:
            values = cells.astype(float) if floats is None else floats
    except (OverflowError, ValueError):
        return None
    if any("inf" not in cell.lower() for cell in cells[np.isinf(values)]):
        return None
    finite = np.isfinite(values)
    alike = pd.Series(values).duplicated(keep=False).to_numpy() & finite
    # Rounding writes both 0.0 and -0.0, which are no more two ids than 1 and +1 are.
    if len({_SIGNED_ZERO.sub("", cell) for cell in cells[alike]}) > len(np.unique(values[alike])):
        return None
    too_long_for_floats = values.dtype == np.int64 and (values.max() > 2**53 or values.min() < -(2**53))
    return pd.array(values, dtype="Int64") if has_missing and too_long_for_floats else values
