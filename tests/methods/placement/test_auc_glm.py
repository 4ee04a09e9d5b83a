import numpy as np
import oracles
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from rocreg import AucGLM, RocError, RocWarning, roc
from rocreg.methods.questions import Coefficients


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_it_is_the_glm_of_the_percentiles(link):
    data = oracles.study(0, n=200, tied=True)
    cases = data[data.d == 1]
    percentiles = oracles.scores(cases.x, data.x[data.d == 0]).mean(axis=1)
    family = sm.families.Binomial(getattr(sm.families.links, link.capitalize())())
    theirs = sm.GLM(percentiles, sm.add_constant(cases.z), family).fit(tol=1e-12)
    fit = roc("x ~ d + d:z", data.assign(z=data.z.where(data.d == 1)), method=AucGLM(link=link))
    assert fit.nobs == 200
    assert_allclose([fit.params, fit.backend.params], [theirs.params] * 2, rtol=1e-6)
    assert_allclose(fit.auc(at=cases).estimate, theirs.fittedvalues, rtol=1e-6)


@pytest.mark.parametrize("method", [AucGLM(controls="strata"), AucGLM(link="probit", errors="normal")])
def test_influence_is_the_derivative(method):
    data = oracles.study(1, n=400).assign(half=lambda t: t.g % 2)
    (fit,) = roc("x ~ d + half + d:z", data, method=method, weights="w")._model.analysis.fits
    for row in range(6):
        step, freq = 1e-5 * (np.arange(400) == row), fit.sample.freq
        up, down = (fit.value(Coefficients(), None, f, fit.refit(f)) for f in (freq + step, freq - step))
        # The normal model's divisor n - p is taken as fixed.
        assert_allclose(
            fit.influence[row], (up - down) / 2e-5, atol=1e-4 if method.errors == "normal" else 1e-8
        )


def test_the_error_of_an_area_follows_from_the_coefficient():
    data = oracles.study(2, n=120)
    for link in ("logit", "probit"):
        fit = roc("x ~ d + z", data, method=AucGLM(link=link), cluster="g")
        one, two = fit.auc(at={"z": 0}), roc("x ~ d + z", data, method="adjusted", cluster="g").auc()
        assert_allclose([one.estimate, one.std_error], [two.estimate, two.std_error], rtol=1e-6)


def test_matched_pairs_give_a_logistic_regression_of_their_order():
    rng, d = np.random.default_rng(3), np.arange(300) % 2
    pair, age = np.arange(300) // 2, np.repeat(rng.normal(size=150), 2)
    x = pair + d * (1 + 0.5 * age) + rng.normal(size=300)
    fit = roc("x ~ d * age + strata(pair)", {"x": x, "d": d, "age": age, "pair": pair}, method="auc-glm")
    theirs = sm.Logit(x[1::2] > x[::2], sm.add_constant(age[::2])).fit(disp=0, cov_type="HC0")
    assert_allclose([fit.params, fit.bse * np.sqrt(149 / 150)], [theirs.params, theirs.bse], rtol=1e-6)


def test_separation_gives_the_limit():
    data = oracles.study(4, n=200).assign(late=lambda t: t.g % 2).assign(x=lambda t: t.x + 50 * t.d * t.late)
    with pytest.warns(RocWarning, match="separation"):
        fit = roc("x ~ d + d:late", data, method="auc-glm")
    assert np.isfinite(fit.bse).tolist() == [True, False]
    with pytest.warns(RocWarning):
        assert fit.auc(at={"late": [0, 1]}).estimate.tolist()[1] == 1


def test_it_has_no_curve_at_given_covariates():
    fit = roc("x ~ d * z", oracles.study(5, n=200), method="auc-glm")
    with pytest.raises(RocError, match="method='glm'"):
        fit.sensitivity(specificity=0.8, at={"z": 0})
    assert np.isfinite(fit.best_thresholds().std_error).all()
    assert len(fit.threshold(0.8, at={"z": [0, 1]})) == 2


def test_the_link_is_checked():
    data = oracles.study(6, n=1500)
    fit = roc("I(x + d * (z + z**2)) ~ d * z", data, method="auc-glm")
    assert "auc-link p <" in fit.diagnostics(paths=0).verdict
