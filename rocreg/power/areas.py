"""The power of a test of empirical AUCs, whose standard error moves with its estimate.

An area that comes out high also gets a small standard error, and the usual formula, which holds the error
fixed, misses that. Here the estimates follow a skewed distribution with their exact variances, and each
outcome is tested with the standard error that binormal curves of those areas would have.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.power.influence import EmpiricalArea, indicator_cov

_GRID = np.linspace(-6, 6, 161)
_ACROSS, _ACROSS_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_FAR = 5.5


def _latent_correlation(one: float, two: float, cov: float) -> float:
    """Find r such that Phi(Z1) and Phi(Z2) have this covariance, where r = cov(Z) / (1 + var(Z))."""
    from scipy.optimize import brentq

    def excess(r: float) -> float:
        return float(indicator_cov(one, two, r)) - cov

    if cov == 0:
        return 0.0
    end = np.sign(cov) * 0.99
    return float(brentq(excess, 0, end, xtol=1e-300, rtol=1e-12) if excess(end) * cov > 0 else end)


def _outcomes(areas: Sequence[EmpiricalArea], cov: Floats) -> tuple[Floats, Floats]:
    """Return the estimates' probits, as (areas, lines, grid), along lines that cross the rejection region."""
    deltas = np.array([area.delta for area in areas])
    correlations = np.array(
        [[_latent_correlation(a, b, cov[i, j]) for j, b in enumerate(deltas)] for i, a in enumerate(deltas)]
    )
    stretch = 1 / np.sqrt(1 - np.diag(correlations))
    centre, latent = (deltas * stretch)[:, None, None], correlations * np.outer(stretch, stretch)
    if len(areas) == 1:
        return centre + np.sqrt(latent) * _GRID, np.ones(1)
    direction = np.exp(-(deltas**2) / 2) * [1, -1]
    along = latent @ direction / np.sqrt(direction @ latent @ direction)
    values, vectors = np.linalg.eigh(latent - np.outer(along, along))
    across = vectors[:, -1] * np.sqrt(max(values[-1], 0))
    probits = centre + along[:, None, None] * _GRID + across[:, None, None] * _ACROSS[:, None]
    return probits, _ACROSS_WEIGHTS / _ACROSS_WEIGHTS.sum()


def rejection_rate(
    areas: Sequence[EmpiricalArea], cov: Floats, excess: Callable[[list[EmpiricalArea]], Floats]
) -> float:
    """Return the chance that `excess` of the estimated areas is positive."""
    probits, weights = _outcomes(areas, cov)
    found = excess(
        [replace(area, delta=np.clip(own, -_FAR, _FAR)) for area, own in zip(areas, probits, strict=True)]
    )
    left, right = found[:, :-1], found[:, 1:]
    crosses = (left > 0) != (right > 0)
    root = _GRID[:-1] + np.diff(_GRID) * np.divide(
        left, left - right, out=np.zeros(left.shape), where=crosses
    )
    # Each crossing opens or closes the region, from there to the end of the line.
    rates = (found[:, 0] > 0) + (crosses * np.where(right > 0, 1, -1) * special.ndtr(-root)).sum(axis=1)
    return float(np.clip(weights @ rates, 0, 1))
