"""A rule-out and a rule-in threshold, with the subjects left between them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, listing
from rocreg.formula.covariates import At
from rocreg.inference.estimator import Estimator
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options, Quantity
from rocreg.methods.base import Fit
from rocreg.methods.derived import Derived
from rocreg.methods.questions import Accuracy, Answer, Axis, combined
from rocreg.results import arguments
from rocreg.results.questions.best_thresholds import OPTIMISTIC, Choice
from rocreg.results.questions.criteria import Rule
from rocreg.results.questions.cuts import Cuts, members, read_cuts
from rocreg.results.questions.measures import read_prevalence
from rocreg.results.questions.rates import Rates
from rocreg.study.sample import Profiles

# Three tests: at the rule-out threshold, at the rule-in threshold, and "between the two".
_TESTS = np.array([[1.0, 0], [0, 1], [1, -1]])
_ROWS = {
    "ruled_out": (0, "negative_rate"),
    "between": (2, "positive_rate"),
    "ruled_in": (1, "positive_rate"),
    "sensitivity": (0, "sensitivity"),
    "npv": (0, "npv"),
    "specificity": (1, "specificity"),
    "ppv": (1, "ppv"),
}


@dataclass(frozen=True, eq=False)
class _Zones(Derived):
    """One rate of the three tests, given two thresholds for each row of `at`."""

    measure: Axis
    thresholds: Floats

    @property
    def _matrix(self) -> Floats:
        rows = np.eye(len(self.thresholds))
        return np.asarray(np.einsum("ij,ik,tc->itjkc", rows, rows, _TESTS).reshape(3 * len(rows), -1))

    def _rates(self, values: Floats) -> Floats:
        # The last test's specificity is one less the difference of the others'.
        offset = np.tile([0, 0, self.measure == "specificity"], len(self.thresholds))
        return np.asarray(self._matrix @ values + offset)

    def asks_rates(self, fit: Fit) -> bool:
        return True

    def answer(self, fit: Fit, at: Profiles | None) -> Answer:
        answer = fit.answer(Accuracy(self.measure, self.thresholds.ravel()), at)
        return replace(combined(answer, self._matrix), values=self._rates(answer.values))

    def value(self, fit: Fit, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        return self._rates(fit.value(Accuracy(self.measure, self.thresholds.ravel()), at, freq, state))


def grey_zone(
    curves: Estimator, options: Options, sensitivity: Any, specificity: Any, values: Any, prevalence: Any
) -> Table:
    at = curves.read_at(options.at)
    read = read_prevalence(curves, "sample" if prevalence is None else prevalence, at)
    if values is None:
        pairs, notes = _chosen(curves, at, sensitivity, specificity)
    elif sensitivity is None and specificity is None:
        pairs, notes = _given(curves, at, values), []
    else:
        raise RocError("Give thresholds=, or the sensitivity and specificity that choose them; not both.")
    own = {
        curve: pair.oriented.reshape(-1, 2)
        for group, pair in zip(members(curves), pairs, strict=True)
        for curve in group
    }
    names = list(dict.fromkeys(name for _, name in _ROWS.values()))
    # The thresholds differ between the rows of `at`, so their columns are filled in afterwards.
    points = dict.fromkeys(("rule_out", "rule_in", "measure"), names * 3)
    quantity = Quantity(
        "rule-out and rule-in thresholds", lambda curve: points, (-np.inf, np.inf), ("measure",)
    )
    rates = Rates.of(
        curves, at, lambda c: [_Zones("sensitivity", own[c]), _Zones("specificity", own[c])], read, quantity
    )
    table = rates.table(names, options)
    wanted = [test * len(names) + names.index(name) for test, name in _ROWS.values()]
    table = table.take(np.arange(len(table.values)).reshape(-1, 3 * len(names))[:, wanted].ravel())
    columns = {**table.labels.columns, "measure": list(_ROWS) * (len(table.values) // len(_ROWS))}
    for side, name in enumerate(("rule_out", "rule_in")):
        columns[name] = [value for pair in pairs for value in pair.shown[side::2] for _ in _ROWS]
    labels = replace(table.labels, columns=columns, own=("rule_out", "rule_in"))
    return replace(table, labels=labels, notes=(*table.notes, *notes))


def _chosen(
    curves: Estimator, at: At | None, sensitivity: Any, specificity: Any
) -> tuple[list[Cuts], list[str]]:
    """Return each heading's two thresholds for each row of `at`, with notes."""
    se, sp = (
        arguments.rate(name, 0.95 if least is None else least)
        for name, least in (("sensitivity", sensitivity), ("specificity", specificity))
    )
    pairs, notes = [], [OPTIMISTIC]
    for choice in Choice.each(curves, at, Rule("specificity", {"sensitivity": se}), None):
        other = replace(choice, rule=Rule("sensitivity", {"specificity": sp}))
        places = np.array([[low[-1], high[0]] for low, high in zip(choice.best(), other.best(), strict=True)])
        if (places[:, 1] <= places[:, 0]).any():
            notes.append(
                "Where one threshold has both the sensitivity and the specificity, nobody is left between."
            )
        found = choice.thresholds[np.maximum.accumulate(places, axis=1).ravel()]
        pairs.append(Cuts.found(choice.curves[0].marker, found))
    return pairs, list(dict.fromkeys(notes))


def _given(curves: Estimator, at: At | None, values: Any) -> list[Cuts]:
    cuts, pairs = read_cuts(curves, "thresholds", values), []
    for own in (cuts[heading.curve] for heading in curves.headings):
        if len(own.shown) != 2:
            raise RocError(f"thresholds must be two, for ruling out and ruling in; got {listing(own.shown)}.")
        order = np.tile(np.argsort(own.oriented), 1 if at is None else len(at))
        pairs.append(Cuts([own.shown[i] for i in order], own.oriented[order]))
    return pairs
