"""The numbers behind each kind of `plot()`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.display.plots import frame
from rocreg.display.plots.chart import Chart, Series, band_name
from rocreg.display.plots.curves import area_note, area_texts
from rocreg.display.plots.estimates import lines
from rocreg.errors import RocError, warned_once
from rocreg.inference.estimator import Estimator
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.results.curves import Curves
from rocreg.results.observed import observed_path
from rocreg.results.questions.areas import auc, pauc
from rocreg.results.questions.points import curve as whole_curve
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


def _source(curves: Estimator, table: Table) -> str:
    """Say where the curves come from, unless they are the observed ones."""
    method, averaged = curves.analysis.method, table.title.partition(", averaged")
    return method._describe() * (not method._observed) + "".join(averaged[1:])


def _observed(paths: Sequence[Floats], covariates: bool) -> tuple[list[Floats], str]:
    """Choose the observed points to mark, and say what they are."""
    inner = [path[:, 1:-1] for path in paths]
    shown = [path[:, frame.spaced(path, _MOST_POINTS)] for path in inner]
    thinned = any(some.shape != every.shape for some, every in zip(shown, inner, strict=True))
    return shown, "Observed points" + (
        ", pooled over covariates" if covariates else " (a selection)" * thinned
    )


def _roc_marks(found: Sequence[Rule]) -> list[tuple[float, float, str]]:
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
        Series(path, area=area, marks=_roc_marks(own))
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
        source=_source(curves, areas),
        notes=[*notes, *areas.origin],
        corner="lower right" if ranges or areas.values.min() > 0.4 else "best",
    )


def without_bands(chart: Chart) -> Chart:
    """Leave out the limits."""
    notes = [note for note in chart.notes if not note.startswith("Shaded")]
    return replace(chart, series=[replace(each, band=None) for each in chart.series], keys={}, notes=notes)


def thresholds_chart(result: Curves, options: Options, accuracy: Table | None) -> Chart:
    """Chart the sensitivity and specificity at every threshold, and mark those whose `accuracy` is given."""
    curves, every = result._curves, result.thresholds(**options._asdict())
    chart, series = lines(every.select({"measure": ["sensitivity", "specificity"]})._table, "threshold"), []
    markers = {curve.marker.name: curve.marker for curve in curves.analysis.study.curves}
    first, measures = (chart.labels.columns[name] for name in (chart.labels.curve[0], "measure"))
    for one, name, measure, own in zip(
        chart.series, first, measures, rules(curves, chart.labels, accuracy), strict=True
    ):
        marks = [
            (rule.threshold, rule.value(measure), f"{rule.value(measure):.2f} at {rule.text}") for rule in own
        ]
        # Between two observed values, a threshold calls the same rows as the one on the cases' side.
        steps = "steps-pre" if markers[name].sign > 0 else "steps-post"
        stepped = curves.analysis.method._observed and markers[name].categories is None
        series.append(replace(one, marks=marks, drawstyle=steps if stepped else "default"))
    side = {"higher": " (positive at or above it)", "lower": " (positive at or below it)"}
    sides = {side[marker.direction] for marker in markers.values()}
    x_label = "Threshold" + (sides.pop() if len(sides) == 1 else "")
    notes = [f"Shaded: {chart.keys['band']}s.", *chart.notes]
    chart = replace(chart, series=series, keys={}, notes=notes, source=_source(curves, every._table))
    return replace(chart, x_label=x_label, y_label="Proportion", y_range=(-0.015, 1.015))
