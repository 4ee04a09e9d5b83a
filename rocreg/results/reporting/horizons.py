"""The plot of the AUC against the horizon."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rocreg.display.plots import chart
from rocreg.display.plots.estimates import lines, plot_forest
from rocreg.display.plots.look import Look
from rocreg.inference.estimator import Estimator
from rocreg.inference.tabulate import Options
from rocreg.results.questions.kinds import auc_band
from rocreg.study.kinds.times import TimedTruth
from rocreg.study.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def asks_horizons(study: Study, covariate: str | None, given: Collection[str]) -> bool:
    """Whether `plot_auc` is to draw along the horizon: it is named, or no covariate is left to draw along."""
    free = [name for name in study.covariates.columns if name not in given]
    wanted = not free if covariate is None else covariate == study.truth.label and covariate not in free
    return wanted and isinstance(study.truth, TimedTruth)


def plot_horizons(curves: Estimator, options: Options, ax: Axes | None, look: Look) -> Any:
    """Draw each marker's AUC at the fit's horizons, with a band that holds at all of them at once."""
    table, truth = auc_band(curves, options), curves.analysis.study.truth
    assert isinstance(truth, TimedTruth)
    if len(truth.horizons) == 1:
        return plot_forest(table, ax, look)
    return chart.draw(ax, replace(lines(table, str(truth.label)), x_label="Horizon"), look)
