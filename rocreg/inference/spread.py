"""The sampling distribution of a vector of estimates, as far as intervals and tests need it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from rocreg._errors import RocError
from rocreg._typing import Floats
from rocreg.inference.root import Matrix, Root, diagonal

Function: TypeAlias = Callable[[Floats], Floats]
"""A function of the estimates that also takes a stack of them, along leading axes."""


class Spread(ABC):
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

    @abstractmethod
    def combine(self, matrix: Matrix) -> Spread:
        """Return the spread of `matrix @ estimates`."""

    def derive(self, function: Function, jacobian: Matrix) -> Spread:
        """Return the spread of a smooth function of the estimates, by default through its Jacobian."""
        return self.combine(jacobian)

    def rescale(self, function: Function, slope: Floats) -> Spread:
        """Like `derive`, for a function that acts on each estimate alone."""
        return self.derive(function, diagonal(slope))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of these standard errors should know."""
        return ()

    def for_joint_test(self) -> Spread:
        """Return the spread by which all estimates are tested at once, where that is another."""
        return self

    def joint_df(self, rank: int) -> float:
        """Return the denominator degrees of freedom for the test that all estimates are zero."""
        # Inverting an estimated covariance costs a degree of freedom for each further dimension (Hotelling).
        return max(float(1 / np.mean(1 / self.df)) - rank + 1, 1.0)

    def resampled_limits(self, estimate: Floats, tail: Floats, ci: str) -> tuple[Floats, Floats]:
        """Return "percentile" or "bca" limits that leave out `tail` on each side."""
        raise RocError(f"ci={ci!r} needs resamples. Fit with vcov='bootstrap', or choose another ci.")


def effective_df(influence: Root) -> Floats:
    """Return Satterthwaite's degrees of freedom for a sum of squared influences.

    The sum's own variance is estimated from the squares' scatter, so that a few large clusters, a small
    group or a skewed influence each lower the figure. It never exceeds the number of units less one.
    """
    moments = influence.moments
    count = np.maximum(moments.count, 2)
    scatter = moments.fourth - moments.second**2 / count
    df = np.divide(2 * moments.second**2, scatter, out=np.full(len(count), np.inf), where=scatter > 0)
    return np.where(moments.count > 0, np.clip(df, 1, count - 1), np.inf)


@dataclass(frozen=True, eq=False)
class RootSpread(Spread):
    """A covariance given by its root, with the degrees of freedom of the units' influences."""

    root: Root
    influence: Root

    @property
    def cov(self) -> Floats:
        return self.root.cov

    @property
    def variance(self) -> Floats:
        return self.root.variance

    @cached_property
    def df(self) -> Floats:
        return effective_df(self.influence)

    def combine(self, matrix: Matrix) -> Spread:
        return RootSpread(self.root.combine(matrix), self.influence.combine(matrix))


@dataclass(frozen=True, eq=False)
class MatrixSpread(Spread):
    """A covariance that need not have a root, as an unbiased estimate of one need not."""

    matrix: Floats
    influence: Root

    @property
    def cov(self) -> Floats:
        return self.matrix

    @cached_property
    def df(self) -> Floats:
        return effective_df(self.influence)

    def combine(self, matrix: Matrix) -> Spread:
        return MatrixSpread(np.asarray(matrix @ (matrix @ self.matrix).T), self.influence.combine(matrix))
