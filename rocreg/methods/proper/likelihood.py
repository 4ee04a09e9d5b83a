"""The likelihood of rating tables, and Newton's method from many starts at once.

A table holds the controls' and the cases' mass in each category, and none of its categories is empty. Every
array here has a first axis of curves, each with its own table, since NumPy takes no longer over many.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from rocreg.arrays import Bools, Floats
from rocreg.methods.families import normal_density
from rocreg.methods.proper.curve import LEVEL, Rates

_MOST_STEPS = 100
_NEAR = 0.03
"""A climb that heads for the boundary is left to those along it, once m is below this times |c|."""
_GRID = np.linspace(0, 1, 64)
_LONGEST = np.array([0.5, 0.2])
"""The longest step in m and in c."""


def _steps(values: Floats, first: float = 0, last: float = 0) -> Floats:
    """Turn values at the cuts into their falls across the categories."""
    falls = np.empty((*values.shape[:-1], values.shape[-1] + 1))
    falls[..., 0], falls[..., 1:] = first, values
    falls[..., :-1] -= values
    falls[..., -1] -= last
    return falls


def chances(theta: Floats, cuts: Floats) -> Floats:
    """Return each category's probability in each group. Cuts out of order give a negative one."""
    above, below = Rates(theta, cuts).tails()
    found = _steps(above, 1, 0)
    found[..., :-1] = np.where(below < 0.5, -_steps(below)[..., :-1], found[..., :-1])
    return found


def log_likelihood(tables: Floats, probabilities: Floats) -> Floats:
    """Return each curve's log-likelihood, or minus infinity where it is no curve."""
    valid = (probabilities >= 1e-140 * (tables > 0)).all(axis=(1, 2))
    return np.where(valid, (tables * np.log(np.maximum(probabilities, 1e-140))).sum(axis=(1, 2)), -np.inf)


def _shares(tables: Floats) -> Floats:
    return np.asarray(tables.sum(axis=2, keepdims=True) / tables.sum(axis=(1, 2), keepdims=True))


def _deviates(below: Floats) -> Floats:
    return np.asarray(special.ndtri(np.clip(below, 1e-15, 1 - 1e-15)))


def _corrected(tables: Floats, theta: Floats, cuts: Floats, aim: Floats) -> Floats:
    """Move the cuts until the two groups' joint mass below each is `aim`, well within its standard error."""
    shares, close = _shares(tables), 1e-3 / np.sqrt(tables.sum(axis=(1, 2)) * cuts.shape[1])
    for _ in range(8):
        rates = Rates(theta, cuts)
        short = aim - (rates.tails()[1] * shares).sum(axis=1)
        if not (far := abs(short).max(axis=1) > close).any():
            break
        cuts = cuts + far[:, None] * np.clip(short / ((rates.density() * shares).sum(axis=1) + 1e-300), -1, 1)
    return cuts


def _first_cuts(tables: Floats, theta: Floats) -> Floats:
    """Place the cuts so that the two groups together have about the observed mass below each."""
    m, c = theta[:, :1], theta[:, 1:]
    reach = (m + 7) / (1 - abs(c))
    fold = np.minimum(m / abs(2 * c), reach)
    # The grid starts at the fold, and is finer there, where the narrow group lies.
    grid = np.sort(np.sign(c) * (fold - (fold + reach) * _GRID**2), axis=1)
    fitted = _deviates((Rates(theta, grid).tails()[1] * _shares(tables)).sum(axis=1))
    below = tables.sum(axis=1).cumsum(axis=1)
    observed = special.ndtri(below[:, :-1] / below[:, -1:])
    return np.array([np.interp(*each) for each in zip(observed, fitted, grid, strict=True)])


class Slope:
    """The derivatives of the log-likelihood, with the cuts profiled out.

    A row touches only the two cuts around its category, so their information is tridiagonal. `free` marks
    which of m and c are estimated.
    """

    def __init__(
        self, tables: Floats, theta: Floats, cuts: Floats, probabilities: Floats, free: Bools
    ) -> None:
        rates, self.inverse = Rates(theta, cuts), 1 / np.maximum(probabilities, 1e-140)
        self.rate_by_theta, self.rate_by_cut = rates.slopes()
        self.by_theta, by_cut = _steps(self.rate_by_theta), self.rate_by_cut
        ratio = tables * self.inverse
        square, pull = ratio * self.inverse, ratio[..., 1:] - ratio[..., :-1]
        corner, border, bend = rates.curvature(pull)
        weighted = square * self.by_theta
        corner = np.einsum("ibgk,jbgk->bij", weighted, self.by_theta) - corner
        border = ((weighted[..., 1:] - weighted[..., :-1]) * by_cut).sum(axis=2) - border
        self._outer = ((square[..., 1:] + square[..., :-1]) * by_cut**2).sum(axis=1)
        self._diagonal, self._beside = self._outer - bend, np.zeros_like(bend)
        self._beside[:, :-1] = -(square[..., 1:-1] * by_cut[..., 1:] * by_cut[..., :-1]).sum(axis=1)
        self.cut_gradient = (pull * by_cut).sum(axis=1)
        solved = self.solve_cuts(np.concatenate([self.cut_gradient[None], -border]))
        self.cut_step, self.drift = solved[0], solved[1:]
        """The cuts' step at fixed theta, and the derivatives of the best cuts in theta."""
        self.gradient = (
            (ratio * self.by_theta).sum(axis=(2, 3)) + (self.drift * self.cut_gradient).sum(axis=2)
        ).T
        corner += np.einsum("ibk,jbk->bij", border, self.drift)
        # Steps are taken in m squared, in which the likelihood is still quadratic near the boundary.
        self._m = np.maximum(theta[:, 0], 1e-100)
        corner[:, 0, 0] += self.gradient[:, 0] / self._m
        both = free[:, None] & free[..., None]
        values, vectors = np.linalg.eigh(np.where(both, corner, np.eye(2)))
        # With its eigenvalues made positive, a Newton step always climbs.
        values = np.maximum(abs(values), 1e-14 * abs(values).max(axis=1, keepdims=True) + 1e-300)
        self.cov = (vectors / values[:, None]) @ vectors.transpose(0, 2, 1) * both

    def solve_cuts(self, right: Floats) -> Floats:
        """Multiply (columns, curves, cuts) by the inverse of the cuts' information."""
        diagonal, mended = self._diagonal, -1
        while diagonal.size > 1:
            *_, solved, failed = lapack.dptsv(
                diagonal.ravel(), self._beside.ravel()[:-1], right.reshape(len(right), -1).T
            )
            if not failed:
                return np.asarray(solved.T.reshape(right.shape))
            # Far from a maximum, keep only the part of that curve's information that is always positive.
            curve = (failed - 1) // diagonal.shape[1]
            diagonal[curve] = (
                np.maximum(diagonal[curve], self._outer[curve]) * (1 + 1e-9 + (curve == mended)) + 1e-13
            )
            mended = curve
        return np.asarray(right / (abs(diagonal) + 1e-13))

    def newton(self) -> tuple[Floats, Floats, Floats]:
        """Return the steps in theta and in the cuts, and twice the gain that they promise."""
        theta = (self.cov @ self.gradient[..., None])[..., 0]
        gain = (theta * self.gradient).sum(axis=1) + (self.cut_step * self.cut_gradient).sum(axis=1)
        excess = np.maximum((abs(theta) / _LONGEST).max(axis=1), -2.02 * theta[:, 0] / self._m)
        theta /= np.maximum(excess, 1)[:, None]
        return theta, self.cut_step + (self.drift * theta.T[..., None]).sum(axis=0), gain


class Ends(NamedTuple):
    """Where each climb ended."""

    theta: Floats
    cuts: Floats
    llf: Floats


def climb(tables: Floats, theta: Floats, free: Bools) -> Ends:
    """Climb from each `theta` to the nearest maximum, halving any step that would descend.

    The likelihood has a narrow, curved ridge, on which the pooled mass below each cut stays as observed. So a
    step goes straight in that mass, and the cuts are corrected to it.
    """
    theta, cuts, shares = theta.copy(), _first_cuts(tables, theta), _shares(tables)
    llf, tolerance = np.full(len(theta), -np.inf), 1e-12 * tables.sum(axis=(1, 2))
    by_theta, length, active = np.zeros_like(theta), np.ones(len(theta)), np.arange(len(theta))
    by_cuts, pooled, by_pooled = np.zeros((3, *cuts.shape))
    for step in range(_MOST_STEPS):
        size = length[active, None]
        trial, moved = theta[active] + size * by_theta[active], cuts[active] + size * by_cuts[active]
        trial[:, 0] = np.sqrt(theta[active, 0] * (2 * trial[:, 0] - theta[active, 0]))
        trial[trial[:, 1] == 0, 1] = LEVEL
        if step:
            moved = _corrected(
                tables[active], trial, moved, special.ndtr(pooled[active] + size * by_pooled[active])
            )
        probabilities = chances(trial, moved)
        found = log_likelihood(tables[active], probabilities)
        better = (found > llf[active] - tolerance[active]) & (abs(trial[:, 1]) < 1)
        length[active] /= 2
        if len(rows := active[better]):
            theta[rows], cuts[rows], llf[rows] = trial[better], moved[better], found[better]
            slope = Slope(tables[rows], theta[rows], cuts[rows], probabilities[better], free[rows])
            by_theta[rows], by_cuts[rows], gain = slope.newton()
            length[rows] = gain > tolerance[rows] / 1e4
            pooled[rows] = _deviates(
                (probabilities[better] * shares[rows]).sum(axis=1).cumsum(axis=1)[:, :-1]
            )
            change = slope.rate_by_cut * by_cuts[rows, None] + np.einsum(
                "ibgk,bi->bgk", slope.rate_by_theta, by_theta[rows]
            )
            by_pooled[rows] = -(change * shares[rows]).sum(axis=1) / normal_density(pooled[rows])
            arrived = rows[(by_theta[rows, 0] < 0) & (theta[rows, 0] < _NEAR * abs(theta[rows, 1]))]
            length[arrived], llf[arrived] = 0, -np.inf
        if not len(active := np.flatnonzero(length > 1e-4)):
            break
    return Ends(theta, cuts, llf)
