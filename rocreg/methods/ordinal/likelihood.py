"""The cumulative probit likelihood of Tosteson and Begg (1988), and its maximum.

P(category <= k) = Phi((cut[k] - location @ beta) / exp(scale @ gamma)). A row touches only the two cut
points around its category, so their information is tridiagonal and every step takes linear time.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special
from scipy.linalg import lapack

from rocreg.arrays import Floats, Ints
from rocreg.methods.codes import sums

# Stands for the infinite outer cut points, where products with a zero density must give zero.
_FAR = 1e30
_LOG_ROOT_2PI = np.log(2 * np.pi) / 2
_MAX_STEPS = 150
_MAX_LOG_SCALE = 12.0
_MOST_KEPT = 2**18
_CHUNK = 2**13  # cells evaluated at once


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows gathered by category and covariates. The design matrices have no intercept."""

    category: Ints
    size: int
    """The number of categories."""
    location: Floats
    scale: Floats
    mass: Floats

    def take(self, rows: slice | Ints) -> Cells:
        """Keep some cells."""
        return Cells(self.category[rows], self.size, self.location[rows], self.scale[rows], self.mass[rows])

    def totals(self, values: Floats) -> Floats:
        """Sum values within each category."""
        return sums(self.category, values, self.size)

    def predictors(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return each cell's latent mean and log standard deviation."""
        split = self.location.shape[1]
        return self.location @ theta[:split], self.scale @ theta[split:]

    def quantiles(self) -> Floats:
        """Return the normal deviates that part the categories when covariates are ignored."""
        below = np.cumsum(self.totals(self.mass))
        return np.asarray(special.ndtri(below[:-1] / below[-1]))


def positive_inverse(matrix: Floats) -> Floats:
    """Invert a symmetric matrix with its eigenvalues made positive, so that a Newton step always climbs."""
    values, vectors = np.linalg.eigh(matrix)
    values = np.abs(values)
    return np.asarray((vectors / np.maximum(values, 1e-14 * values.max() + 1e-12)) @ vectors.T)


@dataclass(frozen=True, eq=False)
class Information:
    """An information matrix: tridiagonal for the cut points, with a dense border for the coefficients."""

    corner: Floats
    border: Floats
    diagonal: Floats
    beside: Floats

    def solve_cuts(self, right: Floats) -> Floats:
        """Multiply a matrix by the inverse of the cut points' block."""
        if len(self.diagonal) > 1:
            # The block is positive definite, but for rounding when estimates run off to infinity.
            for ridge in (0.0, 1e-10, 1e-4):
                *_, solution, failed = lapack.dptsv(self.diagonal * (1 + ridge) + 1e-13, self.beside, right)
                if not failed:
                    return np.asarray(solution)
        return right / (np.abs(self.diagonal[:, None]) + 1e-13)

    @cached_property
    def drift(self) -> Floats:
        """The derivative of the best cut points with respect to the coefficients."""
        return -self.solve_cuts(self.border)

    @cached_property
    def cov(self) -> Floats:
        """The coefficients' block of the inverse: the cut points are profiled out."""
        return positive_inverse(self.corner + self.border.T @ self.drift)

    def solve(self, by_theta: Floats, by_cuts: Floats) -> tuple[Floats, Floats]:
        """Multiply a matrix, given as the coefficients' and the cut points' rows, by the inverse."""
        theta = self.cov @ (by_theta + self.drift.T @ by_cuts)
        return theta, self.solve_cuts(by_cuts) + self.drift @ theta


class _Terms:
    """Some cells' log probabilities, and their scores for the coefficients and for their two cut points."""

    def __init__(self, cells: Cells, theta: Floats, edges: Floats) -> None:
        self.cells, (mean, log_sd) = cells, cells.predictors(theta)
        self.precision = np.exp(-log_sd)
        self.upper = (edges[1:][cells.category] - mean) * self.precision
        self.lower = (edges[cells.category] - mean) * self.precision
        # Mirrored into the lower tail and taken in logarithms, an outlier keeps its digits.
        near = special.log_ndtr(np.minimum(self.upper, -self.lower))
        far = special.log_ndtr(np.minimum(self.lower, -self.upper))
        self.log_p = near + np.log(np.maximum(-np.expm1(far - near), 1e-300))
        base = -_LOG_ROOT_2PI - self.log_p
        high = np.exp(np.minimum(base - self.upper**2 / 2, 100))
        low = np.exp(np.minimum(base - self.lower**2 / 2, 100))
        by_mean, by_log_sd = (low - high) * self.precision, low * self.lower - high * self.upper
        self.by_theta = np.concatenate([cells.location.T * by_mean, cells.scale.T * by_log_sd])
        self.high, self.low = high * self.precision, -low * self.precision

    def observed(self) -> tuple[Floats, Floats, Floats]:
        """Return minus the Hessian: each cell's squared score, less its probability's relative curvature.

        The parts are the coefficients' block, and what `_Totals` sums for the upper and lower cut points.
        """
        by_theta, high, low, upper, lower = self.by_theta, self.high, self.low, self.upper, self.lower
        x, z, mass, s = self.cells.location.T, self.cells.scale.T, self.cells.mass, self.precision
        # The derivatives of the two cut points' scores at a fixed probability, in the mean and log SD.
        high_mean, low_mean = high * upper * s, low * lower * s
        high_sd, low_sd = high * (upper**2 - 1), low * (lower**2 - 1)
        corner, split = (by_theta * mass) @ by_theta.T, len(x)
        corner[:split, :split] += (x * (mass * (high_mean + low_mean))) @ x.T
        corner[split:, split:] += (z * (mass * (high_sd * upper + low_sd * lower) / s)) @ z.T
        corner[:split, split:] += (x * (mass * (high_sd + low_sd))) @ z.T
        corner[split:, :split] = corner[:split, split:].T
        above, below = self._squares(mass)
        for part, by_mean, by_sd in (
            (above, high_mean * mass, high_sd * mass),
            (below, low_mean * mass, low_sd * mass),
        ):
            part[1] += by_mean
            part[3 : 3 + split] -= x * by_mean
            part[3 + split :] -= z * by_sd
        return corner, above, below

    def expected(self) -> tuple[Floats, Floats, Floats]:
        """Return the same parts of the squared scores, weighted by the cells' probabilities."""
        mass = self.cells.mass * np.exp(self.log_p)
        return ((self.by_theta * mass) @ self.by_theta.T, *self._squares(mass))

    def _squares(self, mass: Floats) -> tuple[Floats, Floats]:
        """Multiply each cut point's score by 1, itself, the lower cut point's and the coefficients'."""
        factors = np.empty((2, 3 + len(self.by_theta), len(mass)))
        factors[:, 0], factors[:, 1], factors[0, 2], factors[1, 2] = 1, (self.high, self.low), self.low, 0
        factors[:, 3:] = self.by_theta
        factors[0] *= mass * self.high
        factors[1] *= mass * self.low
        return factors[0], factors[1]


class _Totals:
    """Sums over cells, kept for each cut point and the two infinite ones."""

    def __init__(self, size: int, coefficients: int) -> None:
        self.corner, self.by_cut = (
            np.zeros((coefficients, coefficients)),
            np.zeros((3 + coefficients, size + 1)),
        )

    def add(self, category: Ints, corner: Floats, above: Floats, below: Floats) -> None:
        self.corner += corner
        first, last = int(category.min()), int(category.max()) + 1
        codes = ((category - first) + (last - first) * np.arange(len(above))[:, None]).ravel()
        for shift, part in ((1, above), (0, below)):
            self.by_cut[:, first + shift : last + shift] += sums(codes, part.ravel()).reshape(len(part), -1)

    def information(self) -> Information:
        return Information(self.corner, self.by_cut[3:, 1:-1].T, self.by_cut[1, 1:-1], self.by_cut[2, 2:-1])


class Point:
    """The likelihood and its derivatives at given coefficients and cut points, summed in small batches."""

    def __init__(self, cells: Cells, theta: Floats, cuts: Floats) -> None:
        self.cells, self.theta, self._edges = cells, theta, np.concatenate([[-_FAR], cuts, [_FAR]])
        self.cuts, self.llf, by_theta = self._edges[1:-1], 0.0, np.zeros(len(theta))
        totals = _Totals(cells.size, len(theta))
        for _, terms in self._batches():
            self.llf += float(terms.cells.mass @ terms.log_p)
            by_theta += terms.by_theta @ terms.cells.mass
            totals.add(terms.cells.category, *terms.observed())
        self.gradient, self.observed = (by_theta, totals.by_cut[0, 1:-1]), totals.information()

    def _batches(self) -> Iterator[tuple[slice, _Terms]]:
        for start in range(0, len(self.cells.mass), _CHUNK):
            rows = slice(start, start + _CHUNK)
            yield rows, _Terms(self.cells.take(rows), self.theta, self._edges)

    def scores(self, on_theta: Floats | None, on_cuts: Floats) -> Floats:
        """Return each cell's score times a matrix, given as the coefficients' and the cut points' rows."""
        total = np.empty((len(self.cells.mass), on_cuts.shape[1]))
        for rows, terms in self._batches():
            # The infinite cut points have a score of zero, so any row will do for them.
            above, below = (on_cuts.take(terms.cells.category - k, axis=0, mode="clip") for k in (0, 1))
            total[rows] = terms.high[:, None] * above + terms.low[:, None] * below
            if on_theta is not None:
                total[rows] += terms.by_theta.T @ on_theta
        return total

    def expected(self, patterns: Cells) -> Information:
        """Return Fisher's information, summed over every category for each pattern of covariates."""
        size, count = self.cells.size, len(patterns.mass)
        totals = _Totals(size, len(self.theta))
        for start in range(0, size * count, _CHUNK):
            category, rows = np.divmod(np.arange(start, min(start + _CHUNK, size * count)), count)
            cells = replace(patterns.take(rows), category=category)
            totals.add(category, *_Terms(cells, self.theta, self._edges).expected())
        return totals.information()


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where the search ended. `settled` is false if the likelihood has no maximum, or no single one."""

    cells: Cells
    theta: Floats
    cuts: Floats
    llf: float
    settled: bool

    @property
    def point(self) -> Point:
        """The derivatives there, which a resample never needs. For many cut points they are not kept."""
        return self._point if len(self.cuts) < _MOST_KEPT else Point(self.cells, self.theta, self.cuts)

    @cached_property
    def _point(self) -> Point:
        return Point(self.cells, self.theta, self.cuts)

    def start_for(self, cells: Cells) -> tuple[Floats, Floats]:
        """Return starting values for the same model on other frequencies or other categories."""
        old, new = self.cells.quantiles(), cells.quantiles()
        return self.theta, new + np.interp(new, old, self.cuts - old)


def _cold_start(cells: Cells) -> tuple[Floats, Floats]:
    """Regress normal scores on the location columns, which are about orthonormal."""
    proportion = cells.totals(cells.mass) / cells.mass.sum()
    middle = special.ndtri(np.clip(np.cumsum(proportion) - proportion / 2, 1e-12, 1 - 1e-12))
    middle -= proportion @ middle
    beta = (cells.mass * middle[cells.category]) @ cells.location / cells.mass.sum()
    stretch = 1 / np.sqrt(max(1 - float(beta @ beta), 0.1))
    return np.concatenate([beta * stretch, np.zeros(cells.scale.shape[1])]), cells.quantiles() * stretch


def _climb(point: Maximum, theta: Floats, cuts: Floats, length: float) -> Point | None:
    """Halve a step until the cut points stay in order and the likelihood does not fall."""
    for _ in range(40):
        moved = point.cuts + length * cuts
        if (moved[1:] > moved[:-1]).all():
            trial = Point(point.cells, point.theta + length * theta, moved)
            if trial.llf >= point.llf - 1e-13 * abs(point.llf):
                return trial
        length /= 2
    return None


def _on_ridge(point: Point) -> bool:
    """Whether covariates leave some coefficient uncertain by dozens of latent standard deviations."""
    covariates = max(point.cells.location.shape[1], point.cells.scale.shape[1]) > 1
    return covariates and bool(point.observed.cov.trace() > 3000 + point.theta @ point.theta)


def maximize(cells: Cells, near: Maximum | None = None) -> Maximum:
    """Maximize the likelihood by Newton's method, starting from a nearby maximum if there is one."""
    point = Point(cells, *(_cold_start(cells) if near is None else near.start_for(cells)))
    tolerance = 1e-10 + 1e-17 * cells.mass.sum()
    for _ in range(_MAX_STEPS):
        by_theta, by_cuts = point.gradient
        theta, cuts = (step[:, 0] for step in point.observed.solve(by_theta[:, None], by_cuts[:, None]))
        gain = float(by_theta @ theta + by_cuts @ cuts)
        shift, stretch = (float(np.abs(change).max()) for change in cells.predictors(theta))
        if gain < tolerance:
            # On the way to infinity the gains vanish but the steps do not.
            if max(shift, stretch) > 1e-2 or _on_ridge(point):
                break
            return Maximum(cells, point.theta + theta, point.cuts + cuts, point.llf, settled=True)
        room = 3 + float(np.abs(point.theta).max())
        here = Maximum(cells, point.theta, point.cuts, point.llf, settled=False)
        del point, by_cuts  # Two points' derivatives at once would be the peak of the fit's memory.
        higher = _climb(here, theta, cuts, 1 / max(1, stretch, shift / (3 * room)))
        if higher is None or np.abs(cells.predictors(higher.theta)[1]).max() > _MAX_LOG_SCALE:
            return here
        point = higher
        del higher
    return Maximum(cells, point.theta, point.cuts, point.llf, settled=False)
