"""A time to an event, against the definitions, R and lifelines."""

import numpy as np
import pandas as pd
import pytest
from kinds import cohort, delong_error, numeric_influence, weighted_auc
from numpy.testing import assert_allclose
from scipy import optimize

from rocreg import RocError, RocWarning, datasets, roc
from rocreg.study.kinds import censoring

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
EYES = datasets.load_retinopathy()
SMALL = {"y": [6, 3, 5, 2, 4, 1, 3.5], "t": [1, 2, 2, 3, 4, 5, 6], "e": [1, 1, 0, 1, 0, 1, 0]}


def uncensored(data, weights, times, *, before):
    """The Kaplan-Meier curve of censoring, in which events leave first."""
    time, lost = data.time.to_numpy(), data.status.to_numpy() == 0
    steps = np.unique(time[lost])[:, None]
    here = ((time == steps) & lost) @ weights
    passing = 1 - here / (here + (time > steps) @ weights)
    return np.where(steps < times if before else steps <= times, passing[:, None], 1).prod(axis=0)


def groups(data, weights, horizon, competing):
    time, status = data.time.to_numpy(), data.status.to_numpy()
    ended = (time <= horizon) * weights / uncensored(data, weights, time, before=True)
    later = (time > horizon) * weights / uncensored(data, weights, horizon, before=False)
    return ended * (status == 1), later + ended * (status == 2) * (competing == "controls")


def test_conventions_by_hand():
    # The event at 2 leaves before the censoring at 2, and the one at 3 is a case with the weight 5 / 4.
    fit = roc("y ~ Surv(t, e)", SMALL, horizon=3)
    assert (fit.n_cases, fit.n_controls, fit.nobs) == (3, 3, 7)
    assert_allclose(fit.auc().estimate, (3 + 1 + 1.25) / (3.25 * 3))
    assert_allclose(fit.sensitivity(threshold=2.5).estimate, 2 / 3.25)


@pytest.mark.parametrize("competing", ["controls", "excluded"])
def test_area_and_error_follow_the_definition(competing):
    data = cohort(80)
    fit = roc(f"a ~ Surv(time, status, competing='{competing}')", data, positive=1, horizon=0.7, weights="w")

    def area(weights):
        return weighted_auc(data.a, *groups(data, weights, 0.7, competing))

    cases, controls = (each > 0 for each in groups(data, data.w.to_numpy(), 0.7, competing))
    assert_allclose(fit.auc().estimate, area(data.w.to_numpy()))
    assert_allclose(
        fit.auc().std_error, delong_error(numeric_influence(area, data.w.to_numpy()), cases, controls)
    )


def test_without_censoring_it_is_the_plain_curve():
    data = cohort().assign(status=1)
    timed, plain = roc("a ~ Surv(time, status)", data, horizon=0.5), roc("a ~ I(time <= 0.5)", data)
    for ask in (lambda fit: fit.auc(), lambda fit: fit.curve([0.5, 0.7, 0.9])):
        assert_allclose(ask(timed).cov, ask(plain).cov, atol=1e-15)
        assert_allclose(ask(timed).estimate, ask(plain).estimate)


def test_censoring_curve_and_concordance_are_those_of_lifelines():
    lifelines = pytest.importorskip("lifelines")
    fit = roc("risk ~ Surv(months, vision_loss)", EYES, horizon=40)
    curve = fit._fitted.study.curves[0]
    # lifelines keeps an event at risk of a censoring that is tied with it, so events are moved earlier.
    times = EYES.months - 1e-6 * EYES.vision_loss
    expected = (
        lifelines.KaplanMeierFitter()
        .fit(times, 1 - EYES.vision_loss)
        .predict(times[curve.rows].clip(upper=40))
    )
    assert_allclose(1 / curve.weighting.factors.values(), expected)
    harrell = lifelines.utils.concordance_index(EYES.months, -EYES.risk, EYES.vision_loss)
    assert_allclose(fit.update(horizon=None).concordance().estimate, harrell)


def test_censoring_model_maximises_the_grouped_likelihood():
    data = cohort(120).assign(time=lambda d: np.ceil(2 * d.time + 0.01).clip(upper=4))
    time, lost, x = data.time.to_numpy(int), data.status.to_numpy() == 0, data.x.to_numpy()
    lost[time == 4], data.loc[time == 4, "status"] = False, 0  # Follow-up ends at 4 for all who are left.

    def hazard(params, through):
        return np.append(0, np.cumsum(np.exp(params[:3])))[through] * np.exp(params[3] * x)

    def loss(params):
        before, after = hazard(params, time - 1), hazard(params, time.clip(max=3))
        return before.sum() - np.log(-np.expm1(before - after)[lost]).sum()

    best = optimize.minimize(loss, np.zeros(4), tol=1e-10).x
    cases = (time <= 2) * (data.status == 1).to_numpy() * np.exp(hazard(best, time - 1))
    controls = (time > 2) * np.exp(hazard(best, 2)) + (time <= 2) * (data.status == 2).to_numpy() * np.exp(
        hazard(best, time - 1)
    )
    fit = roc("a ~ Surv(time, status, censoring='x')", data, positive=1, horizon=2)
    assert_allclose(fit.auc().estimate, weighted_auc(data.a, cases, controls), atol=1e-6)


def test_censoring_model_is_in_the_error():
    data = cohort(36)
    fit = roc("a ~ Surv(time, status == 1, censoring='x + site')", data, horizon=0.6, weights="w")
    influence = numeric_influence(lambda w: fit.update(weights=w).auc().estimate.item(), data.w.to_numpy())
    cases = ((data.time <= 0.6) & (data.status == 1)).to_numpy()
    assert_allclose(fit.auc().std_error, delong_error(influence, cases, data.time > 0.6), rtol=1e-5)


def test_sharing_entries_among_censoring_times_hardly_moves_an_error(monkeypatch):
    data = cohort(3000).assign(time=lambda d: d.time + np.linspace(0, 0.1, 3000))
    fit = roc("a ~ Surv(time, status == 1, censoring='x')", data, horizon=1)
    exact = fit.curve([0.5, 0.8]).std_error
    monkeypatch.setattr(censoring, "_CELLS", 1)
    monkeypatch.setattr(censoring, "_FEWEST_STEPS", 200)
    shared = fit.curve([0.5, 0.8]).std_error
    assert (shared != exact).all()
    assert_allclose(shared, exact, rtol=1e-3)


@pytest.mark.parametrize("competing", ["controls", "excluded"])
@pytest.mark.parametrize("weight", ["harrell", "uno"])
def test_concordance_counts_every_pair(weight, competing):
    data = cohort(70)
    time, status, marker = (data[name].to_numpy()[:, None] for name in ("time", "status", "a"))
    same = data.site.to_numpy()[:, None] == data.site.to_numpy()

    def concordance(weights, within=True):
        chance = uncensored(data, weights, time[:, 0], before=True)[:, None] ** (weight == "uno")
        pairs = ((time < time.T) | ((time == time.T) & (status.T != 1))) / chance**2
        pairs += (time > time.T) * (status.T == 2) * (competing == "controls") / (chance * chance.T)
        pairs *= (status == 1) * (time <= 1) * np.outer(weights, weights) * within
        return (pairs * (np.sign(marker - marker.T) + 1) / 2).sum() / pairs.sum()

    fit = roc(f"a ~ Surv(time, status, competing='{competing}')", data, positive=1, horizon=1, weights="w")
    found, weights = fit.concordance(weight), data.w.to_numpy()
    assert_allclose(found.estimate, concordance(weights))
    assert_allclose(found.std_error, np.linalg.norm(numeric_influence(concordance, weights)), rtol=1e-6)
    assert_allclose(
        fit.update(". ~ . + strata(site)").concordance(weight).estimate, concordance(weights, same)
    )


def test_unos_concordance_with_a_censoring_model_weights_both_of_a_pair():
    data = cohort(60)
    fit = roc("a ~ Surv(time, status == 1, censoring='x')", data, horizon=1)
    model = fit._fitted.study.truth.follow_up[0].censoring
    hazard, risk = model.fits.full.cumulative[model.passed][:, None], model.fits.full.risk
    time, event, marker = (each.to_numpy()[:, None] for each in (data.time, data.status == 1, data.a))
    pairs = ((time < time.T) | ((time == time.T) & ~event.T)) * event * (time <= 1)
    pairs = pairs * np.exp(hazard * (risk[:, None] + risk))
    found = fit.concordance("uno")
    assert_allclose(found.estimate, (pairs * (np.sign(marker - marker.T) + 1) / 2).sum() / pairs.sum())
    assert_allclose(found.std_error, fit.update(vcov="jackknife").concordance("uno").std_error, rtol=0.1)


def test_clustered_concordance_is_that_of_r():
    # survival::concordance(Surv(futime, status) ~ risk, retinopathy, cluster = id, reverse = TRUE)
    found = roc("risk ~ Surv(months, vision_loss)", EYES, cluster="patient").concordance()
    assert_allclose([found.estimate.item(), found.std_error.item()], [0.5758709, 0.024454453], atol=1e-7)


def test_markers_are_compared_within_a_horizon_and_banded_along_them():
    fit = roc("a + b ~ Surv(time, status == 1)", cohort(), horizon=[0.3, 0.6, 0.9])
    assert fit.auc().compare().to_frame().horizon.tolist() == [0.3, 0.6, 0.9]
    assert len(fit.update("a ~ .").auc().compare().estimate) == 3
    assert (fit.auc_band().conf_low < fit.auc().conf_low).all()
    assert_allclose(fit.auc_band().conf_low[:3], fit.update("a ~ .").auc_band().conf_low, atol=2e-3)
    assert fit.plot_auc().get_xlabel() == "Horizon"


def test_every_coding_of_the_status_and_the_times_agrees():
    data = cohort().assign(event=lambda d: d.status == 1)
    data = data.assign(code=data.event + 1, word=np.where(data.event, "died", "alive"), lost=1 - data.event)
    data["span"] = pd.to_timedelta(data.time, unit="D")
    expected = roc("a ~ Surv(time, event)", data, horizon=0.5).auc().estimate.item()
    for truth, positive, horizon in [
        ("Surv(time, code)", 2, 0.5),
        ("Surv(time, word)", "died", 0.5),
        ("survival::Surv(time=time, event=word == 'died')", None, 0.5),
        ("Surv(time, lost)", 0, 0.5),
        ("Surv(span, event)", None, pd.Timedelta(hours=12)),
    ]:
        assert_allclose(
            roc(f"a ~ {truth}", data, positive=positive, horizon=horizon).auc().estimate, expected
        )


@pytest.mark.parametrize(
    ("truth", "options", "message"),
    [
        ("Surv(t, e)", {"horizon": 0.5}, "no cases. Choose a horizon from 2 up to, but not including, 5"),
        (
            "Surv(t, e)",
            {"horizon": [3, 6]},
            "horizon=6 is at or past the end of the follow-up.* from 2 up to",
        ),
        ("Surv(t, e)", {"horizon": "3"}, "give a finite number"),
        ("Surv(t - 2, e)", {"horizon": 1}, "negative in row 0.*subset="),
        ("Surv(t, e + 1)", {"horizon": 3}, "not 0 and 1.*positive=2"),
        ("Surv(t, e)", {"horizon": 3, "positive": 2}, "no events"),
        ("Surv(y, t)", {"horizon": 3, "positive": 2}, "no 0 for censoring.*censored="),
        ("Surv(e, y)", {"horizon": 3}, "The time comes first"),
        ("Surv(y, t, e)", {"horizon": 3}, "only right censoring"),
        ("Surv(t, e, censoring=y)", {"horizon": 3}, 'censoring="y"'),
        ("Surv(t, e, censoring='t')", {"horizon": 3}, "part of the truth"),
        ("Surv(t, e, competing='no')", {"horizon": 3}, "'controls', 'excluded'"),
        ("Surv(t, e)", {"horizon": 3, "classes": [0, 1]}, "cannot be combined"),
        ("Surv(t, e)", {"horizon": 3, "method": "lehmann", "vcov": "model"}, "weights for censoring"),
        ("e", {"horizon": 3}, "Write the truth as Surv"),
    ],
)
def test_refusals(truth, options, message):
    with pytest.raises(RocError, match=message):
        roc(f"y ~ {truth}", SMALL, **options)


def test_censoring_may_depend_on_the_start_that_the_time_is_measured_from():
    data = cohort().assign(end=lambda d: d.n + d.time.round(), whole=lambda d: d.time.round())
    one, two = (
        roc(f"a ~ Surv({time}, status == 1, censoring='n')", data, horizon=1).auc()
        for time in ("end - n", "whole")
    )
    assert_allclose(one.estimate, two.estimate)


def test_without_a_horizon_there_is_only_the_concordance():
    fit = roc("a ~ Surv(time, status == 1)", cohort())
    assert "Harrell's concordance" in str(fit.summary())
    questions = ["auc", "curve", "thresholds", "best_thresholds", "operating_points", "rank_test", "plot"]
    for name in (*questions, "plot_marker", "plot_auc", "average_precision", "predict"):
        with pytest.raises(RocError, match="horizon="):
            getattr(fit, name)()


def test_extreme_weights_warn():
    with pytest.warns(RocWarning, match="weights are extreme at horizon 70:"):
        roc("risk ~ Surv(months, vision_loss)", EYES, horizon=[30, 70])
