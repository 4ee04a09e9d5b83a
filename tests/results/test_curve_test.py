import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import stats

from rocreg import RocError, datasets, roc

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
TIED = oracles.study(0, n=90, tied=True).assign(site=lambda t: np.where(t.g < 9, "a", "b"))


def outcome(formula, data, **options):
    test = roc(formula, data, **options).curve_test(reps=200, seed=1)
    return pytest.approx((test.statistic, test.p_value))


def test_the_paired_test_is_that_of_proc():
    # pROC 1.18: roc.test(..., method = "venkatraman", boot.n = 5000), on ties broken by the row's number.
    data = datasets.load_pima()[:150]
    data = data.assign(a=data.age + np.arange(150) / 1e4, b=data.bmi + np.arange(150) / 1e4)
    test = roc("a + b ~ diabetes", data, positive="Yes").curve_test(reps=4000, seed=1)
    assert test.statistic == pytest.approx(1048)
    assert test.p_value == pytest.approx(0.094, abs=0.025)


def test_a_tie_is_spread_over_its_ranks():
    def cases_below(marker):
        return np.cumsum(TIED.groupby(marker).d.transform("mean").to_numpy()[np.argsort(TIED[marker])])

    wanted = 2 * np.abs(cases_below("x") - cases_below("y")).sum()
    assert roc("x + y ~ d", TIED).curve_test(reps=1).statistic == pytest.approx(wanted)


@pytest.mark.parametrize("options", [{}, {"cluster": "g"}])
def test_nothing_depends_on_the_order_of_rows_markers_or_groups(options):
    shuffled = TIED.sample(frac=1, random_state=1)
    assert outcome("x + y ~ d", TIED, **options) == outcome("y + x ~ d", shuffled, **options).expected
    renamed = shuffled.assign(site=shuffled.site.replace("a", "c"))
    found = outcome("x ~ d", renamed, by="site", **options)
    assert outcome("x ~ d", TIED, by="site", **options) == found.expected


@pytest.mark.parametrize(("formula", "options"), [("x + y ~ d", {}), ("x ~ d", {"by": "site"})])
def test_frequencies_are_repeated_rows_and_copies_in_a_cluster_are_not(formula, options):
    repeated = TIED.loc[TIED.index.repeat(TIED.f)]
    assert outcome(formula, TIED, freq="f", **options) == outcome(formula, repeated, **options).expected
    data = TIED.assign(g=range(len(TIED)))
    once, copied = (outcome(formula, pd.concat([data] * k), cluster="g", **options).expected for k in (1, 4))
    assert copied[1] == pytest.approx(once[1], abs=0.02)


def test_levels_that_share_their_clusters_are_paired():
    long = TIED.melt(["d", "g"], ["x", "y"])
    paired = outcome("x + y ~ d", TIED, cluster="g")
    assert outcome("value ~ d", long, by="variable", cluster="g") == paired.expected


def test_crossing_curves_with_equal_areas_are_told_apart():
    d, normal = np.repeat([0, 1], 150), np.tile(stats.norm.ppf((np.arange(150) + 0.5) / 150), 2)
    data = pd.DataFrame({"d": d, "narrow": normal + d, "wide": normal * (1 + 2 * d) + np.sqrt(5) * d})
    fit = roc("value ~ d", data.melt("d"), by="variable")
    assert fit.auc().compare().p_value.item() > 0.9
    assert fit.curve_test(reps=300, seed=1).p_value < 0.02


def test_more_curves_give_a_row_for_each_pair():
    test = roc("x + y + z ~ d", TIED).curve_test(reps=50, reference="z")
    assert list(test.p_value.index) == ["x - z", "y - z"]
    assert test.p_value.iloc[1] == roc("y + z ~ d", TIED).curve_test(reps=50, seed=test.seed).p_value
    assert f"seed {test.seed}" in repr(test)


def test_clusters_of_unlike_sizes_are_not_exchanged():
    data = oracles.study(1, n=330)
    data = data.assign(site=np.arange(330) < 300, g=np.r_[np.arange(300) // 15, 20 + np.arange(30) // 2])
    with pytest.raises(RocError, match="differ so much in size"):
        roc("x ~ d", data, by="site", cluster="g").curve_test(reps=200, seed=1)


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("x ~ d", {}, "has one"),
        ("x + y ~ d + z", {"method": "binormal"}, "covariates"),
        ("x + y ~ d + strata(site)", {}, "strata"),
        ("x ~ d", {"by": "site", "weights": "w"}, "sampling weights"),
    ],
)
def test_refusals(formula, options, words):
    with pytest.raises(RocError, match=words):
        roc(formula, TIED, **options).curve_test()
