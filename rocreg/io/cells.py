"""Cells of text: tidying them, and holding a sheet of them compactly."""

from __future__ import annotations

import datetime
import itertools
import re
import unicodedata
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rocreg.arrays import Bools, Ints
from rocreg.io.request import Request

MAX_CELLS = 200_000_000
UNCALCULATED = "#UNCALCULATED!"
"""Stands in a cell for a formula that has no saved result."""

# Case matters: "Na" is sodium and "Nan" a name. A dash is not here, as it also means "negative".
MISSING = frozenset(
    {"", ".", "NA", "na", "N/A", "n/a", "N/a", "N.A.", "n.a.", "<NA>", "#N/A", "#NA", "#NV", "#N/D", "\\N"}
    | {"NaN", "nan", "NAN", "-nan", "NaT", "NULL", "Null", "null", "#NULL!"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " ")
_DIGITS = re.compile(r"\d+")
_TIDY: dict[int, str | None] = {**_INVISIBLE, **_SPACES}


def tidy(cell: str) -> str:
    """Trim a cell, and give one spelling to text that looks the same."""
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).translate(_TIDY).strip()


def tidy_name(name: object) -> str:
    """As `tidy`, with a header's wrapped lines joined."""
    return re.sub(r"\s*[\n\t]\s*", " ", tidy(str(name)))


def shape(cell: str) -> str:
    """A cell apart from its numbers, in which the ids P1 and P27 are alike."""
    return _DIGITS.sub("0", cell)


def is_among(name: str, names: Iterable[str]) -> bool:
    """Whether a column is one of those named, in any letter case."""
    return name.casefold() in {tidy_name(other).casefold() for other in names}


def spell(value: object) -> str:
    """The plain spelling of a typed cell: 7 for 7.0, and never a rounded number."""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e21:
        return str(int(value))
    if type(value) is datetime.date:
        return f"{value} 00:00:00"
    return str(value)


def check_size(rows: int, columns: int, request: Request) -> None:
    """Refuse a table that is over the limit."""
    if rows * columns > MAX_CELLS:
        raise request.refusal(
            f"{rows:,} rows by {columns:,} columns is over the limit of {MAX_CELLS:,} cells. "
            "Remove the columns that the analysis does not need."
        )


class Settled(NamedTuple):
    """The values of a column that needed no judgement, and whether they prove a decimal point."""

    values: Any
    has_point: bool = False


class Cells(Protocol):
    """A column of a grid, however it is held."""

    @property
    def is_blank(self) -> bool:
        """Whether the column is known to be empty."""

    def cell(self, row: int) -> str:
        """One row's spelling."""

    def holds(self, spelling: str) -> Bools:
        """Mark the rows that hold a spelling."""

    def take(self, rows: Ints) -> Cells:
        """Keep some rows, given in order."""

    def distinct(self) -> Column:
        """The cells as codes into their distinct spellings."""

    def settled(self, *, as_text: bool) -> Settled | None:
        """The column's values, if there is a quick way to them."""


@dataclass(frozen=True)
class Column:
    """Cells as codes into their distinct spellings, so that each spelling is examined once."""

    codes: Ints
    spellings: list[str]

    @classmethod
    def of(cls, cells: NDArray[Any]) -> Column:
        codes, distinct = pd.factorize(cells)
        return cls.tidied(codes, distinct.tolist())

    @classmethod
    def blank(cls, height: int) -> Column:
        return cls(np.zeros(height, dtype=np.intp), [""])

    @classmethod
    def tidied(cls, codes: Ints, raw: list[str]) -> Column:
        joined = "".join(raw)
        is_tidy = joined.isascii() and not any(space in joined for space in " \t\n\r\v\f\x1c\x1d\x1e\x1f")
        spellings = raw if is_tidy else list(map(tidy, raw))
        if is_tidy or spellings == raw:
            return cls(codes, spellings)
        merged, distinct = pd.factorize(np.array(spellings, dtype=object))
        return cls(merged[codes], distinct.tolist())

    @property
    def is_blank(self) -> bool:
        return self.spellings == [""]

    def cell(self, row: int) -> str:
        return self.spellings[int(self.codes[row])]

    def distinct(self) -> Column:
        return self

    def settled(self, *, as_text: bool) -> None:
        return None

    def holds(self, spelling: str) -> Bools:
        code = self.spellings.index(spelling) if spelling in self.spellings else -1
        return np.asarray(self.codes == code)

    def take(self, rows: Ints) -> Column:
        """Keep some rows, and only the spellings that occur in them."""
        codes = self.codes[rows]
        return Column(codes, self.spellings)._keep(np.bincount(codes, minlength=len(self.spellings)) > 0)

    def without(self, missing: Container[str]) -> Column:
        """Give the cells with these spellings the code -1, for missing."""
        return self._keep(~np.fromiter(map(missing.__contains__, self.spellings), bool, len(self.spellings)))

    def _keep(self, kept: Bools) -> Column:
        if kept.all():
            return self
        renumbered = np.append(np.where(kept, kept.cumsum() - 1, -1), -1)
        return Column(renumbered[self.codes], list(itertools.compress(self.spellings, kept.tolist())))

    def spread(self, values: Any) -> Any:
        """Give each row its spelling's value, or the missing value of that type."""
        return pd.api.extensions.take(values, self.codes, allow_fill=True)


@dataclass(frozen=True)
class Grid:
    """A text file or worksheet before its header is known.

    `lines` holds each row's line in the file, and `widths` its number of fields. `delimiter` is None for a
    worksheet, where `exact` has, by column, the spellings that come from cells stored as numbers.
    """

    columns: Sequence[Cells]
    lines: Ints
    widths: Ints
    delimiter: str | None = None
    quotes_first_column: bool = False
    exact: Mapping[int, set[str]] = field(default_factory=dict)

    @cached_property
    def used(self) -> list[int]:
        """The places of the columns that hold anything. A sheet can have thousands of others."""
        return [k for k, column in enumerate(self.columns) if not column.is_blank]

    def row(self, index: int) -> list[str]:
        return [column.cell(index) for column in self.columns]
