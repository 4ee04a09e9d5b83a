"""Any method under weights of both signs, for which a likelihood need have no maximum.

The method is fitted with nearby positive weights, and each answer takes one Newton step from there along its
influence values: a one-step estimator (van der Vaart 1998, section 5.7).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from rocreg.arrays import Floats
from rocreg.methods.base import Fit, Method
from rocreg.methods.questions import Answer, Block, Lookup, Product, Question
from rocreg.study.sample import Profiles, Sample

_COPIED = ("params", "names", "coefficient_terms", "curve_names", "curve_bounds", "degenerate", "warnings")
_NOTE = (
    "Doubly robust weights can be negative, so each answer is one Newton step from the fit with mean-score "
    "weights. That model has no likelihood and is not checked."
)


def fit_markers(method: Method, samples: Sequence[Sample]) -> list[Fit]:
    """Fit the markers of one level, by one step where the method cannot take their weights."""
    if all(not each.signed or (method._signed_weights and each.strata is None) for each in samples):
        return method._fit_markers(samples)
    starts = [
        each if each.start is None else replace(each, weight=each.start, start=None) for each in samples
    ]
    return [OneStepFit(*both) for both in zip(samples, method._fit_markers(starts), strict=True)]


class OneStepFit(Fit):
    """The answers of `start`, moved to the sample's weights."""

    def __init__(self, sample: Sample, start: Fit) -> None:
        self.sample, self.start, self._ratio = sample, start, sample.weight / start.sample.weight
        for name in _COPIED:
            setattr(self, name, getattr(start, name))
        self.notes = (*start.notes, _NOTE)

    @cached_property
    def influence(self) -> Floats:
        return self.start.influence * self._ratio[:, None]

    def _moved(self, answer: Answer, freq: Floats) -> Floats:
        change = freq * self._ratio - self.sample.freq
        step = np.zeros(len(answer.values))
        if answer.jacobian is not None:
            step += answer.jacobian @ (change @ self.start.influence)
        for block in answer.direct:
            if isinstance(block, Product):
                step += change @ block.basis @ block.loading
            else:
                step += np.bincount(block.codes, change * block.weight, len(block.table)) @ block.table
        return np.where(np.isfinite(step), answer.values + step, answer.values)

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        answer = self.start.answer(question, at)
        direct: list[Block] = [
            replace(block, weight=block.weight * self._ratio)
            if isinstance(block, Lookup)
            else replace(block, basis=block.basis * self._ratio[:, None])
            for block in answer.direct
        ]
        return replace(answer, values=self._moved(answer, self.sample.freq), direct=tuple(direct))

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        """A resample takes its step from the same start."""
        return self._moved(self.start.answer(question, at), freq)
