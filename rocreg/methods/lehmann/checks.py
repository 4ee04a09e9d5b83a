"""Tests of the Lehmann assumption, that the hazards of the marker are proportional."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from rocreg.arrays import Floats, Ints
from rocreg.methods.base import Check, Dependence, Panel
from rocreg.methods.lehmann.risk import RiskSets
from rocreg.study.sample import Sample

_GRID = 200  # marker values at which the score process is followed
_SHOWN = 100  # simulated paths kept for the plot
_CELLS = 2**22  # multipliers, or points of paths, held at once


def _quadratic(score: Floats, cov: Floats) -> tuple[float, int]:
    """Return score' cov^- score and the rank of cov."""
    spread, directions = np.linalg.eigh(cov)
    kept = spread > 1e-11 * max(spread[-1], 0.0)
    return float(((score @ directions[:, kept]) ** 2 / spread[kept]).sum()), int(kept.sum())


@dataclass(frozen=True, eq=False)
class Residuals:
    """A fit's residuals. The rows of `axes` turn the solver's scores into those of the formula's columns."""

    sets: RiskSets
    axes: Floats
    sample: Sample
    position: Ints
    cov: Floats
    dependence: Dependence

    @cached_property
    def _terms(self) -> list[tuple[str, Ints]]:
        terms = self.sample.terms["main"].terms[1:]
        return [(term, np.flatnonzero([each == term for each in terms])) for term in dict.fromkeys(terms)]

    def grambsch_therneau(self) -> list[Check]:
        """Score tests of coefficients that drift with the marker's pooled distribution function.

        This is the test of Grambsch and Therneau (1994) with the exact information, or with the
        variance of the efficient score taken from the independent units.
        """
        sets, events = self.sets, self.sets.rows.events
        gain = (np.cumsum(events) - events) / events.sum()
        gain -= gain @ events / events.sum()
        score, cross = sets.level_scores() @ gain, sets.weighted_information(gain)
        if self.dependence.independent:
            cov = sets.weighted_information(gain**2) - cross @ self.cov @ cross
        else:
            efficient = sets.residuals(gain) - cross @ self.cov @ sets.residuals()
            totals = self.dependence.totals((efficient.take(self.position, axis=1) * self.sample.weight).T)
            # Left uncentred, the totals bound the statistic, which keeps its size with few clusters.
            cov = totals.T @ totals * (self.dependence.count / max(self.dependence.count - 1, 1))
        spans = [(term, np.linalg.qr(self.axes[columns].T)[0]) for term, columns in self._terms]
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
        if len(self.sets.blocks) > 1:  # Risks that differ by a factor over exp(200) have no common scale.
            return [], []
        process = _ScoreProcess(self)
        groups = [*self._terms, ("GLOBAL", np.arange(len(self.axes)))]

        def suprema(drawn: Floats) -> Floats:
            return np.array([np.abs(drawn[:, columns]).sum(axis=1).max(axis=1) for _, columns in groups])

        observed = suprema(process.observed[None])
        rng, beyond = np.random.default_rng(seed), np.zeros(len(groups))
        batch = max(1, _CELLS // max(len(self.sample), 3 * process.observed.size))
        shown = []
        for start in range(0, paths, batch):
            drawn = process.simulate(self.dependence.multipliers(rng, min(batch, paths - start)))
            beyond += (suprema(drawn) >= observed).sum(axis=1)
            shown.append(drawn[: max(_SHOWN - start, 0)].copy())
        checks = [
            Check("lin-wei-ying", term, float(statistic), np.nan, float((count + 1) / (paths + 1)))
            for (term, _), statistic, count in zip(groups, observed[:, 0], beyond, strict=True)
        ]
        return checks, self._panels(process, np.concatenate(shown))

    def _panels(self, process: _ScoreProcess, paths: Floats) -> list[Panel]:
        rows, sample = self.sets.rows, self.sample
        x = sample.sign * rows.marker[rows.starts[process.grid]]
        finite = np.isfinite(x)
        return [
            Panel(name, sample.name, "Standardised score", x[finite], y[finite], paths[:, j, finite])
            for j, (name, y) in enumerate(zip(sample.terms["main"].names[1:], process.observed, strict=True))
        ]


class _ScoreProcess:
    """The score summed up to each level of a grid, as (columns, grid), and its copies under the model."""

    def __init__(self, residuals: Residuals) -> None:
        sets, rows, axes = residuals.sets, residuals.sets.rows, residuals.axes
        levels = np.arange(len(rows.events))
        proportion = np.cumsum(rows.events) / rows.events.sum()
        thinned = np.unique(np.searchsorted(proportion[:-1], np.linspace(0, 1, _GRID)[:-1]))
        self.grid = levels if len(levels) <= _GRID else np.union1d(thinned, levels[-1:])
        inverse = np.linalg.inv(axes)
        self._scaled = np.sqrt(np.diag(inverse.T @ residuals.cov @ inverse))[:, None] * axes
        self.observed = self._scaled @ np.cumsum(sets.level_scores(), axis=1)[:, self.grid]
        self._hazard = sets.hazard(rows.events)[self.grid]
        self._slope = sets.hazard_slope(rows.events)[:, self.grid]
        self._estimation = np.array(
            [sets.weighted_information((levels <= k) * 1.0) @ residuals.cov for k in self.grid]
        )
        self._binned = self._bin(residuals)

    def _bin(self, residuals: Residuals) -> sparse.csc_matrix:
        """Return the matrix that sums the rows' residuals, risks and risks times x between grid points."""
        sets, position = residuals.sets, residuals.position
        parts = np.vstack([sets.residuals(), sets.rows.x * sets.risk, sets.risk])
        values = (parts.take(position, axis=1) * residuals.sample.weight).T
        cells = np.searchsorted(self.grid, sets.rows.level[position])[:, None] + np.arange(len(parts)) * len(
            self.grid
        )
        pointers = np.arange(0, values.size + 1, len(parts))
        shape = (len(parts) * len(self.grid), len(position))
        return sparse.csc_matrix((values.ravel(), cells.ravel(), pointers), shape=shape)

    def simulate(self, multipliers: Floats) -> Floats:
        """Return (draws, columns, grid) paths. A row above a level has so far only been at risk."""
        size = len(self._scaled)
        sums = (self._binned @ multipliers.T).T.reshape(len(multipliers), -1, len(self.grid)).cumsum(axis=2)
        above = sums[:, size:, -1:] - sums[:, size:]
        paths = sums[:, :size] - above[:, :size] * self._hazard + above[:, size:] * self._slope
        paths -= np.einsum("gjk,dk->djg", self._estimation, sums[:, :size, -1])
        return np.asarray(self._scaled @ paths)
