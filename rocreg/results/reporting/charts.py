"""The numbers behind each kind of `plot()`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.display.plots import frame, style
from rocreg.display.plots.chart import Chart, Series, band_name, draw
from rocreg.display.plots.curves import area_note, area_texts
from rocreg.display.plots.estimates import lines
from rocreg.display.plots.look import Look
from rocreg.errors import RocError, check_choice, warned_once
from rocreg.inference.estimator import Estimator
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.methods.precision import precision
from rocreg.results.curves import Curves
from rocreg.results.observed import observed_path
from rocreg.results.questions.areas import auc, pauc
from rocreg.results.questions.points import curve as whole_curve
from rocreg.results.reporting.request import marked
from rocreg.results.reporting.rules import Rule, rules

_MOST_POINTS = 30


def _read_shade(shade: Any) -> dict[str, Any]:
    """Return the range to shade as the argument that `pauc` takes."""
    ranges = {} if shade is None else dict(shade) if isinstance(shade, Mapping) else {"specificity": shade}
    if shade is not None and list(ranges) not in (["specificity"], ["sensitivity"]):
        raise RocError(
            f"shade={shade!r} is not valid. Give a range of specificities, such as (0.8, 1), or one of "
            "sensitivities, as {'sensitivity': (0.8, 1)}."
        )
    return ranges


def _source(curves: Estimator, title: str) -> str:
    """Say where the curves come from, unless they are the observed ones."""
    method, averaged = curves.analysis.method, title.partition(", averaged")
    return method._describe() * (not method._observed) + "".join(averaged[1:])


def _observed(paths: Sequence[Floats], covariates: bool) -> tuple[list[Floats], str]:
    """Choose the observed points to mark, and say what they are."""
    inner = [path[:, 1:-1] for path in paths]
    shown = [path[:, frame.spaced(path, _MOST_POINTS)] for path in inner]
    thinned = any(some.shape != every.shape for some, every in zip(shown, inner, strict=True))
    return shown, "Observed points" + (
        ", pooled over covariates" if covariates else " (a selection)" * thinned
    )


def roc_marks(found: Sequence[Rule]) -> list[tuple[float, float, str]]:
    return [(1 - rule.value("specificity"), rule.value("sensitivity"), rule.text) for rule in found]


def roc_chart(
    curves: Estimator,
    options: Options,
    accuracy: Table | None = None,
    *,
    band: str | None = "pointwise",
    points: bool = True,
    binormal: bool = False,
    shade: Any = None,
) -> Chart:
    """Chart the ROC curves, with the thresholds whose `accuracy` is given."""
    ranges, analysis, simultaneous = _read_shade(shade), curves.analysis, band == "simultaneous"
    each, as_observed = analysis.study.curves, analysis.method._observed
    grid = frame.grid(smooth=bool(analysis.fits[0].curve_names) and not simultaneous)
    with warned_once():
        areas = pauc(curves, options, **ranges) if ranges else auc(curves, options)
        fitted = whole_curve(curves, options, grid, simultaneous) if band or not as_observed else None
    observed = [observed_path(curve) for curve in each if points or as_observed]
    size, keys = len(areas.values), {}
    if fitted is None or as_observed:
        paths = [frame.subdivided(path) if binormal else path for path in observed]
    else:
        paths = frame.fitted_paths(fitted, grid)
    series = [
        Series(path, area=area, marks=roc_marks(own))
        for path, area, own in zip(
            paths,
            area_texts(areas, "pAUC" if ranges else "AUC"),
            rules(curves, areas.labels, accuracy),
            strict=True,
        )
    ]
    if fitted is not None and band:
        keys["band"], limits = band_name(fitted), np.split(fitted.limits, size, axis=1)
        series = [replace(one, band=(1 - grid, *own)) for one, own in zip(series, limits, strict=True)]
    if points:
        shown, keys["points"] = _observed(observed, each[0].sample.has_covariates)
        step = size // len(each)
        series = [replace(one, points=shown[i // step], pooled=step > 1) for i, one in enumerate(series)]
    notes = [area_note(areas)]
    for axis, ends in ranges.items():
        series = [replace(one, shade=frame.partial_region(one.path, axis, ends)) for one in series]
        notes.append(f"Hatched: the partial area (pAUC) over {axis} {min(ends):g} to {max(ends):g}.")
    return Chart(
        areas.labels,
        series,
        frame.X_LABEL,
        frame.Y_LABEL,
        axes="binormal" if binormal else "roc",
        rates="xy",
        keys=keys,
        source=_source(curves, areas.title),
        notes=[*notes, *areas.origin],
        corner="lower right" if ranges or areas.values.min() > 0.4 else "best",
    )


def without_bands(chart: Chart) -> Chart:
    """Leave out the limits."""
    series = [replace(each, band=None) for each in chart.series]
    return replace(
        chart, series=series, keys={}, notes=[n for n in chart.notes if not n.startswith("Shaded")]
    )


def _with_marks(
    chart: Chart, curves: Estimator, accuracy: Table | None, mark: Callable[[Rule, int], Any]
) -> Chart:
    """Mark each series' thresholds, and say where the curves come from."""
    found = enumerate(zip(chart.series, rules(curves, chart.labels, accuracy), strict=True))
    series = [replace(one, marks=[mark(rule, i) for rule in own]) for i, (one, own) in found]
    return replace(chart, series=series, source=_source(curves, chart.y_label))


def thresholds_chart(result: Curves, options: Options, threshold: Any, prevalence: Any) -> Chart:
    """Chart the sensitivity and the specificity against the threshold."""
    curves, measures = result._curves, ["sensitivity", "specificity"]
    chart = lines(result.thresholds(measures=measures, **options._asdict())._table, "threshold")
    names, measure = chart.labels.columns[chart.labels.curve[0]], chart.labels.columns["measure"]

    def mark(rule: Rule, i: int) -> tuple[Any, float, str]:
        return rule.threshold, rule.value(measure[i]), f"{rule.value(measure[i]):.2f} at {rule.text}"

    chart = _with_marks(chart, curves, marked(result, options, threshold), mark)
    markers = {curve.marker.name: curve.marker for curve in curves.analysis.study.curves}
    # Between two observed values, a threshold calls the same rows as the one on the cases' side.
    steps = {name: "steps-pre" if each.sign > 0 else "steps-post" for name, each in markers.items()}
    if curves.analysis.method._observed and not any(each.categories for each in markers.values()):
        series = [replace(one, drawstyle=steps[name]) for one, name in zip(chart.series, names, strict=True)]
        chart = replace(chart, series=series)
    side = {"steps-pre": " (positive at or above it)", "steps-post": " (positive at or below it)"}
    x_label = "Threshold" + side[steps[names[0]]] * (len(set(steps.values())) == 1)
    chart = replace(chart, keys={}, notes=[f"Shaded: {chart.keys['band']}s.", *chart.notes])
    return replace(chart, x_label=x_label, y_label="Proportion", y_range=(-0.015, 1.015))


def _observed_precision(one: Series, path: Floats) -> Series:
    """Draw the steps whose area is the average precision, with the limits at their corners."""
    false, recall = path[:, path[1] > 0]
    prevalence, first = one.guides["Chance (the prevalence)"][1][0], np.unique(recall, return_index=True)[1]
    heights = precision(recall, false, prevalence)[0]
    band = np.array(one.band)[:, np.isin(one.band[0], recall[first])]
    band = np.column_stack([[0, *band[1:, 0]], band])
    return replace(one, path=([0, *recall], [heights[0], *heights]), band=band, drawstyle="steps-pre")


def precision_chart(result: Curves, options: Options, threshold: Any, prevalence: Any) -> Chart:
    """Chart the precision against the recall."""
    curves, given = result._curves, {"prevalence": prevalence, **options._asdict()}
    each = curves.analysis.study.curves
    stepped = curves.analysis.method._observed and curves.plan is None and each[0].sample.strata is None
    paths = [observed_path(curve) for curve in each] if stepped else []
    recalls = [np.unique(path[1][path[1] > 0]) for path in paths]
    grid = (
        np.unique(np.concatenate([own[frame.spaced(own[None], 100)] for own in recalls])) if paths else None
    )
    areas, points = result.average_precision(**given)._table, result.precision_recall(grid, **given)._table
    chart = lines(points, "sensitivity")
    series = list(map(_observed_precision, chart.series, paths)) or chart.series
    series = [replace(one, area=area) for one, area in zip(series, area_texts(areas, "AP"), strict=True)]
    chart = replace(chart, series=series, notes=[f"AP: average precision. {area_note(areas)}", *chart.notes])
    accuracy = marked(result, options, threshold, ("sensitivity", "ppv"), prevalence or "sample")
    return _with_marks(chart, curves, accuracy, lambda r, _: (r.value("sensitivity"), r.value("ppv"), r.text))


def decision_chart(result: Curves, options: Options, threshold: Any, prevalence: Any) -> Chart:
    """Chart the net benefit against the threshold."""
    chart = lines(result.decision_curve(prevalence=prevalence, **options._asdict())._table, "threshold")
    accuracy = marked(result, options, threshold, ["net_benefit"], prevalence or "sample")
    return _with_marks(
        chart, result._curves, accuracy, lambda r, _: (r.threshold, r.value("net_benefit"), r.text)
    )


KINDS = {"thresholds": thresholds_chart, "precision-recall": precision_chart, "decision": decision_chart}


def plot_kind(
    result: Curves,
    ax: Any,
    kind: str,
    options: Options,
    look: Look,
    threshold: Any = None,
    prevalence: Any = None,
    band: str | None = "pointwise",
) -> Any:
    """Draw any of the `KINDS`. See `RocResults.plot`."""
    check_choice("band", band, ("pointwise", None))
    with warned_once():
        chart = KINDS[kind](result, options, threshold, prevalence)
    marker = chart.labels.curve[0]
    if kind == "thresholds" and len(set(chart.labels.columns[marker])) > 1 and style.can_split(ax):
        look = replace(look, panels=look.panels or marker)  # Each marker has its own scale.
    return draw(ax, chart if band else without_bands(chart), look)
