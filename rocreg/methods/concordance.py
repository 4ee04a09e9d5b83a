"""The concordance of a marker with censored times, in O(n log n)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.base import Fit, Method
from rocreg.methods.questions import Answer, Product, Question
from rocreg.study.kinds.pairs import PairedSample
from rocreg.study.ranking import Ranking, run_starts
from rocreg.study.sample import Profiles, Sample

_SMALL = 8  # Runs of up to this many rows are compared pair by pair.


def _facing(starts: Bools, truth: Bools, mass: Floats) -> Floats:
    """Within each run, sum the later controls' mass for a case, and the earlier cases' for a control."""
    first, run = np.flatnonzero(starts), np.cumsum(starts) - 1
    cases = mass * truth
    earlier, controls = np.cumsum(cases), np.cumsum(mass - cases)
    before, after = np.append(0, earlier)[first], controls[np.append(first[1:], len(mass)) - 1]
    return np.asarray(np.where(truth, after[run] - controls, earlier - before[run]))


def _inversions(rank: Ints, truth: Bools, mass: Floats) -> Floats:
    """Sum for a case the mass of later controls of lower rank, and for a control that of those cases.

    `rank` is a permutation, and the sums come back in its order. The rows are split again and again into a
    lower and an upper half, which keep their order, so a pair is counted by the split that parts it.
    """
    size = len(rank)
    depth = max(0, int(np.ceil(np.log2(size / _SMALL))))
    width = -(-size >> depth) << depth
    rank = np.concatenate([rank, np.arange(size, width)]).astype(np.int32)
    signed = np.concatenate([np.where(truth, mass, -mass), np.zeros(width - size)])
    sums, offset = np.zeros(width), np.zeros(1, dtype=np.int32)
    half = len(rank) // 2
    places, controls, cases = np.arange(half), np.zeros(half + 1), np.zeros(half + 1)
    for _ in range(depth):
        width //= 2
        upper = (rank.reshape(len(offset), -1) >= (offset + width)[:, None]).ravel()
        order = np.concatenate([np.flatnonzero(~upper), np.flatnonzero(upper)])
        rank, signed, sums = rank.take(order), signed.take(order), sums.take(order)
        is_case = signed > 0
        np.cumsum(np.maximum(-signed[:half], 0), out=controls[1:])
        np.cumsum(np.maximum(signed[half:], 0), out=cases[1:])
        # A row's old place, less its new one in its half, counts the rows of the other half before it.
        earlier = cases.take(order[:half] - places).reshape(-1, width) - cases[:-1:width, None]
        later = controls[width::width, None] - controls.take(order[half:] - places).reshape(-1, width)
        sums[:half] += earlier.ravel() * ~is_case[:half]
        sums[half:] += later.ravel() * is_case[half:]
        offset = np.concatenate([offset, offset + width])
    ranks = rank.reshape(-1, width).T.copy()
    masses, totals = signed.reshape(-1, width).T.copy(), sums.reshape(-1, width).T.copy()
    cases, controls = np.maximum(masses, 0), np.maximum(-masses, 0)
    for gap in range(1, width):
        inverted = (ranks[:-gap] > ranks[gap:]) & (masses[:-gap] > 0) & (masses[gap:] < 0)
        totals[:-gap] += inverted * controls[gap:]
        totals[gap:] += inverted * cases[:-gap]
    sums[ranks.ravel()] = totals.ravel()
    return sums[:size]


def _sorted_by(major: Ints, minor: Ints) -> Ints:
    """Return the order of two keys that are not negative."""
    return Ranking.of(major * float(minor.max() + 1) + minor).order


class ConcordanceFit(Fit):
    """The weighted share of comparable pairs in which the case has the higher marker, ties counting a half.

    It answers any question with that one value.
    """

    def __init__(self, sample: PairedSample) -> None:
        self.sample = sample
        self._rows = rows = _sorted_by(sample.block, sample.turn)
        block, truth = sample.block[rows], sample.truth[rows]
        value = sample.ranking.codes[rows]
        if block[0] != block[-1]:
            value = Ranking.of(block * float(value.max() + 1) + value).codes
        # Tied values keep their turns, and later blocks rank higher, so neither makes an inversion.
        self._by_value = _sorted_by(value, np.arange(len(rows)))
        self._rank = np.empty_like(rows)
        self._rank[self._by_value] = np.arange(len(rows))
        self._truth, self._blocks, self._ties = truth, run_starts(block), run_starts(value[self._by_value])

    def _sums(self, freq: Floats) -> tuple[float, Floats]:
        """Return the concordance, and its derivative in each row's mass with the rows in their turns."""
        mass, truth, order = (freq * self.sample.weight)[self._rows], self._truth, self._by_value
        wins = _inversions(self._rank, truth, mass) + _facing(self._ties, truth[order], mass[order]) / 2
        wins, pairs = wins[self._rank], _facing(self._blocks, truth, mass)
        cases = mass * truth
        if not (total := cases @ pairs) > 1e-12 * cases.sum():
            raise RocError("No event comes before another row's time, so no pair can be compared.")
        value = float(np.clip(cases @ wins / total, 0, 1))
        return value, (wins - value * pairs) / total

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        value, slopes = self._sums(self.sample.freq)
        influence = np.empty(len(slopes))
        influence[self._rows] = slopes
        influence *= self.sample.weight
        return Answer(np.array([value]), direct=(Product(influence[:, None], np.ones((1, 1))),))

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        return np.array([self._sums(freq)[0]])


@dataclass(frozen=True)
class _Concordance(Method):
    _name = "concordance"

    def _describe(self) -> str:
        return self._name

    def _fit(self, sample: Sample) -> Fit:
        assert isinstance(sample, PairedSample)
        return ConcordanceFit(sample)


CONCORDANCE: Method = _Concordance()
