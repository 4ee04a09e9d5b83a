from dataclasses import replace

import numpy as np
import pytest
from methods.lehmann.by_hand import numeric_influence, questions, sample, terms
from numpy.testing import assert_allclose
from scipy import stats

from rocreg import RocError
from rocreg.methods.binormal import Binormal
from rocreg.methods.questions import Accuracy, Area, CurveParameters, Cutoffs

AT = {"main": terms(2, x=[-1, 0.5], g=[0, 1], d_x=[-1, 0.5]), "scale": terms(2, x=[-1, 0.5])}
MODELS = [
    Binormal(reml=reml, transform=transform) for reml in (True, False) for transform in (None, "boxcox")
]


def study(n=60, seed=0):
    rng = np.random.default_rng(seed)
    truth, x, g = np.arange(n) % 2, rng.normal(size=n), rng.integers(0, 2, n)
    return (6 + truth + 0.5 * x + rng.normal(size=n) * (1 + truth / 2)) ** 2, truth, x, g, rng


def full(y, truth, x, g, freq=None, weight=None, sign=1.0):
    return sample(y, truth, freq, weight, sign, terms(len(y), x=x), x=x, g=g, d_x=x)


def test_two_groups_worked_by_hand():
    # Controls: mean 2, variance 1. Cases: mean 5, variance 4.
    fit = Binormal()._fit(sample([3, 1, 3, 5, 2, 7], [0, 0, 1, 1, 0, 1]))
    assert_allclose(fit.params, [2, 3, 0, np.log(2)], atol=1e-12)
    assert_allclose(np.diag(fit.model_cov), [1 / 3, 5 / 3, 1 / 4, 2 / 4])
    assert_allclose(fit.answer(CurveParameters(), None).values, [1.5, 0.5])
    assert_allclose(fit.answer(Area(), None).values, stats.norm.cdf(3 / np.sqrt(5)))
    assert_allclose(fit.answer(Accuracy("sensitivity", np.array([3.0])), None).values, stats.norm.cdf(1))
    assert_allclose(fit.answer(Cutoffs(stats.norm.cdf([1.0])), None).values, 3)


@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize("method", MODELS)
def test_influence_is_the_derivative_in_the_frequencies(method, sign):
    y, truth, x, g, rng = study()
    freq = rng.integers(1, 4, len(y)).astype(float)
    fit = method._fit(full(y, truth, x, g, freq, rng.uniform(0.5, 2, len(y)), sign))
    asked = [
        (question, at) for question in questions(sign * np.array([35, 45, -1, np.inf])) for at in (None, AT)
    ]
    del asked[-2]  # Thresholds need at=.
    for (question, at), slope in zip(asked, numeric_influence(fit, asked, range(4)), strict=True):
        answer = fit.answer(question, at)
        assert_allclose(fit.value(question, at, freq, fit.refit(freq)), answer.values, rtol=1e-8)
        assert_allclose(fit.row_influence(answer)[:4], slope, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("method", MODELS)
def test_frequencies_are_repeated_rows(method):
    *columns, rng = study()
    freq = rng.integers(1, 5, 60)
    short = method._fit(full(*columns, freq))
    long = method._fit(full(*(np.repeat(each, freq) for each in columns)))
    assert_allclose(short.params, long.params)
    assert_allclose(short.llf, long.llf)
    assert_allclose(short.model_cov, long.model_cov, atol=1e-10)
    assert_allclose(np.repeat(short.influence, freq, axis=0), long.influence, atol=1e-9)
    assert_allclose(short.backend.bse, long.backend.bse)


def test_a_group_of_light_weights_keeps_its_sample_variance():
    y, truth, *_ = study()
    plain = Binormal()._fit(sample(y, truth))
    weighted = Binormal()._fit(sample(y, truth, weight=np.where(truth, 1e-3, 1)))
    assert_allclose(weighted.params, plain.params)
    assert_allclose(weighted.influence, plain.influence, atol=1e-9)


def test_the_backend_has_the_same_coefficients_and_errors():
    fit = Binormal()._fit(full(*study()[:4], sign=-1.0))
    assert list(fit.backend.params.index) == list(fit.names[:5])
    assert_allclose(fit.backend.params, fit.params[:5])
    assert_allclose(fit.backend.bse, np.sqrt(np.diag(fit.model_cov))[:5])


@pytest.mark.parametrize("transform", [None, "boxcox"])
def test_direction_turns_the_curve_and_not_the_coefficients(transform):
    up, down = (Binormal(transform=transform)._fit(full(*study()[:4], sign=sign)) for sign in (1.0, -1.0))
    assert_allclose(up.params, down.params)
    assert_allclose(up.answer(Area(), AT).values, 1 - down.answer(Area(), AT).values)
    cut = down.answer(Cutoffs(np.array([0.8])), AT).values
    assert_allclose(-cut, up.answer(Cutoffs(np.array([0.2])), AT).values)
    assert_allclose(down.answer(Accuracy("specificity", cut), AT).values[[0, 3]], 0.8)


@pytest.mark.parametrize(("factor", "power"), [(1e250, 1), (1e-250, 1), (1, 20), (1, 1e-4)])
def test_box_cox_ignores_units_and_powers(factor, power):
    y, *rest, _ = study()
    fit, other = (Binormal(transform="boxcox")._fit(full(each, *rest)) for each in (y, factor * y**power))
    a, b = fit.answer(Area(), None), other.answer(Area(), None)
    assert_allclose(other.params[-1] * power, fit.params[-1], rtol=1e-6)
    assert_allclose(a.values, b.values)
    assert_allclose(fit.row_influence(a), other.row_influence(b), atol=1e-8)
    assert_allclose(a.jacobian @ fit.model_cov @ a.jacobian.T, b.jacobian @ other.model_cov @ b.jacobian.T)


@pytest.mark.parametrize("reml", [True, False])
def test_the_power_maximises_the_profile_likelihood_with_its_curvature(reml):
    y, *rest, _ = study()
    fit, mean = Binormal(transform="boxcox", reml=reml)._fit(full(y, *rest)), stats.gmean(y)
    powers = fit.params[-1] + np.array([-1e-3, 0, 1e-3])
    profile = [Binormal(reml=reml)._fit(full(mean * stats.boxcox(y / mean, p), *rest)).llf for p in powers]
    assert_allclose(profile[1], fit.llf)
    assert abs(profile[2] - profile[0]) < 1e-8
    assert_allclose(-1e-6 / np.diff(profile, 2), fit.model_cov[-1, -1], rtol=1e-4)


def test_far_apart_spreads_and_a_large_offset():
    y, truth, x, *_ = study()
    for marker, shift in ((np.where(truth, 1e7 * y, y), 0), (y + 1e9, 1e6)):
        fit = Binormal()._fit(sample(marker, truth, x=x + shift, d_x=x + shift))
        groups = [(marker[truth == k] - marker[k], x[truth == k]) for k in (0, 1)]
        sds = [np.sqrt(np.polyfit(x, y, 1, full=True)[1][0] / (len(y) - 2)) for y, x in groups]
        assert_allclose(np.exp(np.cumsum(fit.params[4:])), sds, rtol=1e-7)


def test_paired_markers_follow_wieands_equation():
    y, truth, x, *_ = study()
    pair = np.array([y, 5 * x + y / 2 + truth])
    fits = [Binormal()._fit(sample(marker, truth)) for marker in pair]
    areas = [fit.answer(Area(), None) for fit in fits]
    delta = stats.norm.ppf([area.values[0] for area in areas])
    gradient = np.zeros((2, 8))
    gradient[0, :4], gradient[1, 4:] = (
        a.jacobian / stats.norm.pdf(d) for a, d in zip(areas, delta, strict=True)
    )
    cx, cy = np.cov(pair[:, truth == 0]), np.cov(pair[:, truth == 1])
    sd = np.sqrt(np.outer(np.diag(cx + cy), np.diag(cx + cy)))
    expected = (cx + cy) / 30 / sd + np.outer(delta, delta) * (cx**2 + cy**2) / (2 * 29 * sd**2)
    assert_allclose(gradient @ Binormal()._markers_cov(fits) @ gradient.T, expected)
    with pytest.raises(RocError, match="sandwich"):
        Binormal()._markers_cov([Binormal()._fit(sample(marker, truth, x=x)) for marker in (y, y**2)])


def test_refusals():
    truth = [0, 0, 0, 1, 1, 1]
    for method, rows, message in [
        (Binormal(), sample([1, 2, 4, 3, 5, np.inf], truth), "finite"),
        (Binormal(), sample([1, 1, 1, 3, 5, 4], truth), "no spread among the controls"),
        (Binormal(), sample([1, 2, 4, 3, 4, 5], truth, x=range(6), d_x=range(6)), "no spread"),
        (Binormal(), replace(sample([0, 1, 2, 1, 2, 2], truth), categories=tuple("abc")), "'ordinal'"),
        (Binormal(), sample(1e200 * np.arange(6), truth), "unit"),
        (Binormal(transform="boxcox"), sample([0, 2, 4, 3, 5, 7], truth), "positive marker.*0.0"),
    ]:
        with pytest.raises(RocError, match=message):
            method._fit(rows)
    with pytest.raises(RocError, match="no spread among the cases"):
        Binormal()._fit(sample([1, 2, 4, 3, 5, 7], truth)).refit(np.array([1.0, 1, 1, 3, 0, 0]))


@pytest.mark.parametrize(
    "option", [{"transform": "log"}, {"scale": "y ~ x"}, {"scale": 1}, {"scale": "~"}, {"reml": "no"}]
)
def test_bad_options(option):
    with pytest.raises(RocError, match=next(iter(option))):
        Binormal(**option)
