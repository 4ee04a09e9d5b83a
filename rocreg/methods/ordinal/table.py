"""A sample gathered into cells of equal category and covariates, ready to be fitted at any frequencies."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.codes import numbered, representatives, sums
from rocreg.methods.ordinal.coding import Coding
from rocreg.methods.ordinal.likelihood import Cells, Maximum, maximize
from rocreg.methods.ordinal.limits import Limit, find_limit
from rocreg.study.sample import Sample

MOST_RATINGS = 20
"""A marker with more distinct values than this counts as continuous."""


def by_truth(category: Ints, truth: Bools, mass: Floats) -> Floats:
    """Return the controls' and the cases' mass in each category, (2, categories)."""
    size = int(category.max()) + 1
    return sums(category + size * truth, mass, 2 * size).reshape(2, size)


def truth_runs(sample: Sample) -> Ints:
    """Merge neighbouring values that only cases, or only controls, hold (Metz, Herman and Shen 1998).

    Without covariates, this leaves the estimates of a and b as they are.
    """
    held = by_truth(sample.ranking.codes, sample.truth, sample.freq) > 0
    state = held[1].astype(int) - held[0]
    starts = (state[1:] != state[:-1]) | (state[1:] == 0)
    return np.asarray(np.concatenate([[0], np.cumsum(starts)])[sample.ranking.codes])


def equal_groups(codes: Ints, mass: Floats, most: int) -> Ints:
    """Merge ordered codes into at most `most` groups of about equal mass, keeping ties together."""
    totals = sums(codes, mass)
    if np.count_nonzero(totals) <= most:
        return _renumber(codes)
    # The small shift keeps rounding from deciding the group of a value that sits on a boundary.
    middle = (np.cumsum(totals) - totals / 2) / totals.sum() + 1e-9
    return _renumber(np.minimum((middle * most).astype(np.intp), most - 1)[codes])


def coarsened(sample: Sample, most: int) -> Ints:
    """Merge the marker's values into at most `most` categories, the two groups having an equal say."""
    cases = sample.mass @ sample.truth
    proportion = sample.mass / np.where(sample.truth, cases, sample.mass.sum() - cases)
    return equal_groups(sample.ranking.codes, proportion, most)


def _renumber(codes: Ints) -> Ints:
    """Close the gaps between codes."""
    return numbered(codes, int(codes.max()) + 1)[0]


@dataclass(frozen=True, eq=False)
class Solution:
    """The estimates at some frequencies: from a maximum of the likelihood, or from its limit."""

    params: Floats
    found: Maximum | Limit
    used: Bools
    """Which categories hold any rows."""


class Table:
    """A sample's cells, for a given division of the marker into categories."""

    def __init__(self, sample: Sample, coding: Coding, category: Ints) -> None:
        self.sample, self.coding, self.size = sample, coding, int(category.max()) + 1
        self._covariates = sample.has_covariates
        pattern, self._location, self._scale = coding.patterns
        count = len(self._location)
        self._alone = count == len(sample)
        """Whether each row has a pattern of covariates, and so a cell, to itself."""
        self.cell, cells = (
            (pattern, count) if self._alone else numbered(category * count + pattern, self.size * count)
        )
        """Each row's cell."""
        rows = representatives(self.cell, cells)
        self.category, self.truth, self.pattern = category[rows], sample.truth[rows], pattern[rows]

    @cached_property
    def mass(self) -> Floats:
        """Each cell's mass in the sample itself."""
        return sums(self.cell, self.sample.mass)

    @cached_property
    def patterns(self) -> Cells:
        """One cell for each pattern of covariates, whatever its category."""
        mass = sums(self.pattern, self.mass)
        return self._cells(np.zeros(len(mass), dtype=np.intp), self.size, slice(None), mass)

    def _cells(self, category: Ints, size: int, pattern: Ints | slice, mass: Floats) -> Cells:
        # One operating point cannot tell a change of scale from a shift, so the scale is then left out.
        scale = self._scale if size > 2 else self._scale[:, :0]
        return Cells(category, size, self._location.T[:, pattern].T, scale.T[:, pattern].T, mass)

    def padded(self, theta: Floats) -> Floats:
        """Put zeros for the scale coefficients if they were left out."""
        return np.concatenate([theta, np.zeros(len(self.coding.names) - len(theta))])

    def solve(self, freq: Floats | None = None, near: Solution | None = None) -> Solution:
        """Fit at the sample's own frequencies or at others, starting from a nearby solution if given."""
        mass = self.mass if freq is None else sums(self.cell, freq * self.sample.weight)
        counts = by_truth(self.category, self.truth, mass)
        if not counts.any(axis=1).all():
            raise RocError("The ordinal model needs both cases and controls, but one group has no rows.")
        used, free_slope = counts.sum(axis=0) > 0, self._scale.shape[1] > 0
        limit = find_limit(counts, free_slope=free_slope, covariates=self._covariates)
        if limit is not None:
            params = self.padded(np.array([limit.shift]))
            if limit.log_sd:
                params[1] = limit.log_sd
            return Solution(params, limit, used)
        if mass.all():
            cells = self._cells(self.category, self.size, slice(None) if self._alone else self.pattern, mass)
        else:
            kept = np.flatnonzero(mass)
            category = (np.cumsum(used) - 1)[self.category[kept]]
            cells = self._cells(category, int(used.sum()), self.pattern[kept], mass[kept])
            if self._covariates:
                _check_rank(cells)
        found = _maximum(cells, None if near is None else near.found)
        return Solution(self.coding.params(self.padded(found.theta)), found, used)


def _maximum(cells: Cells, near: Maximum | Limit | None) -> Maximum:
    if isinstance(near, Maximum) and near.settled and near.cells.scale.shape[1] == cells.scale.shape[1]:
        return maximize(cells, near)
    return maximize(cells)


def _check_rank(cells: Cells) -> None:
    """Refuse a resample that has lost all the rows that tell two columns apart."""
    for columns in (cells.location, cells.scale):
        centred = columns - columns.mean(axis=0)
        if columns.shape[1] and np.linalg.eigvalsh(centred.T @ centred)[0] < 1e-10 * len(columns):
            raise RocError("A column of the ordinal model is constant or collinear in these rows.")
