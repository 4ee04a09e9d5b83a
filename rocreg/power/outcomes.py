"""The estimates that a study of one AUC or one proportion may give, and their confidence limits.

In a small study with a high area, a few misplaced subjects set the estimate, its standard error and its
degrees of freedom together. No formula follows that, so such studies are drawn, with a fixed seed.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats, Ints
from rocreg.power.hypothesis import critical_value
from rocreg.power.influence import EmpiricalArea
from rocreg.power.sampling import Sampling

_VALUES, _BATCH = 1_500_000, 100_000
"""The scores that are drawn in all and at a time."""
_FEWEST_STUDIES, _MOST_STUDIES = 3_000, 12_000


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Estimates with their standard errors and degrees of freedom, and the probability of each."""

    estimate: Floats
    std_error: Floats
    df: Any
    """Those of every interval."""
    logit_df: Any
    """Those of a logit interval, which for independent rows are fewer."""
    probability: Floats
    _critical: dict[tuple[str, float], Floats] = field(default_factory=dict, repr=False)
    """Quantiles of t are slow, and the same outcomes are asked again and again."""

    def limits(self, ci: str, tail: float, units: float) -> Floats:
        """Return the limits. An estimate of 0 or 1 has Clopper and Pearson's for this many `units`."""
        if ci in ("wilson", "exact"):
            return _binomial_limits(self.estimate, units, ci, tail)
        inside = (self.estimate > 0) & (self.estimate < 1)
        value = np.where(inside, self.estimate, 0.5)
        if (ci, tail) not in self._critical:
            self._critical[ci, tail] = critical_value(tail, self.logit_df if ci == "logit" else self.df)
        half = self._critical[ci, tail] * self.std_error
        half = np.array([-half, half])
        if ci == "logit":
            limits = special.expit(special.logit(value) + half / (value * (1 - value)))
        elif ci == "probit":
            deviate = special.ndtri(value)
            limits = special.ndtr(deviate + half * math.sqrt(2 * math.pi) * np.exp(deviate**2 / 2))
        else:
            limits = np.clip(value + half, 0, 1)
        edge = tail ** (1 / units)
        return np.where(inside, limits, np.where(self.estimate > 0, [[edge], [1]], [[0], [1 - edge]]))


def _binomial_limits(estimate: Floats, count: float, ci: str, tail: float) -> Floats:
    from statsmodels.stats.proportion import proportion_confint

    method = "beta" if ci == "exact" else ci
    return np.array(proportion_confint(np.round(estimate * count), count, 2 * tail, method))


def binomial(proportion: float, count: int) -> Outcomes:
    """List the outcomes of `count` independent subjects, but for those too far out to matter."""
    mean, reach = count * proportion, 8 * math.sqrt(count * proportion * (1 - proportion)) + 10
    hits = np.arange(max(int(mean - reach), 0), min(int(mean + reach), count) + 1)
    log_odds = hits * special.logit(proportion) - special.gammaln([hits + 1, count - hits + 1]).sum(axis=0)
    estimate = hits / count
    error = np.sqrt(estimate * (1 - estimate) / (count - 1))
    return Outcomes(estimate, error, np.inf, np.inf, special.softmax(log_odds))


@functools.lru_cache(maxsize=128)
def simulated(delta: float, sd: float, sampling: Sampling, cases: int) -> Outcomes:
    """Draw and analyse many studies of `EmpiricalArea(delta, sd)`."""
    controls = 0 if sampling.cases_only and not sampling.mixed else sampling.controls(cases)
    rows, rng = cases + controls, np.random.default_rng(0)
    starts = _cluster_starts(sampling, controls, cases)
    studies, batch = np.clip(_VALUES // rows, _FEWEST_STUDIES, _MOST_STUDIES), _BATCH // rows + 1
    parts = []
    for _ in range(-(-studies // batch)):
        truth = np.broadcast_to(np.arange(rows) >= controls, (batch, rows))
        truth = rng.permuted(truth, axis=1) if sampling.mixed else truth
        # An area below one half is drawn as the mirror image of the one above it.
        scores = _scores(EmpiricalArea(abs(delta), sd), sampling, truth, starts, rng)
        parts.append(analyse(scores, truth, starts, proportion=sampling.cases_only))
    (estimate, error, logit_df), df = np.concatenate(parts, axis=1), sampling.df(cases)
    estimate = estimate if delta >= 0 else 1 - estimate
    return Outcomes(estimate, error, df, np.minimum(df, logit_df), np.full(len(estimate), 1 / len(estimate)))


def _cluster_starts(sampling: Sampling, controls: int, cases: int) -> Ints | None:
    """Lay the rows out in clusters that have each size about equally often."""
    if sampling.clusters is None:
        return None
    starts, offset, sizes = [], 0, sampling.sizes
    for rows in filter(None, [controls + cases] if sampling.mixed else [controls, cases]):
        count = max(round(rows / sizes.mean()), 1)
        own = sizes[((np.arange(count) + 0.5) * len(sizes) / count).astype(int)]
        starts.append(offset + ((own.cumsum() - own) * rows // own.sum()).astype(int))
        offset += rows
    return np.unique(np.concatenate(starts))


def _scores(
    area: EmpiricalArea, sampling: Sampling, truth: Bools, starts: Ints | None, rng: np.random.Generator
) -> Floats:
    normal: Floats = rng.standard_normal(truth.shape, np.float32)
    if sampling.clusters is not None and starts is not None:
        common = rng.standard_normal((len(truth), len(starts)), np.float32)
        common = common.repeat(np.diff(starts, append=truth.shape[1]), axis=1)
        normal = (
            math.sqrt(sampling.clusters.within) * common + math.sqrt(1 - sampling.clusters.within) * normal
        )
    return np.where(truth, normal + area.delta * math.hypot(1, 1 / area.sd), normal / area.sd)


def analyse(scores: Floats, truth: Bools, starts: Ints | None, *, proportion: bool) -> Floats:
    """Return what `roc` gives for each row of `scores`: the estimate, its error, and its `logit_df`.

    All rows have the same number of cases, and no ties. Clusters begin at the columns `starts`. With
    `proportion`, the estimate is the sensitivity at the threshold 0, and otherwise the AUC.
    """
    cases = int(truth[0].sum())
    controls = truth.shape[1] - cases
    if proportion:
        placement = (truth & (scores > 0)).astype(float)
    else:
        order = scores.argsort(axis=1)
        ranked = np.take_along_axis(truth, order, axis=1)
        below = ranked.cumsum(axis=1)
        placement = np.where(ranked, (np.arange(1, len(order[0]) + 1) - below) / controls, 1 - below / cases)
        if starts is None:
            truth = ranked
        else:
            np.put_along_axis(placement, order, placement.copy(), axis=1)
    estimate = (placement * truth).sum(axis=1) / cases
    influence = (placement - estimate[:, None]) * np.where(
        truth, 1 / cases, 0 if proportion else 1 / controls
    )
    if starts is None:
        factor = np.where(truth, cases / (cases - 1), controls / max(controls - 1, 1))
        squares = influence**2 * factor
        variance, df = squares.sum(axis=1), _satterthwaite(squares)
        lacking = 1 / df - 2 / truth.shape[1]
        logit_df = np.where(proportion | (lacking <= 1e-3), np.inf, 1 / np.maximum(lacking, 1e-3))
        return np.array([estimate, np.sqrt(variance), logit_df])
    error = np.sqrt(_clustered_variance(influence, truth, starts))
    return np.array([estimate, error, np.full(len(error), np.inf)])


def _clustered_variance(influence: Floats, truth: Bools, starts: Ints) -> Floats:
    """Return the variance of Obuchowski (1997)."""
    sums, factors = [], []
    for group in (~truth, truth):
        sums.append(np.add.reduceat(influence * group, starts, axis=1))
        count = np.logical_or.reduceat(group, starts, axis=1).sum(axis=1, keepdims=True)
        factors.append(count / np.maximum(count - 1, 1))
    cross = 2 * len(starts) / (len(starts) - 1) * sums[0] * sums[1]
    squares = factors[0] * sums[0] ** 2 + factors[1] * sums[1] ** 2 + cross
    return np.asarray(np.maximum(squares.sum(axis=1), 0))


def _satterthwaite(squares: Floats) -> Floats:
    count, total = np.maximum((squares > 1e-24).sum(axis=1), 2), squares.sum(axis=1)
    scatter = (squares**2).sum(axis=1) - total**2 / count
    df = np.divide(2 * total**2, scatter, out=np.full(len(count), np.inf), where=scatter > 0)
    return np.asarray(np.minimum(np.maximum(df, 1), count - 1))
