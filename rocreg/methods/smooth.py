"""Every question about a parametric curve, answered from the curve's parameters by the delta method."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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
    Product,
    Question,
)
from rocreg.study.sample import Profiles, Sample

_CELLS = 2**19  # curves times points evaluated at once
_MOST_KEPT = 2**23  # curves times points beyond which they are kept in a few dimensions


def averaging_influence(sample: Sample, members: Bools, rows: Floats, *, reuse: bool = False) -> Lookup:
    """Return the influence that comes from averaging `rows`, one for each member, over the members.

    With `reuse` the rows are centred in place, which spares a large copy.
    """
    mass = sample.mass[members]
    total = mass.sum()
    codes = np.maximum(np.cumsum(members) - 1, 0)
    centred = np.subtract(rows, mass @ rows / total, out=rows if reuse else None)
    return Lookup(codes, centred, sample.weight * members / total)


class _Mean(NamedTuple):
    """Values with their Jacobian. Each curve's first-order part in them is `rows`, times any `loading`."""

    values: Floats
    jacobian: Floats
    rows: Floats
    loading: Floats | None = None


@dataclass(frozen=True, eq=False)
class _Mixture:
    """The average of curves of one family, with the derivatives of their parameters if they are wanted."""

    family: Family
    index: Floats
    proportion: Floats
    index_jacobian: Floats | None

    def answer(self, question: Area | Points | CurveParameters) -> _Mean:
        if isinstance(question, CurveParameters):
            jacobian = self.index_jacobian
            slopes = np.empty((0, 0)) if jacobian is None else np.tensordot(self.proportion, jacobian, 1)
            return _Mean(self.proportion @ self.index, slopes, self.index)
        if isinstance(question, Points):
            return self._points(question)
        edges = np.array(question.edges)
        # Summed by parts, each edge carries the jump of the weight there.
        jumps = np.diff(question.density, prepend=0.0, append=0.0)
        t = 1 - edges if question.axis == "specificity" else self._inverse(edges)
        if question.axis == "specificity":
            return self._evaluate(self.family.area, t, jumps)
        # The limits t move with the parameters, but the rectangles' change cancels that of the area.
        mean = self._evaluate(self.family.area, t, -jumps)
        return mean._replace(values=mean.values - jumps @ (edges * (1 - t)))

    def _points(self, question: Points) -> _Mean:
        if question.axis == "specificity":
            return self._evaluate(self.family.curve, 1 - question.values)
        t = self._inverse(question.values)
        mean = self._evaluate(self.family.curve, t)
        inner = (t > 0) & (t < 1)
        slope = self.proportion @ self.family.slope(self.index, np.where(inner, t, 0.5))
        gain = np.divide(1, slope, out=np.zeros_like(t), where=inner & (slope > 1e-150))
        parts = (mean.rows * gain, None) if mean.loading is None else (mean.rows, mean.loading * gain)
        return _Mean(1 - t, mean.jacobian * gain[:, None], *parts)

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
    ) -> _Mean:
        """Evaluate every curve at t, or a weighted sum over t, and average them."""
        width = len(t) if summed is None else 1
        axes = self._axes(function, t) if width > 1 and width * len(self.index) > _MOST_KEPT else None
        rows, values = np.empty((len(self.index), width if axes is None else len(axes))), np.zeros(width)
        jacobian = np.zeros((width, 0 if self.index_jacobian is None else self.index_jacobian.shape[2]))
        step = max(1, _CELLS // len(t))
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            value, gradient = function(self.index[part], t)
            if summed is not None:
                value, gradient = value @ summed[:, None], [by @ summed[:, None] for by in gradient]
            values += self.proportion[part] @ value
            rows[part] = value if axes is None else value @ axes.T
            if self.index_jacobian is not None:
                for j, by in enumerate(gradient):
                    jacobian += by.T @ (self.proportion[part, None] * self.index_jacobian[part, j])
        return _Mean(values, jacobian, rows, axes)

    def _axes(self, function: Callable[[Floats, Floats], Evaluated], t: Floats) -> Floats:
        """Find the few directions in which the curves differ, from some at even ranks of each parameter."""
        ranks = np.linspace(0, len(self.index) - 1, 1000).astype(int)
        values = function(self.index[np.argsort(self.index, axis=0)[ranks].ravel()], t)[0]
        _, spread, axes = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
        return np.asarray(axes[: max(1, np.count_nonzero(spread > 1e-6 * spread[0]))])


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
        if at is not None or len(parts[0].rows) == 1:
            return Answer(np.concatenate([p.values for p in parts]), np.vstack([p.jacobian for p in parts]))
        values, jacobian, rows, loading = parts[0]
        if loading is None:
            averaging = averaging_influence(self.sample, self.sample.truth, rows)
            return Answer(values, jacobian, (averaging,), averaged=True)
        mass, basis = (
            self.sample.mass[self.sample.truth],
            np.zeros((len(self.sample), rows.shape[1]), order="F"),
        )
        factor = self.sample.weight[self.sample.truth] / mass.sum()
        for column, own in zip(basis.T, rows.T, strict=True):
            column[self.sample.truth] = factor * (own - mass @ own / mass.sum())
        return Answer(values, jacobian, (Product(basis, loading),), averaged=True)

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        if isinstance(question, Coefficients):
            return state[: len(self.names)]
        if isinstance(question, Accuracy | Cutoffs):
            return self.threshold_value(question, at, freq, state)
        mixtures = self._mixtures(state[: len(self.params)], at, freq, False)
        return np.concatenate([each.answer(question).values for each in mixtures])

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
