"""Bands, zero variance and infinite values: where a plain normal approximation would mislead."""

import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rocreg import Binormal, Bootstrap, RocError, RocWarning, anova, roc
from rocreg.inference import hypotheses

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")

DATA = oracles.study(0, n=90)
APART = DATA.assign(x=DATA.x + 20 * DATA.d, y=DATA.y + 20 * DATA.d)


def test_empirical_bands_cover_the_whole_curve_and_the_difference(monkeypatch):
    monkeypatch.setattr(hypotheses, "_BAND_DRAWS", 1000)
    deviates = stats.norm.ppf(np.arange(101) / 100)
    first, second = stats.norm.cdf(1.5 + deviates), stats.norm.cdf(1 + deviates)
    rng, d, covered = np.random.default_rng(0), np.arange(120) % 2, []
    for _ in range(25):
        data = {"d": d, "x": 1.5 * d + rng.normal(size=120), "y": d + rng.normal(size=120)}
        band = roc("x + y ~ d", data).curve(simultaneous=True)
        pairs = (band, np.r_[first, second]), (band.compare(), first - second)
        covered.append([((each.conf_low <= true) & (true <= each.conf_high)).all() for each, true in pairs])
    assert (np.mean(covered, axis=0) > 0.8).all()


@pytest.mark.parametrize("method", ["empirical", "binormal"])
def test_a_band_holds_the_pointwise_limits_and_survives_selection(method):
    fit = roc("x + y ~ d", DATA, method=method, cluster="g")
    band, points = fit.curve(simultaneous=True), fit.curve()
    for wide, narrow in ((band, points), (band.compare(), points.compare())):
        assert (wide.conf_low <= narrow.conf_low).all()
        assert (wide.conf_high >= narrow.conf_high).all()
    part = band.select({"marker": "x", "specificity": 0.8}).test(0.5)
    assert part.conf_low.item() == pytest.approx(band.conf_low["x", 0.8])


@pytest.mark.parametrize("method", ["empirical", "binormal", "lehmann", "ordinal", "adjusted", "glm"])
def test_the_difference_of_two_perfect_markers_has_width(method):
    areas = roc("x + y ~ d", APART, method=method).auc()
    difference = areas.compare()
    assert difference.conf_high.item() == pytest.approx(1 - areas.conf_low.iloc[0])
    assert difference.conf_low.item() == pytest.approx(areas.conf_low.iloc[0] - 1)
    assert np.isnan(areas.compare(margin=0.01).p_value.item())


@pytest.mark.parametrize("method", ["binormal", "adjusted", "glm"])
def test_rounding_error_is_not_tested(method):
    areas = roc("x + I(3 * x + 0.1) + y ~ d + z", DATA, method=method).auc()
    pairs = areas.compare()
    assert (pairs.std_error.iloc[0], pairs.p_value.iloc[0]) == (0, 1)
    assert areas.joint_test().df == 1
    assert areas.joint_test().p_value == pytest.approx(pairs.p_value.iloc[1])


def test_stand_ins_for_infinite_parameters_have_no_limits():
    assert roc("x ~ d", APART, method="ordinal").curve_parameters().conf_low.isna().all()


def test_selecting_beside_an_infinite_coefficient_keeps_the_error():
    coefficients = roc("x ~ d + z", APART).coef()
    assert coefficients.select({"term": "z"}).std_error.item() == pytest.approx(coefficients.std_error["z"])


def test_the_jackknife_says_when_one_row_prevents_separation():
    data = APART.copy()
    data.loc[data.d.idxmax(), "x"] = 0
    with pytest.warns(RocWarning, match="no jackknife error"):
        roc("x ~ d + z", data, vcov="jackknife").coef()


def test_the_jackknife_of_a_quantile_warns_for_any_marker():
    with pytest.warns(RocWarning, match="sample quantile"):
        roc("I(x > 0.5) + y ~ d", DATA, vcov="jackknife").sensitivity(0.8)


@pytest.mark.parametrize(("marker", "direction", "sign"), [("x", "higher", 1), ("I(-x)", "lower", -1)])
def test_a_threshold_within_a_tie_reaches_its_neighbours(marker, direction, sign):
    fit = roc(f"{marker} ~ d", oracles.study(0, n=200, tied=True), direction=direction)
    with pytest.warns(RocWarning, match="large tie"):
        found = fit.threshold(0.9).to_frame()
    assert_allclose(found[["conf_low", "estimate", "conf_high"]].iloc[0], 2 * sign + np.array([-1, 0, 1]))


def test_percentile_limits_keep_infinite_resamples():
    fit = roc("x ~ d", DATA, vcov=Bootstrap(reps=200, seed=1))
    table = fit.thresholds(np.sort(DATA.x[DATA.d == 0])[-2], ci="percentile")
    ratio = table.select({"measure": "lr_positive"})
    assert 0 < ratio.conf_low.item() < ratio.conf_high.item() == np.inf


def test_a_new_test_drops_the_notes_of_the_old_one():
    adjusted = roc("x + y + z ~ d", DATA).auc().compare(adjust="holm")
    assert any("holm" in note for note in adjusted.notes)
    assert not any("holm" in note for note in adjusted.test(0.1).notes)


def test_anova_refuses_different_transforms():
    data = DATA.assign(x=np.exp(DATA.x))
    with pytest.raises(RocError, match="transform="):
        anova(*(roc("x ~ d", data, method=Binormal(transform=each)) for each in (None, "boxcox")))


def test_too_many_thresholds_are_refused_before_memory_runs_out():
    x = np.random.default_rng(0).normal(size=10_000)
    with pytest.raises(RocError, match="operating_points"):
        roc("x ~ d", {"x": x, "d": np.arange(len(x)) % 2}).thresholds(x)


def test_a_reference_is_never_mistaken_for_another_label():
    areas = roc("x ~ d", DATA.assign(s=np.where(DATA.index % 2, "1.0", "2.0")), by="s").auc()
    assert list(areas.compare(reference=1).estimate.index) == ["2.0 - 1.0"]
    with pytest.raises(RocError, match="names no curve"):
        areas.compare(reference=0)
    areas = roc("X + x ~ d", DATA.assign(X=DATA.y)).auc()
    assert list(areas.compare(reference="x").estimate.index) == ["X - x"]


@pytest.mark.parametrize(
    ("method", "size", "doubted"),
    [("binormal", 49, True), ("ordinal", 49, True), ("binormal", 50, False), ("empirical", 49, False)],
)
def test_a_fitted_curves_band_warns_in_a_small_study(method, size, doubted, recwarn):
    d = np.arange(2 * size) % 2
    fit = roc("x ~ d", {"d": d, "x": d + np.random.default_rng(0).normal(size=2 * size)}, method=method)
    assert not any("too narrow" in note for note in fit.curve().notes)
    assert any("too narrow" in note for note in fit.curve(simultaneous=True).notes) == doubted
    assert any("too narrow" in str(each.message) for each in recwarn) == doubted


def _separated(size, **options):
    return roc(
        "x + y ~ d",
        {"d": np.repeat([0, 1], size), "x": np.arange(2 * size), "y": np.arange(2 * size) ** 2},
        **options,
    )


@pytest.mark.parametrize("size", [10, 20, 200])
@pytest.mark.parametrize("ends", [(0.8, 1), (0.5, 0.9), (0, 0.3), (0, 1)])
def test_a_perfect_partial_area_admits_every_curve_that_often_looks_perfect(size, ends):
    """If a share of one group is misplaced, a study misses them all with probability (1 - share) ** size."""
    share = 1 - 0.025 ** (1 / size)
    grid = np.linspace(*ends, 100_001)
    worst = min(1 - share, np.mean(grid < 1 - share))
    for axis in ("specificity", "sensitivity"):
        assert_allclose(_separated(size).pauc(**{axis: ends}, normalize="mean").conf_low, worst, atol=1e-4)
    weight = stats.uniform(ends[0], ends[1] - ends[0])
    assert_allclose(_separated(size).mean_sensitivity(weight).conf_low, worst, atol=1e-4)
    mirrored = _separated(size, direction="lower").pauc((1 - ends[1], 1 - ends[0]), normalize="mean")
    assert_allclose(mirrored.conf_high, 1 - worst, atol=1e-4)
    assert_allclose(_separated(size).pauc(ends, normalize="mean").compare().conf_high, 1 - worst, atol=1e-4)


@pytest.mark.parametrize(("sign", "side", "other"), [(1, "greater", "less"), (-1, "less", "greater")])
def test_the_test_of_a_perfect_area_inverts_its_limit(sign, side, other):
    data = {"x": sign * np.arange(60), "d": np.arange(60) >= 30}
    area = roc("x ~ d", data).auc()
    limit = (area.conf_low if sign > 0 else area.conf_high).item()
    found = [area.test(limit, alternative).p_value.item() for alternative in ("two-sided", side, other)]
    assert found == pytest.approx([0.05, 0.025, 1])
    assert area.test(limit).statistic.item() == pytest.approx(sign * 1.959964)
