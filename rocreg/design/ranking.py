"""Sort values once, and gather their ties."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocreg._typing import Bools, Floats, Ints

_MANY_ROWS = 50_000
_FEW_VALUES = 20


@dataclass(frozen=True, eq=False)
class Ranking:
    """Values sorted once, with ties gathered."""

    order: Ints
    """Row numbers, by rising value."""
    first: Bools
    """Whether each row, in that order, is the first with its value."""
    distinct: Floats

    @classmethod
    def of(cls, values: Floats) -> Ranking:
        """Rank values, which may be infinite but not NaN."""
        order, ordered = _sort(values)
        first = np.ones(len(values), dtype=bool)
        np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
        return cls(order, first, ordered if first.all() else ordered[first])

    @property
    def tied(self) -> bool:
        """Whether any rows share a value."""
        return len(self.distinct) < len(self.order)

    @cached_property
    def codes(self) -> Ints:
        """Each row's place among the distinct values."""
        codes = np.empty(len(self.order), dtype=np.intp)
        codes[self.order] = np.cumsum(self.first) - 1 if self.tied else np.arange(len(codes))
        return codes

    def totals(self, mass: Floats | Bools) -> Floats:
        """Sum the rows' mass at each distinct value."""
        return np.bincount(self.codes, mass, len(self.distinct)).astype(float, copy=False)


def _sort(values: Floats) -> tuple[Ints, Floats]:
    """Return the row numbers by rising value, and the values in that order."""
    large = len(values) >= _MANY_ROWS and values.dtype == np.float64
    if large and len(np.unique(values[:: len(values) // 1000])) > _FEW_VALUES:
        return _packed_sort(values)
    order = np.argsort(values)
    return order, values.take(order)


def _packed_sort(values: Floats) -> tuple[Ints, Floats]:
    """Sort integers that hold a value's leading bits and its row number, which is faster than argsort."""
    row_bits = (1 << len(values).bit_length()) - 1
    bits = values.view(np.int64)
    # A float's bits rise with it once a negative one has all but its sign flipped.
    keys = bits >> 63
    keys &= np.iinfo(np.int64).max
    keys ^= bits
    keys &= ~row_bits
    keys |= np.arange(len(values))
    keys.sort()
    order = keys & row_bits
    ordered = values.take(order)
    # Values with the same leading bits now stand in the order of their rows. Sort those runs again.
    leading = np.unique(keys[1:][ordered[1:] < ordered[:-1]] & ~row_bits)
    starts, stops = np.searchsorted(keys, leading), np.searchsorted(keys, leading | row_bits, "right")
    sizes = stops - starts
    places = np.arange(sizes.sum()) + np.repeat(stops - np.cumsum(sizes), sizes)
    mended = places[np.argsort(ordered[places])]
    order[places], ordered[places] = order[mended], ordered[mended]
    return order, ordered
