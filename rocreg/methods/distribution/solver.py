"""The binary regressions of all cuts, solved together by Newton's method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.distribution.links import Cubic, Link

_CELLS = 2**14  # rows times cuts evaluated at once, so that they stay in the processor's cache
_MANY_ROWS = 20_000
_LONGEST_STEP = 4.0
_MOST_LEVERAGE = 0.75


@dataclass(frozen=True, eq=False)
class Regressions:
    """For each k, the regression of `cell <= k` on the columns `x`, which are (columns, rows) and whitened.

    Each outcome counts as `1 - floor` of itself and `floor` of the other, so that the likelihood has a
    maximum under separation. `probability` takes that share out again.
    """

    x: Floats
    cell: Ints
    mass: Floats
    cuts: int
    link: Link
    floor: float

    @cached_property
    def _score(self) -> Cubic:
        return Cubic((1 - self.floor) * self.link.agreeing.pieces - self.floor * self.link.opposing.pieces)

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints]:
        first, second = np.triu_indices(len(self.x))
        return first, second

    @cached_property
    def _signs(self) -> Floats:
        """By cut and cell: 1 if the cell is below the cut, and otherwise -1."""
        return np.where(np.arange(self.cuts + 1) <= np.arange(self.cuts)[:, None], 1.0, -1.0)

    def probability(self, coefficients: Floats, x: Floats) -> tuple[Floats, Floats]:
        """Return the probability of lying below each cut, (rows, cuts), and its slope in the predictor."""
        value, slope = self.link.cdf(x.T @ coefficients.T)
        return (value - self.floor) / (1 - 2 * self.floor), slope / (1 - 2 * self.floor)

    def _chunks(
        self, coefficients: Floats, cuts: Ints | slice
    ) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        """Yield some rows, their predictors and signs as (cuts, rows), and the products of their columns."""
        step, signs = max(128, _CELLS // len(coefficients)), self._signs[cuts]
        for start in range(0, len(self.cell), step):
            rows = slice(start, start + step)
            x = self.x[:, rows]
            products = x[self._pairs[0]] * x[self._pairs[1]]
            yield rows, coefficients @ x, signs.take(self.cell[rows], axis=1), products

    def _derivatives(self, coefficients: Floats, cuts: Ints) -> tuple[Floats, Floats]:
        """Return some cuts' scores and observed informations."""
        scores, halves = np.zeros_like(coefficients), np.zeros((len(cuts), len(self._pairs[0])))
        for rows, predictor, sign, products in self._chunks(coefficients, cuts):
            predictor *= sign
            score, slope = self._score(predictor)
            score *= sign
            products *= self.mass[rows]
            scores += score @ (self.x[:, rows] * self.mass[rows]).T
            halves -= slope @ products.T
        information = np.empty((len(cuts), len(self.x), len(self.x)))
        information[:, *self._pairs] = information[:, *self._pairs[::-1]] = halves
        return scores, information

    def _start(self) -> Floats:
        """Start from a part of a large sample, or else from a regression of the marker's normal scores."""
        if len(self.cell) > _MANY_ROWS:
            rows = np.flatnonzero(np.random.default_rng(0).random(len(self.cell)) < 0.1)
            part = replace(self, x=self.x[:, rows], cell=self.cell[rows], mass=10 * self.mass[rows])
            if np.linalg.eigvalsh(part.x @ part.x.T)[0] > 0.1 * len(rows):
                return part.solve()[0]
        mass = self.mass / self.mass.sum()
        share = np.bincount(self.cell, mass, self.cuts + 1)
        below = np.cumsum(share)
        middles, cuts = self.link.quantile(np.clip([below - share / 2, below], self.floor, 1 - self.floor))
        scores = middles[self.cell]
        weighted = self.x * mass
        slopes, ones = np.linalg.solve(weighted @ self.x.T, np.array([weighted @ scores, self.x @ mass]).T).T
        spread = max(np.sqrt(mass @ (scores - slopes @ self.x) ** 2 / (mass @ scores**2)), 0.3)
        return np.asarray((cuts[:-1, None] * ones - slopes) / spread)

    def solve(self, start: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the coefficients, (cuts, columns), and each cut's information."""
        coefficients = self._start() if start is None else start.copy()
        information = np.empty((self.cuts, len(self.x), len(self.x)))
        # A resample may lose a stratum. The ridge then leaves its coefficients where they started.
        ridge = 1e-6 * np.eye(len(self.x))
        # The error after a step is about the step's square.
        tolerance = 1e-3 if len(self.cell) > _MANY_ROWS else 1e-5
        active, steps, gain = np.arange(self.cuts), np.zeros_like(coefficients), np.zeros(self.cuts)
        for _ in range(100):
            scores, information[active] = self._derivatives(coefficients[active], active)
            newton = np.linalg.solve(information[active] + ridge, scores[..., None])[..., 0]
            length = np.sqrt((newton**2).sum(axis=1))
            newton *= _LONGEST_STEP / np.maximum(length, _LONGEST_STEP)[:, None]
            # Where the likelihood now falls half as steeply as it rose before, take half of the step back.
            back = (scores * steps[active]).sum(axis=1) < -0.5 * gain[active]
            steps[active] = np.where(back[:, None], steps[active] / 2, newton)
            gain[active] = np.where(back, gain[active] / 2, (scores * newton).sum(axis=1))
            coefficients[active] += np.where(back[:, None], -steps[active], newton)
            active = active[back | ~(length < tolerance)]
            if not len(active):
                return coefficients, information
        raise RocError("The distribution regression does not converge on these rows. Use fewer covariates.")

    def influence(
        self, coefficients: Floats, inverse: Floats, weight: Floats, gradient: Floats | None
    ) -> Floats:
        """Return the influence of one copy of each row, whose weight is given, as (rows, values).

        `gradient` is (cuts, columns, values). Without it, the values are the scores themselves. Each score
        is divided by the root of one less its leverage, since the fit shrinks it by that much (Bell and
        McCaffrey 2002). Where covariates only define groups, that is DeLong's factor n / (n - 1).
        """
        halves = inverse[:, *self._pairs] * (1 + (self._pairs[0] != self._pairs[1]))
        loading = None if gradient is None else (inverse @ gradient).transpose(1, 2, 0).reshape(-1, self.cuts)
        width = coefficients.size if gradient is None else gradient.shape[2]
        found = np.empty((width, len(self.cell)))
        for rows, predictor, sign, products in self._chunks(coefficients, slice(None)):
            leverage = self.link.information(predictor)[0]
            leverage *= halves @ (products * weight[rows])
            predictor *= sign
            score = self._score(predictor)[0]
            score *= sign
            score /= np.sqrt(1 - np.clip(leverage, 0, _MOST_LEVERAGE, out=leverage))
            x = self.x[:, rows] * weight[rows]
            if loading is None:
                found[:, rows] = (score[:, None] * x).reshape(width, -1)
            else:
                found[:, rows] = np.einsum("cvr,cr->vr", (loading @ score).reshape(len(x), width, -1), x)
        return found.T
