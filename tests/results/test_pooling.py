"""Rubin's rules. The numbers are those of R's mice, from tests/r/protocol.R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from rocreg import RocError, RocWarning, datasets, pool, roc

PIMA = datasets.load_pima().assign(d=lambda t: t.diabetes == "Yes")
SETS = [PIMA.assign(age=PIMA.age.mask(PIMA.index % 10 == k, 102 - PIMA.age)) for k in range(5)]
FITS = [roc("glucose ~ d + age", each, method="lehmann") for each in SETS]
AREAS = [roc("age + bmi ~ d", each, use_t=False).auc() for each in SETS]


def test_coefficients():
    found = pool(FITS)
    assert_allclose(found.estimate, [-1.048210270942, -0.004608929474], 1e-6)
    assert_allclose(found.std_error, [0.100156809493, 0.003422988168], 1e-6)
    assert_allclose(found.df, [469386.92660659, 58.19764242], 1e-4)
    assert_allclose(found.p_value.age, 0.1833738480, 1e-5)


def test_small_samples_follow_barnard_and_rubin():
    pooled = pool(FITS)._table.covariance
    small = type(pooled)(pooled.within, pooled.deviations, np.full(2, 40.0))
    assert_allclose(small.df, [38.02511714, 18.96862244], 1e-6)


def test_areas_are_pooled_on_the_logit_scale():
    found = pool(AREAS).select({"marker": "age"})
    half = stats.t.ppf(0.975, 55.9193308630) * np.sqrt(0.0158024523)
    expected = special.expit(0.7504414659 + np.array([0, -half, half]))
    assert_allclose(found.to_frame().loc[0, ["estimate", "conf_low", "conf_high"]].astype(float), expected)


def test_rows_are_matched_by_label():
    turned = roc("bmi + age ~ d", SETS[4], use_t=False).auc()
    assert_allclose(pool([*AREAS[:4], turned]).cov, pool(AREAS).cov)


def test_comparing_and_pooling_commute_on_the_plain_scale():
    plain = [roc("age + bmi ~ d", each).auc(ci="wald") for each in SETS]
    first, second = (
        pool(plain).compare("bmi", margin=0.05),
        pool(x.compare("bmi", margin=0.05) for x in plain),
    )
    assert_allclose(first.to_frame().iloc[:, 1:], second.to_frame().iloc[:, 1:])
    assert first.joint_test().p_value == pytest.approx(pool(plain).compare().p_value.item())


def test_the_joint_test_is_that_of_li_raghunathan_and_rubin():
    estimates, within = np.array([fit.params for fit in FITS]), np.mean([fit.cov_params() for fit in FITS], 0)
    r = 1.2 * np.trace(np.cov(estimates.T) @ np.linalg.inv(within)) / 2
    mean, test = estimates.mean(axis=0), pool(FITS).joint_test()
    assert test.statistic == pytest.approx(mean @ np.linalg.solve(within, mean) / 2 / (1 + r))
    assert test.df_denom == pytest.approx(4 + 4 * (1 + 0.75 / r) ** 2)


def test_equal_imputations_change_nothing():
    curve = roc("age ~ d", PIMA, use_t=False).curve([1, 0.5, 0])
    assert_allclose(pool([curve] * 3).to_frame().iloc[:, 1:], curve.to_frame().iloc[:, 1:])


def test_an_estimate_at_the_end_of_its_range():
    rates = [roc("age ~ d", PIMA.assign(age=PIMA.age + k)).sensitivity(threshold=22) for k in (0, 1)]
    with pytest.warns(RocWarning, match="untransformed"):
        found = pool(rates)
    assert found.estimate.item() == pytest.approx((rates[0].estimate.item() + 1) / 2)
    assert found.conf_low.item() < found.estimate.item() < found.conf_high.item() <= 1


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (lambda: AREAS[:1], "at least two"),
        (lambda: AREAS[0], "at least two"),
        (lambda: [0.7, 0.8], "float"),
        (lambda: [AREAS[0], FITS[0]], "Ask all alike"),
        (lambda: [AREAS[0], roc("age + bmi ~ d", PIMA).auc(level=0.9)], "level"),
        (lambda: [AREAS[0], roc("age + glucose ~ d", PIMA).auc()], "differ in the rows"),
        (lambda: [roc("age ~ d", PIMA).rank_test()] * 2, "rank tests"),
        (lambda: [AREAS[0].test(0.5), AREAS[1].test(0.6)], "another test"),
    ],
)
def test_refusals(given, words):
    with pytest.raises(RocError, match=words):
        pool(given())
