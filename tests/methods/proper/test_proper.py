"""The proper binormal fit, against a likelihood written another way and against numeric differences."""

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

from rocreg import RocError, RocWarning, mrmc, roc, simulate
from rocreg.methods.questions import Accuracy, Area, CurveParameters, Points

INSIDE = [[30, 19, 8, 2, 1], [5, 6, 5, 12, 22]]
BOUNDARY = [[40, 15, 6, 2, 0], [6, 1, 2, 5, 31]]
NARROW_CASES = [[20, 8, 6, 7, 9], [0, 3, 9, 16, 22]]
HOOKED = [[2, 18, 22, 6, 2], [9, 3, 4, 9, 25]]
LOPSIDED = [[91, 1554, 2101, 1001, 100, 153], [0, 2, 0, 3, 0, 3]]


def fitted(table, **options):
    size = len(table[0])
    data = pd.DataFrame({"d": np.repeat([0, 1], size), "y": [*range(size)] * 2, "n": np.ravel(table)})
    return roc("y ~ d", data, freq="n", method="proper", **options)


def folded(centre, sd, radius):
    """The probability that a normal variable is further than `radius` from zero."""
    return special.ndtr((centre - radius) / sd) + special.ndtr((-centre - radius) / sd)


def rates(a, b, radius):
    """The likelihood ratio of N(a / b, 1 / b) to N(0, 1) is monotone in the distance from one point."""
    point = -a * b / (1 - b**2)
    outside = np.array([folded(-point, 1, radius), folded(a / b - point, 1 / b, radius)])
    return outside if b < 1 else 1 - outside


def climbed(table, a, b):
    """Maximise that likelihood over a, b and the radii, from one start."""

    def loss(x):
        radii = np.exp(x[2:]).cumsum()[:: 1 if b < 1 else -1]
        slope = special.expit(x[1]) ** (1 if b < 1 else -1)
        chances = -np.diff(rates(x[0], slope, radii), prepend=1, append=0)
        return -special.xlogy(table, np.maximum(chances, 1e-300)).sum()

    steps = np.log([abs(a * b / (1 - b**2)) / 2 + 0.3, *[0.5] * (len(table[0]) - 2)])
    return -optimize.minimize(loss, [a, special.logit(min(b, 1 / b)), *steps], method="BFGS", tol=1e-3).fun


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("table", [INSIDE, BOUNDARY, NARROW_CASES, HOOKED, LOPSIDED])
def test_the_highest_maximum_is_found(table):
    ends = [climbed(table, a, b) for a, b in ((0, 0.2), (1.2, 0.6), (1.2, 1.6), (0, 4))]
    assert fitted(table).llf == pytest.approx(max(ends), abs=1e-4)
    assert min(ends) < max(ends) - 0.1


@pytest.mark.parametrize("table", [INSIDE, BOUNDARY, NARROW_CASES])
def test_points_and_areas_are_those_of_the_curve(table):
    fit = fitted(table)
    d_a, c = fit.curve_parameters().estimate
    b = (1 + c) / (1 - c)
    false, true = rates(d_a * np.hypot(1, b) / np.sqrt(2), b, np.linspace(0, 40, 200_001))
    order = np.argsort(false + true)
    false, true = false[order], true[order]
    assert fit.auc().estimate.item() == pytest.approx(integrate.trapezoid(true, false), abs=1e-6)
    assert_allclose(fit.sensitivity([0.9, 0.3]).estimate, np.interp([0.1, 0.7], false, true), 1e-6)
    assert_allclose(fit.specificity([0.5, 0.95]).estimate, 1 - np.interp([0.5, 0.95], true, false), 1e-5)
    t = np.linspace(0, 0.2, 200_001)
    part = integrate.trapezoid(np.interp(t, false, true), t)
    assert fit.pauc((0.8, 1)).estimate.item() == pytest.approx(part, abs=1e-5)
    for whole in (fit.pauc(sensitivity=(1e-12, 1)), fit.mean_sensitivity(stats.beta(1, 1 + 1e-6))):
        assert_allclose(
            whole.to_frame().iloc[0, 1:3].astype(float), fit.auc().to_frame().iloc[0, 1:3].astype(float), 1e-4
        )
    assert (np.diff(fit.curve().estimate, 2) < 1e-12).all()


@pytest.mark.parametrize("table", [INSIDE, BOUNDARY, NARROW_CASES, [[30, 10], [8, 25]]])
@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
def test_influence_is_the_derivative_in_frequency(table):
    (fit,) = fitted(table)._model.analysis.fits
    questions = [Area(), Area("sensitivity", (0.8, 1.0)), Points("specificity", np.array([0.9, 1.0]))]
    questions += [CurveParameters(), *(Accuracy(x, np.arange(6.0)) for x in ("sensitivity", "specificity"))]
    found = np.hstack([fit.row_influence(fit.answer(question, None)) for question in questions])
    direction = np.random.default_rng(0).normal(size=len(fit.sample))
    ends = []
    for freq in (fit.sample.freq + 1e-3 * direction, fit.sample.freq - 1e-3 * direction):
        state = fit.refit(freq)
        ends.append(np.concatenate([fit.value(question, None, freq, state) for question in questions]))
    assert_allclose(direction @ found, (ends[0] - ends[1]) / 2e-3, atol=2e-5)


def test_the_three_variances_agree_where_the_model_holds():
    data = simulate.binormal(2500, 2500, auc=0.8, seed=0).assign(score=lambda t: t.score.round())
    fits = [roc("score ~ disease", data, method="proper", vcov=v) for v in ("model", "sandwich", "jackknife")]
    for ask in (lambda fit: fit.auc(), lambda fit: fit.sensitivity(threshold=1)):
        assert_allclose([ask(fit).std_error for fit in fits[1:]], [ask(fits[0]).std_error] * 2, 0.05)
    plain, robust = (fits[0].update(cluster=g).diagnostics().to_frame() for g in (None, np.arange(5000)))
    assert robust.p_value.item() == pytest.approx(plain.p_value.item(), abs=0.2)


def test_the_jackknife_finds_each_tables_own_maximum():
    table = np.array(BOUNDARY)
    cells = np.flatnonzero(table)
    areas = [fitted(table - np.eye(10, dtype=int)[j].reshape(2, 5)).auc().estimate.item() for j in cells]
    expected = np.std(np.repeat(areas, table.ravel()[cells])) * np.sqrt(table.sum() - 1)
    assert fitted(table, vcov="jackknife").auc().std_error.item() == pytest.approx(expected, 1e-6)


def test_a_long_continuous_marker_recovers_its_curve():
    rng = np.random.default_rng(0)
    data = {
        "d": np.repeat([0, 1], 2000),
        "y": np.abs(rng.normal(np.repeat([1, 4], 2000), np.repeat([1, 2], 2000))),
    }
    fit = roc("y ~ d", data, method="proper")
    truth = [1.5 * np.sqrt(2 / 1.25), -1 / 3]
    found = fit.curve_parameters()
    assert (abs(found.estimate - truth) < 3 * found.std_error).all()
    assert fit.specificity(threshold=fit.threshold(0.9).estimate.item()).estimate.item() == pytest.approx(
        0.9, abs=0.01
    )


def test_a_hook_is_rejected_and_the_boundary_is_noted():
    assert fitted(np.array(HOOKED) * 3).diagnostics().to_frame().p_value.item() < 0.001
    assert any("boundary" in note for note in fitted(BOUNDARY).notes)


@pytest.mark.parametrize(
    ("table", "words", "area"),
    [
        ([[20, 20, 0, 0], [0, 0, 15, 25]], "Perfect separation", 1),
        ([[20, 20, 5, 0], [0, 0, 15, 25]], "share just one category", 1),
        ([[5, 10, 25], [25, 10, 5]], "chance line", 0.5),
        ([[30, 10], [10, 30]], "single operating point", special.ndtr(np.sqrt(2) * special.ndtri(0.75))),
    ],
)
def test_limits_warn_and_keep_an_interval(table, words, area):
    with pytest.warns(RocWarning) as caught:
        found = fitted(table).auc()
    assert any(words in str(each.message) for each in caught)
    assert found.estimate.item() == pytest.approx(area)
    assert found.conf_low.item() < found.conf_high.item() - 0.01


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
def test_a_reader_study_averages_the_readers_own_fits():
    data = simulate.roe_metz(25, 25, n_readers=2, categories=4, seed=0)
    study = mrmc("score ~ disease", data, reader="reader", case="case", by="modality", method="proper")
    alone = roc("score ~ disease", data, by=["modality", "reader"], method="proper").params
    assert_allclose(study.auc().estimate, alone.groupby("modality").mean())
    assert (study.auc().std_error > 0).all()


@pytest.mark.parametrize(
    ("formula", "words"), [("x ~ d + z", "no covariates"), ("x ~ d + strata(f)", "strata")]
)
def test_refusals(formula, words):
    with pytest.raises(RocError, match=words):
        roc(formula, oracles.study(0), method="proper")
