"""Controls whose own distribution is the reference: of their residuals, or within each stratum."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.methods.chords import score_window
from rocreg.methods.codes import running, sums
from rocreg.methods.placement.controls import Controls
from rocreg.methods.placement.intervals import Placements
from rocreg.methods.polygon import Polygon
from rocreg.methods.questions import Accuracy, Answer, Block, Cutoffs, Lookup, Product
from rocreg.study.ranking import Ranking
from rocreg.study.sample import Profiles


class RankedControls(Controls):
    """Gathered pulls are their totals in each stratum, then derivatives in the regression's slopes.

    A cell holds the rows of one stratum that have the same value.
    """

    @cached_property
    def _pooled(self) -> Ranking:
        """The rows by marker or by residual, whatever their stratum."""
        return self.model.sample.ranking if self.regression is None else self.regression.ranking()

    @cached_property
    def ranking(self) -> Ranking:
        """The rows' cells, rising within each stratum."""
        return self.model.ranking if self.regression is None else self.model.by_stratum(self._pooled)

    @cached_property
    def _case_cells(self) -> Ints:
        return self.ranking.codes[self.model.cases]

    @cached_property
    def _control_cells(self) -> Ints:
        return self.ranking.codes[self.model.controls]

    def _in_cells(self, cells: Ints, values: Floats) -> Floats:
        return sums(cells, values, len(self.ranking.distinct))

    @cached_property
    def _below(self) -> Floats:
        """The controls' mass before each cell, and their total."""
        return running(self._in_cells(self._control_cells, self.mass))

    def _place(self, cells: Ints, strata: Ints) -> Placements:
        below = self._below
        if self.model.count == 1:
            top, total = below[-1:], below[-1:]
        else:
            starts = np.arange(self.model.count + 1) * len(self._pooled.distinct)
            bounds = below[np.searchsorted(self.ranking.distinct, starts)]
            top, total = bounds[1:][strata], np.where(np.diff(bounds) > 0, np.diff(bounds), 1.0)[strata]
        return Placements((top - below[1:][cells]) / total, (top - below[cells]) / total)

    @cached_property
    def placements(self) -> Placements:
        return self._place(self._case_cells, self.model.case_strata)

    @cached_property
    def _drift(self) -> Floats:
        """The derivative of each case's placement in the whitened slopes, (cases, slopes).

        A placement is a step function of the slopes. It is smoothed over the distance by which their
        sampling error moves a case against a control: the induced smoothing of Brown and Wang (2005), with
        a uniform kernel. Rows with equal covariates never move against each other, and cancel.
        """
        fit, model = self.regression, self.model
        if fit is None or fit.spread <= fit.noise:
            return np.zeros((len(model.cases), 0 if fit is None else len(fit.slopes)))
        cases = fit.covariates.take(model.cases, 0)
        distance = len(fit.slopes) + self.case_distance
        half = fit.spread * np.sqrt(3 * distance / self.sizes.sum())
        # Searching is many times faster in rising order, so it is done for the cells that hold cases.
        held = np.zeros(len(self.ranking.distinct), dtype=bool)
        held[self._case_cells] = True
        values, back = self.ranking.distinct[held], np.cumsum(held)[self._case_cells] - 1
        ends = [values - half, values + half]
        if model.count > 1:
            residuals = self._pooled.distinct
            strata, codes = np.divmod(values.astype(np.int64), len(residuals))
            ends = [
                strata * len(residuals) + np.searchsorted(residuals, residuals[codes] + shift)
                for shift in (-half, half)
            ]
        first, last = (np.searchsorted(self.ranking.distinct, end) for end in ends)
        drift = cases * (self._below[last] - self._below[first])[back][:, None]
        for j, column in enumerate(fit.covariates.T):
            moment = running(self._in_cells(self._control_cells, self.mass * column[model.controls]))
            drift[:, j] -= (moment[last] - moment[first])[back]
        return np.asarray(drift / (2 * half * self.totals[model.case_strata, None]))

    def gather(self, pull: Floats) -> Floats:
        return np.hstack([self.by_stratum(pull), pull @ self._drift])

    def influence(self, t: Floats, gathered: Floats) -> tuple[Block, ...]:
        model = self.model
        strata = model.strata[model.controls]
        placements = self._place(self._control_cells, strata)
        kinds, rows = placements.kinds(t, strata, model.count)
        table = (placements.take(rows).passed(t[:, None]) - t[:, None]) * gathered[:, strata[rows]]
        codes = np.zeros(len(model.sample), dtype=np.intp)
        codes[model.controls] = kinds
        return Lookup(codes, table.T, self.leverage), *self.slope_blocks(gathered[:, model.count :])

    def area_influence(self, by_low: Floats, by_high: Floats) -> tuple[Block, ...]:
        model, pull = self.model, by_low + by_high
        # A control raises both ends for the cases below it, and the high end for those level with it.
        raised = np.cumsum(self._in_cells(self._case_cells, pull))
        raised -= self._in_cells(self._case_cells, by_low)
        own = raised[self._control_cells]
        mean = model.totals(self.mass * own) / self.totals
        column = np.zeros(len(model.sample))
        column[model.controls] = own - (mean if model.count == 1 else mean[model.strata[model.controls]])
        column *= self.leverage
        return Product(column[:, None], np.ones((1, 1))), *self.slope_blocks(pull[None] @ self._drift)

    def _polygon(self, stratum: int) -> Polygon:
        """Return a polygon whose controls are one stratum's. Only they bear on a threshold."""
        sample = self.model.sample
        return Polygon(self._pooled, sample.truth | (self.model.strata != stratum), self.freq, sample.weight)

    def _within(self, strata: Ints, points: Floats, cutoffs: bool) -> Answer:
        """Find each cutoff, or each threshold's specificity, among the controls of its own stratum."""
        values, tables = np.empty(len(points)), [np.zeros((1, len(points)))]
        codes = np.zeros(len(self.model.sample), dtype=np.intp)
        for stratum in np.unique(strata):
            asked, polygon = strata == stratum, self._polygon(stratum)
            answer = polygon.answer(
                Cutoffs(points[asked]) if cutoffs else Accuracy("specificity", points[asked])
            )
            (block,) = answer.direct
            assert isinstance(block, Lookup)
            codes[~polygon.truth] = block.codes[~polygon.truth] + sum(map(len, tables))
            tables.append(np.zeros((len(block.table), len(points))))
            values[asked], tables[-1][:, asked] = answer.values, block.table
        return Answer(values, direct=(Lookup(codes, np.vstack(tables), self.model.sample.weight),))

    def _neighbours(self, specificity: Floats) -> tuple[Floats, Floats]:
        """Return the density of the controls' residuals near each quantile, and their covariates' mean."""
        fit, controls = self.regression, self.model.controls
        assert fit is not None
        low, high = score_window(specificity, self.sizes[0])
        polygon = self._polygon(0)
        start, stop = polygon.value(Cutoffs(low)), polygon.value(Cutoffs(high))
        first, last = np.searchsorted(self.ranking.distinct, [start, stop])
        columns = fit.covariates.take(controls, 0).T * self.mass
        moments = np.array([running(self._in_cells(self._control_cells, column)) for column in columns]).T
        mean = (moments[last + 1] - moments[first]) / (self._below[last + 1] - self._below[first])[:, None]
        return np.divide(high - low, stop - start, out=np.zeros(len(low)), where=stop > start), mean

    def cutoffs(self, specificity: Floats, at: Profiles | None) -> Answer:
        strata, covariates, fitted = self.profiles(at, len(specificity))
        specificity = np.resize(specificity, len(strata))
        answer = self._within(strata, specificity, cutoffs=True)
        if self.regression is None:
            return answer
        slopes = self.slope_blocks(covariates - self._neighbours(specificity)[1])
        return Answer(fitted + answer.values, direct=answer.direct + slopes)

    def specificity(self, thresholds: Floats, at: Profiles | None) -> Answer:
        strata, covariates, fitted = self.profiles(at, len(thresholds))
        noise = 0.0 if self.regression is None else self.regression.noise
        answer = self._within(strata, np.resize(thresholds, len(strata)) - fitted - 2 * noise, cutoffs=False)
        if self.regression is None:
            return answer
        density, mean = self._neighbours(answer.values)
        density = density * ((answer.values > 0) & (answer.values < 1))
        return replace(
            answer, direct=answer.direct + self.slope_blocks(density[:, None] * (mean - covariates))
        )
