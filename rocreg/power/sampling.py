"""How subjects are sampled, and the covariance of statistics that follows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, check_number, check_positive
from rocreg.power.influence import Statistic
from rocreg.simulate.checks import size_range


@dataclass(frozen=True, kw_only=True)
class Clusters:
    """Several correlated rows for each patient, as `rocreg.simulate.clustered` draws them.

    Parameters
    ----------
    size : float or (int, int)
        The rows of a patient: one number, or the least and the most, with all sizes between them equally
        likely.
    within : float
        The correlation of two scores of a patient, from 0 to 1.
    truth : {"pure", "mixed"}
        Whether a patient's rows share one truth, or each is diseased independently. Mixed clusters lose
        less power, so "pure" is the safe choice for anything between.

    Examples
    --------
    >>> from rocreg import power
    >>> eyes = power.Clusters(size=2, within=0.5)
    >>> power.one_auc(0.8, null=0.7, n_cases=100, clusters=eyes).n_clusters
    100
    """

    size: float | tuple[int, int]
    within: float
    truth: str = "pure"

    def __post_init__(self) -> None:
        check_number("within", self.within, 0, 1)
        check_choice("truth", self.truth, ("pure", "mixed"))
        if np.ndim(self.size):
            # A tuple, since simulated outcomes are cached by their design.
            object.__setattr__(self, "size", size_range("size", self.size))
        else:
            check_number("size", self.size, 1)


@dataclass(frozen=True)
class Sampling:
    """A study's make-up, at any number of cases."""

    ratio: float
    clusters: Clusters | None
    correlation: float = 0.0
    """Between two markers' scores on one row."""
    cases_only: bool = False
    """Whether the statistic is a proportion of the cases, so that the controls do not enter it."""

    def __post_init__(self) -> None:
        check_positive("ratio", self.ratio)
        if abs(check_number("correlation", self.correlation, -1, 1)) == 1:
            raise RocError(f"correlation={self.correlation!r} is not valid; give a number between -1 and 1.")
        if self.clusters is not None and not isinstance(self.clusters, Clusters):
            raise RocError(
                f"clusters={self.clusters!r} is not valid; give power.Clusters(size=..., within=...)."
            )

    @property
    def sizes(self) -> Floats:
        """The equally likely numbers of rows in a cluster."""
        size = 1 if self.clusters is None else self.clusters.size
        return np.arange(size[0], size[1] + 1.0) if isinstance(size, tuple) else np.array([size], dtype=float)

    @property
    def mixed(self) -> bool:
        return self.clusters is not None and self.clusters.truth == "mixed"

    @property
    def least(self) -> int:
        """The fewest cases that leave each group two independent units."""
        return math.ceil(2 * float(self.sizes.mean()) / (1 if self.cases_only else min(self.ratio, 1)))

    def controls(self, cases: int) -> int:
        return math.ceil(round(cases * self.ratio, 9))

    def patients(self, cases: int) -> int | None:
        if self.clusters is None:
            return None
        size, controls = self.sizes.mean(), self.controls(cases)
        groups = (cases, controls) if self.clusters.truth == "pure" else (cases + controls,)
        return sum(math.ceil(round(count / size, 9)) for count in groups)

    def units(self, cases: float) -> Floats:
        """Return the numbers of independent units that hold controls and cases, or cases alone."""
        counts = np.array([cases * self.ratio, cases])
        if self.clusters is not None:
            sizes = self.sizes
            absent = np.mean((1 - counts[:, None] / counts.sum()) ** sizes, axis=1)
            counts = (counts.sum() * (1 - absent) if self.mixed else counts) / sizes.mean()
        return counts[1:] if self.cases_only else counts

    def df(self, cases: int) -> float:
        """Approximate the degrees of freedom of the test's reference.

        With equal clusters, those of Bell and McCaffrey are Welch's. Unequal ones leave fewer, as
        the large ones hold most of the variance.
        """
        if self.clusters is None:
            return math.inf
        units = np.maximum(self.units(cases), 2)
        welch = (1 / units).sum() ** 2 / (1 / units**2 / (units - 1)).sum()
        parts = self.sizes * (1 + (self.sizes - 1) * self.clusters.within)
        evenness = parts.mean() ** 2 / np.mean(parts**2)
        return max(float(min(welch, (self.patients(cases) or 0) - 1) * evenness), 1.0)

    def cov(self, statistics: Sequence[Statistic], cases: int, *, estimated: bool = False) -> list[list[Any]]:
        """Return the covariance matrix of one or two markers' statistics, or the mean of its estimate."""
        own = [self._cov(each, each, 1.0, cases, estimated) for each in statistics]
        if len(own) == 1:
            return [own]
        shared = self._cov(statistics[0], statistics[1], self.correlation, cases, estimated)
        return [[own[0], shared], [shared, own[1]]]

    def _cov(self, one: Statistic, two: Statistic, correlation: float, cases: int, estimated: bool) -> Any:
        counts = (self.controls(cases), cases)
        total = sum(one.cov(side, two, side, correlation) / counts[side] for side in (0, 1))
        # DeLong's estimate counts the pairs' term twice: in the cases' components and in the controls'.
        total = total + (1 + estimated) * one.pair_cov(two, correlation) / math.prod(counts)
        if self.clusters is None:
            return total
        sizes, within = self.sizes, correlation * self.clusters.within
        # A row is more likely to be in a large cluster, so its companions outnumber the mean size less one.
        companions = sizes @ sizes / sizes.sum() - 1
        if self.clusters.truth == "pure":
            return total + companions * sum(
                one.cov(side, two, side, within) / counts[side] for side in (0, 1)
            )
        return total + companions * sum(one.cov(a, two, b, within) for a in (0, 1) for b in (0, 1)) / sum(
            counts
        )
