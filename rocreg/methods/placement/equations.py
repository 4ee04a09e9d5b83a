"""The ROC-GLM's estimating equations (Alonzo and Pepe 2002), their solution and their influence values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from rocreg.arrays import Floats, Ints
from rocreg.methods import backends
from rocreg.methods.codes import sums
from rocreg.methods.placement.binary import GridRegression, Link, Solution
from rocreg.methods.placement.controls import Controls, mapped
from rocreg.methods.placement.intervals import Placements, batches
from rocreg.methods.questions import dense
from rocreg.methods.regression import Whitening

LIMIT = 1e3
"""An intercept that stands for infinity: the curve is then 0 or 1 to the last digit."""


@dataclass(frozen=True, eq=False)
class CurveDesign:
    """The distinct rows of the cases' covariates, without constants, and each case's row among them."""

    link: Link
    grid: Floats
    interpolate: bool
    intercept: Floats
    slope: Floats
    intercept_names: tuple[str, ...]
    slope_names: tuple[str, ...]
    kinds: Ints


class Equations:
    """The equations for one fit of the control model, solved on whitened covariates."""

    def __init__(self, design: CurveDesign, controls: Controls) -> None:
        self.design, self.controls = design, controls
        proportion = sums(design.kinds, controls.proportion)
        intercept = Whitening.weighted(design.intercept, proportion, design.intercept_names, "cases")
        slope = Whitening.weighted(design.slope, proportion, design.slope_names, "cases")
        self._whitenings = intercept, slope
        self.first_slope = 1 + len(design.intercept_names)
        ones = np.ones(len(proportion))
        columns = np.column_stack([ones, intercept.apply(design.intercept), ones, slope.apply(design.slope)])
        powers = (np.arange(columns.shape[1]) >= self.first_slope).astype(np.intp)
        deviates = design.link.deviate(design.grid)
        self.regression = GridRegression(
            design.link, deviates, columns, powers, proportion, self._means(proportion)
        )
        response = self.regression.response[:, proportion > 0]
        self.limit = 1 if (response == 1).all() else -1 if (response == 0).all() else 0
        """1 or -1 if every case lies on the same side of every grid point."""
        self.solution = self._solve()

    @cached_property
    def restoring(self) -> Floats:
        """The matrix that turns the whitened parameters into the covariates' own."""
        return np.asarray(linalg.block_diag(*(each.restoring() for each in self._whitenings)))

    @cached_property
    def _placements(self) -> Placements:
        placements = self.controls.placements
        return placements if self.design.interpolate else placements.midpoints()

    def _means(self, proportion: Floats) -> Floats:
        design, total = self.design, np.where(proportion > 0, proportion, 1.0)
        means = np.empty((len(design.grid), len(proportion)))
        for run in batches(len(design.grid), len(design.kinds)):
            passed = self._placements.passed(design.grid[run, None]) * self.controls.proportion
            means[run] = [np.bincount(design.kinds, row) / total for row in passed]
        return means

    def _start(self) -> Floats:
        """Draw a line through the pooled curve on the link's scale."""
        regression = self.regression
        heights = regression.link.deviate(np.clip(regression.response @ regression.proportion, 0.01, 0.99))
        centred = regression.deviates - regression.deviates.mean()
        start = np.zeros(len(regression.powers))
        start[self.first_slope] = centred @ heights / (centred @ centred)
        start[0] = heights.mean() - start[self.first_slope] * regression.deviates.mean()
        return start

    def _solve(self) -> Solution:
        """Solve, giving up the slope's covariates and then the slope if they would turn a curve into a step.

        Such a step at one grid point is the likelihood's limit, but its area says where the grid lies and
        nothing about the marker.
        """
        regression, start = self.regression, self._start()
        size, first = len(start), self.first_slope
        held = np.eye(size)[first]
        if self.limit:
            held[0] = self.limit * LIMIT
            return Solution(held, np.zeros(size, bool), np.zeros((size, size)), np.zeros(size), "separated")
        rising = regression.response[0] < regression.response[-1]
        rising |= (regression.response[0] > 0) & (regression.response[0] < 1)
        for count in dict.fromkeys([size, first + 1]):
            solution = regression.solve(start, np.arange(size) < count)
            steepening = regression.design[rising, first:] @ solution.step[first:]
            if solution.status != "separated" or not (np.abs(steepening) > 1e-3).any():
                return solution
        held[0] = start[0]
        return regression.solve(held, np.arange(size) < first)

    def extended(self, columns: Floats, powers: Ints) -> GridRegression:
        """Return the regression with further terms, for a score test of them."""
        own = self.regression
        return replace(own, design=np.hstack([own.design, columns]), powers=np.append(own.powers, powers))

    def score_influence(self, regression: GridRegression, params: Floats) -> Floats:
        """Return each row's influence on the gradient at `params`: a case's own, a control's by placement."""
        controls, grid, kinds = self.controls, self.design.grid, self.design.kinds
        model, design = controls.model, regression.design.take(kinds, 0)
        scores, gathered = np.zeros(design.shape), []
        for run in batches(len(grid), len(kinds)):
            response = regression.response[run]
            _, score, curvature, gain = regression.link.cells(regression.predictor(params, run), response)
            if self.solution.status == "separated":
                gain = gain * (curvature > 1e-8)  # A cell at its limit stays there.
            gain = gain.take(kinds, 1)
            excess = self._placements.passed(grid[run, None]) - response.take(kinds, 1)
            scores += (score.take(kinds, 1) + gain * excess).T @ regression.basis[run]
            pull = controls.chords(grid[run]) * gain * controls.proportion
            gathered.append(np.stack([controls.gather(pull * column) for column in design.T], axis=1))
        size = len(params)
        summing = regression.basis.reshape(-1, 1) * np.tile(np.eye(size), (len(grid), 1))
        blocks = controls.influence(np.repeat(grid, size), np.vstack(gathered).reshape(len(summing), -1))
        influence = np.zeros((len(model.sample), size))
        scores *= design
        scores -= controls.proportion @ scores
        influence[model.cases] = scores * controls.case_weight[model.cases, None]
        for block in mapped(blocks, summing):
            influence += dense(block)
        return influence

    def stacked_fit(self, link: str, names: tuple[str, ...]) -> Any:
        """Fit the same regression with statsmodels, on a row for each grid point and kind of case."""
        design, regression = self.design, self.regression
        ones = np.ones(len(regression.proportion))
        columns = np.column_stack([ones, design.intercept, ones, design.slope])
        return backends.binomial(
            link,
            regression.response.ravel(),
            (regression.basis[:, None] * columns).reshape(-1, len(names)),
            np.tile(regression.proportion * self.controls.case_total, len(design.grid)),
            names,
            self.restoring @ self.solution.params,
        )
