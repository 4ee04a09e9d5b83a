"""The plots of several readers' curves, from `mrmc` or from `roc`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.display.blocks import show_label
from rocreg.display.plots import frame, style
from rocreg.display.plots.estimates import finish_forest, forest
from rocreg.display.plots.readers import Readers, afroc_axes, draw_froc, draw_readers
from rocreg.errors import RocError, gathered, warned_once
from rocreg.formula.labels import canonical
from rocreg.inference.estimator import Estimator
from rocreg.inference.readers.analysis import ReaderAnalysis
from rocreg.inference.readers.anova import Plan
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.methods.base import Method
from rocreg.methods.free_response import froc_path
from rocreg.pipeline.call import Fitted
from rocreg.pipeline.run import run
from rocreg.results.observed import observed_path
from rocreg.results.questions import lesions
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
    blocks = range(len(fit.curves.headings))
    if modality is None:
        return list(blocks)
    if fit.design is None or not fit.design.factors:
        raise RocError("The study has no modalities, because by= was not given. Leave modality= out.")

    def shown(levels: Any) -> str:
        return ", ".join(map(show_label, levels if isinstance(levels, tuple) else [levels]))

    levels = ({"marker": heading.curve.marker.name, **heading.levels} for heading in fit.curves.headings)
    labels = [shown(tuple(own[name] for name in fit.design.factors)) for own in levels]
    known = list(map(shown, fit.design.modalities))
    if shown(modality) not in known:
        raise RocError(f"modality={modality!r} is not in the study. Choose from {'; '.join(known)}.")
    return [i for i in blocks if labels[i] == shown(modality) or labels[i] not in known]


def _panels(
    fit: Fitted, members: Sequence[Ints], paths: list[Floats], averages: list[Floats]
) -> list[Readers]:
    return [
        Readers(average, {_reader(fit, cell): paths[cell] for cell in own})
        if len(own) > 1
        else Readers(paths[own[0]], {})
        for own, average in zip(members, averages, strict=True)
    ]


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
    panels = _panels(fit, plan.members, paths, frame.fitted_paths(means, grid))
    notes = ["The readers' average is their mean sensitivity at each specificity."] * (
        plan.cells.shape[1] > 1
    )
    figure = fit.design.figure if fit.design else None
    axes = afroc_axes(figure) if figure and "AFROC" in figure else (frame.X_LABEL, frame.Y_LABEL)
    notes += ["The last straight piece, to the corner, stands for what was not marked."] * bool(figure)
    return draw_readers(ax, [panels[i] for i in blocks], areas.take(np.array(blocks)), notes, axes=axes)


def plot_froc(fit: Fitted, options: Options, ax: Axes | None, modality: Any) -> Axes:
    """See `FrocResults.plot`. An average ends where its shortest curve does."""
    blocks, curves = _blocks(fit, modality), lesions.froc_curves(fit.curves)
    means = lesions.lesion_sensitivity(fit.curves, options, lesions.USUAL_RATES, mean=True)
    members, paths = _plan(fit, means).members, [froc_path(each.sample) for each in curves.analysis.fits]
    averages = []
    for own in members:
        rates = np.linspace(0, min(paths[cell][0, -1] for cell in own), 400)
        heights = np.mean([np.interp(rates, *paths[cell]) for cell in own], axis=0)
        averages.append(np.array([[0, *rates], [0, *heights]]))
    panels = _panels(fit, members, paths, averages)
    return draw_froc(ax, [panels[i] for i in blocks], means.take(np.array(blocks)))


def plot_forest(fit: Fitted, options: Options, ax: Axes | None) -> Axes:
    """See `MrmcResults.plot_forest`."""
    with warned_once():
        means, readers = (auc(each, options) for each in (fit.curves, fit.readers))
    plan = _plan(fit, means)
    reader_names, title = style.row_names(readers.labels, range(len(readers.values)))
    mean_names, _ = style.row_names(means.labels, range(len(means.values)))
    rows: list[tuple[str, Table, int]] = []
    for i, (own, human) in enumerate(zip(plan.members, plan.human, strict=True)):
        rows += [(reader_names[cell], readers, cell) for cell in own if human and len(own) > 1]
        plain = "Readers' mean" if len(mean_names) == 1 else f"{mean_names[i]}, mean"
        rows.append((mean_names[i] if plan.algorithms or len(own) == 1 else plain, means, i))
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
