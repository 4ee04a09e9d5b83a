"""The permutation test that two whole curves are equal (Venkatraman and Begg 1996; Venkatraman 2000).

Both markers are put on one scale, their ranks, and the statistic is the area between the two curves of the
error rate against the rank. A unit that is in both curves has its two sets of ranks swapped at random. Units
that are in one curve alone are dealt out again between the two. A tie is spread evenly over the ranks that it
covers, so nothing depends on the order of the rows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError
from rocreg.inference.influence import Matrix
from rocreg.inference.resampling import progress
from rocreg.inference.units import CurveUnits

_CELLS = 2**16
_LEAST_GRID = 10_000
_UNLIKE_SIZES = 1.25
_INSTEAD = "Use curve(simultaneous=True).compare(), whose band allows for that."


def _masses(own: CurveUnits) -> Floats:
    """Return the controls' and the cases' mass at each distinct value, rising."""
    sample = own.curve.sample
    return np.array([sample.ranking.totals(sample.mass * group) for group in (~sample.truth, sample.truth)])


@dataclass(frozen=True, eq=False)
class _Units:
    """The units of two curves, in an order that their data alone decide. Equal rows are one, repeated."""

    members: list[Matrix]
    """For each curve, one copy's mass in each of (controls' values, then cases' values) by unit."""
    repeats: Ints

    @classmethod
    def of(cls, pair: list[CurveUnits]) -> _Units:
        members, repeats, size = [], np.ones(pair[0].size, dtype=np.int64), pair[0].size
        keys = np.zeros((4, size))
        for own, key in zip(pair, (keys[:2], keys[2:]), strict=True):
            sample, levels = own.curve.sample, len(own.curve.sample.ranking.distinct)
            cells = sample.ranking.codes + levels * sample.truth
            mass = sample.weight if own.codes is None else sample.mass
            members.append(sparse.csc_array((mass, (cells, own.ids)), shape=(2 * levels, size)))
            if own.codes is None:
                key[:, own.ids], repeats[own.ids] = (cells + 1, sample.weight), sample.freq
        if pair[0].codes is not None:
            keys[0] = np.arange(size)
        present = np.flatnonzero(np.diff(members[0].indptr) + np.diff(members[1].indptr))
        _, first, kinds = np.unique(keys[:, present].T, axis=0, return_index=True, return_inverse=True)
        counts = np.bincount(kinds.ravel(), repeats[present]).astype(np.int64)
        return cls([each[:, present[first]].tocsr() for each in members], counts)

    def holds(self, curve: int) -> Ints:
        """Return 1 for each unit with controls in a curve, 2 for one with cases, 3 for both, or 0."""
        rows = self.members[curve]
        half = rows.shape[0] // 2
        return np.asarray((rows[:half].sum(axis=0) > 0) + 2 * (rows[half:].sum(axis=0) > 0))

    def moved(self, rng: np.random.Generator, holds: list[Ints], count: int) -> Floats:
        """Draw how many copies of each unit change curves, as (count, units)."""
        both, repeats = (holds[0] > 0) & (holds[1] > 0), self.repeats
        moved = rng.integers(2, size=(count, len(repeats)), dtype=bool).astype(float)
        many = both & (repeats > 1)
        moved[:, many] = rng.binomial(repeats[many], 0.5, (count, int(many.sum())))
        for kind in np.unique((holds[0] + holds[1])[~both]):
            own = np.flatnonzero(~both & (holds[0] + holds[1] == kind))
            first = repeats[own] * (holds[0][own] > 0)
            method = "count" if repeats[own].sum() < 5 * len(own) else "marginals"
            drawn = rng.multivariate_hypergeometric(repeats[own], first.sum(), count, method)  # type: ignore[arg-type]
            moved[:, own] = np.abs(first - drawn)
        return moved


def _spreads(masses: list[Floats], prevalence: float) -> list[Matrix]:
    """Return, for each curve, the matrix that spreads both groups' values over stretches of common ranks."""
    ranks = [np.cumsum([1 - prevalence, prevalence] @ (m / m.sum(axis=1, keepdims=True))) for m in masses]
    edges = np.unique(np.concatenate([[0], *ranks]))
    edges = edges[np.append(True, np.diff(edges) > 1e-10)]
    widths, found = np.diff(edges), []
    for own in ranks:
        level = np.minimum(np.searchsorted(own, edges[:-1] + widths / 2), len(own) - 1)
        share = widths / np.bincount(level, widths)[level]
        spread = sparse.csr_array((share, (np.arange(len(level)), level)), shape=(len(level), len(own)))
        found.append(sparse.block_diag([spread, spread], format="csr"))
    return found


def _distances(first: Floats, total: Floats, prevalence: float, grid: Floats) -> Floats:
    """Return each statistic, given one curve's (draws, 2, stretches) running masses, and both curves' sum."""
    gaps = np.zeros((len(first), len(grid)))
    for sign, running in ((1, first), (-1, total - first)):
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = running * (np.array([[1 - prevalence], [prevalence]]) / running[..., -1:])
        for gap, rank, missed in zip(gaps, shares.sum(axis=1), shares[:, 1], strict=True):
            gap += sign * np.interp(grid, rank, missed)
    return np.asarray(2 * np.abs(gaps).mean(axis=1))


def permutation_test(one: CurveUnits, other: CurveUnits, reps: int, seed: int) -> tuple[float, float]:
    """Return the statistic and its p-value."""
    pair = sorted([one, other], key=lambda own: _masses(own).round(9).tobytes())
    masses, units, rng = list(map(_masses, pair)), _Units.of(pair), np.random.default_rng(seed)
    holds = [units.holds(0), units.holds(1)]
    paired = bool((holds[0] * holds[1]).all())
    if not paired and any(own.curve.sample.weighted for own in pair):
        raise RocError(
            f"Subjects with sampling weights cannot be moved from one group to another. {_INSTEAD}"
        )
    sizes = np.array([each.sum(axis=1) for each in masses])
    prevalence = float(sizes[:, 1].sum() / sizes.sum())
    spreads = _spreads(masses, prevalence)
    own = np.array([spread @ each.ravel() for spread, each in zip(spreads, masses, strict=True)])
    rows = round(sizes.sum() / (1 + paired))
    points = min(rows, max(own.shape[1], _LEAST_GRID))
    grid = np.arange(1, points + 1) / points

    def running(mass: Floats) -> Floats:
        found = np.zeros((len(mass), 2, own.shape[1] // 2 + 1))
        np.cumsum(mass.reshape(len(mass), 2, -1), axis=-1, out=found[..., 1:])
        return found

    total = running(own).sum(axis=0)
    observed = _distances(running(own[:1]), total, prevalence, grid)[0]
    step, distances, counts = max(1, _CELLS // max(own.shape[1], len(units.repeats))), [], []
    for start in progress(range(0, reps, step), reps, "permutations", step):
        moved = np.ascontiguousarray(units.moved(rng, holds, min(step, reps - start)).T)
        lost, gained = (spread @ (each @ moved) for spread, each in zip(spreads, units.members, strict=True))
        first = running((own[0][:, None] - lost + gained).T)
        distances.append(_distances(first, total, prevalence, grid))
        counts.append(first[..., -1].copy())
    _check_sizes(sizes, np.concatenate(counts), f"{one.curve.title} and {other.curve.title}")
    # A permutation that leaves a curve without cases or controls counts against rejecting.
    beyond = np.count_nonzero(~(np.concatenate(distances) < observed - 1e-9 * observed - 1e-14))
    return float(observed * (rows**2 if paired else 1)), float((beyond + 1) / (reps + 1))


def _check_sizes(sizes: Floats, permuted: Floats, names: str) -> None:
    """Refuse clusters so unlike in size that the permuted curves would vary less than the real ones do."""
    with np.errstate(divide="ignore"):
        variances = 1 / permuted + 1 / (sizes.sum(axis=0) - permuted)
    usual, most = np.quantile(variances, [0.5, 0.99], axis=0, method="higher")
    if ((1 / sizes).sum(axis=0) > np.maximum(_UNLIKE_SIZES * usual, most)).any():
        raise RocError(
            f"The clusters of {names} differ so much in size that they cannot be exchanged, and permuting "
            f"them would give too small a p-value. {_INSTEAD}"
        )
