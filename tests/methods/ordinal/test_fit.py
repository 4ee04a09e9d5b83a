"""Published tables, results stored from tests/r/ordinal.R, and invariances."""

from dataclasses import replace

import numpy as np
import pytest
from methods.ordinal.samples import Clusters, counts, profiles, sample
from numpy.testing import assert_allclose
from scipy import special

from rocreg import RocError, datasets
from rocreg.methods.ordinal import Ordinal
from rocreg.methods.ordinal.table import Table
from rocreg.methods.questions import Accuracy, Area, CurveParameters, Cutoffs, Points

TABLE_1 = [33, 6, 6, 11, 2], [3, 2, 2, 11, 33]
OBSERVED = Ordinal(information="observed")
AT_90 = Points("specificity", np.array([0.9]))


def estimate(fit, question, at=None):
    answer = fit.answer(question, at)
    return answer.values, answer.jacobian @ fit.model_cov @ answer.jacobian.T


def head_ct():
    data = datasets.load_head_ct()
    return [sample(data[name], data.disease, data["count"]) for name in ("with_history", "without_history")]


def regression(rows=200, seed=0):
    rng = np.random.default_rng(seed)
    truth, x = np.arange(rows) % 2, rng.normal(size=rows)
    return truth * (1.2 + 0.4 * x) + 0.5 * x + rng.normal(size=rows), truth, x


def test_mcneil_and_hanley_table_1():
    values, cov = estimate(Ordinal()._fit(counts(*TABLE_1)), CurveParameters())
    assert_allclose(values, [1.657, 0.713], atol=5e-4)
    assert_allclose(cov, [[0.0974, 0.0478], [0.0478, 0.0467]], atol=1e-4)


def test_observed_information_matches_stata():
    area, cov = estimate(OBSERVED._fit(counts(*TABLE_1)), Area())
    assert_allclose([area[0], np.sqrt(cov[0, 0])], [0.9113311, 0.0295058], atol=1e-7)


def test_mcneil_and_hanley_table_5():
    fits = [Ordinal()._fit(each) for each in head_ct()]
    freq = fits[0].sample.freq

    def deviates(freq):
        return np.array([special.ndtri(fit.value(AT_90, None, freq, fit.refit(freq))[0]) for fit in fits])

    assert_allclose(deviates(freq), [1.9144, 1.0285], atol=2e-3)
    changes = np.array([np.diff(deviates(freq - one) - deviates(freq))[0] for one in np.eye(len(freq))])
    assert freq @ changes**2 == pytest.approx(0.1966, abs=3e-4)


def test_metz_joint_fit():
    method = Ordinal(joint=True)
    fits = method._fit_markers(head_ct())
    answers = [fit.answer(AT_90, None) for fit in fits]
    z = [special.ndtri(answer.values[0]) for answer in answers]
    slopes = [a.jacobian[0] * np.sqrt(2 * np.pi) * np.exp(x**2 / 2) for a, x in zip(answers, z, strict=True)]
    contrast = np.concatenate([slopes[0], -slopes[1]])
    error = np.sqrt(contrast @ method._markers_cov(fits) @ contrast)
    assert_allclose([z[0] - z[1], error], [0.90, 0.40], atol=5e-3)
    assert fits[0].llf == fits[1].llf
    assert 2 * fits[0].llf > sum(Ordinal()._fit(each).llf for each in head_ct())


@pytest.mark.parametrize(
    ("banded", "location", "scale", "params", "errors", "llf"),
    [
        (
            True,
            ["age", "d:age"],
            ["d", "bmi"],
            [2.91518630925, 0.03623743377, -0.01749562103, 0.07516841019, 0.02120025754],
            [0.980159059597, 0.013893764735, 0.020718312892, 0.103621181839, 0.006963657519],
            -769.8939416,
        ),
        (True, ["age"], [], [1.10050344253, 0.01319688679], [0.108239626122, 0.004547195881], -776.2246175),
        (False, [], ["d"], [1.20839728242, 0.07754152358], [0.1111477827, 0.07695796702], -2379.346913),
        (
            False,
            ["age", "d:age"],
            ["d"],
            [1.315253823767, 0.016177790054, -0.005586675792, 0.089732249257],
            [0.338768559062, 0.005421818878, 0.009341543280, 0.077033140605],
            -2373.933965,
        ),
    ],
)
def test_matches_clm(banded, location, scale, params, errors, llf):
    pima = datasets.load_pima()
    columns = {"d": 1, "age": pima.age, "d:age": pima.age, "bmi": pima.bmi}
    marker = np.digitize(pima.glucose, [90, 105, 125, 150]) if banded else pima.glucose
    location, scale = ({name: columns[name] for name in names} for names in (location, scale))
    fit = OBSERVED._fit(sample(marker, pima.diabetes == "Yes", location=location, scale=scale))
    assert_allclose(fit.params, params, rtol=1e-6)
    assert_allclose(np.sqrt(np.diag(fit.model_cov)), errors, rtol=1e-6)
    assert fit.llf == pytest.approx(llf, abs=1e-6)
    assert fit.names == ("d", *location, *(f"scale:{name}" for name in scale))


def test_runs_give_the_estimates_of_all_values():
    marker, truth, _ = regression()
    fit = Ordinal()._fit(sample(marker, truth))
    whole = Table(fit.sample, fit.coding, fit.sample.ranking.codes).solve()
    assert fit.table.size < 100
    assert_allclose(fit.params, whole.params, rtol=1e-8)
    assert fit.llf == pytest.approx(whole.found.llf, abs=1e-7)


@pytest.mark.parametrize("continuous", [False, True])
def test_freq_equals_repeated_rows(continuous):
    marker, truth, x = regression(80)
    marker = marker if continuous else np.digitize(marker, [-0.5, 0.3, 1, 2])
    freq = np.arange(80) % 3 + 1
    rows = np.repeat(np.arange(80), freq)
    short = Ordinal()._fit(sample(marker, truth, freq, location={"x": x}))
    long = Ordinal()._fit(sample(marker[rows], truth[rows], location={"x": x[rows]}))
    for name in ("params", "model_cov", "llf"):
        assert_allclose(getattr(short, name), getattr(long, name), rtol=1e-9)
    assert_allclose(short.influence[rows], long.influence, atol=1e-10)
    tests = [fit.checks(Clusters(fit.sample.freq), 0, 0)[0][0].p_value for fit in (short, long)]
    assert tests[0] == pytest.approx(tests[1])


def test_whole_weights_give_the_estimates_of_frequencies_in_the_same_ratio():
    counted = counts(*TABLE_1)
    weighted = sample(counted.marker, counted.truth, weight=counted.freq)
    # Weights keep the groups in the ratio of their rows, which is 1 here.
    totals = np.bincount(counted.truth, counted.freq)
    counted = sample(counted.marker, counted.truth, counted.freq * totals[1 - counted.truth])
    assert_allclose(Ordinal()._fit(weighted).params, Ordinal()._fit(counted).params, rtol=1e-8)


@pytest.mark.parametrize(("shift", "unit"), [(0, 1e-9), (0, 1e12), (2000, 1), (1e6, 1)])
def test_covariates_of_any_magnitude(shift, unit):
    marker, truth, x = regression()

    def area(x, wanted):
        data, at = ({"x": values, "d:x": values} for values in (x, wanted))
        fit = Ordinal()._fit(sample(marker.round(), truth, location=data, scale={"d": 1, "x": x}))
        assert not any("converge" in warning for warning in fit.warnings)
        values, cov = estimate(fit, Area(), profiles(1, at, {"d": 1, "x": wanted}))
        return values[0], np.sqrt(cov[0, 0])

    assert_allclose(area(shift + unit * x, shift + unit), area(x, 1.0), rtol=1e-3 if shift > 1e5 else 1e-7)


def test_at_needs_only_the_covariates_that_matter():
    marker, truth, x = regression()
    fit = Ordinal()._fit(sample(marker.round(), truth, location={"x": x}))
    at = {"main": replace(profiles(1, {"x": np.nan})["main"], lacking={2: ("x",)})}
    assert fit.answer(Area(), at).values == pytest.approx(fit.answer(Area(), None).values)
    with pytest.raises(RocError, match="depends on 'x'"):
        fit.answer(Accuracy("sensitivity", np.array([1.0])), at)


def test_cutoffs_give_the_specificity_asked_for():
    marker, truth, x = regression(4000)
    fit = Ordinal()._fit(sample(marker, truth, location={"x": x, "d:x": x}))
    assert "observed information" in fit.notes[0]
    at = profiles(1, {"x": 1.0, "d:x": 1.0})
    answer = fit.answer(Cutoffs(np.array([0.9])), at)
    error = np.sqrt((fit.row_influence(answer) ** 2).sum())
    assert 0.02 < error < 0.06
    assert abs(answer.values[0] - (0.5 + special.ndtri(0.9))) < 3 * error
    assert 0.9 <= fit.answer(Accuracy("specificity", answer.values), at).values[0] < 0.901
    assert fit.value(Cutoffs(np.array([0.9])), at, fit.sample.freq, fit.params) == answer.values
    with pytest.raises(RocError, match="give them in at="):
        fit.answer(Cutoffs(np.array([0.9])), None)
    with pytest.raises(RocError, match="only 5 categories"):
        Ordinal()._fit(counts(*TABLE_1)).answer(Cutoffs(np.array([0.9])), None)


def test_pearson_statistic_by_hand():
    fit = Ordinal()._fit(counts(*TABLE_1))
    below = [fit.answer(Accuracy(m, np.arange(6.0)), None).values for m in ("specificity", "sensitivity")]
    expected = np.abs(np.diff(below)) * np.sum(TABLE_1, axis=1, keepdims=True)
    (pearson, ratio), (panel,) = fit.checks(Clusters(fit.sample.freq), 1, 0)
    assert pearson.statistic == pytest.approx(((TABLE_1 - expected) ** 2 / expected).sum())
    assert ratio.statistic == pytest.approx(2 * (TABLE_1 * np.log(TABLE_1 / expected)).sum())
    assert (pearson.df, pearson.headline, ratio.headline) == (2, True, False)
    assert_allclose(panel.x, panel.y, atol=0.02)


def test_copies_within_clusters_add_no_evidence_against_the_model():
    marker, truth, _ = regression()
    p_values = []
    for rows in (np.arange(200), np.repeat(np.arange(200), 5)):
        fit = Ordinal()._fit(sample(marker[rows].round().clip(-1, 3), truth[rows]))
        p_values.append(fit.checks(Clusters(fit.sample.freq, rows), 0, 0)[0][0].p_value)
    assert p_values[0] == pytest.approx(p_values[1])


@pytest.mark.parametrize("covariate", [False, True])
def test_goodness_of_fit_rejects_a_bimodal_group(covariate):
    marker, truth, x = regression(1500)
    marker = np.where(truth, 0.3 * marker + 3 * (np.arange(1500) % 4 == 1), marker)
    fit = Ordinal()._fit(sample(marker, truth, location={"x": x} if covariate else None))
    assert fit.checks(Clusters(fit.sample.freq), 0, 0)[0][0].p_value < 1e-3


@pytest.mark.parametrize(
    "options", [{"information": "fisher"}, {"joint": "yes"}, {"scale": 1}, {"scale": "~"}, {"scale": "y ~ d"}]
)
def test_bad_options(options):
    with pytest.raises(RocError, match=next(iter(options))):
        Ordinal(**options)


def test_scale_formula_may_start_with_a_tilde():
    assert Ordinal(scale=" ~ d + x")._formulas("d") == Ordinal(scale="d + x")._formulas("d") != {}


def test_joint_refusals():
    marker, truth, x = regression()
    with pytest.raises(RocError, match="exactly two markers"):
        Ordinal(joint=True)._fit_markers([sample(marker, truth)])
    with pytest.raises(RocError, match="no covariates"):
        Ordinal(joint=True)._fit_markers([sample(marker, truth, location={"x": x})] * 2)
    fit = Ordinal(joint=True)._fit_markers([sample(marker, truth), sample(marker + x, truth)])[0]
    assert "merged into 10 categories" in fit.notes[1]
    with pytest.raises(RocError, match="joint=False"):
        fit.answer(Accuracy("sensitivity", np.zeros(1)), None)
