"""Numbers as people write them, and which of point and comma is the decimal mark."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats
from rocreg.io.cells import Column
from rocreg.io.request import Request

_OTHER = {".": ",", ",": "."}
_LOOKALIKES = str.maketrans("−–‒‐‑’－＋．，０１２３４５６７８９", "-----'-+.,0123456789")
_PLAIN = re.compile(r"[-+]?(?:[0-9]+|inf|infinity)", re.IGNORECASE)
_PLAIN_LINES = re.compile(r"[-+.0-9eE\n]*")
# A point that cannot be a thousands mark: it lacks exactly three digits after it, or one to three before.
SURE_POINT = re.compile(r"(?m)\.(?![0-9]{3}$)|^[-+]?(?:0[0-9]*|[0-9]{4,})?\.")
_NUMERALS_ONLY = re.compile(r"(?mi)^(?:[-+.,' 0-9e]+|[-+]?inf(?:inity)?)$")
_NO_DIFFERENCE = re.compile(r"^[-+]?(?:0(?=\.|$))?|\.0*$")
LONGEST_ID = 15
"""Up to this many characters, numbers with different digits are different floats."""


def _pattern(decimal: str) -> re.Pattern[str]:
    point, group = re.escape(decimal), re.escape(_OTHER[decimal])
    western = rf"[1-9][0-9]{{0,2}}(?:(?:{group}[0-9]{{3}})+|(?:[ '][0-9]{{3}})+)"
    indian = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""
    ungrouped = rf"(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]+)?"
    return re.compile(rf"[-+]?(?:{ungrouped}|(?:{western}{indian})(?:{point}[0-9]*)?)")


_NUMBER = {decimal: _pattern(decimal) for decimal in _OTHER}
_ANY_NUMBER = re.compile("|".join(each.pattern for each in (*_NUMBER.values(), _PLAIN)), re.IGNORECASE)


def readings(cell: str) -> tuple[str | None, str | None]:
    """A cell in Python's spelling if the decimal mark is a point, and if it is a comma; None for a word."""
    if not cell.isascii():
        cell = cell.translate(_LOOKALIKES)
    if _PLAIN.fullmatch(cell):
        return cell, cell
    bare = cell.replace(" ", "").replace("'", "")
    return (
        bare.replace(",", "") if _NUMBER["."].fullmatch(cell) else None,
        bare.replace(".", "").replace(",", ".") if _NUMBER[","].fullmatch(cell) else None,
    )


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool(_ANY_NUMBER.fullmatch(cell if cell.isascii() else cell.translate(_LOOKALIKES)))


def would_merge(cells: Any, values: Any) -> bool:
    """Whether spellings that may be distinct ids, as 1.1 and 1.10 may, give the same number.

    Signs and rounding make no ids: 1 and +1, 0.0 and -0.0, 4 and 4.0, and 0.1 and 0.10000000000000001 are
    each one value.
    """
    alike = pd.Series(values).duplicated(keep=False).to_numpy() & np.isfinite(values)
    ids = {
        (value, _NO_DIFFERENCE.sub("", cell))
        for value, cell in zip(values[alike].tolist(), cells[alike], strict=True)
        if len(cell) <= LONGEST_ID or abs(value) > 2**53
    }
    return len(ids) > len(dict(ids))


@dataclass(frozen=True)
class Numbers:
    """A column's spellings as numbers under each decimal mark, and the marks that some cell proves."""

    column: Column
    readings: dict[str, list[str | None]]
    proven: frozenset[str]
    mostly: bool
    floats: Floats | None = None
    """The values, if every spelling is already Python's."""

    @classmethod
    def of(cls, column: Column, exact: Collection[str]) -> Numbers:
        if not exact and (plain := _already_plain(column)):
            return plain
        pairs = [(cell, cell) if cell in exact else readings(cell) for cell in column.spellings]
        proven = {"." if point else "," for point, comma in pairs if (point is None) != (comma is None)}
        numeric = column.spread(np.array([any(pair) for pair in pairs], dtype=float))
        by_mark = {".": [pair[0] for pair in pairs], ",": [pair[1] for pair in pairs]}
        return cls(column, by_mark, frozenset(proven), bool((numeric == 1).sum() > (numeric == 0).sum()))

    def ambiguous(self) -> list[int]:
        """The spellings, such as 1.234, that are a different number under each mark."""
        pairs = enumerate(zip(self.readings["."], self.readings[","], strict=True))
        return [k for k, (point, comma) in pairs if point and comma and point != comma]


def _already_plain(column: Column) -> Numbers | None:
    """Settle in bulk the usual column: words, whole numbers, or decimals of which one proves the point."""
    joined = "\n".join(column.spellings)
    if joined and joined.isascii() and not _NUMERALS_ONLY.search(joined):
        words: list[str | None] = [None] * len(column.spellings)
        return Numbers(column, {".": words, ",": words}, frozenset(), mostly=False)
    if not _PLAIN_LINES.fullmatch(joined) or ("." in joined and not SURE_POINT.search(joined)):
        return None
    try:
        floats = np.fromiter(map(float, column.spellings), float, len(column.spellings))
    except ValueError:
        return None
    same: list[str | None] = list(column.spellings)
    return Numbers(column, {".": same, ",": same}, frozenset("." * ("." in joined)), True, floats)


def respell(
    name: str, numbers: Numbers, proven_in_file: frozenset[str], delimiter: str | None, request: Request
) -> list[str | None]:
    """Each spelling as Python writes the number, or None for a word."""
    if request.decimal:
        return _as_told(name, numbers, request.decimal, request)
    if numbers.floats is not None or not (any(numbers.readings["."]) or any(numbers.readings[","])):
        return numbers.readings["."]
    ambiguous = numbers.ambiguous()
    decimal = _decimal_mark(numbers, ambiguous, proven_in_file, delimiter) if ambiguous else "."
    if decimal is None:
        if not numbers.mostly:
            return [None] * len(numbers.column.spellings)
        raise request.refusal(
            f"in column {name!r}, {numbers.column.spellings[ambiguous[0]]!r} could be "
            f"{numbers.readings['.'][ambiguous[0]]} or {numbers.readings[','][ambiguous[0]]}, and the other "
            f"numbers do not settle it. Give read_table decimal='.' or decimal=',', or "
            f"text=[{name!r}] for ids."
        )
    grouped = next((k for k in ambiguous if decimal not in numbers.column.spellings[k]), None)
    if grouped is not None and numbers.mostly:
        request.notes.append(
            f"In column {name!r}, {numbers.column.spellings[grouped]!r} was read as "
            f"{numbers.readings[decimal][grouped]}, as other numbers have the decimal mark {decimal!r}."
        )
    if len(numbers.proven) == 2 and numbers.mostly:
        request.notes.append(f"Column {name!r} has both decimal points and decimal commas; both were read.")
    pairs = zip(numbers.readings[decimal], numbers.readings[_OTHER[decimal]], strict=True)
    return [first or second for first, second in pairs]


def _decimal_mark(
    numbers: Numbers, ambiguous: list[int], proven_in_file: frozenset[str], delimiter: str | None
) -> str | None:
    """Decide by the column's other cells, then by the other columns, then by the kind of file."""
    if numbers.proven:
        return min(numbers.proven) if len(numbers.proven) == 1 else None
    spellings = numbers.column.spellings
    only_points = not any("," in spellings[k] for k in ambiguous)
    # 850 beside 1.234 suggests thousands; a column in which every number has three decimals does not.
    uniform = len(ambiguous) == sum(reading is not None for reading in numbers.readings["."])
    if only_points and delimiter == "," and (uniform or proven_in_file != {","}):
        return "."
    if len(proven_in_file) == 1:
        return min(proven_in_file)
    return "." if only_points and uniform and delimiter != ";" and not proven_in_file else None


def _as_told(name: str, numbers: Numbers, decimal: str, request: Request) -> list[str | None]:
    """Follow `decimal`. A cell that contradicts it would pass for a number later, so it stops the read."""
    if numbers.mostly and _OTHER[decimal] in numbers.proven:
        cells = filter(is_number, numbers.column.spellings)
        cell = next(each for each in cells if readings(each)[decimal == ","] is None)
        raise request.refusal(
            f"column {name!r} holds {cell!r}, which is not a number with decimal={decimal!r}. "
            f"Correct the cell or the option, or give text=[{name!r}] for ids."
        )
    return numbers.readings[decimal]
