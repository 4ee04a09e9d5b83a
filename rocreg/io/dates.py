"""Dates written as text, read only where day and month cannot be confused."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from rocreg.io.request import Request

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[-+]\d\d:?\d\d)?)?")
_LIKE_A_DATE = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d{4}([-/.])\d\d?\2\d|\d\d?[- ]?[A-Za-z]{3,9}[- ]?\d{2,4}"
)
_CLEAR = ("%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d%b%Y")
_DAY_FIRST, _MONTH_FIRST = ("%d/%m/%Y", "%d-%m-%Y"), ("%m/%d/%Y", "%m-%d-%Y")


def read_dates(name: str, spellings: list[str], request: Request) -> Any:
    """The dates that a column's spellings stand for, or None if it is to stay text."""
    if all(map(_ISO.fullmatch, spellings)):
        zoned = {bool(match and match[1]) for match in map(_ISO.fullmatch, spellings)}
        found = _parsed(spellings, ["ISO8601"], utc=True in zoned) if len(zoned) == 1 else []
    elif all(map(_LIKE_A_DATE.fullmatch, spellings)):
        orders = {True: _DAY_FIRST, False: _MONTH_FIRST, None: _DAY_FIRST + _MONTH_FIRST}[request.dayfirst]
        found = _parsed(spellings, [*_CLEAR, *orders], utc=False)
    else:
        return None
    if found and all(dates.equals(found[0]) for dates in found):
        return found[0].array
    remedy = "give read_table dayfirst=True or False" if found else "write them as 2024-01-31"
    request.notes.append(
        f"Column {name!r} stays text. If values such as {spellings[0]!r} are dates, {remedy}."
    )
    return None


def _parsed(spellings: list[str], formats: list[str], *, utc: bool) -> list[pd.DatetimeIndex]:
    """The column under each format that fits all of it."""
    tried = (pd.to_datetime(spellings, format=form, utc=utc, errors="coerce") for form in formats)
    return [dates for dates in tried if not dates.hasnans]
