"""A regression of the AUC itself on covariates, through the cases' percentiles among their controls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, listing
from rocreg.methods import backends
from rocreg.methods.base import Check, Dependence, Fit, Method, Panel
from rocreg.methods.moments import Moments
from rocreg.methods.placement.adjusted import AdjustedFit, fit_controls
from rocreg.methods.placement.binary import LINKS, GridRegression
from rocreg.methods.placement.checks import control_checks
from rocreg.methods.placement.controls import Controls
from rocreg.methods.placement.model import ControlModel, check_control_options, how_placed, other_controls
from rocreg.methods.polygon import Polygon
from rocreg.methods.questions import (
    Accuracy,
    Answer,
    Coefficients,
    CurveParameters,
    Cutoffs,
    Question,
    dense,
    is_auc,
)
from rocreg.methods.regression import Whitening
from rocreg.study.sample import Profiles, Sample

_REFERENCES = {
    "Dodd and Pepe 2003": (
        "Dodd LE, Pepe MS (2003). Semiparametric regression for the area under the receiver operating "
        "characteristic curve. Journal of the American Statistical Association 98, 409–417."
    ),
    "Papke and Wooldridge 1996": (
        "Papke LE, Wooldridge JM (1996). Econometric methods for fractional response variables with an "
        "application to 401(k) plan participation rates. Journal of Applied Econometrics 11, 619–632."
    ),
}


@dataclass(frozen=True)
class AucGLM(Method):
    """A regression of the AUC on covariates, link(AUC) = x'b, which assumes no shape for the curve.

    A case's percentile among the controls who share its covariates has that AUC as its mean, so the
    percentiles are fitted by a fractional GLM (after Dodd and Pepe 2003). Terms without the truth model the
    controls, as in `Adjusted`. Terms with the truth are covariates of the AUC, and those that appear only
    there may be missing for controls. Standard errors allow for the estimation of the percentiles.

    Parameters
    ----------
    link : {"logit", "probit"}
        With "logit", a coefficient is a log ratio of the odds AUC / (1 - AUC).
    controls : {"linear", "strata"}
        The control model; see `Adjusted`.
    errors : {"empirical", "normal"}
        The distribution of the controls' residuals; see `Adjusted`.

    Examples
    --------
    >>> from rocreg import AucGLM, datasets, roc
    >>> fit = roc("glucose ~ diabetes * age", datasets.load_pima(), positive="Yes", method=AucGLM())
    >>> fit.auc(at={"age": [25, 50]}).estimate.round(2).tolist()
    [0.78, 0.77]
    """

    _: KW_ONLY
    link: str = "logit"
    controls: str = "linear"
    errors: str = "empirical"

    _name = "auc-glm"
    _references = _REFERENCES
    _two_sample = True
    _strata = True
    _case_covariates = True

    def __post_init__(self) -> None:
        check_choice("link", self.link, tuple(LINKS))
        check_control_options(self.controls, self.errors)

    def _describe(self) -> str:
        return f"AUC regression ({self.link}; controls: {self.controls}, errors: {self.errors})"

    def _how_estimated(self, covariates: bool) -> str:
        return (
            f"by regression of its area (Dodd and Pepe 2003), as a fractional {self.link} model (Papke and "
            "Wooldridge 1996) of the cases' percentiles. "
        ) + how_placed(self.controls, self.errors, covariates)

    def _alternatives(self, failed: Sequence[Check]) -> list[Method]:
        return other_controls(self, failed)

    def _fit(self, sample: Sample) -> Fit:
        return AucFit(ControlModel(sample, self.controls, self.errors), self.link)


class _Percentiles:
    """The regression of the cases' percentiles, on whitened covariates, for one fit of the control model."""

    def __init__(self, controls: Controls, columns: Floats, names: Sequence[str], link: str) -> None:
        self.controls, proportion, placements = controls, controls.proportion, controls.placements
        whitening = Whitening.weighted(columns, proportion, names, "cases")
        self.restoring = whitening.restoring()
        self.design = np.column_stack([np.ones(len(columns)), whitening.apply(columns)])
        self.values = 1 - (placements.low + placements.high) / 2
        start = np.zeros(len(self.restoring))
        self.regression = GridRegression(
            LINKS[link], np.ones(1), self.design, start.astype(np.intp), proportion, self.values[None]
        )
        start[0] = LINKS[link].deviate(np.clip(proportion @ self.values, 0.01, 0.99))
        self.solution = self.regression.solve(start, np.ones(len(start), dtype=bool))
        self.params = self.restoring @ self.solution.params

    @cached_property
    def cells(self) -> tuple[Floats, ...]:
        """Each case's score, its curvature, and the score's derivative in the percentile."""
        return self.regression.link.cells(self.design @ self.solution.params, self.values)[1:]

    def score_influence(self, columns: Floats) -> Floats:
        """Return each row's influence on the mean of the cases' scores times their (cases, k) columns."""
        controls, (score, curvature, gain) = self.controls, self.cells
        pull = -0.5 * gain * controls.proportion * (curvature > 1e-8)  # A case at its limit stays there.
        influence = np.empty((columns.shape[1], len(controls.freq)))
        for row, column in zip(influence, columns.T, strict=True):
            row[:] = sum(
                dense(block)[:, 0] for block in controls.area_influence(pull * column, pull * column)
            )
            own = score * column
            row[controls.model.cases] += (own - controls.proportion @ own) * controls.case_weight[
                controls.model.cases
            ]
        return influence.T


class AucFit(Fit):
    """The model answers for the AUC at given covariates; the adjusted curve answers over all the cases."""

    def __init__(self, model: ControlModel, link: str) -> None:
        self.sample, self.model, self.link = model.sample, model, link
        main = self.sample.terms["main"]
        self.names = tuple(main.names[j] for j in np.flatnonzero(main.with_truth))
        self.coefficient_terms = tuple(main.terms[j] for j in np.flatnonzero(main.with_truth))
        self._columns = main.columns(main.with_truth).take(model.cases, 0)
        self._adjusted = AdjustedFit(model)
        self._own = self._regress(self._adjusted.controls)
        self.params, self.notes, self.warnings = self._own.params, model.describe(), self._adjusted.warnings
        if self._own.solution.status != "converged":
            self.degenerate = True
            lost = np.array(self.names)[self._own.solution.lost(self._own.restoring)]
            self.warnings += (
                "Quasi-complete separation: at some covariate values every case lies on one side of all its "
                f"controls. The AUC there is 0 or 1, and {listing(lost)} cannot be estimated. Merge levels "
                "or drop terms.",
            )

    def _regress(self, controls: Controls) -> _Percentiles:
        return _Percentiles(controls, self._columns[:, 1:], self.names[1:], self.link)

    @cached_property
    def influence(self) -> Floats:
        own = self._own
        return own.score_influence(own.design) @ (own.solution.inverse[0] @ own.restoring.T)

    @cached_property
    def backend(self) -> Any:
        """The same GLM in statsmodels, whose own standard errors take the percentiles as known."""
        own, mass = self._own, self._own.controls.proportion * self._own.controls.case_total
        kept = mass > 0
        parts = own.values[kept], self._columns[kept], mass[kept]
        return None if self.degenerate else backends.binomial(self.link, *parts, self.names, self.params)

    def fitted_and_residuals(self) -> tuple[Floats, Floats]:
        both = np.full((2, len(self.sample)), np.nan)
        fitted = LINKS[self.link].rate(self._columns @ self.params)
        residuals = np.where(self._own.controls.proportion > 0, self._own.values - fitted, np.nan)
        both[:, self.model.cases] = fitted, residuals
        return both[0], both[1]

    def _areas(self, at: Profiles, params: Floats) -> Answer:
        columns, link = at["main"].columns(at["main"].with_truth), LINKS[self.link]
        predictor = columns @ params
        areas = link.rate(predictor)
        if self.degenerate:
            areas = np.where(np.abs(areas - areas.round()) < 1e-7, areas.round(), areas)
        slope = link.cells(predictor, areas)[3] * areas * (1 - areas)
        return Answer(areas, slope[:, None] * columns)

    def _is_modelled(self, question: Question, at: Profiles | None) -> bool:
        """Whether the regression answers. Refuse what would need the curve's shape at given covariates."""
        if at is not None and is_auc(question):
            return True
        sensitivity = isinstance(question, Accuracy) and question.measure == "sensitivity"
        of_controls = isinstance(question, Accuracy | Cutoffs) and not sensitivity
        if at is not None and len(self.names) > 1 and not of_controls:
            raise RocError(
                "AUC regression models the whole area alone, so it has no curve at given covariates. Ask for "
                "auc(at=...), leave out at= for the curve of all the cases, or use method='glm'."
            )
        return False

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        if isinstance(question, Coefficients):
            lost = self._own.solution.lost(self._own.restoring)
            values = np.where(lost, np.copysign(np.inf, self.params), self.params)
            return Answer(values, np.where(lost[:, None], np.nan, np.eye(len(values))))
        if isinstance(question, CurveParameters):
            raise RocError("AUC regression gives the curve no parameters. Ask for coef() or auc(at=...).")
        if self._is_modelled(question, at):
            assert at is not None
            return self._areas(at, self.params)
        if isinstance(question, Accuracy) and at is None and self.model.names:
            return Polygon.of(self.sample).answer(question)
        answer = self._adjusted.answer(question, at)
        return replace(answer, averaged=at is None and len(self.names) > 1)

    def refit(self, freq: Floats) -> Floats:
        own = self._regress(fit_controls(self.model, freq))
        return np.append(own.params, own.solution.status != "converged")

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        if isinstance(question, Coefficients):
            if state[-1]:
                raise RocError("The AUC regression's coefficients are infinite because of separation.")
            return state[:-1]
        if at is not None and is_auc(question):
            return self._areas(at, state[:-1]).values
        if isinstance(question, Accuracy) and at is None and self.model.names:
            return Polygon.of(self.sample, freq).value(question)
        return self._adjusted.value(question, at, freq, state)

    def checks(self, dependence: Dependence, paths: int, seed: int) -> tuple[list[Check], list[Panel]]:
        return control_checks(self._own.controls, dependence, paths, seed, self._link_moments())

    def _link_moments(self) -> list[Moments]:
        """Test a squared predictor in the regression, as Pregibon (1980) does."""
        own, proportion = self._own, self._own.controls.proportion
        slopes = own.solution.params[1:]
        if self.degenerate or not np.linalg.norm(slopes) > 1e-9:
            return []
        square = np.square(own.design[:, 1:] @ slopes) / (slopes @ slopes)
        # Made orthogonal to the columns, its score does not feel the coefficients' error.
        square -= own.design @ (own.solution.inverse[0] @ (proportion * own.cells[1] * square @ own.design))
        if proportion @ np.square(square) < 1e-8:  # A model of groups has no form to get wrong.
            return []
        score = np.array([proportion @ (own.cells[0] * square)])
        return [Moments("auc-link", "squared predictor", score, own.score_influence(square[:, None]))]
