"""Goodness of fit: observed against expected counts, by category and group."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from rocreg.arrays import Floats, Ints
from rocreg.methods.base import Check, Dependence, Panel
from rocreg.methods.codes import sums
from rocreg.methods.families import normal_density
from rocreg.methods.ordinal.likelihood import Cells, Maximum
from rocreg.methods.ordinal.table import Solution, Table, coarsened, equal_groups

_MOST_CATEGORIES = 10
_MOST_WITH_COVARIATES = 6
_MOST_GROUPS = 3
_PER_CELL = 8


def goodness_of_fit(
    table: Table, solution: Solution, dependence: Dependence
) -> tuple[list[Check], list[Panel]]:
    """Test the fit by Pearson's statistic, unless it is degenerate or has no degree of freedom left.

    With covariates, clusters or weights the statistic is a weighted sum of chi-squares. It is then
    rescaled to a chi-square with the same mean and variance (Rao and Scott 1981).
    """
    if not (isinstance(solution.found, Maximum) and solution.found.settled):
        return [], []
    sample = table.sample
    smaller = int(min(sample.freq @ sample.truth, sample.freq @ ~sample.truth))
    most = _MOST_WITH_COVARIATES if sample.has_covariates else _MOST_CATEGORIES
    grouped = len(sample.ranking.distinct) > most
    if grouped:
        # The model holds for merged categories too, and fitted to them it leaves the usual residuals.
        table = Table(sample, table.coding, coarsened(sample, min(max(smaller // _PER_CELL, 4), most)))
        solution = table.solve(near=solution)
    found = solution.found
    if not (isinstance(found, Maximum) and found.settled):
        return [], []
    counts = _Counts.of(table, found, min(max(smaller // (_PER_CELL * table.size), 1), _MOST_GROUPS))
    if table.size - 1 <= len(found.theta) and not sample.has_covariates:
        return [], []
    term = f"{table.size} merged categories" if grouped else "categories"
    return _tests(counts, dependence, term), [counts.panel()]


def _tests(counts: _Counts, dependence: Dependence, term: str) -> list[Check]:
    observed, expected = counts.observed.ravel(), counts.expected.ravel()
    pearson = float(np.sum((observed - expected) ** 2 / expected))
    if dependence.independent and not counts.table.sample.has_covariates:
        df = counts.table.size - 1 - len(counts.found.theta)
        ratio = max(float(2 * special.xlogy(observed, observed / expected).sum()), 0.0)
        return [
            _check("pearson", term, pearson, df, True),
            _check("likelihood-ratio", term, ratio, df, False),
        ]
    cov = counts.model_cov() if dependence.independent else counts.robust_cov(dependence)
    cov = cov / np.sqrt(np.outer(expected, expected))
    mean, square = float(np.trace(cov)), float(np.sum(cov**2))
    if mean < 1e-6:
        return []
    return [_check("pearson-rao-scott", term, pearson * mean / square, mean**2 / square, True)]


def _check(test: str, term: str, statistic: float, df: float, headline: bool) -> Check:
    return Check(test, term, statistic, float(df), float(special.chdtrc(df, statistic)), headline)


@dataclass(frozen=True, eq=False)
class _Counts:
    """Counts by group and category. A group is a range of fitted latent means among controls or cases."""

    table: Table
    found: Maximum
    group: Ints
    """Each covariate pattern's group."""
    observed: Floats
    expected: Floats
    by_theta: Floats
    by_cuts: Floats
    """The derivatives of the expected counts, (parameters, groups * categories)."""

    @classmethod
    def of(cls, table: Table, found: Maximum, most: int) -> _Counts:
        size, group = table.size, _groups(table, table.patterns.predictors(found.theta)[0], most)
        expected, slopes = [], []
        for each in range(group.max() + 1):
            own = table.patterns.take(np.flatnonzero(group == each))
            deviates = _deviates(own, found)
            density = normal_density(deviates) * own.mass[:, None]
            by_cut = density * np.exp(-own.predictors(found.theta)[1])[:, None]
            below = [-own.location.T @ by_cut, -own.scale.T @ (density * deviates)]
            slopes.append(np.diff(np.vstack([*below, np.diag(by_cut.sum(axis=0))]), prepend=0, append=0))
            expected.append(np.maximum(own.mass @ _chances(deviates), 1e-12))
        observed = sums(group[table.pattern] * size + table.category, table.mass, len(expected) * size)
        by_theta, by_cuts = np.split(np.hstack(slopes), [len(found.theta)])
        return cls(table, found, group, observed.reshape(-1, size), np.array(expected), by_theta, by_cuts)

    def model_cov(self) -> Floats:
        """Return the residuals' multinomial covariance, less the part that the fit absorbs."""
        patterns, size = self.table.patterns, self.table.size
        cov = np.diag(self.expected.ravel())
        for each in range(len(self.expected)):
            own, block = (
                patterns.take(np.flatnonzero(self.group == each)),
                slice(each * size, (each + 1) * size),
            )
            chances = _chances(_deviates(own, self.found))
            cov[block, block] -= (chances.T * own.mass) @ chances
        theta, cuts = self.found.point.expected(patterns).solve(self.by_theta, self.by_cuts)
        return np.asarray(cov - self.by_theta.T @ theta - self.by_cuts.T @ cuts)

    def robust_cov(self, dependence: Dependence) -> Floats:
        """Return the residuals' covariance from each row's influence on them."""
        table, point, split = self.table, self.found.point, len(self.found.theta)
        loading = np.vstack(point.observed.solve(self.by_theta, self.by_cuts))
        scores = point.scores(*np.split(np.eye(len(loading)), [split]))
        group, totals = self.group[table.pattern], []
        for each in range(len(self.expected)):
            cells = np.flatnonzero(group == each)
            chances = _chances(_deviates(self.found.cells.take(cells), self.found))
            for k, chance in enumerate(chances.T):  # One at a time, since the rows may be a million.
                influence = scores @ -loading[:, each * table.size + k]
                influence[cells] += (table.category[cells] == k) - chance
                influence -= table.mass @ influence / table.mass.sum()
                totals.append(dependence.totals((influence[table.cell] * table.sample.weight)[:, None])[:, 0])
        return np.array([[one @ other for other in totals] for one in totals])

    def panel(self) -> Panel:
        """Set each group's observed cumulative proportions against the fitted ones."""
        fitted, observed = (
            (np.cumsum(counts, axis=1) / counts.sum(axis=1, keepdims=True))[:, :-1].ravel()
            for counts in (self.expected, self.observed)
        )
        return Panel("Proportion of each group below each cut point", "Fitted", "Observed", fitted, observed)


def _deviates(cells: Cells, found: Maximum) -> Floats:
    """Return each cell's standardised distance to every cut point."""
    mean, log_sd = cells.predictors(found.theta)
    return np.asarray((found.cuts - mean[:, None]) * np.exp(-log_sd)[:, None])


def _chances(deviates: Floats) -> Floats:
    return np.asarray(np.diff(special.ndtr(deviates), prepend=0, append=1))


def _groups(table: Table, mean: Floats, most: int) -> Ints:
    """Split the controls' patterns, and then the cases', by their fitted latent means."""
    truth = np.zeros(len(mean), dtype=bool)
    truth[table.pattern] = table.truth
    group = np.full(len(mean), -1)
    for rows in (~truth, truth):
        codes = np.unique(mean[rows].round(9), return_inverse=True)[1]
        group[rows] = group.max() + 1 + equal_groups(codes, table.patterns.mass[rows], most)
    return group
