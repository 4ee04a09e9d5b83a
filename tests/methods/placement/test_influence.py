"""Influence values against repeated rows, numeric derivatives and the bootstrap."""

import numpy as np
import pytest
from methods.placement.samples import profiles, revalued, sample, std_error, study
from numpy.testing import assert_allclose

from rocreg import Adjusted, RocError, RocGLM, datasets
from rocreg.methods.placement import intervals
from rocreg.methods.questions import Accuracy, Area, Coefficients, Cutoffs, Points

AREAS = [Area(), Area("specificity", (0.713, 1.0), (1.0,)), Area("sensitivity", (0.617, 1.0), (1.0,))]
POINTS = [Points("specificity", np.array([0.8, 0.5])), Points("sensitivity", np.array([0.8, 0.5]))]
THRESHOLDS = [Cutoffs(np.array([0.5, 0.8])), Accuracy("specificity", np.array([0.5, 1.5]))]
METHODS = [
    *(
        Adjusted(controls=controls, errors=errors)
        for controls in ("linear", "strata")
        for errors in ("empirical", "normal")
    ),
    RocGLM(),
    RocGLM(link="logit", errors="normal", slope="x"),
    RocGLM(controls="strata", ties="interpolate", fpr=(0, 0.6)),
]


def fitted(method, data, **options):
    """Return the fit, and the questions that it answers with the covariates that they need."""
    marker, truth, x, group = data

    def parts(x, group):
        plain = {"g": group} if method.controls == "strata" else {"x": x, "g": group}
        glm = isinstance(method, RocGLM)
        return plain, {"x": x} if glm else None, {"x": x} if glm and method.slope else None

    if method.controls == "strata":
        marker = marker - 0.8 * x
    fit, at = (
        method._fit(sample(marker, truth, *parts(x, group), **options)),
        profiles(*parts([0, 1], [1, 0])),
    )
    asked = [(question, None) for question in AREAS + POINTS] + [(question, at) for question in THRESHOLDS]
    if isinstance(method, RocGLM):
        asked += [(Area(), at), (Accuracy("sensitivity", np.array([1.0, 1.5])), at)]
    return fit, asked + [(Coefficients(), None)] * bool(fit.names)


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_freq_is_repeated_rows_and_weights_are_scale_free(method):
    rng = np.random.default_rng(0)
    data, freq, weight = study(rng, 60, 70), rng.integers(1, 4, 130), rng.uniform(0.5, 2, 130)
    counted, asked = fitted(method, data, freq=freq, weight=weight)
    rows = rng.permutation(np.repeat(np.arange(130), freq))
    repeated, _ = fitted(method, [column[rows] for column in data], weight=7 * weight[rows])
    for question, at in asked:
        answer = counted.answer(question, at)
        assert_allclose(answer.values, repeated.answer(question, at).values, rtol=1e-8)
        assert_allclose(std_error(counted, question, at), std_error(repeated, question, at), rtol=1e-6)
        assert_allclose(freq @ counted.row_influence(answer), 0, atol=1e-7)


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_zero_frequencies_are_dropped_rows(method):
    rng = np.random.default_rng(1)
    data, freq = study(rng, 60, 70), rng.poisson(1.2, 130).astype(float)
    fit, asked = fitted(method, data)
    again = method._fit(fit.sample.repeated(freq))
    for question, at in asked:
        assert_allclose(revalued(fit, question, freq, at), again.answer(question, at).values, rtol=1e-7)


@pytest.mark.parametrize("method", METHODS[1:4], ids=repr)
def test_smooth_answers_have_their_derivatives_as_influence(method):
    rng = np.random.default_rng(2)
    # Large frequencies make the degrees of freedom, which the influence holds fixed, immaterial.
    freq = np.full(70, 1e7)
    fit, asked = fitted(method, study(rng, 30, 40), freq=freq, weight=rng.uniform(0.5, 2, 70))
    ranked = method.errors == "empirical"
    for question, at in asked:
        if isinstance(question, Points) or (ranked and not isinstance(question, Area | Accuracy)):
            continue
        influence = fit.row_influence(fit.answer(question, at))
        for row in range(0, 70, 7):
            step = 100 * np.eye(70)[row]
            slope = (
                revalued(fit, question, freq + step, at) - revalued(fit, question, freq - step, at)
            ) / 200
            assert_allclose(influence[row] * 1e7, slope * 1e7, rtol=1e-4, atol=1e-8)


@pytest.mark.parametrize("method", [METHODS[0], METHODS[4], METHODS[6]], ids=repr)
def test_standard_errors_match_the_bootstrap(method):
    rng = np.random.default_rng(3)
    fit, asked = fitted(method, study(rng, 400, 400, shift=2.0 if method.controls == "linear" else 0.5))
    asked = [pair for pair in asked if pair[0] in AREAS[:2] or isinstance(pair[0], Coefficients)]
    draws = []
    for _ in range(150):
        freq = rng.poisson(1, 800).astype(float)
        state = fit.refit(freq)
        draws.append(np.concatenate([fit.value(question, at, freq, state) for question, at in asked]))
    analytic = np.concatenate([std_error(fit, question, at) for question, at in asked])
    # 150 draws give a standard deviation to 6%.
    assert_allclose(analytic, np.std(draws, axis=0), rtol=0.2)


def test_batches_do_not_change_answers(monkeypatch):
    data = study(np.random.default_rng(4), 40, 40)
    found = []
    for cells in (2**18, 50):
        monkeypatch.setattr(intervals, "_CELLS", cells)
        fits = [fitted(method, data) for method in (METHODS[0], METHODS[4])]
        found.append(np.concatenate([std_error(fit, *pair) for fit, asked in fits for pair in asked]))
    assert_allclose(*found, rtol=1e-7)


def test_thresholds_follow_the_control_model():
    pima = datasets.load_pima()
    data = sample(pima.glucose, pima.diabetes == "Yes", {"age": pima.age, "bmi": pima.bmi})
    at, wanted = profiles({"age": [40], "bmi": [30]}), Cutoffs(np.array([0.9]))
    assert_allclose(Adjusted(errors="normal")._fit(data).answer(wanted, at).values, 144.034805)
    fit = Adjusted()._fit(data)
    reached = fit.answer(Accuracy("specificity", fit.answer(wanted, at).values), at).values
    assert_allclose(reached, np.ceil(0.9 * 355) / 355)
    with pytest.raises(RocError, match="at="):
        fit.answer(wanted, None)


def test_thresholds_within_strata():
    marker, truth = [1, 2, 3, 4, 9, 10, 20, 30, 40, 50], [0, 0, 0, 0, 1] * 2
    fit = Adjusted(controls="strata")._fit(sample(marker, truth, {"g": [3] * 5 + [8] * 5}))
    assert_allclose(
        fit.answer(Cutoffs(np.array([0.5, 0.75])), profiles({"g": [8, 3]})).values, [30, 40, 3, 4]
    )
    with pytest.raises(RocError, match="No stratum has g = 5"):
        fit.answer(Cutoffs(np.array([0.5])), profiles({"g": [3, 5]}))
