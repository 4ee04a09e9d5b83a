"""The unit square of an ROC plot, and paths through it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from rocreg.arrays import Floats, Ints
from rocreg.display.plots import style
from rocreg.inference.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

X_LABEL, Y_LABEL = "1 − specificity", "Sensitivity"
_MOST_VERTICES = 10_000
_DEVIATE_TICKS = (0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99)


def _deviate(rate: Any) -> Any:
    return special.ndtri(np.clip(rate, 1e-9, 1 - 1e-9))


def square(ax: Axes | None, *, binormal: bool = False, diagonal: bool = True, reverse: bool = False) -> Axes:
    """Set up the square, unless the axes hold one. Binormal axes change the scales, and not the data."""
    ax = style.canvas(ax, (5.6, 5.7))
    if not (ax.has_data() and ax.get_box_aspect() == 1):
        ax.set(xlim=(-0.015, 1.015)[:: -1 if reverse else 1], ylim=(-0.015, 1.015), box_aspect=1)
        if diagonal:
            style.guide(ax, across(ax, np.array([0.0, 1.0])), [0, 1])
    if binormal:
        ax.set(xlim=(0.01, 0.99)[:: -1 if ax.xaxis_inverted() else 1], ylim=(0.01, 0.99))
        ax.set_xscale("function", functions=(_deviate, special.ndtr))
        ax.set_yscale("function", functions=(_deviate, special.ndtr))
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_ticks(_DEVIATE_TICKS, [f"{tick:g}" for tick in _DEVIATE_TICKS])
            axis.set_ticks([], minor=True)
    return ax


def across(ax: Axes, rates: Floats) -> Floats:
    """Place false-positive rates on the horizontal axis, which shows specificities if it is reversed."""
    return 1 - rates if ax.xaxis_inverted() else rates


def grid(*, smooth: bool) -> Floats:
    """Return specificities from 1 down to 0, closer together at the ends where a smooth curve turns fast."""
    rates = np.arange(101) / 100
    ends = np.array([0.0002, 0.001, 0.0025, 0.005, 0.015, 0.025] if smooth else [])
    return np.unique(np.concatenate([rates, ends, 1 - ends]))[::-1]


def spaced(path: Floats, most: int) -> Ints:
    """Choose at most about `most` of a path's points, evenly along it."""
    if path.shape[1] <= most:
        return np.arange(path.shape[1])
    along = path.sum(axis=0)
    return np.unique(np.searchsorted(along, np.linspace(along[0], along[-1], most)))


def polygon_path(specificity: Floats, sensitivity: Floats) -> Floats:
    """Return the empirical curve from (0, 0) to (1, 1), as (2, vertices), thinned only beyond what shows."""
    path = np.array([np.append(1 - specificity, 0), np.append(sensitivity, 0)])[:, ::-1]
    kept = spaced(path, _MOST_VERTICES)
    # With each kept vertex goes the one before it, so that a long tied segment keeps both its ends.
    return np.asarray(path[:, np.union1d(kept, np.maximum(kept - 1, 0))])


def subdivided(path: Floats) -> Floats:
    """Add points along a path's straight segments, which bend on binormal axes."""
    along = path.sum(axis=0)
    places = np.union1d(along, 2 * special.ndtr(np.linspace(-4, 4, 600)))
    return np.array([np.interp(places, along, side) for side in path])


def partial_region(path: Floats, axis: str, ends: tuple[float, float]) -> Floats:
    """Return the outline of a partial area: under the curve for specificity, beside it for sensitivity."""
    own, other = path if axis == "specificity" else path[::-1]
    low, high = sorted(1 - end if axis == "specificity" else end for end in ends)
    inside, base = (own >= low) & (own <= high), float(axis == "sensitivity")
    first, last = np.interp([low, high], own, other)
    outline = np.array([[low, low, *own[inside], high, high], [base, first, *other[inside], last, base]])
    if own[inside][:1].tolist() == [low]:
        outline[1, 1] = other[inside][0]  # On a step, interpolation would take its far end.
    return outline if axis == "specificity" else outline[::-1]


def fitted_paths(points: Table, grid: Floats) -> list[Floats]:
    """Split a table of curves into paths. Each starts at the origin, below any first vertical step."""
    return [np.array([[0, *(1 - grid)], [0, *heights]]) for heights in points.values.reshape(-1, len(grid))]
