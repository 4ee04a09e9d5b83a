"""The sampling distribution of a vector of estimates, as far as intervals and tests need it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.inference import degrees
from rocreg.inference.influence import InfluenceMatrix, Matrix, diagonal

UseT: TypeAlias = bool | float | None
"""Whether t and F are the references, or their degrees of freedom if those are fixed.

None is the normal, except for logit intervals in small samples.
"""

Function: TypeAlias = Callable[[Floats], Floats]
"""A function of the estimates that also takes a stack of them, along leading axes."""


class Covariance(ABC):
    """A covariance with degrees of freedom, which follows the estimates through contrasts and rescaling."""

    @property
    @abstractmethod
    def cov(self) -> Floats:
        """The covariance matrix."""

    @property
    def variance(self) -> Floats:
        """Its diagonal."""
        return np.diag(self.cov)

    @property
    @abstractmethod
    def df(self) -> Floats:
        """Each variance's degrees of freedom."""

    @property
    def df_source(self) -> str:
        """Complete a methods paragraph's "with degrees of freedom ..."."""
        return "estimated from the data"

    @property
    def logit_df(self) -> Floats:
        """The degrees of freedom of logit intervals, where tests use the normal."""
        return np.full(len(self.variance), np.inf)

    @abstractmethod
    def combine(self, matrix: Matrix) -> Covariance:
        """Return the covariance of `matrix @ estimates`."""

    def derive(self, function: Function, jacobian: Matrix) -> Covariance:
        """Return the covariance of a smooth function of the estimates, by default through its Jacobian."""
        return self.combine(jacobian)

    def rescale(self, function: Function, slope: Floats) -> Covariance:
        """Like `derive`, for a function that acts on each estimate alone."""
        return self.derive(function, diagonal(slope))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of these standard errors should know."""
        return ()

    def for_joint_test(self) -> Covariance:
        """Return the covariance by which all estimates are tested at once, where that is another."""
        return self

    @abstractmethod
    def joint_df(self, rank: int) -> float:
        """Return the denominator degrees of freedom for the test that all estimates are zero."""

    def joint_factor(self, rank: int) -> float:
        """Return what multiplies that test's F, since inverting an estimated covariance inflates it."""
        return 1.0

    @property
    def needs_t(self) -> bool:
        """Whether t is the default reference even without clusters."""
        return False

    def carriers(self, title: Callable[[int], str]) -> tuple[str, ...]:
        """Explain very few degrees of freedom. `title` words a row."""
        return ()

    def resampled_limits(self, estimate: Floats, tail: Floats, ci: str) -> tuple[Floats, Floats]:
        """Return "percentile" or "bca" limits that leave out `tail` on each side."""
        raise RocError(f"ci={ci!r} needs resamples. Fit with vcov='bootstrap', or choose another ci.")


class InfluenceCovariance(Covariance):
    """A covariance whose degrees of freedom are those of the units' influences."""

    influence: InfluenceMatrix

    @cached_property
    def df(self) -> Floats:
        return degrees.effective_df(self.influence)

    @property
    def df_source(self) -> str:
        return degrees.source(self.influence)

    @property
    def logit_df(self) -> Floats:
        return degrees.logit_df(self.influence)

    @cached_property
    def _wishart_df(self) -> float:
        return degrees.wishart_df(self.influence, self.df)

    def joint_df(self, rank: int) -> float:
        """Hotelling's test, as in Pustejovsky and Tipton (2018)."""
        return max(self._wishart_df - rank + 1, 1.0)

    def joint_factor(self, rank: int) -> float:
        return 1 - (rank - 1) / (self.joint_df(rank) + rank - 1)

    @property
    def needs_t(self) -> bool:
        return self.influence.needs_t

    def carriers(self, title: Callable[[int], str]) -> tuple[str, ...]:
        return degrees.carriers(self.influence, self.df, title)


@dataclass(frozen=True, eq=False)
class CrossProduct(InfluenceCovariance):
    """The covariance U'U, of the influence matrix itself or of a model's square root in its place."""

    factor: InfluenceMatrix
    influence: InfluenceMatrix

    @property
    def cov(self) -> Floats:
        return self.factor.cov

    @property
    def variance(self) -> Floats:
        return self.factor.variance

    def combine(self, matrix: Matrix) -> Covariance:
        return CrossProduct(self.factor.combine(matrix), self.influence.combine(matrix))


@dataclass(frozen=True, eq=False)
class ExplicitCovariance(InfluenceCovariance):
    """A covariance that is given as a matrix, since an unbiased estimate need not be a cross-product."""

    matrix: Floats
    influence: InfluenceMatrix

    @property
    def cov(self) -> Floats:
        return self.matrix

    def combine(self, matrix: Matrix) -> Covariance:
        return ExplicitCovariance(
            np.asarray(matrix @ (matrix @ self.matrix).T), self.influence.combine(matrix)
        )
