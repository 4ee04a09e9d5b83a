"""Distribution regression against statsmodels, the empirical curve and numeric derivatives."""

import numpy as np
import oracles
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special

from rocreg import Distribution, RocError, RocWarning, roc
from rocreg.methods.distribution import links, solver
from rocreg.methods.questions import Accuracy, Area, Points

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")


def study(seed, n, effect=0.5):
    rng = np.random.default_rng(seed)
    d, x, z = rng.random(n) < 0.4, rng.normal(size=n), rng.normal(size=n)
    y = rng.normal(size=n) + effect * x + 0.3 * z + d * (1.2 + 0.3 * x)
    return pd.DataFrame({"y": y, "d": d * 1, "x": x, "z": z, "f": rng.choice(list("abc"), n)})


def test_the_tabulated_link_is_exact():
    z = np.random.default_rng(0).uniform(-30, 30, 2000)
    value, slope = links.link("probit").cdf(z)
    assert_allclose(value, special.ndtr(z), atol=1e-9)
    assert_allclose(slope, np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi), atol=1e-7)
    assert_allclose(links.link("logit").agreeing(3 * z)[0], special.expit(-3 * z), atol=1e-9)


@pytest.mark.parametrize("link", ["probit", "logit"])
def test_each_cut_is_a_glm_of_statsmodels(link):
    data = study(0, 400)
    data["y"] = np.digitize(data.y, [-0.5, 0.4, 1.3])
    fit = roc("y ~ d * x", data, method=Distribution(link=link))
    floor, family = 0.1 / len(data), sm.families.Binomial(getattr(sm.families.links, link.capitalize())())
    design = np.column_stack([np.ones(400), data.d, data.x, data.d * data.x])
    for threshold in (1, 2, 3):
        below = floor + (1 - 2 * floor) * (data.y < threshold)
        fitted = sm.GLM(below, design, family).fit(tol=1e-13).predict([[1, 0, 0.5, 0], [1, 1, 0.5, 0.5]])
        ours = [
            each(threshold=threshold, at={"x": 0.5}).estimate.item()
            for each in (fit.specificity, fit.sensitivity)
        ]
        assert_allclose([ours[0], 1 - ours[1]], (fitted - floor) / (1 - 2 * floor), atol=1e-7)


QUESTIONS = [
    lambda fit, **at: fit.auc(**at),
    lambda fit, **at: fit.pauc(specificity=(0.73, 0.96), **at),
    lambda fit, **at: fit.pauc(sensitivity=(0.61, 1), **at),
    lambda fit, **at: fit.sensitivity(specificity=[0, 0.5, 0.8, 0.93, 1], **at),
    lambda fit, **at: fit.specificity(sensitivity=[0, 0.5, 0.87, 1], **at),
    lambda fit, **at: fit.sensitivity(threshold=[-9, 0.3, 1, 9], **at),
    lambda fit, **at: fit.specificity(threshold=[-9, 0.3, 1, 9], **at),
    lambda fit, **at: fit.threshold([0.3, 0.5, 0.71], **at),
]


@pytest.mark.parametrize("digits", [0, 1, 8])
def test_a_factor_gives_each_level_its_empirical_curve(digits):
    data = study(1, 180).round({"y": digits})
    fit = roc("y ~ d * f", data, method="distribution")
    for level, part in data.groupby("f"):
        alone = roc("y ~ d", part)
        for ask in QUESTIONS:
            assert_allclose(ask(fit, at={"f": level}).estimate, ask(alone).estimate, atol=1e-6)
        assert_allclose(fit.auc(at={"f": level}).std_error, alone.auc().std_error, 1e-4)


def test_without_covariates_it_is_the_empirical_curve():
    data = study(2, 700)
    for ask in QUESTIONS:
        assert_allclose(
            ask(roc("y ~ d", data, method="distribution")).estimate, ask(roc("y ~ d", data)).estimate
        )
    coarse = roc("y ~ d", data, method=Distribution(points=9))
    for ask in QUESTIONS[5:]:
        assert_allclose(ask(coarse).estimate, ask(roc("y ~ d", data)).estimate, atol=1e-7)
        assert_allclose(ask(coarse).std_error, ask(roc("y ~ d", data)).std_error, rtol=0.01, atol=1e-8)


@pytest.mark.parametrize("at", [None, {"x": [0.5]}, {"x": [-1, 1], "z": [0.2]}])
@pytest.mark.parametrize("right", ["d * x + z", "d * x + z + strata(f)"])
def test_influence_is_the_derivative_in_a_frequency(at, right, monkeypatch):
    monkeypatch.setattr(solver, "_MOST_LEVERAGE", 0.0)
    data = study(3, 150).assign(w=lambda t: 1 + t.index % 3)
    curves = roc(f"y ~ {right}", data, method="distribution", weights="w")._curves
    fit, profiles = curves.analysis.fits[0], curves.analysis.study.curves[0].profiles(curves.read_at(at))
    questions = [Area(), Area(edges=(0.7, 0.95)), Area("sensitivity", (0.5, 0.8, 1.0), (1.0, 2.0))]
    if "strata" not in right:
        questions += [Accuracy(measure, np.array([0.1, 1.1])) for measure in ("sensitivity", "specificity")]
    change = np.random.default_rng(0).normal(size=150)
    for question in questions:
        ends = [
            fit.value(question, profiles, freq, fit.refit(freq))
            for freq in (1 + 1e-5 * change, 1 - 1e-5 * change)
        ]
        analytic = change @ fit.row_influence(fit.answer(question, profiles))
        assert_allclose(analytic, (ends[0] - ends[1]) / 2e-5, rtol=2e-3, atol=2e-6)


@pytest.mark.parametrize("at", [None, {"x": [0.3], "z": [0]}])
def test_the_errors_of_points_agree_with_the_bootstrap(at):
    curves = roc("y ~ d * x + z", study(4, 1200), method=Distribution(points=9))._curves
    fit, profiles = curves.analysis.fits[0], curves.analysis.study.curves[0].profiles(curves.read_at(at))
    draws = np.random.default_rng(0).poisson(1, (80, 1200)).astype(float)
    states = [fit.refit(freq) for freq in draws]
    for question in (Points("specificity", np.array([0.8])), Points("sensitivity", np.array([0.8]))):
        resampled = np.std([fit.value(question, profiles, *each) for each in zip(draws, states, strict=True)])
        assert np.linalg.norm(fit.row_influence(fit.answer(question, profiles))) == pytest.approx(
            resampled, rel=0.2
        )


def test_a_covariate_left_out_is_averaged_over_the_cases():
    data = study(5, 300)
    fit = roc("y ~ d * x + bs(z, df=3)", data)
    each = fit.auc(at=data[data.d == 1].assign(x=1.0)).estimate.mean()
    assert fit.auc(at={"x": 1}).estimate.item() == pytest.approx(each)
    assert fit.auc().estimate.item() == pytest.approx(fit.auc(at=data[data.d == 1]).estimate.mean())


def test_only_ranks_matter_and_within_strata_only_their_own():
    data = study(6, 450)
    moved = data.assign(y=np.exp(data.y * data.f.map({"a": 1, "b": 2, "c": 0.1})) + (data.f == "b") * 50)
    first, second = (roc("y ~ d * x + strata(f)", each).auc(at={"x": [-1, 1]}) for each in (data, moved))
    assert_allclose(first.estimate, second.estimate)
    assert_allclose(first.estimate, special.ndtr(np.array([0.9, 1.5]) / np.sqrt(2.18)), atol=0.06)


@pytest.mark.parametrize("shift", [0, 6])
def test_covariates_that_move_the_marker_far_get_more_cuts(shift):
    data = study(7, 3000).assign(y=lambda t: t.y + shift * t.f.map({"a": -1, "b": 0, "c": 1}))
    truth = np.mean(
        [roc("I(y - 0.5 * x - 0.3 * z) ~ d", part).auc().estimate.item() for _, part in data.groupby("f")]
    )
    assert roc("y ~ d * (x + f) + z", data).auc().estimate.item() == pytest.approx(truth, abs=0.008)


def test_a_rare_disease_and_a_detection_limit():
    rng = np.random.default_rng(8)
    data = pd.DataFrame({"d": np.arange(30_000) < 300, "x": rng.normal(size=30_000)})
    data["y"] = np.maximum(rng.normal(size=30_000) + 2.5 * data.d, 1)
    observed = roc("y ~ d", data)
    for ask in (lambda fit: fit.auc(), lambda fit: fit.sensitivity(specificity=0.99)):
        assert_allclose(ask(roc("y ~ d * x", data)).estimate, ask(observed).estimate, atol=0.01)


def test_separated_groups_have_an_area_of_one():
    data = study(9, 120).assign(y=lambda t: t.y + 20 * t.d)
    area = roc("y ~ d * x", data).auc(at={"x": 0})
    assert area.estimate.item() == pytest.approx(1, abs=1e-6)
    assert area.conf_low.item() < 0.97


def test_scaling_one_groups_weights_changes_nothing():
    data = study(10, 200).assign(w=lambda t: 1 + t.index % 4)
    first, second = (roc("y ~ d + x", data, weights=w).auc() for w in (data.w, data.w * (100 - 99 * data.d)))
    assert_allclose([first.estimate, first.std_error], [second.estimate, second.std_error])


def test_refusals_name_their_cause():
    data = oracles.study(0, n=90)
    with pytest.raises(RocError, match="none for the curve as a whole"):
        roc("x ~ d * z", data, method="distribution").coef()
    with pytest.raises(RocError, match="depends on 'z'"):
        roc("x ~ d * z", data).threshold(0.8)
    with pytest.raises(RocError, match="points"):
        Distribution(points=0)
    with pytest.raises(RocError, match="link"):
        Distribution(link="identity")
    with pytest.warns(RocWarning, match="unreliable"):
        roc("y ~ d * x", study(0, 15), method="distribution")


def test_the_jackknife_of_a_point_does_not_follow_the_kinks():
    data = study(11, 200)
    errors = [
        roc("y ~ d * x", data, method="distribution", vcov=vcov).curve([0.9, 0.7, 0.5], at={"x": 0}).std_error
        for vcov in ("sandwich", "jackknife")
    ]
    assert_allclose(*errors, rtol=0.02)


def test_a_resample_may_lose_a_stratum():
    data = study(12, 200).assign(h=lambda t: t.index % 5)
    fit = roc("y ~ d * x + strata(h)", data, method="distribution")._curves.analysis.fits[0]
    freq = 1.0 * (data.h > 0).to_numpy()
    rest = roc("y ~ d * x + strata(h)", data[data.h > 0]).auc().estimate
    assert_allclose(fit.value(Area(), None, freq, fit.refit(freq)), rest, atol=0.003)
