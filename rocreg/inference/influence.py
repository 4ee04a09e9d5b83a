"""The influence matrix U, with a row for each independent unit and a column for each estimate.

U'U is the estimates' covariance. U for a whole curve on a million rows would not fit in memory, so it is
kept in factors and written out a few thousand rows at a time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from rocreg import limits
from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError
from rocreg.inference.working_model import Working
from rocreg.study.study import Grouping

Matrix: TypeAlias = Any
"""A two-dimensional array, dense or sparse."""

_CELLS = 2**17


@dataclass(frozen=True, eq=False)
class Factored:
    """Rows equal to `scale * (basis @ loading)`; a one-dimensional basis picks rows of the loading."""

    basis: Matrix
    loading: Floats | None = None
    scale: Floats | None = None
    offset: int = 0
    """The first column of its curve's that it fills."""

    def rows(self, part: slice) -> Floats:
        basis = self.basis[part]
        if self.loading is None:
            rows = basis
        elif basis.ndim == 1:
            rows = self.loading.take(basis, axis=0)
        else:
            # NumPy multiplies by a single row much faster than it takes the same matrix product.
            single = len(self.loading) == 1 and isinstance(basis, np.ndarray)
            rows = basis * self.loading if single else basis @ self.loading
        return np.asarray(rows if self.scale is None else rows * self.scale[part, None])


@dataclass(frozen=True, eq=False)
class CurveColumns:
    """Adjacent columns of U: one curve's values."""

    start: int
    width: int
    factors: tuple[Factored, ...]
    rows: Ints | None = None
    """Which of its `UnitRows` it fills, rising; None for all."""


@dataclass(frozen=True, eq=False)
class UnitRows:
    """Rows of U that are zero outside the columns of their curves."""

    size: int
    curves: tuple[CurveColumns, ...]
    repeats: Floats | None = None
    """How many identical units a row stands for. The row is already scaled by the root of this."""
    units: int | None = None
    """Only this many leading rows are units, if the rest are small-sample corrections."""

    @property
    def columns(self) -> Ints:
        return np.concatenate([np.arange(curve.start, curve.start + curve.width) for curve in self.curves])

    def rows(self, start: int, stop: int) -> Floats:
        """Write out some rows, transposed, so that sums run along memory."""
        block = np.zeros((sum(curve.width for curve in self.curves), stop - start))
        left = 0
        for curve in self.curves:
            part = (
                slice(start, stop)
                if curve.rows is None
                else slice(*np.searchsorted(curve.rows, [start, stop]))
            )
            target = slice(None) if curve.rows is None else curve.rows[part] - start
            for factor in curve.factors:
                rows = factor.rows(part).T
                block[left + factor.offset : left + factor.offset + len(rows), target] += rows
            left += curve.width
        return block


@dataclass(frozen=True)
class Moments:
    """For each column, sums over the units of powers of their influence."""

    count: Floats
    second: Floats
    third: Floats
    fourth: Floats


@dataclass(frozen=True, eq=False)
class InfluenceMatrix:
    """The units' influence on `width` values, or on `mapping` times them."""

    parts: Sequence[UnitRows]
    width: int
    mapping: Matrix | None = None
    rates: bool = False
    """Whether the values are proportions of the rows on one side of a threshold."""
    working: Working | None = None
    """What gives a sandwich its degrees of freedom."""
    cluster: Grouping | None = None
    """The clusters that are the rows, for naming them."""
    needs_t: bool = False
    """Whether this is the sandwich of a parametric curve, for which the normal reference is too liberal."""

    def __len__(self) -> int:
        return self.width if self.mapping is None else int(self.mapping.shape[0])

    def combine(self, matrix: Matrix) -> InfluenceMatrix:
        """Return the influence on linear combinations of the values."""
        return replace(self, mapping=matrix if self.mapping is None else matrix @ self.mapping)

    def column(self, value: int) -> Floats:
        """Write out the units' influence on one value."""
        picked = self.combine(sparse.csr_array(([1.0], ([0], [value])), shape=(1, len(self))))
        return np.concatenate([block.sum(axis=0) for _, block, _ in picked._blocks(units_only=True)])

    def _blocks(self, units_only: bool = False) -> Iterator[tuple[Ints, Floats, Floats | None]]:
        """Yield the values that some rows affect, those rows transposed, and their repeats."""
        for part in self.parts:
            outputs, mapping = part.columns, None
            step = len(outputs)
            if self.mapping is not None:
                mapping = self.mapping[:, outputs]
                outputs = np.flatnonzero(abs(mapping).sum(axis=1))
                mapping = mapping[outputs]
            step = max(256, _CELLS // max(step, len(outputs), 1))
            size = part.units if units_only and part.units else part.size
            for start in range(0, size, step):
                stop = min(start + step, size)
                block = part.rows(start, stop)
                repeats = None if part.repeats is None else part.repeats[start:stop]
                yield outputs, block if mapping is None else mapping @ block, repeats

    @cached_property
    def variance(self) -> Floats:
        total = np.zeros(len(self))
        for outputs, block, _ in self._blocks():
            total[outputs] += np.einsum("ij,ij->i", block, block)
        return total

    @cached_property
    def cov(self) -> Floats:
        if len(self) > limits.COVARIANCE_ROWS:
            raise RocError(
                f"The covariance of {len(self):,} estimates is beyond the limit of "
                f"{limits.COVARIANCE_ROWS:,}. Ask for fewer points or curves."
            )
        total = np.zeros((len(self), len(self)))
        for outputs, block, _ in self._blocks():
            total[np.ix_(outputs, outputs)] += block @ block.T
        return total

    @cached_property
    def moments(self) -> Moments:
        sums = np.zeros((4, len(self)))
        for outputs, block, repeats in self._blocks(units_only=True):
            repeats = np.ones(block.shape[1]) if repeats is None else repeats
            square = block * block
            sums[:, outputs] += [
                (square > 0) @ repeats,
                square.sum(axis=1),
                (square * block) @ repeats**-0.5,
                (square * square) @ (1 / repeats),
            ]
        return Moments(*sums)


def entries(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Matrix:
    """Build a matrix from its non-zero entries, sparse only where that pays."""
    if shape[0] * shape[1] > 40_000:
        return sparse.csr_array((values, (rows, columns)), shape=shape)
    matrix = np.zeros(shape)
    np.add.at(matrix, (rows, columns), values)
    return matrix


def diagonal(values: Floats) -> Matrix:
    """Build a diagonal matrix."""
    places = np.arange(len(values))
    return entries(values, places, places, (len(values), len(values)))
