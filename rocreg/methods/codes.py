"""Number the rows that are alike, and sum within such groups."""

from __future__ import annotations

import numpy as np

from rocreg.arrays import Floats, Ints


def numbered(key: Ints, bound: int) -> tuple[Ints, int]:
    """Number the distinct keys, which lie below `bound`, in rising order. Also return their count."""
    if bound <= 4 * len(key) + 1024:
        place = np.cumsum(np.bincount(key, minlength=bound) > 0)
        return (place - 1)[key], int(place[-1])
    distinct, codes = np.unique(key, return_inverse=True)
    return codes, len(distinct)


def distinct_rows(columns: Floats, within: Ints | None = None) -> tuple[Ints, int]:
    """Number the distinct rows, within any given strata, column by column: sorting whole rows is slow."""
    key: Ints = np.zeros(len(columns), dtype=np.int64) if within is None else within.astype(np.int64)
    bound = 1 if within is None else int(within.max()) + 1
    for column in columns.T:
        codes, levels = column != 0, 2
        if (codes != column).any():
            distinct, codes = np.unique(column, return_inverse=True)
            levels = len(distinct)
        if bound * levels >= 2**62:
            key, bound = numbered(key, bound)
        key, bound = key * levels + codes, bound * levels
    return numbered(key, bound)


def sums(codes: Ints, values: Floats, count: int = 0) -> Floats:
    """Add up the values that have each code."""
    return np.bincount(codes, values, count).astype(float, copy=False)


def running(values: Floats) -> Floats:
    """Return the sum before each value, and then the total."""
    total = np.zeros(len(values) + 1)
    np.cumsum(values, out=total[1:])
    return total


def representatives(codes: Ints, count: int) -> Ints:
    """Return one row for each code."""
    rows = np.empty(count, dtype=np.intp)
    rows[codes] = np.arange(len(codes))
    return rows
