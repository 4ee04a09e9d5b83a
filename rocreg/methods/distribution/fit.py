"""Every question, answered from the two groups' fitted distributions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.base import Fit
from rocreg.methods.distribution import curves
from rocreg.methods.distribution.curves import ROUNDING, Linear
from rocreg.methods.distribution.model import Distributions, Model, equal_rows
from rocreg.methods.questions import Accuracy, Answer, Area, Block, Cutoffs, Points, Product, Question
from rocreg.methods.regression import cutoff_profiles
from rocreg.methods.smooth import averaging_influence
from rocreg.methods.strata import common_threshold, describe
from rocreg.study.sample import Profiles

_CELLS = 2**17


class _Rows(NamedTuple):
    """Rows of covariates: each with its own answer, or with a proportion in their common one."""

    values: Floats
    strata: Ints | None = None
    proportion: Floats | None = None
    kinds: Ints | None = None
    """For each of the sample's rows that is averaged over, its row here."""


class _Found(NamedTuple):
    """Each row's values, the answer that they give, and the gradient of that in the coefficients."""

    each: Floats
    values: Floats
    gradient: Floats


class _Group(NamedTuple):
    """One group's rates along a polygon: those below the rising cuts, or above the falling ones."""

    distributions: Distributions
    falling: bool

    @property
    def rates(self) -> Floats:
        return 1 - self.distributions.below[:, ::-1] if self.falling else self.distributions.below

    def gradient(self, change: Linear, proportion: Floats | None) -> Floats:
        if self.falling:
            change = Linear(self.distributions.below.shape[1] - 1 - change.vertex, -change.weight)
        return self.distributions.gradient(change, proportion)


_Kernel = Callable[[slice, list[Floats]], tuple[Floats, *tuple[Linear, ...]]]
"""From some rows and the groups' rates there, to their values and the change with each group's rates."""


class DistributionFit(Fit):
    """Curves through the fitted rates at the cuts. A covariate left out of `at` is averaged over."""

    kinked = True

    def __init__(self, model: Model, warnings: tuple[str, ...]) -> None:
        self.sample, self.warnings, self._model = model.sample, warnings, model
        self.params, self.notes = model.coefficients.ravel(), describe(model.sample)

    @property
    def influence(self) -> Floats:
        size = len(self.params)
        basis, loading = self._model.influence(np.eye(size).reshape(*self._model.coefficients.shape, size))
        return basis @ loading

    def refit(self, freq: Floats) -> Floats:
        return self._model.refit(freq).ravel()

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        return _Asking(self._model, freq, state, derive=False).answer(question, at).values

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        return _Asking(self._model, self.sample.freq, self.params, derive=True).answer(question, at)


class _Asking:
    """The answers of the fit or of one resample, with their influence if `derive` is set."""

    def __init__(self, model: Model, freq: Floats, state: Floats, *, derive: bool) -> None:
        self.model, self.sample, self.freq, self.derive = model, model.sample, freq, derive
        self.mass, self.coefficients = freq * model.sample.weight, state.reshape(model.coefficients.shape)

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        sample = self.sample
        if sample.strata is not None and isinstance(question, Accuracy | Cutoffs):
            return common_threshold(sample, question, at, self.freq)
        if isinstance(question, Cutoffs):
            return self._cutoffs(question, at)
        if not isinstance(question, Area | Points | Accuracy):
            raise RocError(
                "Distribution regression has coefficients at every cut, and none for the curve as a whole. "
                "Ask for auc(at=...), or leave method= out to get the Lehmann model's coefficients as well."
            )
        truth = not isinstance(question, Accuracy) or question.measure == "sensitivity"
        members = sample.truth == truth
        if sample.strata is not None:
            members &= np.bincount(sample.strata, ~sample.truth)[sample.strata] > 0
        sets = list(self._sets(at, members, truth))
        extra: tuple[Block, ...] = ()
        if isinstance(question, Accuracy):
            parts, extra = self._accuracy(question, sets, members)
        else:
            parts = [
                (self._area if isinstance(question, Area) else self._points)(question, rows) for rows in sets
            ]
        values, averaged = np.concatenate([part.values for part in parts]), sets[0].proportion is not None
        if averaged and self.derive:
            each = np.hstack([part.each[rows.kinds] for part, rows in zip(parts, sets, strict=True)])
            extra += (averaging_influence(sample, members, each, reuse=True),)
        gradient = np.concatenate([part.gradient for part in parts], axis=2)
        return Answer(values.clip(0, None), direct=self._direct(gradient) + extra, averaged=averaged)

    def _direct(self, gradient: Floats) -> tuple[Block, ...]:
        return (Product(*self.model.influence(gradient)),) if self.derive else ()

    def _sets(self, at: Profiles | None, members: Bools, truth: bool) -> Iterator[_Rows]:
        """Yield the rows of `at`, or for each of them the members' rows with the values that it gives."""
        main, strata = self.sample.terms["main"], self.sample.strata
        needed = truth | ~main.with_truth
        if strata is None and (at is not None or not needed[2:].any()):
            given = main.take(np.arange(1)) if at is None else at["main"]
            if not needed[list(given.lacking)].any():
                yield _Rows(given.given(truth))
                return
        rows = np.flatnonzero(members)
        for row in range(1 if at is None else len(at["main"])):
            if at is None:
                values = main.values[rows]
            elif at["main"].lacking:
                values = at["main"].completed(row, rows)
            else:
                values = at["main"].values[np.full(len(rows), row)]
            columns = [*values.T[:1:-1], *([] if strata is None else [strata[rows]])]
            first, kinds = equal_rows(columns, len(rows))
            proportion = np.bincount(kinds, self.mass[rows]) / self.mass[rows].sum()
            yield _Rows(values[first], None if strata is None else strata[rows[first]], proportion, kinds)

    def _chunks(
        self, rows: _Rows, truths: tuple[bool, ...], falling: bool
    ) -> Iterator[tuple[slice, list[_Group]]]:
        step = _CELLS // (self.model.grid.cuts + 100)
        for start in range(0, len(rows.values), step):
            part = slice(start, start + step)
            own = rows.values[part], None if rows.strata is None else rows.strata[part]
            yield (
                part,
                [_Group(self.model.distributions(self.coefficients, *own, each), falling) for each in truths],
            )

    def _evaluate(self, rows: _Rows, truths: tuple[bool, ...], falling: bool, kernel: _Kernel) -> _Found:
        each, gradients = [], [np.zeros((*self.coefficients.shape, 0))]
        for part, groups in self._chunks(rows, truths, falling):
            values, *changes = kernel(part, [group.rates for group in groups])
            each.append(values)
            if self.derive:
                proportion = None if rows.proportion is None else rows.proportion[part]
                found = np.sum(
                    [g.gradient(c, proportion) for g, c in zip(groups, changes, strict=True)], axis=0
                )
                gradients.append(found if proportion is None or not part.start else gradients.pop() + found)
        table = np.vstack(each)
        # Taken from the first row, so that a column of ones has a mean of exactly 1.
        answer = table.ravel() if rows.proportion is None else table[0] + rows.proportion @ (table - table[0])
        return _Found(table, answer, np.concatenate(gradients, axis=2))

    def _size(self, truth: bool) -> float:
        """Return Kish's number of a group's observations, for each coefficient that is the group's own."""
        mass = self.mass * (self.sample.truth == truth)
        return float(mass.sum() ** 2 / (mass @ self.sample.weight)) / self.model.columns.own

    def _polygons(self, rows: _Rows) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Yield some of the curves that are averaged: their proportions, and their rates across and up."""
        assert rows.proportion is not None
        for part, (controls, cases) in self._chunks(rows, (False, True), True):
            yield rows.proportion[part], controls.rates, cases.rates

    def _inverse(self, rows: _Rows, sensitivity: Floats) -> Floats:
        """Find the least false-positive rates at which the average curve reaches each sensitivity."""
        polygons = list(self._polygons(rows))
        low, high = np.zeros(len(sensitivity)), np.ones(len(sensitivity))
        for _ in range(34):
            middle = (low + high) / 2
            short = sum(share @ curves.height(x, y, middle) for share, x, y in polygons) < sensitivity - 1e-12
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.where(high > 1 - 2 * ROUNDING, 1.0, np.where(low > 0, high, 0.0))

    def _area(self, question: Area | Points, rows: _Rows) -> _Found:
        assert isinstance(question, Area)
        edges, density = np.array(question.edges), np.array(question.density)
        falling, beside = question.axis == "specificity" or rows.proportion is not None, 0.0
        if falling and question.axis == "sensitivity":
            # The rectangles beside the area move with the limits t, but their change cancels the area's.
            t = np.where(edges < 1, self._inverse(rows, edges), 1)
            edges, beside = t, -np.diff(density, prepend=0.0, append=0.0) @ (edges * (1 - t))
        else:
            edges, density = 1 - edges[::-1], density[::-1]
        found = self._evaluate(
            rows,
            (not falling, falling),
            falling,
            lambda _, rates: curves.area(rates[0], rates[1], edges, density),
        )
        return found._replace(values=found.values + beside)

    def _points(self, question: Area | Points, rows: _Rows) -> _Found:
        """Points whose threshold is estimated: Wieand et al. (1989), theorem 2.1."""
        assert isinstance(question, Points)
        inverted = question.axis == "sensitivity" and rows.proportion is not None
        falling = question.axis == "specificity" or inverted
        t, size = (
            self._inverse(rows, question.values) if inverted else 1 - question.values,
            self._size(not falling),
        )

        def kernel(_: slice, rates: list[Floats]) -> tuple[Floats, Linear, Linear]:
            x, y = rates
            place = curves.locate(x, t)
            steepness = curves.slope(x, y, t, size) if self.derive else 0.0
            return curves.along(y, *place), curves.between(*place, -steepness), curves.between(*place)

        found = self._evaluate(rows, (not falling, falling), falling, kernel)
        if not inverted:
            return found
        if not self.derive:
            return found._replace(values=1 - t)
        slope = np.zeros(len(t))
        for share, x, y in self._polygons(rows):
            slope += share @ curves.slope(x, y, t, size)
        gain = np.divide(1, slope, out=np.zeros(len(t)), where=(t > 0) & (t < 1) & (slope > ROUNDING))
        return _Found(found.each * gain, 1 - t, found.gradient * gain)

    def _below(self, rows: _Rows, truth: bool, cell: Ints, share: Floats) -> tuple[_Found, Floats]:
        """Evaluate a group's distribution at (rows, values) of positions, and their cells' probabilities."""
        widths = []

        def kernel(part: slice, rates: list[Floats]) -> tuple[Floats, Linear]:
            shape = (len(rows.values), cell.shape[-1])
            place = np.broadcast_to(cell, shape)[part], np.broadcast_to(share, shape)[part]
            width = np.take_along_axis(np.diff(rates[0]), place[0], axis=1)
            widths.append(width.ravel() if rows.proportion is None else rows.proportion[part] @ width)
            return curves.along(rates[0], *place), curves.between(*place)

        found = self._evaluate(rows, (truth,), False, kernel)
        return found, np.concatenate(widths) if rows.proportion is None else np.sum(widths, axis=0)

    def _accuracy(
        self, question: Accuracy, sets: list[_Rows], members: Bools
    ) -> tuple[list[_Found], tuple[Block, ...]]:
        grid, truth = self.model.grid, question.measure == "sensitivity"
        places = np.searchsorted(self.sample.ranking.distinct, question.thresholds)
        position = grid.position(places, grid.running(self.mass * members))
        parts, widths = zip(*(self._below(rows, truth, *position) for rows in sets), strict=True)
        found = [_Found(-part.each, 1 - part.values, -part.gradient) if truth else part for part in parts]
        gain = np.concatenate(widths) * (-1 if truth else 1)
        return found, (grid.influence(np.resize(places, len(gain)), gain, members),) if self.derive else ()

    def _cutoffs(self, question: Cutoffs, at: Profiles | None) -> Answer:
        """The controls' quantiles, whose influence is the rate's over the density (Woodruff 1952)."""
        grid, members, p = self.model.grid, ~self.sample.truth, question.specificity
        rows = _Rows(cutoff_profiles(self.sample, at)["main"].given(False))
        running = grid.running(self.mass * members)
        present = np.flatnonzero(np.diff(running) > 0)
        cell, share = grid.position(present, running)
        below = self.model.distributions(self.coefficients, rows.values, None, False).below

        def first(rate: Floats) -> Ints:
            segment, part = curves.locate(below, np.maximum(rate, 0))
            places = np.searchsorted(np.maximum.accumulate(cell + share), segment + part - ROUNDING / 2)
            return places.clip(max=len(present) - 1)

        def quantile(rate: Floats) -> Ints:
            """Find the lowest control value with this proportion below it, past any that have no weight."""
            lowest = first(rate - 2 * ROUNDING)
            reached = curves.along(below, cell[lowest], share[lowest])
            return np.where(reached < 1, np.maximum(first(reached), lowest), lowest)

        marker, chosen = self.sample.ranking.distinct[present], quantile(p)
        if not self.derive:
            return Answer(marker[chosen].ravel())
        found, widths = self._below(rows, False, cell[chosen], share[chosen])
        half = special.ndtri(0.975) * np.sqrt(p * (1 - p) / self._size(False))
        low, high = np.maximum(p - half, 0), np.minimum(p + half, 1)
        with np.errstate(invalid="ignore"):  # Infinite markers have quantiles, but these have no density.
            gain = ((marker[quantile(low)] - marker[quantile(high)]) / (high - low)).ravel()
            within = grid.influence(present[chosen].ravel(), widths * gain, members)
            direct = (*self._direct(found.gradient * gain), within)
        warning = "No control value is extreme enough for a specificity asked for; the most extreme is shown."
        short = (found.each < p - 2 * ROUNDING).any()
        return Answer(marker[chosen].ravel(), direct=direct, warnings=(warning,) * bool(short))
