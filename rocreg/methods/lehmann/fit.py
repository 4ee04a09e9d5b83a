"""A fitted Lehmann curve."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import listing
from rocreg.methods import backends, strata
from rocreg.methods.base import Check, Dependence, Panel
from rocreg.methods.families import PowerCurves
from rocreg.methods.lehmann.baseline import Baseline
from rocreg.methods.lehmann.checks import Residuals
from rocreg.methods.lehmann.risk import RiskSets, Rows
from rocreg.methods.lehmann.solver import Solution, solve
from rocreg.methods.questions import Accuracy, Answer, Coefficients, CurveParameters, Cutoffs, Question
from rocreg.methods.regression import (
    Whitening,
    cutoff_profiles,
    group_profiles,
    group_proportions,
    mean_probability,
)
from rocreg.methods.smooth import SmoothFit, averaging_influence
from rocreg.study.sample import Profiles, Sample

_LOG_HUGE = 550.0  # a log theta that stands for infinity in the curve's formulas
_WEIGHTS = (
    "The Lehmann model is weighted as by coxph, so its coefficients and its curve depend on the cases' total "
    "weight against the controls'. The other methods' curves do not."
)


class LehmannFit(SmoothFit):
    """The Cox model of Gönen and Heller, equation 10, with theta as in their equation 13.

    Under separation, `params` holds large finite stand-ins for the diverging coefficients, which keep the
    other contrasts right. The answer to `Coefficients` shows them as infinite, without a standard error.
    """

    curve_bounds = (0.0, np.inf)
    family = PowerCurves()
    curve_names = PowerCurves.names

    def __init__(self, sample: Sample, efron: bool) -> None:
        self.sample = sample
        main, order, self.notes = sample.terms["main"], sample.ranking.order, strata.describe(sample)
        self._kept = np.flatnonzero(~strata.absorbed(sample))
        self.names = tuple(main.names[j] for j in self._kept)
        self.coefficient_terms = tuple(main.terms[j] for j in self._kept)
        if sample.strata is None:
            codes = None
            self._whitening, x = Whitening.of(main.given(sample.truth).T[1:].take(order, axis=1))
        else:
            order = order[np.argsort(sample.strata[order], kind="stable")]
            codes, even = sample.strata[order], np.full(len(order), 1 / len(order))
            x = strata.centred(main.given(sample.truth)[np.ix_(order, self._kept)], codes, even)
            self._whitening = Whitening.weighted(x, even, self.names, "rows of a stratum", slack=1e-2)
            x = np.ascontiguousarray(self._whitening.apply(x).T)
        if sample.weighted:
            self.notes += (_WEIGHTS,)
        self._order = order
        freq = sample.freq if sample.freq.min() == sample.freq.max() else sample.freq[order]
        mass = sample.mass[order] if sample.weighted else freq * sample.weight[0]
        self._rows = Rows(sample.marker[order], x, freq, mass, efron, codes)
        # Row j is the direction, in whitened coordinates, of the formula's j-th column alone.
        self._axes = (self._whitening.backward / self._whitening.spread).T
        self._adopt(solve(self._rows, self._axes))

    def _adopt(self, solution: Solution) -> None:
        self._solution = solution
        self.params = self._whitening.forward @ solution.coefficients
        self.llf = solution.sets.llf
        if solution.separated:
            diverging = [name for name, lost in zip(self.names, self._lost(solution), strict=True) if lost]
            self.warnings = (
                f"Perfect separation: the marker's order is so well predicted that the likelihood has no "
                f"maximum in {listing(diverging)}. The results are its limits, and a diverging coefficient "
                "has no standard error.",
            )

    def move_to(self, params: Floats) -> None:
        """Take the coefficients that another engine found. Call this before asking anything."""
        free, space = self._whitening.backward @ params, self._solution.space
        self._adopt(Solution(space, free, space.risk_sets(free @ space.rows.x)))

    @property
    def separated(self) -> bool:
        """Whether the likelihood has no maximum."""
        return self._solution.separated

    def _lost(self, solution: Solution) -> Bools:
        """Mark the coefficients that the limiting likelihood does not determine."""
        basis = solution.space.basis
        forward = self._whitening.forward / np.hypot.reduce(self._whitening.forward, axis=1)[:, None]
        return np.asarray(np.abs(forward - forward @ basis @ basis.T).max(axis=1) > 1e-7)

    def _state(self, solution: Solution) -> Floats:
        """Return the coefficients for computing, and then for showing."""
        params = self._whitening.forward @ solution.coefficients
        shown = (
            np.where(self._lost(solution), np.copysign(np.inf, params), params)
            if solution.separated
            else params
        )
        return np.concatenate([params, shown])

    @cached_property
    def _loading(self) -> Floats:
        """The derivative of `params` with respect to the solver's free coefficients."""
        return self._whitening.forward @ self._solution.space.basis

    @cached_property
    def _free_cov(self) -> Floats:
        return np.linalg.inv(self._solution.sets.information)

    @cached_property
    def _position(self) -> Ints:
        """Where each of the sample's rows stands when sorted."""
        if not self.sample.ranking.tied and self.sample.strata is None:
            return self.sample.ranking.codes
        position = np.empty(len(self.sample), dtype=np.intp)
        position[self._order] = np.arange(len(position))
        return position

    @cached_property
    def model_cov(self) -> Floats:
        return self._loading @ self._free_cov @ self._loading.T

    @cached_property
    def influence(self) -> Floats:
        influence = (self._loading @ self._free_cov) @ self._solution.sets.residuals
        influence = influence.take(self._position, axis=1)
        influence *= self.sample.weight
        return influence.T

    @cached_property
    def backend(self) -> Any:
        """The same model in statsmodels, unless lifelines was the engine."""
        ties = "efron" if self._rows.efron else "breslow"
        return None if self.separated else backends.cox(self.sample, self.names, ties, self.params)

    @property
    def llnull(self) -> float:
        return RiskSets(self._rows, np.zeros(len(self.sample))).llf

    def fitted_and_residuals(self) -> tuple[Floats, Floats]:
        """Return the linear predictor, centred as by coxph, and the martingale residuals."""
        sample = self.sample
        x = sample.terms["main"].given(sample.truth)[:, self._kept]
        centre = np.average(x, 0, sample.mass) * ~np.isin(x, (-1, 0, 1)).all(axis=0)
        return (x - centre) @ self.params, self._solution.sets.martingale()[self._position]

    def index(self, params: Floats, at: Profiles) -> tuple[Floats, Floats]:
        main = at["main"]
        wanted, columns = main.with_truth[self._kept], main.columns(main.with_truth)
        log_theta = columns @ params[wanted]
        theta = np.exp(np.minimum(log_theta, _LOG_HUGE))
        jacobian = np.zeros((len(theta), 1, len(params)))
        jacobian[:, 0, wanted] = columns * (theta * (log_theta < _LOG_HUGE))[:, None]
        return theta[:, None], jacobian

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        answer = super().answer(question, at)
        if not self.separated or isinstance(question, Accuracy | Cutoffs):
            return answer
        values = self.value(question, at, self.sample.freq, self._state(self._solution))
        assert answer.jacobian is not None
        diverged = np.isinf(values) | (isinstance(question, CurveParameters) & (values == 0))
        if not diverged.any():
            return replace(answer, values=values)
        return Answer(values, np.where(diverged[:, None], np.nan, answer.jacobian), averaged=answer.averaged)

    def refit(self, freq: Floats) -> Floats:
        start = None if self.separated else self._solution.free
        return self._state(solve(self._repeated(freq), self._axes, start))

    def _repeated(self, freq: Floats) -> Rows:
        return self._rows.repeated(freq[self._order], self.sample.weight[self._order])

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        if isinstance(question, Coefficients):
            return state[len(self.params) :]
        values = super().value(question, at, freq, state)
        if isinstance(question, Accuracy | Cutoffs):
            return values
        # Only the stand-in for an infinite theta gives values of this size.
        return np.where(values > 1e200, np.inf, np.where(np.abs(values) < 1e-200, 0.0, values))

    def _centred(self, at: Profiles, truth: bool) -> Floats:
        return at["main"].given(truth)[:, 1:] - self._whitening.centre

    @cached_property
    def _baseline(self) -> Baseline:
        return Baseline(self._solution.sets)

    def threshold_value(
        self, question: Accuracy | Cutoffs, at: Profiles | None, freq: Floats, state: Floats
    ) -> Floats:
        if self.sample.strata is not None:
            return strata.common_threshold(self.sample, question, at, freq).values
        params, rows = state[: len(self.params)], self._repeated(freq)
        baseline = Baseline(RiskSets(rows, self._whitening.backward @ params @ rows.x))
        if isinstance(question, Cutoffs):
            eta = self._centred(cutoff_profiles(self.sample, at), False) @ params
            return baseline.levels.take(
                baseline.places(eta[:, None], question.specificity).ravel(), mode="clip"
            )
        truth = question.measure == "sensitivity"
        eta = self._centred(at or group_profiles(self.sample, truth), truth) @ params
        above = baseline.survival(eta[:, None], np.searchsorted(baseline.levels, question.thresholds))[0]
        if at is None and len(eta) > 1:
            above = mean_probability(group_proportions(self.sample, truth, freq), above)
        return (above if truth else 1 - above).ravel()

    def threshold_answer(self, question: Accuracy | Cutoffs, at: Profiles | None) -> Answer:
        if self.sample.strata is not None:
            return strata.common_threshold(self.sample, question, at, self.sample.freq)
        if isinstance(question, Cutoffs):
            return self._cutoffs(question.specificity, cutoff_profiles(self.sample, at))
        truth = question.measure == "sensitivity"
        x = self._centred(at or group_profiles(self.sample, truth), truth)
        places = np.searchsorted(self._baseline.levels, question.thresholds)
        values, gain = self._baseline.survival((x @ self.params)[:, None], places)
        if not truth:
            values, gain = 1 - values, -gain
        if at is not None or len(x) == 1:
            moved = (gain[:, :, None] * x[:, None]).reshape(-1, x.shape[1])
            return self._through_hazard(values.ravel(), np.tile(places, len(x)), gain.ravel(), moved)
        proportion = group_proportions(self.sample, truth, self.sample.freq)
        mean = mean_probability(proportion, values)
        answer = self._through_hazard(mean, places, proportion @ gain, (gain.T * proportion) @ x)
        averaging = averaging_influence(self.sample, self.sample.truth == truth, values)
        return replace(answer, direct=(*answer.direct, averaging), averaged=True)

    def _through_hazard(self, values: Floats, places: Ints, gain: Floats, moved: Floats) -> Answer:
        """Answer with values whose derivatives are `gain` in log H, and `moved` in `params` at a fixed H."""
        centre = self._baseline.centre(places) @ self._solution.space.basis.T @ self._whitening.backward
        direct = self._baseline.influence(places, gain, self._position, self.sample.weight)
        return Answer(values, moved - gain[:, None] * centre, direct)

    def _cutoffs(self, specificity: Floats, at: Profiles) -> Answer:
        """Quantiles, whose slope in log H is taken across the 95% interval of log H (Woodruff 1952)."""
        baseline, x = self._baseline, self._centred(at, False)
        p, x = np.tile(specificity, len(x)), np.repeat(x, len(specificity), axis=0)
        eta = x @ self.params
        wanted = baseline.places(eta, p)
        places = np.minimum(wanted, len(baseline.levels) - 1)
        apart = x @ self._loading - baseline.centre(places)
        variance = baseline.log_variance(places) + ((apart @ self._free_cov) * apart).sum(axis=1)
        half = special.ndtri(0.975) * np.sqrt(variance)
        ends = baseline.levels.take(baseline.places(np.stack([eta + half, eta - half]), p), mode="clip")
        with np.errstate(invalid="ignore"):  # Infinite markers have quantiles, but these have no density.
            gain = (ends[0] - ends[1]) / (2 * half)
        gain = np.where(np.isfinite(gain), gain, np.nan)
        answer = self._through_hazard(baseline.levels[places], places, gain, gain[:, None] * x)
        if (wanted > places).any():
            warning = (
                f"No observed marker value reaches the specificity {listing(np.unique(p[wanted > places]))} "
                "under the model; the most extreme one is shown."
            )
            return replace(answer, warnings=(warning,))
        return answer

    def checks(self, dependence: Dependence, paths: int, seed: int) -> tuple[list[Check], list[Panel]]:
        if self.separated:
            return [], []
        residuals = Residuals(
            self._solution.sets,
            self._axes,
            self.sample,
            self._kept,
            self._position,
            self._free_cov,
            dependence,
        )
        checks = residuals.grambsch_therneau()
        if not paths:
            return checks, []
        suprema, panels = residuals.lin_wei_ying(paths, seed)
        return checks + suprema, panels
