"""The regressions of one sample: their columns, their cuts, and the distributions that they give."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from rocreg.arrays import Bools, Floats, Ints
from rocreg.methods.distribution import grid
from rocreg.methods.distribution.curves import ROUNDING, Linear
from rocreg.methods.distribution.links import link
from rocreg.methods.distribution.solver import Regressions
from rocreg.methods.regression import Whitening, check_rank
from rocreg.methods.strata import absorbed, centred
from rocreg.study.sample import Sample

_OTHER_OUTCOME = 0.1  # of a row, shared among all rows


def equal_rows(columns: Iterable[Floats | Ints | Bools], size: int) -> tuple[Ints, Ints]:
    """Return one row of each kind, and each row's kind. If most rows differ, each is its own kind."""
    kinds = np.zeros(size, dtype=np.intp)
    for column in columns:
        if column.min() < column.max():
            if size > 200 and len(np.unique(column[:: size // 200][:200])) > 150:
                return np.arange(size), np.arange(size)
            values, codes = np.unique(column, return_inverse=True)
            kinds = np.unique(kinds * len(values) + codes, return_inverse=True)[1]
    first = np.empty(kinds.max() + 1, dtype=np.intp)
    first[kinds] = np.arange(size)
    return first, kinds


@dataclass(frozen=True, eq=False)
class Columns:
    """The formula's columns, with an intercept for each group in each stratum."""

    sample: Sample
    crossed: bool = False
    """Whether to add the truth's interaction with every covariate that lacks one."""

    @cached_property
    def groups(self) -> Ints:
        """The groups that have an intercept, each as twice its stratum plus its truth."""
        sample = self.sample
        return np.arange(2) if sample.strata is None else np.unique(2 * sample.strata + sample.truth)

    @cached_property
    def _kept(self) -> Ints:
        """The covariates' columns, without those that the strata determine."""
        return np.flatnonzero(~absorbed(self.sample))[1:]

    @cached_property
    def _added(self) -> Ints:
        """The columns whose interactions with the truth the formula does not already span."""
        main, cases = self.sample.terms["main"], self.sample.truth
        if not self.crossed:
            return np.arange(0)
        strata = np.zeros(cases.sum(), np.intp) if self.sample.strata is None else self.sample.strata[cases]
        values = centred(main.values[cases], strata, np.ones(len(strata)))
        values /= np.maximum(np.linalg.norm(values, axis=0), 1e-300)
        plain, spanned = np.flatnonzero(~main.with_truth), linalg.orth(values[:, main.with_truth])
        left = values[:, plain] - spanned @ (spanned.T @ values[:, plain])
        root, order = linalg.qr(left, mode="r", pivoting=True)
        return np.asarray(plain[order[: (np.abs(root.diagonal()) > 1e-6).sum()]])

    def __len__(self) -> int:
        return len(self.groups) + len(self._kept) + len(self._added)

    @property
    def own(self) -> int:
        """The number of coefficients that rest on the cases alone."""
        with_truth = self.sample.terms["main"].with_truth[self._kept]
        return int((self.groups % 2).sum() + with_truth.sum()) + len(self._added)

    def of(self, values: Floats, strata: Ints | None, truth: Bools | bool) -> Floats:
        """Return all but the intercept, as (columns, rows), for rows that are coded as cases."""
        case = np.broadcast_to(truth, len(values))
        covariates = values.T[self._kept]
        covariates[self.sample.terms["main"].with_truth[self._kept]] *= case
        groups = self.groups[1:, None] == (case if strata is None else 2 * strata + case)
        return np.vstack([groups, covariates, values.T[self._added] * case])


class Distributions(NamedTuple):
    """One group's distributions at some rows of covariates."""

    below: Floats
    """The probability below each cut, (rows, cuts + 2), from 0 to 1."""
    cut: Ints
    """The regression behind each of those, after sorting."""
    density: Floats
    x: Floats

    def gradient(self, change: Linear, proportion: Floats | None) -> Floats:
        """Differentiate each row's values, or their mean, in the coefficients: (cuts, columns, values)."""
        rows, cuts = len(self.below), self.below.shape[1] - 2
        vertex = change.vertex + (cuts + 2) * np.arange(rows)[:, None, None]
        weight = change.weight * self.density.take(vertex)
        value, width = np.arange(weight.shape[1])[:, None], weight.shape[1]
        if proportion is None:
            value, width = value + width * np.arange(rows)[:, None, None], width * rows
        target = (self.cut.take(vertex) * width + value).ravel()
        x = self.x if proportion is None else self.x * proportion
        sums = [np.bincount(target, (weight * column[:, None, None]).ravel(), cuts * width) for column in x]
        return np.reshape(sums, (len(x), cuts, width)).transpose(1, 0, 2)


class Model:
    """The fitted regressions of one sample."""

    def __init__(self, columns: Columns, link_name: str, points: int | None) -> None:
        self.sample = sample = columns.sample
        self.columns, values = columns, sample.terms["main"].values
        self._whitening, x = Whitening.of(columns.of(values, sample.strata, sample.truth))
        x = np.vstack([np.ones(len(sample)), x])
        # Each group's weights get a mean of 1, since a curve does not depend on the ratio of the groups.
        means = np.bincount(sample.truth, sample.mass) / np.bincount(sample.truth, sample.freq)
        weight = sample.weight / means.take(sample.truth)
        strata = [] if sample.strata is None else [sample.strata]
        first, patterns = equal_rows([*values.T[:1:-1], sample.truth, *strata], len(sample))
        ranks = grid.Ranks.of(sample)
        if points is None and len(first) > len(x):
            quantiles = grid.levels(sample.freq.sum(), self._spread(ranks, x))
        else:
            # With a coefficient for each kind of row, the fits are plain proportions and cost little.
            quantiles = np.linspace(0, 1, (points or grid.MOST_CUTS) + 2)[1:-1]
        self.grid = ranks.cut(quantiles)
        cell = self.grid.cell[ranks.codes]
        self._kinds: Ints = np.arange(len(sample))
        if 2 * len(first) < len(sample):
            first, self._kinds = equal_rows([weight, patterns * (self.grid.cuts + 1) + cell], len(sample))
            x, cell, weight = x[:, first], cell[first], weight[first]
        self._weight, floor = weight, _OTHER_OUTCOME / sample.freq.sum()
        self._regressions = Regressions(
            x, cell, self._mass(sample.freq), self.grid.cuts, link(link_name), floor
        )
        self.coefficients, self._information = self._regressions.solve()

    def _mass(self, freq: Floats) -> Floats:
        return np.bincount(self._kinds, freq) * self._weight

    def _spread(self, ranks: grid.Ranks, x: Floats) -> float:
        """Return the ranks' standard deviation given the covariates, over that given the groups alone."""
        rank, freq = ranks.percentiles[ranks.codes], self.sample.freq
        weighted = x * freq
        explained = np.linalg.solve(np.linalg.cholesky(weighted @ x.T), weighted @ rank) ** 2
        left = freq @ rank**2 - np.cumsum(explained)
        return float(np.sqrt(max(left[-1], 0) / max(left[len(self.columns.groups) - 1], 1e-12)))

    def refit(self, freq: Floats) -> Floats:
        """Fit a resample at the same cuts."""
        mass = self._mass(freq)
        kept, whole = np.flatnonzero(mass), self._regressions
        if self.sample.strata is None:
            check_rank(whole.x[:, kept])
        part = replace(whole, x=whole.x[:, kept], cell=whole.cell[kept], mass=mass[kept])
        return part.solve(self.coefficients)[0]

    def distributions(
        self, coefficients: Floats, values: Floats, strata: Ints | None, truth: bool
    ) -> Distributions:
        """Evaluate one group's distribution at rows of covariates, sorted so that it rises."""
        x = np.ones((len(self.columns), len(values)))
        x[1:] = self._whitening.apply(self.columns.of(values, strata, truth).T).T
        found, slope = self._regressions.probability(coefficients, x)
        below, density = np.zeros((2, len(values), self.grid.cuts + 2))
        cut = np.zeros(below.shape, dtype=np.intp)
        # Rounded, so that equal probabilities keep their cuts' order.
        cut[:, 1:-1] = order = np.argsort((found / ROUNDING).round(), axis=1, kind="stable")
        order = order + self.grid.cuts * np.arange(len(values))[:, None]
        found = found.take(order)
        below[:, 1:-1], below[:, -1] = found * (found > ROUNDING) + (1 - found) * (found > 1 - ROUNDING), 1
        density[:, 1:-1] = slope.take(order) * ((found > ROUNDING) & (found < 1 - ROUNDING))
        return Distributions(np.maximum.accumulate(below, axis=1).clip(0, 1), cut, density, x)

    def influence(self, gradient: Floats) -> tuple[Floats, Floats]:
        """Return each row's influence on values with this gradient, as two factors."""
        inverse, width = np.linalg.inv(self._information), gradient.shape[2]
        narrow = width < self.coefficients.size
        basis = self._regressions.influence(
            self.coefficients, inverse, self._weight, gradient if narrow else None
        )
        loading = np.eye(width) if narrow else (inverse @ gradient).reshape(-1, width)
        merged = len(basis) < len(self.sample) or (np.diff(self._kinds) < 0).any()
        return basis[self._kinds] if merged else basis, loading
