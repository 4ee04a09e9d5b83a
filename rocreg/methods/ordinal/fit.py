"""One marker's ordinal fit."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.methods import backends
from rocreg.methods.base import Check, Dependence, Panel
from rocreg.methods.families import BinormalCurves
from rocreg.methods.ordinal import messages
from rocreg.methods.ordinal.coding import Coding
from rocreg.methods.ordinal.goodness import goodness_of_fit
from rocreg.methods.ordinal.likelihood import Maximum
from rocreg.methods.ordinal.limits import Limit, saturated_llf
from rocreg.methods.ordinal.table import MOST_RATINGS, Table, by_truth, truth_runs
from rocreg.methods.ordinal.thresholds import Thresholds
from rocreg.methods.polygon import Polygon
from rocreg.methods.questions import (
    Accuracy,
    Answer,
    Area,
    Coefficients,
    CurveParameters,
    Cutoffs,
    Points,
    Question,
    repeated,
)
from rocreg.methods.smooth import SmoothFit
from rocreg.study.sample import Profiles, Sample

# The expected information sums over every pattern of covariates in every category.
_MOST_EXPECTED = 250_000


def _unbounded(found: Limit | Maximum) -> bool:
    return isinstance(found, Limit) or not found.settled


class OrdinalFit(SmoothFit):
    """The fit of Dorfman and Alf (1969) or, with covariates, of Tosteson and Begg (1988).

    `params` are the location and then the log-scale coefficients; the cut points are profiled out.
    """

    family = BinormalCurves()
    curve_names = BinormalCurves.names

    def __init__(self, sample: Sample, information: str) -> None:
        self.sample, self.coding = sample, Coding(sample)
        self.names, self.coefficient_terms = self.coding.names, self.coding.terms
        self._merged = len(sample.ranking.distinct) > MOST_RATINGS and not sample.has_covariates
        self.table = Table(sample, self.coding, truth_runs(sample) if self._merged else sample.ranking.codes)
        self.solution = self.table.solve()
        self.params, self.degenerate = self.solution.params, _unbounded(self.solution.found)
        size, patterns = self.table.size, int(self.table.pattern.max()) + 1
        affordable = min(size, patterns) <= MOST_RATINGS or size * patterns <= _MOST_EXPECTED
        self._expected = information == "expected" and affordable
        self.llf = self._log_likelihood()
        self.warnings = messages.unused_categories(sample) + messages.warnings(self.table, self.solution)
        self.notes = messages.notes(self.table, merged=self._merged)
        if information == "expected" and not affordable:
            self.notes += (messages.OBSERVED_INSTEAD,)
        if not isinstance(self.solution.found, Limit):
            self.notes += messages.hook(*self._typical_curve())

    def _log_likelihood(self) -> float:
        """Return the log-likelihood of the values as observed, so that nested models can be compared."""
        found, sample, table = self.solution.found, self.sample, self.table
        if isinstance(found, Maximum) and not self._merged:
            return found.llf
        whole = saturated_llf(by_truth(sample.ranking.codes, sample.truth, sample.mass))
        if isinstance(found, Limit):
            return whole
        # A run's probability is shared among its values in proportion to their mass.
        return found.llf + whole - saturated_llf(by_truth(table.category, table.truth, table.mass))

    @property
    def llf_df(self) -> float:
        return len(self.names) + len(self.sample.ranking.distinct) - 1

    @property
    def llnull(self) -> float:
        return saturated_llf(self.sample.ranking.totals(self.sample.mass)[None])

    @cached_property
    def backend(self) -> Any:
        """The same model in statsmodels, which has it only with equal SDs."""
        found, sample = self.solution.found, self.sample
        if not isinstance(found, Maximum) or not found.settled or len(self.names) > self.coding.split:
            return None
        centre = np.average(sample.terms["main"].given(sample.truth)[:, 1:], 0, sample.mass)
        return backends.ordered_probit(sample, self.names, self.params, found.cuts + centre @ self.params)

    def _typical_curve(self) -> Floats:
        index = self.index(self.params, self._cases)[0]
        return index[0] if len(index) == 1 else np.average(index, 0, self.sample.mass[self.sample.truth])

    def _jacobian(self, found: Maximum) -> Floats:
        return self.coding.jacobian(self.table.padded(found.theta))[:, : len(found.theta)]

    def _cell_influence(self) -> Floats:
        found, table = self.solution.found, self.table
        if isinstance(found, Limit):
            influence = np.zeros((len(table.mass), len(self.params)))
            influence[:, 0] = found.slopes[table.truth.astype(np.intp), table.category]
            return influence
        point = found.point
        loading = point.observed.cov @ self._jacobian(found).T
        return point.scores(loading, point.observed.drift @ loading)

    @cached_property
    def influence(self) -> Floats:
        influence = self._cell_influence()[self.table.cell]
        influence *= self.sample.weight[:, None]
        return influence

    @cached_property
    def model_cov(self) -> Floats:
        found = self.solution.found
        if isinstance(found, Limit):
            # A limiting curve rests on one proportion, and this is its multinomial variance.
            influence = self._cell_influence()
            return np.asarray((influence.T * self.table.mass) @ influence)
        information = found.point.expected(self.table.patterns) if self._expected else found.point.observed
        jacobian = self._jacobian(found)
        return np.asarray(jacobian @ information.cov @ jacobian.T)

    def index(self, params: Floats, at: Profiles) -> tuple[Floats, Floats]:
        index, jacobian = self.coding.index(params, at)
        if isinstance(self.solution.found, Limit) and self.sample.has_covariates:
            # The limit is one curve for all: averaging copies of it would only round an area of 1.
            jacobian[:] = 0
        return index, jacobian

    def refit(self, freq: Floats) -> Floats:
        solution = self.table.solve(freq, self.solution)
        return np.append(solution.params, _unbounded(solution.found))

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        values = super().value(question, at, freq, state)
        lost = isinstance(question, Coefficients | CurveParameters) and state[len(self.params) :].any()
        return np.copysign(np.inf, values) if lost and not self.degenerate else values

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        answer, found = super().answer(question, at), self.solution.found
        if isinstance(found, Limit) and found.kind == "touching" and isinstance(question, Area | Points):
            # The limit does not move with the frequencies, yet the groups overlap and it is far from certain.
            rough = Polygon.of(self.sample).answer(question)
            return replace(answer, direct=repeated(rough, at).direct)
        return answer

    @cached_property
    def _thresholds(self) -> Thresholds:
        if not self._merged:
            return Thresholds(self.table, self.solution)
        # A threshold may fall inside a run, so these questions need a cut point at every value.
        table = Table(self.sample, self.coding, self.sample.ranking.codes)
        return Thresholds(table, table.solve(near=self.solution))

    def threshold_answer(self, question: Accuracy | Cutoffs, at: Profiles | None) -> Answer:
        return self._thresholds.answer(question, at)

    def threshold_value(
        self, question: Accuracy | Cutoffs, at: Profiles | None, freq: Floats, state: Floats
    ) -> Floats:
        # The cut points are too many to keep for every resample, so they are found again.
        return self._thresholds.value(question, at, freq)

    def checks(self, dependence: Dependence, paths: int, seed: int) -> tuple[list[Check], list[Panel]]:
        checks, panels = goodness_of_fit(self.table, self.solution, dependence)
        return checks, panels if paths else []
