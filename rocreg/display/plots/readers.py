"""Each reader's curve with the readers' average."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from rocreg.arrays import Floats
from rocreg.display.plots import frame, style
from rocreg.display.plots.curves import area_labels, area_note
from rocreg.display.plots.style import Pen
from rocreg.inference.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 6
_MOST_FALSE_MARKS = 8
_LESIONS = "Lesion sensitivity"


class Readers(NamedTuple):
    """The readers of one modality: their average's path, and each one's by name."""

    average: Floats
    readers: Mapping[str, Floats]


def afroc_axes(figure: str) -> tuple[str, str]:
    """Name the axes of the curve whose area is this figure of merit."""
    cases, lesions = "cases" if figure.endswith("1") else "controls", figure.startswith("w")
    return f"Proportion of {cases} with a false mark", "Weighted lesion sensitivity" if lesions else _LESIONS


def _draw(ax: Axes, panels: Sequence[Readers], values: Table, name: str, limits: bool = True) -> str:
    """Draw thin lines for readers and a thick one for their average, and return the title."""
    names, shared = style.row_names(values.labels, range(len(panels)))
    alone, several = len(panels) == 1, any(panel.readers for panel in panels)
    named = alone and len(panels[0].readers) <= _MOST_NAMED
    labels = area_labels(values, ["Average"] if alone and several else names, name, limits=limits)
    for panel, label in zip(panels, labels, strict=True):
        pen = Pen("black", "-", "") if named and several else Pen.next_on(ax)
        for i, (reader, path) in enumerate(panel.readers.items()):
            if named:
                style.line(ax, path[0], path[1], Pen.number(i), reader, width=1.1)
            else:
                ax.plot(*path, color=pen.colour, linestyle=pen.dashes, linewidth=0.8, alpha=0.5)
        style.line(ax, panel.average[0], panel.average[1], pen, label, width=2.6 if several else 1.8)
    if several and not named:
        style.key(ax.plot([], [], color=style.GREY, linewidth=0.8)[0], "Single readers")
    style.legend(ax, "lower right")
    return shared if not alone else names[0] * several


def draw_readers(
    ax: Axes | None,
    panels: Sequence[Readers],
    areas: Table,
    notes: Sequence[str],
    *,
    limits: bool = True,
    axes: tuple[str, str] = (frame.X_LABEL, frame.Y_LABEL),
) -> Axes:
    """Draw the readers' curves in the unit square. A lone panel names a few readers."""
    ax = frame.square(ax)
    title = _draw(ax, panels, areas, "AUC" if areas.title.startswith("AUC") else "area", limits)
    return style.finish(ax, *axes, title=title, notes=[*[area_note(areas)] * limits, *notes, *areas.origin])


def draw_froc(ax: Axes | None, panels: Sequence[Readers], means: Table) -> Axes:
    """Draw lesion sensitivity against false marks per case, up to the highest rate that `means` covers."""
    ax = style.canvas(ax, (6.4, 5.2))
    title = _draw(ax, panels, means, "mean")
    ax.set_ylim(-0.015, 1.015)
    ax.set_xlim(right=min(ax.get_xlim()[1], _MOST_FALSE_MARKS))
    ax.set_xlim(left=-0.015 * ax.get_xlim()[1])
    notes = [f"In the legend: the {means.title}.", area_note(means), *means.origin]
    return style.finish(ax, "False marks per case", _LESIONS, title=title, notes=notes)
