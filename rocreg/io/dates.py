"""Dates and durations: those written as text, and those stored as counts from an origin."""

from __future__ import annotations

import contextlib
import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats
from rocreg.io.request import Request

DAY = 86_400
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[-+]\d\d:?\d\d)?)?")
_LIKE_A_DATE = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d{4}([-/.])\d\d?\2\d|\d\d?[- ]?[A-Za-z]{3,9}[- ]?\d{2,4}"
)
# With two parts, 1:20 could be a titre, minutes or hours.
_DURATION = re.compile(r"(?:(-?\d{1,6}) days?,? \+?)?(-?)(\d{1,7}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_CLEAR = ("%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d%b%Y")
_DAY_FIRST, _MONTH_FIRST = ("%d/%m/%Y", "%d-%m-%Y"), ("%m/%d/%Y", "%m-%d-%Y")
_FIRST, _SPAN = -719_162 * DAY, 3_652_059 * DAY  # the years 1 to 9999, in seconds from 1970
_USUAL_UNIT = "ns" if pd.__version__.startswith("2.") else "us"


def dates_from(seconds: Floats, origin: str = "1970-01-01") -> Any:
    """Dates from counts of seconds. One outside the years 1 to 9999 is an OverflowError."""
    seconds = seconds + np.datetime64(origin, "s").astype(float)
    counts = _microseconds(seconds, _FIRST, _FIRST + _SPAN, "a date outside the years 1 to 9999")
    return _in_usual_unit(pd.DatetimeIndex(counts.view("M8[us]"))).array


def durations_from(seconds: Floats) -> Any:
    """Durations from counts of seconds, of any length that a calendar can hold."""
    counts = _microseconds(seconds, -_SPAN, _SPAN, "a duration of over 9999 years")
    return _in_usual_unit(pd.TimedeltaIndex(counts.view("m8[us]"))).array


def _microseconds(seconds: Floats, low: float, high: float, beyond: str) -> Any:
    known = np.isfinite(seconds)
    if len(outside := np.flatnonzero(known & ((seconds < low) | (seconds >= high)))):
        raise OverflowError(f"data row {outside[0] + 1} has {beyond}")
    fraction, whole = np.modf(np.where(known, seconds, 0))
    counts = whole.astype(np.int64) * 10**6 + np.round(fraction * 10**6).astype(np.int64)
    return np.where(known, counts, np.iinfo(np.int64).min)


def _in_usual_unit(times: Any) -> Any:
    """pandas 2 counts in nanoseconds where it can, but those end in the year 2262."""
    with contextlib.suppress(ValueError, OverflowError):
        return times.as_unit(_USUAL_UNIT)
    return times


def from_objects(values: Any) -> Any:
    """Python's dates, times of day or durations as pandas' own. A time of day is the time since midnight."""
    codes, distinct = pd.factorize(np.asarray(values, dtype=object))
    if isinstance(distinct[0], datetime.date):
        zone = "UTC" if getattr(distinct[0], "tzinfo", None) else None
        naive = [each.astimezone(datetime.UTC).replace(tzinfo=None) if zone else each for each in distinct]
        times = pd.DatetimeIndex(np.array(naive, dtype="M8[us]"), tz=zone)
    else:
        times = pd.TimedeltaIndex(durations_from(np.array([_seconds(str(each)) for each in distinct])))
    return _in_usual_unit(times).array.take(codes, allow_fill=True)


def _seconds(spelling: str) -> float:
    match = _DURATION.fullmatch(spelling)
    if match is None:
        raise OverflowError(f"{spelling!r} is not a duration")
    days, sign, hours, minutes, seconds = match.groups()
    return int(days or 0) * DAY + int(f"{sign}1") * (int(hours) * 3600 + int(minutes) * 60 + float(seconds))


def read_dates(name: str, spellings: list[str], request: Request) -> Any:
    """The dates or durations that a column's spellings stand for, or None if it is to stay text."""
    if all(map(_DURATION.fullmatch, spellings)):
        return durations_from(np.array([_seconds(cell) for cell in spellings]))
    if all(map(ISO_DATE.fullmatch, spellings)):
        zoned = {bool(match and match[1]) for match in map(ISO_DATE.fullmatch, spellings)}
        tried = [_parsed(spellings, "ISO8601", utc=True in zoned)] if len(zoned) == 1 else []
    elif all(map(_LIKE_A_DATE.fullmatch, spellings)):
        orders = {True: _DAY_FIRST, False: _MONTH_FIRST, None: _DAY_FIRST + _MONTH_FIRST}[request.dayfirst]
        tried = [_parsed(spellings, form, utc=False) for form in (*_CLEAR, *orders)]
    else:
        return None
    found = [dates for dates in tried if dates is not None]
    if found and all(dates.equals(found[0]) for dates in found):
        return found[0]
    remedy = "give read_table dayfirst=True or False" if found else "write them as 2024-01-31"
    request.notes.append(
        f"Column {name!r} stays text. If values such as {spellings[0]!r} are dates, {remedy}."
    )
    return None


def _parsed(spellings: list[str], form: str, *, utc: bool) -> Any:
    """The column under a format, if that fits all of it."""
    with contextlib.suppress(ValueError, OverflowError):
        return pd.to_datetime(spellings, format=form, utc=utc).array
    # pandas 2 stops at the year 2262, and databases write 9999-12-31 for "not yet".
    with contextlib.suppress(ValueError, OverflowError):
        if form == "ISO8601":
            return from_objects([datetime.datetime.fromisoformat(cell) for cell in spellings])
        return from_objects([datetime.datetime.strptime(cell, form) for cell in spellings])
    return None
