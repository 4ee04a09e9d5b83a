"""A study's independent units, and row influences summed within them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from rocreg.arrays import Bools, Floats, Ints
from rocreg.inference.chain_rule import through_weights, width_of
from rocreg.inference.influence import CurveColumns, Factored, InfluenceMatrix, UnitRows
from rocreg.methods.questions import Block, Product, dense
from rocreg.study.study import Curve, Study

_FEW = 4  # up to this many values are written out before they are summed
_NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class CurveUnits:
    """The units that one curve's rows belong to: its clusters, or the repeated rows themselves."""

    curve: Curve
    codes: Ints | None
    """Each row's cluster, among `size`."""
    size: int
    base: CurveUnits | None = None
    """Those of the curve's base, if its weights are estimated."""

    @classmethod
    def of(cls, study: Study, curve: Curve, size: int) -> CurveUnits:
        """Find a curve's units among the study's `size`."""
        codes = None if study.cluster is None else study.of(study.cluster.codes, curve)
        return cls(curve, codes, size, cls.of(study, curve.base, size) if curve.base else None)

    @property
    def sampled(self) -> CurveUnits:
        """The units of the rows that have influence, and that a resample draws."""
        return self.base or self

    @property
    def ids(self) -> Ints:
        """Each row's unit, numbered alike in all curves."""
        return self.curve.rows if self.codes is None else self.codes

    @property
    def independent(self) -> bool:
        """Whether the rows are independent and unweighted."""
        sample = self.curve.sample
        return not (self.base or sample.weighted) and (self.codes is None or self.count == sample.freq.sum())

    @cached_property
    def count(self) -> int:
        """The number of units."""
        if self.base:
            return self.base.count
        return int(
            self.curve.sample.freq.sum() if self.codes is None else np.count_nonzero(np.bincount(self.codes))
        )

    @cached_property
    def holds(self) -> Bools:
        """Whether each cluster has controls (row 0) and cases (row 1)."""
        assert self.codes is not None
        cells = self.codes + self.size * self.curve.sample.truth
        cells = cells[self.curve.observed] if self.base else cells
        return np.asarray(np.bincount(cells, minlength=2 * self.size).reshape(2, -1) > 0)

    @cached_property
    def groups(self) -> Floats:
        """The numbers of units with controls and with cases."""
        return np.array(
            self.curve.counts[::-1] if self.codes is None else self.holds.sum(axis=1), dtype=float
        )

    def totals(self, influence: Floats) -> Floats:
        """Turn (rows, k) influence values into a matrix T whose T'T is their covariance."""
        if self.base:
            blocks = [Product(influence, np.eye(influence.shape[1]))]
            return self.base.totals(
                np.sum([*map(dense, through_weights(self.curve, blocks, influence.shape[1]))], 0)
            )
        freq = self.curve.sample.freq
        if self.codes is None:
            return np.asarray(influence * np.sqrt(freq)[:, None])
        return _sums(self.codes, freq, influence, self.size)[self.holds.any(axis=0)]

    def multipliers(self, rng: np.random.Generator, draws: int) -> Floats:
        """Draw (draws, rows) multipliers M such that `M @ influence` has that same covariance."""
        freq = self.curve.sample.freq
        if self.base:
            # A multiplier is a small change of frequencies, which also moves the weights.
            nudged = self.base.curve.sample.freq + _NUDGE * self.base.multipliers(rng, draws)
            return np.array([self.curve.frequencies(each) - freq for each in nudged]) / _NUDGE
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
    if width_of(block) <= _FEW:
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
        self.curves = [CurveUnits.of(study, curve, self.size) for curve in study.curves]

    @cached_property
    def mixed(self) -> bool:
        """Whether any cluster holds both cases and controls."""
        if self.study.cluster is None:
            return False
        if not self.study.truth.plain:
            return any(each.holds.all(axis=0).any() for each in self.curves)
        return bool(np.logical_or.reduce([each.holds for each in self.curves]).all(axis=0).any())

    @cached_property
    def levels(self) -> list[list[int]]:
        """The curves of each `by` level: those that may share rows."""
        return self.alike(len(self.study.by))

    def alike(self, depth: int | None = None) -> list[list[int]]:
        """Gather the curves that agree in their first levels, or in all."""
        found: dict[tuple[object, ...], list[int]] = {}
        for i, curve in enumerate(self.study.curves):
            found.setdefault(tuple(curve.levels.values())[:depth], []).append(i)
        return list(found.values())

    def arrange(self, columns: Sequence[CurveColumns]) -> Iterator[UnitRows]:
        """Lay out each curve's columns, whose rows are the curve's rows, or all clusters."""
        if self.study.cluster is not None:
            yield UnitRows(self.size, tuple(columns))
            return
        for level in self.levels:
            own = [self.curves[i].sampled.curve.rows for i in level]
            same = all(rows is own[0] for rows in own)
            rows, placed = own[0], [columns[i] for i in level]
            if not same:
                used = np.zeros(self.size, dtype=bool)
                for part in own:
                    used[part] = True
                rows, places = np.flatnonzero(used), np.cumsum(used) - 1
                placed = [replace(each, rows=places[part]) for each, part in zip(placed, own, strict=True)]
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
            moved = through_weights(units.curve, own, width)
            factors = (
                _by_row(units, moved, two_sample)
                if units.codes is None
                else _by_cluster(units, moved, two_sample, layered)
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
    sample = units.sampled.curve.sample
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
    codes, sample = units.sampled.codes, units.sampled.curve.sample
    assert codes is not None
    if not layered:
        scale = sample.freq * np.sqrt(_bessel(units.groups)).take(sample.truth) if two_sample else sample.freq
        return tuple(_summed(block, [(codes, scale)], units.size) for block in blocks)
    overall = _bessel(units.count)
    excess = np.sqrt(np.maximum(_bessel(units.groups) - overall, 0)).take(sample.truth)
    layers = [
        (codes, sample.freq * np.sqrt(overall)),
        (codes + units.size * (1 + sample.truth), sample.freq * excess),
    ]
    return tuple(_summed(block, layers, 3 * units.size) for block in blocks)
