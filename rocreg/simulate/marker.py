"""One simulated marker: how its scores are made, and its true areas."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from rocreg.arrays import Floats, Ints

SIMULATED = "The data is simulated."
_REPORTED_X = (-2, -1, 0, 1, 2)


@dataclass(frozen=True)
class Marker:
    """``score = shift * x + disease * (separation + slope * x) + sd[disease] * error``.

    The error is standard normal, or for the Lehmann model the log of a standard exponential. The latter
    gives proportional hazards, with minus the location as the log hazard (Gönen and Heller, section 2).
    """

    lehmann: bool
    separation: float
    sd: tuple[float, float] = (1.0, 1.0)
    shift: float = 0.0
    slope: float = 0.0
    categories: int | None = None

    def location(self, disease: Ints | int, x: Floats | float) -> Floats:
        return np.asarray(self.shift * x + disease * (self.separation + self.slope * x))

    def draw(self, normal: Floats, disease: Ints, x: Floats | float) -> Floats | Ints:
        """Turn standard normal deviates into scores, keeping their dependence (a Gaussian copula)."""
        error = np.log(-special.log_ndtr(-normal)) if self.lehmann else normal
        return self.rate(self.location(disease, x) + np.take(self.sd, disease) * error)

    def rate(self, score: Floats) -> Floats | Ints:
        """Round scores to the ratings 1, 2, ..., if there are categories."""
        return score if self.categories is None else 1 + np.searchsorted(_cut_points(self), score)

    def cdf(self, score: Floats, disease: int, x: Floats | float) -> Floats:
        error = (score - self.location(disease, x)) / self.sd[disease]
        # exp overflows long after the distribution function has reached 1.
        return np.asarray(-np.expm1(-np.exp(np.minimum(error, 50))) if self.lehmann else special.ndtr(error))


@functools.lru_cache(maxsize=256)
def _cut_points(marker: Marker) -> Floats:
    """Find by bisection the cuts that fill the categories equally at x = 0 and a prevalence of one half."""
    assert marker.categories is not None
    wanted = np.arange(1, marker.categories) / marker.categories
    cuts, step = np.zeros_like(wanted), abs(marker.separation) + 40 * max(marker.sd)
    for _ in range(60):
        step /= 2
        cuts += np.where(marker.cdf(cuts, 0, 0.0) + marker.cdf(cuts, 1, 0.0) < 2 * wanted, step, -step)
    return cuts


def _score_areas(marker: Marker, x: Floats) -> Floats:
    """The chance that a case at each x (rows) outscores a control at each x (columns)."""
    gap = marker.location(1, x)[:, None] - marker.location(0, x)
    return np.asarray(special.expit(gap) if marker.lehmann else special.ndtr(gap / np.hypot(*marker.sd)))


def _rating_areas(marker: Marker, x: Floats) -> Floats:
    """As `_score_areas`, for the ratings, with ties counting one half."""
    controls, cases = (
        np.diff(marker.cdf(_cut_points(marker), disease, x[:, None]), prepend=0, append=1)
        for disease in (0, 1)
    )
    return np.asarray(cases @ (controls.cumsum(axis=1) - controls / 2).T)


@functools.lru_cache(maxsize=256)
def _areas(marker: Marker, ratings: bool) -> tuple[float, ...]:
    """The adjusted and pooled areas over a standard normal x, then the areas at the reported x."""
    pairs = _rating_areas if ratings else _score_areas
    # The trapezoidal rule converges geometrically under a normal weight, for steep integrands too.
    grid = np.linspace(-8, 8, 401) if marker.shift or marker.slope else np.zeros(1)
    weight = special.softmax(-(grid**2) / 2)
    areas = pairs(marker, grid)
    at = np.diag(pairs(marker, np.array(_REPORTED_X, dtype=float)))
    return (float(weight @ np.diag(areas)), float(weight @ areas @ weight), *at.tolist())


def one_or_all(values: Sequence[float]) -> float | tuple[float, ...]:
    """A number for one curve, and a tuple for several."""
    return values[0] if len(values) == 1 else tuple(values)


def true_areas(markers: Sequence[Marker], *, covariate: bool) -> dict[str, object]:
    """The areas that go into a simulated frame's ``attrs``."""
    truth: dict[str, object] = {"notes": [SIMULATED]}
    for prefix in ("", "rating_") if markers[0].categories else ("",):
        by_marker = [_areas(marker, bool(prefix)) for marker in markers]
        adjusted, pooled, *at = (one_or_all(values) for values in zip(*by_marker, strict=True))
        truth[f"{prefix}auc"] = adjusted
        if covariate:
            truth[f"{prefix}pooled_auc"] = pooled
            truth[f"{prefix}auc_at"] = dict(zip(_REPORTED_X, at, strict=True))
    return truth
