"""How subjects are sampled, and the covariance of statistics that follows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice
from rocreg.power.influence import EmpiricalArea, Statistic
from rocreg.simulate.checks import each, number, positive, whole


@dataclass(frozen=True, kw_only=True)
class Clusters:
    """Several correlated rows a patient, as `rocreg.simulate.clustered` draws them.

    Parameters
    ----------
    size : float or (int, int)
        Rows a patient: one number, or the least and the most, between which all sizes are equally likely.
    within : float
        The correlation of two scores of a patient, from 0 to 1.
    truth : {"pure", "mixed"}
        Whether a patient's rows share one truth, or each is diseased independently. Mixed clusters lose
        less power, so "pure" is the cautious choice for anything between.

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
        number("within", self.within, 0, 1)
        check_choice("truth", self.truth, ("pure", "mixed"))
        self._sizes()

    def _sizes(self) -> Floats:
        if not np.ndim(self.size):
            return np.array([number("size", self.size, 1)])
        least, most = (whole("size", value) for value in each("size", self.size, 2))
        if least > most:
            raise RocError(f"size={self.size!r} is not valid; give the least size first.")
        return np.arange(least, most + 1.0)


@dataclass(frozen=True)
class Sampling:
    """A study's make-up, at any number of cases."""

    ratio: float
    clusters: Clusters | None
    correlation: float = 0.0
    """Between two markers' scores on one row."""

    def __post_init__(self) -> None:
        positive("ratio", self.ratio)
        if abs(number("correlation", self.correlation, -1, 1)) == 1:
            raise RocError(f"correlation={self.correlation!r} is not valid; give a number between -1 and 1.")
        if self.clusters is not None and not isinstance(self.clusters, Clusters):
            raise RocError(
                f"clusters={self.clusters!r} is not valid; give power.Clusters(size=..., within=...)."
            )

    @property
    def least(self) -> int:
        """The fewest cases that leave each group two independent units."""
        size = 1 if self.clusters is None else self.clusters._sizes().mean()
        return math.ceil(2 * size / min(self.ratio, 1))

    def controls(self, cases: int) -> int:
        return math.ceil(round(cases * self.ratio, 9))

    def patients(self, cases: int) -> int | None:
        if self.clusters is None:
            return None
        size, controls = self.clusters._sizes().mean(), self.controls(cases)
        groups = (cases, controls) if self.clusters.truth == "pure" else (cases + controls,)
        return sum(math.ceil(round(count / size, 9)) for count in groups)

    def df(self, cases: int) -> float:
        """Approximate the degrees of freedom of the test's reference.

        A clustered test takes them from the influences, whose long tails leave about half of Welch's.
        """
        if self.clusters is None:
            return math.inf
        sizes = np.array([cases, self.controls(cases)]) / self.clusters._sizes().mean()
        welch = (1 / sizes).sum() ** 2 / (1 / sizes**2 / (sizes - 1)).sum()
        return max(float(welch) / 2, 1.0)

    def logit_df(self, area: EmpiricalArea, cases: int) -> float:
        """Return what `degrees.logit_df` finds for independent rows, from the influences' true moments."""
        counts = (self.controls(cases), cases)
        scatter = sum(area.square_variance(side) / counts[side] ** 3 for side in (0, 1))
        excess = scatter / (2 * float(self.cov([area], cases, estimated=True)[0][0]) ** 2) - 2 / sum(counts)
        return max(1 / excess, 2.0) if excess > 1e-3 else math.inf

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
        sizes, within = self.clusters._sizes(), correlation * self.clusters.within
        # A row is more likely to be in a large cluster, so its companions outnumber the mean size less one.
        companions = sizes @ sizes / sizes.sum() - 1
        if self.clusters.truth == "pure":
            return total + companions * sum(
                one.cov(side, two, side, within) / counts[side] for side in (0, 1)
            )
        return total + companions * sum(one.cov(a, two, b, within) for a in (0, 1) for b in (0, 1)) / sum(
            counts
        )
