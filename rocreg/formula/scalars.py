"""Numbers of low precision, dates and durations, as the double-precision numbers that are fitted."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats

EXACT_INTEGERS = 2**53
DATES = (datetime.date, np.datetime64, pd.Period)
DURATIONS = (datetime.timedelta, np.timedelta64, datetime.time)
_POWERS_OF_TEN = np.array([float(10**k) for k in range(23)])  # all that are exact
_DAY = np.timedelta64(1, "D")


def widened(narrow: Any) -> Floats:
    """Read a single-precision 0.7 as 0.7: as 0.69999999 it would fall below a threshold of 0.7.

    A value that is no short decimal stays as it is. Order and ties are kept.
    """
    exact = np.asarray(narrow, dtype=float)
    with np.errstate(all="ignore"):
        places = np.finfo(narrow.dtype).precision - 1 - np.floor(np.log10(np.abs(exact)))
        scale = _POWERS_OF_TEN.take(places.astype(np.intp), mode="clip")
        decimal = np.rint(exact * scale) / scale
        return np.where(decimal.astype(narrow.dtype) == narrow, decimal, exact)


def as_stored(values: Floats, narrow: Any) -> Floats:
    """Round numbers as a column of the dtype `narrow` holds them, so that they can equal its values."""
    if narrow is None:
        return values
    with np.errstate(over="ignore"):
        stored = values.astype(narrow)
    return np.where(np.isinf(stored), values, widened(stored))


def plain(value: Any) -> Any:
    """Return a NumPy number as a Python one, and a whole float as an integer."""
    if isinstance(value, np.float32 | np.float16):
        value = widened(value)[()]
    if isinstance(value, np.generic) and not isinstance(value, np.datetime64 | np.timedelta64):
        value = value.item()
    whole = isinstance(value, float) and value.is_integer() and abs(value) < EXACT_INTEGERS
    return int(value) if whole else value


def days(series: pd.Series) -> Floats:
    """Count a column of durations in days, or of dates in days since 1970-01-01 as R does."""
    if series.dtype.kind == "m":
        return np.asarray(series.to_numpy() / _DAY)
    stamps = (series if series.dt.tz is None else series.dt.tz_convert(None)).to_numpy()
    # Microseconds span 290,000 years, where nanoseconds end in 2262.
    return np.asarray((stamps.astype("datetime64[us]") - np.datetime64(0, "us")) / _DAY)


def in_days(value: Any) -> float:
    """Count one date, ISO text, duration or time of day in days. Raise ValueError for a false date."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return float(value / datetime.timedelta(1))
    if isinstance(value, np.timedelta64):
        return float(value / _DAY)
    if isinstance(value, pd.Period):
        value = np.datetime64(value.asfreq("s", "start").ordinal, "s")
    stamp = pd.Timestamp(value).to_datetime64().astype("datetime64[us]")
    return float((stamp - np.datetime64(0, "us")) / _DAY)


def dates(counts: Iterable[float]) -> pd.DatetimeIndex:
    """Turn days since 1970-01-01 back into dates, to the millisecond unless that would tie them."""
    exact = np.asarray(counts, dtype=float) * 86_400_000
    rounded = np.rint(exact)
    kept = rounded if len(np.unique(rounded)) == len(np.unique(exact)) else exact
    return pd.DatetimeIndex(np.rint(kept * 1000).astype(np.int64).view("datetime64[us]"))
