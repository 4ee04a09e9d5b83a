"""What takes the place of a curve in a study of cases alone, or of controls alone."""

from __future__ import annotations

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.methods.base import Fit, Method
from rocreg.methods.questions import Accuracy, Answer, Lookup, Question
from rocreg.study.sample import Profiles, Sample


class OneGroup(Fit):
    """The proportion of one group that a threshold classifies rightly."""

    def __init__(self, sample: Sample, method: Method) -> None:
        self.sample, self._cases = sample, bool(sample.truth[0])
        self._measure = "sensitivity" if self._cases else "specificity"
        if not method._observed or sample.has_covariates:
            raise self._refusal("Fit without covariates and method=, and ask")

    def _refusal(self, remedy: str) -> RocError:
        lacking = "controls" if self._cases else "cases"
        return RocError(
            f"The study has no {lacking}, so there is no ROC curve. {remedy} for "
            f"{self._measure}(threshold=...), or check the truth and positive=."
        )

    def check(self, question: object) -> Accuracy:
        """Refuse any question but its own."""
        if not isinstance(question, Accuracy) or question.measure != self._measure:
            raise self._refusal("Ask")
        return question

    def _right(self, question: Question) -> Floats:
        """Whether each distinct value is classified rightly by each threshold."""
        question = self.check(question)
        return np.asarray(
            (self.sample.ranking.distinct[:, None] >= question.thresholds) == self._cases, float
        )

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        sample = self.sample
        values = self.value(question, at, sample.freq, self.params)
        table = (self._right(question) - values) / sample.mass.sum()
        return Answer(values, direct=(Lookup(sample.ranking.codes, table, sample.weight),))

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        mass = np.bincount(self.sample.ranking.codes, freq * self.sample.weight)
        return np.asarray(mass @ self._right(question) / mass.sum())
