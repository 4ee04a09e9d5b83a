"""The transformation of Box and Cox (1964), as a function of t = log(marker / geometric mean)."""

from __future__ import annotations

import numpy as np
from scipy import special

from rocreg.arrays import Floats


def transformed(t: Floats, power: float) -> Floats:
    """Return (exp(power * t) - 1) / power, which is t at a power of zero."""
    return np.asarray(t * special.exprel(power * t))


def power_derivatives(t: Floats, power: float) -> tuple[Floats, Floats]:
    """Return the first and second derivatives of `transformed` with respect to the power."""
    u = power * t
    # They are t^2 and t^3 times the integrals of s exp(us) and s^2 exp(us) over (0, 1).
    small = np.abs(u) < 0.02
    safe, grown = np.where(small, 1.0, u), np.exp(u)
    first = (grown - special.exprel(u)) / safe
    second = (grown - 2 * first) / safe
    near = u[small]
    first[small] = np.polyval([1 / 840, 1 / 144, 1 / 30, 1 / 8, 1 / 3, 1 / 2], near)
    second[small] = np.polyval([1 / 960, 1 / 168, 1 / 36, 1 / 10, 1 / 4, 1 / 3], near)
    return t * t * first, t * t * t * second


def restored(value: Floats, power: float) -> Floats:
    """Invert `transformed`. A value past the end of its range gives an infinite t."""
    return np.asarray(special.log1p(np.maximum(power * value, -1)) / power) if power else value
