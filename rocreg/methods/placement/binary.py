"""The binary regression behind the ROC-GLM, solved without stacking a row for each case and grid point."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats, Ints
from rocreg.methods.placement.intervals import batches

Cells: TypeAlias = tuple[Floats, Floats, Floats, Floats]
"""Each cell's log likelihood, score, curvature, and the score's derivative in the response."""

_STEPS = 100
_FLAT = 1e-8  # a curvature that says nothing, on whitened covariates


def probit_cells(predictor: Floats, response: Floats) -> Cells:
    """Evaluate from the nearer tail, where the normal's hazard does not overflow."""
    depth, upper = np.abs(predictor), predictor > 0
    rare = np.where(upper, 1 - response, response)
    mills, exponent = special.erfcx(depth / np.sqrt(2)) / 2, -np.square(depth) / 2
    tail = mills * np.exp(exponent)
    outward = 1 / (np.sqrt(2 * np.pi) * mills)
    inward = outward * tail / (1 - tail)
    back, forth = rare * outward, (1 - rare) * inward
    likelihood = rare * (np.log(mills) + exponent) + (1 - rare) * np.log1p(-tail)
    curvature = back * (outward - depth) + forth * (inward + depth)
    return likelihood, np.where(upper, forth - back, back - forth), curvature, outward + inward


def logit_cells(predictor: Floats, response: Floats) -> Cells:
    """Evaluate the logistic likelihood."""
    odds = np.exp(-np.abs(predictor))  # of the less likely side
    likely = 1 / (1 + odds)
    rare = odds * likely
    likelihood = response * predictor - np.maximum(predictor, 0) + np.log(likely)
    score = (response - (predictor > 0)) + np.where(predictor > 0, rare, -rare)
    return likelihood, score, rare * likely, np.ones_like(odds)


class Link(NamedTuple):
    """A link function, its inverse and its likelihood."""

    deviate: Callable[[Floats], Floats]
    rate: Callable[[Floats], Floats]
    cells: Callable[[Floats, Floats], Cells]


LINKS = {
    "probit": Link(special.ndtri, special.ndtr, probit_cells),
    "logit": Link(special.logit, special.expit, logit_cells),
}


@dataclass(frozen=True, eq=False)
class Solution:
    """Where Newton's method stopped."""

    params: Floats
    free: Bools
    """The parameters that were estimated; the others keep their starting values."""
    information: Floats
    step: Floats
    """The last step, which under separation points to infinity."""
    status: Literal["converged", "separated", "unfinished"]

    @cached_property
    def inverse(self) -> tuple[Floats, Floats]:
        """The inverse information where the likelihood is curved, and the directions where it is not."""
        values, vectors = np.linalg.eigh(self.information[np.ix_(self.free, self.free)])
        axes = np.eye(len(self.free))
        directions = axes[:, self.free] @ vectors
        curved = values > (0 if self.status == "converged" else _FLAT)
        inverse = directions[:, curved] / values[curved] @ directions[:, curved].T
        return inverse, np.hstack([directions[:, ~curved], axes[:, ~self.free]])

    def lost(self, combinations: Floats) -> Bools:
        """Find the combinations of parameters that are infinite, or were held fixed."""
        flat = combinations @ self.inverse[1]
        return np.asarray(np.linalg.norm(flat, axis=1) > 1e-4 * np.linalg.norm(combinations, axis=1))


@dataclass(frozen=True, eq=False)
class GridRegression:
    """link(response[k, i]) = sum over j of params[j] * design[i, j] * deviates[k] ** powers[j].

    A row of the design stands for all the cases that have it, with their `proportion` and mean `response`.
    """

    link: Link
    deviates: Floats
    design: Floats
    powers: Ints
    proportion: Floats
    response: Floats

    @cached_property
    def basis(self) -> Floats:
        """Each parameter's factor at each grid point, (points, parameters)."""
        return self.deviates[:, None] ** self.powers

    def predictor(self, params: Floats, run: slice = slice(None)) -> Floats:
        """Return the linear predictor at a run of grid points, (points, rows)."""
        return (self.basis[run] * params) @ self.design.T

    def evaluate(self, params: Floats) -> tuple[float, Floats, Floats]:
        """Return the mean log likelihood, its gradient, and the observed information."""
        total, gradient = 0.0, np.zeros(len(params))
        degrees = np.arange(2 * self.powers.max() + 1)
        moments = np.zeros((len(degrees), len(self.design)))
        for run in batches(*self.response.shape):
            likelihood, score, curvature, _ = self.link.cells(self.predictor(params, run), self.response[run])
            total += float(likelihood.sum(axis=0) @ self.proportion)
            gradient += ((score * self.proportion) @ self.design * self.basis[run]).sum(axis=0)
            moments += self.deviates[run] ** degrees[:, None] @ curvature
        grams = np.array([self.design.T * (moment * self.proportion) @ self.design for moment in moments])
        columns = np.arange(len(params))
        return total, gradient, grams[self.powers[:, None] + self.powers, columns[:, None], columns]

    def solve(self, start: Floats, free: Bools) -> Solution:
        """Maximise the likelihood, which is concave, by Newton's method with halved steps."""
        params, step, block = start, np.zeros(len(start)), np.ix_(free, free)
        ridge = 1e-15 * len(self.deviates) * np.eye(free.sum())
        likelihood, gradient, information = self.evaluate(params)
        for _ in range(_STEPS):
            step[free] = np.linalg.solve(information[block] + ridge, gradient[free])
            size = np.abs(self.design @ (step * self.basis[[0, -1]]).T).max()
            if size < 1e-7:
                return Solution(params + step, free, information, step, "converged")
            if gradient @ step < 1e-11 and size > 1e-2:
                # Long steps that gain nothing: the maximum lies at infinity.
                return Solution(params, free, information, step, "separated")
            for length in 0.5 ** np.arange(40):
                trial = self.evaluate(params + length * step)
                if trial[0] >= likelihood - 1e-12:
                    break
            params, (likelihood, gradient, information) = params + length * step, trial
        return Solution(params, free, information, step, "unfinished")
