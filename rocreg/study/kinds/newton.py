"""Newton's method for the models behind estimated weights.

statsmodels has no model of censoring that is exact for ties, and a resample refits these models thousands of
times. Separation is also normal here, as when every positive test is verified, and its limit is the answer.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError

RIDGE = 1e-13
"""Per unit of mass, added to an information matrix that a resample may leave singular."""


class Point(Protocol):
    """A concave log-likelihood at one value of its parameters."""

    @property
    def params(self) -> Floats: ...

    @property
    def llf(self) -> float: ...

    @property
    def score(self) -> Floats: ...

    def solve(self, gradient: Floats) -> Floats:
        """Multiply (parameters, k) columns by the inverse of the information."""


P = TypeVar("P", bound=Point)


def maximise(at: Callable[[Floats], P], start: Floats, mass: float, name: str) -> P:
    """Return the maximum, or a point at which the likelihood is within rounding of its limit."""
    point = at(start)
    for _ in range(200):
        step = point.solve(point.score[:, None])[:, 0]
        if step @ point.score < 1e-11 * mass:
            return at(point.params + step)
        step *= min(1.0, 5 / np.abs(step).max())
        while not (ahead := at(point.params + step)).llf >= point.llf and np.abs(step).max() > 1e-9:
            step /= 2
        point = ahead
    raise RocError(f"The model of {name} did not converge. Give it fewer terms, or merge rare levels.")


class Refitted(Generic[P]):
    """A model fitted to the data and to the latest resample, which several curves ask for in turn."""

    def __init__(self, fit: Callable[[Floats, P | None], P], freq: Floats) -> None:
        self._fit, self.full = fit, fit(freq, None)
        self._latest = freq, self.full

    def at(self, freq: Floats | None) -> P:
        """Return the fit for these frequencies, or for the data's."""
        if freq is None:
            return self.full
        latest = self._latest
        if not np.array_equal(latest[0], freq):
            self._latest = latest = freq, self._fit(freq, self.full)
        return latest[1]
