"""Sort values once, and gather their ties."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocreg.arrays import Bools, Floats, Ints

_MANY_ROWS = 50_000
_FEW_VALUES = 20


@dataclass(frozen=True, eq=False)
class Ranking:
    """Values sorted once, with ties gathered."""

    values: Floats
    order: Ints
    """Row numbers, by rising value."""
    first: Bools
    """Whether each row, in that order, is the first with its value."""

    @classmethod
    def of(cls, values: Floats) -> Ranking:
        """Rank values, which may be infinite but not NaN."""
        large = len(values) >= _MANY_ROWS and values.dtype == np.float64
        if large and len(np.unique(values[:: len(values) // 1000])) > _FEW_VALUES:
            return cls(values, *_packed_sort(values))
        order = np.argsort(values)
        return cls(values, order, run_starts(values.take(order)))

    @cached_property
    def tied(self) -> bool:
        """Whether any rows share a value."""
        return not self.first.all()

    @cached_property
    def distinct(self) -> Floats:
        """The distinct values, rising."""
        return self.values.take(self.order[self.first] if self.tied else self.order)

    @cached_property
    def codes(self) -> Ints:
        """Each row's place among the distinct values."""
        codes = np.empty(len(self.order), dtype=np.intp)
        codes[self.order] = np.cumsum(self.first) - 1 if self.tied else np.arange(len(codes))
        return codes

    def totals(self, mass: Floats | Bools) -> Floats:
        """Sum the rows' mass at each distinct value."""
        return np.bincount(self.codes, mass, len(self.distinct)).astype(float, copy=False)


def run_starts(ordered: Floats | Ints) -> Bools:
    """Mark the first of each run of equal values."""
    first = np.ones(len(ordered), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return first


def _packed_sort(values: Floats) -> tuple[Ints, Bools]:
    """Sort integers that hold a value's leading bits and its row number, which is faster than argsort."""
    row_bits = (1 << len(values).bit_length()) - 1
    keys = np.add(values, 0.0).view(np.int64)  # A copy, in which -0.0 has become 0.0.
    # A float's bits rise with it once a negative one has all but its sign flipped.
    flips = keys >> 63
    flips &= np.iinfo(np.int64).max
    keys ^= flips
    keys &= ~row_bits
    keys |= np.arange(len(values))
    keys.sort()
    order = np.bitwise_and(keys, row_bits, out=flips)
    keys &= ~row_bits
    first = run_starts(keys)
    # Values with the same leading bits now stand in the order of their rows. Sort those runs again.
    places = np.flatnonzero(~(first & np.append(first[1:], True)))
    close = values.take(order[places])
    if (close[1:] < close[:-1]).any():
        again = np.argsort(close, kind="stable")
        order[places], close = order[places[again]], close[again]
    first[places] = run_starts(close)
    return order, first
