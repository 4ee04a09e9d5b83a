"""A study's independent units, and row influences summed within them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from rocreg.arrays import Bools, Floats, Ints
from rocreg.inference.influence import CurveColumns, Factored, InfluenceMatrix, UnitRows
from rocreg.methods.questions import Block, Lookup, Product, dense
from rocreg.study.study import Curve, Study

_FEW = 4  # up to this many values are written out before they are summed


@dataclass(frozen=True, eq=False)
class CurveUnits:
    """The units that one curve's rows belong to: its clusters, or the repeated rows themselves."""

    curve: Curve
    codes: Ints | None
    """Each row's cluster, among `size`."""
    size: int

    @property
    def ids(self) -> Ints:
        """Each row's unit, numbered alike in all curves."""
        return self.curve.rows if self.codes is None else self.codes

    @property
    def independent(self) -> bool:
        """Whether the rows are independent and unweighted."""
        sample = self.curve.sample
        return not sample.weighted and (self.codes is None or self.count == sample.freq.sum())

    @cached_property
    def count(self) -> int:
        """The number of units."""
        return int(
            self.curve.sample.freq.sum() if self.codes is None else np.count_nonzero(np.bincount(self.codes))
        )

    @cached_property
    def holds(self) -> Bools:
        """Whether each cluster has controls (row 0) and cases (row 1)."""
        assert self.codes is not None
        cells = self.codes + self.size * self.curve.sample.truth
        return np.asarray(np.bincount(cells, minlength=2 * self.size).reshape(2, -1) > 0)

    @cached_property
    def groups(self) -> Floats:
        """The numbers of units with controls and with cases."""
        sample = self.curve.sample
        if self.codes is not None:
            return np.asarray(self.holds.sum(axis=1), dtype=float)
        cases = sample.freq @ sample.truth
        return np.array([sample.freq.sum() - cases, cases])

    def totals(self, influence: Floats) -> Floats:
        """Turn (rows, k) influence values into a matrix T whose T'T is their covariance."""
        freq = self.curve.sample.freq
        if self.codes is None:
            return np.asarray(influence * np.sqrt(freq)[:, None])
        return _sums(self.codes, freq, influence, self.size)[self.holds.any(axis=0)]

    def multipliers(self, rng: np.random.Generator, draws: int) -> Floats:
        """Draw (draws, rows) multipliers M such that `M @ influence` has that same covariance."""
        freq = self.curve.sample.freq
        if self.codes is None:
            return np.asarray(rng.standard_normal((draws, len(freq))) * np.sqrt(freq))
        return np.asarray(rng.standard_normal((draws, self.size))[:, self.codes] * freq)


def _sums(target: Ints, scale: Floats, matrix: Floats, size: int) -> Floats:
    sums = np.empty((matrix.shape[1], size))
    for j, column in enumerate(matrix.T):
        sums[j] = np.bincount(target, scale * column, size)
    return sums.T


def _summed(block: Block, layers: Sequence[tuple[Ints, Floats]], size: int) -> Factored:
    """Add each row's influence, scaled, to its target in every layer."""
    width = (block.table if isinstance(block, Lookup) else block.loading).shape[1]
    if width <= _FEW:
        matrix = dense(block)
        return Factored(sum(_sums(*layer, matrix, size) for layer in layers), offset=block.offset)
    if isinstance(block, Product):
        return Factored(
            sum(_sums(*layer, block.basis, size) for layer in layers), block.loading, None, block.offset
        )
    shape = (size, len(block.table))
    parts = [
        sparse.csr_array((scale * block.weight, (target, block.codes)), shape) for target, scale in layers
    ]
    return Factored(sum(parts[1:], parts[0]), block.table, None, block.offset)


def _bessel(count: Floats | int) -> Floats:
    return np.asarray(count / np.maximum(count - 1, 1))


class Units:
    """The independent units of a study, shared by its curves."""

    def __init__(self, study: Study) -> None:
        self.study = study
        cluster = study.cluster
        self.size = len(study.freq if cluster is None else cluster.labels)
        self.curves = [
            CurveUnits(curve, None if cluster is None else study.of(cluster.codes, curve), self.size)
            for curve in study.curves
        ]

    @cached_property
    def mixed(self) -> bool:
        """Whether any cluster holds both cases and controls."""
        if self.study.cluster is None:
            return False
        return bool(np.logical_or.reduce([each.holds for each in self.curves]).all(axis=0).any())

    @cached_property
    def levels(self) -> list[list[int]]:
        """The curves of each `by` level: those that may share rows."""
        count = len(self.curves) // len(self.study.formula.markers)
        return [list(range(level, len(self.curves), count)) for level in range(count)]

    def arrange(self, columns: Sequence[CurveColumns]) -> Iterator[UnitRows]:
        """Lay out each curve's columns, whose rows are the curve's rows, or all clusters."""
        if self.study.cluster is not None:
            yield UnitRows(self.size, tuple(columns))
            return
        for level in self.levels:
            own = [self.study.curves[i].rows for i in level]
            same = all(rows is own[0] for rows in own)
            rows = own[0] if same else np.unique(np.concatenate(own))
            placed = [
                columns[i] if same else replace(columns[i], rows=np.searchsorted(rows, part))
                for i, part in zip(level, own, strict=True)
            ]
            repeats = self.study.freq if len(rows) == self.size else self.study.freq[rows]
            yield UnitRows(len(rows), tuple(placed), repeats if repeats.max() > 1 else None)

    def influence(
        self, blocks: Sequence[Sequence[Block]], widths: Sequence[int], *, two_sample: bool
    ) -> InfluenceMatrix:
        """Sum each curve's influence within units. The cross-product of the sums is the sandwich.

        With `two_sample`, the cases' and the controls' parts each get the factor n / (n - 1), as in
        DeLong et al. (1988).
        """
        layered = two_sample and self.mixed
        columns, start = [], 0
        for units, own, width in zip(self.curves, blocks, widths, strict=True):
            factors = (
                _by_row(units, own, two_sample)
                if units.codes is None
                else _by_cluster(units, own, two_sample, layered)
            )
            columns.append(CurveColumns(start, width, factors))
            start += width
        parts = (
            [UnitRows(3 * self.size, tuple(columns), units=self.size)]
            if layered
            else list(self.arrange(columns))
        )
        return InfluenceMatrix(parts, start)


def _by_row(units: CurveUnits, blocks: Sequence[Block], two_sample: bool) -> tuple[Factored, ...]:
    sample = units.curve.sample
    controls, cases = np.sqrt(_bessel(units.groups))
    # Arithmetic picks the group's factor faster than np.where does on rows in random order.
    scale = controls + (cases - controls) * sample.truth if two_sample else sample.freq
    if units.count > len(sample):
        scale = np.sqrt(sample.freq) * (scale if two_sample else 1)
    return tuple(
        Factored(block.basis, block.loading, scale, block.offset)
        if isinstance(block, Product)
        else Factored(block.codes, block.table, scale * block.weight, block.offset)
        for block in blocks
    )


def _by_cluster(
    units: CurveUnits, blocks: Sequence[Block], two_sample: bool, layered: bool
) -> tuple[Factored, ...]:
    """Sum within clusters.

    Where clusters mix the groups, Obuchowski (1997) scales the controls' sums of squares by c0, the cases'
    by c1 and their cross-products by c, each a count of clusters over one less. With sums A and B, that is
    c (A + B)'(A + B) + (c0 - c) A'A + (c1 - c) B'B: three layers of rows.
    """
    assert units.codes is not None
    sample = units.curve.sample
    if not layered:
        scale = sample.freq * np.sqrt(_bessel(units.groups)).take(sample.truth) if two_sample else sample.freq
        return tuple(_summed(block, [(units.codes, scale)], units.size) for block in blocks)
    overall = _bessel(units.count)
    excess = np.sqrt(np.maximum(_bessel(units.groups) - overall, 0)).take(sample.truth)
    layers = [
        (units.codes, sample.freq * np.sqrt(overall)),
        (units.codes + units.size * (1 + sample.truth), sample.freq * excess),
    ]
    return tuple(_summed(block, layers, 3 * units.size) for block in blocks)
