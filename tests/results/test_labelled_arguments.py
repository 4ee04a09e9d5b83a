"""Whatever has labels is matched by them, and a test's direction is never left to their order unsaid."""

import warnings

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rocreg import RocError, RocWarning, roc

DATA = oracles.study(0, n=300, clusters=60).assign(site=[2, 1] * 150, u=lambda t: t.x + t.z)
AREAS = roc("x + y + u ~ d", DATA).auc()
SITES = roc("x + y ~ d", DATA, by="site").auc()
WEIGHTS = {"u": -1, "x": 0.25, "y": 0.75}


@pytest.mark.parametrize(
    "contrast",
    [
        WEIGHTS,
        [WEIGHTS],
        {"named": WEIGHTS},
        pd.Series(WEIGHTS),
        [pd.Series(WEIGHTS)],
        {"named": pd.Series(WEIGHTS)},
        pd.DataFrame([WEIGHTS]),
        pd.DataFrame({"named": WEIGHTS}),
        pd.Series([0.25, 0.75, -1]),
        pd.DataFrame([[0.25, 0.75, -1]]),
        np.array([0.25, 0.75, -1]),
    ],
)
def test_every_form_of_one_contrast(contrast):
    expected = AREAS.estimate @ np.array([0.25, 0.75, -1])
    assert AREAS.compare(contrast=contrast).estimate.item() == pytest.approx(expected)
    assert AREAS.joint_test(contrast).p_value == pytest.approx(AREAS.compare(contrast=WEIGHTS).p_value.item())


def test_a_contrast_is_repeated_at_the_labels_that_it_leaves_out():
    found = SITES.compare(contrast={"y": 1, "x": -1})
    assert list(found.estimate.index) == [("y - x", 1), ("y - x", 2)]
    assert_allclose(found.statistic, -SITES.compare(within="site").statistic)
    assert_allclose(SITES.compare(contrast={2: 1, 1: -1}).estimate, -SITES.compare(within="marker").estimate)


def test_an_index_with_swapped_levels():
    weights = pd.Series([1, 2, 3, -6.0], SITES.estimate.index)
    for given in (weights.swaplevel()[::-1], weights[::-1].to_dict()):
        assert SITES.compare(contrast=given).estimate.item() == pytest.approx(weights @ SITES.estimate)


def test_nulls_and_margins_by_label():
    nulls = {"u": 0.5, "y": 0.6, "x": 0.7}
    for given in (nulls, pd.Series(nulls), pd.Series(nulls).to_frame()):
        assert_allclose(AREAS.test(given).statistic, AREAS.test([0.7, 0.6, 0.5]).statistic)
    table = roc("x + y ~ d", DATA).thresholds(0.5).select({"measure": ["sensitivity", "specificity"]})
    found = table.compare("y", margin={"specificity": 0.1, "sensitivity": 0.05})
    assert_allclose(found.statistic, (found.estimate + np.array([0.05, 0.1])) / found.std_error)


def test_within_is_each_level_alone():
    alone = [roc("x + y ~ d", DATA[DATA.site == site]).auc().compare().statistic.item() for site in (1, 2)]
    assert_allclose(SITES.compare(within="site").statistic, alone)
    assert SITES.joint_test(within=["site"]).statistic == pytest.approx(np.sum(np.square(alone)))


def test_ratios_are_exponentiated_log_differences():
    logs, ratios = (AREAS.compare("u", scale=scale) for scale in ("log", "ratio"))
    assert_allclose(ratios.estimate["x / u"], AREAS.estimate["x"] / AREAS.estimate["u"])
    assert_allclose([ratios.conf_low, ratios.conf_high], np.exp([logs.conf_low, logs.conf_high]))
    assert_allclose(ratios.p_value, logs.p_value)
    assert ratios.joint_test().statistic == pytest.approx(logs.joint_test().statistic)
    for margin in (0.8, 1.25):
        found = AREAS.compare("u", scale="ratio", margin=margin)
        assert_allclose(found.p_value, stats.norm.sf((logs.estimate - np.log(0.8)) / logs.std_error))
        assert "x is at most 0.8 times u" in found._table.test.null


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"margin": 0.05}, "x is lower than y by 0.05 or more"),
        ({"alternative": "greater"}, "x is no higher than y"),
        ({"alternative": "less"}, "x is no lower than y"),
        ({"margin": 0.05, "alternative": "less"}, "x is higher than y by 0.05 or more"),
    ],
)
def test_one_side_needs_a_reference(options, words):
    with pytest.warns(RocWarning, match=f"reference.*{words}"):
        AREAS.compare(**options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        printed = repr(AREAS.compare("y", **options).select({"contrast": "x - y"}))
        AREAS.compare(margin=0.05, alternative="equivalence")
    assert words in " ".join(printed.split())
    assert "u is" not in printed


def test_a_one_sided_test_of_differences_needs_a_reference_too():
    with pytest.warns(RocWarning, match="reference"):
        AREAS.compare().test(-0.05, "greater")


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: AREAS.compare(AREAS), "one fit"),
        (lambda: AREAS.compare(roc("x ~ d", DATA)), "one fit"),
        (lambda: AREAS.test(AREAS), "one fit"),
        (lambda: AREAS.compare(contrast={"x": 1, "v": -1}), "'v', which labels no row"),
        (lambda: AREAS.compare(contrast=pd.Series([1, -1, 0], [2, 0, 1])), "labels no row"),
        (lambda: AREAS.compare(contrast=pd.DataFrame([[1, -1, 0]], columns=list("abc"))), "labels no row"),
        (lambda: AREAS.compare(contrast={"x": 1, "X": -1}), "twice"),
        (lambda: AREAS.compare(contrast={}), "labels"),
        (lambda: AREAS.compare(contrast="x - y"), "numbers"),
        (lambda: AREAS.test({"x": 0.5}), "no value for 'y'"),
        (lambda: AREAS.compare("x", scale="ratio", margin=0.1), "such as 0.9"),
        (lambda: AREAS.select("x"), "dict"),
        (lambda: SITES.compare(within="sites"), "Did you mean 'site'"),
        (lambda: SITES.compare({"site": 1}, within="site"), "both"),
        (lambda: SITES.compare({"site": [1, 2]}), "one label"),
        (lambda: roc("x ~ d * z", DATA, by="site").auc(at={"z": [1, 2]}).test({1: 0.5, 2: 0.6}), "could be"),
    ],
)
def test_refusals(ask, words):
    with pytest.raises(RocError, match=words):
        ask()
