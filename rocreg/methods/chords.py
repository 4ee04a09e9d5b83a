"""The chord by which an empirical curve's slope is estimated (Wieand et al. 1989, equation 2.4)."""

from __future__ import annotations

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.methods.families import normal_density


def score_window(rate: Floats, size: Floats | float) -> tuple[Floats, Floats]:
    """Return the 95% score interval of a rate among `size` observations.

    A threshold estimated from them moves over this stretch of the curve, so its slope is what matters.
    """
    z = special.ndtri(0.975)
    centre = (size * rate + z**2 / 2) / (size + z**2)
    half = z * np.sqrt(size * rate * (1 - rate) + z**2 / 4) / (size + z**2)
    return np.maximum(centre - half, 0), np.minimum(centre + half, 1)


def chord(rate: Floats, size: Floats | float) -> tuple[Floats, Floats, Floats]:
    """Return a chord's two ends, and the run by which its rise is divided to give the slope at `rate`.

    The ends lie in the middle of the curve's steps. The run is measured on the probit scale, where a curve
    bends far less: a plain chord is too flat in the tails, and its intervals too short.
    """
    size = np.maximum(size, 2)
    last = np.floor(size + 1e-9) - 1
    low, high = (np.minimum(np.floor(end * size + 1e-9), last) for end in score_window(rate, size))
    low = np.minimum(low, last - 1)
    high = np.maximum(high, low + 1)
    # With j observations beyond it, a threshold's true rate is (j + 1) / (size + 1) on average.
    deviates = special.ndtri((high + 1) / (size + 1)) - special.ndtri((low + 1) / (size + 1))
    density = normal_density(special.ndtri(np.clip(rate, 1 / (size + 1), size / (size + 1))))
    return (low + 0.5) / size, (high + 0.5) / size, deviates * density
