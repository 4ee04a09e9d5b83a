import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rocreg import RocError, roc

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
TABLE = pd.DataFrame({"x": [1, 0, 1, 0], "d": [1, 1, 0, 0], "f": [80, 20, 30, 270]})


def test_two_by_two_table_by_hand():
    result = roc("x ~ d", TABLE, freq="f").thresholds(1, prevalence=0.1)
    table = result.to_frame().set_index("measure")
    assert_allclose(table.estimate, [0.8, 0.9, 8, 2 / 9, 8 / 17, 81 / 83])
    log_variance = 0.2 / 0.8 / 99 + 0.9 / 0.1 / 299
    assert table.std_error["lr_positive"] == pytest.approx(8 * np.sqrt(log_variance))
    assert table.std_error["ppv"] == pytest.approx(8 / 17 * 9 / 17 * np.sqrt(log_variance))
    assert table.conf_low["lr_positive"] * table.conf_high["lr_positive"] == pytest.approx(64)


def test_errors_respect_clusters():
    data = oracles.study(0, n=600, clusters=150)
    fit = roc("x ~ d", data, cluster="g")
    ours, jackknife = (f.thresholds([0, 1], prevalence=0.3) for f in (fit, fit.update(vcov="jackknife")))
    assert_allclose(ours.std_error, jackknife.std_error, 0.05)


def test_a_rate_of_one_gives_ratios_with_limits():
    table = (
        roc("x ~ d", TABLE.assign(f=[80, 20, 0, 30]), freq="f").thresholds(1).to_frame().set_index("measure")
    )
    assert table.estimate["lr_positive"] == table.conf_high["lr_positive"] == np.inf
    assert table.conf_low["specificity"] == pytest.approx(0.025 ** (1 / 30))
    assert table.conf_low["lr_positive"] == pytest.approx(
        table.conf_low["sensitivity"] / (1 - table.conf_low["specificity"])
    )


def test_default_thresholds_are_the_observed_values():
    data = oracles.study(1, tied=True)
    fit = roc("x ~ d", data, direction="lower")
    table = fit.thresholds().select({"measure": "sensitivity"}).to_frame()
    assert_allclose(table.estimate, [(data.x[data.d == 1] <= value).mean() for value in table.threshold])
    assert_allclose(table[["threshold", "estimate"]], fit.operating_points()[["threshold", "sensitivity"]])


def chosen(result):
    return result.to_frame().threshold.unique().tolist()


def test_all_tied_optima_are_shown():
    fit = roc("x ~ d", {"x": [1, 2, 3, 4, 5, 6], "d": [0, 0, 1, 0, 1, 1]})
    assert chosen(fit.best_thresholds()) == [3, 5]
    assert chosen(fit.best_thresholds("cost", cost_ratio=5, prevalence=0.5)) == [3]
    assert chosen(fit.best_thresholds("cost", cost_ratio=5, prevalence=0.1)) == [5]
    assert chosen(fit.best_thresholds("sensitivity", min_specificity=0.9)) == [5]
    assert chosen(fit.best_thresholds("specificity", min_sensitivity=1)) == [3]


def test_each_curve_and_row_of_at_has_its_own_best():
    data = oracles.study(2, n=200).assign(x=lambda t: t.x + 2 * t.z)
    fit = roc("x + y ~ d + z", data, method="binormal")
    best = fit.best_thresholds(at={"z": [-1, 1]}).select({"measure": "sensitivity"}).to_frame()
    assert best[["marker", "z"]].to_numpy().tolist() == [["x", -1], ["x", 1], ["y", -1], ["y", 1]]
    assert best.threshold[1] - best.threshold[0] == pytest.approx(4.4, abs=0.5)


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


def test_ordered_labels_are_thresholds():
    ratings = pd.Categorical(
        ["low", "low", "mid", "mid", "high", "low"], ["low", "mid", "high"], ordered=True
    )
    fit = roc("x ~ d", {"x": ratings, "d": [0, 0, 0, 1, 1, 1]})
    assert fit.sensitivity(threshold="Mid").estimate.item() == pytest.approx(2 / 3)
    assert chosen(fit.best_thresholds()) == ["mid", "high"]
    with pytest.raises(RocError, match="not a category"):
        fit.sensitivity(threshold=2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"criterion": "cost"}, "cost_ratio"),
        ({"criterion": "sensitivity"}, "min_specificity"),
        ({"min_sensitivity": 1, "min_specificity": 1}, "No observed threshold"),
        ({"prevalence": 10}, "prevalence"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(RocError, match=words):
        roc("x ~ d", TABLE, freq="f").best_thresholds(**options)
