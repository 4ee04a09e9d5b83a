"""The marker's distribution among cases and among controls."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rocreg.arrays import Floats
from rocreg.display.blocks import show_label
from rocreg.display.plots import style
from rocreg.display.plots.style import Pen
from rocreg.errors import RocError
from rocreg.inference.analysis import Analysis
from rocreg.results.observed import shares
from rocreg.study.study import Curve

_MOST_BARS = 12
_LOOKS: tuple[dict[str, Any], ...] = (
    {"facecolor": Pen.number(0).colour + "55", "edgecolor": Pen.number(0).colour},
    {"facecolor": "none", "edgecolor": Pen.number(1).colour, "hatch": "///"},
)


def _bars(ax: Axes, curve: Curve, values: Floats, heights: Floats, names: list[str]) -> None:
    places = np.arange(len(values))
    for shift, own, name, look in zip((-0.2, 0.2), heights, names, _LOOKS, strict=True):
        ax.bar(places + shift, own, 0.38, label=name, **look)
    labels = curve.marker.restore(curve.marker.sign * values)
    texts = [f"{label:.4g}" if isinstance(label, float) else show_label(label) for label in labels]
    ax.set_xticks(places, [style.literal(text, max(60 // len(places), 7)) for text in texts])


def _histograms(ax: Axes, values: Floats, heights: Floats, names: list[str], log: bool | None) -> None:
    if log and values[0] <= 0:
        raise RocError(f"log=True needs a positive marker, but its least value is {values[0]:g}.")
    log = style.is_skewed(values, heights.sum(axis=0)) if log is None else log
    bins = int(np.clip(2 * len(values) ** (1 / 3), 10, 60))
    edges = (np.geomspace if log else np.linspace)(values[0], values[-1], bins + 1)
    if not log and (values == np.round(values)).all():
        # Bins of whole numbers must each hold as many of them, or the outline has false teeth.
        width = np.ceil((values[-1] - values[0] + 1) / bins)
        edges = values[0] - 0.5 + width * np.arange((values[-1] - values[0]) // width + 2)
    for own, name, look in zip(heights, names, _LOOKS, strict=True):
        ax.stairs(
            np.histogram(values, edges, weights=own)[0], edges, fill=True, linewidth=1.3, label=name, **look
        )
    if log:
        style.log_axis(ax)


def plot_marker(analysis: Analysis, which: int | str, ax: Axes | None, log: bool | None) -> Axes:
    """See `RocResults.plot_marker`."""
    study = analysis.study
    curve = study.curves[style.pick("curve", which, [curve.title for curve in study.curves])]
    values, heights = shares(curve)
    truth, finite, notes = study.truth, np.isfinite(values), []
    names = [
        style.literal(f"{group} ({truth.name} = {show_label(label)})", 48)
        for group, label in (("Controls", truth.control), ("Cases", truth.case))
    ]
    ax = style.canvas(ax, (6.2, 4.2))
    if len(values) <= _MOST_BARS or (curve.marker.categories is not None and len(values) <= 3 * _MOST_BARS):
        _bars(ax, curve, values, heights, names)
    else:
        _histograms(ax, values[finite], heights[:, finite], names, log)
        notes += [] if finite.all() else ["Infinite values are not drawn."]
        notes += (
            [] if curve.marker.categories is None else ["The axis counts the marker's ordered categories."]
        )
    ax.margins(y=0.2)
    style.legend(ax)
    share = "Weighted share of the group" if curve.sample.weighted else "Share of the group"
    title = curve.title if curve.levels else ""
    return style.finish(ax, curve.marker.name, share, title=title, notes=[*notes, *analysis.origin])
