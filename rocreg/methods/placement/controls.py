"""A fitted control model: where it places the cases, and how each control moves those placements.

An answer depends on the controls only through the cases' placements. Its `pull` is its derivative with
respect to each placement, as (answers, cases). `gather` reduces pulls to a few numbers for each answer,
and `influence` turns these into every control's influence.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.chords import chord
from rocreg.methods.placement.intervals import Placements
from rocreg.methods.placement.model import ControlModel, Regression
from rocreg.methods.questions import Answer, Block, Product
from rocreg.study.sample import Profiles


def mapped(blocks: tuple[Block, ...], matrix: Floats) -> tuple[Block, ...]:
    """Return the influence on `values @ matrix`, given that on the values."""
    return tuple(
        replace(block, loading=block.loading @ matrix)
        if isinstance(block, Product)
        else replace(block, table=block.table @ matrix)
        for block in blocks
    )


class Controls(ABC):
    """The control model, fitted with one set of frequencies."""

    def __init__(self, model: ControlModel, freq: Floats) -> None:
        self.model, self.freq = model, freq
        mass = freq * model.sample.weight
        self.mass, case_mass = mass[model.controls], mass[model.cases]
        self.totals = model.totals(self.mass)
        self.present = self.totals > 0
        self.compared = self.present[model.case_strata] if model.matched else True
        """The cases that count: `strata()` leaves out those without a control."""
        case_mass = case_mass * self.compared
        self.case_total, self.control_total = float(case_mass.sum()), float(self.totals.sum())
        if self.case_total == 0 or not self.totals.any():
            raise RocError("A curve needs both cases and controls.")
        self.proportion = case_mass / self.case_total
        self.needed = self.by_stratum(self.proportion[None])[0] > 0
        if len(empty := np.flatnonzero(self.needed & ~self.present)):
            raise RocError(
                f"controls='strata' found cases but no controls where {model.name_strata(empty)}. Merge "
                "strata, cut a continuous covariate into groups, or use controls='linear'."
            )
        self.totals[~self.present] = 1.0  # No case is placed in these strata.
        self.regression = self._regress() if model.linear else None

    def _regress(self) -> Regression:
        count, size = self.freq[self.model.controls].sum(), len(self.model.names) + self.present.sum()
        if count <= size:
            raise RocError(
                f"The control model has {size} coefficients but only {count:.0f} controls. Drop covariates"
                + (", or use method='lehmann'." if self.model.matched else ".")
            )
        return Regression.of(self.model, self.mass / self.control_total)

    @property
    @abstractmethod
    def placements(self) -> Placements:
        """The cases' placements."""

    @abstractmethod
    def gather(self, pull: Floats) -> Floats:
        """Reduce each row of pulls linearly to what `influence` needs."""

    @abstractmethod
    def influence(self, t: Floats, gathered: Floats) -> tuple[Block, ...]:
        """Return the controls' influence on answers that pull on the placements near t."""

    @abstractmethod
    def area_influence(self, by_low: Floats, by_high: Floats) -> tuple[Block, ...]:
        """Return the controls' influence on one value, given its derivatives in the placements' ends."""

    @abstractmethod
    def cutoffs(self, specificity: Floats, at: Profiles | None) -> Answer:
        """Return the threshold that has each specificity among controls with the covariates `at`."""

    @abstractmethod
    def specificity(self, thresholds: Floats, at: Profiles | None) -> Answer:
        """Return each threshold's specificity among controls with the covariates `at`."""

    def by_stratum(self, pull: Floats) -> Floats:
        """Sum each row of pulls over the cases of each stratum."""
        if self.model.count == 1:
            return np.asarray(pull.sum(axis=1, keepdims=True))
        return np.array([np.bincount(self.model.case_strata, row, self.model.count) for row in pull])

    @cached_property
    def sizes(self) -> Floats:
        """Kish's effective number of controls in each stratum."""
        squares = self.model.totals(self.mass * self.model.sample.weight[self.model.controls])
        return self.totals**2 / np.where(self.present, squares, 1.0)

    @property
    def case_size(self) -> float:
        """Kish's effective number of cases."""
        return float(self.case_total / (self.proportion @ self.model.sample.weight[self.model.cases]))

    @cached_property
    def leverage(self) -> Floats:
        """Each control's sampling weight over its stratum's total, and zero for the cases."""
        model = self.model
        totals = self.totals[0] if model.count == 1 else self.totals[model.strata]
        return np.asarray(model.sample.weight * ~model.sample.truth / totals)

    @cached_property
    def case_weight(self) -> Floats:
        """Each compared case's sampling weight over their total, and zero for other rows."""
        weight = self.model.sample.weight * self.model.sample.truth / self.case_total
        return weight * self.present[self.model.strata] if self.model.matched else weight

    @cached_property
    def slope_influence(self) -> Floats:
        """Each row's influence on the regression's whitened slopes."""
        assert self.regression is not None
        weight = self.model.sample.weight * ~self.model.sample.truth / self.control_total
        return np.asarray(self.regression.covariates * (weight * self.regression.residuals)[:, None])

    def slope_blocks(self, gradient: Floats) -> tuple[Block, ...]:
        """Return the influence on answers whose derivatives in the whitened slopes are `gradient`."""
        return () if self.regression is None else (Product(self.slope_influence, gradient.T),)

    def chords(self, t: Floats) -> Floats:
        """Estimate the derivative of "the case is placed at or below t" in its placement: (len(t), cases)."""
        low, high, run = chord(t[:, None], self.sizes)
        if self.model.count > 1:
            low, high, run = (each[:, self.model.case_strata] for each in (low, high, run))
        inner = ((t > 0) & (t < 1))[:, None]
        return (self.placements.passed(low) - self.placements.passed(high)) * (inner / run)

    def profiles(self, at: Profiles | None, points: int) -> tuple[Ints, Floats, Floats]:
        """Return the stratum, whitened covariates and regression's mean for each row of `at` and point."""
        strata, columns = self.model.locate(at)
        if len(empty := np.unique(strata[~self.present[strata]])):
            raise RocError(f"There are no controls where {self.model.name_strata(empty)}; change at=.")
        strata = np.repeat(strata, points)
        if self.regression is None:
            return strata, np.empty((len(strata), 0)), np.zeros(len(strata))
        covariates = np.repeat(self.regression.whitening.apply(columns), points, axis=0)
        return strata, covariates, self.regression.mean + covariates @ self.regression.slopes

    @cached_property
    def case_distance(self) -> float:
        """The cases' mean squared Mahalanobis distance from the controls' covariates."""
        assert self.regression is not None
        return float(
            (self.proportion @ np.square(self.regression.covariates.take(self.model.cases, 0))).sum()
        )

    def warnings(self) -> tuple[str, ...]:
        """Return reasons to distrust the fitted model."""
        if self.regression is None or 3 * (1 + self.case_distance) < self.sizes.sum():
            return self.model.warnings()
        return (
            *self.model.warnings(),
            "The controls' regression is poorly determined where the cases lie: there are too few controls "
            "for its terms, or the groups' covariates barely overlap. Estimates may be biased and standard "
            "errors too small. Drop terms, or keep only the covariate range that both groups share.",
        )

    def coarseness(self) -> tuple[str, ...]:
        """Warn of points of the curve when the strata's small-sample biases add up.

        A threshold among n controls misses its false-positive rate by about 1 / (n + 1). More strata shrink
        the standard error but not this bias.
        """
        if self.model.count == 1:
            return ()
        bias = self.by_stratum(self.proportion[None])[0] @ (1 / (self.sizes + 1))
        if bias * np.sqrt(self.sizes[self.needed].sum()) < 0.6:
            return ()
        remedy = "Merge strata or use controls='linear'."
        if self.model.matched:
            remedy = "Such strata show the AUC, but not the curve's shape: for that, use method='lehmann'."
        return (
            f"The strata hold about {1 / bias - 1:.0f} controls each, so the bias in points and parts of the "
            f"curve may exceed their standard errors. {remedy}",
        )
