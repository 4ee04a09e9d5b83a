"""The plots that check a model: score processes, and observed against expected values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rocreg.arrays import Panel
from rocreg.display.plots import style
from rocreg.display.plots.style import Pen

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PATHS = 50
_MOST_POINTS = 2000


def _draw_process(ax: Axes, panel: Panel) -> None:
    assert panel.paths is not None
    paths = ax.plot(panel.x, panel.paths[:_MOST_PATHS].T, color="#999999", linewidth=0.5, alpha=0.55)
    for path in paths:
        path.set_label(style.HIDDEN)
    for path in paths[:1]:
        style.key(path, f"{len(paths)} paths simulated under the model")
    style.line(ax, panel.x, panel.y, Pen.number(0), "Observed")
    if style.is_skewed(panel.x):
        style.log_axis(ax)
    style.legend(ax)


def _draw_points(ax: Axes, panel: Panel) -> None:
    shown = np.arange(len(panel.x))
    if len(shown) > _MOST_POINTS:
        # The tails show a misfit best, so they are kept whole.
        order, tail = np.argsort(panel.x), _MOST_POINTS // 4
        shown = np.concatenate([order[:tail], order[tail : -tail : len(order) // (2 * tail)], order[-tail:]])
    ax.plot(panel.x[shown], panel.y[shown], "o", color=Pen.number(0).colour, markersize=3.5, label="Observed")
    ends = [np.nanmin(panel.x), np.nanmax(panel.x)]
    ax.plot(ends, ends, color=style.GREY, linewidth=1, label="Expected under the model")
    style.legend(ax, "upper left")


def plot_check(ax: Axes | None, title: str, notes: Sequence[str], panel: Panel) -> Axes:
    """Draw y along x among simulated paths, or without any, as points against the line y = x."""
    ax = style.canvas(ax, (5.6, 4.2))
    (_draw_points if panel.paths is None else _draw_process)(ax, panel)
    return style.finish(ax, panel.x_label, panel.y_label, title=f"Model check: {title}", notes=notes)
