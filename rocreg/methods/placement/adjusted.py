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
from rocreg.methods.placement.checks import control_checks
from rocreg.methods.placement.controls import Controls
from rocreg.methods.placement.curve import AdjustedCurve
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

    def _curve(self, controls: Controls) -> Polygon | AdjustedCurve:
        plain = not (self.model.names or self.model.normal or self.model.matched)
        return self._polygon(controls) if plain else AdjustedCurve(controls)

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
    curve = AdjustedCurve(within_strata(sample).controls).curve
    return 1 - curve.x[::-1], curve.y[::-1]


def within_strata(sample: Sample) -> AdjustedFit:
    """Fit the empirical curve within the strata of `strata()`, ignoring any covariates."""
    return AdjustedFit(ControlModel(without_covariates(sample), "strata", "empirical"))
