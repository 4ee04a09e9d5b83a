"""What follows from the empirical AUC being a mean over case-control pairs, found without forming them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.base import Dependence
from rocreg.study.ranking import Ranking
from rocreg.study.sample import Sample


def _wins(codes: Ints, truth: Bools, mass: Floats) -> Floats:
    """Return the mass of the other group's rows that each row is ordered rightly against, ties one half."""
    size = int(codes.max()) + 1
    controls, cases = np.bincount(codes + size * truth, mass, 2 * size).reshape(2, -1)
    above = np.cumsum(cases[::-1])[::-1] - cases / 2
    return np.where(truth, (np.cumsum(controls) - controls / 2)[codes], above[codes])


def _wins_within(groups: Ints, codes: Ints, truth: Bools, mass: Floats) -> Floats:
    """Return, for each case, the mass of the lower controls in its own group, ties one half."""
    ranking = Ranking.of(groups.astype(np.int64) * (int(codes.max()) + 1) + codes)  # type: ignore[arg-type]
    controls = np.bincount(groups, mass * ~truth)
    return (_wins(ranking.codes, truth, mass) - (np.cumsum(controls) - controls)[groups]) * truth


def leave_one_out_auc(sample: Sample, units: Ints | None, size: int) -> Floats:
    """Return the AUC without each cluster, or without one copy of each row."""
    truth, mass, codes = sample.truth, sample.mass, sample.ranking.codes
    wins = _wins(codes, truth, mass)
    cases = mass @ truth
    controls = mass.sum() - cases
    lost: Floats
    lost_cases: Floats
    lost_controls: Floats
    if units is None:
        lost, lost_cases, lost_controls = sample.weight * wins, sample.weight * truth, sample.weight * ~truth
    else:
        # A pair inside the cluster would otherwise be taken out twice.
        mixed = np.bincount(units + size * truth, minlength=2 * size).reshape(2, -1).all(axis=0).any()
        inside = _wins_within(units, codes, truth, mass) if mixed else 0
        lost, lost_cases, lost_controls = (
            np.bincount(units, mass * each, size).astype(float) for each in (wins - inside, truth, ~truth)
        )
    return np.asarray(((mass * truth) @ wins - lost) / ((cases - lost_cases) * (controls - lost_controls)))


def hanley_mcneil_variance(auc: float, cases: float, controls: float) -> float:
    """Return the variance of Hanley and McNeil (1982), equation 1, with their exponential Q1 and Q2."""
    q1, q2 = auc / (2 - auc), 2 * auc**2 / (1 + auc)
    return (auc * (1 - auc) + (cases - 1) * (q1 - auc**2) + (controls - 1) * (q2 - auc**2)) / (
        cases * controls
    )


def _agreement(first: Ints, second: Ints, truth: Bools, freq: Floats) -> float:
    """Sum over case-control pairs the product of the signs of two markers' differences.

    A pair is counted at the highest binary digit in which its ranks on the first marker differ.
    """
    total = 0.0
    for bit in range(int(first.max()).bit_length()):
        block, high = first >> (bit + 1), (first >> bit) & 1 == 1
        for sign, chosen in ((1, truth == high), (-1, truth != high)):
            mass = freq * chosen
            facing = np.bincount(block, mass * ~truth)[block] * truth
            total += sign * float(mass @ (2 * _wins_within(block, second, truth, mass) - facing))
    return total


def unbiased_cov(samples: Sequence[Sample], curves: Sequence[Dependence]) -> Floats:
    """Return the unbiased covariance of empirical AUCs, whose rows may be shared in any pattern.

    The product of two AUCs is compared with its unbiased estimate: the mean product of two pairs' scores
    over the pairs of pairs that share no unit. Scores are signs here, which the AUC is half of, plus 1/2.
    """
    scores = [_sign_sums(sample, units.groups) for sample, units in zip(samples, curves, strict=True)]
    cov = np.zeros((len(curves), len(curves)))
    for r, s in combinations_with_replacement(range(len(curves)), 2):
        _, in_r, in_s = np.intersect1d(curves[r].ids, curves[s].ids, assume_unique=True, return_indices=True)
        if not len(in_r):
            continue
        one, two = samples[r], samples[s]
        truth, freq = one.truth[in_r], one.freq[in_r]
        if (truth != two.truth[in_s]).any():
            raise RocError(
                "The unbiased variance needs each cluster to have one truth in all curves. Use the default, "
                "'delong'."
            )
        both = _agreement(one.ranking.codes[in_r], two.ranking.codes[in_s], truth, freq)
        sharing = (freq * scores[r][in_r]) @ scores[s][in_s] - both
        sizes = curves[r].groups * curves[s].groups
        disjoint = np.prod(sizes - [freq @ ~truth, freq @ truth])
        product = ((one.freq * one.truth) @ scores[r]) * ((two.freq * two.truth) @ scores[s])
        cov[r, s] = cov[s, r] = (product / np.prod(sizes) - (product - sharing) / disjoint) / 4
    return cov


def _sign_sums(sample: Sample, groups: Floats) -> Floats:
    """Return each row's sum, over the other group, of the sign of case minus control."""
    return np.asarray(
        2 * _wins(sample.ranking.codes, sample.truth, sample.freq) - np.where(sample.truth, *groups)
    )
