import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rocreg import Bootstrap, RocError, RocWarning, roc

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
DATA = oracles.study(11, n=250, clusters=80)


@pytest.mark.parametrize("method", ["binormal", "adjusted", "glm", "lehmann"])
def test_covariate_specific_thresholds_are_on_the_markers_scale(method):
    data = oracles.study(3, n=1500, clusters=1500).assign(x=lambda t: 100 - t.x)
    fit = roc("x ~ d + z", data, method=method, direction="lower")
    cutoffs = fit.threshold(0.9, at={"z": [-1, 1]}).estimate
    assert_allclose(cutoffs, 100 - 1.2816 * np.sqrt(1.1) - np.array([-0.2, 0.2]), atol=0.2)


def test_an_empirical_threshold_is_the_first_control_that_reaches_the_specificity():
    fit = roc("x ~ d", {"x": [*range(10), 4.5, 20], "d": [0] * 10 + [1] * 2})
    assert list(fit.threshold([0.5, 0.85]).estimate) == [5, 9]
    assert "most extreme" in fit.threshold(0.95).notes[0]


@pytest.mark.parametrize("method", ["empirical", "distribution", "binormal", "lehmann", "ordinal", "glm"])
@pytest.mark.parametrize("measure", ["specificity", "sensitivity"])
def test_the_limits_are_where_the_rates_interval_leaves_the_rate(method, measure):
    at = None if method == "empirical" else {"z": 0.5}
    fit = roc("x ~ d" + " + z" * bool(at), DATA, method=method, cluster="g")
    found = fit.threshold(**{measure: 0.8}, at=at, level=0.9)
    low, high = found.conf_low.item(), found.conf_high.item()
    assert low < found.estimate.item() < high
    rates = getattr(fit, measure)(
        threshold=[low - 1e-5, low + 1e-5, high - 1e-5, high + 1e-5], at=at, level=0.9
    )
    assert list((rates.conf_low <= 0.8) & (rates.conf_high >= 0.8)) == [False, True, True, False]


def test_exact_limits_are_the_order_statistics_of_the_sign_test():
    controls = np.sort(DATA.x[DATA.d == 0])
    found = roc("x ~ d", DATA).threshold(0.9, ci="exact")
    low, high = stats.binom.ppf([0.025, 0.975], len(controls), 0.9).astype(int)
    assert (found.conf_low.item(), found.conf_high.item()) == (controls[low - 1], controls[high])


@pytest.mark.parametrize(
    ("options", "ci"),
    [({}, None), ({}, "wald"), ({"vcov": Bootstrap(50, 1)}, "percentile"), ({"method": "adjusted"}, None)],
)
def test_a_threshold_past_the_observations_is_unbounded(options, ci):
    data = {"y": range(80), "d": [0, 1] * 40}
    fit, lower = roc("y ~ d", data, **options), roc("I(-y) ~ d", data, direction="lower", **options)
    with pytest.warns(RocWarning, match="too few controls"):
        found = fit.threshold(0.99, ci=ci)
    assert found.conf_high.item() == np.inf
    assert 50 < found.conf_low.item() < 78
    assert not any("tie" in note for note in found.notes)
    assert lower.threshold(0.99, ci=ci).conf_low.item() == -np.inf
    assert fit.threshold(0.01, ci=ci).conf_low.item() == -np.inf
    assert fit.threshold(sensitivity=0.99, ci=ci).conf_low.item() == -np.inf


def test_a_smooth_model_bounds_a_threshold_past_the_observations():
    data = DATA[:80].assign(x=lambda t: t.x + 30 * t.d)
    found = roc("x ~ d", data, method="binormal").threshold(0.999).to_frame().iloc[0]
    assert data.x[data.d == 0].max() < found.estimate < found.conf_high < 6
    assert found.conf_high - found.estimate > found.estimate - found.conf_low


def test_limits_stay_within_a_positive_markers_range():
    fit = roc("exp(10 * x) ~ d", DATA)
    assert fit.threshold(0.05, ci="wald").conf_low.item() < 0 < fit.threshold(0.05).conf_low.item()
    assert_allclose(np.log(fit.threshold(0.05).conf_low) / 10, roc("x ~ d", DATA).threshold(0.05).conf_low)


def test_the_threshold_for_a_sensitivity_is_the_highest_that_reaches_it():
    fit = roc("x ~ d", {"x": [*range(10), 4.5, -3], "d": [1] * 10 + [0] * 2})
    assert list(fit.threshold(sensitivity=[0.5, 0.75, 0.8]).estimate) == [5, 2, 2]
    smooth = roc("x ~ d + z", DATA, method="binormal")
    for at in (None, {"z": 1}):
        cut = smooth.threshold(sensitivity=0.9, at=at).estimate.item()
        assert smooth.sensitivity(threshold=cut, at=at).estimate.item() == pytest.approx(0.9, abs=1e-9)


def test_a_sensitivitys_threshold_mirrors_a_specificitys():
    at = {"z": [-1, 1]}
    ours = roc("x + y ~ d * z", DATA, method="binormal", cluster="g").threshold(sensitivity=0.8, at=at)
    turned = roc("x + y ~ d * z", DATA, method="binormal", cluster="g", positive=0, direction="lower")
    wanted = turned.threshold(specificity=0.8, at=at)
    assert_allclose([ours.estimate, ours.conf_low], [wanted.estimate, wanted.conf_low], atol=1e-5)
    assert_allclose(ours.compare().std_error, wanted.compare().std_error, 0.1)


def test_the_jackknife_gives_a_sample_quantile_a_sound_error():
    fit = roc("x + y ~ d", DATA, cluster="g")
    ours, jackknife = fit.threshold(0.8), fit.update(vcov="jackknife").threshold(0.8)
    assert_allclose(jackknife.std_error, ours.std_error, 0.25)
    assert np.sign(jackknife.cov.iloc[0, 1]) == np.sign(ours.cov.iloc[0, 1])


def test_exactly_one_rate_is_given():
    with pytest.raises(RocError, match="exactly one of specificity= and sensitivity="):
        roc("x ~ d", DATA).threshold(0.9, sensitivity=0.9)
