"""The covariances of a subject's influence on a statistic, when scores are binormal.

A control's score is standard normal. A case's has the SD `sd`, and the mean that makes the AUC Phi(delta).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.errors import check_fraction
from rocreg.results import arguments

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_PIECES = 128
_FAR = 8.0


def probit(name: str, value: object) -> float:
    """Check that an argument is between 0 and 1, and return its normal deviate."""
    return float(special.ndtri(check_fraction(name, value)))


def indicator_cov(a: Any, b: Any, correlation: float) -> Floats:
    """Return cov(U < a, V < b) for standard normals, by Plackett's integral over the correlation."""
    if correlation == 1:
        return np.asarray(special.ndtr(np.minimum(a, b)) * special.ndtr(-np.maximum(a, b)))
    if correlation == 0:
        return np.zeros(np.broadcast(a, b).shape)
    top = math.asin(correlation)
    angle = top * (_NODES + 1) / 2
    a, b = np.asarray(a)[..., None], np.asarray(b)[..., None]
    height = np.exp(-(a * a + b * b - 2 * a * b * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    return np.asarray(height @ _WEIGHTS * top / (4 * math.pi))


class Statistic(Protocol):
    """A statistic of one marker. Sides are 0 for a control and 1 for a case."""

    @property
    def value(self) -> Any:
        """Its true value."""

    def cov(self, side: int, other: Self, other_side: int, correlation: float) -> Any:
        """Return the covariance of two influences whose scores have the given correlation."""

    def pair_cov(self, other: Self, correlation: float) -> Any:
        """Return the term of the covariance that falls with the number of case-control pairs."""


@dataclass(frozen=True, eq=False)
class EmpiricalArea:
    """The Mann-Whitney area, whose influences are placement values. `delta` may be an array.

    With an infinite `sd` the controls act as one fixed threshold, and the area is the proportion of the
    cases above it.
    """

    delta: Any
    sd: float

    @property
    def value(self) -> Any:
        return special.ndtr(self.delta)

    def _loading(self, side: int) -> float:
        """The correlation of a subject's score with case minus control."""
        return 1 / math.hypot(1, 1 / self.sd) if side else -1 / math.hypot(1, self.sd)

    def cov(self, side: int, other: Self, other_side: int, correlation: float) -> Any:
        shared = correlation * self._loading(side) * other._loading(other_side)
        return indicator_cov(self.delta, other.delta, shared)

    def pair_cov(self, other: Self, correlation: float) -> Any:
        both = correlation * sum(self._loading(side) * other._loading(side) for side in (0, 1))
        whole = indicator_cov(self.delta, other.delta, min(round(both, 12), 1))
        return whole - sum(self.cov(side, other, side, correlation) for side in (0, 1))


@dataclass(frozen=True, eq=False)
class NormalDeviate:
    """The probit of the area, from means and variances: Wieand et al. (1989), equation 3.1."""

    delta: float
    sd: float

    @property
    def value(self) -> float:
        return self.delta

    def cov(self, side: int, other: Self, other_side: int, correlation: float) -> float:
        through_means = correlation
        for statistic, own in ((self, side), (other, other_side)):
            through_means *= (statistic.sd if own else -1) / math.hypot(1, statistic.sd)
        return through_means + self.delta * other.delta * through_means**2 / 2

    def pair_cov(self, other: Self, correlation: float) -> float:
        return 0.0


@dataclass(frozen=True, eq=False)
class Weight:
    """A weight over specificity, as masses at control scores. `edges` bound a continuous one's pieces."""

    scores: Floats
    masses: Floats
    edges: Floats | None = None

    @classmethod
    def of(cls, weight: Any) -> Weight:
        """Read the argument of `mean_sensitivity`."""
        if (discrete := arguments.point_masses(weight)) is not None:
            return cls(np.clip(special.ndtri(discrete[0]), -_FAR, _FAR), discrete[1])
        area = arguments.weighted_area(weight)
        low, high = np.clip(special.ndtri([area.edges[0], area.edges[-1]]), -6, 6)
        edges = np.linspace(low, high, _PIECES + 1)
        running = np.concatenate([[0], np.cumsum(np.diff(area.edges) * area.density)])
        masses = np.diff(np.interp(special.ndtr(edges), area.edges, running))
        return cls((edges[1:] + edges[:-1]) / 2, masses / masses.sum(), edges)


@dataclass(frozen=True, eq=False)
class MeanSensitivity:
    """A weighted mean of empirical sensitivities: Wieand et al. (1989), equations 2.2 and 2.3."""

    delta: float
    sd: float
    weight: Weight

    def _deviate(self, scores: Floats) -> Floats:
        return (scores - self.delta * math.hypot(1, self.sd)) / self.sd

    @property
    def value(self) -> float:
        return float(self.weight.masses @ special.ndtr(-self._deviate(self.weight.scores)))

    @cached_property
    def _steps(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """Each side's influence, as the places and the sizes of its steps down."""
        scores, masses, edges = self.weight.scores, self.weight.masses, self.weight.edges
        if edges is None:
            slope = np.exp((scores**2 - self._deviate(scores) ** 2) / 2) / self.sd
        else:
            slope = np.diff(special.ndtr(self._deviate(edges))) / np.diff(special.ndtr(edges))
        return (scores, masses * slope), (self._deviate(scores), -masses)

    def cov(self, side: int, other: Self, other_side: int, correlation: float) -> float:
        (places, sizes), (other_places, other_sizes) = self._steps[side], other._steps[other_side]
        return float(sizes @ indicator_cov(places[:, None], other_places, correlation) @ other_sizes)

    def pair_cov(self, other: Self, correlation: float) -> float:
        return 0.0
