"""A time to an event: cumulative cases and dynamic controls (Uno et al. 2007; Blanche et al. 2013)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, listing
from rocreg.formula import syntax
from rocreg.formula.expression import Expression
from rocreg.formula.scalars import as_stored
from rocreg.formula.table import Table
from rocreg.study.formula import Formula
from rocreg.study.kinds.base import (
    Kind,
    Predictors,
    check_count,
    level_name,
    orthonormal,
    read_values,
    weighted,
    where,
)
from rocreg.study.kinds.censoring import Censoring, InverseCensoring
from rocreg.study.kinds.surv import (
    CENSORED,
    COMPETING,
    EVENT,
    Status,
    read_horizons,
    read_status,
    read_surv,
    read_times,
)
from rocreg.study.study import Curve, Study
from rocreg.study.subset import leave_out
from rocreg.study.truth import Truth
from rocreg.study.weighting import Weighting

RARE = 0.1
"""A probability of remaining uncensored below which the weights are called extreme."""

_REFERENCES = {
    "Blanche et al. 2013": (
        "Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing time-dependent areas "
        "under receiver operating characteristic curves for censored event times with competing risks. "
        "Statistics in Medicine 32, 5381–5397."
    ),
    "Harrell et al. 1982": (
        "Harrell FE, Califf RM, Pryor DB, Lee KL, Rosati RA (1982). Evaluating the yield of medical tests. "
        "JAMA 247, 2543–2546."
    ),
    "Prentice and Gloeckler 1978": (
        "Prentice RL, Gloeckler LA (1978). Regression analysis of grouped survival data with application to "
        "breast cancer data. Biometrics 34, 57–67."
    ),
    "Uno et al. 2007": (
        "Uno H, Cai T, Tian L, Wei LJ (2007). Evaluating prediction rules for t-year survivors with censored "
        "regression models. Journal of the American Statistical Association 102, 527–537."
    ),
}


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The times of one marker's rows within one `by` level."""

    whole: Curve
    time: Floats
    status: Ints
    censoring: Censoring


@dataclass(frozen=True, eq=False, kw_only=True)
class TimedTruth(Truth):
    """A time to an event. `values` marks the events, whenever they occur."""

    follow_up: tuple[FollowUp, ...]
    horizons: Mapping[Any, float]
    """Each horizon as given, and as the column of times would hold it."""
    competing_controls: bool


class Times(Kind):
    """The truth `Surv(time, status)`."""

    def __init__(self, formula: Formula, table: Table, horizon: Any, positive: Any) -> None:
        self.table, self.positive, self.horizons = table, positive, read_horizons(horizon)
        self.surv = surv = read_surv(formula.truth)
        if not self.horizons and len(formula.terms) > 1:
            raise RocError("Covariates need a horizon= to define the cases. Give one, or remove them.")
        self.parts = [Expression(code, table) for code in (surv.time, surv.event) if code]
        self.predictors = Predictors("censoring=", surv.censoring or "1", formula, table, self.parts)
        self.needed = [*self.parts, *self.predictors.expressions.values()]

    def split(self, study: Study) -> Study:
        check_count(len(study.curves) * len(self.horizons), "horizon=")
        times, *events = (read_values(each, study, self.table) for each in self.parts)
        time = read_times(times, lambda rows: self.table.where(study.source_rows[rows]))
        status = Status(np.full(len(time), EVENT), ([], [], []))
        if events:
            status = read_status(events[0], self.positive, self.surv, self.table.value_labels(events[0].name))
        horizons = {h: float(as_stored(np.array([float(h)]), times.narrow)[0]) for h in self.horizons}
        follow_up = tuple(_follow_up(study, time, status.codes, self.predictors.matrix(study)))
        _check_horizons(follow_up, horizons)
        controls, name = self.surv.competing != "excluded", level_name("horizon", study)
        truth = TimedTruth(
            syntax.label(study.formula.truth),
            "an event by the horizon",
            "no event by the horizon",
            status.codes == EVENT,
            facts=self._facts(study, status),
            sentences=self._sentences(status) if horizons else (),
            references=_REFERENCES,
            strata=np.zeros(len(time), dtype=np.intp),
            label=name if horizons else None,
            refusal=None if horizons else _NO_HORIZON,
            follow_up=follow_up,
            horizons=horizons,
            competing_controls=controls,
        )
        curves, warnings = [], []
        for each in follow_up:
            own = [_at_horizon(each, at, controls, {name: h}) for h, at in horizons.items()]
            warnings += _extreme(each, own, horizons)
            curves += own or [
                replace(each.whole, sample=replace(each.whole.sample, truth=each.status == EVENT))
            ]
        return replace(
            study,
            truth=truth,
            curves=tuple(curves),
            notes=(*study.notes, *status.notes),
            warnings=(*study.warnings, *dict.fromkeys(warnings)),
        )

    def _facts(self, study: Study, status: Status) -> tuple[tuple[str, str], ...]:
        counts = np.bincount(status.codes, study.freq, 3)

        def count(kind: int) -> str:
            labels, name = status.labels[kind], self.parts[-1].label
            if labels and isinstance(labels[0], bool) and not self.parts[-1].bare:
                return f"{counts[kind]:,.0f}" + f" with {name}" * labels[0]
            return f"{counts[kind]:,.0f}" + f" with {name} = {', '.join(map(str, labels))}" * bool(labels)

        facts = [("Events", count(EVENT)), ("Censored", count(CENSORED))]
        if counts[COMPETING]:
            role = "left out" if self.surv.competing == "excluded" else "controls"
            facts.append(("Competing", f"{count(COMPETING)}; from then on they are {role}"))
        if self.horizons:
            shown = ", ".join(f"{h:g}" for h in self.horizons[:8]) + ", ..." * (len(self.horizons) > 8)
            facts.append(("Horizons", f"{shown}; a case has the event at or before the horizon"))
        given = (
            f"proportional hazards on {self.predictors.text}" if self.predictors.variables else "Kaplan-Meier"
        )
        facts.append(("Censoring", f"{given}; assumed independent of {self._independent_of}"))
        return tuple(facts)

    @property
    def _independent_of(self) -> str:
        return "the marker and the event" + " given those terms" * bool(self.predictors.variables)

    def _sentences(self, status: Status) -> tuple[str, ...]:
        competing = ""
        if status.labels[COMPETING]:
            role = "left out" if self.surv.competing == "excluded" else "controls too"
            competing = f"; those with an earlier competing event were {role}"
        model = "the Kaplan-Meier method"
        if self.predictors.variables:
            model = f"proportional hazards regression on {self.predictors.text} (Prentice and Gloeckler 1978)"
        horizons = ", ".join(f"{h:g}" for h in self.horizons)
        return (
            f"Cases had the event at or before the horizon ({horizons}), and controls were followed beyond "
            f"it without an event{competing}.",
            "Both were weighted by the inverse of the probability of remaining uncensored (Uno et al. 2007; "
            f"Blanche et al. 2013), which was estimated by {model}.",
            f"Censoring was assumed to be independent of {self._independent_of}, and standard errors allowed "
            "for the estimation of the weights.",
        )


_NO_HORIZON = (
    "A time to an event has an ROC curve only at a horizon, which says who is a case. Fit with horizon=, or "
    "ask for concordance()."
)


def _follow_up(study: Study, time: Floats, status: Ints, x: Floats) -> Iterator[FollowUp]:
    """Fit the censoring within each `by` level, once for the markers that share their rows."""
    models: dict[int, Censoring] = {}
    for curve in study.curves:
        own, kinds = study.of(time, curve), study.of(status, curve)
        if id(curve.rows) not in models:
            columns = orthonormal(study.of(x, curve))
            models[id(curve.rows)] = Censoring(own, kinds == CENSORED, columns, curve.sample)
        yield FollowUp(curve, own, kinds, models[id(curve.rows)])


def _range(each: FollowUp) -> tuple[float, float]:
    """Return the time of the second event and the last time but one: a curve needs two of each group."""
    ranking, freq = each.censoring.ranking, each.whole.sample.freq
    times = np.concatenate([[-np.inf], ranking.distinct, [np.inf]])
    first = np.searchsorted(np.cumsum(ranking.totals(freq * (each.status == EVENT))), 2)
    last = np.searchsorted(np.cumsum(ranking.totals(freq)[::-1]), 2)
    return float(times[1 + first]), float(times[-2 - last])


def _check_horizons(follow_up: tuple[FollowUp, ...], horizons: Mapping[Any, float]) -> None:
    if not horizons:
        return
    ranges = [_range(each) for each in follow_up]
    low, high = max(own[0] for own in ranges), min(own[1] for own in ranges)
    for horizon, at in horizons.items():
        unfit = [each for each, own in zip(follow_up, ranges, strict=True) if not own[0] <= at < own[1]]
        if not unfit:
            continue
        first = unfit[0]
        if at < _range(first)[0]:
            cases = (first.status == EVENT) & (first.time <= at)
            problem = "has only one case" if cases.any() else "has no cases"
        else:
            problem = "leaves only one subject" if at < first.time.max() else "is at or past the end of the"
            problem += " in follow-up" if at < first.time.max() else " follow-up, so it has no controls"
        remedy = f"Choose a horizon from {low:.12g} up to, but not including, {high:.12g}"
        if low >= high:
            remedy = "No horizon has two cases and two controls in every curve. Add rows"
        others = f", or {leave_out([each.whole.levels for each in unfit])}" if first.whole.levels else "."
        raise RocError(f"{where(first.whole)}horizon={horizon!r} {problem}. {remedy}{others}")


def _at_horizon(each: FollowUp, horizon: float, competing_controls: bool, levels: Mapping[str, Any]) -> Curve:
    """A row counts if its state at the horizon is known, by the inverse of the chance of that."""
    over, model = each.time <= horizon, each.censoring
    ended = each.status != CENSORED if competing_controls else each.status == EVENT
    source = np.flatnonzero(ended | ~over)
    factors = InverseCensoring(model, [(source, np.minimum(model.passed[source], model.reach(horizon)))])
    weighting = Weighting(source, np.ones(len(source), dtype=bool), factors)
    return weighted(each.whole, weighting, (over & (each.status == EVENT))[source], levels)


def _extreme(each: FollowUp, curves: list[Curve], horizons: Mapping[Any, float]) -> list[str]:
    """Warn of large weights, and of a hundredth of the rows that could hardly have been followed so long."""
    model, fit = each.censoring, each.censoring.fits.full
    risk = np.quantile(fit.risk, 0.99) if model.x.shape[1] else 1.0
    chances = {
        horizon: min(
            1 / curve.weighting.factors.values().max(), np.exp(-risk * fit.cumulative[model.reach(at)])
        )
        for curve, (horizon, at) in zip(curves, horizons.items(), strict=True)
        if curve.weighting
    }
    if not (rare := [horizon for horizon, chance in chances.items() if chance < RARE]):
        return []
    return [
        f"{where(each.whole)}The censoring weights are extreme at horizon {listing(rare)}: the probability "
        f"of remaining uncensored falls to {min(chances.values()):.2g}, so a few subjects stand for many and "
        "intervals may miss their level. Choose an earlier horizon."
    ]
