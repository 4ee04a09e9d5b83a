import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rocreg import Bootstrap, RocError, mrmc, roc, simulate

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


def test_errors_that_cancel_leave_an_interval():
    i = np.arange(40)
    fit = roc("x ~ d", {"d": i % 2, "g": i // 2, "x": i // 2 % 5}, cluster="g")
    table = fit.thresholds(2, prevalence=0.3, measures=["lr_positive", "odds_ratio", "youden", "ppv"])
    assert (table.conf_high - table.conf_low > 0.1).all()


def test_default_thresholds_are_the_observed_values():
    data = oracles.study(1, tied=True)
    fit = roc("x ~ d", data, direction="lower")
    table = fit.thresholds().select({"measure": "sensitivity"}).to_frame()
    assert_allclose(table.estimate, [(data.x[data.d == 1] <= value).mean() for value in table.threshold])
    assert_allclose(table[["threshold", "estimate"]], fit.operating_points()[["threshold", "sensitivity"]])


PAIRED = oracles.study(4, n=150, clusters=50)
SMALL = TABLE.assign(f=[26, 15, 14, 58])
PROPORTIONS = ["sensitivity", "specificity", "ppv", "npv"]


def by_counting(data, threshold, marker="x", weight=1.0):
    called, weight = data[marker] >= threshold, np.ones(len(data)) * weight
    tp, fp, fn, tn = (weight @ ((called == c) & (data.d == d)) for c in (True, False) for d in (1, 0))
    n = weight.sum()
    return {
        "ppv": tp / (tp + fp),
        "npv": tn / (tn + fn),
        "accuracy": (tp + tn) / n,
        "youden": tp / (tp + fn) - fp / (fp + tn),
        "odds_ratio": tp * tn / (fp * fn),
        "f1": 2 * tp / (2 * tp + fp + fn),
        "net_benefit": (tp - fp / 4) / n,
        "positive_rate": (tp + fp) / n,
    }


def test_counts_follow_direction_frequencies_and_weights():
    cells = ["tp", "fp", "fn", "tn"]
    assert roc("x ~ d", TABLE, freq="f").counts(1)[cells].to_numpy().tolist() == [[80, 30, 20, 270]]
    lower = roc("x ~ d", TABLE, freq="f", direction="lower").counts([0, -np.inf])
    assert lower[cells].to_numpy().tolist() == [[20, 270, 80, 30], [0, 0, 100, 300]]
    weighted = roc("x ~ d", TABLE.assign(w=[1, 2, 10, 10]), freq="f", weights="w").counts(1)
    assert_allclose(weighted[cells], [[80, 300, 40, 2700]])


def test_every_measure_and_its_error_against_a_jackknife_by_hand():
    data = oracles.study(0, n=400, clusters=100)
    wanted = by_counting(data, 0.5, weight=data.w)
    fit = roc("x ~ d", data, cluster="g", weights="w")
    table = fit.thresholds(0.5, prevalence="sample", measures=list(wanted), cost_ratio=4).to_frame()
    assert list(table.measure) == list(wanted)
    assert_allclose(table.estimate, list(wanted.values()))
    assert_allclose(table.prevalence, np.average(data.d, weights=data.w))
    left_out = [list(by_counting(data, 0.5, weight=data.w * (data.g != g)).values()) for g in range(100)]
    assert_allclose(table.std_error, np.sqrt(99 * np.var(left_out, axis=0)), 0.03)


@pytest.mark.parametrize("vcov", ["sandwich", "jackknife", Bootstrap(reps=600, seed=1)])
def test_the_samples_prevalence_is_uncertain_under_every_covariance(vcov):
    fit = roc("x ~ d", TABLE, freq="f", vcov=vcov)
    own, typed = (fit.thresholds(1, prevalence=p, measures="npv").std_error.item() for p in ("sample", 0.25))
    assert own == pytest.approx(np.sqrt(270 * 20 / 290**3), 0.06)
    assert typed < 0.92 * own


@pytest.mark.parametrize(
    ("ci", "low", "high"),
    [  # R's binom.test(26, 41) and prop.test(26, 41, correct = FALSE), then 58 of 72, 26 of 40 and 58 of 73
        ("exact", [0.4693625, 0.6953311, 0.4831555, 0.6838384], [0.7787721, 0.8894162, 0.7937175, 0.8801869]),
        ("wilson", [0.481207, 0.6996724, 0.4950588, 0.6882635], [0.7641017, 0.8804852, 0.7786547, 0.8713303]),
    ],
)
def test_binomial_limits_are_those_of_r(ci, low, high):
    fit = roc("x ~ d", SMALL, freq="f")
    table = fit.thresholds(1, prevalence="sample", measures=PROPORTIONS, ci=ci)
    assert_allclose([table.conf_low, table.conf_high], [low, high], 1e-6)
    assert fit.specificity(threshold=1, ci=ci).conf_low.item() == pytest.approx(low[1])
    assert_allclose(table.test(table.conf_low.to_numpy(), "greater").p_value, 0.025)
    assert not any("effective" in note for note in table.notes)


def test_binomial_limits_at_the_ends_and_beside_other_measures():
    fit = roc("x ~ d", TABLE.assign(f=[20, 0, 3, 30]), freq="f")
    for ci in ("wilson", "exact"):
        table = fit.thresholds(1, prevalence="sample", ci=ci).to_frame().set_index("measure")
        for name, count in (("sensitivity", 20), ("npv", 30)):
            wanted = stats.binomtest(count, count).proportion_ci(method=ci)
            assert_allclose(table.loc[name, ["conf_low", "conf_high"]].astype(float), wanted)
    mixed = roc("x ~ d", SMALL, freq="f").thresholds(1, prevalence=0.1, ci="exact")
    assert_allclose(
        mixed.conf_low[2:], roc("x ~ d", SMALL, freq="f").thresholds(1, prevalence=0.1).conf_low[2:]
    )
    assert "exact (Clopper-Pearson) and log and logit" in repr(mixed)


def test_copies_within_a_cluster_add_nothing_to_the_effective_size():
    data = PAIRED.assign(g=range(len(PAIRED)))
    single = roc("x ~ d", data).sensitivity(threshold=[0.5, -9], ci="wilson")
    copied = roc("x ~ d", pd.concat([data] * 4), cluster="g").sensitivity(threshold=[0.5, -9], ci="wilson")
    assert_allclose(copied.conf_low, single.conf_low, atol=0.012)
    assert "effective sample size" in copied.notes[-1]


def test_markers_at_their_own_thresholds_are_paired():
    fit, own = roc("x + y ~ d", PAIRED, cluster="g"), {"y": 0.2, "x": 0.7}
    tests = fit.update("I(x >= 0.7) + I(y >= 0.2) ~ d")
    for given in (own, pd.Series(own)):
        for scale in ("identity", "ratio"):
            ours = fit.thresholds(given, prevalence="sample").compare(scale=scale)
            wanted = tests.thresholds(1, prevalence="sample").compare(scale=scale)
            assert_allclose([ours.estimate, ours.std_error], [wanted.estimate, wanted.std_error])


def test_a_series_is_a_list_unless_its_index_names_the_curves():
    data = PAIRED.assign(site=PAIRED.g % 2)
    fit = roc("x + y ~ d", data, by="site")
    assert len(fit.counts(data.x.describe()[["25%", "50%", "75%"]])) == 12
    medians = data.melt("site", ["y", "x"], "marker").groupby(["site", "marker"]).value.median()
    found = fit.counts(medians).set_index(["site", "marker"]).threshold
    assert found.to_dict() == medians.to_dict()


def test_levels_and_modalities_take_their_own_thresholds():
    data = PAIRED.assign(site=np.where(PAIRED.g < 25, "north", "south"))
    found = roc("x ~ d", data, by="site").thresholds(
        {"south": 1, "north": 0}, prevalence="sample", measures="ppv"
    )
    wanted = [by_counting(data[data.site == site], cut)["ppv"] for site, cut in (("north", 0), ("south", 1))]
    assert_allclose(found.estimate, wanted)
    reads = simulate.roe_metz(20, 20, n_readers=3, seed=1)
    study = mrmc("score ~ disease", reads, reader="reader", case="case", by="modality")
    own = dict(zip(reads.modality.unique(), (0.2, 0.9), strict=True))
    called = (reads.score >= reads.modality.map(own).astype(float))[reads.disease == 1]
    assert_allclose(
        study.sensitivity(threshold=own).estimate, called.groupby(reads.modality, observed=True).mean()
    )


def test_mcnemar_is_the_binomial_test_of_the_discordant_pairs():
    table = roc("x + y ~ d", PAIRED).mcnemar_test({"x": 0.7, "y": 0.2}).to_frame()
    for row, truth in zip(table.itertuples(), (1, 0), strict=True):
        group = PAIRED[PAIRED.d == truth]
        x, y = (group.x >= 0.7) == truth, (group.y >= 0.2) == truth
        b, c = (x & ~y).sum(), (y & ~x).sum()
        assert (row.first_only, row.second_only) == (b, c)
        assert row.p_value == pytest.approx(stats.binomtest(b, b + c).pvalue)
        assert row.estimate == pytest.approx((b - c) / len(group))
        n = len(group) + 2
        assert row.conf_high == pytest.approx((b - c + 1.959964 * np.sqrt(b + c + 2 - (b - c) ** 2 / n)) / n)


def test_mcnemar_flips_whole_clusters():
    data = oracles.study(5, n=70, clusters=10)
    gains = ((data.x >= 0).astype(int) - (data.y >= 0.8))[data.d == 1].groupby(data.g).sum().to_numpy()
    signs = 1 - 2 * (np.arange(2 ** len(gains))[:, None] >> np.arange(len(gains)) & 1)
    test = roc("x + y ~ d", data, cluster="g").mcnemar_test({"x": 0, "y": 0.8})
    assert test.p_value.iloc[0] == pytest.approx(np.mean(abs(signs @ gains) >= abs(gains.sum())))
    long = data.melt(["d", "g"], ["x", "y"])
    again = roc("value ~ d", long, by="variable", cluster="g").mcnemar_test({"x": 0, "y": 0.8})
    assert_allclose(again.p_value, test.p_value)
    with pytest.raises(RocError, match="same subjects"):
        roc("value ~ d", long, by="variable").mcnemar_test(0)


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        ({"x": 1, "z": 1}, {}, "names 'z'"),
        ({"x": 1}, {}, "no entry for 'y'"),
        (1, {"prevalence": 10}, "prevalence=10"),
        (1, {"prevalence": "observed"}, "'sample'"),
        (1, {"measures": ["ppv"]}, "prevalence is needed for 'ppv'"),
        (1, {"measures": ["youdon"]}, "Did you mean 'youden'"),
        (2, {"measures": "net_benefit", "prevalence": 0.2}, "cost_ratio"),
        (1, {"cost_ratio": 2}, "only to the net benefit"),
        (1, {"ci": "jeffreys"}, "'wilson', 'exact'"),
        (1, {"prevalence": "sample", "at": {"z": 0}}, "not that at the covariate values"),
    ],
)
def test_refusals(values, options, words):
    with pytest.raises(RocError, match=words):
        roc("x + y ~ d", PAIRED).thresholds(values, **options)
