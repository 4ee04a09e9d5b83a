"""The link's functions, tabulated: a fit evaluates them for every row at every cut, several times over.

Cubic pieces a 64th wide are exact to about 1e-10, and take a quarter of the time of `scipy.special`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.methods.families import normal_density

_REACH, _PIECES = 40, 64


class Cubic(NamedTuple):
    """A function as Hermite pieces, (4, pieces), which goes on in straight lines beyond the table."""

    pieces: Floats

    @classmethod
    def through(cls, value: Floats, slope: Floats) -> Cubic:
        rise, slope = np.diff(value), slope / _PIECES
        left, right = slope[:-1], slope[1:]
        pieces = np.array([value[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])
        pieces[2:, [0, -1]] = 0
        return cls(pieces)

    def __call__(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the values and the slopes. The arithmetic is in place, which halves its time."""
        t = z + _REACH
        t *= _PIECES
        piece = np.clip(t, 0, self.pieces.shape[1] - 1).astype(np.intp)
        t -= piece
        constant, linear, value, slope = (row.take(piece) for row in self.pieces)
        slope *= t
        value += slope
        slope += value
        value *= t
        value += linear
        slope *= t
        slope += value
        value *= t
        value += constant
        slope *= _PIECES
        return value, slope


class Link(NamedTuple):
    """A symmetric distribution function F, with its density f."""

    quantile: Callable[[Floats], Floats]
    cdf: Cubic
    agreeing: Cubic
    """f(z) / F(z): the score of an outcome whose probability is F(z)."""
    opposing: Cubic
    """The same at -z."""
    information: Cubic
    """Their product: one row's expected information."""


@cache
def link(name: str) -> Link:
    """Tabulate "probit" or "logit"."""
    z = np.linspace(-_REACH, _REACH, 2 * _REACH * _PIECES + 1)
    if name == "probit":
        quantile, cdf = special.ndtri, Cubic.through(special.ndtr(z), normal_density(z))
        ratio = np.exp(-(z**2) / 2 - special.log_ndtr(z)) / np.sqrt(2 * np.pi)
        slope = -ratio * (ratio + z)
    else:
        ratio = special.expit(-z)
        slope = -ratio * ratio[::-1]
        quantile, cdf = special.logit, Cubic.through(ratio[::-1], -slope)
    information = Cubic.through(ratio * ratio[::-1], slope * ratio[::-1] - ratio * slope[::-1])
    return Link(
        quantile, cdf, Cubic.through(ratio, slope), Cubic.through(ratio[::-1], -slope[::-1]), information
    )
