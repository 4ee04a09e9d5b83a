"""Checks that the standardised residuals are normal among the cases and among the controls."""

from __future__ import annotations

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.methods.base import Check, Dependence, Panel
from rocreg.study.sample import Sample

_GROUPS = (("controls", False), ("cases", True))
_FEWEST = 8  # The normalising transformations are not defined for fewer observations.
_POINTS = 300


def normality(sample: Sample, residual: Floats, dependence: Dependence) -> list[Check]:
    """Test each group's skewness and kurtosis; the global row has Bonferroni's bound over these tests.

    The deviates are dependent in small samples, so the sum of their squares would reject too often.
    """
    checks = [
        Check(test, group, deviate, np.nan, float(2 * special.ndtr(-abs(deviate))))
        for group, truth in _GROUPS
        for test, deviate in _deviates(sample, residual, truth, dependence).items()
    ]
    if checks:
        worst = max(checks, key=lambda check: abs(check.statistic))
        p_value = min(1.0, len(checks) * worst.p_value)
        checks.append(Check("normality", "GLOBAL", abs(worst.statistic), np.nan, p_value, headline=True))
    return checks


def _deviates(sample: Sample, residual: Floats, truth: bool, dependence: Dependence) -> dict[str, float]:
    """Return a group's skewness and kurtosis as normal deviates, unless it is too small.

    For clustered or weighted rows, each moment is referred to its effective sample size: the number of
    independent rows that would estimate it as precisely.
    """
    members = np.flatnonzero(sample.truth == truth)
    if min(sample.freq[members].sum(), dependence.count) < _FEWEST:
        return {}
    proportion, z = sample.mass[members] / sample.mass[members].sum(), residual[members]
    z = z - proportion @ z
    z /= np.sqrt(proportion @ z**2)
    squares = z * z
    hermite = np.stack([z * (squares - 3), squares * (squares - 6) + 3])
    skewness, excess = hermite @ proportion
    sizes = np.full(2, sample.freq[members].sum())
    if not dependence.independent:
        influence = np.zeros((2, len(sample)))
        influence[:, members] = hermite * (proportion / sample.freq[members])
        variance = (dependence.totals(influence.T) ** 2).sum(axis=0)
        sizes = np.minimum(sizes, np.maximum(hermite**2 @ proportion / np.maximum(variance, 1e-300), _FEWEST))
    return {
        "skewness": _skewness_deviate(skewness, sizes[0]),
        "kurtosis": _kurtosis_deviate(excess + 3, sizes[1]),
    }


def _skewness_deviate(skewness: float, n: float) -> float:
    """Transform a normal sample's skewness to a standard normal deviate (D'Agostino 1970)."""
    standard = skewness * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    excess = 36 * (n - 7) * (n * n + 2 * n - 5) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    growth = excess / (1 + np.sqrt(1 + excess / 2))  # W^2 - 1, in a form that is exact for huge n
    return float(np.arcsinh(standard * np.sqrt(growth / 2)) / np.sqrt(np.log1p(growth) / 2))


def _kurtosis_deviate(kurtosis: float, n: float) -> float:
    """Transform a normal sample's kurtosis to a standard normal deviate (Anscombe and Glynn 1983)."""
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    standard = (kurtosis - 3 * (n - 1) / (n + 1)) / np.sqrt(variance)
    skew = (
        6
        * (n * n - 5 * n + 2)
        / ((n + 7) * (n + 9))
        * np.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    )
    df = 6 + 8 / skew * (2 / skew + np.sqrt(1 + 4 / skew**2))
    # A kurtosis under the approximating distribution's lower end is as extreme as one can be.
    scaled = max(1 + standard * np.sqrt(2 / (df - 4)), 1e-3)
    return float((1 - 2 / (9 * df) - np.cbrt((1 - 2 / df) / scaled)) / np.sqrt(2 / (9 * df)))


def quantile_panels(sample: Sample, residual: Floats) -> list[Panel]:
    """Return each group's normal quantile plot, thinned evenly along the axis so that the tails stay."""
    panels = []
    for group, truth in _GROUPS:
        members = np.flatnonzero(sample.truth == truth)
        members = members[np.argsort(residual[members])]
        mass = sample.mass[members]
        x = special.ndtri(np.clip((np.cumsum(mass) - mass / 2) / mass.sum(), 1e-15, 1 - 1e-15))
        if len(x) > _POINTS:
            kept = np.unique(np.searchsorted(x[:-1], np.linspace(x[0], x[-1], _POINTS)))
            x, members = x[kept], members[kept]
        panels.append(
            Panel(group.capitalize(), "Normal quantile", "Standardised residual", x, residual[members])
        )
    return panels
