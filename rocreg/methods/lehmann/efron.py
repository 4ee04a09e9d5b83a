"""Efron's (1977) correction for ties in closed form, so that its cost does not grow with the counts.

Of d tied rows, Efron leaves the fractions j / d, j = 1, ..., d, at risk. If the rows above them carry
c / d times their risk, the risk set shrinks by the factors v_j = (c + d) / (c + j). The likelihood and its
derivatives need only the means of log v, v and v ** 2: differences of log-gamma and its derivatives.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from rocreg.arrays import Floats

# From here on the differences cancel, while the asymptotic series are exact to rounding.
_LARGE = 50.0


def shrinkage(above: Floats, count: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the means of log v, v - 1 and (v - 1) ** 2, given the risk above each tie over its own."""
    start = np.minimum(above, 1e30) * count + 1
    sums = np.empty((3, len(count)))
    large = start >= _LARGE
    for part, function in ((large, _by_series), (~large, _by_gamma)):
        if part.any():
            sums[:, part] = function(start[part], count[part])
    whole = start + (count - 1)
    first, second = whole * sums[1] / count, whole**2 * sums[2] / count
    return np.log(whole) - sums[0] / count, first - 1, second - 2 * first + 1


def _by_gamma(start: Floats, count: Floats) -> tuple[Floats, Floats, Floats]:
    """Sum log x, 1 / x and 1 / x ** 2 over x = start, ..., start + count - 1."""
    stop = start + count
    return (
        special.gammaln(stop) - special.gammaln(start),
        special.digamma(stop) - special.digamma(start),
        special.zeta(2, start) - special.zeta(2, stop),
    )


def _by_series(start: Floats, count: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the same sums from Stirling's series, with the leading terms differenced by hand."""
    stop = start + count
    growth, gap = np.log1p(count / start), count / (start * stop)
    y = 1 / np.stack([start, stop])
    z = y * y
    log_tail = y * (1 / 12 - z * (1 / 360 - z / 1260))
    first_tail = z * (1 / 12 - z * (1 / 120 - z / 252))
    second_tail = z * (1 / 2 + y * (1 / 6 - z * (1 / 30 - z / 42)))
    return (
        (start - 0.5) * growth + count * (np.log(stop) - 1) + log_tail[1] - log_tail[0],
        growth + gap / 2 + first_tail[0] - first_tail[1],
        gap + second_tail[0] - second_tail[1],
    )
