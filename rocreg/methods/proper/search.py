"""Find the highest of the likelihood's maxima.

The likelihood is even in d_a, so it is stationary on each half of the boundary d_a = 0, and it may have
maxima inside too. Each table is climbed from both halves and from a row of curves between them, all with
about its own area.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.ordinal.limits import saturated_llf
from rocreg.methods.proper.curve import LEVEL
from rocreg.methods.proper.likelihood import climb

Kind = Literal["inside", "boundary", "one point", "chance", "separated", "touching"]

_ASYMMETRY = np.array([-1, 1, -0.8, -0.45, 0, 0.45, 0.8])
"""Each start's c, as a proportion of that on the boundary."""
_MOST_SEARCHED = 200
"""A table with more runs than this is searched in a coarser form."""
_CELLS = 20_000
PERFECT = np.array([60.0, LEVEL])
"""Stands for an infinite m."""


class Maximum(NamedTuple):
    """The best curve for a table."""

    kind: Kind
    theta: Floats
    gain: float
    """Its log-likelihood less that of the observed proportions, which merging runs does not change."""

    @property
    def free(self) -> Bools:
        """Which of m and c move with the data."""
        return np.array([self.kind in ("inside", "one point"), self.kind in ("inside", "boundary")])


def runs(table: Floats) -> Ints:
    """Return where each run starts: categories that only one group holds are merged with their like."""
    state = np.sign(table[1]) - np.sign(table[0])
    return np.flatnonzero(np.append(True, (state[1:] != state[:-1]) | (state[1:] == 0)))


def _merged(table: Floats) -> Floats:
    if not table.any(axis=1).all():
        raise RocError("The proper binormal model needs both cases and controls, but one group has no rows.")
    table = table[:, table.any(axis=0)]
    return np.add.reduceat(table, runs(table), axis=1)


def _chance(table: Floats) -> Maximum:
    llf = saturated_llf(table.sum(axis=0, keepdims=True))
    return Maximum("chance", np.array([0, LEVEL]), llf - saturated_llf(table))


def _limit(table: Floats) -> Maximum | None:
    """Return the curve of a table that needs no search."""
    if table.shape[1] == 1:
        return _chance(table)
    controls, cases = np.flatnonzero(table[0]), np.flatnonzero(table[1])
    if controls[-1] <= cases[0]:
        return Maximum("touching" if controls[-1] == cases[0] else "separated", PERFECT, 0.0)
    if table.shape[1] > 2:
        return None
    # Every asymmetry fits one operating point, so the symmetric curve is taken.
    false, true = table[:, 1] / table.sum(axis=1)
    if true <= false:
        return _chance(table)
    return Maximum("one point", np.array([(special.ndtri(true) - special.ndtri(false)) / 2, LEVEL]), 0.0)


def _starts(tables: Floats) -> Floats:
    """Return (tables, starts, 2) values of m and c."""
    controls, cases = (tables / tables.sum(axis=2, keepdims=True)).transpose(1, 0, 2)
    area = np.clip(((controls.cumsum(axis=1) - controls / 2) * cases).sum(axis=1, keepdims=True), 0.55, 0.999)
    c = np.tan((area - 0.5) * np.pi / 2) * _ASYMMETRY + LEVEL
    return np.stack([special.ndtri(area) * np.sqrt((1 + c**2) * (1 - _ASYMMETRY**4) / 2), c], axis=-1)


def _search(tables: Floats) -> list[Maximum]:
    """Search tables of one size."""
    starts, size = _starts(tables), tables.shape[2]
    wanted = np.ones(starts.shape[:2], dtype=bool)
    if size > _MOST_SEARCHED:
        coarse = np.add.reduceat(tables, np.linspace(0, size, _MOST_SEARCHED // 2, False, dtype=int), axis=2)
        ends, llf = _climbed(coarse, starts, wanted)
        # A climb that ended on the boundary starts again off it, since the finer table may differ.
        starts = np.maximum(ends, starts * [0.3, 0] - [0, 1])
        repeated = np.triu(abs(starts[:, None] - starts[:, :, None]).max(axis=3) < 1e-3, 1).any(axis=1)
        wanted = ((llf > llf.max(axis=1, keepdims=True) - 20) | np.isinf(llf)) & ~repeated
    return [_best(*each) for each in zip(tables, *_climbed(tables, starts, wanted), strict=True)]


def _climbed(tables: Floats, starts: Floats, wanted: Bools) -> tuple[Floats, Floats]:
    theta, llf = starts.copy(), np.full(wanted.shape, -np.inf)
    ends = climb(tables[np.nonzero(wanted)[0]], starts[wanted], starts[wanted] != 0)
    theta[wanted], llf[wanted] = ends.theta, ends.llf
    return theta, llf


def _best(table: Floats, theta: Floats, llf: Floats) -> Maximum:
    """Choose the highest end. One that only creeps up to the boundary, or to chance, yields to that."""
    slack, chance = 1e-11 * table.sum(), _chance(table)
    best = int(np.argmax(llf + slack * (theta[:, 0] == 0)))
    if not np.isfinite(llf[best]):
        raise RocError("The proper binormal model cannot be fitted to these ratings. Use method='empirical'.")
    gain = float(llf[best]) - saturated_llf(table)
    if gain < chance.gain + slack:
        return chance
    return Maximum("inside" if theta[best, 0] else "boundary", theta[best], gain)


def maxima(tables: Sequence[Floats]) -> list[Maximum]:
    """Fit each table. Merging runs leaves the estimates as they are (Metz, Herman and Shen 1998)."""
    merged = list(map(_merged, tables))
    found = {i: limit for i, table in enumerate(merged) if (limit := _limit(table))}
    for size in {table.shape[1] for table in merged}:
        alike = [i for i, table in enumerate(merged) if table.shape[1] == size and i not in found]
        step = max(1, _CELLS // (size * len(_ASYMMETRY)))
        for chunk in (alike[start : start + step] for start in range(0, len(alike), step)):
            found |= zip(chunk, _search(np.array([merged[i] for i in chunk])), strict=True)
    return [found[i] for i in range(len(merged))]
