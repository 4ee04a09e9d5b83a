"""The marker's distribution among cases and among controls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rocreg.arrays import Floats
from rocreg.display.blocks import show_label
from rocreg.display.plots import style
from rocreg.display.plots.style import Pen
from rocreg.errors import RocError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 12
_LOOKS: tuple[dict[str, Any], ...] = (
    {"facecolor": Pen.number(0).colour + "55", "edgecolor": Pen.number(0).colour},
    {"facecolor": "none", "edgecolor": Pen.number(1).colour, "hatch": "///"},
)


class Histograms(NamedTuple):
    """A marker's distinct values, rising, and the controls' and the cases' proportions at each."""

    name: str
    values: Floats
    heights: Floats
    groups: Sequence[str]
    label: Callable[[Floats], Sequence[Any]]
    """Write values as their user would."""
    categorical: bool
    weighted: bool


def _bars(ax: Axes, values: Floats, labels: Sequence[Any], heights: Floats, names: list[str]) -> None:
    places = np.arange(len(values))
    for shift, own, name, look in zip((-0.2, 0.2), heights, names, _LOOKS, strict=True):
        ax.bar(places + shift, own, 0.38, label=name, **look)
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


def plot_distribution(
    ax: Axes | None, marker: Histograms, log: bool | None, title: str, origin: Sequence[str]
) -> Axes:
    """Draw bars for ratings, and otherwise histograms."""
    values, heights, notes = marker.values, marker.heights, []
    names, finite = [style.literal(name, 48) for name in marker.groups], np.isfinite(values)
    ax = style.canvas(ax, (6.2, 4.2))
    if len(values) <= _MOST_BARS * (3 if marker.categorical else 1):
        _bars(ax, values, marker.label(values), heights, names)
    else:
        _histograms(ax, values[finite], heights[:, finite], names, log)
        notes += [] if finite.all() else ["Infinite values are not drawn."]
        notes += ["The axis counts the marker's ordered categories."] * marker.categorical
    ax.margins(y=0.2)
    style.legend(ax)
    height = "Weighted proportion of the group" if marker.weighted else "Proportion of the group"
    return style.finish(ax, marker.name, height, title=title, notes=[*notes, *origin])
