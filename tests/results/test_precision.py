import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

from rocreg import RocError, RocWarning, mrmc, roc, simulate

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")


def step_sum(x, d, weight):
    above = x[:, None] >= x[d == 1]
    return np.average((weight * d) @ above / (weight @ above), weights=weight[d == 1])


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("prevalence", [None, 0.05])
def test_average_precision_and_its_error_against_numeric_derivatives(tied, prevalence):
    data = oracles.study(0, n=90, tied=tied)
    x, d, w = (data[name].to_numpy() for name in "xdw")

    def area(weight):
        if prevalence:
            weight = weight * np.where(d, prevalence / (weight @ d), (1 - prevalence) / (weight @ (1 - d)))
        return step_sum(x, d, weight)

    influence = np.array([(area(w * (1 + step)) - area(w * (1 - step))) / 2e-6 for step in 1e-6 * np.eye(90)])
    found = roc("x ~ d", data, weights="w").average_precision(prevalence)
    assert found.estimate.item() == pytest.approx(area(w))
    sizes = np.bincount(d)[d]
    assert found.std_error.item() == pytest.approx(np.sqrt(influence**2 @ (sizes / (sizes - 1))), 1e-5)


def test_a_models_average_precision_is_the_integral_of_its_curve():
    fit = roc("x ~ d + z", oracles.study(1, n=150), method="binormal")
    a, b = fit.curve_parameters().estimate

    def precision(recall):
        return recall / (recall + 9 * special.ndtr((special.ndtri(recall) - a) / b))

    found = fit.average_precision(0.1, at={"z": [0, 1]})
    assert_allclose(found.estimate, integrate.quad(precision, 0, 1)[0], atol=2e-4)
    assert_allclose(
        fit.precision_recall([0.3, 0.9], prevalence=0.1).estimate, precision(np.array([0.3, 0.9]))
    )


@pytest.mark.parametrize(("right", "method"), [("d", "empirical"), ("d * z", "binormal")])
def test_errors_agree_with_the_jackknife(right, method):
    fit = roc(f"x + y ~ {right}", oracles.study(2, n=480, clusters=80), method=method, cluster="g")
    ours, jackknife = (each.average_precision() for each in (fit, fit.update(vcov="jackknife")))
    assert_allclose(ours.std_error, jackknife.std_error, 0.05)
    assert_allclose(ours.compare().std_error, jackknife.compare().std_error, 0.07)


def test_precision_at_a_recall_includes_the_thresholds_error():
    data = oracles.study(3, n=300)
    fit, prevalence = roc("x ~ d", data), 0.2
    found, point = fit.precision_recall(0.7, prevalence=prevalence), fit.specificity(sensitivity=0.7)
    false = (1 - prevalence) * (1 - point.estimate.item())
    value = 0.7 * prevalence / (0.7 * prevalence + false)
    assert found.estimate.item() == pytest.approx(value)
    slope = value * (1 - value) / (1 - point.estimate.item())
    assert found.std_error.item() == pytest.approx(slope * point.std_error.item())
    whole = fit.precision_recall()
    assert ((whole.conf_low < whole.estimate) & (whole.estimate <= whole.conf_high)).all()


def test_the_decision_curve_is_a_mean_of_gains_and_losses():
    data = oracles.study(4, n=400).assign(risk=lambda t: special.expit(t.x - 1))
    table = roc("risk ~ d", data).decision_curve().to_frame()
    risks = np.arange(1, 100) / 100
    gains = np.where(data.d.to_numpy()[:, None], 1, -risks / (1 - risks))
    assert_allclose(table.treat_all, gains.mean(axis=0), atol=1e-12)
    gains *= data.risk.to_numpy()[:, None] >= risks
    assert_allclose(table.estimate, gains.mean(axis=0), atol=1e-12)
    assert_allclose(table.std_error, gains.std(axis=0, ddof=1) / 20, 0.005)
    assert (table.conf_low < table.conf_high).all()


def test_a_reader_study_averages_its_readers_and_needs_both_groups():
    reads, names = simulate.roe_metz(20, 20, n_readers=3, seed=1), {"reader": "reader", "case": "case"}
    each = [
        step_sum(t.score.to_numpy(), t.disease.to_numpy(), np.ones(40))
        for _, t in reads.groupby(["modality", "reader"], observed=True)
    ]
    found = mrmc("score ~ disease", reads, by="modality", **names).average_precision()
    assert_allclose(found.estimate, np.reshape(each, (2, 3)).mean(axis=1))
    with pytest.raises(RocError, match="no controls"):
        mrmc("score ~ disease", reads[reads.disease == 1], by="modality", **names).average_precision()


def test_the_net_benefit_needs_a_risk():
    fit = roc("x ~ d", oracles.study(4))
    with pytest.raises(RocError, match="predicted risk"):
        fit.decision_curve()
    with pytest.warns(RocWarning, match="so it is not one"):
        fit.decision_curve(0.2)


def test_a_censored_truth_without_censoring_is_a_plain_one():
    data = oracles.study(5, n=120).assign(event=1, time=lambda t: 2 - t.d + t.z / 100)
    plain, timed = roc("x ~ d", data), roc("x ~ Surv(time, event)", data, horizon=1.5)
    for ask in (
        lambda fit: fit.average_precision(),
        lambda fit: fit.best_thresholds("f1", prevalence="sample"),
        lambda fit: fit.grey_zone(0.9, 0.9),
    ):
        assert_allclose(ask(timed).estimate, ask(plain).estimate)
        assert_allclose(ask(timed).std_error, ask(plain).std_error, 0.02)
