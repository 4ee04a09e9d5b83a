"""Tables whose likelihood has no maximum give its limit and a warning."""

import numpy as np
import pytest
from methods.ordinal.samples import Clusters, counts, sample
from numpy.testing import assert_allclose
from scipy import special

from rocreg.methods.ordinal import Ordinal
from rocreg.methods.questions import Area, CurveParameters, Points


def area(fit):
    answer = fit.answer(Area(), None)
    return answer.values[0], np.sqrt(fit.sample.freq @ fit.row_influence(answer)[:, 0] ** 2)


@pytest.mark.parametrize("location", [None, {"x": np.arange(30) % 7, "d:x": np.arange(30) % 7}])
@pytest.mark.parametrize("sign", [1, -1])
def test_perfect_separation(sign, location):
    fit = Ordinal()._fit(sample(sign * np.arange(30), np.arange(30) > 12, location=location))
    assert area(fit) == (sign > 0, 0)
    assert fit.answer(Points("specificity", np.array([0.01, 0.99])), None).values.tolist() == [sign > 0] * 2
    assert "separation" in fit.warnings[0]


def test_constant_ratings():
    fit = Ordinal()._fit(counts([5], [7]))
    assert area(fit) == (0.5, 0)
    assert "same rating" in fit.warnings[0]


def test_one_shared_category_keeps_the_empirical_error():
    fit = Ordinal()._fit(counts([40, 20, 4, 0, 0], [0, 0, 2, 6, 38]))
    value, error = area(fit)
    assert value == 1
    assert 0.0005 < error < 0.005
    assert "just one category" in fit.warnings[0]


@pytest.mark.parametrize(
    ("table", "words", "share", "size"),
    [
        (([9, 5, 3, 0], [2, 0, 4, 8]), "b tends to 0", 12 / 14, 14),
        (([9, 4, 0, 2], [0, 3, 4, 8]), "b tends to infinity", 13 / 15, 15),
    ],
)
def test_limiting_lines_have_a_binomial_error(table, words, share, size):
    fit = Ordinal()._fit(counts(*table))
    assert_allclose(area(fit), [share, np.sqrt(share * (1 - share) / size)], rtol=1e-9)
    assert_allclose(fit.model_cov, (fit.influence.T * fit.sample.freq) @ fit.influence)
    assert words in fit.warnings[0]
    # A trace of mass in every cell gives a proper maximum, which approaches the same limit.
    nearby = Ordinal()._fit(counts(*(1e5 * np.array(table) + 1)))
    assert not nearby.warnings
    assert area(nearby)[0] == pytest.approx(share, abs=0.005)


def test_a_limit_that_is_not_unique_has_the_empirical_area():
    assert area(Ordinal()._fit(counts([20, 0], [18, 2])))[0] == pytest.approx(0.55)


def test_yes_no_ratings_hold_the_slope_at_one():
    fit = Ordinal()._fit(counts([40, 10], [5, 20]))
    assert_allclose(fit.answer(CurveParameters(), None).values, [2 * special.ndtri(0.8), 1])
    assert "single operating point" in fit.warnings[0]
    assert not Ordinal()._fit(counts([40, 10], [5, 20], scale={})).warnings


def test_empty_categories_are_named():
    table = counts([9, 5, 0, 3, 1], [1, 2, 0, 4, 8])
    labelled = sample(table.marker, table.truth, table.freq, categories=tuple("abcdef"))
    assert "'c', 'f'" in Ordinal()._fit(labelled).warnings[0]
    assert "rated 2" in Ordinal()._fit(table).warnings[0]
    assert_allclose(Ordinal()._fit(table).params, Ordinal()._fit(counts([9, 5, 3, 1], [1, 2, 4, 8])).params)


def test_a_diverging_covariate_is_named_and_leaves_the_curve_alone():
    table = counts([33, 6, 6, 11, 2], [3, 2, 2, 11, 33])
    marker, truth, freq = np.r_[table.marker, 0, 0], np.r_[table.truth, 0, 1], np.r_[table.freq, 3, 3]
    fit = Ordinal()._fit(sample(marker, truth, freq, location={"site": np.arange(12) >= 10}))
    assert "coefficients of 'site'," in fit.warnings[0]
    assert_allclose(area(fit), area(Ordinal()._fit(table)), rtol=1e-5)


def test_a_hook_is_noted():
    assert "hooks" in Ordinal()._fit(counts([12, 13, 4, 1, 1], [9, 3, 1, 1, 19])).notes[0]
    assert not Ordinal()._fit(counts([33, 6, 6, 11, 2], [3, 2, 2, 11, 33])).notes


def test_identical_markers_in_a_joint_fit():
    table = counts([33, 6, 6, 11, 2], [3, 2, 2, 11, 33])
    for fit in Ordinal(joint=True)._fit_markers([table, table]):
        assert "correlation" in fit.warnings[0]
        assert_allclose(area(fit), area(Ordinal()._fit(table)), atol=2e-3)


def test_a_degenerate_marker_is_fitted_apart_from_its_partner():
    table, method = counts([33, 6, 6, 11, 2], [3, 2, 2, 11, 33]), Ordinal(joint=True)
    fits = method._fit_markers([table, sample(table.truth, table.truth, table.freq)])
    assert all("separately" in fit.warnings[-1] for fit in fits)
    assert_allclose(fits[0].params, Ordinal()._fit(table).params)
    assert method._markers_cov(fits)[0, 0] > 0


def test_random_small_tables():
    rng = np.random.default_rng(0)
    for table in rng.poisson(3 * rng.gamma(0.5, 2, (300, 2, 5))):
        if table.any(axis=1).all():
            fit = Ordinal()._fit(counts(*table))
            value, error = area(fit)
            assert 0 <= value <= 1
            assert fit.warnings or 1e-5 < error < 0.5
            assert not any("converge" in warning for warning in fit.warnings)
            assert np.isfinite(fit.model_cov).all()
            assert all(0 <= check.p_value <= 1 for check in fit.checks(Clusters(fit.sample.freq), 0, 0)[0])
