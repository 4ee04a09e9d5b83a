"""Rating tables whose binormal likelihood has no maximum, and the curves that it tends to.

The maximum exists when some case lies strictly inside the controls' range of categories and some control
strictly inside the cases'. Otherwise a curve of straight pieces passes through every operating point.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from rocreg.arrays import Floats

# Finite stand-ins: a shift that gives an area of exactly 0 or 1, and the slope of a level line.
_APART = 60.0
_LEVEL = 1e-6

Kind = Literal["constant", "separated", "touching", "level", "upright"]

_WARNINGS: dict[Kind, str] = {
    "constant": "Every row has the same rating, so the curve is the diagonal, with no standard error.",
    "separated": "Perfect separation: the cases' and the controls' ratings do not overlap, so the "
    "likelihood has no maximum. The curve is its limit, and the coefficients stand for infinite ones.",
    "touching": "Degenerate ratings: cases and controls share just one category, so no operating point is "
    "inside the unit square and the likelihood has no maximum. The curve is its limit, with an area of 0 or "
    "1; analytic standard errors are the empirical curve's. Prefer method='empirical'.",
    "level": "Degenerate ratings: no case is rated strictly inside the controls' range, so the likelihood "
    "has no maximum. The curve is its limit as b tends to 0, a horizontal line. Prefer method='empirical' "
    "or Ordinal(scale='1').",
    "upright": "Degenerate ratings: no control is rated strictly inside the cases' range, so the likelihood "
    "has no maximum. The curve is its limit as b tends to infinity, a vertical line. Prefer "
    "method='empirical' or Ordinal(scale='1').",
}


@dataclass(frozen=True, eq=False)
class Limit:
    """A limiting curve, as the cases' latent mean and log standard deviation."""

    kind: Kind
    shift: float
    log_sd: float
    slopes: Floats
    """The derivative of `shift` in the mass of each truth and category, (2, categories)."""

    @property
    def warning(self) -> str:
        """Tell the user what happened."""
        return _WARNINGS[self.kind]


def saturated_llf(table: Floats) -> float:
    """Return the log-likelihood of the observed proportions, which a limiting curve attains."""
    return float(special.xlogy(table, table / table.sum(axis=1, keepdims=True)).sum())


def find_limit(table: Floats, *, free_slope: bool, covariates: bool) -> Limit | None:
    """Return the limit for the controls' and the cases' mass in each category, or None if none is needed.

    With covariates, only a constant or perfectly separated marker is recognized from the table.
    """
    controls, cases = np.flatnonzero(table[0]), np.flatnonzero(table[1])
    ranges = (int(controls[0]), int(controls[-1])), (int(cases[0]), int(cases[-1]))
    (low0, high0), (low1, high1) = ranges
    still = np.zeros_like(table)
    if low0 == high0 == low1 == high1:
        return Limit("constant", 0.0, 0.0, still)
    apart = _APART if low1 + high1 > low0 + high0 else -_APART
    if high0 < low1 or high1 < low0:
        return Limit("separated", apart, 0.0, still)
    if covariates:
        return None
    if free_slope and (low0 == high0 or low1 == high1):
        return _line(table, int(low1 == high1), *ranges[low1 == high1])
    if high0 == low1 or high1 == low0:
        return Limit("touching", apart, 0.0, still)
    # Two categories that both groups use are one operating point, which is fitted with b = 1.
    if free_slope and (ranges[0] != ranges[1] or table[:, low0 + 1 : high0].any()):
        for narrow, (low, high) in enumerate(ranges):
            if not table[1 - narrow, low + 1 : high].any():
                return _line(table, narrow, low, high)
    return None


def _line(table: Floats, narrow: int, low: int, high: int) -> Limit:
    """Shrink one group to a point: the line stands at the proportion of the other group that lies above it.

    If the narrow group fills one category, every line through that category fits. The middle one has the
    empirical area.
    """
    above = (np.arange(table.shape[1]) >= high).astype(float)
    if low == high:
        above[high] = 0.5
    other = table[1 - narrow]
    proportion = other @ above / other.sum()
    deviate = float(special.ndtri(proportion))
    slopes = np.zeros_like(table)
    slopes[1 - narrow] = (above - proportion) / other.sum() * np.sqrt(2 * np.pi) * np.exp(deviate**2 / 2)
    if narrow == 0:
        return Limit("level", deviate / _LEVEL, -np.log(_LEVEL), slopes / _LEVEL)
    return Limit("upright", -deviate, np.log(_LEVEL), -slopes)
