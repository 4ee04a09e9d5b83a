"""A fitted binormal curve."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, special

from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError
from rocreg.methods import backends
from rocreg.methods.base import Check, Dependence, Panel
from rocreg.methods.binormal import boxcox
from rocreg.methods.binormal.checks import normality, quantile_panels
from rocreg.methods.binormal.equations import Equations, Rows
from rocreg.methods.binormal.solver import solve
from rocreg.methods.families import BinormalCurves, normal_density
from rocreg.methods.questions import Accuracy, Answer, Cutoffs
from rocreg.methods.regression import (
    Whitening,
    balanced,
    check_rank,
    cutoff_profiles,
    group_profiles,
    group_proportions,
    mean_probability,
    scale_terms,
)
from rocreg.methods.smooth import SmoothFit, averaging_influence
from rocreg.study.sample import Profiles, Sample
from rocreg.study.terms import Terms


def _whitened(terms: Terms, truth: Bools) -> tuple[Floats, Floats]:
    """Return whitened columns led by the intercept, and the matrix that restores their coefficients."""
    columns = np.ascontiguousarray(terms.given(truth).T)
    whitening, columns[1:] = Whitening.of(columns[1:])
    return columns, whitening.restoring()


def _check_spread(name: str, y: Floats, truth: Bools) -> None:
    for group, members in (("cases", y[truth]), ("controls", y[~truth])):
        if not len(members) or members.min() == members.max():
            raise RocError(
                f"The marker {name!r} has no spread among the {group}, so it has no SD there. Use "
                "method='distribution' or 'ordinal'."
            )


class BinormalFit(SmoothFit):
    """The parameters are the mean's coefficients, the log SD's and any Box-Cox power, in that order.

    They describe the user's marker, not the oriented one. With Box-Cox they describe the transform of the
    marker over its geometric mean, which is of moderate size whatever the marker's unit.
    """

    family = BinormalCurves()
    curve_names = BinormalCurves.names

    def __init__(self, sample: Sample, transform: bool, reml: bool) -> None:
        self.sample = sample = balanced(sample)
        self.transform = transform
        self.restricted = reml
        main, scale = sample.terms["main"], scale_terms(sample.terms)
        self._mean = slice(0, len(main.names))
        self._sd = slice(len(main.names), len(main.names + scale.names))
        power = ("Box-Cox power",) * transform
        self.names = (*main.names, *(f"log(SD): {name}" for name in scale.names), *power)
        self.coefficient_terms = (*main.terms, *(f"log(SD): {term}" for term in scale.terms), *power)
        y = np.log(sample.sign * sample.marker) if transform else sample.sign * sample.marker
        _check_spread(sample.name, y, sample.truth)
        self._centre = float(sample.mass @ y / sample.mass.sum())
        x, self._restore_mean = _whitened(main, sample.truth)
        z, self._restore_sd = _whitened(scale, sample.truth)
        rows = Rows(y - self._centre, x, z, sample.truth, sample.mass, sample.weight, reml)
        self._equations = solve(rows, 0.0 if transform else None)
        self.params = self._params(self._equations)
        self.llf = self._log_likelihood()
        if transform:
            self.notes = (
                f"The coefficients describe ((marker / g) ** power - 1) / power, where g = "
                f"{np.exp(self._centre):.6g} is the geometric mean of {sample.name}.",
            )

    def _params(self, equations: Equations) -> Floats:
        beta = self._restore_mean @ equations.beta
        if equations.power is None:
            beta[0] += self._centre
        power = [] if equations.power is None else [equations.power]
        return np.concatenate([beta, self._restore_sd @ equations.gamma, power])

    def _log_likelihood(self) -> float:
        total, count = self._equations.log_likelihood(), self.sample.mass.sum()
        if self.restricted:
            total += np.log(np.abs(self._restore_mean.diagonal())).sum()
            count -= len(self._restore_mean)
        return float(total - count * self._centre * self.transform)

    @cached_property
    def _loading(self) -> Floats:
        """The derivative of `params` with respect to the coordinates of the equations."""
        loading = np.eye(len(self.params))
        loading[self._mean, self._mean] = self._restore_mean @ self._equations.unroot
        loading[self._sd, self._sd] = self._restore_sd
        return loading

    @cached_property
    def model_cov(self) -> Floats:
        if self.transform:  # The expected information about the power has no closed form.
            information = self._equations.full_curvature
        else:
            information = np.eye(len(self.params))
            information[self._sd, self._sd] = self._equations.expected_information()
        return self._loading @ np.linalg.solve(information, self._loading.T)

    @cached_property
    def influence(self) -> Floats:
        equations = self._equations
        influence = (self._loading @ np.linalg.inv(equations.full_curvature)) @ equations.terms()
        influence *= self.sample.weight
        return influence.T

    @cached_property
    def backend(self) -> Any:
        """The weighted least squares fit of the mean at the estimated SDs, by statsmodels."""
        sample, equations, main = self.sample, self._equations, self.sample.terms["main"]
        y, x = equations.y if self.transform else sample.sign * sample.marker, main.given(sample.truth)
        weights = sample.mass * equations.precision**2
        return backends.least_squares(y, x, weights, main.names, sample.name, sample.freq.sum())

    def fitted_and_residuals(self) -> tuple[Floats, Floats]:
        equations = self._equations
        residuals = equations.residual / equations.precision
        return (
            equations.y if self.transform else self.sample.sign * self.sample.marker
        ) - residuals, residuals

    def refit(self, freq: Floats) -> Floats:
        kept, rows = np.flatnonzero(freq), self._equations.rows
        x, z, weight = rows.x.take(kept, axis=1), rows.z.take(kept, axis=1), rows.weight[kept]
        rows = replace(
            rows, y=rows.y[kept], x=x, z=z, truth=rows.truth[kept], mass=freq[kept] * weight, weight=weight
        )
        _check_spread(self.sample.name, rows.y, rows.truth)
        check_rank(x)
        check_rank(z)
        return self._params(solve(rows, self._equations.power))

    def index(self, params: Floats, at: Profiles) -> tuple[Floats, Floats]:
        main, scale = at["main"], scale_terms(at)
        shifted, columns = np.flatnonzero(main.with_truth), main.columns(main.with_truth)
        cases = scale.given(True)
        apart = cases * scale.with_truth
        jacobian = np.zeros((len(main), 2, len(params)))
        with np.errstate(over="ignore", invalid="ignore"):  # The caller refuses what overflows.
            precision = self.sample.sign * np.exp(-cases @ params[self._sd])
            a, b = columns @ params[shifted] * precision, np.exp(-apart @ params[self._sd])
            jacobian[:, 0, shifted] = columns * precision[:, None]
            jacobian[:, 0, self._sd] = -a[:, None] * cases
            jacobian[:, 1, self._sd] = -b[:, None] * apart
        return np.column_stack([a, b]), jacobian

    def _normals(self, params: Floats, at: Profiles, truth: bool) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the columns of the mean and of the log SD, then the means and the SDs as columns."""
        x, z = at["main"].given(truth), scale_terms(at).given(truth)
        log_sd = np.clip(z @ params[self._sd], -300, 300)
        return x, z, (x @ params[self._mean])[:, None], np.exp(log_sd)[:, None]

    def _modelled(self, marker: Floats, params: Floats) -> tuple[Floats, Floats]:
        """Return marker values on the model's scale, with their derivatives in the power."""
        if not self.transform:
            return marker, np.zeros(len(marker))
        power, inside = float(params[-1]), (marker > 0) & (marker < np.inf)
        t = np.log(np.where(inside, marker, 1.0)) - self._centre
        t = np.where(power * t > 200, 200 / (power or 1), t)
        outside = np.where(marker > 0, np.inf, -np.inf)
        return np.where(inside, boxcox.transformed(t, power), outside), boxcox.power_derivatives(t, power)[0]

    def _accuracy(self, question: Accuracy, at: Profiles | None, params: Floats, freq: Floats) -> Answer:
        truth = question.measure == "sensitivity"
        x, z, mean, sd = self._normals(params, at or group_profiles(self.sample, truth), truth)
        cut, by_power = self._modelled(self.sample.sign * question.thresholds, params)
        side = self.sample.sign * (1 if truth else -1)
        deviate = side * np.clip(mean - cut, -50 * sd, 50 * sd) / sd
        values, density = special.ndtr(deviate), normal_density(deviate)
        parts = [(side * density / sd, x), (-density * deviate, z)]
        if self.transform:
            parts.append((-parts[0][0] * by_power, np.ones((len(x), 1))))
        if at is not None or len(x) == 1:
            jacobian = np.concatenate([by[:, :, None] * columns[:, None] for by, columns in parts], axis=2)
            return Answer(values.ravel(), jacobian.reshape(-1, len(params)))
        proportion = group_proportions(self.sample, truth, freq)
        jacobian = np.hstack([(by.T * proportion) @ columns for by, columns in parts])
        averaging = averaging_influence(self.sample, self.sample.truth == truth, values)
        return Answer(mean_probability(proportion, values), jacobian, (averaging,), averaged=True)

    def _cutoffs(self, question: Cutoffs, at: Profiles | None, params: Floats) -> Answer:
        x, z, mean, sd = self._normals(params, cutoff_profiles(self.sample, at), False)
        shift = self.sample.sign * sd * special.ndtri(question.specificity)
        values, shift = (mean + shift).ravel(), np.where(np.isfinite(shift), shift, np.nan).reshape(-1, 1)
        x, z = (np.repeat(each, len(question.specificity), axis=0) for each in (x, z))
        jacobian = np.hstack([x, shift * z])
        if not self.transform:
            return Answer(self.sample.sign * values, self.sample.sign * jacobian)
        power = float(params[-1])
        t = boxcox.restored(values, power)
        with np.errstate(over="ignore"):
            values = self.sample.sign * np.exp(t + self._centre)
        inside = np.isfinite(values) & (values != 0)
        t = np.where(inside, t, np.nan)
        jacobian = np.column_stack([jacobian, -boxcox.power_derivatives(t, power)[0]])
        warning = "Under the Box-Cox model, no positive and finite threshold has a specificity asked for."
        gain = np.where(inside, values, np.nan) * np.exp(-power * t)
        return Answer(values, jacobian * gain[:, None], warnings=() if inside.all() else (warning,))

    def threshold_answer(self, question: Accuracy | Cutoffs, at: Profiles | None) -> Answer:
        if isinstance(question, Cutoffs):
            return self._cutoffs(question, at, self.params)
        return self._accuracy(question, at, self.params, self.sample.freq)

    def threshold_value(
        self, question: Accuracy | Cutoffs, at: Profiles | None, freq: Floats, state: Floats
    ) -> Floats:
        if isinstance(question, Cutoffs):
            return self._cutoffs(question, at, state).values
        return self._accuracy(question, at, state, freq).values

    def checks(self, dependence: Dependence, paths: int, seed: int) -> tuple[list[Check], list[Panel]]:
        sample, residual = self.sample, self._equations.residual
        return normality(sample, residual, dependence), quantile_panels(sample, residual) if paths else []

    def cov_with(self, other: BinormalFit) -> Floats:
        """Return the covariance of two markers' parameters, if they are bivariate normal in each group.

        Residuals with correlation r have squares with covariance 2 r^2. The delta method on these
        moments gives Wieand et al. (1989), equation 3.1.
        """
        first, second = self._equations, other._equations
        mass, truth = self.sample.mass, self.sample.truth
        product, *squares = (
            np.bincount(truth, mass * a.residual * b.residual, 2)
            for a, b in ((first, second), (first, first), (second, second))
        )
        correlation = (product / np.sqrt(squares[0] * squares[1]))[truth.astype(np.intp)]
        means = (first.u * (mass * correlation)) @ second.u.T
        scores = 2 * (first.rows.z * (mass * correlation**2 * (1 - first.leverage))) @ second.rows.z.T
        sds = np.linalg.solve(first.expected_information(), scores) @ np.linalg.inv(
            second.expected_information()
        )
        return np.asarray(self._loading @ linalg.block_diag(means, sds) @ other._loading.T)
