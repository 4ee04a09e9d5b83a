"""A fitted curve's rates in given categories, and the influence of a row in each."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.methods.proper.likelihood import Slope, chances, climb
from rocreg.methods.proper.search import Maximum


class Categories:
    """A curve with its best cuts for a table. The cells are the controls' categories, then the cases'."""

    def __init__(self, table: Floats, found: Maximum) -> None:
        self.table, theta = table, found.theta[None]
        cuts = climb(table[None], theta, np.zeros((1, 2), dtype=bool)).cuts
        probabilities = chances(theta, cuts)
        self.chances = probabilities[0]
        self.slope = Slope(table[None], theta, cuts, probabilities, found.free[None])

    def _scores(self, on_cuts: Floats) -> Floats:
        """Return each cell's score for the cuts times a (columns, cuts) matrix, as (cells, columns)."""
        moved = np.pad(self.slope.rate_by_cut[0] * on_cuts[:, None], ((0, 0), (0, 0), (1, 1)))
        return (
            np.asarray(-np.diff(moved) * self.slope.inverse[0] * (self.table > 0)).reshape(len(on_cuts), -1).T
        )

    @cached_property
    def influence(self) -> Floats:
        """Each cell's influence on m and c."""
        slope = self.slope
        direct = (slope.by_theta[:, 0] * slope.inverse[0] * (self.table > 0)).reshape(2, -1).T
        return np.asarray((direct + self._scores(slope.drift[:, 0])) @ slope.cov[0])

    def rates(self, group: int, places: Ints) -> Floats:
        """Return a group's probability of each of these categories or a higher one."""
        return np.where(places == 0, 1, np.append(self.chances[group, ::-1].cumsum()[::-1], 0)[places])

    def rate_influence(self, group: int, places: Ints) -> tuple[Floats, Floats]:
        """Return their Jacobian, and each cell's influence at fixed m and c, which is uncorrelated."""
        slope, size = self.slope, self.table.shape[1]
        chosen = np.zeros((len(places), size + 1))
        chosen[np.arange(len(places)), places] = np.pad(slope.rate_by_cut[0, group], 1)[places]
        jacobian = np.pad(slope.rate_by_theta[:, 0, group], ((0, 0), (1, 1)))[:, places].T
        jacobian = jacobian + chosen[:, 1:-1] @ slope.drift[:, 0].T
        return jacobian, self._scores(slope.solve_cuts(chosen[:, None, 1:-1])[:, 0])

    def residual_influence(self) -> Floats:
        """Return each cell's influence on the observed less the expected masses, as (cells, cells)."""
        size = self.table.shape[1]
        influence = np.eye(2 * size)
        for group, own in enumerate((slice(size), slice(size, None))):
            jacobian, direct = self.rate_influence(group, np.arange(size + 1))
            influence[:, own] += np.diff(self.influence @ jacobian.T + direct) * self.table[group].sum()
            influence[own, own] -= self.chances[group]
        return np.asarray(influence - self.table.ravel() @ influence / self.table.sum())
