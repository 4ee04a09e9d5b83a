"""The choice among one curve's thresholds."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from rocreg.arrays import Ints
from rocreg.errors import RocError, check_choice, check_fraction
from rocreg.formula.covariates import At
from rocreg.inference.estimator import Estimator
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.methods.questions import Accuracy
from rocreg.results import arguments
from rocreg.results.questions.thresholds import accuracy
from rocreg.study.study import Curve

_BATCH = 2000
_TIED = 1e-12


def best_thresholds(
    curves: Estimator,
    options: Options,
    criterion: str,
    cost_ratio: Any,
    prevalence: Any,
    minima: dict[str, Any],
) -> Table:
    """`minima` holds `min_sensitivity` and `min_specificity`."""
    weights = _criterion_weights(criterion, cost_ratio, prevalence, **minima)
    floors = [arguments.rates(name, least or 0)[0] for name, least in minima.items()]
    rows = curves.read_at(options.at)
    best = {curve: _optima(curves, curve, rows, weights, floors) for curve in curves.analysis.study.curves}
    union = {curve: np.unique(np.concatenate(found)) for curve, found in best.items()}
    shown = {
        curve: curve.marker.restore(curve.sample.ranking.distinct[found]) for curve, found in union.items()
    }
    table = accuracy(curves, options, shown.__getitem__, prevalence)
    kept = np.concatenate([np.isin(union[curve], each) for curve, found in best.items() for each in found])
    table = table.take(np.flatnonzero(np.repeat(kept, len(table.values) // len(kept))))
    note = "These data chose the thresholds, so their accuracy is optimistic; the limits ignore that."
    return replace(table, title=f"best thresholds by {criterion}", notes=(*table.notes, note))


def _optima(
    curves: Estimator, curve: Curve, at: At | None, weights: tuple[float, float], floors: list[float]
) -> list[Ints]:
    """Return, for each row of `at`, the best thresholds' places among the distinct values."""
    fit, sample, profiles = curves.fit_of(curve), curve.sample, curve.profiles(at)
    state, distinct = fit.refit(sample.freq), sample.ranking.distinct
    batches = np.array_split(distinct, -(-len(distinct) // _BATCH) if sample.has_covariates else 1)
    se, sp = (
        np.hstack(
            [
                fit.value(Accuracy(measure, part), profiles, sample.freq, state).reshape(-1, len(part))
                for part in batches
            ]
        )
        for measure in ("sensitivity", "specificity")
    )
    allowed = (se >= floors[0] - _TIED) & (sp >= floors[1] - _TIED)
    if not allowed.any(axis=1).all():
        raise RocError(
            f"No observed threshold of {curve.title} reaches min_sensitivity and min_specificity. Lower them."
        )
    score = np.where(allowed, weights[0] * se + weights[1] * sp, -np.inf)
    return [np.flatnonzero(row >= row.max() - _TIED) for row in score]


def _criterion_weights(
    criterion: str, cost_ratio: Any, prevalence: Any, min_sensitivity: Any, min_specificity: Any
) -> tuple[float, float]:
    """Return the weights of the sensitivity and the specificity in what is maximised."""
    check_choice("criterion", criterion, ("youden", "cost", "sensitivity", "specificity"))
    if criterion == "cost":
        if not isinstance(cost_ratio, Real) or not 0 < float(cost_ratio) < np.inf or prevalence is None:
            raise RocError("criterion='cost' needs a positive cost_ratio and a prevalence.")
        proportion = check_fraction("prevalence", prevalence)
        missed = float(cost_ratio) * proportion
        return missed / (missed + 1 - proportion), (1 - proportion) / (missed + 1 - proportion)
    if cost_ratio is not None:
        raise RocError("cost_ratio applies only with criterion='cost'.")
    if (criterion, None) in (("sensitivity", min_specificity), ("specificity", min_sensitivity)):
        raise RocError(
            f"criterion={criterion!r} needs a minimum for the other rate: min_specificity or min_sensitivity."
        )
    return float(criterion != "specificity"), float(criterion != "sensitivity")
