"""One marker's proper binormal fit."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from rocreg import limits
from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.base import Check, Dependence, Fit, Panel
from rocreg.methods.ordinal.limits import saturated_llf
from rocreg.methods.ordinal.table import by_truth, coarsened
from rocreg.methods.polygon import Polygon
from rocreg.methods.proper import curve
from rocreg.methods.proper.categories import Categories
from rocreg.methods.proper.search import PERFECT, Kind, Maximum, maxima, runs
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

_MOST_CHECKED = 10
_MOST_TOGETHER = 500
"""With more runs than this, the jackknife's tables are fitted one at a time."""

_DOUBTS: dict[Kind, str] = {
    "separated": "Perfect separation: the cases' and the controls' ratings do not overlap, so the curve is "
    "the perfect one, and d_a is infinite.",
    "touching": "Degenerate ratings: cases and controls share just one category, so no operating point is "
    "inside the unit square. The curve is the perfect one; analytic standard errors are the empirical "
    "curve's. Prefer method='empirical'.",
    "chance": "No proper curve fits these ratings better than the chance line, and none can lie below it. "
    "Analytic standard errors are the empirical curve's. Check direction=, or use method='empirical'.",
    "one point": "The ratings give a single operating point, which curves of any asymmetry fit. The "
    "symmetric one is taken, with c = 0.",
}
_ON_BOUNDARY = (
    "The likelihood is highest on the boundary d_a = 0, where the latent distributions differ only in "
    "spread. Analytic standard errors hold d_a there."
)


class ProperFit(Fit):
    """`params` are m and c; the cuts are profiled out."""

    curve_names = ("d_a", "c")

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self._observed = by_truth(sample.ranking.codes, sample.truth, sample.mass)
        self._starts = runs(self._observed)
        self._table = np.add.reduceat(self._observed, self._starts, axis=1)
        (self._found,) = maxima([self._table])
        self._known: dict[bytes, Maximum] = {}
        kind, self.params = self._found.kind, self._found.theta
        self.llf = self._found.gain + saturated_llf(self._observed)
        self.degenerate = kind in ("separated", "touching")
        self.warnings = (_DOUBTS[kind],) if kind in _DOUBTS else ()
        self.notes = (_ON_BOUNDARY,) * (kind == "boundary")

    @property
    def llf_df(self) -> float:
        cuts = len(self._observed[0]) - 1
        return cuts + min(cuts, 2)

    def _cells(self, starts: Ints) -> Ints:
        """Number each row by its group and its category, given the values at which the categories start."""
        category = np.searchsorted(starts, np.arange(self._observed.shape[1]), "right") - 1
        return np.asarray(category[self.sample.ranking.codes] + len(starts) * self.sample.truth)

    @cached_property
    def _runs(self) -> Categories | None:
        return Categories(self._table, self._found) if self._found.free.any() else None

    @cached_property
    def influence(self) -> Floats:
        if self._runs is None:
            return np.zeros((len(self.sample), 2))
        return np.asarray(self._runs.influence[self._cells(self._starts)] * self.sample.weight[:, None])

    @property
    def model_cov(self) -> Floats:
        return np.zeros((2, 2)) if self._runs is None else self._runs.slope.cov[0]

    def _at(self, freq: Floats) -> Floats:
        return by_truth(self.sample.ranking.codes, self.sample.truth, freq * self.sample.weight)

    def refit(self, freq: Floats) -> Floats:
        """Search afresh, since the highest maximum may now be another. The state is m, c and `free`."""
        table = np.add.reduceat(self._at(freq), self._starts, axis=1)
        one_less = abs(self._table - table).sum() == 1 and table.shape[1] <= _MOST_TOGETHER
        if one_less and not self._known:
            # The jackknife will ask for every such table, and they are far quicker to search together.
            tables = self._table - np.eye(table.size)[self._table.ravel() >= 1].reshape(-1, *table.shape)
            tables = tables[tables.sum(axis=2).min(axis=1) > 0]
            self._known = {
                each.tobytes(): found for each, found in zip(tables, maxima(list(tables)), strict=True)
            }
        found = self._known.get(table.tobytes()) or maxima([table])[0]
        return np.append(found.theta, found.free)

    def _on_curve(self, question: Area | Points | CurveParameters | Coefficients, theta: Floats) -> Answer:
        if isinstance(question, Coefficients):
            raise RocError(
                "The proper binormal model has no coefficients. Use curve_parameters() for d_a and c."
            )
        if isinstance(question, CurveParameters):
            values, jacobian = curve.reported(theta)
            return Answer(np.where(theta == PERFECT[0], np.inf, values), jacobian)
        return Answer(
            *(curve.area(theta, question) if isinstance(question, Area) else curve.points(theta, question))
        )

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        if isinstance(question, Cutoffs) or (isinstance(question, Accuracy) and self._runs is None):
            return Polygon.of(self.sample).answer(question)
        if isinstance(question, Accuracy):
            return self._accuracy(question)
        answer = self._on_curve(question, self.params)
        if self._found.kind in ("touching", "chance") and isinstance(question, Area | Points):
            # Such a curve does not move with the frequencies, yet it is far from certain.
            return replace(answer, direct=Polygon.of(self.sample).answer(question).direct)
        return answer

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        if isinstance(question, Cutoffs) or (isinstance(question, Accuracy) and not state[2:].any()):
            return Polygon.of(self.sample, freq).value(question)
        if not isinstance(question, Accuracy):
            return self._on_curve(question, state[:2]).values
        starts, places = self._split(question)
        table = np.add.reduceat(self._at(freq), starts, axis=1)
        used, group = table.any(axis=0), int(question.measure == "sensitivity")
        fitted = Categories(table[:, used], self._found._replace(theta=state[:2]))
        rates = fitted.rates(group, np.append(0, used.cumsum())[places])
        return rates if group else 1 - rates

    def _split(self, question: Accuracy) -> tuple[Ints, Ints]:
        """Split the runs at the thresholds. Return the categories' starts, and each threshold's category."""
        values = np.searchsorted(self.sample.ranking.distinct, question.thresholds)
        starts = np.union1d(self._starts, values[values < self._observed.shape[1]])
        if len(starts) * len(values) > limits.ANSWER_CELLS // 10:
            raise RocError(
                f"{len(values):,} thresholds are too many for a proper binormal fit of this size. Ask for "
                "fewer at a time, or use method='empirical'."
            )
        return starts, np.searchsorted(starts, values)

    def _accuracy(self, question: Accuracy) -> Answer:
        (starts, places), group = self._split(question), int(question.measure == "sensitivity")
        fitted = Categories(np.add.reduceat(self._observed, starts, axis=1), self._found)
        rates, (jacobian, own), sign = (
            fitted.rates(group, places),
            fitted.rate_influence(group, places),
            2 * group - 1,
        )
        direct = Lookup(self._cells(starts), sign * own, self.sample.weight)
        return Answer(rates if group else 1 - rates, sign * jacobian, (direct,))

    def checks(self, dependence: Dependence, paths: int, seed: int) -> tuple[list[Check], list[Panel]]:
        """Pearson's test. With clusters or weights it is rescaled to a chi-square (Rao and Scott 1981)."""
        sample, found, size = self.sample, self._found, self._observed.shape[1]
        starts, term = np.arange(size), "categories"
        if size > _MOST_CHECKED:
            smaller = int(min(sample.freq @ sample.truth, sample.freq @ ~sample.truth))
            merged = np.empty(size, dtype=np.intp)
            merged[sample.ranking.codes] = coarsened(sample, min(max(smaller // 8, 4), _MOST_CHECKED))
            starts = np.unique(merged, return_index=True)[1]
            term = f"{len(starts)} merged categories"
        table = np.add.reduceat(self._observed, starts, axis=1)
        found = maxima([table])[0] if size > _MOST_CHECKED else found
        df = len(starts) - 1.0 - found.free.sum()
        if df < 1 or not found.free.any():
            return [], []
        fitted = Categories(table, found)
        expected = np.maximum(fitted.chances * table.sum(axis=1, keepdims=True), 1e-12)
        statistic = float(((table - expected) ** 2 / expected).sum())
        if not dependence.independent:
            rows = fitted.residual_influence()[self._cells(starts)] * sample.weight[:, None]
            totals = dependence.totals(rows / np.sqrt(expected.ravel()))
            mean, square = float(np.sum(totals**2)), float(np.sum((totals.T @ totals) ** 2))
            if mean < 1e-6:
                return [], []
            statistic, df = statistic * mean / square, mean**2 / square
        name = "pearson" if dependence.independent else "pearson-rao-scott"
        check = Check(name, term, statistic, float(df), float(special.chdtrc(df, statistic)), True)
        below = ((x.cumsum(axis=1) / x.sum(axis=1, keepdims=True))[:, :-1].ravel() for x in (expected, table))
        panel = Panel(
            "Proportion of each group below each cut point", "Fitted", "Observed", next(below), next(below)
        )
        return [check], [panel] if paths else []
