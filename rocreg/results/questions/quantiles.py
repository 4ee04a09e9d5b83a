"""The threshold that gives a specificity or a sensitivity."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError, gathered, warn
from rocreg.formula.covariates import At
from rocreg.inference import inversion
from rocreg.inference.analysis import Answers
from rocreg.inference.estimator import Estimator
from rocreg.inference.intervals import RESAMPLED
from rocreg.inference.readers.covariance import reader_means
from rocreg.inference.table import Table, picker
from rocreg.inference.tabulate import Options, Quantity, label, tabulate
from rocreg.methods.questions import Accuracy, Axis, Cutoffs
from rocreg.results import arguments
from rocreg.results.questions import proportions
from rocreg.results.questions.cuts import Cuts
from rocreg.results.questions.linear import moved
from rocreg.results.questions.thresholds import rate_at
from rocreg.study.study import Curve

_MANY_ROWS = 20_000
_ROUNDING = 1e-12
_OPEN = (
    "There are too few {} beyond a threshold to bound it on that side, so that limit is infinite. Ask for a "
    "less extreme {}, or use a smooth curve such as method='binormal'."
)
_TIED = (
    "A threshold lies within a large tie, so its standard error is zero (zero variance). Rely on its limits."
)


@dataclass(frozen=True, eq=False)
class _Search:
    """The oriented thresholds at which each curve has some rates, as (curves, rows of `at`, rates)."""

    each: Estimator
    """The curves one by one, even in a reader study."""
    measure: Axis
    rates: Floats
    at: At | None

    @property
    def curves(self) -> tuple[Curve, ...]:
        return self.each.analysis.study.curves

    @cached_property
    def _stops(self) -> list[Floats]:
        return [inversion.stops(curve.sample.ranking.distinct) for curve in self.curves]

    @property
    def _batch(self) -> int:
        return 33 if len(self.curves[0].sample) * len(self.rates) < _MANY_ROWS else 7

    @property
    def _rows(self) -> list[dict[str, Any] | None]:
        if self.at is None:
            return [None]
        return [{name: [values[i]] for name, values in self.at.labels.items()} for i in range(len(self.at))]

    def answers(self, level: float, ci: str | None) -> tuple[Answers, Floats]:
        """Return the thresholds with their covariance, and their limits."""
        estimates, own = (
            (self._highest_reaching(), None) if self.measure == "sensitivity" else self._cutoffs()
        )
        limits = self._inverted(estimates, level, ci)
        if own is None:
            usual = limits if (level, ci) == (0.95, None) else self._inverted(estimates, 0.95, None)
            own = self._scaled(estimates, usual)
        return own, limits

    def _cutoffs(self) -> tuple[Floats, Answers | None]:
        """Ask the method for each specificity's threshold, and for its covariance where that is sound."""
        analysis, question = self.each.analysis, Cutoffs(self.rates)
        shape = (len(self.curves), -1, len(self.rates))
        if analysis.vcov == "jackknife":
            found = [
                fit.answer(question, c.profiles(self.at)).values
                for fit, c in zip(analysis.fits, self.curves, strict=True)
            ]
            # The jackknife of a sample quantile is inconsistent, though that of its rate is not.
            if all(np.isin(own, stops).all() for own, stops in zip(found, self._stops, strict=True)):
                return np.reshape(found, shape), None
        answers = self.each.measure(lambda curve: [question], self.at)
        return answers.values.reshape(shape), answers

    def _highest_reaching(self) -> Floats:
        """Find the highest threshold that has at least each sensitivity."""
        fits = self.each.analysis.fits
        for fit, curve in zip(fits, self.curves, strict=True):
            fit.answer(Accuracy(self.measure, np.zeros(1)), curve.profiles(self.at))  # A method may refuse.
        states = [fit.refit(fit.sample.freq) for fit in fits]
        end = np.full((len(fits), len(self.rates)), np.inf)

        def search(at: At | None) -> Floats:
            def holds(points: Floats) -> Bools:
                found = [
                    fit.value(Accuracy(self.measure, own.ravel()), curve.profiles(at), fit.sample.freq, state)
                    for curve, fit, state, own in zip(self.curves, fits, states, points, strict=True)
                ]
                return np.asarray(np.reshape(found, points.shape) >= self.rates[:, None] - _ROUNDING)

            last, failed = inversion.walk(holds, self._stops, -end, end, 12, 33)
            return np.where(np.isinf(failed), failed, last)

        return np.stack([search(self.each.read_at(row)) for row in self._rows], axis=1)

    def _inverted(self, estimates: Floats, level: float, ci: str | None) -> Floats:
        """Find the ends of the thresholds whose own rate's interval holds the rate asked for."""
        found = [self._limits(estimates[:, i], Options(row, level, ci)) for i, row in enumerate(self._rows)]
        limits = np.stack(found, axis=2)
        for curve, upper in zip(self.curves, limits[1], strict=True):
            # A tie moves the rate by a jump, so the threshold that reaches it may be the next value.
            ranking = curve.sample.ranking
            tied = np.isin(upper, ranking.distinct[ranking.totals(curve.sample.freq) > 1])
            upper[tied] = np.append(ranking.distinct, np.inf)[
                np.searchsorted(ranking.distinct, upper[tied]) + 1
            ]
        return np.array([np.minimum(limits[0], estimates), np.maximum(limits[1], estimates)])

    def _limits(self, estimates: Floats, options: Options) -> Floats:
        end = np.repeat([[-np.inf, np.inf]] * len(estimates), len(self.rates), axis=1)
        rising = ((end > 0) == (self.measure == "specificity"))[..., None]
        wanted = np.tile(self.rates, 2)[:, None]

        def judged(points: Floats) -> tuple[Bools, Bools]:
            """Whether each point's interval reaches back to the rate, and whether its rate is at an end."""
            cuts = {
                c: Cuts(own.ravel().tolist(), own.ravel()) for c, own in zip(self.curves, points, strict=True)
            }
            with gathered([]):
                table = rate_at(self.each, options, self.measure, cuts)
            values, low, high = np.reshape([table.values, *table.limits], (3, *points.shape))
            return np.where(rising, ~(low > wanted), ~(high < wanted)), values == rising

        def holds(points: Floats) -> Bools:
            reaches, spent = judged(points)
            return reaches & ~spent

        last, failed = inversion.walk(holds, self._stops, np.tile(estimates, 2), end, 6, self._batch)
        # Beyond the last observation the rate stays 0 or 1. If even that is not ruled out, nothing is.
        endless = np.isinf(failed) | judged(failed[..., None])[0][..., 0]
        return np.array(np.split(np.where(endless, end, np.minimum(last, failed)), 2, axis=1))

    def _scaled(self, estimates: Floats, limits: Floats) -> Answers:
        """Give thresholds the covariance of their rates, over the slope between limits (Woodruff 1952)."""
        points = np.stack([estimates, *np.where(np.isfinite(limits), limits, estimates)], axis=-1)
        own = dict(zip(self.curves, points, strict=True))
        rates = self.each.measure(lambda curve: [Accuracy(self.measure, own[curve].ravel())], self.at)
        # Every row of `at` was asked for every row's points.
        count, height, width = estimates.shape
        places = np.arange(len(rates.values)).reshape(count, height, height, width, 3)
        middle, low, high = places[:, np.arange(height), np.arange(height)].reshape(-1, 3).T
        covariance = rates.covariance.combine(sparse.csr_array(picker(middle, len(rates.values))))
        with np.errstate(invalid="ignore", divide="ignore"):
            slope = (points[..., 2] - points[..., 1]).ravel() / (rates.values[low] - rates.values[high])
        picked = replace(
            rates, values=rates.values[middle], widths=[height * width] * count, covariance=covariance
        )
        return moved(picked, estimates.ravel(), np.where(np.isfinite(slope), slope, np.nan))


def threshold(curves: Estimator, options: Options, measure: Axis, given: Any) -> Table:
    rates, usual, at = arguments.rates(measure, given), proportions.usual(options), curves.read_at(options.at)
    if not ((rates > 0) & (rates < 1)).all():
        raise RocError(f"A threshold needs a {measure} strictly between 0 and 1.")
    curves.analysis.study.require_curves()
    search = _Search(Estimator.of(curves.analysis, None if curves.plan else curves.use_t), measure, rates, at)
    if any(curve.marker.categories for curve in search.curves):
        raise RocError(
            "The marker's categories have no scale to place a threshold on. Use thresholds() for each one's "
            "accuracy, or best_thresholds() with min_sensitivity or min_specificity."
        )
    quantity = Quantity("threshold", lambda curve: {measure: rates.tolist()}, (-np.inf, np.inf))
    labelled = label(curves.headings, at, quantity)
    ci = None if options.ci in ("wald", *RESAMPLED) else options.ci
    answers, limits = search.answers(options.level, ci)
    signs = np.repeat([curve.marker.sign for curve in search.curves], answers.widths)
    limits = np.sort(signs * limits.reshape(2, -1), axis=0) + 0.0
    # The last observation hardly varies in a resample, but it is far from certain.
    unknown = np.isinf(limits).any(axis=0) & (answers.covariance.variance == 0) & (curves.plan is None)
    answers = moved(answers, signs * answers.values + 0.0, np.where(unknown, np.nan, signs))
    if curves.plan is not None:
        answers, blocks = reader_means(curves.plan, answers), limits.reshape(2, len(search.curves), -1)
        limits = np.hstack([blocks[:, own].mean(axis=1) for own in curves.plan.members])
    table = tabulate(answers, labelled, quantity, usual, curves.use_t)
    if curves.plan is not None or ci != options.ci:
        return _with_limits(table, limits, measure, None)
    return _with_limits(table, limits, measure, proportions.NAMES.get(ci or "", ci or "logit"))


def _with_limits(table: Table, limits: Floats, measure: Axis, inverted: str | None) -> Table:
    """Use the inverted limits; or if others were wanted, use them only where those would mislead."""
    group = "cases" if measure == "sensitivity" else "controls"
    warnings = [_OPEN.format(group, measure)] * bool(np.isinf(limits).any()) + [_TIED] * bool(
        (table.std_error == 0).any()
    )
    for warning in warnings:
        warn(warning)
    if inverted is None:
        limits = np.where(np.isinf(limits) | ~(table.std_error > 0), limits, np.nan)
    interval = inversion.GivenInterval(
        **vars(table.interval), given=limits, title=inverted and f"inverted {inverted}"
    )
    return replace(table, interval=interval, notes=(*table.notes, *warnings))
