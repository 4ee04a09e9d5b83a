"""The covariate-adjusted ROC curve: the distribution of the cases' placement values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, listing
from rocreg.methods import backends, strata
from rocreg.methods.base import Check, Dependence, Fit, Method, Panel
from rocreg.methods.chords import chord
from rocreg.methods.placement.checks import control_checks
from rocreg.methods.placement.controls import Controls
from rocreg.methods.placement.intervals import ROUNDING, Curve, Weight, batches
from rocreg.methods.placement.model import ControlModel, check_control_options, how_placed, other_controls
from rocreg.methods.placement.normal import NormalControls
from rocreg.methods.placement.ranked import RankedControls
from rocreg.methods.polygon import Polygon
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
    repeated,
)
from rocreg.methods.regression import without_covariates
from rocreg.study.sample import Profiles, Sample


def fit_controls(model: ControlModel, freq: Floats) -> Controls:
    """Fit the control model with the given frequencies."""
    return NormalControls(model, freq) if model.normal else RankedControls(model, freq)


_REFERENCES = {
    "Janes and Pepe 2009": (
        "Janes H, Pepe MS (2009). Adjusting for covariate effects on classification accuracy using the "
        "covariate-adjusted receiver operating characteristic curve. Biometrika 96, 371–382."
    ),
}


@dataclass(frozen=True)
class Adjusted(Method):
    """The covariate-adjusted ROC curve of Janes and Pepe (2009).

    Each case is compared with the controls who share its covariates. The curve gives the sensitivity when
    every covariate value has its own threshold, all with the same specificity. Terms without the truth model
    the controls, and standard errors allow for the estimation of that model.

    Parameters
    ----------
    controls : {"linear", "strata"}
        "linear" regresses the controls' marker on the covariates, which then shift it without changing its
        spread. "strata" compares within each combination of the covariates' values.
    errors : {"empirical", "normal"}
        The distribution of the controls' residuals: as observed, or normal. With strata, each has its own.

    Examples
    --------
    >>> from rocreg import Adjusted, datasets, roc
    >>> fit = roc("glucose ~ diabetes + age", datasets.load_pima(), positive="Yes", method=Adjusted())
    >>> round(fit.auc().estimate.item(), 3)
    0.771
    """

    _: KW_ONLY
    controls: str = "linear"
    errors: str = "empirical"

    _name = "adjusted"
    _references = _REFERENCES
    _two_sample = True
    _strata = True

    def __post_init__(self) -> None:
        check_control_options(self.controls, self.errors)

    def _describe(self) -> str:
        return f"covariate-adjusted (Janes-Pepe; controls: {self.controls}, errors: {self.errors})"

    def _how_estimated(self, covariates: bool) -> str:
        placed = how_placed(self.controls, self.errors, covariates)
        return f"with adjustment for covariates, from placement values (Janes and Pepe 2009). {placed}"

    def _alternatives(self, failed: Sequence[Check]) -> list[Method]:
        return other_controls(self, failed)

    def _fit(self, sample: Sample) -> Fit:
        main = sample.terms["main"]
        if crossed := [main.terms[j] for j in np.flatnonzero(main.with_truth) if j > 1]:
            raise RocError(
                "The adjusted curve is one curve for all covariate values, but "
                f"{listing(dict.fromkeys(crossed))} would let accuracy depend on them. Use method='glm' for "
                "that, or keep only terms without the truth."
            )
        return AdjustedFit(ControlModel(sample, self.controls, self.errors))


class _AdjustedCurve:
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
        size = self.controls.case_total / (self.proportion @ self.sample.weight[self.cases])
        fewest, most, span = chord(1 - wanted, size)  # The cases missed, as the empirical curve counts them.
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


class AdjustedFit(Fit):
    """A fit whose only parameters are the coefficients of the controls' regression, if there is one."""

    def __init__(self, model: ControlModel) -> None:
        self.sample, self.model = model.sample, model
        self.controls = fit_controls(model, self.sample.freq)
        self.warnings, self.notes = self.controls.warnings(), model.describe()
        self.params = self._coefficients(self.controls)
        self.names, self.coefficient_terms = (model.names, model.terms) if model.linear else ((), ())
        if model.linear and not model.matched:
            main = self.sample.terms["main"]
            self.names, self.coefficient_terms = (main.names[0], *model.names), (main.terms[0], *model.terms)

    def _coefficients(self, controls: Controls) -> Floats:
        fit = controls.regression
        return (
            np.empty(0) if fit is None else self.sample.sign * fit.coefficients()[int(self.model.matched) :]
        )

    @cached_property
    def influence(self) -> Floats:
        fit = self.controls.regression
        if fit is None:
            return np.empty((len(self.sample), 0))
        whitened = np.column_stack([self.controls.leverage * fit.residuals, self.controls.slope_influence])
        return np.asarray(
            whitened @ (self.sample.sign * fit.whitening.restoring()[int(self.model.matched) :].T)
        )

    @cached_property
    def backend(self) -> Any:
        """The controls' regression in statsmodels, if there is one without strata."""
        sample, rows = self.sample, self.model.controls
        if not self.model.linear or self.model.matched:
            return None
        y, x = (
            sample.sign * sample.marker[rows],
            np.column_stack([np.ones(len(rows)), self.model.columns[rows]]),
        )
        return backends.least_squares(
            y, x, sample.mass[rows], self.names, sample.name, sample.freq[rows].sum()
        )

    def _threshold(self, question: Accuracy | Cutoffs, at: Profiles | None, controls: Controls) -> Answer:
        if self.model.matched:
            return strata.common_threshold(self.sample, question, at, controls.freq)
        if isinstance(question, Cutoffs):
            return controls.cutoffs(question.specificity, at)
        if question.measure == "specificity":
            return controls.specificity(question.thresholds, at)
        if self.model.names:
            raise RocError(
                "The adjusted curve has no model of the cases, so it gives no sensitivity at one threshold. "
                "Ask for sensitivity(specificity=...), or use method='glm' for a threshold's sensitivity at "
                "given covariates, or method='empirical' for its sensitivity overall."
            )
        return repeated(self._polygon(controls).answer(question), at)

    def _polygon(self, controls: Controls) -> Polygon:
        return Polygon(self.sample.ranking, self.sample.truth, controls.freq, self.sample.weight)

    def _curve(self, controls: Controls) -> Polygon | _AdjustedCurve:
        plain = not (self.model.names or self.model.normal or self.model.matched)
        return self._polygon(controls) if plain else _AdjustedCurve(controls)

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        if isinstance(question, Coefficients) and self.names:
            return Answer(self.params, np.eye(len(self.params)))
        if isinstance(question, Coefficients):
            raise RocError(
                "This curve has no coefficients: they need a covariate and Adjusted(controls='linear'), or "
                "a model such as method='lehmann'."
            )
        if isinstance(question, CurveParameters):
            raise RocError("This curve has no parameters. Ask for auc(), or use method='glm' or 'lehmann'.")
        if isinstance(question, Accuracy | Cutoffs):
            return self._threshold(question, at, self.controls)
        answer = repeated(self._curve(self.controls).answer(question), at)
        unbiased = isinstance(question, Area) and question.is_auc and not self.model.normal
        return answer if unbiased else replace(answer, warnings=self.controls.coarseness())

    def refit(self, freq: Floats) -> Floats:
        return self._coefficients(fit_controls(self.model, freq))

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        if isinstance(question, Coefficients | CurveParameters):
            return state
        controls = fit_controls(self.model, freq)
        if isinstance(question, Accuracy | Cutoffs):
            return self._threshold(question, at, controls).values
        return np.tile(self._curve(controls).value(question), 1 if at is None else len(at["main"]))

    def checks(self, dependence: Dependence, paths: int, seed: int) -> tuple[list[Check], list[Panel]]:
        return control_checks(self.controls, dependence, paths, seed)


def observed_rates(sample: Sample) -> tuple[Floats, Floats]:
    """Return the rising specificities and the sensitivities of the empirical curve, within any strata."""
    if sample.strata is None:
        return Polygon.of(sample).vertices()[1:]
    curve = _AdjustedCurve(within_strata(sample).controls).curve
    return 1 - curve.x[::-1], curve.y[::-1]


def within_strata(sample: Sample) -> AdjustedFit:
    """Fit the empirical curve within the strata of `strata()`, ignoring any covariates."""
    return AdjustedFit(ControlModel(without_covariates(sample), "strata", "empirical"))
