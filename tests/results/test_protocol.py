"""statsmodels' and R's habits on a fit. The numbers are R's, from tests/r/protocol.R."""

import inspect
import pickle

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.base.model import Model
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from rocreg import Binormal, RocError, RocModel, RocWarning, anova, datasets, roc
from rocreg.pipeline.arrays import OPTIONS

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")

PIMA = datasets.load_pima().assign(d=lambda t: t.diabetes == "Yes")
COX = roc("glucose ~ d * age + bmi", PIMA, method="lehmann")
DATA = oracles.study(0, n=240, clusters=60).assign(site=list("abc") * 80).set_axis(np.arange(240)[::-1] * 2)
CLUSTERED = roc("x ~ d * z + site", DATA, cluster="g", method="lehmann")


def test_every_spelling_takes_the_keywords_of_roc():
    keywords = {
        n: p.default for n, p in inspect.signature(roc).parameters.items() if p.kind is p.KEYWORD_ONLY
    }
    assert keywords == OPTIONS
    assert keywords.keys() < inspect.signature(COX.update).parameters.keys()


def test_criteria_and_residuals_are_rs():
    assert_allclose([COX.aic, COX.bic, COX.df_model, COX.df_resid], [5480.665786, 5497.772360, 4, 528])
    assert_allclose(COX.fittedvalues[:3], [0.09020927301, -1.095314709, -0.2444630228], 1e-6)
    assert_allclose(COX.resid[:3], [0.84215043031, -2.105788150, 0.9657218075], 1e-6)
    for reml, expected in ((True, [4987.54243755, 5013.15701525]), (False, [4989.89813528, 5015.55799621])):
        fit = roc("glucose ~ d * age", PIMA, method=Binormal(reml=reml), direction="lower")
        assert_allclose([fit.aic, fit.bic], expected)
        assert_allclose(
            [*fit.fittedvalues[:2], *fit.resid[:2]], [107.731904, 148.608655, -21.731904, 46.391345]
        )
    rated = roc("I(glucose // 30) ~ d + age", PIMA, method="ordinal")
    assert_allclose([rated.aic, rated.bic], [1419.623990, 1453.837138])


@pytest.mark.parametrize("name", ["aic", "bic", "resid", "fittedvalues", "df_model", "df_resid"])
def test_what_has_no_meaning_says_why(name):
    with pytest.raises(AttributeError, match=f"empirical method .* no {name}"):
        getattr(roc("x ~ d", DATA), name)


def test_sampling_weights_give_no_criterion():
    fit = roc("x ~ d + z", DATA, weights="w", method="lehmann")
    assert not hasattr(fit, "aic")
    assert fit.glance().loc[0, ["aic", "n_clusters"]].isna().all()


def test_the_model_is_the_long_form_of_roc():
    model = RocModel.from_formula("x ~ d * z + site", DATA, method="lehmann")
    assert isinstance(model, Model)
    for groups in ("g", DATA.g, DATA.g.to_numpy()):
        fit = model.fit("cluster", {"groups": groups})
        assert fit.model is model
        assert_allclose(fit.pvalues, CLUSTERED.pvalues)
    assert_allclose(model.fit("HC0").bse, CLUSTERED.update(cluster=None, vcov="sandwich").bse)
    assert_allclose(model.fit("nonrobust").bse, CLUSTERED.update(cluster=None).bse)
    assert_allclose(pickle.loads(pickle.dumps(fit)).model.fit().params, fit.params)
    assert_allclose(CLUSTERED.model.fit(use_t=False).pvalues, 2 * stats.norm.sf(abs(CLUSTERED.tvalues)))
    arrays = RocModel(DATA.x.to_numpy(), np.c_[np.ones(240), DATA.d, DATA.z], method="lehmann").fit()
    assert_allclose(arrays.params, roc("x ~ d + z", DATA, method="lehmann").params)


def test_groups_and_subsets_as_statsmodels_gives_them():
    holed = DATA.assign(x=DATA.x.mask(DATA.z > 1))
    model, kept = RocModel.from_formula("x ~ d", holed), holed.dropna()
    for groups in (kept.g.to_numpy(), kept.g[::-1]):
        assert_allclose(model.fit("cluster", {"groups": groups}).bse, roc("x ~ d", kept, cluster="g").bse)
    assert RocModel.from_formula("x ~ d", DATA, subset=kept.index).fit().nobs == len(kept)


def test_t_tests_agree_with_the_coefficients():
    test = CLUSTERED.t_test(np.eye(5))
    assert isinstance(test, ContrastResults)
    assert_allclose([test.tvalue, test.pvalue], [CLUSTERED.tvalues, CLUSTERED.pvalues])
    assert_allclose(test.conf_int(), CLUSTERED.conf_int())
    assert "P>|t|" in str(test)
    weights = pd.Series({"d:z": 2, "d": 1})
    for hypothesis in ("d + 2 * d:z = -1", (weights, -1), ([1, 0, 0, 0, 2], [-1])):
        found = CLUSTERED.t_test(hypothesis)
        error = np.sqrt(weights @ CLUSTERED.cov_params().loc[weights.index, weights.index] @ weights)
        assert_allclose(found.tvalue, (CLUSTERED.params[weights.index] @ weights + 1) / error)
        assert found.summary_frame().shape == (1, 6)


def test_wald_tests():
    shift, cov = COX.params[["age", "bmi"]] - [0, -0.01], COX.cov_params().loc[["age", "bmi"], ["age", "bmi"]]
    expected = shift @ np.linalg.solve(cov, shift)
    test = COX.wald_test("age = 0, bmi = -0.01")
    assert (test.statistic, test.pvalue) == pytest.approx((expected, stats.chi2.sf(expected, 2)))
    test = COX.f_test("age = 0, bmi = -0.01")
    assert (test.fvalue, test.df_denom) == pytest.approx((expected / 2, COX.df_resid))
    terms = CLUSTERED.wald_test_terms(combine_terms=["z"], extra_constraints=[("one", "d = 0")])
    assert isinstance(terms, WaldTestResults)
    assert list(terms.table.df_constraint) == [1, 1, 2, 1, 2, 1]
    assert terms.pvalues[2] == pytest.approx(anova(CLUSTERED.update(". ~ d * z"), CLUSTERED).p_value.item())
    assert terms.pvalues[-1] == pytest.approx(CLUSTERED.pvalues["d"])
    assert "P>F" in str(terms)
    assert list(CLUSTERED.wald_test_terms(skip_single=True).table.index) == ["site"]


def test_hypotheses_across_curves():
    fit = roc("x + y ~ d + z", DATA, method="lehmann")
    assert fit.model.exog_names == ["x, d", "x, z", "y, d", "y, z"]
    assert_allclose(fit.t_test("x, d = y, d").tvalue, fit.coef().compare().statistic.iloc[0])
    areas = roc("x ~ d", DATA.assign(h=DATA.g % 2), by="h")
    assert_allclose(areas.t_test("h=0 - h=1").pvalue, areas.auc().compare().p_value)


def test_summary_col():
    fits = [CLUSTERED, roc("x ~ d + z", DATA), roc("x + y ~ d", DATA)]
    table = summary_col(fits, model_names=list("abc"), stars=True, info_dict={"AIC": lambda f: round(f.aic)})
    assert table.tables[0].loc["d:z", "a"].startswith(f"{CLUSTERED.params['d:z']:.4f}")
    assert list(table.tables[0].loc["AIC"]) == [round(fits[0].aic), round(fits[1].aic), ""]


@pytest.mark.parametrize(
    "method", ["auto", "lehmann", "binormal", "ordinal", "glm", "location-scale", "auc-glm"]
)
def test_predict_is_the_auc_at_each_row(method):
    fit = roc("x ~ d * z", DATA, method=method)
    rows = DATA.iloc[[5, 3, 5, 9]].assign(z=lambda t: t.z.mask(t.index == t.index[3]))
    found = fit.predict(rows)
    assert found.index.equals(rows.index)
    assert_allclose(found, [*fit.auc(at=rows[:3]).estimate, np.nan], 1e-6)
    assert_allclose(fit.predict()[rows.index[:3]], found[:3], 1e-6)


def test_predict_uses_each_rows_own_curve():
    fit = roc("x + y ~ d * z", DATA, by="site", method="lehmann")
    found = fit.predict(DATA[:6])
    alone = roc("y ~ d * z", DATA[DATA.site == "b"], method="lehmann")
    assert_allclose(found.y[1::3].to_numpy()[:2], alone.predict()[:2])
    assert_allclose(found, fit.predict()[:6])
    assert fit.predict({"z": 0}).shape == (1, 6)
    assert_allclose(roc("x ~ d", DATA).predict(DATA[:2]), roc("x ~ d", DATA).params.item())


def test_predict_says_when_it_averages():
    with pytest.warns(RocWarning, match="lack 'y'"):
        roc("x ~ d * z + y", DATA).predict({"z": [0, 1]})


def test_terms_are_added_in_turn():
    table = anova(COX)
    assert list(table.index) == ["d", "age", "bmi", "d:age"]
    assert_allclose(table.statistic, [125.270335433, 11.527195980, 11.799855699, 1.200332949], 1e-6)
    robust = anova(CLUSTERED)
    assert set(robust.test) == {"wald"}
    assert robust.p_value["z"] == pytest.approx(CLUSTERED.update(". ~ d + z").pvalues["z"])


@pytest.mark.parametrize("method", ["auto", "ordinal", Binormal(reml=False), "binormal", "glm", "auc-glm"])
def test_the_last_term_is_the_test_of_two_fits(method):
    large = roc("x ~ d * z", DATA, method=method)
    pair = anova(large.update(". ~ d + z"), large)
    assert anova(large).p_value["d:z"] == pytest.approx(pair.p_value.iloc[-1])


def test_tidy_and_glance():
    tidy = COX.tidy(level=0.9, exponentiate=True)
    assert_allclose(tidy[["conf_low", "conf_high"]], np.exp(COX.conf_int(0.1)))
    assert_allclose(tidy.statistic, COX.params / COX.bse)
    both = pd.concat([COX.glance(), roc("glucose ~ d", PIMA).glance()])
    assert_allclose(both[["aic", "auc"]], [[COX.aic, COX.auc().estimate.item()], [np.nan, 0.793976287]])


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: COX.t_test("weight = 0"), "parameters are 'd', 'age'"),
        (lambda: COX.t_test("age * bmi = 0"), "Cannot read"),
        (lambda: COX.wald_test([1, 0]), "a column for each"),
        (lambda: COX.wald_test(None), "Cannot read"),
        (lambda: COX.wald_test_terms(combine_terms=["sex"]), "none of the terms"),
        (lambda: COX.conf_int(5), "alpha"),
        (lambda: COX.predict(DATA), "needs the covariates"),
        (lambda: COX.predict({"age": [1, 2], "bmi": [1, 2, 3]}), "one length"),
        (lambda: COX.predict([30, 40]), "data frame"),
        (lambda: COX.model.fit("HC3"), "choose from"),
        (lambda: COX.model.fit("cluster"), "needs the clusters"),
        (lambda: COX.model.fit("cluster", {"group": "age"}), "only 'groups'"),
        (lambda: CLUSTERED.model.fit("nonrobust"), "ignore the clusters"),
        (lambda: RocModel.from_formula("x ~ d", DATA, groups="g"), "Use cluster="),
        (lambda: RocModel("x ~ d", DATA), "from_formula"),
        (lambda: anova(roc("x ~ d", DATA)), "no coefficients"),
        (lambda: anova(CLUSTERED, CLUSTERED.update(". ~ d + strata(site)")), "strata"),
    ],
)
def test_refusals(ask, words):
    with pytest.raises(RocError, match=words):
        ask()
