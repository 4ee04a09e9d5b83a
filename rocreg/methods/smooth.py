"""Every question about a parametric curve, answered from the curve's parameters by the delta method."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError
from rocreg.methods.base import Fit
from rocreg.methods.families import Evaluated, Family
from rocreg.methods.questions import (
    Accuracy,
    Answer,
    Area,
    Coefficients,
    CurveParameters,
    Cutoffs,
    Lookup,
    Points,
    Question,
)
from rocreg.study.sample import Profiles, Sample

_CELLS = 2**19  # curves times points evaluated at once


def averaging_influence(sample: Sample, members: Bools, rows: Floats, *, reuse: bool = False) -> Lookup:
    """Return the influence that comes from averaging `rows`, one for each member, over the members.

    A whole curve for a million rows is too large to copy, so with `reuse` the rows are centred in place.
    """
    mass = sample.mass[members]
    total = mass.sum()
    codes = np.maximum(np.cumsum(members) - 1, 0)
    centred = np.subtract(rows, mass @ rows / total, out=rows if reuse else None)
    return Lookup(codes, centred, sample.weight * members / total)


@dataclass(frozen=True, eq=False)
class _Mixture:
    """The average of curves of one family, with the derivatives of their parameters if they are wanted."""

    family: Family
    index: Floats
    proportion: Floats
    index_jacobian: Floats | None

    def answer(self, question: Area | Points | CurveParameters) -> tuple[Floats, Floats, Floats]:
        """Return the values, each curve's first-order contribution to them, and their Jacobian."""
        if isinstance(question, CurveParameters):
            jacobian = self.index_jacobian
            mean = np.empty((0, 0)) if jacobian is None else np.tensordot(self.proportion, jacobian, 1)
            return self.proportion @ self.index, self.index.copy(), mean
        if isinstance(question, Points):
            return self._points(question)
        edges = np.array(question.edges)
        # Summed by parts, each edge carries the jump of the weight there.
        jumps = np.diff(question.density, prepend=0.0, append=0.0)
        t = 1 - edges if question.axis == "specificity" else self._inverse(edges)
        rows, jacobian = self._evaluate(
            self.family.area, t, jumps if question.axis == "specificity" else -jumps
        )
        values = self.proportion @ rows
        if question.axis == "sensitivity":
            # The limits t move with the parameters, but the rectangles' change cancels that of the area.
            values = values - jumps @ (edges * (1 - t))
        return values, rows, jacobian

    def _points(self, question: Points) -> tuple[Floats, Floats, Floats]:
        if question.axis == "specificity":
            rows, jacobian = self._evaluate(self.family.curve, 1 - question.values)
            return self.proportion @ rows, rows, jacobian
        t = self._inverse(question.values)
        rows, jacobian = self._evaluate(self.family.curve, t)
        inner = (t > 0) & (t < 1)
        slope = self.proportion @ self.family.slope(self.index, np.where(inner, t, 0.5))
        gain = np.divide(1, slope, out=np.zeros_like(t), where=inner & (slope > 1e-150))
        return 1 - t, rows * gain, jacobian * gain[:, None]

    def _inverse(self, sensitivity: Floats) -> Floats:
        """Find the false-positive rates at which the average curve reaches each sensitivity."""
        low, high = np.full(len(sensitivity), -30.0), np.full(len(sensitivity), 9.0)
        for _ in range(50):
            middle = (low + high) / 2
            short = self.proportion @ self.family.curve(self.index, special.ndtr(middle))[0] < sensitivity
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.where((sensitivity > 0) & (sensitivity < 1), special.ndtr(high), sensitivity)

    def _evaluate(
        self, function: Callable[[Floats, Floats], Evaluated], t: Floats, summed: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Evaluate every curve at t, or a weighted sum over t, with the Jacobian of the curves' mean."""
        width = len(t) if summed is None else 1
        rows = np.empty((len(self.index), width))
        jacobian = np.zeros((width, 0 if self.index_jacobian is None else self.index_jacobian.shape[2]))
        step = max(1, _CELLS // len(t))
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            value, gradient = function(self.index[part], t)
            if summed is not None:
                value, gradient = value @ summed[:, None], [by @ summed[:, None] for by in gradient]
            rows[part] = value
            if self.index_jacobian is not None:
                for j, by in enumerate(gradient):
                    jacobian += by.T @ (self.proportion[part, None] * self.index_jacobian[part, j])
        return rows, jacobian


class SmoothFit(Fit):
    """A fit whose curve, given the covariates, belongs to a parametric family.

    Without `at`, it is the average of the cases' own curves, and the averaging is part of the influence.
    """

    family: Family

    @abstractmethod
    def index(self, params: Floats, at: Profiles) -> tuple[Floats, Floats]:
        """Return each row's curve parameters, (rows, d), and their derivatives, (rows, d, len(params))."""

    @abstractmethod
    def threshold_answer(self, question: Accuracy | Cutoffs, at: Profiles | None) -> Answer:
        """Answer a question about the marker's scale, which the curve alone does not hold."""

    @abstractmethod
    def threshold_value(
        self, question: Accuracy | Cutoffs, at: Profiles | None, freq: Floats, state: Floats
    ) -> Floats:
        """Return the values of `threshold_answer` for a resample."""

    @abstractmethod
    def refit(self, freq: Floats) -> Floats:
        """Fit again. The result starts with `params`, and may go on with anything else."""

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        if isinstance(question, Coefficients):
            return Answer(self.params[: len(self.names)], np.eye(len(self.names), len(self.params)))
        if isinstance(question, Accuracy | Cutoffs):
            return self.threshold_answer(question, at)
        parts = [each.answer(question) for each in self._mixtures(self.params, at, self.sample.freq, True)]
        values, jacobian = np.concatenate([p[0] for p in parts]), np.vstack([p[2] for p in parts])
        if at is not None or len(parts[0][1]) == 1:
            return Answer(values, jacobian)
        averaging = averaging_influence(self.sample, self.sample.truth, parts[0][1], reuse=True)
        return Answer(values, jacobian, (averaging,), averaged=True)

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        if isinstance(question, Coefficients):
            return state[: len(self.names)]
        if isinstance(question, Accuracy | Cutoffs):
            return self.threshold_value(question, at, freq, state)
        mixtures = self._mixtures(state[: len(self.params)], at, freq, False)
        return np.concatenate([each.answer(question)[0] for each in mixtures])

    @cached_property
    def _cases(self) -> Profiles:
        """The cases' covariates, or one case's where the curve is the same for all."""
        rows = np.flatnonzero(self.sample.truth)
        if self.sample.has_covariates:
            cases = {name: terms.take(rows) for name, terms in self.sample.terms.items()}
            # The derivatives vary even where an interaction's coefficient happens to be exactly zero.
            if any((part != part[:1]).any() for part in self.index(self.params, cases)):
                return cases
        return {name: terms.take(rows[:1]) for name, terms in self.sample.terms.items()}

    def _mixtures(self, params: Floats, at: Profiles | None, freq: Floats, derive: bool) -> list[_Mixture]:
        index, jacobian = self.index(params, self._cases if at is None else at)
        if not np.isfinite(index).all():
            raise RocError("The curve's parameters overflow at these covariate values; check at=.")
        if at is None and len(index) > 1:
            mass = (freq * self.sample.weight)[self.sample.truth]
            return [_Mixture(self.family, index, mass / mass.sum(), jacobian if derive else None)]
        return [
            _Mixture(self.family, index[i : i + 1], np.ones(1), jacobian[i : i + 1] if derive else None)
            for i in range(len(index))
        ]
