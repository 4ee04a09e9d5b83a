"""A fitted ROC-GLM."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError
from rocreg.methods.base import Check, Dependence, Panel
from rocreg.methods.codes import distinct_rows, representatives
from rocreg.methods.families import BilogisticCurves, BinormalCurves, Evaluated
from rocreg.methods.placement.adjusted import fit_controls
from rocreg.methods.placement.binary import LINKS
from rocreg.methods.placement.checks import glm_checks
from rocreg.methods.placement.controls import mapped
from rocreg.methods.placement.equations import LIMIT, CurveDesign, Equations
from rocreg.methods.placement.messages import grid_warnings, range_warnings, slope_warnings, solution_warnings
from rocreg.methods.placement.model import ControlModel
from rocreg.methods.questions import (
    Accuracy,
    Answer,
    Area,
    Coefficients,
    CurveParameters,
    Cutoffs,
    Points,
    Question,
)
from rocreg.methods.smooth import SmoothFit
from rocreg.methods.strata import common_threshold
from rocreg.study.sample import Profiles
from rocreg.study.terms import Terms


class _Bilogistic(BilogisticCurves):
    """Its area under separation is exact, which quadrature's would not be."""

    def area(self, index: Floats, t: Floats) -> Evaluated:
        value, gradient = super().area(index, t)
        return np.where(index[:, :1] >= LIMIT, t, value), gradient


class _Covariates(NamedTuple):
    """The columns of one formula that are covariates of the curve."""

    wanted: Bools
    names: tuple[str, ...]
    terms: tuple[str, ...]

    @classmethod
    def of(cls, terms: Terms, truth: str) -> _Covariates:
        wanted = terms.with_truth & np.array([name != truth for name in terms.names])
        kept = np.flatnonzero(wanted)
        return cls(wanted, tuple(terms.names[j] for j in kept), tuple(terms.terms[j] for j in kept))


class GlmFit(SmoothFit):
    """The parameters are the intercept's coefficients, then the slope's."""

    curve_names = ("a", "b")

    def __init__(
        self, model: ControlModel, link: str, points: int, fpr: tuple[float, float], *, interpolate: bool
    ) -> None:
        self.sample, self.model, self.link, self.fpr = model.sample, model, link, fpr
        self.family = BinormalCurves() if link == "probit" else _Bilogistic()
        main = self.sample.terms["main"]
        self._parts = {
            name: _Covariates.of(terms, main.names[1]) for name, terms in self.sample.terms.items()
        }
        grid = fpr[0] + (fpr[1] - fpr[0]) * np.arange(1, points + 1) / (points + 1)
        self.design = self._design(grid, interpolate)
        self.controls = fit_controls(model, self.sample.freq)
        self.equations = Equations(self.design, self.controls)
        self.params = self.equations.restoring @ self.equations.solution.params
        self.degenerate = self.equations.solution.status != "converged"
        own, slope = self._parts["main"], self._parts.get("slope")
        self.names = self._labels(main.names[1], own.names, slope.names if slope else ())
        self.coefficient_terms = self._labels(main.terms[1], own.terms, slope.terms if slope else ())
        self.notes = model.describe()
        self.warnings = (
            *solution_warnings(self.equations, np.array(self.names)[self._lost(np.eye(len(self.names)))]),
            *slope_warnings(self.params[self.equations.first_slope :], self.design.slope, "for some cases"),
            *(self.controls.warnings() or self.controls.coarseness()),
            *grid_warnings(self.equations, fpr),
        )

    def _labels(self, truth: str, intercept: tuple[str, ...], slope: tuple[str, ...]) -> tuple[str, ...]:
        deviate = f"{self.link}(fpr)"
        return (
            truth,
            *intercept,
            deviate,
            *(f"{deviate}:{name.removeprefix(truth + ':')}" for name in slope),
        )

    def _columns(self, at: Profiles) -> tuple[Floats, Floats]:
        """Return the covariates of the intercept and of the slope."""
        intercept = at["main"].columns(self._parts["main"].wanted)
        slope = (
            at["slope"].columns(self._parts["slope"].wanted) if "slope" in self._parts else intercept[:, :0]
        )
        return intercept, slope

    def _design(self, grid: Floats, interpolate: bool) -> CurveDesign:
        intercept, slope = (part.take(self.model.cases, 0) for part in self._columns(self.sample.terms))
        kinds, count = distinct_rows(np.hstack([intercept, slope]))
        rows = representatives(kinds, count)
        names = self._parts["main"].names, self._parts["slope"].names if "slope" in self._parts else ()
        return CurveDesign(LINKS[self.link], grid, interpolate, intercept[rows], slope[rows], *names, kinds)

    def _lost(self, jacobian: Floats) -> Bools:
        """Find the combinations of parameters that are infinite, or were held fixed."""
        return self.equations.solution.lost(jacobian @ self.equations.restoring)

    @cached_property
    def influence(self) -> Floats:
        equations, solution = self.equations, self.equations.solution
        if equations.limit:
            return np.zeros((len(self.sample), len(self.params)))
        scores = equations.score_influence(equations.regression, solution.params)
        return scores @ (solution.inverse[0] @ equations.restoring.T)

    @cached_property
    def backend(self) -> Any:
        """The statsmodels fit to the stacked indicators, whose own standard errors do not apply."""
        solution = self.equations.solution
        if solution.status != "converged" or not solution.free.all():
            return None
        return self.equations.stacked_fit(self.link, self.names)

    def index(self, params: Floats, at: Profiles) -> tuple[Floats, Floats]:
        intercept, slope = self._columns(at)
        first = self.equations.first_slope
        jacobian = np.zeros((len(intercept), 2, len(params)))
        jacobian[:, 0, 0], jacobian[:, 0, 1:first] = 1, intercept
        jacobian[:, 1, first], jacobian[:, 1, first + 1 :] = 1, slope
        return (jacobian.reshape(-1, len(params)) @ params).reshape(-1, 2), jacobian

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        answer = super().answer(question, at)
        if isinstance(question, Coefficients | CurveParameters):
            return self._without_limits(answer)
        if isinstance(question, Accuracy | Cutoffs):
            return answer
        warnings = [] if self.fpr == (0, 1) else range_warnings(self._reach(question, answer, at), self.fpr)
        if at is not None and self.design.slope_names:
            slope = self.params[self.equations.first_slope :]
            warnings += slope_warnings(slope, self._columns(at)[1], "at some values in at=")
        return replace(answer, warnings=tuple(warnings))

    def _without_limits(self, answer: Answer) -> Answer:
        """Give no standard error to a parameter that is infinite or was held fixed."""
        assert answer.jacobian is not None
        values, lost = answer.values, self._lost(answer.jacobian)
        if self.equations.limit:
            values = np.where(np.abs(values) > LIMIT / 2, np.copysign(np.inf, values), np.nan)
        return replace(answer, values=values, jacobian=np.where(lost[:, None], np.nan, answer.jacobian))

    def _reach(self, question: Area | Points, answer: Answer, at: Profiles | None) -> Floats:
        """Return the specificities between which an answer uses the curve."""
        if isinstance(question, Points):
            return question.values if question.axis == "specificity" else answer.values
        used = np.flatnonzero(question.density)
        ends = np.array(question.edges)[np.append(used[:1], used[-1:] + 1)]
        if question.axis == "specificity":
            return ends
        return super().value(Points("sensitivity", ends), at, self.sample.freq, self.params)

    def refit(self, freq: Floats) -> Floats:
        equations = Equations(self.design, fit_controls(self.model, freq))
        solution = equations.solution
        if solution.status == "unfinished":
            raise RocError("The ROC-GLM did not converge.")
        return np.append(equations.restoring @ solution.params, solution.status == "separated")

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        if isinstance(question, Coefficients | CurveParameters) and state[len(self.params) :].any():
            raise RocError("The ROC-GLM's coefficients are infinite because of separation.")
        return super().value(question, at, freq, state)

    def threshold_answer(self, question: Accuracy | Cutoffs, at: Profiles | None) -> Answer:
        if self.model.matched:
            return common_threshold(self.sample, question, at, self.sample.freq)
        if isinstance(question, Cutoffs):
            return self.controls.cutoffs(question.specificity, at)
        specificity = self.controls.specificity(question.thresholds, at)
        if question.measure == "specificity":
            return specificity
        # The threshold's sensitivity is the curve at its specificity, and both are estimated.
        asked = _each_row(specificity.values, at)
        answers = [self.answer(Points("specificity", values), row) for values, row in asked]
        gain = np.concatenate([self._gain(values, row) for values, row in asked])
        return Answer(
            np.concatenate([answer.values for answer in answers]),
            np.vstack([answer.jacobian for answer in answers if answer.jacobian is not None]),
            answers[0].direct + mapped(specificity.direct, np.diag(gain)),
            answers[0].averaged,
            tuple(dict.fromkeys(warning for answer in answers for warning in answer.warnings)),
        )

    def _gain(self, specificity: Floats, at: Profiles | None) -> Floats:
        """Differentiate the sensitivity in the specificity, for one curve or for the cases' average."""
        ends = special.ndtr(special.ndtri(specificity) + np.array([[-1e-4], [1e-4]]))
        heights = super().value(Points("specificity", ends.ravel()), at, self.sample.freq, self.params)
        rise, run = np.diff(heights.reshape(2, -1), axis=0)[0], ends[1] - ends[0]
        return np.asarray(np.divide(rise, run, out=np.zeros(len(run)), where=run > 0))

    def threshold_value(
        self, question: Accuracy | Cutoffs, at: Profiles | None, freq: Floats, state: Floats
    ) -> Floats:
        if self.model.matched:
            return common_threshold(self.sample, question, at, freq).values
        controls = fit_controls(self.model, freq)
        if isinstance(question, Cutoffs):
            return controls.cutoffs(question.specificity, at).values
        specificity = controls.specificity(question.thresholds, at).values
        if question.measure == "specificity":
            return specificity
        asked = _each_row(specificity, at)
        return np.concatenate(
            [self.value(Points("specificity", own), row, freq, state) for own, row in asked]
        )

    def checks(self, dependence: Dependence, paths: int, seed: int) -> tuple[list[Check], list[Panel]]:
        return glm_checks(self.equations, dependence, paths, seed)


def _each_row(values: Floats, at: Profiles | None) -> list[tuple[Floats, Profiles | None]]:
    """Pair each row of `at` with its own run of values."""
    if at is None:
        return [(values, None)]
    runs = enumerate(values.reshape(len(at["main"]), -1))
    return [(run, {name: terms.take(np.array([i])) for name, terms in at.items()}) for i, run in runs]
