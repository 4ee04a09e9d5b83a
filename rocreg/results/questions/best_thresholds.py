"""The choice among a curve's thresholds, and its validation by the bootstrap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, listing, warn
from rocreg.formula.covariates import At
from rocreg.inference.bootstrap import Bootstrap, BootstrapCovariance, Resampler
from rocreg.inference.estimator import Estimator
from rocreg.inference.influence import InfluenceMatrix
from rocreg.inference.resampling import Request
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.methods.base import Fit
from rocreg.methods.derived import Derived, prevalence_of
from rocreg.methods.questions import Accuracy, Answer
from rocreg.results.questions.criteria import Rule, candidates, rates_of
from rocreg.results.questions.cuts import Cuts, members, observed
from rocreg.results.questions.measures import Prevalences
from rocreg.results.questions.thresholds import Wanted, accuracy, with_own_thresholds
from rocreg.study.sample import Profiles
from rocreg.study.study import Curve

OPTIMISTIC = "These data chose the thresholds, so their accuracy is optimistic; the limits ignore that."


@dataclass(frozen=True, eq=False)
class Choice(Derived):
    """One heading's candidates with their rates. As a question, it makes the choice again in a resample."""

    rule: Rule
    curves: Sequence[Curve]
    thresholds: Floats
    rates: Floats
    known: float | None
    """The prevalence, unless it is the sample's."""

    @classmethod
    def each(cls, curves: Estimator, at: At | None, rule: Rule, prevalence: Prevalences) -> list[Choice]:
        """Rate every heading's candidates. In a reader study, the rates are the readers' means."""
        curves.analysis.study.require_curves()
        found = []
        for own in members(curves):
            thresholds, rates = candidates(observed(own)), []
            for curve in own:
                fit, freq, profiles = curves.fit_of(curve), curve.sample.freq, curve.profiles(at)
                fit.answer(Accuracy("sensitivity", thresholds[:1]), profiles)  # A method may refuse.
                rates.append(rates_of(fit, thresholds, profiles, freq, fit.refit(freq)))
            known = prevalence[own[0]] if isinstance(prevalence, dict) else None
            found.append(cls(rule, own, thresholds, np.mean(rates, axis=0), known))
        return found

    @property
    def uses_prevalence(self) -> bool:
        return self.known is None and bool(self.rule.needs_prevalence)

    def best(self) -> list[Ints]:
        """Return the places of the best thresholds, for each row of `at`."""
        prevalence = float(np.mean([prevalence_of(curve.sample) for curve in self.curves]))
        return self._optima(self.rates, prevalence, np.ones(len(self.thresholds), dtype=bool))

    def _optima(self, rates: Floats, prevalence: float, usable: Any) -> list[Ints]:
        found = [self.rule.optima(row, self.known or prevalence, usable) for row in rates]
        if not all(map(len, found)):
            floors = " and ".join(f"min_{name}={least:g}" for name, least in self.rule.floors.items())
            name = self.curves[0].title if len(self.curves) == 1 else "the readers' mean"
            raise RocError(f"No observed threshold of {name} reaches {floors}. Ask for less.")
        return found

    def answer(self, fit: Fit, at: Profiles | None) -> Answer:
        raise NotImplementedError("A choice has no influence values.")

    def value(self, fit: Fit, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        """For each row: the first and last best place, and how far the resample flatters their two rates."""
        ranking = fit.sample.ranking
        present = np.concatenate([[True], ranking.totals(freq)[np.isfinite(ranking.distinct)] > 0, [True]])
        rates = rates_of(fit, self.thresholds, at, freq, state)
        optima = self._optima(rates, prevalence_of(fit.sample, freq), present)
        gains = zip(optima, rates - self.rates, strict=True)
        return np.ravel([[best[0], best[-1], *gain[:, best].mean(axis=1)] for best, gain in gains])


def best_thresholds(curves: Estimator, options: Options, rule: Rule, wanted: Wanted, validate: Any) -> Table:
    at = curves.read_at(options.at)
    choices = Choice.each(curves, at, rule, wanted.prevalence)
    best = [[choice.thresholds[row] for row in choice.best()] for choice in choices]
    # Every row of `at` is asked for every row's thresholds, and in a reader study so is every modality.
    every = [row for own in best for row in own]
    asked = [np.unique(np.concatenate(own if curves.plan is None else every)) for own in best]
    cuts = {
        c: Cuts.found(c.marker, own)
        for choice, own in zip(choices, asked, strict=True)
        for c in choice.curves
    }
    kept = np.concatenate([np.isin(own, row) for own, rows in zip(asked, best, strict=True) for row in rows])
    if validate is None or validate is False:
        table = accuracy(curves, options, cuts, wanted)
        notes = [OPTIMISTIC + " Give validate=Bootstrap() to allow for it." * (curves.plan is None)]
    else:
        draws, notes = _choose_again(curves, at, choices, validate)
        repeats = np.repeat(list(map(len, asked)), len(best[0]))
        optimism = np.repeat(draws[..., 2:].mean(axis=0).reshape(-1, 2), repeats, axis=0).T
        table = accuracy(curves, options, cuts, wanted, optimism)
        ends = np.repeat(
            _threshold_limits(choices, draws, options.level), repeats * len(wanted.names), axis=1
        )
        table = replace(table, details={**table.details, "threshold_low": ends[0], "threshold_high": ends[1]})
    if any(np.isinf(own).any() for own in asked):
        notes.append("At an infinite threshold, nobody is called positive, or everybody is.")
    table = table.take(np.flatnonzero(np.repeat(kept, len(wanted.names))))
    title = f"best thresholds by {rule.criterion}"
    return with_own_thresholds(replace(table, title=title, notes=(*table.notes, *notes)))


def _choose_again(
    curves: Estimator, at: At | None, choices: list[Choice], validate: Any
) -> tuple[Floats, list[str]]:
    """Return `Choice.value` as (resamples, curves, rows of `at`, 4), and the notes that describe it."""
    if validate is True or (isinstance(validate, str) and validate == "bootstrap"):
        validate = Bootstrap()
    if not isinstance(validate, Bootstrap):
        raise RocError(
            f"validate={listing([validate])} is not valid; give Bootstrap(reps=1000, seed=1) or the like."
        )
    if curves.plan is not None:
        raise RocError(
            "validate= resamples cases, but a reader study's threshold depends on its readers too. Fit "
            "roc(..., by=modality, cluster=case) to validate the threshold for these readers."
        )
    resampler = Resampler(validate, curves.analysis.units)
    requests = [Request(curves.fit_of(own.curves[0]), [own], own.curves[0].profiles(at)) for own in choices]
    try:
        resamples, warnings = resampler.covariance(requests, InfluenceMatrix([], 0))
    except RocError:
        raise RocError(
            "Most resamples could not be fitted, or had no threshold that reaches the minimums, so the "
            "choice cannot be validated. Lower the minimums, or use a smaller model."
        ) from None
    assert isinstance(resamples, BootstrapCovariance)
    for warning in warnings:
        warn(warning)
    units = "rows" if curves.analysis.study.cluster is None else "clusters"
    note = (
        f"The choice was made again in {validate.reps:,} bootstrap resamples of the {units} (seed "
        f"{resampler.seed}). The estimates are the apparent ones less the optimism found there (Efron 1983), "
        "and threshold_low and threshold_high are percentile limits of the best threshold."
    )
    return resamples.draws.reshape(len(resamples.draws), len(choices), -1, 4), [note, *warnings]


def _threshold_limits(choices: list[Choice], draws: Floats, level: float) -> Any:
    """Return the percentile limits of each curve's and row's best threshold, in the marker's own terms."""
    low = np.quantile(draws[..., 0], (1 - level) / 2, axis=0, method="lower").astype(int)
    high = np.quantile(draws[..., 1], (1 + level) / 2, axis=0, method="higher").astype(int)
    found: list[list[Any]] = [[], []]
    for choice, *ends in zip(choices, low, high, strict=True):
        marker = choice.curves[0].marker
        for side, places in zip(found, ends[:: int(marker.sign)], strict=True):
            side += Cuts.found(marker, choice.thresholds[places]).shown
    return np.array(found, dtype=object if any(own.curves[0].marker.categories for own in choices) else float)
