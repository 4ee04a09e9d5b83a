"""The empirical curve of ranked values: its areas and points, and each row's influence on them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats, Ints
from rocreg.methods.chords import chord
from rocreg.methods.codes import running
from rocreg.methods.questions import Accuracy, Answer, Area, Cutoffs, Lookup, Points, Product
from rocreg.study.ranking import Ranking
from rocreg.study.sample import Sample

# Rates that differ by rounding alone, as 1 - 0.9 and 5 / 50 do, are the same rate.
_ROUNDING = 1e-12
_PIECE = 2**15  # rows whose intermediate results stay in the processor's cache


def _running(proportion: Floats) -> Floats:
    total = running(proportion)
    return total / float(total[-1])


def _rising(mass: Floats) -> Floats:
    """Sort the running sum of masses of which some are negative (Chernozhukov et al. 2010), for quantiles."""
    if mass.min() >= 0:
        return mass
    below = np.cumsum(mass)
    return np.diff(np.sort(below.clip(0, below[-1])), prepend=0.0)


@dataclass(frozen=True, eq=False)
class _Steps:
    """A rising polygon from (0, 0) to (1, 1): segment j goes `across[j]` to the right and `up[j]` up.

    An influence here is a derivative with respect to a group's proportion at one segment, before centring.
    """

    across: Floats
    up: Floats

    @cached_property
    def x(self) -> Floats:
        return _running(self.across)

    @cached_property
    def y(self) -> Floats:
        return _running(self.up)

    def locate(self, t: Floats) -> tuple[Ints, Floats]:
        """Find the segment that holds each t, past any vertical step, and how far into it t lies."""
        segment = np.minimum(np.searchsorted(self.x, t + _ROUNDING, "right"), len(self.up)) - 1
        segment = np.where(t + _ROUNDING >= 1, len(self.up) - 1, segment)
        width = self.across[segment]
        part = np.divide(t - self.x[segment], width, out=np.ones(len(t)), where=t + _ROUNDING < 1)
        return segment, np.where(part < 1e-9, 0.0, np.minimum(part, 1))

    def height(self, t: Floats) -> Floats:
        segment, part = self.locate(t)
        return np.where(part == 1, self.y[segment + 1], self.y[segment] + part * self.up[segment])

    def slope(self, t: Floats, size: float) -> Floats:
        """Estimate the slope at rates that `size` observations set."""
        low, high, run = chord(t, size)
        return np.asarray((self.height(high) - self.height(low)) / run)

    def weighted_area(self, edges: Floats, density: Floats) -> tuple[Floats, Floats]:
        """Return the influences of `up` and `across` on the weighted area, which is `up` times the first."""
        weight = np.concatenate([[0], np.cumsum(density * np.diff(edges))])
        integral = np.concatenate([[0], np.cumsum(np.diff(edges) * (weight[1:] + weight[:-1]) / 2)])
        # Between two edges the weight is linear, so a segment that straddles none needs no integration.
        at_x = np.interp(self.x, edges, weight)
        mean = (at_x[1:] + at_x[:-1]) / 2
        piece = np.searchsorted(edges, self.x, "right")
        split = np.flatnonzero((piece[1:] != piece[:-1]) & (self.across > 0))

        def integrated(i: Ints) -> Floats:
            left = np.maximum(piece[i] - 1, 0)
            return np.asarray(integral[left] + (self.x[i] - edges[left]) * (at_x[i] + weight[left]) / 2)

        mean[split] = (integrated(split + 1) - integrated(split)) / self.across[split]
        # A vertical step on an edge of the weight gets the mean of the densities on its two sides.
        padded = np.concatenate([[0], density, [0]])
        sides = (padded[np.searchsorted(edges, self.x[1:] + shift)] for shift in (-_ROUNDING, _ROUNDING))
        wide = self.across > 0
        width = np.where(wide, self.across, 1.0)
        gain = self.up * np.where(wide, np.diff(at_x) / width, sum(sides) / 2)
        own = np.where(wide, self.up * (at_x[1:] - mean) / width, 0.0)
        return weight[-1] - mean, np.cumsum(gain) - own


@dataclass(frozen=True, eq=False)
class Polygon:
    """The empirical ROC curve of rows whose higher values point to a case."""

    ranking: Ranking
    truth: Bools
    freq: Floats
    weight: Floats

    @classmethod
    def of(cls, sample: Sample, freq: Floats | None = None) -> Polygon:
        """Return a sample's curve, or that of a resample with other frequencies."""
        return cls(sample.ranking, sample.truth, sample.freq if freq is None else freq, sample.weight)

    @cached_property
    def _groups(self) -> tuple[Floats, Floats]:
        """The controls' and the cases' mass at each distinct value, rising."""
        size = len(self.ranking.distinct)
        mass = np.bincount(self._cells, self.freq * self.weight, 2 * size).astype(float, copy=False)
        return mass[:size], mass[size:]

    @cached_property
    def _cells(self) -> Ints:
        return self.ranking.codes + len(self.ranking.distinct) * self.truth

    @cached_property
    def _totals(self) -> tuple[float, float]:
        return float(self._groups[0].sum()), float(self._groups[1].sum())

    def _steps(self, axis: str) -> _Steps:
        """Orient the polygon so that one minus `axis` runs across and the other coordinate runs up."""
        controls, cases = (
            _rising(mass) / total for mass, total in zip(self._groups, self._totals, strict=True)
        )
        return _Steps(controls[::-1], cases[::-1]) if axis == "specificity" else _Steps(cases, controls)

    def _size(self, members: Bools) -> float:
        """Return Kish's effective number of observations."""
        mass = self.freq * self.weight * members
        return float(mass.sum() ** 2 / (mass @ self.weight))

    def vertices(self) -> tuple[Floats, Floats, Floats]:
        """Return every observed threshold, rising, with the specificity and sensitivity there."""
        controls, cases = map(_rising, self._groups)
        return self.ranking.distinct, _running(controls)[:-1], _running(cases[::-1])[:0:-1]

    def value(self, question: Area | Points | Accuracy | Cutoffs) -> Floats:
        """Return an answer's values alone."""
        if isinstance(question, Area) and question.is_auc:
            controls, cases = self._groups
            below = np.cumsum(controls)
            return np.array([self._auc(below - controls / 2, below[-1], cases)])
        if isinstance(question, Points):
            return self._steps(question.axis).height(1 - question.values)
        if isinstance(question, Accuracy):
            first = np.searchsorted(self.ranking.distinct, question.thresholds)
            controls, cases = self._groups
            if question.measure == "specificity":
                return _running(controls)[first]
            return _running(cases[::-1])[len(cases) - first]
        return self.answer(question).values

    def answer(self, question: Area | Points | Accuracy | Cutoffs) -> Answer:
        """Answer a question, with the influence of every row."""
        if isinstance(question, Area):
            return self._whole_area() if question.is_auc else self._area(question)
        if isinstance(question, Points):
            return self._points(question)
        return self._accuracy(question) if isinstance(question, Accuracy) else self._cutoffs(question)

    @staticmethod
    def _auc(below: Floats, controls: float, cases: Floats) -> float:
        # Counted this way round, perfect separation gives exactly 0 or 1 whatever the weights.
        wins, losses = cases @ below, cases @ (controls - below)
        return float(wins / (wins + losses))

    def _whole_area(self) -> Answer:
        """The Mann-Whitney area and the components of DeLong et al. (1988), from cumulative sums."""
        controls, cases = self._groups
        size = len(cases)
        table = np.empty(2 * size)
        above, below = table[:size], table[size:]
        np.cumsum(controls, out=below)
        np.cumsum(cases[::-1], out=above[::-1])
        n_controls, n_cases = float(below[-1]), float(above[0])
        below -= controls / 2
        above -= cases / 2
        area = self._auc(below, n_controls, cases)
        below -= area * n_controls
        above -= area * n_cases
        table /= n_cases * n_controls
        return Answer(np.array([area]), direct=(Lookup(self._cells, table[:, None], self.weight),))

    def _area(self, question: Area) -> Answer:
        steps = self._steps(question.axis)
        edges = 1 - np.array(question.edges[::-1])
        up, across = steps.weighted_area(edges, np.array(question.density[::-1]))
        area = steps.up @ up
        up, across = up - area, across - steps.across @ across
        controls, cases = (across[::-1], up[::-1]) if question.axis == "specificity" else (up, across)
        table = np.concatenate([controls / self._totals[0], cases / self._totals[1]])
        return Answer(np.array([area]), direct=(Lookup(self._cells, table[:, None], self.weight),))

    def _passed(self, segment: Ints, part: Floats, falling: bool) -> tuple[Ints, Floats]:
        """Return each row's kind, and how much of a row of each kind lies before each point on the path."""
        last = len(self.ranking.distinct) - 1
        marks = np.unique(np.concatenate([[0], segment, segment + 1]))
        kinds = np.repeat(np.arange(len(marks)), np.diff(marks, append=max(last + 1, marks[-1])))
        table = (marks[:, None] < segment) + (marks[:, None] == segment) * part
        return kinds[last - self.ranking.codes if falling else self.ranking.codes], table

    def _lookup(self, kinds: Ints, controls: Floats, cases: Floats) -> tuple[Lookup]:
        table = np.vstack([controls / self._totals[0], cases / self._totals[1]])
        return (Lookup(kinds + len(controls) * self.truth, table, self.weight),)

    def _points(self, question: Points) -> Answer:
        """Points whose threshold is estimated: Wieand et al. (1989), theorem 2.1, for a point mass."""
        falling = question.axis == "specificity"
        steps, t = self._steps(question.axis), 1 - question.values
        kinds, passed = self._passed(*steps.locate(t), falling)
        height = steps.height(t)
        up, across = passed - height, (t - passed) * steps.slope(t, self._size(self.truth != falling))
        return Answer(height, direct=self._lookup(kinds, *((across, up) if falling else (up, across))))

    def _accuracy(self, question: Accuracy) -> Answer:
        first = np.searchsorted(self.ranking.distinct, question.thresholds)
        kinds, negative = self._passed(first, np.zeros(len(first)), falling=False)
        values = self.value(question)
        if question.measure == "specificity":
            return Answer(values, direct=self._lookup(kinds, negative - values, 0 * negative))
        return Answer(values, direct=self._lookup(kinds, 0 * negative, 1 - negative - values))

    def _cutoffs(self, question: Cutoffs) -> Answer:
        """The controls' quantiles, whose influence is the indicator's over the density (Woodruff 1952)."""
        present = np.flatnonzero(self._groups[0])
        values, below = self.ranking.distinct[present], _running(_rising(self._groups[0][present]))

        def position(p: Floats) -> Ints:
            # The lowest control value at which "marker >= value" has at least this specificity.
            return np.clip(np.searchsorted(below, p - _ROUNDING), 0, len(values) - 1)

        p = question.specificity
        half = special.ndtri(0.975) * np.sqrt(p * (1 - p) / self._size(~self.truth))
        low, high = np.maximum(p - half, 0), np.minimum(p + half, 1)
        with np.errstate(invalid="ignore"):  # Infinite markers have quantiles, but these have no density.
            sparsity = (values[position(high)] - values[position(low)]) / (high - low)
            kinds, negative = self._passed(present[position(p)], np.zeros(len(p)), falling=False)
            controls = (below[position(p)] - negative) * sparsity
        direct = self._lookup(kinds, controls, np.zeros_like(controls))
        short = below[position(p)] < p - _ROUNDING
        warning = "No control value is extreme enough for a specificity asked for; the most extreme is shown."
        return Answer(values[position(p)], direct=direct, warnings=(warning,) if short.any() else ())


def _rank_sum_area(is_case: Bools) -> tuple[float, int]:
    """Return the area and the number of cases, from the truths in the marker's order."""
    ranks = is_case.nonzero()[0]
    cases = len(ranks)
    return (int(ranks.sum()) - cases * (cases - 1) // 2) / (cases * (len(is_case) - cases)), cases


def empirical_area(sample: Sample) -> float:
    """Return the polygon's whole area alone."""
    if sample.untied:
        return _rank_sum_area(sample.truth.take(sample.ranking.order))[0]
    return float(Polygon.of(sample).value(Area())[0])


def untied_auc(ranking: Ranking, truth: Bools) -> Answer:
    """Return the polygon's whole area for a sample that is `untied`, in fewer passes."""
    order, size = ranking.order, len(truth)
    is_case = truth.take(order)
    area, cases = _rank_sum_area(is_case)
    # A control is placed by the cases up to it, and a case by its rank less those. Each is then centred.
    for_controls, by_row, seen = (1 - area) * cases, np.empty(size), 0
    for_cases = 1 - area * (size - cases) - for_controls
    for start in range(0, size, _PIECE):
        own = is_case[start : start + _PIECE]
        placed, counts = np.arange(start, start + len(own), dtype=float), own.cumsum()
        placed += for_cases
        placed *= own
        placed -= counts
        placed += for_controls - seen
        by_row[order[start : start + _PIECE]] = placed
        seen += int(counts[-1])
    loading = np.array([[1 / (cases * (size - cases))]])
    return Answer(np.array([area]), direct=(Product(by_row[:, None], loading),))
