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
BY_DESIGN = 0.1
"""Randomly missing reads move the shared error's expectation by less than this part of its yardstick."""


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
    def deviations(self) -> Floats:
        """`weights` less their group's mean in each modality, scaled so that their squares sum to a variance.

        Where a reader lacks a modality, this is the bias-reduced sandwich of Bell and McCaffrey (2002).
        """
        group, deviations = self.structure.group, np.zeros_like(self.weights)
        for block, present in enumerate(self.cells >= 0, len(self.algorithms)):
            together = group[present, None] == group[present]
            centring = np.eye(len(together)) - together / together.sum(axis=1)
            scale = np.sqrt(len(centring) / max(np.trace(centring), 1))
            deviations[present, block] = scale * centring @ self.weights[present, block]
        return deviations

    @cached_property
    def differences(self) -> Floats:
        """The projection on all contrasts between modalities, as (blocks, blocks)."""
        human = self.human.astype(float)
        return np.asarray(np.diag(human) - np.outer(human, human) / human.sum())

    @cached_property
    def _products(self) -> Floats:
        """The products of the readers' deviations in each block, as (blocks, readers, readers)."""
        by_block = self.deviations.swapaxes(0, 1)
        return np.asarray(by_block @ by_block.swapaxes(1, 2))

    def scatter_df(self, squares: Floats, readers: Bools) -> Floats:
        """Return the degrees of freedom of some readers' scatter, given rows' squared weights on the blocks.

        This is Satterthwaite's rule for independent curves. In a balanced design it is readers less groups.
        """
        products = self._products[:, readers][:, :, readers]
        noise = ((squares @ np.einsum("ajk,bjk->ab", products, products)) * squares).sum(axis=1)
        mean = squares @ np.einsum("ajj->a", products)
        return np.asarray(np.divide(mean**2, noise, out=np.ones(len(noise)), where=noise > 0).round(10))

    def mean_square_df(self, projection: Floats) -> float:
        """The same for a pooled mean square: (t - 1)(r - 1) if readers are crossed, t (r - 1) if nested."""
        noise = np.einsum("ab,ajk,bjk->", projection**2, self._products, self._products)
        return round(float(np.einsum("aa,ajj->", projection, self._products) ** 2 / noise), 10)

    @property
    def _overlap(self) -> Floats:
        return np.broadcast_to(self.structure.overlap, (self.size, self.size))

    @cached_property
    def overlap(self) -> tuple[Floats, Floats]:
        """What cases that are hard for everyone add to the second of `Anova.terms`, and a yardstick for it.

        The yardstick is the covariance of the means if the curves shared no cases.
        """
        overlap, mean = self._overlap, self.mean
        in_scatter = (self.deviations @ overlap @ self.deviations.swapaxes(1, 2)).sum(axis=0)
        return mean @ overlap @ mean.T - in_scatter, (mean * np.diag(overlap)) @ mean.T

    @property
    def counterbalanced(self) -> bool:
        """Whether the design itself makes Cov2 - Cov3 negative, as a crossover of single readers does."""
        shared, yardstick = (float((self.differences * each).sum()) for each in self.overlap)
        return shared < -BY_DESIGN * yardstick

    @cached_property
    def separate(self) -> bool:
        """Whether no two readers share a case."""
        modality, reader = np.nonzero(self.cells >= 0)
        own = self.cells[modality, reader]
        return not self._overlap[np.ix_(own, own)][reader[:, None] != reader].any()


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


def pooled(cov: Floats, projection: Floats) -> Floats:
    """Average a covariance of the means over the contrasts that a projection spans, as a mean square does."""
    shape = (len(projection), len(cov) // len(projection))
    mean = np.einsum("ik,ipkq->pq", projection, cov.reshape(*shape, *shape)) / max(np.trace(projection), 1)
    return np.kron(projection, mean)
