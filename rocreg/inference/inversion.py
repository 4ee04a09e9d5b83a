"""Find where a condition on a threshold stops holding, and make an interval of what was found."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rocreg.arrays import Bools, Floats
from rocreg.inference.covariance import Covariance
from rocreg.inference.intervals import Interval


@dataclass(frozen=True, eq=False)
class GivenInterval(Interval):
    """An interval whose limits were found beforehand."""

    given: Floats | None = None
    """The limits, (2, rows). One that is NaN is made as usual."""
    title: str | None = None

    @property
    def name(self) -> str:
        return self.title or super().name

    def limits(self, estimate: Floats, std_error: Floats, df: Floats, covariance: Covariance) -> Floats:
        assert self.given is not None
        if not np.isnan(self.given).any():
            return self.given
        return np.where(np.isnan(self.given), super().limits(estimate, std_error, df, covariance), self.given)


def stops(observed: Floats) -> Floats:
    """Return the finite observed values, with a few beyond either end, which a smooth model may reach."""
    finite = observed[np.isfinite(observed)] if np.isfinite(observed).any() else np.zeros(1)
    ladder = (finite[-1] - finite[0] or 1.0) * 4.0 ** np.arange(-2, 6)
    return np.concatenate([finite[0] - ladder[::-1], finite, finite[-1] + ladder])


def walk(
    holds: Callable[[Floats], Bools],
    known: Sequence[Floats],
    start: Floats,
    end: Floats,
    digits: int,
    batch: int,
) -> tuple[Floats, Floats]:
    """Go from `start` toward the infinite `end`, to the last point that holds and the first that fails.

    There are (curves, walks) of them at once, and `holds` judges `batch` points of each in one call. A walk
    first passes its curve's `known` points, where a step function jumps. It then divides the gap between two
    of them, to `digits` places. If nothing fails, the second point returned is still `end`.
    """
    inside, outside = start.copy(), end.copy()
    left = np.full(start.shape, np.ceil(digits / np.log10(batch - 1)))
    while True:
        points = np.repeat(np.nan_to_num(inside, posinf=0, neginf=0)[..., None], batch, axis=-1)
        active = np.zeros(start.shape, dtype=bool)
        for place in np.ndindex(start.shape):
            near, far, own = inside[place], outside[place], known[place[0]]
            between = own[
                np.searchsorted(own, min(near, far), "right") : np.searchsorted(own, max(near, far))
            ]
            if len(between):
                picks = between[np.linspace(0, len(between) - 1, batch).round().astype(int)]
                points[place], active[place] = picks if near < far else picks[::-1], True
            elif left[place] and np.isfinite([near, far]).all() and np.nextafter(near, far) != far:
                points[place] = np.linspace(np.nextafter(near, far), np.nextafter(far, near), batch)
                active[place], left[place] = True, left[place] - 1
        if not active.any():
            return inside, outside
        passed = np.cumprod(holds(points), axis=-1).sum(axis=-1, keepdims=True)
        path = np.concatenate([inside[..., None], points, outside[..., None]], axis=-1)
        inside = np.where(active, np.take_along_axis(path, passed, -1)[..., 0], inside)
        outside = np.where(active, np.take_along_axis(path, passed + 1, -1)[..., 0], outside)
