import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rocreg import Bootstrap, RocError, mrmc, roc, simulate

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")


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


def test_a_threshold_that_another_beats_is_not_best():
    fit = roc("y ~ d", {"y": [1, 2, 3, 9, 4, 5, 6, 7, 8], "d": [0] * 4 + [1] * 5})
    assert chosen(fit.best_thresholds("specificity", min_sensitivity=0.6)) == [4]
    fit = roc("y ~ d", {"y": [1, 2, 3, 4, 5, 6], "d": [0, 0, 0, 0, 1, 1]})
    assert chosen(fit.best_thresholds("sensitivity", min_specificity=0.2)) == [5]


def test_calling_nobody_or_everybody_positive_can_be_best():
    data = {"y": [1, 2, 3, 6, 4, 5], "d": [0, 0, 0, 0, 1, 1]}
    cheap = {"criterion": "cost", "cost_ratio": 1, "prevalence": 0.01}
    assert chosen(roc("y ~ d", data).best_thresholds(**cheap)) == [np.inf]
    assert chosen(roc("I(-y) ~ d", data, direction="lower").best_thresholds(**cheap)) == [-np.inf]
    rated = roc("y ~ d", {**data, "y": pd.Categorical(list("abcfde"), ordered=True)})
    assert chosen(rated.best_thresholds(**cheap)) == [np.inf]
    assert rated.counts(np.inf).tn.item() == 4
    reverse = roc("y ~ d", {"y": [2, 3, 4, 5, 1, 6, 7], "d": [0, 0, 0, 0, 1, 1, 1]})
    dear = {"criterion": "cost", "cost_ratio": 100, "prevalence": 0.5}
    assert chosen(reverse.best_thresholds(**dear)) == [1]
    assert chosen(reverse.update(method="binormal").best_thresholds(**dear)) == [-np.inf]


@pytest.mark.parametrize(
    ("options", "score"),
    [
        ({"criterion": "corner"}, lambda tp, fp, fn, tn: -np.hypot(fn / (tp + fn), fp / (fp + tn))),
        ({"criterion": "f1"}, lambda tp, fp, fn, tn: tp / (2 * tp + fp + fn)),
        ({"criterion": "accuracy"}, lambda tp, fp, fn, tn: tp + tn),
        (
            {"criterion": "sensitivity", "min_ppv": 0.8},
            lambda tp, fp, fn, tn: (tp - fp / 1e6) * (tp >= 4 * fp),
        ),
        (
            {"criterion": "specificity", "min_npv": 0.9},
            lambda tp, fp, fn, tn: (tn - fn / 1e6) * (tn >= 9 * fn),
        ),
    ],
)
def test_criteria_against_a_search_by_hand(options, score):
    data = oracles.study(6, n=120)
    cells = [
        [data.w[((data.x >= v) == c) & (data.d == d)].sum() for c in (1, 0) for d in (1, 0)] for v in data.x
    ]
    best = roc("x ~ d", data, weights="w").best_thresholds(prevalence="sample", **options)
    assert chosen(best) == [data.x[np.argmax(score(*np.transpose(cells)))]]


def test_best_thresholds_are_compared_as_given_ones_are():
    fit = roc("x + y ~ d", oracles.study(7, n=150), weights="w")
    best = fit.best_thresholds()
    given = fit.thresholds(dict(zip("xy", chosen(best), strict=True)))
    assert_allclose(best.compare().p_value, given.compare().p_value)


def test_a_reader_study_takes_the_best_for_the_readers_mean():
    reads = simulate.roe_metz(25, 25, n_readers=3, seed=2).assign(score=lambda t: t.score.round())
    study = mrmc("score ~ disease", reads, reader="reader", case="case", by="modality")
    every = study.thresholds(measures="youden").to_frame().groupby("modality").estimate.max()
    assert_allclose(study.best_thresholds(measures="youden").estimate, every)
    with pytest.raises(RocError, match="readers"):
        study.best_thresholds(validate=Bootstrap(20))


def test_optimism_and_limits_against_a_bootstrap_by_hand():
    data, rng = oracles.study(8, n=80).sort_values("x"), np.random.default_rng(0)
    above, case = data.x.to_numpy()[:, None] >= data.x.to_numpy(), data.d.to_numpy() == 1
    youden = np.where(case, 1 / case.sum(), -1 / (~case).sum())[:, None] * above
    counts = np.zeros((4000, len(data)))
    for group in (case, ~case):
        counts[:, group] = rng.multinomial(group.sum(), np.full(group.sum(), 1 / group.sum()), len(counts))
    again = np.where(counts > 0, counts @ youden, -1)
    optimism = np.mean(again.max(axis=1) - youden.sum(axis=0)[again.argmax(axis=1)])
    found = (
        roc("x ~ d", data).best_thresholds(measures="youden", validate=Bootstrap(600, 1)).to_frame().iloc[0]
    )
    assert found.apparent == pytest.approx(youden.sum(axis=0).max())
    assert found.apparent - found.estimate == pytest.approx(optimism, abs=0.011)
    inside = data.x.iloc[again.argmax(axis=1)].between(found.threshold_low, found.threshold_high).mean()
    assert 0.94 < inside < 0.995


def test_validation_resamples_clusters():
    data = oracles.study(9, n=60).assign(g=range(60))
    options = {"measures": "youden", "validate": Bootstrap(100, 1)}
    single = roc("x ~ d", data, cluster="g").best_thresholds(**options).to_frame()
    copied = roc("I(-x) ~ d", pd.concat([data] * 5), cluster="g", direction="lower").best_thresholds(
        **options
    )
    assert_allclose(copied.estimate, single.estimate)
    assert_allclose(copied.to_frame().threshold_low, -single.threshold_high)


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_the_grey_zone_by_counting(direction):
    data, sign = oracles.study(10, n=200), 1 if direction == "higher" else -1
    fit = roc("v ~ d", data.assign(v=sign * data.x), direction=direction)
    table = fit.grey_zone(0.95, 0.9, ci="exact").to_frame().set_index("measure")
    low, high = sign * table.rule_out.iloc[0], sign * table.rule_in.iloc[0]
    cases, controls = np.sort(data.x[data.d == 1]), np.sort(data.x[data.d == 0])
    assert (low, high) == (cases[4], cases[cases > controls[107]][0])
    between = data.x.between(low, high, inclusive="left")
    wanted = [(data.x < low).mean(), between.mean(), (data.x >= high).mean(), 0.95]
    wanted += [1 - data.d[data.x < low].mean(), (controls < high).mean(), data.d[data.x >= high].mean()]
    assert_allclose(table.estimate, wanted)
    assert table.std_error["between"] == pytest.approx(between.sem(), 0.01)
    assert_allclose(fit.grey_zone(thresholds=(sign * high, sign * low)).estimate, wanted)


def test_one_threshold_that_meets_both_rates_leaves_nobody_between():
    zones = roc("x ~ d", oracles.study(10, n=200)).grey_zone(0.5, 0.5)
    assert zones.select({"measure": "between"}).estimate.item() == 0
    assert "nobody is left between" in zones.notes[-1]


def test_each_row_of_at_has_its_own_grey_zone():
    fit = roc("x ~ d + z", oracles.study(2, n=200).assign(x=lambda t: t.x + 2 * t.z), method="binormal")
    both = fit.grey_zone(prevalence=0.2, at={"z": [-1, 1]}).to_frame()
    second = fit.grey_zone(prevalence=0.2, at={"z": 1}).to_frame()
    pd.testing.assert_frame_equal(both[7:].reset_index(drop=True), second)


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
        ({"criterion": "f1"}, "needs a prevalence"),
        ({"min_ppv": 0.9}, "min_ppv needs a prevalence"),
        ({"validate": 1000}, "validate=1000"),
        ({"prevalence": 10}, "prevalence"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(RocError, match=words):
        roc("x ~ d", {"x": [1, 2, 3, 4], "d": [0, 1, 0, 1]}).best_thresholds(**options)
