"""The two sources of error in a mean over readers, for any design.

Hillis (2014) gives each balanced design its own table of mean squares. All are one rule: the readers'
scatter estimates the variance of their mean, except for the case error that readers share, which the
curves' covariance supplies. That is the case variance of the mean, less the part that the scatter
already holds. For two crossed modalities the two terms are 2 MS(TR) / r and 2 (Cov2 - Cov3).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from rocreg.arrays import Bools, Floats, Ints
from rocreg.inference.covariance import Covariance
from rocreg.inference.influence import Matrix, entries
from rocreg.study.reader_design import Structure

_BATCH = 256


@dataclass(frozen=True, eq=False)
class Plan:
    """How curves enter a table, whose blocks of rows are the algorithms' curves and then the modalities."""

    cells: Ints
    """The curve of each modality and reader, or -1."""
    algorithms: tuple[int, ...]
    size: int
    """The number of curves."""
    structure: Structure
    fixed: str | None
    clustered: bool

    @cached_property
    def members(self) -> list[Ints]:
        """The curves that each block averages."""
        return [*(np.array([cell]) for cell in self.algorithms), *(own[own >= 0] for own in self.cells)]

    @cached_property
    def human(self) -> Bools:
        """Which blocks are means over readers."""
        return np.arange(len(self.members)) >= len(self.algorithms)

    @cached_property
    def weights(self) -> Floats:
        """Each reader's part of each mean, as (readers, blocks, curves)."""
        weights = np.zeros((self.cells.shape[1], len(self.members), self.size))
        modality, reader = np.nonzero(self.cells >= 0)
        counts = np.bincount(modality)
        weights[reader, len(self.algorithms) + modality, self.cells[modality, reader]] = 1 / counts[modality]
        return weights

    @cached_property
    def mean(self) -> Floats:
        """The weights of the curves in each block."""
        mean = np.asarray(self.weights.sum(axis=0))
        mean[np.arange(len(self.algorithms)), list(self.algorithms)] = 1
        return mean

    @cached_property
    def df(self) -> Floats:
        """Each panel's degrees of freedom: its readers less its groups."""
        panel, group = self.structure.panel, self.structure.group
        groups = np.bincount(panel[np.unique(group, return_index=True)[1]])
        return np.asarray(np.bincount(panel) - groups, dtype=float)

    @cached_property
    def pooled_df(self) -> float:
        """(t - 1)(r - 1) for crossed readers and t (r - 1) for nested ones; Satterthwaite's if unequal."""
        if len(self.df) == 1:
            return float(self.df[0] * max(len(self.cells) - 1, 1))
        proportion = 1 / np.bincount(self.structure.panel)
        return float(proportion.sum() ** 2 / (proportion**2 / np.maximum(self.df, 1)).sum())

    @cached_property
    def deviations(self) -> Floats:
        """`weights` less their group's mean, scaled so that their squares sum to a variance of the mean."""
        panel, group = self.structure.panel, self.structure.group
        together = group[:, None] == group
        centring = np.eye(len(group)) - together / together.sum(axis=1)
        scale = np.sqrt(np.bincount(panel) / np.maximum(self.df, 1))[panel]
        return np.tensordot(scale[:, None] * centring, self.weights, 1)


def by_point(weights: Floats, points: int) -> Matrix:
    """Apply weights over curves to each point of an answer on its own."""
    rows, columns = np.nonzero(weights)
    step = np.arange(points)
    return entries(
        np.repeat(weights[rows, columns], points),
        (rows[:, None] * points + step).ravel(),
        (columns[:, None] * points + step).ravel(),
        (len(weights) * points, weights.shape[1] * points),
    )


@dataclass(frozen=True, eq=False)
class Anova:
    """One question's answers, as (curves, points), and covariances over the table's blocks and points."""

    plan: Plan
    values: Floats
    covariance: Covariance
    """The curves' covariance over samples of cases, with the readers fixed."""

    @property
    def points(self) -> int:
        return int(self.values.shape[1])

    @cached_property
    def means(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.concatenate([self.values[own].mean(axis=0) for own in self.plan.members])

    @cached_property
    def unknown(self) -> Bools:
        """The means that have no standard error, as some reader's value has none."""
        bad = ~np.isfinite(self.values + self.covariance.variance.reshape(self.values.shape))
        return np.concatenate([bad[own].any(axis=0) for own in self.plan.members])

    def combined(self, weights: Matrix) -> Covariance:
        """Return the covariance over cases of combinations of the curves' values."""
        # In a sparse product a weight of zero also cancels a value that is not finite.
        return self.covariance.combine(sparse.csr_array(weights) if self.unknown.any() else weights)

    def _summed_cov(self, layers: Floats) -> Floats:
        """Add up the case covariances of several sets of weights, each (blocks, curves)."""
        size = layers.shape[1] * self.points
        step = max(_BATCH // size, 1)
        total = np.zeros((size, size))
        for start in range(0, len(layers), step):
            part = layers[start : start + step]
            cov = self.combined(by_point(part.reshape(-1, self.plan.size), self.points)).cov
            total += np.einsum("aiaj->ij", cov.reshape(len(part), size, len(part), size))
        return np.where(np.isfinite(total), total, 0.0)

    @cached_property
    def residuals(self) -> Floats:
        """The readers' deviations, (readers, blocks x points), whose cross-product is `scatter`."""
        values = np.where(np.isfinite(self.values), self.values, 0.0)
        found = (self.plan.deviations @ values).reshape(len(self.plan.deviations), -1)
        # Readers who agree must give exactly zero, not rounding noise.
        size = np.tile(np.abs(values).max(axis=0), len(self.plan.members))
        return np.where(np.abs(found) > 1e-14 * size, found, 0.0)

    @cached_property
    def scatter(self) -> Floats:
        """The covariance of the means as the readers' scatter shows it: a mean square over r."""
        return self.residuals.T @ self.residuals

    @cached_property
    def case(self) -> Floats:
        """The covariance of the means over samples of cases."""
        return self._summed_cov(self.plan.mean[None])

    @cached_property
    def case_in_scatter(self) -> Floats:
        """What case error alone is expected to add to `scatter`."""
        return self._summed_cov(self.plan.deviations)

    @cached_property
    def terms(self) -> tuple[Floats, Floats]:
        """The covariance in two terms, of which the second is not allowed to lower a variance."""
        if self.plan.fixed == "cases":
            return self.scatter, np.zeros_like(self.scatter)
        if self.plan.fixed is None:
            return self.scatter, self.case - self.case_in_scatter
        human = np.repeat(self.plan.human, self.points)
        between = self.case * np.outer(human, human) - self._summed_cov(self.plan.weights)
        return self.case - between, between

    def pooled(self, cov: Floats) -> Floats:
        """Average a covariance over all contrasts between modalities, as a mean square does."""
        human = self.plan.human.astype(float)
        centring = np.diag(human) - np.outer(human, human) / human.sum()
        shape = (len(human), self.points)
        mean = np.einsum("ik,ipkq->pq", centring, cov.reshape(*shape, *shape)) / max(human.sum() - 1, 1)
        return np.kron(centring, mean)
