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


class Readers(NamedTuple):
    """The readers of one modality: their average's path, and each one's by name."""

    average: Floats
    readers: Mapping[str, Floats]


def draw_readers(
    ax: Axes | None, panels: Sequence[Readers], areas: Table, notes: Sequence[str], *, limits: bool = True
) -> Axes:
    """Draw thin lines for readers and a thick one for their average. A lone panel names a few readers."""
    ax = frame.square(ax)
    names, shared = style.row_names(areas.labels, range(len(panels)))
    named = len(panels) == 1 and len(panels[0].readers) <= _MOST_NAMED
    labels = area_labels(areas, ["Average"] if len(panels) == 1 else names, limits=limits)
    for panel, label in zip(panels, labels, strict=True):
        pen = Pen("black", "-", "") if named else Pen.next_on(ax)
        for i, (reader, path) in enumerate(panel.readers.items()):
            if named:
                style.line(ax, path[0], path[1], Pen.number(i), reader, width=1.1)
            else:
                ax.plot(*path, color=pen.colour, linestyle=pen.dashes, linewidth=0.8, alpha=0.5)
        style.line(ax, panel.average[0], panel.average[1], pen, label, width=2.6)
    if not named:
        style.key(ax.plot([], [], color=style.GREY, linewidth=0.8)[0], "Single readers")
    style.legend(ax, "lower right")
    title = names[0] if len(panels) == 1 else shared
    notes = [*[area_note(areas)] * limits, *notes, *areas.origin]
    return style.finish(ax, frame.X_LABEL, frame.Y_LABEL, title=title, notes=notes)
