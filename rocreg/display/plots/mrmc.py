"""The plots of a reader study."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from rocreg.arrays import Floats
from rocreg.display.blocks import show_label
from rocreg.display.plots import frame, style
from rocreg.display.plots.curves import fitted_paths
from rocreg.display.plots.estimates import finish_forest, forest
from rocreg.display.plots.readers import Panel, curve_paths, draw_readers
from rocreg.display.remarks import gathered, warned_once
from rocreg.errors import RocError
from rocreg.inference.table import Table

if TYPE_CHECKING:
    from rocreg.reader_studies.results import MrmcResults


def _one_row_each(fit: MrmcResults, areas: Table) -> None:
    if len(areas.values) != len(fit._plan.members):
        raise RocError("A reader study's plots show one set of covariate values. Give at= a single row.")


def _reader(fit: MrmcResults, cell: int) -> str:
    name, label = list(fit._analysis.study.curves[cell].levels.items())[-1]
    return f"{name} = {show_label(label)}"


def _blocks(fit: MrmcResults, modality: Any) -> list[int]:
    """Find the rows of an answer that show one modality, or all. Algorithms are always among them."""
    blocks, by = range(len(fit._plan.members)), fit._analysis.study.by
    if modality is None:
        return list(blocks)
    if len(by) == 1:
        raise RocError("The study has no modalities, because by= was not given. Leave modality= out.")
    labels = [show_label(heading.levels[by[0].name]) for heading in fit._headings()]
    known = [show_label(label) for label in fit.design.modalities]
    wanted = show_label(modality)
    if wanted not in known:
        raise RocError(f"modality={modality!r} is not in the study. Choose from {', '.join(known)}.")
    return [i for i in blocks if labels[i] == wanted or labels[i] not in known]


def plot_study(
    fit: MrmcResults, ax: Axes | None, *, modality: Any, at: Any, level: float, ci: str | None
) -> Axes:
    """See `MrmcResults.plot`."""
    blocks = _blocks(fit, modality)
    with warned_once():
        areas = fit.auc(at=at, level=level, ci=ci)._table
    _one_row_each(fit, areas)
    # No limits are drawn along the curves, so the quickest covariance will do, whatever it warns of.
    with gathered([]):
        quick, grid = fit._with_influence(), frame.grid(smooth=True)
        paths, averages = curve_paths(quick.readers, at), fitted_paths(quick.curve(grid, at=at)._table, grid)
    panels = [
        Panel(averages[i], {_reader(fit, cell): paths[cell] for cell in own})
        if len(own := fit._plan.members[i]) > 1
        else Panel(paths[own[0]], {})
        for i in blocks
    ]
    notes = ["The readers' average is their mean sensitivity at each specificity.", *fit._analysis.origin]
    return draw_readers(ax, panels, areas.take(np.array(blocks)), notes)


def plot_forest(fit: MrmcResults, ax: Axes | None, *, at: Any, level: float, ci: str | None) -> Axes:
    """See `MrmcResults.plot_forest`."""
    with warned_once():
        means, readers = (each.auc(at=at, level=level, ci=ci)._table for each in (fit, fit.readers))
    _one_row_each(fit, means)
    reader_names, title = style.row_names(readers.labels, range(len(readers.values)))
    mean_names, _ = style.row_names(means.labels, range(len(means.values)))
    rows: list[tuple[str, Table, int]] = []
    for i, (own, human) in enumerate(zip(fit._plan.members, fit._plan.human, strict=True)):
        rows += [(reader_names[cell], readers, cell) for cell in own if human]
        plain = "Readers' mean" if len(mean_names) == 1 else f"{mean_names[i]}, mean"
        rows.append((mean_names[i] if fit.design.standalone else plain, means, i))
    values: Floats = np.array([[table.values[i], *table.limits[:, i]] for _, table, i in rows])
    stand_out = [y for y, (_, table, _) in enumerate(rows) if table is means]
    return finish_forest(forest(ax, [name for name, _, _ in rows], values, None, stand_out), readers, title)
