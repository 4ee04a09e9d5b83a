"""The probability of remaining uncensored, and the weights that are its inverse.

The model is proportional hazards in the form that is exact for tied times (Prentice and Gloeckler 1978):
a row with relative risk r passes the k-th censoring time with probability exp(-a[k] r). Without covariates
that is the Kaplan-Meier curve. An event leaves before a censoring that is tied with it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from rocreg.arrays import Bools, Floats, Ints
from rocreg.study.kinds.newton import RIDGE, Refitted, maximise
from rocreg.study.ranking import Ranking
from rocreg.study.sample import Sample
from rocreg.study.weighting import Effect, Pull

_CELLS = 2**21
_FEWEST_STEPS = 2000


class Censoring:
    """The censoring times of some rows, with the model fitted to them."""

    def __init__(self, time: Floats, censored: Bools, x: Floats, sample: Sample) -> None:
        self.ranking = ranking = Ranking.of(time)
        held = ranking.totals(censored) > 0
        self.times = ranking.distinct[held]
        self.passed: Ints = (np.cumsum(held) - held)[ranking.codes]
        """How many censoring times lie before each row's time. A censored row's own is the next."""
        self.lost, self.x, self.weight = np.flatnonzero(censored), x, sample.weight
        self.fits: Refitted[_Hazard] = Refitted(self._fit, sample.freq)

    def reach(self, time: float) -> int:
        """Count the censoring times up to and at a time."""
        return int(np.searchsorted(self.times, time, "right"))

    def beyond(self, values: Floats) -> Floats:
        """Sum, for each censoring time, the values of the rows that pass it."""
        return _tails(np.bincount(self.passed, values, len(self.times) + 1).astype(float, copy=False))

    def among_lost(self, values: Floats) -> Floats:
        """Sum the censored rows' values at each censoring time."""
        return np.bincount(self.passed[self.lost], values, len(self.times)).astype(float, copy=False)

    def _fit(self, freq: Floats, full: _Hazard | None) -> _Hazard:
        mass, width = freq * self.weight, self.x.shape[1]
        slopes = np.zeros(width) if full is None else full.params[len(self.times) :]
        exposure = mass if full is None else mass * full.risk
        lost, left = self.among_lost(mass[self.lost]), self.beyond(exposure)
        # A time that nobody passes has an infinite hazard, which no weight depends on.
        live = (lost > 0) & (left > 0)
        own = self.among_lost(exposure[self.lost])[live]
        start = np.concatenate([np.zeros(len(live)), slopes])
        start[: len(live)][live] = np.log(np.log1p(own / left[live]) * lost[live] / own)
        if not width:
            return _Hazard(self, mass, live, start)
        return maximise(lambda params: _Hazard(self, mass, live, params), start, mass.sum(), "censoring")


def _tails(values: Floats) -> Floats:
    """Sum the entries after each, along the first axis, and leave out the last sum, which is empty."""
    return np.cumsum(values[:0:-1], axis=0, dtype=float)[::-1]


def _heads(values: Floats) -> Floats:
    """Sum the entries before each, along the first axis, and then all."""
    return np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])


class _Hazard:
    """The likelihood at `params`: the log of each a[k], then the slopes."""

    def __init__(self, data: Censoring, mass: Floats, live: Bools, params: Floats) -> None:
        self.data, self.mass, self.params = data, mass, params
        self.jumps = np.exp(np.minimum(params[: len(live)], 100)) * live
        self.cumulative = _heads(self.jumps)
        slopes = params[len(live) :]
        self.risk = np.exp(np.minimum(data.x @ slopes, 100)) if len(slopes) else np.ones(len(mass))

    @cached_property
    def _endured(self) -> Floats:
        return np.asarray(self.risk * self.cumulative[self.data.passed])

    @cached_property
    def _last(self) -> Floats:
        """The hazard that each censored row met at its own time."""
        lost = self.data.lost
        return np.asarray(np.minimum(self.jumps[self.data.passed[lost]] * self.risk[lost], 700))

    @cached_property
    def own(self) -> Floats:
        """The derivative of a censored row's last term in its log hazard; zero for the other rows."""
        own, last = np.zeros(len(self.mass)), self._last
        own[self.data.lost] = np.divide(last, np.expm1(last), out=np.zeros(len(last)), where=last > 0)
        return own

    @cached_property
    def residuals(self) -> Floats:
        return np.asarray(self.own - self._endured)

    @cached_property
    def _expected(self) -> Floats:
        return np.asarray(self.jumps * self.data.beyond(self.mass * self.risk))

    @cached_property
    def llf(self) -> float:
        last = np.log(-np.expm1(-self._last), out=np.zeros(len(self._last)), where=self._last > 0)
        return float(self.mass[self.data.lost] @ last - self.mass @ self._endured)

    @cached_property
    def score(self) -> Floats:
        observed = self.data.among_lost((self.mass * self.own)[self.data.lost])
        return np.concatenate([observed - self._expected, (self.mass * self.residuals) @ self.data.x])

    @cached_property
    def _information(self) -> tuple[Floats, Floats, Floats]:
        """Its diagonal block for the times, its block of times by slopes, and its block for the slopes."""
        data, x = self.data, self.data.x
        own = self.own[data.lost]
        bend = self.mass[data.lost] * own * (own + self._last - 1)
        cross = np.empty((len(self.jumps), x.shape[1]))
        for j, column in enumerate(x.T):
            passing = data.beyond(self.mass * self.risk * column)
            cross[:, j] = data.among_lost(bend * column[data.lost]) + self.jumps * passing
        slopes = (x.T * (self.mass * self._endured)) @ x + (x[data.lost].T * bend) @ x[data.lost]
        return data.among_lost(bend) + self._expected, cross, slopes

    def solve(self, gradient: Floats, step: int = 1) -> Floats:
        """Apply the inverse of the information, in which each run of `step` times may share a parameter."""
        diagonal, cross, slopes = self._information
        diagonal, cross = _runs(diagonal, step)[:, None], _runs(cross, step)
        inverse = np.divide(1, diagonal, out=np.zeros(diagonal.shape), where=diagonal > 0)
        for_times, for_slopes = gradient[: len(diagonal)] * inverse, gradient[len(diagonal) :]
        left = slopes - cross.T @ (cross * inverse) + RIDGE * self.mass.sum() * np.eye(len(slopes))
        moved = np.linalg.solve(left, for_slopes - cross.T @ for_times)
        return np.vstack([for_times - (cross * inverse) @ moved, moved])


def _runs(values: Floats, step: int) -> Floats:
    return values if step == 1 else np.add.reduceat(values, np.arange(0, len(values), step), axis=0)


@dataclass(frozen=True, eq=False)
class InverseCensoring:
    """Factors that are a product of inverse probabilities of remaining uncensored.

    Each of `terms` gives, for every sample row, the row whose covariates count and how many censoring times
    it must pass.
    """

    model: Censoring
    terms: Sequence[tuple[Ints, Ints]]

    def values(self, freq: Floats | None = None) -> Floats:
        return self._full if freq is None else self._under(self.model.fits.at(freq))

    @cached_property
    def _full(self) -> Floats:
        return self._under(self.model.fits.full)

    def _under(self, fit: _Hazard) -> Floats:
        hazard = sum(fit.risk[rows] * fit.cumulative[reach] for rows, reach in self.terms)
        return np.exp(np.minimum(hazard, 100))

    def effects(self, pull: Pull, width: int) -> list[Effect]:
        """The martingale terms of Blanche et al. (2013), as exact derivatives.

        A table of every censoring time by hundreds of answers would not fit in memory for a million rows, so
        neighbouring times then share their entry. There are always thousands of entries left.
        """
        model, fit = self.model, self.model.fits.full
        if not any(reach.any() for _, reach in self.terms):
            return []
        step = -(-len(model.times) // max(_CELLS // width, _FEWEST_STEPS))
        jumps = _runs(fit.jumps, step)[:, None]
        gradient = np.zeros((len(jumps) + model.x.shape[1], width))
        for rows, reach in self.terms:
            entries = fit.risk[rows], (reach + step // 2) // step, np.arange(len(rows) + 1)
            gradient[: len(jumps)] += jumps * _tails(
                pull(sparse.csc_array(entries, (len(jumps) + 1, len(rows))))
            )
            if model.x.shape[1]:
                gradient[len(jumps) :] += pull(model.x[rows].T * (fit.risk[rows] * fit.cumulative[reach]))
        times, slopes = np.split(fit.solve(gradient, step), [len(jumps)])
        effects = [
            Effect(np.minimum(model.passed // step, len(jumps) - 1), times, model.weight * fit.own),
            Effect((model.passed + step // 2) // step, _heads(jumps * times), -model.weight * fit.risk),
        ]
        return effects + [Effect(model.x, slopes, model.weight * fit.residuals)] * bool(len(slopes))
