"""Placement values, and the curve that is their distribution function.

A row's placement is the proportion of its controls that lie above it. A row that ties with some controls is
spread evenly over their proportion, which counts ties one half and interpolates the curve linearly.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.methods.codes import numbered, representatives

ROUNDING = 1e-11
"""Rates that differ by less, as 1 - 0.9 and 5 / 50 do, are the same rate."""
_CELLS = 2**18  # points times rows evaluated at once


def batches(points: int, rows: int) -> list[slice]:
    """Split points into runs that are small enough to evaluate for all rows at once."""
    step = max(1, _CELLS // rows)
    return [slice(start, start + step) for start in range(0, points, step)]


@dataclass(frozen=True, eq=False)
class Placements:
    """Each row's proportions of controls above it (`low`), and above or level with it (`high`)."""

    low: Floats
    high: Floats

    @cached_property
    def tied(self) -> Ints:
        """The rows that are spread over an interval."""
        return np.flatnonzero(self.high - self.low > ROUNDING)

    def take(self, rows: Ints) -> Placements:
        """Keep the given rows."""
        return Placements(self.low[rows], self.high[rows])

    def midpoints(self) -> Placements:
        """Gather each row at the middle of its interval."""
        middle = (self.low + self.high) / 2
        return Placements(middle, middle)

    def passed(self, t: Floats, on_point: Floats | None = None) -> Floats:
        """Return how much of each row lies at or below t, which is (points, 1) or (points, rows).

        An untied row that lies exactly at t counts as `on_point` where that is given.
        """
        part = (self.low <= t + ROUNDING).astype(float)
        if on_point is not None:
            part -= (1 - on_point) * (np.abs(self.low - t) <= ROUNDING)
        if len(tied := self.tied):
            t, low, high = t if t.shape[1] == 1 else t[:, tied], self.low[tied], self.high[tied]
            inside = (t - low) / (high - low)
            part[:, tied] = np.where(t >= high - ROUNDING, 1.0, np.where(t <= low + ROUNDING, 0.0, inside))
        return part

    def kinds(self, t: Floats, strata: Ints | None = None, count: int = 1) -> tuple[Ints, Ints]:
        """Group the rows of one stratum that `passed(t)` treats alike: their codes, and a row for each."""
        marks = np.unique(t)
        key = np.searchsorted(marks + ROUNDING, self.low)
        touched = np.flatnonzero(np.searchsorted(marks - ROUNDING, self.high, "right") != key)
        # As complex numbers, intervals are sorted by both ends at once.
        distinct, codes = np.unique(self.low[touched] + 1j * self.high[touched], return_inverse=True)
        key[touched] = len(marks) + 1 + codes
        bound = len(marks) + 1 + len(distinct)
        kinds, total = numbered(key if strata is None else strata * bound + key, bound * count)
        return kinds, representatives(kinds, total)


@dataclass(frozen=True, eq=False)
class Curve:
    """The distribution function of placements, as the vertices of a polygon: two at each knot."""

    x: Floats
    y: Floats

    @classmethod
    def of(cls, placements: Placements, proportion: Floats) -> Curve:
        """Build it from the cases' placements and their proportions."""
        tied, size = placements.tied, len(proportion)
        knots, codes = np.unique(np.concatenate([placements.low, placements.high[tied], [0, 1]]), False, True)
        atoms = proportion.copy()
        atoms[tied] = 0
        density = proportion[tied] / (placements.high - placements.low)[tied]
        starts, stops = codes[tied], codes[size:-2]

        def open_total(values: Floats) -> Floats:
            return np.cumsum(np.bincount(starts, values, len(knots)) - np.bincount(stops, values, len(knots)))

        # Counting the open intervals keeps flat stretches exactly flat.
        slope = open_total(density) * (open_total(np.sign(density)) > 0)
        rises = np.zeros(2 * len(knots))
        rises[1::2] = np.bincount(codes[:size], atoms, len(knots))
        rises[2::2] = slope[:-1] * np.diff(knots)
        y = np.cumsum(rises)
        return cls(np.repeat(knots, 2), y / y[-1])

    def height(self, t: Floats) -> Floats:
        """Return the sensitivity at t, at the top of a vertical step."""
        left = np.searchsorted(self.x, t + ROUNDING, "right") - 1
        right = np.minimum(left + 1, len(self.x) - 1)
        part = np.maximum(t - self.x[left], 0) / np.maximum(self.x[right] - self.x[left], ROUNDING)
        return self.y[left] + part * (self.y[right] - self.y[left])

    def step(self, t: Floats) -> tuple[Floats, Floats]:
        """Return the foot and the top of the vertical step at t, which are equal where there is none."""
        top = self.height(t)
        first = np.searchsorted(self.x, t - ROUNDING)
        return np.where(self.x[first] <= t + ROUNDING, self.y[first], top), top

    def inverse(self, sensitivity: Floats) -> Floats:
        """Return the lowest false-positive rate that reaches each sensitivity."""
        right = np.searchsorted(self.y, sensitivity - ROUNDING)
        left = np.maximum(right - 1, 0)
        short = np.maximum(self.y[right] - sensitivity, 0)
        part = np.where(short > ROUNDING, short, 0) / np.maximum(self.y[right] - self.y[left], ROUNDING)
        return self.x[right] - part * (self.x[right] - self.x[left])


@dataclass(frozen=True, eq=False)
class Weight:
    """A weight on the false-positive rate: `density` between the `edges`, and `on_edges` exactly at them."""

    edges: Floats
    density: Floats
    on_edges: Floats

    @classmethod
    def along_rates(cls, edges: Floats, density: Floats) -> Weight:
        """Give each edge the mean of the densities on its two sides."""
        sides = np.concatenate([[0], density, [0]])
        left, right = sides[:-1], sides[1:]
        return cls(
            edges, density, np.where(edges == 0, right, np.where(edges == 1, left, (left + right) / 2))
        )

    @classmethod
    def along_sensitivity(cls, edges: Floats, density: Floats, curve: Curve) -> Weight:
        """Carry a weight on the sensitivity over to the false-positive rates at which the curve meets it."""
        rates = curve.inverse(edges)
        foot, top = curve.step(rates)
        total = np.concatenate([[0], np.cumsum(density * np.diff(edges))])
        gain = np.interp(top, edges, total) - np.interp(foot, edges, total)
        return cls(rates, density, gain / np.maximum(top - foot, ROUNDING))

    def scores(self, placements: Placements) -> tuple[Floats, Floats, Floats]:
        """Return the weight beyond each row's placement, and its derivatives in `low` and in `high`."""
        edges, low, high = self.edges, placements.low, placements.high
        total = np.concatenate([[0], np.cumsum(self.density * np.diff(edges))])
        piece = np.searchsorted(edges, low + ROUNDING, "right")
        density = np.concatenate([[0], self.density, [0]])[piece]
        on_edge = np.flatnonzero((piece > 0) & (edges[piece - 1] >= high - ROUNDING))
        density[on_edge] = self.on_edges[piece[on_edge] - 1]
        mean = np.interp((low + high) / 2, edges, total)
        by_low, by_high = -density / 2, -density / 2
        # Between two edges the accumulated weight is linear, so only rows that straddle one need integrating.
        tied = placements.tied
        split = tied[np.searchsorted(edges, high[tied] - ROUNDING) > piece[tied]]
        ends = np.stack([low[split], high[split]])
        at_ends, left = np.interp(ends, edges, total), np.maximum(np.searchsorted(edges, ends) - 1, 0)
        integral = np.concatenate([[0], np.cumsum(np.diff(edges) * (total[1:] + total[:-1]) / 2)])
        integrated = integral[left] + (ends - edges[left]) * (at_ends + total[left]) / 2
        width = ends[1] - ends[0]
        mean[split] = (integrated[1] - integrated[0]) / width
        by_low[split], by_high[split] = (at_ends[0] - mean[split]) / width, (mean[split] - at_ends[1]) / width
        return total[-1] - mean, by_low, by_high
