"""The plots of several readers' curves, from `mrmc` or from `roc`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.display.blocks import show_label
from rocreg.display.plots import frame, style
from rocreg.display.plots.estimates import finish_forest, forest
from rocreg.display.plots.readers import Readers, draw_readers
from rocreg.errors import RocError, gathered, warned_once
from rocreg.formula.labels import canonical
from rocreg.inference.estimator import Estimator
from rocreg.inference.readers.analysis import ReaderAnalysis
from rocreg.inference.readers.anova import Plan
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.methods.base import Method
from rocreg.pipeline.call import Fitted
from rocreg.pipeline.run import run
from rocreg.results.observed import observed_path
from rocreg.results.questions.areas import auc
from rocreg.results.questions.points import curve as whole_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _plain(method: Method) -> Method:
    """Drop any variance formula that holds only for some designs and questions."""
    return method._with_auc_variance(None) or method


def _paths(curves: Estimator, options: Options) -> list[Floats]:
    """Return the path of each curve of a fit."""
    if curves.analysis.method._observed:
        return [observed_path(curve) for curve in curves.analysis.study.curves]
    grid = frame.grid(smooth=any(each.curve_names for each in curves.analysis.fits))
    return frame.fitted_paths(whole_curve(curves, Options(options.at), grid), grid)


def _plan(fit: Fitted, areas: Table) -> Plan:
    assert fit.curves.plan is not None
    if len(areas.values) != len(fit.curves.headings):
        raise RocError("A reader study's plots show one set of covariate values. Give at= a single row.")
    return fit.curves.plan


def _reader(fit: Fitted, cell: int) -> str:
    name, label = list(fit.study.curves[cell].levels.items())[-1]
    return f"{name} = {show_label(label)}"


def _blocks(fit: Fitted, modality: Any) -> list[int]:
    """Find the rows of an answer that show one modality, or all. Algorithms are always among them."""
    blocks, by = range(len(fit.curves.headings)), fit.study.by
    if modality is None:
        return list(blocks)
    if len(by) == 1 or fit.design is None:
        raise RocError("The study has no modalities, because by= was not given. Leave modality= out.")
    labels = [show_label(heading.levels[by[0].name]) for heading in fit.curves.headings]
    known = [show_label(label) for label in fit.design.modalities]
    wanted = show_label(modality)
    if wanted not in known:
        raise RocError(f"modality={modality!r} is not in the study. Choose from {', '.join(known)}.")
    return [i for i in blocks if labels[i] == wanted or labels[i] not in known]


def plot_study(fit: Fitted, options: Options, ax: Axes | None, modality: Any) -> Axes:
    """See `MrmcResults.plot`."""
    blocks = _blocks(fit, modality)
    with warned_once():
        areas = auc(fit.curves, options)
    plan = _plan(fit, areas)
    # No limits are drawn along the curves, so the quickest covariance will do, whatever it warns of.
    with gathered([]):
        quick = ReaderAnalysis(fit.study, _plain(fit.curves.analysis.method), "sandwich")
        paths, grid = _paths(Estimator.of(quick, False), options), frame.grid(smooth=True)
        means = whole_curve(replace(fit.curves, analysis=quick), Options(options.at), grid)
    averages = frame.fitted_paths(means, grid)
    panels = [
        Readers(averages[i], {_reader(fit, cell): paths[cell] for cell in own})
        if len(own := plan.members[i]) > 1
        else Readers(paths[own[0]], {})
        for i in blocks
    ]
    notes = ["The readers' average is their mean sensitivity at each specificity.", *areas.origin]
    return draw_readers(ax, panels, areas.take(np.array(blocks)), notes)


def plot_forest(fit: Fitted, options: Options, ax: Axes | None) -> Axes:
    """See `MrmcResults.plot_forest`."""
    with warned_once():
        means, readers = (auc(each, options) for each in (fit.curves, fit.readers))
    plan = _plan(fit, means)
    reader_names, title = style.row_names(readers.labels, range(len(readers.values)))
    mean_names, _ = style.row_names(means.labels, range(len(means.values)))
    rows: list[tuple[str, Table, int]] = []
    for i, (own, human) in enumerate(zip(plan.members, plan.human, strict=True)):
        rows += [(reader_names[cell], readers, cell) for cell in own if human]
        plain = "Readers' mean" if len(mean_names) == 1 else f"{mean_names[i]}, mean"
        rows.append((mean_names[i] if plan.algorithms else plain, means, i))
    values: Floats = np.array([[table.values[i], *table.limits[:, i]] for _, table, i in rows])
    stand_out = [y for y, (_, table, _) in enumerate(rows) if table is means]
    return finish_forest(forest(ax, [name for name, _, _ in rows], values, None, stand_out), readers, title)


def _pooled_and_split(fit: Fitted, reader: str) -> tuple[Estimator, Estimator]:
    """Return the fit with the readers pooled, and the fit with `reader` as its last `by`."""
    given = fit.call.by
    several = isinstance(given, list | tuple) and all(isinstance(each, str) for each in given)
    if not (several or given is None or isinstance(given, str)):
        raise RocError("plot_readers() needs by= to be given as column names, not as an array.")
    names = list(given) if several else [] if given is None else [given]
    others = [name for name in names if canonical(name) != canonical(reader)]
    # Only the readers' curves are drawn, so neither their errors nor the warnings about those matter.
    with gathered([]):
        changes = {"by": [*others, reader], "vcov": "auto", "method": _plain(fit.curves.analysis.method)}
        split = run(fit.call.changed(changes), {})
        pooled = fit if others == names else run(fit.call.changed({"by": others or None}), {})
    return pooled.curves, split.curves


def plot_readers(fit: Fitted, options: Options, ax: Axes | None, reader: str) -> Axes:
    """See `RocResults.plot_readers`."""
    if not isinstance(reader, str):
        raise RocError(f"reader must be the name of a column, not a {type(reader).__name__}.")
    pooled, split = _pooled_and_split(fit, reader)
    with warned_once():
        areas, averages = auc(pooled, options), _paths(pooled, options)
    with gathered([]):
        paths = _paths(split, options)
    study = pooled.analysis.study
    if len(averages) != len(study.curves):
        raise RocError("plot_readers() draws one set of covariate values. Give at= a single row.")
    readers: dict[tuple[Any, ...], dict[str, Floats]] = {}
    for curve, path in zip(split.analysis.study.curves, paths, strict=True):
        *others, (name, level) = curve.levels.items()
        readers.setdefault((curve.marker.name, *others), {})[f"{name} = {show_label(level)}"] = path
    panels = [
        Readers(path, readers[curve.marker.name, *curve.levels.items()])
        for curve, path in zip(study.curves, averages, strict=True)
    ]
    notes = ["Thick: the average curve, from all readers' ratings pooled."]
    # Without clusters the limits would count a case once for each reader.
    return draw_readers(ax, panels, areas, notes, limits=study.cluster is not None)
