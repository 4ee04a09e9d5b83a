"""A fit's ROC curves, with bands and the observed points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rocreg.arrays import Floats
from rocreg.display.blocks import show_level
from rocreg.display.plots import frame, style
from rocreg.display.plots.style import Pen
from rocreg.inference.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 30
_HATCHES = ("///", "\\\\\\", "...", "|||", "---")


class Drawing(NamedTuple):
    """The numbers behind a plot of ROC curves."""

    areas: Table
    paths: list[Floats]
    """One for each row of `areas`."""
    bands: Table | None
    """The curves' points with their limits, if bands are wanted."""
    observed: Sequence[tuple[str, Floats]]
    """The title and the empirical path of each curve whose points are to be marked."""
    shaded: dict[str, Any]
    """The range of the partial area, under its axis's name."""
    covariates: bool
    binormal: bool


def area_labels(areas: Table, names: list[str], name: str = "AUC", *, limits: bool = True) -> list[str]:
    """Put each curve's area and its limits after its name."""
    return [
        f"{own}: {name} {value:.3f}" + (f" ({low:.3f} to {high:.3f})" if limits and low <= high else "")
        for own, value, low, high in zip(names, areas.values, *areas.limits, strict=True)
    ]


def area_note(areas: Table) -> str:
    """Explain the limits in `area_labels`."""
    return f"In brackets: {show_level(areas.interval.level)} confidence limits."


def _draw_points(ax: Axes, curves: Sequence[tuple[str, Floats]], pens: list[Pen], covariates: bool) -> None:
    """Mark the observed points once for each curve, in grey if it has several rows of `at`."""
    step, thinned = len(pens) // len(curves), False
    for i, (title, path) in enumerate(curves):
        inner = path[:, 1:-1]
        shown = inner[:, frame.spaced(inner, _MOST_POINTS)]
        thinned |= shown.shape != inner.shape
        pen = pens[i] if step == 1 else Pen(style.GREY, "", Pen.number(i).symbol)
        marks = ax.scatter(
            shown[0], shown[1], s=15, marker=pen.symbol, facecolor="white", edgecolor=pen.colour, zorder=4
        )
        if step > 1 and len(curves) > 1:
            style.key(marks, f"{title}: observed, pooled over covariates")
    if step == 1 or len(curves) == 1:
        label = "Observed points" + (" (a selection)" if thinned else "")
        label = "Observed points, pooled over covariates" if covariates else label
        style.key(ax.scatter([], [], s=15, facecolor="white", edgecolor=style.GREY), label)


def _draw_shade(ax: Axes, paths: list[Floats], pens: list[Pen], ranges: dict[str, Any]) -> list[str]:
    notes = []
    for axis, ends in ranges.items():
        for i, (path, pen) in enumerate(zip(paths, pens, strict=True)):
            outline, hatch = frame.partial_region(path, axis, ends), _HATCHES[i % len(_HATCHES)]
            ax.fill(*outline, facecolor="none", edgecolor=pen.colour, hatch=hatch, linewidth=0.6, alpha=0.6)
        notes.append(f"Hatched: the partial area (pAUC) over {axis} {min(ends):g} to {max(ends):g}.")
    return notes


def _covariate_notes(areas: Table, covariates: bool) -> list[str]:
    if "averaged" in areas.title:
        return ["Averaged over the cases' covariates."]
    return ["Adjusted for covariates."] * (
        covariates and len(areas.labels.columns) == len(areas.labels.curve)
    )


def draw_curves(ax: Axes | None, drawing: Drawing) -> Axes:
    """Draw the curves, with their areas in the legend."""
    areas, paths, bands, ranges = drawing.areas, drawing.paths, drawing.bands, drawing.shaded
    names, shared = style.row_names(areas.labels, range(len(paths)))
    ax, pens = frame.square(ax, binormal=drawing.binormal), []
    for path, label in zip(paths, area_labels(areas, names, "pAUC" if ranges else "AUC"), strict=True):
        pens.append(Pen.next_on(ax))
        style.line(ax, path[0], path[1], pens[-1], label)
    if bands is not None:
        rates = 1 - np.array(bands.labels.columns["specificity"][: len(bands.values) // len(pens)])
        for limits, pen in zip(np.split(bands.limits, len(pens), axis=1), pens, strict=True):
            style.band(ax, rates, limits, pen, len(pens))
        style.band_key(ax, bands)
    if drawing.observed:
        _draw_points(ax, drawing.observed, pens, drawing.covariates)
    notes = [
        area_note(areas),
        *_draw_shade(ax, paths, pens, ranges),
        *_covariate_notes(areas, drawing.covariates),
    ]
    style.legend(ax, "lower right" if ranges or areas.values.min() > 0.4 else "best")
    scale = " (normal-deviate scale)" if drawing.binormal else ""
    x_label, y_label = frame.X_LABEL + scale, frame.Y_LABEL + scale
    return style.finish(ax, x_label, y_label, title=shared, notes=[*notes, *areas.origin])
