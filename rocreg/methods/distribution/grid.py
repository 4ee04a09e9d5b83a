"""The cuts of the marker, and where a threshold lies between them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.methods.questions import Lookup
from rocreg.study.sample import Sample

MOST_CUTS = 199
_FEWEST_CUTS, _USUAL_CUTS = 15, 31
_TAIL_ROWS, _TAIL_CUTS = 10, 5


def levels(rows: float, spread: float) -> Floats:
    """Choose the quantiles at which to cut.

    They are evenly spaced, with each tail halved again while ten rows are left in it. `spread` is the share
    of the marker's range that rows with equal covariates cover; the narrower it is, the more cuts they need.
    """
    usual = np.clip(0.6 * np.sqrt(rows), _FEWEST_CUTS, _USUAL_CUTS)
    cells = 2 * round((min(usual / max(spread, 1e-3), MOST_CUTS) + 1) / 2)
    tail = 0.5 ** np.arange(1, _TAIL_CUTS + 1) / cells
    tail = tail[tail * rows >= _TAIL_ROWS]
    return np.concatenate([tail[::-1], np.arange(1, cells) / cells, 1 - tail])


@dataclass(frozen=True, eq=False)
class Ranks:
    """The marker's distinct values in each stratum, as keys that rise with the stratum and the value."""

    sample: Sample
    keys: Ints
    codes: Ints
    """Each row's place among the keys."""

    @classmethod
    def of(cls, sample: Sample) -> Ranks:
        ranking = sample.ranking
        if sample.strata is None:
            return cls(sample, np.arange(len(ranking.distinct)), ranking.codes)
        return cls(
            sample, *np.unique(sample.strata * len(ranking.distinct) + ranking.codes, return_inverse=True)
        )

    @cached_property
    def strata(self) -> Ints:
        """Each key's stratum."""
        return self.keys // len(self.sample.ranking.distinct)

    @cached_property
    def percentiles(self) -> Floats:
        """Each key's mid-rank in its stratum, from 0 to 1. The groups count equally, however rare one is."""
        sample = self.sample
        mass = sample.mass
        groups = sample.truth * 1 if sample.strata is None else 2 * sample.strata + sample.truth
        share = np.bincount(self.codes, mass / np.bincount(groups, mass)[groups])
        totals = np.bincount(self.strata, share)
        return (np.cumsum(share) - share / 2 - (np.cumsum(totals) - totals)[self.strata]) / totals[
            self.strata
        ]

    def cut(self, quantiles: Floats) -> Grid:
        """Cut at these quantiles, or between all values if there are no more of those."""
        distinct = len(self.sample.ranking.distinct)
        if distinct <= len(quantiles) + 1:
            return Grid(self, self.keys % distinct, distinct - 1)
        # The offset keeps rounding from deciding the side of a rank that falls on a quantile.
        cell = np.searchsorted(quantiles + 1e-10, self.percentiles)
        if cell.min() == cell.max():
            cell = (self.keys % distinct > 0) * 1
        number = np.cumsum(np.bincount(cell) > 0) - 1
        return Grid(self, number[cell], int(number[-1]))


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells between the cuts. Within one, a group's probability is spread as its own rows are."""

    ranks: Ranks
    cell: Ints
    """Each key's cell, from 0 to `cuts`."""
    cuts: int

    def running(self, mass: Floats) -> Floats:
        """Return the mass before each value, and in all. This and what follows is for a single stratum."""
        return np.concatenate([[0], np.cumsum(np.bincount(self.ranks.codes, mass, len(self.cell)))])

    def _span(self, places: Ints) -> tuple[Ints, Ints, Ints]:
        """Return the cell of the value at each place, and where the cell starts and stops."""
        cell = self.cell.take(places, mode="clip")
        return cell, np.searchsorted(self.cell, cell), np.searchsorted(self.cell, cell + 1)

    def position(self, places: Ints, running: Floats) -> tuple[Ints, Floats]:
        """Return the cell at each place, and the share of a group's mass in that cell that comes before."""
        cell, first, stop = self._span(places)
        total, even = running[stop] - running[first], (places - first) / (stop - first)
        return cell, np.divide(running[places] - running[first], total, out=even, where=total > 0).clip(0, 1)

    def influence(self, places: Ints, gain: Floats, members: Bools) -> Lookup:
        """Return the members' influence on values that change by `gain` with the shares at `places`."""
        sample = self.ranks.sample
        running, (_, first, stop) = self.running(sample.mass * members), self._span(places)
        share, total = self.position(places, running)[1], running[stop] - running[first]
        gain = np.divide(gain, total, out=np.zeros(len(gain)), where=total > 0)
        marks = np.unique(np.concatenate([[0], first, places, stop]))[:, None]
        table = ((marks < places) - share) * gain * ((first <= marks) & (marks < stop))
        kinds = np.repeat(np.arange(len(marks)), np.diff(marks[:, 0], append=len(self.cell)))
        return Lookup(kinds[self.ranks.codes], table, sample.weight * members)
