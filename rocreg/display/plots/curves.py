"""A fit's ROC curves, with bands and the observed points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from rocreg.arrays import Floats
from rocreg.display.blocks import show_level
from rocreg.display.plots import frame, style
from rocreg.display.plots.style import Pen
from rocreg.display.remarks import warned_once
from rocreg.errors import RocError, check_choice
from rocreg.inference.table import Table
from rocreg.methods.empirical import Empirical

if TYPE_CHECKING:
    from rocreg.results.roc import RocResults

BANDS = ("pointwise", "simultaneous", None)
_MOST_POINTS = 30
_HATCHES = ("///", "\\\\\\", "...", "|||", "---")


def _read_shade(shade: Any) -> dict[str, Any]:
    """Return the range to shade as the argument that `pauc` takes."""
    ranges = {} if shade is None else dict(shade) if isinstance(shade, Mapping) else {"specificity": shade}
    if shade is not None and list(ranges) not in (["specificity"], ["sensitivity"]):
        raise RocError(
            f"shade={shade!r} is not valid. Give a range of specificities, such as (0.8, 1), or one of "
            "sensitivities, as {'sensitivity': (0.8, 1)}."
        )
    return ranges


def area_labels(areas: Table, names: list[str], name: str = "AUC", *, limits: bool = True) -> list[str]:
    """Put each curve's area and its limits after its name."""
    return [
        f"{own}: {name} {value:.3f}" + (f" ({low:.3f} to {high:.3f})" if limits and low <= high else "")
        for own, value, low, high in zip(names, areas.values, *areas.limits, strict=True)
    ]


def area_note(areas: Table) -> str:
    """Explain the limits in `area_labels`."""
    return f"In brackets: {show_level(areas.interval.level)} confidence limits."


def fitted_paths(points: Table, grid: Floats) -> list[Floats]:
    """Split a table of curves into paths. Each starts at the origin, below any first vertical step."""
    return [np.array([[0, *(1 - grid)], [0, *heights]]) for heights in points.values.reshape(-1, len(grid))]


def _draw_points(ax: Axes, fit: RocResults, pens: list[Pen]) -> None:
    """Mark the observed points once for each curve, in grey if it has several rows of `at`."""
    curves = fit._analysis.study.curves
    step, thinned = len(pens) // len(curves), False
    for i, curve in enumerate(curves):
        inner = frame.observed_path(curve)[:, 1:-1]
        shown = inner[:, frame.spaced(inner, _MOST_POINTS)]
        thinned |= shown.shape != inner.shape
        pen = pens[i] if step == 1 else Pen(style.GREY, "", Pen.number(i).symbol)
        marks = ax.scatter(
            shown[0], shown[1], s=15, marker=pen.symbol, facecolor="white", edgecolor=pen.colour, zorder=4
        )
        if step > 1 and len(curves) > 1:
            style.key(marks, f"{curve.title}: observed, pooled over covariates")
    if step == 1 or len(curves) == 1:
        label = "Observed points" + (" (a selection)" if thinned else "")
        label = "Observed points, pooled over covariates" if curves[0].sample.has_covariates else label
        style.key(ax.scatter([], [], s=15, facecolor="white", edgecolor=style.GREY), label)


def _draw_shade(ax: Axes, paths: list[Floats], pens: list[Pen], ranges: dict[str, Any]) -> list[str]:
    notes = []
    for axis, ends in ranges.items():
        for i, (path, pen) in enumerate(zip(paths, pens, strict=True)):
            outline, hatch = frame.partial_region(path, axis, ends), _HATCHES[i % len(_HATCHES)]
            ax.fill(*outline, facecolor="none", edgecolor=pen.colour, hatch=hatch, linewidth=0.6, alpha=0.6)
        notes.append(f"Hatched: the partial area (pAUC) over {axis} {min(ends):g} to {max(ends):g}.")
    return notes


def _covariate_notes(fit: RocResults, areas: Table) -> list[str]:
    if "averaged" in areas.title:
        return ["Averaged over the cases' covariates."]
    adjusted = fit._analysis.study.curves[0].sample.has_covariates
    return (
        ["Adjusted for covariates."]
        if adjusted and len(areas.labels.columns) == len(areas.labels.curve)
        else []
    )


def plot_curves(
    fit: RocResults,
    ax: Axes | None,
    *,
    at: Any,
    level: float,
    ci: str | None,
    band: str | None,
    points: bool,
    binormal: bool,
    shade: Any,
) -> Axes:
    """See `RocResults.plot`."""
    check_choice("band", band, BANDS)
    ranges, analysis = _read_shade(shade), fit._analysis
    empirical = isinstance(analysis.method, Empirical)
    grid = frame.grid(smooth=bool(analysis.fits[0].curve_names) and band != "simultaneous")
    with warned_once():
        areas = (fit.pauc if ranges else fit.auc)(**ranges, at=at, level=level, ci=ci)._table
        if band or not empirical:
            curves = fit.curve(grid, simultaneous=band == "simultaneous", at=at, level=level, ci=ci)._table
    paths = list(map(frame.observed_path, analysis.study.curves)) if empirical else fitted_paths(curves, grid)
    paths = list(map(frame.subdivided, paths)) if binormal and empirical else paths
    names, shared = style.row_names(areas.labels, range(len(paths)))

    ax, pens = frame.square(ax, binormal=binormal), []
    for path, label in zip(paths, area_labels(areas, names, "pAUC" if ranges else "AUC"), strict=True):
        pens.append(Pen.next_on(ax))
        style.line(ax, path[0], path[1], pens[-1], label)
    if band:
        for limits, pen in zip(np.split(curves.limits, len(pens), axis=1), pens, strict=True):
            style.band(ax, 1 - grid, limits, pen, len(pens))
        style.band_key(ax, curves)
    if points:
        _draw_points(ax, fit, pens)
    notes = [area_note(areas), *_draw_shade(ax, paths, pens, ranges), *_covariate_notes(fit, areas)]
    style.legend(ax, "lower right" if ranges or areas.values.min() > 0.4 else "best")
    scale = " (normal-deviate scale)" if binormal else ""
    return style.finish(
        ax, frame.X_LABEL + scale, frame.Y_LABEL + scale, title=shared, notes=[*notes, *analysis.origin]
    )
