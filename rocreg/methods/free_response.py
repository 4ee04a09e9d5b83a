"""The methods of a free-response study: its figures of merit, and its FROC curve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.errors import check_choice
from rocreg.methods.base import Fit, Method
from rocreg.methods.empirical import Empirical
from rocreg.methods.questions import Answer, Lookup, Points, Question
from rocreg.study.sample import Profiles, Sample

_WEIGHTED, _ONCE = "each lesion's rating, weighted within its case,", "each lesion's rating"
_CONTROLS, _ALL = "each control's highest false mark", "the highest false mark of every case, diseased or not"
_FIGURES = {
    "wafroc": ("wAFROC", _WEIGHTED, _CONTROLS),
    "afroc": ("AFROC", _ONCE, _CONTROLS),
    "wafroc1": ("wAFROC1", _WEIGHTED, _ALL),
    "afroc1": ("AFROC1", _ONCE, _ALL),
    "roc": ("highest-rating ROC", "each diseased case's highest mark", "each control's highest mark"),
}
_REFERENCES = {
    "Chakraborty and Berbaum 2004": (
        "Chakraborty DP, Berbaum KS (2004). Observer studies involving detection and localization: modeling, "
        "analysis, and validation. Medical Physics 31, 2313–2330."
    )
}


@dataclass(frozen=True, kw_only=True)
class _Figure(Empirical):
    """The empirical curve of the rows that `study/scoring.py` makes."""

    figure: str = "wafroc"

    _references = _REFERENCES

    @property
    def _area(self) -> str:
        return f"{_FIGURES[self.figure][0]} area"

    def _describe(self) -> str:
        return f"empirical {self._area}"

    def _ties(self) -> str:
        return "count one half, also between two things that were not marked"

    def _how_estimated(self, covariates: bool) -> str:
        _, higher, lower = _FIGURES[self.figure]
        return (
            f"empirically (Chakraborty and Berbaum 2004). The {self._area} compares {higher} with {lower}. "
            "What was not marked ranked below every mark, and ties counted one half."
        )


def figure_of_merit(figure: str) -> Method:
    """Return the method whose area is this figure."""
    check_choice("figure", figure, tuple(_FIGURES))
    return _Figure(figure=figure)


@dataclass(frozen=True)
class _Froc(Method):
    _name = "FROC"
    _observed = _two_sample = True

    def _describe(self) -> str:
        return "empirical FROC"

    def _fit(self, sample: Sample) -> Fit:
        return _FrocFit(sample)


FROC = _Froc()
"""Its `Points` are lesion sensitivities at numbers of false marks per case, in `MarkedStudy.every_mark`."""


def _tallies(sample: Sample, freq: Floats) -> tuple[Floats, Floats, float, float]:
    """Count the false marks and the hits at each rating, falling, and then the cases and the lesions."""
    size = len(sample.ranking.distinct)
    false, hits = np.bincount(sample.ranking.codes + size * sample.truth, freq, 2 * size).reshape(2, -1)
    return false[:0:-1].astype(float), hits[:0:-1].astype(float), false[0], hits.sum()


def froc_path(sample: Sample, most: float = np.inf) -> Floats:
    """Return the false marks per case, up to `most`, and the lesion sensitivity at each rating."""
    false, hits, cases, lesions = _tallies(sample, sample.freq)
    path = np.array([np.append(0, np.cumsum(false)) / cases, np.append(0, np.cumsum(hits)) / lesions])
    if path[0, -1] <= most:
        return path
    return np.column_stack([path[:, path[0] <= most], [most, np.interp(most, *path)]])


def _passed(false: Floats, allowed: Floats) -> Floats:
    """How much of each rating lies above the threshold that allows so many false marks: (ratings, points)."""
    room = allowed * (1 + 1e-12) - (np.cumsum(false) - false)[:, None]
    return np.where(false[:, None] > 0, np.clip(room / np.maximum(false, 1)[:, None], 0, 1), room >= 0)


class _FrocFit(Fit):
    """The FROC curve: straight between observed points, and level beyond the last."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        assert isinstance(question, Points)
        false, hits, cases, lesions = _tallies(self.sample, freq)
        return np.asarray(hits @ _passed(false, question.values * cases) / lesions)

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        """The threshold is estimated, so each false mark above it costs the curve's slope."""
        assert isinstance(question, Points)
        sample = self.sample
        false, hits, cases, lesions = _tallies(sample, sample.freq)
        allowed = question.values * cases
        passed = _passed(false, allowed)
        values = hits @ passed / lesions
        # The chord spans the Poisson score interval of that count. The curve bends less on the log scale.
        z = special.ndtri(0.975)
        low, high = allowed + z**2 / 2 + np.array([[-z], [z]]) * np.sqrt(allowed + z**2 / 4)
        rise = hits @ (_passed(false, high) - _passed(false, low)) / lesions
        slope = rise / np.log((high + 0.5) / (low + 0.5)) / (allowed + 0.5)
        # The lowest rating is that of the rows that count the cases, and of the lesions that were not marked.
        table = np.vstack(
            [
                slope * (false @ passed) / cases,
                -slope * passed[::-1],
                -values / lesions,
                (passed[::-1] - values) / lesions,
            ]
        )
        kinds = sample.ranking.codes + (len(false) + 1) * sample.truth
        return Answer(values, direct=(Lookup(kinds, table, sample.weight),))
