import warnings

import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from rocreg import RocError, RocWarning, datasets, roc, simulate


def test_equal_clusters_have_their_number_less_one():
    data = {"x": np.tile([0, 1, 1, 0], 12) + np.repeat(np.arange(24) % 2 / 10, 2), "d": [0, 1] * 24}
    assert roc("x ~ d", data, cluster=np.arange(48) // 2).auc().df.item() == 23


def test_a_small_group_or_a_large_cluster_lowers_the_degrees_of_freedom():
    even = simulate.clustered(200, size=2, auc=0.7, seed=1)
    rare = simulate.clustered(200, size=2, auc=0.7, prevalence=0.05, seed=1)
    lopsided = even.assign(patient=even.patient.where(even.score < even.score.quantile(0.8), -1))
    df = [roc("score ~ disease", data, cluster="patient").auc().df.item() for data in (even, rare, lopsided)]
    assert df[0] > 100
    assert df[1] < 25
    assert df[2] < 25


def test_without_clusters_only_a_logit_interval_uses_t():
    data = simulate.binormal(15, 150, auc=[0.8, 0.7], seed=1)
    fit = roc("score1 + score2 ~ disease", data)
    assert (fit.auc().df < 50).all()
    for result in (
        fit.auc().compare(),
        fit.auc(ci="wald"),
        fit.auc(ci="probit"),
        fit.update(use_t=False).auc(),
    ):
        assert np.isinf(result.df).all()
    area = fit.auc()
    half = stats.t.ppf(0.975, area.df) * area.std_error / area.estimate / (1 - area.estimate)
    assert_allclose(area.conf_low, special.expit(special.logit(area.estimate) - half))


@pytest.mark.parametrize("options", [{}, {"cluster": np.arange(180) // 2}, {"vcov": "jackknife"}])
def test_one_missed_case_keeps_a_sensible_interval(options):
    fit = roc("x ~ d", {"x": [0] * 91 + [1] * 89, "d": [0] * 90 + [1] * 90}, **options)
    exact = stats.binomtest(89, 90).proportion_ci().low
    assert exact - 0.04 < fit.sensitivity(threshold=1).conf_low.item() < exact


def test_a_band_has_no_spike_where_the_curve_nears_one():
    fit = roc("bilirubin ~ ascites + age", datasets.load_pbcseq(), cluster="patient", method="adjusted")
    curve = fit.curve().to_frame().query("estimate > 0.95")
    assert curve.conf_low.min() > 0.8


@pytest.mark.parametrize(
    ("sizes", "options", "ask", "words"),
    [
        ((6, 40), {}, lambda f: f, "only 6 cases"),
        ((40, 40), {"cluster": np.arange(80) % 12}, lambda f: f, "few clusters"),
        ((20, 40), {"method": "lehmann"}, lambda f: f, "use_t=True"),
        ((20, 40), {}, lambda f: f.auc(), "very few errors"),
        ((200, 30), {}, lambda f: f.sensitivity(specificity=0.9), "about 3 controls"),
        ((30, 200), {}, lambda f: f.pauc(sensitivity=(0.9, 1)), "about 3 cases"),
        ((200, 30), {}, lambda f: f.threshold(specificity=[0.5, 0.9]), "about 3 controls"),
        ((200, 40), {"method": "lehmann"}, lambda f: f.threshold(specificity=0.05), "about 2 controls"),
        ((15, 200), {"method": "glm"}, lambda f: f, "fix its slope"),
    ],
)
def test_the_regions_that_miss_their_level_warn(sizes, options, ask, words):
    data = simulate.binormal(*sizes, auc=[0.96, 0.8], seed=2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = ask(roc("score1 + score2 ~ disease", data, **options))
    assert any(words in str(each.message) and each.category is RocWarning for each in caught)
    assert any(words in note for note in result.notes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["empirical", "lehmann", "ordinal"])
def test_an_ordinary_study_does_not_warn(method):
    markers = "ca199" if method == "lehmann" else "ca199 + ca125"  # That model does not fit the second.
    fit = roc(f"{markers} ~ cancer", datasets.load_pancreas(), method=method)
    for result in (fit.auc(), fit.pauc(specificity=(0.8, 1)), fit.sensitivity(specificity=0.9), fit.curve()):
        assert not result.notes
    assert not fit.threshold(specificity=0.9).notes


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
def test_a_diverged_coefficient_leaves_the_others_their_errors():
    data = oracles.study(0, n=90, clusters=30).assign(x=lambda t: t.x + 20 * t.d)
    errors = roc("x ~ d + z", data, cluster="g").bse
    assert np.isnan(errors["d"])
    assert errors["z"] > 0


def test_model_errors_need_markers_on_the_same_rows():
    data = oracles.study(0).sort_values("d", ignore_index=True)
    data.loc[0, "x"] = data.loc[1, "y"] = np.nan
    with pytest.raises(RocError, match="same rows"):
        roc("x + y ~ d", data, method="binormal", vcov="model", missing="available")


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
def test_the_lower_limit_of_an_early_step_allows_for_its_optimism():
    fit = roc("score ~ disease", simulate.binormal(80, 20, auc=0.75, seed=1))
    point, plain = fit.sensitivity(0.9), fit.sensitivity(0.9, ci="logit")
    # With 1 and 2 of 20 controls beyond them, thresholds have true rates of 2/21 and 3/21 on average.
    centre = np.interp(0.1, [2 / 21, 3 / 21], fit.sensitivity([0.95, 0.9]).estimate)
    assert centre < point.estimate.item()
    half = stats.norm.ppf(0.975) * point.std_error / centre / (1 - centre)
    assert_allclose(point.conf_low, special.expit(special.logit(centre) - half))
    assert_allclose(point.conf_high, plain.conf_high)
    for limit in (point.conf_low, point.conf_high):
        assert_allclose(point.test(limit.item()).p_value, 0.05)
    assert_allclose(fit.sensitivity(0.7).conf_low, fit.sensitivity(0.7, ci="logit").conf_low)


def test_a_binormal_band_is_working_and_hotellings():
    fit = roc("score ~ disease", simulate.binormal(80, 80, seed=1), method="binormal", use_t=False)
    band, line = fit.curve(np.arange(1, 100) / 100, simultaneous=True), fit.curve_parameters()
    rows = np.column_stack([np.ones(99), stats.norm.isf(np.arange(1, 100) / 100)])
    errors = np.sqrt(np.einsum("ij,jk,ik->i", rows, line.cov, rows))
    critical = (stats.norm.ppf(band.conf_high) - rows @ line.estimate) / errors
    # The grid spans most directions, so the critical value is just under Scheffé's for two parameters.
    assert_allclose(critical[20:], stats.chi2.ppf(0.95, 2) ** 0.5 - 0.03, atol=0.04)
