"""The Wilcoxon test that an AUC is one half, with its variance under the null (Lee and Rosner 2001)."""

from __future__ import annotations

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.inference.units import CurveUnits
from rocreg.study.ranking import Ranking

_EXACT = "The standard error is the exact permutation one under the null; the limits do not use it."
_ASYMPTOTIC = (
    "With weights, or clusters that hold both groups, labels cannot be permuted: the standard error "
    "is the sandwich one under the null. The limits do not use it."
)
_SANDWICH = "The standard error is the sandwich one under the null; the limits do not use it."
_BY_SIZE = (
    "Case and control clusters differ in size, so labels are exchangeable only among clusters of one size: "
    "the standard error under the null is taken within sizes. The limits do not use it."
)


def null_variance(units: CurveUnits) -> tuple[float, str]:
    """Return the empirical AUC's variance when cases and controls are alike, and a note on how it was found.

    With mid-ranks centred at zero, the cases' rank sum is (AUC - 1/2) times the number of pairs.
    """
    sample = units.curve.sample
    if sample.strata is not None:
        return _within_strata(units, sample.strata)
    mass, truth = sample.mass, sample.truth
    at_value = sample.ranking.totals(mass)
    ranks = sample.weight * (np.cumsum(at_value) - at_value / 2 - mass.sum() / 2)[sample.ranking.codes]
    proportion = mass @ truth / mass.sum()
    pairs = proportion * (1 - proportion) * mass.sum() ** 2
    count, (controls, cases) = units.count, units.groups
    if sample.weighted or units.base or controls + cases > count:
        scores = units.totals(((truth - proportion) * ranks)[:, None])
        return float(np.sum(scores**2) * count / (count - 1) / pairs**2), _ASYMPTOTIC
    squares = units.totals(ranks[:, None])[:, 0] ** 2
    if units.codes is not None:
        sizes = units.totals(np.ones((len(sample), 1)))[:, 0]
        is_case = units.holds[1][units.holds.any(axis=0)]
        if _sizes_differ(sizes, is_case):
            kinds = np.unique(sizes, return_inverse=True)[1]
            typical = (np.bincount(kinds, squares) / np.bincount(kinds))[kinds]
            return float((is_case - proportion) ** 2 @ typical * count / (count - 1) / pairs**2), _BY_SIZE
    # The variance of a sum drawn without replacement from the units' rank sums.
    return float(cases * controls / (count * (count - 1)) * squares.sum() / pairs**2), _EXACT


def _within_strata(units: CurveUnits, strata: Ints) -> tuple[float, str]:
    """Sum the strata's own rank statistics, weighted by their cases: a test of van Elteren's kind."""
    sample = units.curve.sample
    ranking = Ranking.of((strata * len(sample.ranking.distinct) + sample.ranking.codes).astype(float))
    at_value, totals = ranking.totals(sample.mass), np.bincount(strata, sample.mass)
    cases = np.bincount(strata, sample.mass * sample.truth)
    controls = np.bincount(strata, sample.mass * ~sample.truth)
    ranks = (np.cumsum(at_value) - at_value / 2)[ranking.codes] - (np.cumsum(totals) - totals / 2)[strata]
    ranks *= sample.weight * np.divide(1, controls, out=0 * controls, where=controls > 0)[strata]
    ranks /= cases[controls > 0].sum()
    if units.independent:
        drawn = cases * controls / (totals * np.maximum(totals - 1, 1))
        return float(drawn @ np.bincount(strata, sample.freq * ranks**2)), _EXACT
    scores = units.totals(((sample.truth - (cases / totals)[strata]) * ranks)[:, None])
    return float(np.sum(scores**2)), _SANDWICH


def _sizes_differ(sizes: Floats, is_case: Bools) -> bool:
    """Whether the cases' mean cluster size is over two permutation standard errors from the overall one."""
    centred, count, cases = sizes - sizes.mean(), len(sizes), is_case.sum()
    return bool(
        (centred @ is_case) ** 2 > 4 * cases * (count - cases) / (count * (count - 1)) * (centred @ centred)
    )
