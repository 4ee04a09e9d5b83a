"""Maximise the partial likelihood, or find the limit that it tends to.

It has no maximum exactly when some combination of the columns is constant within ties and never rises with
the marker in any stratum. The limit is then the likelihood stratified by that combination too. It is
reached by fixing the coefficients so far along the combination that the strata no longer see each other,
and maximising over the directions that are left.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError
from rocreg.methods.lehmann.risk import RiskSets, Rows
from rocreg.methods.regression import check_rank, triangle

_APART = 1000.0  # the gap between the strata's linear predictors: exp(-1000) is exactly zero
_ITERATIONS = 100
_PILOT = 2**14  # rows in the thinned sample that gives a large one its starting values


@dataclass(frozen=True, eq=False)
class Space:
    """The coefficients `anchor + basis @ b` over which the likelihood is maximised.

    `rows` has the columns that go with b, `fixed` is the anchor's linear predictor, and `cuts` says which
    neighbouring levels it has pulled apart.
    """

    rows: Rows
    anchor: Floats
    basis: Floats
    fixed: Floats | None = None
    cuts: Bools | None = None

    def risk_sets(self, eta: Floats) -> RiskSets:
        """Return the risk sets for the linear predictor of the free columns."""
        return RiskSets(self.rows, eta if self.fixed is None else eta + self.fixed)


@dataclass(frozen=True, eq=False)
class Solution:
    """The maximum, or the limit."""

    space: Space
    free: Floats
    sets: RiskSets

    @property
    def coefficients(self) -> Floats:
        """All the coefficients, the diverging ones at values that stand for infinity."""
        return self.space.anchor + self.space.basis @ self.free

    @property
    def separated(self) -> bool:
        """Whether the likelihood has no maximum."""
        return self.space.cuts is not None


def solve(rows: Rows, suspects: Floats, start: Floats | None = None) -> Solution:
    """Fit the model. The rows of `suspects` are directions to try for separation first, in order."""
    size = len(rows.x)
    found: Space | Solution = Space(rows, np.zeros(size), np.eye(size))
    assert isinstance(found, Space)
    for direction in _monotone(rows, suspects):
        found = _narrowed(found, found.basis.T @ direction) or found
    if start is None and found.cuts is None:
        start = _pilot(rows, suspects)
        start = _by_least_squares(rows) if start is None and rows.strata is None else start
    while isinstance(found, Space):
        found = _newton(
            found, start if start is not None and found.cuts is None else np.zeros(len(found.rows.x))
        )
    return found


def _by_least_squares(rows: Rows) -> Floats:
    """Start from a regression of the log cumulative hazard, whose errors have variance pi^2 / 6."""
    above = np.cumsum(rows.events[::-1])[::-1]
    scores = rows.spread(np.log(-np.log((above - rows.events / 2) / above[0]) + 1e-12))
    slopes = rows.x @ (rows.mass * (scores - rows.mass @ scores / above[0])) / above[0]
    explained = float(slopes @ slopes) * 6 / np.pi**2
    # Uneven weights or a far outlier can make that a poor guess, and zero is always safe.
    safe = explained < 0.8 and np.abs(slopes @ rows.x).max() < 8
    return np.asarray(-slopes / np.sqrt(1 - explained) if safe else 0 * slopes)


def _pilot(rows: Rows, suspects: Floats) -> Floats | None:
    """Fit every k-th row of a large sample, then close in on the whole sample's maximum.

    The pilot's information is good enough for quasi-Newton steps, which need only the cheap score.
    """
    if len(rows.marker) < 4 * _PILOT or rows.strata is not None:
        return None
    kept = slice(None, None, len(rows.marker) // _PILOT)
    thinned = Rows(rows.marker[kept], rows.x[:, kept].copy(), rows.freq[kept], rows.mass[kept], rows.efron)
    try:
        check_rank(thinned.x - thinned.x.mean(axis=1, keepdims=True))
        pilot = solve(thinned, suspects)
    except RocError:
        return None
    if pilot.separated:
        return None
    information = pilot.sets.information * (rows.mass.sum() / thinned.mass.sum())
    return _quasi_newton(rows, pilot.free, np.linalg.inv(information))


def _quasi_newton(rows: Rows, free: Floats, inverse: Floats) -> Floats:
    """Take Broyden's steps for as long as each is much shorter than the last."""
    score, previous = RiskSets(rows, free @ rows.x).score(), 4.0
    while (length := float(np.linalg.norm(step := inverse @ score))) < previous / 4:
        free = free + step
        if length * length < 1e-10 * previous or length == 0:  # The next step would be negligible.
            break
        last, score, previous = score, RiskSets(rows, free @ rows.x).score(), length
        moved = inverse @ (last - score)
        if step @ moved > 0:
            inverse = inverse + np.outer(step - moved, step @ inverse) / (step @ moved)
    return free


def _newton(space: Space, free: Floats) -> Solution | Space:
    """Run Newton's method with step halving. Return the maximum, or a smaller space if there is none."""
    x = space.rows.x
    eta = free @ x
    sets = space.risk_sets(eta)
    if not len(free):
        return Solution(space, free, sets)
    for iteration in range(_ITERATIONS):
        _, step, singular = lapack.dposv(sets.information, sets.score())
        if singular:
            break
        change = step @ x
        reach = float(change.max() - change.min())
        if reach < 1e-5:
            # Convergence is quadratic, so this step leaves an error of about its square.
            return Solution(space, free + step, sets if reach < 1e-9 else space.risk_sets(eta + change))
        if iteration > 2 and reach > 0.5 and (smaller := _separated(space, step, change)):
            return smaller
        # A long step could land where the likelihood is flat to rounding.
        length = 1.0 if reach < 10 else min(1.0, max(10.0, float(np.ptp(eta))) / reach)
        old, sets = sets, space.risk_sets(eta + length * change)
        # A step that moves the predictors by less than 1 against each other always gains.
        while length * reach > 1 and sets.llf < old.llf - 1e-10 * abs(old.llf):
            length /= 2
            sets = space.risk_sets(eta + length * change)
        free, eta = free + length * step, eta + length * change
    raise RocError(
        "The Lehmann model did not converge: the formula's columns are nearly collinear, or they nearly "
        "determine the marker's order (separation). Drop a term, or merge rare levels."
    )


def _monotone(rows: Rows, directions: Floats) -> list[Floats]:
    """Screen directions on a few rows, and turn those that pass so that they fall with the marker."""
    kept = slice(None, None, 1 + len(rows.marker) // 1000) if rows.strata is None else slice(None)
    z = directions @ rows.x[:, kept]
    rise = z[:, 1:] - z[:, :-1]
    if rows.strata is not None:
        rise *= rows.strata[1:] == rows.strata[:-1]
    falling, rising = rise.max(axis=1) < 1e-8, rise.min(axis=1) > -1e-8
    return [*directions[falling], *-directions[rising]] if (falling | rising).any() else []


def _drops(rows: Rows, z: Floats) -> Floats:
    """Return how far each level's lowest value lies above the next level's highest."""
    return np.asarray(np.minimum.reduceat(z, rows.starts)[:-1] - np.maximum.reduceat(z, rows.starts)[1:])


def _split(rows: Rows, cuts: Bools) -> tuple[Floats, Floats]:
    """Return orthonormal directions that vary within the strata between the cuts, and those that do not."""
    starts = rows.starts[np.concatenate([[True], cuts])]
    within = rows.x - np.repeat(rows.x[:, starts], np.diff(starts, append=len(rows.marker)), axis=1)
    _, spread, directions = np.linalg.svd(triangle(within))
    rank = int((spread > 1e-8 * np.sqrt(len(rows.marker))).sum())
    return directions[:rank], directions[rank:]


def _separated(space: Space, step: Floats, change: Floats) -> Space | None:
    """Clean a Newton step of the part that is still converging, and try it as a direction of separation."""
    z = space.rows.staggered(change if space.fixed is None else change + space.fixed)
    starts = space.rows.starts[1:]
    gap = np.minimum.accumulate(z)[starts - 1] - np.maximum.accumulate(z[::-1])[::-1][starts]
    # Along such a direction, each step widens the narrowest gap by about 1.
    for cuts in (gap > 0.3, gap > 0):
        if (cuts & ~space.rows.breaks).any():
            flat = _split(space.rows, cuts)[1]
            if smaller := _narrowed(space, flat.T @ (flat @ step)):
                return smaller
    return None


def _narrowed(space: Space, direction: Floats) -> Space | None:
    """Return the space that is left at the far end of a direction, if that direction does separate."""
    rows = space.rows
    z = direction @ rows.x
    reach = float(np.ptp(z))
    drops = _drops(rows, z)
    old = rows.breaks if space.cuts is None else space.cuts
    new = (drops > 1e-9 * reach) & ~old
    if reach < 1e-8 or not new.any():
        return None
    varying, flat = _split(rows, old | new)
    if np.linalg.norm(varying @ direction) > 1e-7 * np.linalg.norm(direction) or not len(flat):
        return None
    far = _APART / float(drops[new].min())
    # Earlier strata must stay apart, whatever the new direction does between them.
    stretch = 1 + 10 * far * reach / _APART
    fixed = far * z if space.fixed is None else far * z + stretch * space.fixed
    anchor = stretch * space.anchor + far * (space.basis @ direction)
    return Space(replace(rows, x=varying @ rows.x), anchor, space.basis @ varying.T, fixed, old | new)
