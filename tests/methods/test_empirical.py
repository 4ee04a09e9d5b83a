import itertools
import math

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rocreg import Empirical, RocError, RocWarning, datasets, roc

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
TINY = pd.DataFrame({"x": [3, 1, 2, 2, 4, 2], "d": [1, 0, 0, 1, 1, 0]})


def test_worked_by_hand():
    # Cases 2, 3, 4 place at 2/3, 1, 1; controls 1, 2, 2 at 1, 5/6, 5/6.
    result = roc("x ~ d", TINY).auc()
    assert result.estimate.item() == pytest.approx(8 / 9)
    assert result.std_error.item() ** 2 == pytest.approx((1 / 27) / 3 + (1 / 108) / 3)


def test_points_worked_by_hand():
    # The curve rises to (0, 2/3), then runs straight to (2/3, 1).
    fit = roc("x ~ d", TINY)
    assert_allclose(fit.sensitivity(specificity=[1, 2 / 3, 0.2, 0]).estimate, [2 / 3, 5 / 6, 1, 1])
    assert_allclose(fit.specificity(sensitivity=[0, 0.5, 5 / 6, 1]).estimate, [1, 1, 2 / 3, 1 / 3])
    assert fit.pauc(specificity=(2 / 3, 1)).estimate.item() == pytest.approx(1 / 4)
    assert_allclose(fit.sensitivity(threshold=[2, 2.5, 9]).estimate, [1, 2 / 3, 0])
    assert_allclose(fit.specificity(threshold=[2, 2.5]).estimate, [1 / 3, 1])
    lower = roc("I(-x) ~ d", TINY, direction="lower")
    assert_allclose(lower.sensitivity(threshold=[-2, -2.5]).estimate, [1, 2 / 3])


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_delong_against_pairs(seed, tied):
    data = oracles.study(seed, tied=tied)
    result = roc("x + y ~ d", data).auc()
    assert_allclose(result.estimate, [oracles.auc(data, "x"), oracles.auc(data, "y")])
    assert_allclose(result.cov, oracles.delong_cov(data, "xy"))


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("tied", [False, True])
def test_obuchowski_against_pairs(tied, mixed):
    data = oracles.study(1, tied=tied, mixed=mixed)
    assert_allclose(roc("x + y ~ d", data, cluster="g").auc().cov, oracles.obuchowski_cov(data, "xy"))


@pytest.mark.parametrize("variance", ["delong", "unbiased"])
def test_long_and_wide_tables_agree_when_partly_paired(variance):
    data = oracles.study(2).assign(id=range(60))
    data.loc[:9, "x"] = np.nan
    data.loc[52:, "y"] = np.nan
    method = Empirical(variance=variance)
    wide = roc("x + y ~ d", data, missing="available", method=method).auc()
    table = data.melt(["id", "d"], ["x", "y"])
    long = roc("value ~ d", table, by="variable", cluster="id", method=method).auc()
    assert_allclose(wide.cov, long.cov)
    alone = roc("x ~ d", data, method=method).auc()
    assert wide.std_error["x"] == pytest.approx(alone.std_error.item())
    assert wide.cov.loc["x", "y"] > 0


def test_unpaired_curves_are_independent():
    data = oracles.study(3).assign(site=["b", "a"] * 30)
    result = roc("x ~ d", data, by="site").auc()
    alone = [oracles.delong_cov(data[data.site == site], "x") for site in "ab"]
    assert_allclose(result.cov, np.diag(alone))
    assert list(result.estimate.index) == ["a", "b"]


@pytest.mark.parametrize("tied", [False, True])
def test_unbiased_covariance_against_disjoint_pairs(tied):
    data = oracles.study(4, n=25, tied=tied)
    x, y = (oracles.scores(data[m][data.d == 1], data[m][data.d == 0]) for m in "xy")
    apart = [1 - np.eye(size) for size in x.shape]

    def unbiased(a, b):
        return a.mean() * b.mean() - np.einsum("ij,kl,ik,jl", a, b, *apart) / apart[0].sum() / apart[1].sum()

    result = roc("x + y ~ d", data, method=Empirical(variance="unbiased")).auc()
    assert_allclose(result.cov, [[unbiased(a, b) for b in (x, y)] for a in (x, y)])


def test_hanley_mcneil():
    method = Empirical(variance="hanley-mcneil")
    fit = roc("rating ~ disease", datasets.load_ct_ratings(), direction="lower", freq="count", method=method)
    assert fit.auc().std_error.item() == pytest.approx(0.03248658, rel=1e-6)


@pytest.mark.parametrize("variance", ["unbiased", "hanley-mcneil"])
def test_formulas_for_independent_rows_refuse_clusters(variance):
    with pytest.raises(RocError, match="independent"):
        roc("x ~ d", oracles.study(0), cluster="g", method=Empirical(variance=variance))


def test_covariates_are_refused_with_the_alternatives():
    with pytest.raises(RocError, match=r"adjusted.*lehmann"):
        roc("x ~ d + z", oracles.study(0), method="empirical")


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("weight", [stats.beta(8, 2), stats.beta(0.5, 0.5), stats.uniform(0.63, 0.3)])
def test_mean_sensitivity_is_the_integral_of_the_curve(weight, tied):
    fit = roc("x ~ d", oracles.study(5, tied=tied))
    grid = weight.ppf((np.arange(20_000) + 0.5) / 20_000)
    expected = fit.sensitivity(specificity=grid[:10_000]).estimate.sum()
    expected += fit.sensitivity(specificity=grid[10_000:]).estimate.sum()
    assert fit.mean_sensitivity(weight).estimate.item() == pytest.approx(expected / 20_000, abs=5e-5)


def test_point_masses_are_a_contrast_of_points():
    fit = roc("x + y ~ d", oracles.study(5), cluster="g")
    mean = fit.mean_sensitivity({0.7: 1, 0.9: 3})
    points = fit.sensitivity(specificity=[0.7, 0.9]).compare(contrast=np.kron(np.eye(2), [0.25, 0.75]))
    assert_allclose(mean.estimate, points.estimate)
    assert_allclose(mean.cov, points.cov)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: fit.auc(),
        lambda fit: fit.pauc(specificity=(0.61, 0.93)),
        lambda fit: fit.pauc(sensitivity=(0.52, 1)),
        lambda fit: fit.mean_sensitivity(stats.triang(1, 0.5, 0.5)),
        lambda fit: fit.sensitivity(threshold=1),
        lambda fit: fit.specificity(threshold=1),
    ],
)
def test_influence_is_the_derivative_in_the_weights(ask, tied):
    data = oracles.study(6, n=24, tied=tied, clusters=2)
    result = ask(roc("x ~ d", data, weights="w"))
    slopes = []
    for row in range(len(data)):
        moved = data.w * np.where(data.index == row, 1 + 1e-6, 1)
        slopes.append(
            (ask(roc("x ~ d", data, weights=moved)).estimate.item() - result.estimate.item()) / 1e-6
        )
    sizes = data.groupby("d").d.transform("size")
    expected = np.sqrt(np.sum(np.square(slopes) * sizes / (sizes - 1)))
    assert result.std_error.item() == pytest.approx(expected, rel=2e-3)


def test_a_point_inside_a_long_tie_has_the_exact_derivative():
    counts = pd.DataFrame({"x": [1, 2, 3] * 2, "d": [0] * 3 + [1] * 3, "f": [600, 350, 50, 100, 300, 600]})
    fit = roc("x ~ d", counts, freq="f")
    jackknife = fit.update(vcov="jackknife")
    for ask in (lambda f: f.sensitivity(specificity=0.8), lambda f: f.specificity(sensitivity=0.75)):
        assert ask(fit).std_error.item() == pytest.approx(ask(jackknife).std_error.item(), rel=5e-3)


def test_a_point_includes_the_error_of_its_threshold():
    # Wieand et al.'s variance for a point mass, for two unit normals a distance 1 apart.
    n, z = 20_000, stats.norm.ppf(0.9)
    quantiles = stats.norm.ppf((np.arange(n) + 0.5) / n)
    fit = roc("x ~ d", {"x": np.concatenate([quantiles, quantiles + 1]), "d": np.repeat([0, 1], n)})
    height, slope = stats.norm.sf(z - 1), stats.norm.pdf(z - 1) / stats.norm.pdf(z)
    expected = math.sqrt((height * (1 - height) + slope**2 * 0.09) / n)
    assert fit.sensitivity(specificity=0.9).std_error.item() == pytest.approx(expected, rel=0.01)
    cutoff = fit.threshold(0.9)
    assert cutoff.estimate.item() == pytest.approx(z, abs=1e-3)
    assert cutoff.std_error.item() == pytest.approx(math.sqrt(0.09 / n) / stats.norm.pdf(z), rel=0.02)


def test_separation_gives_one_with_a_warning_and_an_interval():
    data = pd.DataFrame({"x": np.arange(10.0), "d": [0] * 6 + [1] * 4, "w": np.linspace(0.1, 0.7, 10)})
    with pytest.warns(RocWarning, match="separation"):
        result = roc("x ~ d", data, weights="w").auc()
    assert (result.estimate.item(), result.conf_high.item()) == (1, 1)
    assert result.conf_low.item() == pytest.approx(0.025 ** (1 / 4))
    assert result.test(0.5).p_value.item() == pytest.approx(2 * 0.5**4)


@pytest.mark.parametrize("sizes", [[1] * 8, [2] * 8, [1, 3, 2, 2, 1, 2, 3, 1]])
def test_rank_test_against_all_permutations(sizes):
    cluster = np.repeat(np.arange(8), sizes)
    x = np.random.default_rng(1).integers(5, size=len(cluster))
    ranks = stats.rankdata(x) - (len(x) + 1) / 2
    sums = [ranks[np.isin(cluster, cases)].sum() for cases in itertools.combinations(range(8), 3)]
    truth = cluster < 3
    result = roc("x ~ truth", {"x": x, "truth": truth}, cluster=cluster).rank_test()
    assert result.std_error.item() == pytest.approx(np.std(sums) / truth.sum() / (~truth).sum())
    assert result.statistic.item() == pytest.approx(sums[0] / np.std(sums))


@pytest.mark.parametrize("mixed", [False, True])
def test_rank_test_holds_its_level_where_labels_cannot_be_permuted(mixed):
    rng = np.random.default_rng(2)
    cluster = np.repeat(np.arange(75), [8] * 15 + [1] * 60)
    statistics = []
    for _ in range(300):
        truth = rng.random(len(cluster)) < 0.4 if mixed else cluster < 15
        x = rng.normal(size=75)[cluster] + rng.normal(size=len(cluster))
        statistics.append(
            roc("x ~ truth", {"x": x, "truth": truth}, cluster=cluster).rank_test().statistic.item()
        )
    assert np.std(statistics) == pytest.approx(1, abs=0.12)


def test_null_errors_are_not_compared():
    with pytest.raises(RocError, match="null"):
        roc("x + y ~ d", oracles.study(0)).rank_test().compare()
