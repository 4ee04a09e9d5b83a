"""The AUC against a covariate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rocreg.display.plots.estimates import plot_forest, plot_lines
from rocreg.errors import RocError, listing, suggestion
from rocreg.formula.columns import canonical
from rocreg.formula.covariates import Covariates
from rocreg.formula.syntax import wants_labels

if TYPE_CHECKING:
    from rocreg.results.questions import Questions

_STEPS = 41


def _find(covariate: str | None, known: list[str], given: list[str]) -> str:
    if not known:
        raise RocError("The model has no covariates to plot the AUC against. Use auc().plot().")
    if covariate is None:
        free = [name for name in known if canonical(name) not in map(canonical, given)] or known
        if len(free) > 1:
            raise RocError(f"Name the covariate to plot the AUC against: one of {listing(free, 12)}.")
        return free[0]
    found = [covariate] if covariate in known else [n for n in known if canonical(n) == canonical(covariate)]
    if not found:
        raise RocError(
            f"{covariate!r} is not a covariate of the model.{suggestion(covariate, known)} The covariates "
            f"are {listing(known, 12)}."
        )
    return found[0]


def covariate_values(covariates: Covariates, name: str) -> tuple[list[Any], bool]:
    """Return a covariate's levels, or a grid over its range, and whether it is such a grid."""
    column = covariates.columns[name]
    seen = np.unique(column.values[~column.missing])
    if column.labelled:
        return [column.labels[i] for i in seen], False
    continuous = len(seen) > 2 and not any(wants_labels(code, name) for code in covariates.expressions)
    values = np.linspace(seen[0], seen[-1], _STEPS) if continuous else seen
    if column.kind == "date":
        return list(pd.to_datetime(values, unit="D")), continuous
    return values.tolist(), continuous


def plot_auc(
    fit: Questions, covariate: str | None, ax: Axes | None, *, at: Any, level: float, ci: str | None
) -> Axes:
    """See `RocResults.plot_auc`."""
    if not isinstance(at, Mapping | None):
        raise RocError(f"at must be a dict here, such as {{'sex': ['F', 'M']}}, not a {type(at).__name__}.")
    covariates, others = fit._analysis.study.covariates, dict(at or {})
    name = _find(covariate, list(covariates.columns), list(others))
    values, continuous = covariate_values(covariates, name)
    for key in [key for key in others if canonical(key) == canonical(name)]:
        values = others.pop(key)
    table = fit.auc(at={**others, name: values}, level=level, ci=ci)._table
    along = list(table.labels.columns)[-1]
    if continuous and len(set(table.labels.columns[along])) > 1:
        return plot_lines(table, along, ax)
    return plot_forest(table, ax)
