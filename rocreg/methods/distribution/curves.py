"""Areas and points of many polygons at once, with their derivatives in the polygons' vertices.

Each row of `x` and of `y` rises from 0 to 1. As in `polygon.py`, a vertical step is taken at its top.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.methods.chords import chord

ROUNDING = 1e-8  # Fitted probabilities that differ by less are the same.


class Linear(NamedTuple):
    """The change in (polygons, values): the sum of `weight` times the change at the vertices `vertex`.

    Both are (polygons, values, terms), or broadcast to that.
    """

    vertex: Ints
    weight: Floats


def between(segment: Ints, part: Floats, gain: Floats | float = 1.0) -> Linear:
    """Return the change at a place `part` of the way along a segment, times `gain`."""
    return Linear(np.stack([segment, segment + 1], -1), np.stack([(1 - part) * gain, part * gain], -1))


def along(y: Floats, segment: Ints, part: Floats) -> Floats:
    """Return the value at such places, given as (polygons, values)."""
    first = segment + y.shape[1] * np.arange(len(y))[:, None]
    return np.asarray(y.take(first) * (1 - part) + y.take(first + 1) * part)


def locate(x: Floats, t: Floats) -> tuple[Ints, Floats]:
    """Find in each polygon the segment that holds each t, past any vertical step, and how far along."""
    rows, size = np.arange(len(x))[:, None], x.shape[1]
    # With each row raised above the last, one search serves all.
    first = np.searchsorted((x + 2 * rows).ravel(), t + ROUNDING + 2 * rows, "right") - 1
    first = np.minimum(first, size * rows + size - 2)
    left = x.take(first)
    part = np.divide(t - left, x.take(first + 1) - left, out=np.ones(first.shape), where=t + ROUNDING < 1)
    return first - size * rows, np.where(t - left < ROUNDING, t + ROUNDING >= 1, part)


def height(x: Floats, y: Floats, t: Floats) -> Floats:
    """Return each polygon's height at each t."""
    return along(y, *locate(x, t))


def slope(x: Floats, y: Floats, t: Floats, size: float) -> Floats:
    """Estimate each polygon's slope at rates that `size` observations set."""
    low, high, run = chord(t, size)
    return np.asarray((height(x, y, high) - height(x, y, low)) / run)


def area(x: Floats, y: Floats, edges: Floats, density: Floats) -> tuple[Floats, Linear, Linear]:
    """Integrate each polygon against a weight that is constant between `edges`; differentiate in x and y."""
    width, rise = np.diff(x), np.diff(y)
    # The share of each segment that lies before an edge, and the integral of that share, summed by parts.
    shares = np.zeros((2, *width.shape))
    for edge, jump in zip(edges, -np.diff(density, prepend=0.0, append=0.0), strict=True):
        if 0 < edge < 1:
            # A vertical step on an edge counts one half on each side.
            upright = (np.sign(np.where(np.abs(edge - x[:, 1:]) < ROUNDING, 0, edge - x[:, 1:])) + 1) / 2
            share = np.divide(edge - x[:, :-1], width, out=upright, where=width > ROUNDING).clip(0, 1)
            shares[0] += jump * share
            shares[1] += jump * np.where(width > ROUNDING, share**2, share) / 2
        elif edge == 1:
            shares[0] += jump
            shares[1] += jump / 2
    near, far = shares[0] - shares[1], shares[1]
    values = (width * (y[:, :-1] * near + y[:, 1:] * far)).sum(axis=1, keepdims=True)
    by_x, by_y = np.zeros((2, *x.shape))
    for total, length in ((by_x, -rise), (by_y, width)):
        total[:, :-1] += length * near
        total[:, 1:] += length * far
    vertices = np.arange(x.shape[1])[None, None]
    return values, Linear(vertices, by_x[:, None]), Linear(vertices, by_y[:, None])
