"""Tests of the Lehmann assumption, that the hazards of the marker are proportional."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse, special

from rocreg.arrays import Floats, Ints
from rocreg.methods.base import Check, Dependence, Panel
from rocreg.methods.codes import sums
from rocreg.methods.lehmann.risk import RiskSets
from rocreg.methods.strata import are_small
from rocreg.study.sample import Sample

_GRID = 200  # marker values at which the score process is followed
_SHOWN = 100  # simulated paths kept for the plot
_CELLS = 2**22  # multipliers, or points of paths, held at once

_Draw: TypeAlias = Callable[[np.random.Generator, int], Floats]
"""Simulates score processes under the model, as (draws, columns, grid)."""


def _quadratic(score: Floats, cov: Floats) -> tuple[float, int]:
    """Return score' cov^- score and the rank of cov."""
    spread, directions = np.linalg.eigh(cov) if len(cov) > 1 else (cov[0], np.ones((1, 1)))
    kept = spread > 1e-11 * max(spread[-1], 0.0)
    return float(((score @ directions[:, kept]) ** 2 / spread[kept]).sum()), int(kept.sum())


@dataclass(frozen=True, eq=False)
class Residuals:
    """A fit's residuals. The rows of `axes` turn the solver's scores into those of the formula's columns."""

    sets: RiskSets
    axes: Floats
    sample: Sample
    columns: Ints
    """The formula's columns that have a coefficient."""
    position: Ints
    cov: Floats
    dependence: Dependence

    @cached_property
    def _terms(self) -> list[tuple[str, Ints]]:
        terms = [self.sample.terms["main"].terms[j] for j in self.columns]
        return [(term, np.flatnonzero([each == term for each in terms])) for term in dict.fromkeys(terms)]

    @cached_property
    def pooled(self) -> tuple[Ints, Floats]:
        """Each level's place among the marker's distinct values in all strata, and the mass at those."""
        rows = self.sets.rows
        if rows.strata is None:
            return np.arange(len(rows.events)), rows.events
        places = np.searchsorted(self.sample.ranking.distinct, rows.marker[rows.starts])
        return places, sums(places, rows.events)

    def by_row(self, values: Floats) -> Floats:
        """Turn (k, sorted rows) derivatives in the rows' mass into the sample's (rows, k) influences."""
        return np.asarray((values.take(self.position, axis=1) * self.sample.weight).T)

    def own_axes(self) -> Floats:
        """Free each column of the lower terms in it, whose part depends on a covariate's origin."""
        main, axes = self.sample.terms["main"], self.axes.copy()
        parts = [
            {*main.variables[j], *[None] * int(main.with_truth[j])} for j in self.columns if main.variables
        ]
        for j, own in enumerate(parts):
            term = main.terms[self.columns[j]]
            if lower := [k for k in range(j) if parts[k] <= own and main.terms[self.columns[k]] != term]:
                span = np.linalg.qr(self.axes[lower].T)[0]
                axes[j] -= span @ (span.T @ axes[j])
        return axes

    def grambsch_therneau(self) -> list[Check]:
        """Score tests of coefficients that drift with the marker's pooled distribution function.

        This is the test of Grambsch and Therneau (1994) with the exact information, or with the
        variance of the efficient score taken from the independent units.
        """
        sets, (places, events) = self.sets, self.pooled
        gain = (np.cumsum(events) - events) / events.sum()
        gain = (gain - gain @ events / events.sum())[places]
        score, cross = sets.weighted_score(gain), sets.weighted_information(gain)
        if self.dependence.independent:
            cov = sets.weighted_information(gain**2) - cross @ self.cov @ cross
        else:
            efficient = sets.weighted_residuals(gain) - cross @ self.cov @ sets.residuals
            totals = self.dependence.totals(self.by_row(efficient))
            # Left uncentred, the totals bound the statistic, which keeps its size with few clusters.
            cov = totals.T @ totals * (self.dependence.count / max(self.dependence.count - 1, 1))
        spans = [
            (term, np.linalg.qr(self.axes[own].T)[0] if len(own) > 1 else self.axes[own].T)
            for term, own in self._terms
        ]
        return [
            self._drift(term, score @ span, span.T @ cov @ span)
            for term, span in [*spans, ("GLOBAL", np.eye(len(score)))]
        ]

    def _drift(self, term: str, score: Floats, cov: Floats) -> Check:
        statistic, df = _quadratic(score, cov)
        testable = df > 0 and (self.dependence.independent or df < self.dependence.count - 1)
        p_value = float(special.chdtrc(df, statistic)) if testable else np.nan
        return Check("grambsch-therneau", term, statistic, df, p_value, headline=term == "GLOBAL")

    def lin_wei_ying(self, paths: int, seed: int) -> tuple[list[Check], list[Panel]]:
        """Compare the standardised score process with simulated ones (Lin, Wei and Ying 1993)."""
        if not self.sets.one_scale:  # Risks that differ by a factor over exp(200) have no common scale.
            return [], []
        process = _ScoreProcess(self)
        draw = _drawn_by_row(process) if self.sample.strata is None else _drawn_jointly(process)
        groups = [*self._terms, ("GLOBAL", np.arange(len(self.axes)))]

        def suprema(drawn: Floats) -> Floats:
            return np.array([np.abs(drawn[:, columns]).sum(axis=1).max(axis=1) for _, columns in groups])

        observed = suprema(process.observed[None])
        rng, beyond = np.random.default_rng(seed), np.zeros(len(groups))
        batch = max(1, _CELLS // max(len(self.sample), 3 * process.observed.size))
        shown = []
        for start in range(0, paths, batch):
            drawn = process.scaled @ draw(rng, min(batch, paths - start))
            beyond += (suprema(drawn) >= observed).sum(axis=1)
            shown.append(drawn[: max(_SHOWN - start, 0)].copy())
        checks = [
            Check("lin-wei-ying", term, float(statistic), np.nan, float((count + 1) / (paths + 1)))
            for (term, _), statistic, count in zip(groups, observed[:, 0], beyond, strict=True)
        ]
        return checks, self._panels(process, np.concatenate(shown))

    def _panels(self, process: _ScoreProcess, paths: Floats) -> list[Panel]:
        sample = self.sample
        x = sample.sign * sample.ranking.distinct[process.grid]
        finite, names = np.isfinite(x), [sample.terms["main"].names[j] for j in self.columns]
        return [
            Panel(name, sample.name, "Standardised score", x[finite], y[finite], paths[:, j, finite])
            for j, (name, y) in enumerate(zip(names, process.observed, strict=True))
        ]


class _ScoreProcess:
    """The score summed up to each marker value of a grid, as (columns, grid)."""

    def __init__(self, residuals: Residuals) -> None:
        self.residuals, sets, axes = residuals, residuals.sets, residuals.own_axes()
        places, events = residuals.pooled
        size = _GRID if sets.rows.strata is None else int(np.clip(_CELLS // sets.rows.x.size, 12, _GRID // 4))
        proportion = np.cumsum(events) / events.sum()
        thinned = np.searchsorted(proportion[:-1], np.linspace(0, 1, size)[:-1])
        self.grid = np.arange(len(events)) if len(events) <= size else np.union1d(thinned, [len(events) - 1])
        inverse = np.linalg.inv(axes)
        self.scaled = np.sqrt(np.diag(inverse.T @ residuals.cov @ inverse))[:, None] * axes
        scores = np.array([np.bincount(places, each) for each in sets.level_scores()])
        self.observed = self.scaled @ np.cumsum(scores, axis=1)[:, self.grid]
        self.estimation = np.array(
            [sets.weighted_information((places <= k) * 1.0) @ residuals.cov for k in self.grid]
        )


def _drawn_by_row(process: _ScoreProcess) -> _Draw:
    """Multiply the rows' residuals, risks and risks times x, and sum them between grid points."""
    residuals, sets, grid = process.residuals, process.residuals.sets, process.grid
    hazard, slope = sets.hazard(sets.rows.events)[grid], sets.hazard_slope(sets.rows.events)[:, grid]
    values = residuals.by_row(np.vstack([sets.residuals, sets.rows.x * sets.risk, sets.risk]))
    (count, width), size = values.shape, len(slope)
    cells = np.searchsorted(grid, sets.rows.level[residuals.position])[:, None] + np.arange(width) * len(grid)
    pointers = np.arange(0, values.size + 1, width)
    binned = sparse.csc_matrix((values.ravel(), cells.ravel(), pointers), shape=(width * len(grid), count))

    def draw(rng: np.random.Generator, draws: int) -> Floats:
        multipliers = residuals.dependence.multipliers(rng, draws)
        below = (binned @ multipliers.T).T.reshape(draws, -1, len(grid)).cumsum(axis=2)
        above = below[:, size:, -1:] - below[:, size:]  # A row above a level has so far only been at risk.
        paths = below[:, :size] - above[:, :size] * hazard + above[:, size:] * slope
        return np.asarray(paths - np.einsum("gjk,dk->djg", process.estimation, below[:, :size, -1]))

    return draw


def _drawn_jointly(process: _ScoreProcess) -> _Draw:
    """Draw from the process's covariance on the grid, since each stratum has a baseline of its own."""
    residuals, sample = process.residuals, process.residuals.sample
    sets, strata, whole = residuals.sets, sample.strata, residuals.sets.residuals
    assert strata is not None
    matched = residuals.dependence.independent and are_small(strata, sample.freq)
    parts: list[Floats] = []
    for k, estimation in zip(process.grid, process.estimation, strict=True):
        own = residuals.by_row(sets.weighted_residuals((residuals.pooled[0] <= k) * 1.0) - estimation @ whole)
        if matched:
            parts.append(np.column_stack([sums(strata, sample.freq * each) for each in own.T]))
        else:
            parts.append(residuals.dependence.totals(own))
    root = np.linalg.qr(np.stack(parts, axis=2).reshape(len(parts[0]), -1), mode="r")
    return lambda rng, draws: (rng.standard_normal((draws, len(root))) @ root).reshape(draws, len(whole), -1)
