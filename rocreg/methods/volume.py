"""The empirical volume under the ROC surface of three ordered classes (Nakas and Yiannoutsos 2004)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.methods.base import Fit, Method
from rocreg.methods.questions import Answer, Lookup, Question
from rocreg.study.kinds.classes import ClassSample
from rocreg.study.sample import Profiles, Sample


class VolumeFit(Fit):
    """The share of triples, one of each class, that the marker puts in order.

    A triple with one tie counts 1/2 and one with two counts 1/6, as if ties were broken at random. It answers
    any question with that one value.
    """

    def __init__(self, sample: ClassSample) -> None:
        self.sample, self._size = sample, len(sample.ranking.distinct)
        self._cells = sample.ranking.codes + self._size * sample.classes
        counts = np.bincount(sample.classes, sample.freq)
        self._bessel = np.sqrt(counts / (counts - 1))[:, None]

    def _shares(self, freq: Floats) -> tuple[Floats, Floats]:
        """Return each class's share at each value, and its total."""
        mass = np.bincount(self._cells, freq * self.sample.weight, 3 * self._size).reshape(3, -1)
        totals = mass.sum(axis=1, keepdims=True)
        if not totals.all():
            raise RocError("A resample has lost a class.")
        return mass / totals, totals

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        (low, middle, high), totals = self._shares(self.sample.freq)
        below, above = _before(low), _after(high)
        # The mean score of the triples that a row of each class, at each value, is part of.
        scores = np.array(
            [
                _after(middle * (above + high / 2)) + middle * (above / 2 + high / 6),
                _middle_scores(low, high),
                _before(middle * (below + low / 2)) + middle * (below / 2 + low / 6),
            ]
        )
        volume = middle @ scores[1]
        table = (scores - volume) / totals * self._bessel
        return Answer(
            np.array([volume]), direct=(Lookup(self._cells, table.reshape(-1, 1), self.sample.weight),)
        )

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        low, middle, high = self._shares(freq)[0]
        return np.array([middle @ _middle_scores(low, high)])

    def patterns(self) -> Floats:
        return np.column_stack([self._cells, self.sample.weight])


def _before(values: Floats) -> Floats:
    return np.cumsum(values) - values


def _after(values: Floats) -> Floats:
    return _before(values[::-1])[::-1]


def _middle_scores(low: Floats, high: Floats) -> Floats:
    below, above = _before(low), _after(high)
    return below * above + (below * high + low * above) / 2 + low * high / 6


@dataclass(frozen=True)
class _Volume(Method):
    _name = "volume"

    def _describe(self) -> str:
        return self._name

    def _fit(self, sample: Sample) -> Fit:
        assert isinstance(sample, ClassSample)
        return VolumeFit(sample)


VOLUME: Method = _Volume()
