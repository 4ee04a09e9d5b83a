"""The plots of several readers' curves, from `mrmc` or from `roc`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.display.blocks import show_label
from rocreg.display.plots import frame, style
from rocreg.display.plots.chart import Chart, Series, draw
from rocreg.display.plots.curves import area_note, area_texts
from rocreg.display.plots.estimates import finish_forest, forest
from rocreg.display.plots.look import Look
from rocreg.errors import RocError, gathered, warned_once
from rocreg.formula.labels import canonical
from rocreg.inference.estimator import Estimator
from rocreg.inference.labels import Labels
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
from rocreg.results.reporting.charts import roc_marks
from rocreg.results.reporting.rules import rules

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 6
_AVERAGE = "Average"
_LESIONS = "Lesion sensitivity"
_Readers = tuple[Floats, dict[str, Floats]]
"""The readers of one modality: their average's path, and each one's by name."""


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


def _chart(values: Table, panels: Sequence[_Readers], texts: Sequence[str], *axes: str, **more: Any) -> Chart:
    """Chart each average with its readers' thin lines. A lone average's few readers are named instead."""
    (average, readers), *others = panels
    more = {"rates": "xy", "corner": "lower right", **more, "notes": [*more["notes"], *values.origin]}
    if others or not 0 < len(readers) <= _MOST_NAMED:
        series = [
            Series(path, area=text, thin=list(own.values()))
            for (path, own), text in zip(panels, texts, strict=True)
        ]
        keys = {"thin": "Single readers"} if any(each.thin for each in series) else {}
        return Chart(values.labels, series, *axes, keys=keys, **more)
    names = [*readers, _AVERAGE]
    columns = {"curve": names, **values.labels.take([0] * len(names)).columns}
    series = [*map(Series, readers.values()), Series(average, area=texts[0], thin=[average])]
    return Chart(Labels(columns, ("curve",), values.labels.curve[:1]), series, *axes, **more)


def _draw(ax: Axes | None, chart: Chart, look: dict[str, Any]) -> Any:
    named = _AVERAGE in chart.labels.columns.get("curve", ())
    return draw(ax, chart, Look.of(**{"color": {_AVERAGE: "black"} if named else None, **look}))


def _panels(
    fit: Fitted, members: Sequence[Ints], paths: list[Floats], averages: list[Floats]
) -> list[_Readers]:
    return [
        (average, {_reader(fit, cell): paths[cell] for cell in own}) if len(own) > 1 else (paths[own[0]], {})
        for own, average in zip(members, averages, strict=True)
    ]


def plot_study(
    fit: Fitted,
    options: Options,
    ax: Axes | None,
    modality: Any = None,
    accuracy: Table | None = None,
    **look: Any,
) -> Any:
    """See `MrmcResults.plot`. The thresholds whose `accuracy` is given are marked."""
    blocks = _blocks(fit, modality)
    with warned_once():
        areas = auc(fit.curves, options)
    marks = [roc_marks(own) for own in rules(fit.curves, areas.labels, accuracy)]
    plan, areas = _plan(fit, areas), areas.take(np.array(blocks))
    # No limits are drawn along the curves, so the quickest covariance will do, whatever it warns of.
    with gathered([]):
        quick = ReaderAnalysis(fit.study, _plain(fit.curves.analysis.method), "sandwich")
        paths, grid = _paths(Estimator.of(quick, False), options), frame.grid(smooth=True)
        means = whole_curve(replace(fit.curves, analysis=quick), Options(options.at), grid)
    panels = _panels(fit, plan.members, paths, frame.fitted_paths(means, grid))
    figure = (fit.design and fit.design.figure) or ""
    notes, axes, kind = [area_note(areas)], (frame.X_LABEL, frame.Y_LABEL), "roc"
    notes += ["The average is the readers' mean height at each point."] * (plan.cells.shape[1] > 1)
    notes += ["The last straight piece, to the corner, stands for what was not marked."] * bool(figure)
    if "AFROC" in figure:
        height = "Weighted lesion sensitivity" if figure.startswith("w") else _LESIONS
        axes, kind = (
            (f"Proportion of {'cases' if figure[-1] == '1' else 'controls'} with a false mark", height),
            "square",
        )
    texts = area_texts(areas, figure if "AFROC" in figure else "AUC")
    chart = _chart(areas, [panels[i] for i in blocks], texts, *axes, axes=kind, notes=notes)
    # The averages are the last series.
    own = [
        replace(each, marks=marks[i]) for each, i in zip(chart.series[-len(blocks) :], blocks, strict=True)
    ]
    return _draw(ax, replace(chart, series=[*chart.series[: -len(blocks)], *own]), look)


def plot_froc(fit: Fitted, options: Options, ax: Axes | None, modality: Any = None, **look: Any) -> Any:
    """See `FrocResults.plot`. An average ends where its shortest curve does."""
    blocks, fits = _blocks(fit, modality), lesions.froc_curves(fit.curves).analysis.fits
    means = lesions.lesion_sensitivity(fit.curves, options, lesions.USUAL_RATES, mean=True)
    members, means = _plan(fit, means).members, means.take(np.array(blocks))
    paths, averages = [froc_path(each.sample, lesions.USUAL_RATES[-1]) for each in fits], []
    for own in members:
        rates = np.linspace(0, min(paths[cell][0, -1] for cell in own), 400)
        heights = np.mean([np.interp(rates, *paths[cell]) for cell in own], axis=0)
        averages.append(np.array([[0, *rates], [0, *heights]]))
    panels, notes = (
        _panels(fit, members, paths, averages),
        [f"In the legend: the {means.title}.", area_note(means)],
    )
    more = {"rates": "y", "y_range": (-0.015, 1.015), "notes": notes}
    chart = _chart(
        means,
        [panels[i] for i in blocks],
        area_texts(means, "mean"),
        "False marks per case",
        _LESIONS,
        **more,
    )
    return _draw(ax, chart, look)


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


def plot_readers(fit: Fitted, options: Options, ax: Axes | None, reader: str, **look: Any) -> Any:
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
        others, name = dict(curve.levels), split.analysis.study.by[-1].name
        level = others.pop(name)
        readers.setdefault((curve.marker.name, *others.items()), {})[f"{name} = {show_label(level)}"] = path
    panels = [
        (path, readers[curve.marker.name, *curve.levels.items()])
        for curve, path in zip(study.curves, averages, strict=True)
    ]
    # Without clusters the limits would count a case once for each reader.
    limits = study.cluster is not None
    notes = [*[area_note(areas)] * limits, "Thick: the average curve, from all readers' ratings pooled."]
    chart = _chart(
        areas, panels, area_texts(areas, limits=limits), frame.X_LABEL, frame.Y_LABEL, axes="roc", notes=notes
    )
    return _draw(ax, chart, look)
