"""The areas and points of the covariate-adjusted curve, and each row's influence on them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rocreg.arrays import Floats
from rocreg.methods.chords import chord
from rocreg.methods.placement.controls import Controls
from rocreg.methods.placement.intervals import ROUNDING, Curve, Weight, batches
from rocreg.methods.questions import Answer, Area, Lookup, Points


class AdjustedCurve:
    """The areas and points of the curve for one fit of the control model."""

    def __init__(self, controls: Controls) -> None:
        self.controls, self.placements, self.proportion = controls, controls.placements, controls.proportion
        self.sample, self.cases = controls.model.sample, controls.model.cases

    @cached_property
    def curve(self) -> Curve:
        return Curve.of(self.placements, self.proportion)

    def value(self, question: Area | Points) -> Floats:
        if isinstance(question, Area):
            return self._area_terms(question)[0]
        if question.axis == "specificity":
            t = 1 - question.values
            # A normal reference places no case at 0 exactly, though rounding may.
            return self.curve.height(t) * ((t > 0) | (not self.controls.model.normal))
        return 1 - self.curve.inverse(question.values)

    def answer(self, question: Area | Points) -> Answer:
        if isinstance(question, Area):
            return self._area(question)
        return self._sensitivity(question) if question.axis == "specificity" else self._specificity(question)

    def _mean(self, scores: Floats) -> float:
        # Measured from one of them, equal scores have exactly their own mean.
        return float(scores[0] + self.proportion @ (scores - scores[0]))

    def _area_terms(self, question: Area) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the area, then each case's centred part in it and that part's derivatives."""
        edges, density, rest = np.array(question.edges), np.array(question.density), 0.0
        scores: Floats
        by_low: Floats
        by_high: Floats
        if question.is_auc:
            scores = 1 - (self.placements.low + self.placements.high) / 2
            by_low = np.full(len(scores), -0.5)
            by_high = by_low
        else:
            if question.axis == "specificity":
                weight = Weight.along_rates(1 - edges[::-1], density[::-1])
            else:
                # The limits move with the curve, but the rectangles' change cancels that of the area.
                weight = Weight.along_sensitivity(edges, density, self.curve)
                rest = density @ np.diff(edges * (1 - weight.edges))
            scores, by_low, by_high = weight.scores(self.placements)
        mean = self._mean(scores)
        return np.array([mean + rest]), scores - mean, by_low, by_high

    def _area(self, question: Area) -> Answer:
        area, scores, by_low, by_high = self._area_terms(question)
        own = np.zeros(len(self.sample))
        own[self.cases] = scores
        cases = Lookup(np.zeros(len(own), dtype=np.intp), np.ones((1, 1)), own * self.controls.case_weight)
        controls = self.controls.area_influence(by_low * self.proportion, by_high * self.proportion)
        return Answer(area, direct=(cases, *controls))

    def _case_block(self, t: Floats, height: Floats, gain: Floats, on_point: Floats | None = None) -> Lookup:
        """Return `gain` times the cases' influence on the curve's `height` at t."""
        kinds, rows = self.placements.kinds(t)
        codes = np.zeros(len(self.sample), dtype=np.intp)
        codes[self.cases] = kinds
        table = (self.placements.take(rows).passed(t[:, None], on_point).T - height) * gain
        return Lookup(codes, table, self.controls.case_weight)

    def _sensitivity(self, question: Points) -> Answer:
        controls, t, values = self.controls, 1 - question.values, self.value(question)
        runs = batches(len(t), len(self.cases))
        gathered = np.vstack([controls.gather(controls.chords(t[run]) * self.proportion) for run in runs])
        cases = self._case_block(t, values, (values > 0).astype(float))
        return Answer(values, direct=(cases, *controls.influence(t, gathered)))

    def _specificity(self, question: Points) -> Answer:
        """The curve's quantile moves as the cases near it do, on average."""
        wanted, curve = question.values, self.curve
        # The cases missed, as the empirical curve counts them.
        fewest, most, span = chord(1 - wanted, self.controls.case_size)
        low, high = 1 - most, 1 - fewest

        def reached(sensitivity: Floats) -> tuple[Floats, Floats]:
            t = curve.inverse(sensitivity)
            foot, top = curve.step(t)
            return t[:, None], np.clip((sensitivity - foot) / np.maximum(top - foot, ROUNDING), 0, 1)[:, None]

        gathered = []
        for run in batches(len(wanted), len(self.cases)):
            near = self.placements.passed(*reached(high[run])) - self.placements.passed(*reached(low[run]))
            gathered.append(self.controls.gather(near * self.proportion / (low - high)[run, None]))
        t, on_point = reached(wanted)
        gain = (curve.inverse(high) - curve.inverse(low)) / span
        cases = self._case_block(t[:, 0], wanted, gain, on_point)
        controls = self.controls.influence(t[:, 0], np.vstack(gathered) * (wanted > 0)[:, None])
        return Answer(1 - t[:, 0], direct=(cases, *controls))
