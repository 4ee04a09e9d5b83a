"""The cumulative probit likelihood of Tosteson and Begg (1988), and its maximum.

P(category <= k) = Phi((cut[k] - location @ beta) / exp(scale @ gamma)). A row touches only the two cut
points around its category, so their information is tridiagonal and every step takes linear time.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.linalg import lapack

from rocreg.arrays import Floats, Ints

# Stands for the infinite outer cut points, where products with a zero density must give zero.
_FAR = 1e30
_LOG_ROOT_2PI = np.log(2 * np.pi) / 2
_MAX_STEPS = 150
_MAX_LOG_SCALE = 12.0
_CHUNK = 2**17


def sums(codes: Ints, values: Floats, size: int = 0) -> Floats:
    """Sum the values that share each code."""
    return np.bincount(codes, values, size).astype(float, copy=False)


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows gathered by category and covariates. The design matrices have no intercept."""

    category: Ints
    size: int
    """The number of categories."""
    location: Floats
    scale: Floats
    mass: Floats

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

    def __add__(self, other: Information) -> Information:
        return Information(
            self.corner + other.corner,
            self.border + other.border,
            self.diagonal + other.diagonal,
            self.beside + other.beside,
        )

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


class Point:
    """The likelihood and its derivatives at given coefficients and cut points."""

    def __init__(self, cells: Cells, theta: Floats, cuts: Floats) -> None:
        self.cells, self.theta, self.cuts = cells, theta, cuts
        mean, log_sd = cells.predictors(theta)
        self.precision = np.exp(-log_sd)
        edges = np.concatenate([[-_FAR], cuts, [_FAR]])
        self.upper = (edges[1:][cells.category] - mean) * self.precision
        self.lower = (edges[cells.category] - mean) * self.precision
        # Mirrored into the lower tail and taken in logarithms, an outlier keeps its digits.
        near = special.log_ndtr(np.minimum(self.upper, -self.lower))
        far = special.log_ndtr(np.minimum(self.lower, -self.upper))
        self.log_p = near + np.log(np.maximum(-np.expm1(far - near), 1e-300))
        self.llf = float(cells.mass @ self.log_p)

    @cached_property
    def _scores(self) -> tuple[Floats, Floats, Floats]:
        """Each cell's score for the coefficients, for its upper cut point and for its lower one."""
        base = -_LOG_ROOT_2PI - self.log_p
        high = np.exp(np.minimum(base - self.upper**2 / 2, 100))
        low = np.exp(np.minimum(base - self.lower**2 / 2, 100))
        by_mean, by_log_sd = (low - high) * self.precision, low * self.lower - high * self.upper
        by_theta = np.concatenate([self.cells.location.T * by_mean, self.cells.scale.T * by_log_sd])
        return by_theta, high * self.precision, -low * self.precision

    def gradient(self) -> tuple[Floats, Floats]:
        """Return the derivatives of the log-likelihood in the coefficients and in the cut points."""
        by_theta, high, low = self._scores
        return by_theta @ self.cells.mass, self._by_cut(self.cells.mass * high, self.cells.mass * low)

    def scores(self, on_theta: Floats | None, on_cuts: Floats) -> Floats:
        """Return each cell's score times a matrix, given as the coefficients' and the cut points' rows."""
        by_theta, high, low = self._scores
        padded = np.zeros((self.cells.size + 1, on_cuts.shape[1]))
        padded[1:-1] = on_cuts
        total = high[:, None] * padded[1:][self.cells.category]
        total += low[:, None] * padded[self.cells.category]
        return total if on_theta is None else total + by_theta.T @ on_theta

    def _by_cut(self, high: Floats, low: Floats) -> Floats:
        return self.cells.totals(high)[:-1] + self.cells.totals(low)[1:]

    def _assemble(
        self, corner: Floats, border: tuple[Floats, Floats], diagonal: tuple[Floats, Floats], beside: Floats
    ) -> Information:
        columns = np.array([self._by_cut(high, low) for high, low in zip(*border, strict=True)])
        return Information(corner, columns.T, self._by_cut(*diagonal), self.cells.totals(beside)[1:-1])

    @cached_property
    def observed(self) -> Information:
        """Minus the Hessian: each cell's squared score, less its probability's relative curvature."""
        by_theta, high, low = self._scores
        x, z, mass, s = self.cells.location.T, self.cells.scale.T, self.cells.mass, self.precision
        # The derivatives of the two cut points' scores at a fixed probability, in the mean and log SD.
        high_mean, low_mean = high * self.upper * s, low * self.lower * s
        high_sd, low_sd = high * (self.upper**2 - 1), low * (self.lower**2 - 1)
        mixed, twice = high_sd + low_sd, (high_sd * self.upper + low_sd * self.lower) / s
        corner = (by_theta * mass) @ by_theta.T
        split = len(x)
        corner[:split, :split] += (x * (mass * (high_mean + low_mean))) @ x.T
        corner[split:, split:] += (z * (mass * twice)) @ z.T
        corner[:split, split:] += (x * (mass * mixed)) @ z.T
        corner[split:, :split] = corner[:split, split:].T
        border = (
            (by_theta * high - np.concatenate([x * high_mean, z * high_sd])) * mass,
            (by_theta * low - np.concatenate([x * low_mean, z * low_sd])) * mass,
        )
        diagonal = mass * (high**2 + high_mean), mass * (low**2 + low_mean)
        return self._assemble(corner, border, diagonal, mass * high * low)

    def expected(self, patterns: Cells) -> Information:
        """Return Fisher's information, summed over every category for each pattern of covariates."""
        size, parts = self.cells.size, []
        step = max(1, _CHUNK // size)
        for start in range(0, len(patterns.mass), step):
            chosen = np.arange(start, min(start + step, len(patterns.mass)))
            rows, category = np.repeat(chosen, size), np.tile(np.arange(size), len(chosen))
            cells = Cells(category, size, patterns.location[rows], patterns.scale[rows], patterns.mass[rows])
            parts.append(Point(cells, self.theta, self.cuts)._squared_scores())
        return sum(parts[1:], parts[0])

    def _squared_scores(self) -> Information:
        by_theta, high, low = self._scores
        mass = self.cells.mass * np.exp(self.log_p)
        weighted = by_theta * mass
        border, diagonal = (weighted * high, weighted * low), (mass * high**2, mass * low**2)
        return self._assemble(weighted @ by_theta.T, border, diagonal, mass * high * low)


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where the search ended. `settled` is false if the likelihood has no maximum, or no single one."""

    cells: Cells
    theta: Floats
    cuts: Floats
    llf: float
    settled: bool

    @cached_property
    def point(self) -> Point:
        """The derivatives there, which a resample never needs."""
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


def _climb(point: Point, theta: Floats, cuts: Floats, length: float) -> Point | None:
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
        by_theta, by_cuts = point.gradient()
        theta, cuts = (step[:, 0] for step in point.observed.solve(by_theta[:, None], by_cuts[:, None]))
        gain = float(by_theta @ theta + by_cuts @ cuts)
        shift, stretch = (float(np.abs(change).max()) for change in cells.predictors(theta))
        if gain < tolerance:
            # On the way to infinity the gains vanish but the steps do not.
            if max(shift, stretch) > 1e-2 or _on_ridge(point):
                break
            return Maximum(cells, point.theta + theta, point.cuts + cuts, point.llf, settled=True)
        room = 3 + float(np.abs(point.theta).max())
        higher = _climb(point, theta, cuts, 1 / max(1, stretch, shift / (3 * room)))
        if higher is None or np.abs(np.log(higher.precision)).max() > _MAX_LOG_SCALE:
            break
        point = higher
    return Maximum(cells, point.theta, point.cuts, point.llf, settled=False)
