"""Precision-recall curves and decision curves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.inference.estimator import Estimator
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options, Quantity
from rocreg.methods.base import Fit
from rocreg.methods.derived import Derived, prevalence_of
from rocreg.methods.precision import AveragePrecision
from rocreg.methods.questions import Answer, Points
from rocreg.results import arguments
from rocreg.results.questions.cuts import members
from rocreg.results.questions.measures import read_prevalence
from rocreg.results.questions.rates import Rates, with_prevalence
from rocreg.results.questions.thresholds import Wanted, thresholds
from rocreg.study.sample import Profiles
from rocreg.study.study import Curve


@dataclass(frozen=True, eq=False)
class _Fixed(Derived):
    """The sensitivities at which `Points` are asked for, once for each row of `at`."""

    values: Floats

    def asks_rates(self, fit: Fit) -> bool:
        return not fit.curve_names

    def answer(self, fit: Fit, at: Profiles | None) -> Answer:
        return Answer(self.value(fit, at, fit.sample.freq, fit.params))

    def value(self, fit: Fit, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        return np.tile(self.values, 1 if at is None else len(at["main"]))


def _or_sample(prevalence: Any) -> Any:
    return "sample" if prevalence is None else prevalence


def average_precision(curves: Estimator, options: Options, prevalence: Any) -> Table:
    read = read_prevalence(curves, _or_sample(prevalence), options.at)
    known = read if isinstance(read, dict) else {}

    def ask(curve: Curve) -> list[AveragePrecision]:
        sample = curve.sample
        # Within strata, or without one of the groups, the pooled steps are not the curve.
        steps = curves.analysis.method._observed and sample.strata is None and min(curve.counts) > 0
        return [AveragePrecision(known.get(curve), steps)]

    table = curves.table(ask, Quantity("average precision"), options)
    used = [
        np.mean([known.get(curve) or prevalence_of(curve.sample) for curve in own]) for own in members(curves)
    ]
    return with_prevalence(table, np.repeat(used, len(table.values) // len(used)), estimated=not known)


def precision_recall(curves: Estimator, options: Options, sensitivity: Any, prevalence: Any) -> Table:
    grid = np.arange(1, 101) / 100 if sensitivity is None else arguments.rates("sensitivity", sensitivity)
    if not grid.all():
        raise RocError(
            "At a sensitivity of 0 nobody is called positive, so there is no precision. Ask above 0."
        )
    read = read_prevalence(curves, _or_sample(prevalence), options.at)
    quantity = Quantity("precision", lambda curve: {"sensitivity": grid.tolist()}, (-np.inf, np.inf))
    questions: list[Derived | Points] = [_Fixed(grid), Points("sensitivity", grid)]
    rates = Rates.of(curves, curves.read_at(options.at), lambda curve: questions, read, quantity)
    return replace(rates, fixed_sensitivity=True).table(["ppv"], options)


def decision_curve(curves: Estimator, options: Options, risks: Any, prevalence: Any) -> Table:
    if risks is None:
        for curve in curves.analysis.study.curves:
            if (
                curve.marker.categories
                or not 0 <= curve.sample.marker.min() <= curve.sample.marker.max() <= 1
            ):
                raise RocError(
                    "A decision curve needs a marker that is the predicted risk of being a case, from 0 to "
                    f"1, which {curve.marker.name!r} is not. Fit a risk model first, or for one threshold "
                    "ask for thresholds(value, measures='net_benefit', prevalence=..., cost_ratio=...)."
                )
        risks = np.arange(1, 100) / 100
    wanted = Wanted.read(curves, options.at, "net_benefit", _or_sample(prevalence), None)
    table = thresholds(curves, options, arguments.rates("thresholds", risks).tolist(), wanted)
    risk, used = np.array(table.labels.columns["threshold"]), table.details["prevalence"]
    columns = {name: column for name, column in table.labels.columns.items() if name != "measure"}
    return replace(
        table,
        title="net benefit",
        labels=replace(table.labels, columns=columns, apart=()),
        details={**table.details, "treat_all": used - (1 - used) * risk / (1 - risk)},
    )
