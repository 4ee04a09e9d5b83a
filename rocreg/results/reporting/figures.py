"""The plots of a fit's marker, and of its AUC against a covariate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rocreg.display.blocks import show_label
from rocreg.display.plots import chart, style
from rocreg.display.plots.estimates import lines, plot_forest
from rocreg.display.plots.look import Look
from rocreg.display.plots.marker import Histograms, plot_distribution
from rocreg.errors import RocError, listing, suggestion
from rocreg.formula.covariates import Covariates
from rocreg.formula.labels import canonical
from rocreg.formula.syntax import wants_labels
from rocreg.inference.analysis import Analysis
from rocreg.inference.estimator import Estimator
from rocreg.inference.tabulate import Options
from rocreg.results.observed import proportions
from rocreg.results.questions.areas import auc
from rocreg.results.reporting.horizons import asks_horizons, plot_horizons

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS = 41


def plot_marker(analysis: Analysis, which: int | str, ax: Axes | None, log: bool | None = None) -> Axes:
    """See `RocResults.plot_marker`."""
    each, truth = analysis.study.curves, analysis.study.truth
    analysis.study.require_curves()
    curve = each[style.pick("curve", which, [curve.title for curve in each])]
    marker, (values, heights) = curve.marker, proportions(curve)
    groups = {"Controls": truth.control, "Cases": truth.case}
    named = "" if len(curve.levels) > len(analysis.study.by) else f"{truth.name} = "
    distribution = Histograms(
        name=marker.name,
        values=values,
        heights=heights,
        groups=[f"{group} ({named}{show_label(label)})" for group, label in groups.items()],
        label=lambda shown: marker.restore(marker.sign * shown),
        categorical=marker.categories is not None,
        weighted=curve.sample.weighted,
    )
    return plot_distribution(ax, distribution, log, curve.title if curve.levels else "", analysis.origin)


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


def _covariate_values(covariates: Covariates, name: str) -> tuple[list[Any], bool]:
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


def plot_auc(curves: Estimator, options: Options, ax: Axes | None, covariate: str | None, look: Look) -> Any:
    """See `RocResults.plot_auc`."""
    if not isinstance(at := options.at, Mapping | None):
        raise RocError(f"at must be a dict here, such as {{'sex': ['F', 'M']}}, not a {type(at).__name__}.")
    covariates, others = curves.analysis.study.covariates, dict(at or {})
    if asks_horizons(curves.analysis.study, covariate, others):
        return plot_horizons(curves, options, ax, look)
    name = _find(covariate, list(covariates.columns), list(others))
    values, continuous = _covariate_values(covariates, name)
    for key in [key for key in others if canonical(key) == canonical(name)]:
        values = others.pop(key)
    table = auc(curves, options._replace(at={**others, name: values}))
    along = list(table.labels.columns)[-1]
    if continuous and len(set(table.labels.columns[along])) > 1:
        return chart.draw(ax, lines(table, along), look)
    return plot_forest(table, ax, look)
