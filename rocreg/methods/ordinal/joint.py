"""Two markers on the same rows, fitted together by the bivariate binormal model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError, listing
from rocreg.methods.base import Check, Dependence, Fit, Panel
from rocreg.methods.codes import sums
from rocreg.methods.families import BinormalCurves, normal_density
from rocreg.methods.ordinal import messages
from rocreg.methods.ordinal.bivariate import MOST_CORRELATION, Bivariate
from rocreg.methods.ordinal.fit import OrdinalFit
from rocreg.methods.ordinal.likelihood import Maximum
from rocreg.methods.ordinal.table import MOST_RATINGS, Solution, Table, coarsened
from rocreg.methods.ordinal.thresholds import cuts_below
from rocreg.methods.questions import Accuracy, Answer, Cutoffs, repeated
from rocreg.methods.smooth import SmoothFit
from rocreg.study.sample import Profiles, Sample

_MERGED_CATEGORIES = 10


def fit_jointly(samples: Sequence[Sample], information: str) -> list[Fit]:
    """Fit two markers together or, with a warning, separately if their joint likelihood has no maximum."""
    if len(samples) != 2:
        raise RocError(
            f"Ordinal(joint=True) models exactly two markers on the same rows, as in 'a + b ~ truth', but "
            f"the formula has {listing(sample.name for sample in samples)}. Use joint=False."
        )
    if any(sample.has_covariates for sample in samples):
        raise RocError(
            "Ordinal(joint=True) takes no covariates, in the formula or in scale=. Use joint=False, whose "
            "sandwich also allows for the markers' correlation, or by= for a curve in each group."
        )
    separate = [OrdinalFit(sample, information) for sample in samples]
    pair = _Pair(separate, information == "expected")
    if pair.estimate.joint is not None:
        return [JointFit(pair, side) for side in (0, 1)]
    for fit in separate:
        fit.warnings += (
            "The bivariate binormal likelihood has no usable maximum, so the markers were fitted "
            "separately and their covariance is the sandwich.",
        )
    return list(separate)


def joint_cov(fits: Sequence[Fit]) -> Floats:
    """Return the covariance of the stacked parameters of what `fit_jointly` returned."""
    if isinstance(fits[0], JointFit):
        places = np.concatenate([fit.places for fit in fits if isinstance(fit, JointFit)])
        return np.asarray(fits[0].pair.cov[np.ix_(places, places)])
    influence = np.hstack([fit.influence for fit in fits])
    return np.asarray((influence.T * fits[0].sample.freq) @ influence)


class _Estimate(NamedTuple):
    """The markers' separate solutions, and the joint maximum if there is one."""

    separate: list[Solution]
    joint: Bivariate | None

    def block(self, side: int) -> tuple[Floats, Bools]:
        """Return one marker's mean, log SD and cut points in the joint fit, and the categories in use."""
        assert self.joint is not None
        second = self.joint.counts.shape[1] + 1
        return self.joint.params[second:-2] if side else self.joint.params[:second], self.separate[side].used


class _Pair:
    """The two-way tables of two markers, which both fits share."""

    def __init__(self, separate: Sequence[OrdinalFit], expected: bool) -> None:
        self.separate, self._expected, self.sample = separate, expected, separate[0].sample
        self.merged = [len(fit.sample.ranking.distinct) > MOST_RATINGS for fit in separate]
        self.tables = [
            Table(fit.sample, fit.coding, coarsened(fit.sample, _MERGED_CATEGORIES)) if merged else fit.table
            for fit, merged in zip(separate, self.merged, strict=True)
        ]
        self._shape = (2, self.tables[0].size, self.tables[1].size)
        ratings = [table.category[table.cell] for table in self.tables]
        self.cell = np.ravel_multi_index((self.sample.truth.astype(np.intp), *ratings), self._shape)
        self._free_slope = len(separate[0].names) == 2
        self.estimate = self._estimate(self.sample.freq, None)
        self._last = self.sample.freq, self.estimate

    def at(self, freq: Floats) -> _Estimate:
        """Refit. The last result is kept, because each marker asks for the same frequencies in turn."""
        last = self._last
        if not np.array_equal(freq, last[0]):
            self._last = last = freq.copy(), self._estimate(freq, self.estimate)
        return last[1]

    def _estimate(self, freq: Floats, near: _Estimate | None) -> _Estimate:
        starts = (None, None) if near is None else near.separate
        separate = [table.solve(freq, start) for table, start in zip(self.tables, starts, strict=True)]
        blocks = []
        for table, solution in zip(self.tables, separate, strict=True):
            found = solution.found
            if not (
                isinstance(found, Maximum) and found.settled and len(found.theta) == len(solution.params)
            ):
                return _Estimate(separate, None)
            mean, log_sd = (part[0] for part in table.patterns.predictors(found.theta))  # the controls'
            slope = solution.params[1] if self._free_slope else 0.0
            blocks += [[solution.params[0], slope], (found.cuts - mean) / np.exp(log_sd)]
        counts = sums(self.cell, freq * self.sample.weight, math.prod(self._shape)).reshape(self._shape)
        counts = counts[:, separate[0].used][:, :, separate[1].used]
        params = np.concatenate([*blocks, [_rough_correlation(table) for table in counts]])
        joint = None
        if near is not None and near.joint is not None and counts.shape == self._shape:
            joint = Bivariate(counts, near.joint.params, self._free_slope).maximized()
        return _Estimate(separate, joint or Bivariate(counts, params, self._free_slope).maximized())

    @property
    def joint(self) -> Bivariate:
        assert self.estimate.joint is not None
        return self.estimate.joint

    @cached_property
    def cov(self) -> Floats:
        return self.joint.cov(expected=self._expected)

    @cached_property
    def cell_influence(self) -> Floats:
        return self.joint.scores @ self.joint.cov(expected=False)


def _rough_correlation(counts: Floats) -> float:
    """Start from the ratings' own correlation, shrunk so that no observed cell is out of reach."""
    cov = np.cov(np.indices(counts.shape).reshape(2, -1), aweights=counts.ravel(), ddof=0)
    return float(np.arctanh(0.8 * cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1])))


class JointFit(SmoothFit):
    """One marker's part of the bivariate fit. `params` are its coefficients and then its cut points."""

    family = BinormalCurves()
    curve_names = ("a", "b")

    def __init__(self, pair: _Pair, side: int) -> None:
        self.pair, self._side, self._alone = pair, side, pair.separate[side]
        self.sample, self.names = self._alone.sample, self._alone.names
        self.coefficient_terms = self._alone.coefficient_terms
        block = np.arange(pair.tables[side].size + 1) + side * (pair.tables[0].size + 1)
        self.places = block if len(self.names) == 2 else np.delete(block, 1)
        self.params, self.llf = pair.joint.params[self.places], pair.joint.llf / 2
        controls, cases = pair.joint.correlations
        self.warnings = messages.unused_categories(self.sample)
        if max(abs(controls), abs(cases)) > 0.995:
            self.warnings += (
                f"A latent correlation of the two markers tends to 1 or -1 (it is kept within "
                f"{MOST_CORRELATION}), so the standard error of their difference may be too small.",
            )
        self.notes = (f"Latent correlation: {controls:.3f} among controls, {cases:.3f} among cases.",)
        if pair.merged[side]:
            self.notes += (f"For the joint fit, the values were merged into {len(block) - 1} categories.",)
        self.notes += messages.hook(*self.index(self.params, self._cases)[0][0])

    @property
    def llf_df(self) -> float:
        return (len(self.pair.joint.params) - 2 * (2 - len(self.names))) / 2

    @cached_property
    def influence(self) -> Floats:
        return np.asarray(
            self.pair.cell_influence[:, self.places][self.pair.cell] * self.sample.weight[:, None]
        )

    @property
    def model_cov(self) -> Floats:
        return self.pair.cov[np.ix_(self.places, self.places)]

    def index(self, params: Floats, at: Profiles) -> tuple[Floats, Floats]:
        return self._alone.coding.index(params, at)

    def patterns(self) -> Floats:
        return np.column_stack([self.pair.cell, self.sample.weight])

    def refit(self, freq: Floats) -> Floats:
        """Return the coefficients; then the cut points, or zeros if this resample has no joint maximum."""
        estimate, count = self.pair.at(freq), len(self.names)
        if estimate.joint is None:
            return np.pad(estimate.separate[self._side].params, (0, len(self.params) - count))
        block, used = estimate.block(self._side)
        steps = np.arange(len(used), dtype=float)
        return np.concatenate([block[:count], cuts_below(used, block[2:], steps, steps[1:])[1]])

    def threshold_answer(self, question: Accuracy | Cutoffs, at: Profiles | None) -> Answer:
        if isinstance(question, Cutoffs) or self.pair.merged[self._side]:
            raise RocError(
                "The joint fit has cut points only between a few categories, so it cannot answer this "
                f"question about thresholds of {self.sample.name!r}. Use joint=False."
            )
        return repeated(self._accuracy(question, self.params), at)

    def threshold_value(
        self, question: Accuracy | Cutoffs, at: Profiles | None, freq: Floats, state: Floats
    ) -> Floats:
        assert isinstance(question, Accuracy), "threshold_answer() refuses the rest"
        if not state[len(self.names) :].any():
            return self._alone.threshold_value(question, at, freq, state)
        return repeated(self._accuracy(question, state), at).values

    def _accuracy(self, question: Accuracy, params: Floats) -> Answer:
        count, distinct = len(self.names), self.sample.ranking.distinct
        place, cuts = cuts_below(np.ones(len(distinct), bool), params[count:], distinct, question.thresholds)
        by_cuts = np.eye(len(distinct) + 1)[place, 1:-1]
        if question.measure == "specificity":
            slopes = np.column_stack([np.zeros((len(cuts), count)), by_cuts])
            return Answer(special.ndtr(cuts), normal_density(cuts)[:, None] * slopes)
        b = np.exp(-params[1:count].sum())
        deviates = (params[0] - cuts) * b
        slopes = np.column_stack([*(np.full(len(cuts), b), -deviates)[:count], -b * by_cuts])
        return Answer(special.ndtr(deviates), normal_density(deviates)[:, None] * slopes)

    def checks(self, dependence: Dependence, paths: int, seed: int) -> tuple[list[Check], list[Panel]]:
        # The two-way tables are too sparse for a chi-square test, so each margin is tested by itself.
        return self._alone.checks(dependence, paths, seed)
