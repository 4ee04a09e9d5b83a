"""The bivariate binormal likelihood of Metz, Wang and Kronman (1984) for two ratings of the same rows.

The parameters are each marker's cases' mean, cases' log SD and cut points, and then the inverse hyperbolic
tangents of the latent correlations among controls and among cases.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats
from rocreg.methods.families import bivariate_normal_cdf, normal_density
from rocreg.methods.ordinal.likelihood import positive_inverse

MOST_CORRELATION = 0.9999
_BOUND = float(np.arctanh(MOST_CORRELATION))
_FAR = 38.0
# A cell's probability is a difference of four numbers up to 1; a smaller one has too few digits left.
_SMALL = 1e-6
_IMPOSSIBLE = 1e-250

# The tanh-sinh rule on (0, 1), whose nodes crowd at the ends, where a remote cell's mass lies.
_GRID = np.linspace(-3, 3, 193)
_NODES = special.expit(np.pi * np.sinh(_GRID))
_WEIGHTS = (_GRID[1] - _GRID[0]) * np.pi * np.cosh(_GRID) * _NODES * (1 - _NODES)


def _strip(h: Floats, low: Floats, high: Floats, rho: float) -> Floats:
    """Return the density of one variable at h times the chance that the other is between low and high."""
    low, high = ((edge - rho * h) / np.sqrt(1 - rho**2) for edge in (low, high))
    between = special.ndtr(np.minimum(high, -low)) - special.ndtr(np.minimum(low, -high))
    return np.asarray(normal_density(h) * between)


def _rectangles(corners: Floats) -> Floats:
    return np.asarray(corners[1:, 1:] - corners[1:, :-1] - corners[:-1, 1:] + corners[:-1, :-1])


class _Margin:
    """One marker's standardized cut points in one group, with the two outer ones."""

    def __init__(self, params: Floats, start: int, size: int, cases: bool) -> None:
        self._start, self._cases, self._count = start, cases, len(params)
        mean, log_sd = params[start : start + 2] if cases else (0.0, 0.0)
        self._precision = np.exp(-log_sd)
        inner = (params[start + 2 : start + size + 1] - mean) * self._precision
        self.edges = np.concatenate([[-_FAR], np.clip(inner, -_FAR, _FAR), [_FAR]])

    @cached_property
    def slopes(self) -> Floats:
        """The edges' derivatives, (edges, parameters)."""
        slopes, inner = np.zeros((len(self.edges), self._count)), np.arange(1, len(self.edges) - 1)
        slopes[inner, self._start + 1 + inner] = self._precision
        if self._cases:
            slopes[inner, self._start], slopes[inner, self._start + 1] = -self._precision, -self.edges[inner]
        return slopes

    def curvature(self, gradient: Floats) -> Floats:
        """Return the edges' second derivatives, summed with the given weights."""
        matrix = np.zeros((self._count, self._count))
        if self._cases:
            # Every first derivative is proportional to exp(-log SD).
            matrix[self._start + 1] = matrix[:, self._start + 1] = -gradient @ self.slopes
        return matrix


class _Group:
    """The controls' or the cases' two-way table under given parameters."""

    def __init__(self, counts: Floats, params: Floats, cases: bool) -> None:
        self.counts, self._place = counts, len(params) - 2 + cases
        self._first = _Margin(params, 0, counts.shape[0], cases)
        self._second = _Margin(params, counts.shape[0] + 1, counts.shape[1], cases)
        self._h, self._k = self._first.edges[:, None], self._second.edges[None, :]
        self._rho = float(np.tanh(params[self._place]))
        self.chances = self._chances()

    def _chances(self) -> Floats:
        h, k = self._h, self._k.T
        chances = _rectangles(bivariate_normal_cdf(self._h, self._k, self._rho))
        i, j = np.nonzero(chances < _SMALL)
        if len(i):
            # One wildly discordant pair of ratings must not be lost to rounding.
            width = h[i + 1] - h[i]
            strips = _strip(h[i] + width * _NODES, k[j], k[j + 1], self._rho)
            chances[i, j] = (width * strips) @ _WEIGHTS
        return np.maximum(chances, _IMPOSSIBLE)

    @cached_property
    def _sides(self) -> tuple[Floats, Floats, Floats]:
        """The density integrated along the cells' sides at each h and at each k, and at their corners."""
        h, k, rho = self._h, self._k, self._rho
        root = np.sqrt(1 - rho**2)
        density = normal_density(h) * normal_density((k - rho * h) / root) / root
        return _strip(h, k[:, :-1], k[:, 1:], rho), _strip(k, h[:-1], h[1:], rho), density

    @cached_property
    def _inverse(self) -> Floats:
        return (self.chances > _IMPOSSIBLE) / self.chances

    @cached_property
    def scores(self) -> Floats:
        """Each cell's score, (first, second, parameters)."""
        by_h, by_k, density = self._sides
        slopes = np.diff(by_h[..., None] * self._first.slopes[:, None], axis=0)
        slopes += np.diff(by_k[..., None] * self._second.slopes, axis=1)
        slopes[..., self._place] = _rectangles(density) * (1 - self._rho**2)
        return np.asarray(slopes * self._inverse[..., None])

    def squared_scores(self, mass: Floats) -> Floats:
        scores = self.scores.reshape(mass.size, -1)
        return np.asarray((scores.T * mass.ravel()) @ scores)

    def curvature(self) -> Floats:
        """Return the sum over cells of count / probability times the probability's Hessian."""
        ratio = np.zeros((self.counts.shape[0] + 2, self.counts.shape[1] + 2))
        ratio[1:-1, 1:-1] = self.counts * self._inverse
        by_h = -(self._sides[0] * np.diff(ratio[:, 1:-1], axis=0)).sum(1)
        by_k = -(self._sides[1] * np.diff(ratio[1:-1], axis=1)).sum(0)
        density = self._sides[2] * _rectangles(ratio)
        h, k, rho, first, second = self._h, self._k, self._rho, self._first.slopes, self._second.slopes
        half = first.T @ density @ second
        half[self._place] -= (density * (h - rho * k)).sum(1) @ first + (density * (k - rho * h)).sum(
            0
        ) @ second
        matrix = half + half.T
        matrix -= (first.T * (h[:, 0] * by_h + rho * density.sum(1))) @ first
        matrix -= (second.T * (k[0] * by_k + rho * density.sum(0))) @ second
        rest = 1 - rho**2
        twice = rest * (h * k - rho) - rho * (h**2 - 2 * rho * h * k + k**2)
        matrix[self._place, self._place] += (density * twice).sum()
        return np.asarray(matrix + self._first.curvature(by_h) + self._second.curvature(by_k))


@dataclass(frozen=True, eq=False)
class Bivariate:
    """The likelihood of counts by truth, first rating and second rating, at given parameters."""

    counts: Floats
    params: Floats
    free_slope: bool

    @cached_property
    def _groups(self) -> list[_Group]:
        return [_Group(self.counts[int(cases)], self.params, cases) for cases in (False, True)]

    @cached_property
    def llf(self) -> float:
        """The log-likelihood."""
        return float(sum(np.sum(group.counts * np.log(group.chances)) for group in self._groups))

    @property
    def correlations(self) -> Floats:
        """The latent correlations among controls and among cases."""
        return np.tanh(self.params[-2:])

    @cached_property
    def scores(self) -> Floats:
        """Each cell's score, with the cells in the order of the flattened counts."""
        return np.concatenate([group.scores for group in self._groups]).reshape(self.counts.size, -1)

    @cached_property
    def _gradient(self) -> Floats:
        return np.asarray(self.counts.ravel() @ self.scores)

    @cached_property
    def _free(self) -> Bools:
        """Which parameters may move: a correlation that presses against its bound may not."""
        free = np.ones(len(self.params), dtype=bool)
        free[[1, self.counts.shape[1] + 2]] = self.free_slope
        free[-2:] = (np.abs(self.params[-2:]) < _BOUND) | (self._gradient[-2:] * self.params[-2:] < -1e-9)
        return free

    def cov(self, *, expected: bool) -> Floats:
        """Return the inverse information, with zeros for the parameters that are held."""
        parts = [
            group.squared_scores(group.chances * group.counts.sum())
            if expected
            else group.squared_scores(group.counts) - group.curvature()
            for group in self._groups
        ]
        cov, free = np.zeros_like(parts[0]), np.ix_(self._free, self._free)
        cov[free] = positive_inverse((parts[0] + parts[1])[free])
        return cov

    def maximized(self) -> Bivariate | None:
        """Climb to the maximum by Newton's method, or return None if it is not reached."""
        point: Bivariate | None = self
        for _ in range(100):
            if point is None:
                break
            step = point.cov(expected=False) @ point._gradient
            if step @ point._gradient < 1e-11 + 1e-15 * self.counts.sum():
                lost = any((group.chances[group.counts > 0] <= _IMPOSSIBLE).any() for group in point._groups)
                return None if lost else point._climb(step) or point
            point = point._climb(step)
        return None

    def _climb(self, step: Floats) -> Bivariate | None:
        step, second = step / max(1.0, np.abs(step).max()), self.counts.shape[1] + 1
        for _ in range(30):
            params = self.params + step
            params[-2:] = np.clip(params[-2:], -_BOUND, _BOUND)
            if all((np.diff(cuts) > 0).all() for cuts in (params[2:second], params[second + 2 : -2])):
                trial = Bivariate(self.counts, params, self.free_slope)
                if trial.llf >= self.llf - 1e-11 * abs(self.llf):
                    return trial
            step = step / 2
        return None
