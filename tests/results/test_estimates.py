import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from rocreg import Binormal, RocError, RocWarning, anova, datasets, roc

DATA = oracles.study(0, n=300, clusters=60).assign(site=["b", "a"] * 150, u=lambda t: t.x + t.z)


@pytest.fixture(scope="module")
def areas():
    return roc("x + y + u ~ d", DATA).auc()


def test_rows_run_by_marker_level_at_and_point():
    fit = roc("y + x ~ d * z", DATA, by="site")
    table = fit.sensitivity(specificity=[0.9, 0.8], at={"z": [1, 0]}).to_frame()
    assert list(table) == [
        "marker",
        "site",
        "z",
        "specificity",
        "estimate",
        "std_error",
        "conf_low",
        "conf_high",
        "df",
    ]
    expected = pd.MultiIndex.from_product([["y", "x"], ["a", "b"], [1, 0], [0.9, 0.8]])
    assert list(table.iloc[:, :4].itertuples(index=False, name=None)) == list(expected)


def test_label_columns_never_collide():
    data = DATA.rename(columns={"site": "marker", "z": "estimate"})
    table = roc("x ~ d * estimate", data, by="marker").auc(at={"estimate": 0}).to_frame()
    assert list(table)[:4] == ["marker_", "marker", "estimate_", "estimate"]


@pytest.mark.parametrize(
    ("ci", "link", "inverse"),
    [("logit", special.logit, special.expit), ("probit", special.ndtri, special.ndtr)],
)
def test_limits_on_a_scale(ci, link, inverse):
    result = roc("x ~ d", DATA, cluster="g").auc(ci=ci, level=0.9)
    area, error = result.estimate.item(), result.std_error.item()
    half = stats.t.ppf(0.95, result.df.item()) * error * (link(area + 1e-7) - link(area - 1e-7)) / 2e-7
    assert_allclose(
        [result.conf_low.item(), result.conf_high.item()], inverse(link(area) + np.array([-half, half]))
    )
    assert result.test(result.conf_low.item()).p_value.item() == pytest.approx(0.1)
    assert 5 < result.df.item() <= 59


def test_use_t_changes_only_the_reference():
    with_t, without = (
        roc("x + y ~ d", DATA, cluster="g", use_t=flag).auc().compare() for flag in (True, False)
    )
    assert_allclose(with_t.statistic, without.statistic)
    assert without.p_value.item() == pytest.approx(2 * stats.norm.sf(abs(without.statistic.item())))
    assert with_t.p_value.item() == pytest.approx(
        2 * stats.t.sf(abs(with_t.statistic.item()), with_t.df.item())
    )


def test_pairs_reference_and_contrast(areas):
    x, y, u = areas.estimate
    pairs = areas.compare()
    assert pairs.estimate.to_dict() == pytest.approx({"x - y": x - y, "x - u": x - u, "y - u": y - u})
    assert areas.compare("y").estimate.to_dict() == pytest.approx({"x - y": x - y, "u - y": u - y})
    weights = np.array([1, -0.5, -0.5])
    contrast = areas.compare(contrast={"x - rest": weights})
    assert contrast.std_error["x - rest"] == pytest.approx(np.sqrt(weights @ areas.cov @ weights))
    reordered = pd.DataFrame([[-0.5, -0.5, 1]], columns=["u", "y", "x"])
    assert areas.compare(contrast=reordered).estimate.item() == pytest.approx(contrast.estimate.item())


def test_curves_are_compared_at_each_row_of_at():
    result = roc("x + y ~ d * z", DATA, by="site").auc(at={"z": [0, 1]})
    against = result.compare(reference="y").to_frame()
    assert against.iloc[:, :3].to_numpy().tolist() == [["x - y", s, z] for s in "ab" for z in (0, 1)]
    assert_allclose(against.estimate, result.estimate["x"] - result.estimate["y"])
    assert len(result.compare()) == 12
    assert len(result.compare(reference=("y", "a"))) == 6
    assert result.joint_test().df == 6


def test_one_curve_compares_its_rows():
    result = roc("x ~ d * z", DATA).auc(at={"z": [-1, 0, 1]})
    assert list(result.compare(reference=0).estimate.index) == ["z=-1 - z=0", "z=1 - z=0"]


def test_joint_test_uses_the_rank(areas):
    contrast = np.array([[1, -1, 0], [1, 0, -1]])
    difference = contrast @ areas.estimate
    expected = difference @ np.linalg.solve(contrast @ areas.cov @ contrast.T, difference)
    for test in (areas.joint_test(), areas.joint_test([*contrast, [0, 1, -1]]), areas.compare().joint_test()):
        assert (test.statistic, test.df, test.p_value) == pytest.approx(
            (expected, 2, stats.chi2.sf(expected, 2))
        )
    with_t = roc("x + y + u ~ d", DATA, use_t=True).auc().joint_test()
    assert with_t.statistic == pytest.approx(expected / 2 * with_t.df_denom / (with_t.df_denom + 1))
    assert with_t.p_value == pytest.approx(stats.f.sf(with_t.statistic, 2, with_t.df_denom))


def test_margins(areas):
    plain = areas.compare("u")
    above, below = ((plain.estimate + shift) / plain.std_error for shift in (0.05, -0.05))
    assert_allclose(areas.compare("u", margin=0.05).p_value, stats.norm.sf(above))
    assert_allclose(areas.compare("u", margin=0.05, alternative="less").p_value, stats.norm.cdf(below))
    both = areas.compare("u", margin=0.05, alternative="equivalence")
    assert_allclose(both.p_value, np.maximum(stats.norm.sf(above), stats.norm.cdf(below)))


def test_multiplicity(areas):
    raw, bonferroni = areas.compare(), areas.compare(adjust="bonferroni")
    assert_allclose(bonferroni.p_value, np.minimum(3 * raw.p_value, 1))
    assert_allclose(bonferroni.conf_high - raw.estimate, stats.norm.isf(0.05 / 6) * raw.std_error)
    assert_allclose(areas.compare(adjust="BH").p_value, stats.false_discovery_control(raw.p_value))


def test_equal_curves_never_give_a_small_p_value():
    with pytest.warns(RocWarning, match="zero variance"):
        assert roc("x + exp(x) ~ d", DATA).auc().compare().p_value.item() == 1


def test_normalised_areas_carry_their_limits():
    fit = roc("x ~ d", DATA)
    raw, mean, mcclish = (
        fit.pauc(specificity=(0.8, 1), normalize=name)
        .to_frame()
        .loc[0, ["estimate", "conf_low", "conf_high"]]
        .astype(float)
        for name in (None, "mean", "mcclish")
    )
    assert_allclose(mean, raw / 0.2)
    assert_allclose(mcclish, (1 + (raw - 0.02) / 0.18) / 2)


def test_simultaneous_bands_use_the_largest_deviate():
    fit = roc("x + y ~ d", DATA, method="lehmann")
    grid = [0.5, 0.7, 0.9]
    # A Lehmann curve has one parameter, so all its points err together and its band is the pointwise one.
    assert_allclose(fit.curve(grid, simultaneous=True).conf_low, fit.curve(grid).conf_low, atol=1e-3)
    band = roc("x + y ~ d", DATA, method="binormal", use_t=False).curve(grid, simultaneous=True).compare()
    critical = stats.norm.isf(band._table.interval.tails[0])
    assert (band.conf_high >= band.estimate + critical * band.std_error - 1e-12).all()
    correlation = band.cov / np.outer(band.std_error, band.std_error)
    inside = stats.multivariate_normal(cov=correlation, seed=1, allow_singular=True).cdf(
        [critical] * 3, lower_limit=[-critical] * 3
    )
    assert inside == pytest.approx(0.95, abs=0.005)
    assert band.select({"specificity": 0.7}).conf_high.item() == band.conf_high.iloc[1]


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda e: e.compare(reference="z"), "names no curve"),
        (lambda e: e.compare(contrast=[1, -1]), "3 rows"),
        (lambda e: e.compare("x", contrast=[1, -1, 0]), "not both"),
        (lambda e: e.compare(margin=-0.1), "positive"),
        (lambda e: e.compare(alternative="equivalence"), "margin"),
        (lambda e: e.compare(adjust="holms"), "holm"),
        (lambda e: e.compare().compare(scale="logit"), "bounds"),
        (lambda e: e.test(50), "between"),
        (lambda e: e.select({"marker": "x"}).compare(), "nothing to compare"),
    ],
)
def test_refusals(areas, ask, words):
    with pytest.raises(RocError, match=words):
        ask(areas)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda f: f.auc(level=95), "percentage"),
        (lambda f: f.auc(ci="bca").conf_low, "bootstrap"),
        (lambda f: f.sensitivity(specificity=90), "0.9, not 90"),
        (lambda f: f.sensitivity(), "exactly one"),
        (lambda f: f.pauc(specificity=0.8), "range"),
        (lambda f: f.mean_sensitivity(stats.uniform(0.8, 1)), "width"),
        (lambda f: f.mean_sensitivity(0.9), "distribution"),
        (lambda f: f.update(vcov="model"), "likelihood"),
        (lambda f: f.update("x + y ~ .", method="lehmann", vcov="model"), "independent"),
    ],
)
def test_bad_questions(ask, words):
    with pytest.raises(RocError, match=words):
        ask(roc("x ~ d", DATA))


def test_model_errors_with_clusters_warn():
    with pytest.warns(RocWarning, match="ignores the clusters"):
        naive = roc("x ~ d + z", DATA, cluster="g", vcov="model")
    assert_allclose(naive.bse, roc("x ~ d + z", DATA).bse)


def test_anova_of_one_term_is_its_z_test():
    small = roc("x ~ d + z", DATA, cluster="g")
    large = small.update(". ~ . + d:z")
    table = anova(small, large)
    assert list(table.test) == ["wald"]
    assert table.p_value["wald"] == pytest.approx(large.pvalues["d:z"])


def test_anova_finds_a_line_within_a_spline():
    small = roc("glucose ~ diabetes + age", datasets.load_pima(), positive="Yes")
    spline = anova(small.update(". ~ diabetes + bs(age, df=3)"), small)
    cubic = anova(small, small.update(". ~ . + I(age^2) + I(age^3)"))
    assert list(spline.df) == [2, 2]
    assert_allclose(spline.statistic, cubic.statistic, 1e-6)


def test_anova_gives_a_likelihood_ratio_only_where_valid():
    def tests(method, larger, formula="x ~ d * z"):
        return list(anova(roc("x ~ d + z", DATA, method=method), roc(formula, DATA, method=larger)).test)

    assert tests("binormal", "binormal") == ["wald"]
    assert tests(Binormal(reml=False), Binormal(reml=False)) == ["wald", "likelihood-ratio"]
    assert tests(Binormal(scale="1"), "binormal", "x ~ d + z") == ["wald", "likelihood-ratio"]
    assert tests("glm", "glm") == ["wald"]


def test_anova_refusals():
    small = roc("x ~ d + z", DATA)
    for other, words in (
        (small.update("x ~ d + y + site"), "not nested"),
        (small.update("x ~ d * z", DATA[1:]), "same rows"),
        (small.update("x ~ d"), "one regression method"),
        (small.update("x ~ d * z", cluster="g"), "clusters"),
        (small, "nothing to test"),
    ):
        with pytest.raises(RocError, match=words):
            anova(small, other)
