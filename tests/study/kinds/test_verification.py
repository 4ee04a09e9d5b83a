"""Partial verification, against the published formulas."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from kinds import ESTIMATORS, cohort, delong_error, numeric_influence, weighted_auc
from numpy.testing import assert_allclose

from rocreg import RocError, RocWarning, Verification, roc

SCANS = {"y": [1, 1, 1, 0, 0, 0], "d": [1, 0, None] * 2, "n": [231, 32, 166, 27, 54, 140]}
pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")


def alonzo_pepe(data, weights, estimator):
    """Return each row's weights as a case and as a control."""
    x, v, d = (
        sm.add_constant(data[["a", "x"]].to_numpy()),
        data.found.notna().to_numpy(),
        data.disease.to_numpy(),
    )
    pi, rho = (
        sm.GLM(y[rows], x[rows], sm.families.Binomial(), var_weights=weights[rows]).fit(tol=1e-12).predict(x)
        for y, rows in ((v * 1.0, slice(None)), (d, v))
    )
    forms = {
        "weighting": lambda d, rho: v * d / pi,
        "imputation": lambda d, rho: rho,
        "mean-score": lambda d, rho: v * d + (1 - v) * rho,
        "doubly-robust": lambda d, rho: v * d / pi - (v - pi) * rho / pi,
    }
    return weights * forms[estimator](d, rho), weights * forms[estimator](1 - d, 1 - rho)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_estimates_and_errors_follow_the_formulas(estimator):
    data = cohort(40, seed=3)
    fit = roc("a ~ found", data, weights="w", verification=Verification("a + x", estimator=estimator))

    def answers(weights):
        cases, controls = alonzo_pepe(data, weights, estimator)
        above = (data.a.to_numpy()[:, None] >= [0, 0.5]).T
        return np.array([weighted_auc(data.a, cases, controls), *(above @ cases / cases.sum())])

    found, weights = (fit.auc(), fit.sensitivity(threshold=[0, 0.5])), data.w.to_numpy()
    assert_allclose(np.concatenate([each.estimate for each in found]), answers(weights), rtol=1e-7)
    errors = delong_error(numeric_influence(answers, weights), data.found == 1, data.found == 0)
    assert_allclose(np.concatenate([each.std_error for each in found]), errors, rtol=1e-4)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("unverified_positives", [166, 0])
def test_a_yes_no_test_gets_begg_and_greenes(estimator, unverified_positives):
    counts = [231, 32, unverified_positives, 27, 54, 140]
    fit = roc("y ~ d", SCANS | {"n": counts}, freq="n", verification=Verification(estimator=estimator))
    positives, negatives = sum(counts[:3]), sum(counts[3:])
    found, missed = positives * 231 / 263, negatives * 27 / 81
    # Their variance of the logit.
    variance = 1 / positives + 1 / negatives + 32 / (231 * 263) + 54 / (27 * 81)
    sensitivity, value = fit.sensitivity(threshold=1), found / (found + missed)
    assert_allclose(sensitivity.estimate, value)
    assert_allclose(sensitivity.std_error, value * (1 - value) * np.sqrt(variance), rtol=0.01)
    assert not fit._fitted.warnings


def test_full_verification_changes_nothing():
    data = cohort()
    plain, corrected = roc("a ~ disease", data).auc(), roc("a ~ disease", data, verification="a").auc()
    assert_allclose([corrected.estimate, corrected.std_error], [plain.estimate, plain.std_error], rtol=1e-6)


def test_doubly_robust_weights_give_a_rising_curve():
    fit = roc("b ~ found", cohort(), verification=Verification("b + x", estimator="doubly-robust"))
    assert fit._fitted.study.curves[0].sample.weight.min() < 0
    for sensitivity in (fit.curve().estimate, fit.operating_points().sensitivity[::-1]):
        assert (np.diff(sensitivity) >= -1e-12).all()
        assert 0 <= sensitivity.min() <= sensitivity.max() <= 1 + 1e-12


@pytest.mark.parametrize("method", ["auto", "adjusted"])
def test_one_step_survives_a_wrong_model_of_the_truth(method):
    rng = np.random.default_rng(0)
    x, noise = rng.standard_normal((2, 20_000))
    disease = rng.random(len(x)) < 0.4
    y = np.where(disease, 1 + 1.6 * noise, noise) + x  # Unequal variances make the logit quadratic.
    data = {
        "y": y,
        "x": x,
        "d": np.where(rng.logistic(size=len(x)) < 0.8 * y, disease, np.nan),
        "all": disease,
    }
    complete = roc("y ~ all + x", data, method=method).auc().estimate.item()
    errors = [
        roc("y ~ d + x", data, method=method, verification=Verification(estimator=name)).auc().estimate.item()
        - complete
        for name in ("mean-score", "doubly-robust")
    ]
    assert abs(errors[0]) > 0.04
    assert abs(errors[1]) < 0.012


def test_summary_sets_the_naive_estimates_beside_the_corrected():
    text = " ".join(str(roc("y ~ d", SCANS, freq="n", verification="y").summary()).split())
    assert "given y, verification does not depend on the truth" in text
    assert "corrected 0.8365" in text
    assert f"naive {231 / 258:.4f}" in text


def test_dropping_the_unverified_warns_only_if_that_depends_on_the_marker():
    with pytest.warns(RocWarning, match=r"missing in 306 rows .* depends on 'y'.*Verification\('y'\)"):
        roc("y ~ d", SCANS, freq="n")
    data = cohort(600)
    with pytest.warns(RocWarning, match="verification bias"):
        roc("a ~ d", data.assign(d=data.disease.where(data.a.abs() > 0.4)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        roc("a ~ d", data.assign(d=data.disease.where(data.index % 2 == 1)))


def test_warnings():
    with pytest.warns(RocWarning, match="verification probability is near zero"):
        roc("y ~ d", SCANS | {"n": [231, 32, 166, 2, 5, 900]}, freq="n", verification="y")
    with pytest.warns(RocWarning, match="imputed without 'a'"):
        roc("a ~ found", cohort(), verification=Verification("x", estimator="imputation"))


def test_rows_like_no_verified_one_are_refused_or_extrapolated():
    for estimator in ESTIMATORS:
        with pytest.raises(RocError, match="140 rows had a verification probability of zero"):
            roc(
                "y ~ d", SCANS, freq=[231, 32, 166, 0, 0, 140], verification=Verification(estimator=estimator)
            )
    data = cohort().assign(found=lambda d: d.disease.where(d.b > -0.5))
    with pytest.raises(RocError, match="estimator='imputation'"):
        roc("b ~ found", data, verification="b")
    with pytest.warns(RocWarning, match="extrapolation"):
        roc("b ~ found", data, verification=Verification("b", estimator="imputation"))


def test_bad_arguments():
    with pytest.raises(RocError, match="Did you mean 'doubly-robust'"):
        Verification("y", estimator="doubly robust")
    for given, message in [
        (True, "is not valid"),
        ("d + y", "part of the truth"),
        ("z", "verification= 'z'"),
    ]:
        with pytest.raises(RocError, match=message):
            roc("y ~ d", SCANS, freq="n", verification=given)
