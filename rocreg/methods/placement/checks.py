"""Score tests of the control model and of the ROC-GLM's form."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from rocreg.arrays import Floats
from rocreg.methods.base import Check, Dependence, Panel
from rocreg.methods.binormal.checks import normality, quantile_panels
from rocreg.methods.moments import Moments, score_tests, with_headline
from rocreg.methods.placement.controls import Controls
from rocreg.methods.placement.equations import Equations
from rocreg.methods.placement.normal import NormalControls

_PLOTTED = 200  # points in a panel


def _from_controls(controls: Controls, test: str, term: str, scores: Floats) -> Moments:
    """Average the controls' scores, on which the estimates must have no first-order effect."""
    model, total = controls.model, controls.mass.sum()
    influence = np.zeros((len(model.sample), scores.shape[1]))
    influence[model.controls] = scores * (model.sample.weight[model.controls] / total)[:, None]
    return Moments(test, term, controls.mass @ scores / total, influence)


def _spread(residuals: Floats, proportion: Floats) -> Floats:
    """Centre the absolute residuals, freed of the slopes' error as by Machado and Santos Silva (2000)."""
    size = np.abs(residuals) - residuals * (proportion @ np.sign(residuals))
    return np.asarray(size - proportion @ size)


def _regression_moments(controls: Controls) -> list[Moments]:
    """Test the mean against squared fitted values (Ramsey 1969), and the spread against covariates."""
    fit, model = controls.regression, controls.model
    if fit is None or fit.spread <= fit.noise:
        return []
    proportion, residuals = controls.mass / controls.mass.sum(), fit.residuals[model.controls] / fit.spread
    covariates, terms = fit.covariates.take(model.controls, 0), " + ".join(dict.fromkeys(model.terms))
    moments = [
        _from_controls(
            controls, "control-spread", terms, covariates * _spread(residuals, proportion)[:, None]
        )
    ]
    square = np.square(covariates @ fit.slopes / max(float(np.linalg.norm(fit.slopes)), fit.noise))
    square -= proportion @ square + covariates @ (proportion * square @ covariates)
    if proportion @ np.square(square) > 1e-10:  # A model of groups has no form to get wrong.
        moments.insert(0, _from_controls(controls, "control-mean", terms, (square * residuals)[:, None]))
    return moments


def _deviates(controls: Controls) -> Floats | None:
    """Return the standardised residuals on the marker's own scale, if they should look normal."""
    model = controls.model
    # In small strata they do not, even when the marker is normal.
    if not isinstance(controls, NormalControls) or model.count > np.sqrt(controls.sizes.sum()) / 2:
        return None
    return np.asarray(model.sample.sign * controls.deviates * np.sqrt(controls.inflation[model.strata]))


def _control_tests(controls: Controls, dependence: Dependence) -> list[Check]:
    checks = score_tests(_regression_moments(controls), dependence)
    if (deviates := _deviates(controls)) is not None:
        with np.errstate(all="ignore"):  # Nothing is assumed of the cases, whose test is dropped.
            both = normality(controls.model.sample, deviates, dependence)
        checks += [check for check in both if check.term == "controls"]
    return checks


def _spread_panel(controls: Controls, dependence: Dependence, paths: int, seed: int) -> list[Panel]:
    """Accumulate the controls' excess spread along their fitted values, as Lin, Wei and Ying (2002) do."""
    fit, model = controls.regression, controls.model
    if fit is None or fit.spread <= fit.noise:
        return []
    proportion = controls.mass / controls.mass.sum()
    fitted = model.sample.sign * (fit.mean + fit.covariates[model.controls] @ fit.slopes)
    marks = np.unique(np.quantile(fitted, np.linspace(0, 1, _PLOTTED), method="higher"))
    bins = np.searchsorted(marks, fitted)
    excess = (
        _spread(fit.residuals[model.controls] / fit.spread, proportion) * controls.leverage[model.controls]
    )
    binned = sparse.csr_array((excess, (bins, model.controls)), shape=(len(marks), len(model.sample)))
    rng, step = np.random.default_rng(seed), max(1, 2**22 // len(model.sample))
    draws = [
        binned @ dependence.multipliers(rng, min(step, paths - done)).T for done in range(0, paths, step)
    ]
    sums = np.cumsum(np.hstack(draws).T, axis=1)
    sums -= sums[:, -1:] * np.cumsum(np.bincount(bins, proportion))
    observed = np.cumsum(binned @ controls.freq)
    words = "Spread of the controls' residuals", "Fitted value", "Cumulative excess spread"
    return [Panel(*words, marks, observed, sums)]


def _control_panels(controls: Controls, dependence: Dependence, paths: int, seed: int) -> list[Panel]:
    if not paths:
        return []
    deviates = _deviates(controls)
    normal = [] if deviates is None else quantile_panels(controls.model.sample, deviates)[:1]
    return _spread_panel(controls, dependence, paths, seed) + normal


def control_checks(
    controls: Controls, dependence: Dependence, paths: int, seed: int, further: Sequence[Moments] = ()
) -> tuple[list[Check], list[Panel]]:
    """Check the control model, and any further moments. Strata with empirical errors assume nothing."""
    checks = _control_tests(controls, dependence) + score_tests(list(further), dependence)
    return with_headline(checks), _control_panels(controls, dependence, paths, seed)


def _curve_moments(equations: Equations) -> list[Moments]:
    """Test a squared deviate in the curve, and the intercept's covariates in the slope."""
    solution, own, first = equations.solution, equations.regression, equations.first_slope
    if solution.status != "converged" or not solution.free.all() or len(own.deviates) < 3:
        return []
    covariates, in_slope = own.design[:, 1:first], own.design[:, first + 1 :]
    added = covariates - in_slope @ (in_slope.T * own.proportion @ covariates)
    added = added[:, own.proportion @ np.square(added) > 1e-10]
    larger = equations.extended(
        np.column_stack([own.design[:, 0], added]), np.append(2, np.ones(added.shape[1], int))
    )
    size, params = len(solution.params), np.append(solution.params, np.zeros(1 + added.shape[1]))
    _, gradient, information = larger.evaluate(params)
    scores = equations.score_influence(larger, params)
    values = gradient[size:]
    influence = scores[:, size:] - scores[:, :size] @ (solution.inverse[0] @ information[:size, size:])
    moments = [Moments("curve-shape", "squared deviate", values[:1], influence[:, :1])]
    if added.shape[1]:
        moments.append(Moments("curve-slope", "covariates", values[1:], influence[:, 1:]))
    return moments


def glm_checks(
    equations: Equations, dependence: Dependence, paths: int, seed: int
) -> tuple[list[Check], list[Panel]]:
    """Check the control model and the form of the curve."""
    own = equations.regression
    checks, panels = control_checks(equations.controls, dependence, paths, seed, _curve_moments(equations))
    if paths:
        fitted = own.link.rate(own.predictor(equations.solution.params)) @ own.proportion
        words = "The curve at its grid points", "Fitted sensitivity", "Observed sensitivity"
        panels.append(Panel(*words, fitted, own.response @ own.proportion))
    return checks, panels
