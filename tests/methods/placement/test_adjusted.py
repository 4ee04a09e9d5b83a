"""The adjusted curve against hand-worked cases, brute force and R (tests/r/placement.R)."""

import numpy as np
import pandas as pd
import pytest
from methods.placement.samples import sample, study
from numpy.testing import assert_allclose

from rocreg import Adjusted, RocError, RocWarning, datasets, roc
from rocreg.methods.codes import distinct_rows
from rocreg.methods.empirical import Empirical
from rocreg.methods.questions import Area, Points

PIMA = datasets.load_pima()
STRATA = Adjusted(controls="strata")
RATES = np.array([0, 0.05, 0.1, 0.37, 0.5, 0.9, 1])


def pima(formula="glucose ~ diabetes + age + bmi", data=PIMA, **options):
    return roc(formula, data, positive="Yes", **{"method": "adjusted"} | options)


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ("empirical", [0.7544998806, 0.08321795178, 0.4350282486]),
        ("normal", [0.7475598807, 0.08724890179, 0.4519774011]),
    ],
)
def test_linear_model_matches_r(errors, expected):
    fit = pima(method=Adjusted(errors=errors))
    found = fit.auc(), fit.pauc(specificity=(0.8, 1)), fit.sensitivity(specificity=0.9)
    assert_allclose([each.estimate.item() for each in found], expected, rtol=1e-8)
    assert_allclose(fit.params, [80.6350418541, 0.4123921716, 0.5514141836], rtol=1e-8)


def test_strata_match_r():
    data = PIMA.assign(band=pd.cut(PIMA.age, [0, 25, 35, 100]).astype(str))
    assert_allclose(pima("glucose ~ diabetes + band", data, method=STRATA).auc().estimate, 0.767038399)


def test_hand_worked_strata():
    # Placements: [0, 1/2] for the tied case of stratum 0, then 0 and 1/2 in stratum 1.
    fit = STRATA._fit(sample([1, 2, 2, 10, 20, 30, 15], [0, 0, 1, 0, 0, 1, 1], {"g": [0, 0, 0, 1, 1, 1, 1]}))
    assert_allclose(fit.answer(Area(), None).values, (0.75 + 1 + 0.5) / 3)
    assert_allclose(fit.answer(Points("specificity", np.array([1, 0.75, 0.5])), None).values, [1 / 3, 0.5, 1])
    assert_allclose(fit.answer(Points("sensitivity", np.array([0.2, 0.5, 0.9])), None).values, [1, 0.75, 0.5])
    assert "thin" in fit.warnings[0]


@pytest.mark.parametrize("decimals", [0, 8])
@pytest.mark.parametrize(
    "question",
    [
        Area(),
        Area("specificity", (0.2, 0.7, 1.0), (0.5, 3.0)),
        Area("sensitivity", (0.13, 0.77, 1.0), (2.0, 0.5)),
        Points("specificity", RATES),
        Points("sensitivity", RATES),
    ],
)
def test_a_stratum_without_cases_leaves_the_empirical_curve(question, decimals):
    rng = np.random.default_rng(0)
    marker, truth, *_ = study(rng, 45, 70, shift=0)
    marker, weight, spare = marker.round(decimals), rng.uniform(0.5, 2, 115), np.arange(115) >= 100
    fit = STRATA._fit(sample(marker, truth, {"g": spare}, weight=weight))
    plain = Empirical()._fit(sample(marker[:100], truth[:100], weight=weight[:100]))
    found, expected = fit.answer(question, None), plain.answer(question, None)
    assert_allclose(found.values, expected.values, atol=1e-12)
    assert_allclose(fit.row_influence(found)[100:], 0, atol=1e-15)
    compared = slice(None)
    if isinstance(question, Points) and question.axis == "sensitivity":
        # The empirical curve orders the cases within a vertical step, whereas across strata they are tied.
        steeper = plain.answer(Points("sensitivity", np.minimum(RATES + 1e-6, 1)), None).values
        compared = steeper < expected.values
        assert compared.sum() >= 3 or decimals
    assert_allclose(
        fit.row_influence(found)[:100, compared], plain.row_influence(expected)[:, compared], atol=1e-12
    )


def test_many_strata_against_counted_pairs():
    rng = np.random.default_rng(1)
    truth, group = np.arange(1200) % 3 == 0, np.arange(1200) // 6
    marker, weight = rng.integers(5, size=1200) + truth, rng.uniform(0.2, 3, 1200)
    fit = STRATA._fit(sample(marker, truth, {"g": group}, weight=weight))
    pairs = (group[truth, None] == group[~truth]) * weight[~truth]
    wins = (np.sign(marker[truth, None] - marker[~truth]) + 1) / 2
    expected = np.average((pairs * wins).sum(axis=1) / pairs.sum(axis=1), weights=weight[truth])
    assert_allclose(fit.answer(Area(), None).values, expected)
    assert not fit.answer(Area(), None).warnings
    assert "bias" in fit.answer(Points("specificity", np.array([0.9])), None).warnings[0]


def test_strata_of_many_columns_are_exact():
    rng = np.random.default_rng(2)
    columns = np.column_stack([np.eye(150)[rng.integers(150, size=900)], rng.choice([-0.0, 0, 1e18], 900)])
    codes, count = distinct_rows(columns)
    expected = np.unique(columns + 0.0, axis=0, return_inverse=True)[1].ravel()
    assert count == expected.max() + 1 == len(set(zip(codes, expected, strict=True)))


def test_rounding_does_not_break_tied_residuals():
    x = np.repeat([0.1, 0.2, 0.7], 6)
    errors, truth = np.tile([-1, 0, 1, 0, 1, 1], 3), np.tile([0, 0, 0, 1, 1, 1], 3)
    fit = Adjusted()._fit(sample(0.3 * x + 0.1 * errors + 7, truth, {"x": x}))
    assert_allclose(fit.answer(Area(), None).values, (1.5 + 2.5 + 2.5) / 9, rtol=1e-14)


@pytest.mark.parametrize("cluster", [None, "age"])
def test_without_covariates_it_is_the_empirical_fit(cluster):
    adjusted, plain = (
        pima("glucose ~ diabetes", method=m, cluster=cluster) for m in ("adjusted", "empirical")
    )
    for ask in (
        lambda f: f.auc(),
        lambda f: f.specificity(sensitivity=0.8),
        lambda f: f.sensitivity(threshold=120),
    ):
        assert_allclose(ask(adjusted).estimate, ask(plain).estimate)
        assert_allclose(ask(adjusted).std_error, ask(plain).std_error)


def test_direction_and_units_change_only_the_coefficients():
    fit = pima()
    other = pima(data=PIMA.assign(glucose=-PIMA.glucose, age=PIMA.age * 1e6 + 1e12), direction="lower")
    assert_allclose(other.auc().estimate, fit.auc().estimate)
    assert_allclose(other.auc().std_error, fit.auc().std_error, rtol=1e-6)
    assert_allclose(other.params["bmi"], -fit.params["bmi"])


def test_the_curve_is_the_same_at_all_covariates():
    fit = pima()
    each, once = (
        fit.sensitivity(specificity=[0.5, 0.9], at={"age": [30, 60]}),
        fit.sensitivity(specificity=[0.5, 0.9]),
    )
    assert_allclose(each.estimate, np.tile(once.estimate, 2))
    assert_allclose(each.std_error, np.tile(once.std_error, 2))


def test_ranks_are_enough_for_strata():
    data = PIMA.assign(old=PIMA.age > 30, grade=pd.cut(PIMA.glucose, [0, 100, 140, 300]))
    data = data.assign(code=data.grade.cat.codes, far=data.grade.cat.codes.map({0: -np.inf, 1: 0, 2: np.inf}))
    areas = [
        pima(f"{y} ~ diabetes + old", data, method=STRATA).auc().estimate.item()
        for y in ("code", "far", "grade")
    ]
    assert areas[0] == areas[1] == areas[2]
    with pytest.raises(RocError, match="finite"):
        pima("far ~ diabetes + old", data)
    with pytest.raises(RocError, match="ordered categorical"):
        pima("grade ~ diabetes + old", data)
    with pytest.warns(RocWarning, match="heavily tied"):
        pima("code ~ diabetes + old", data)


def test_refusals_name_the_cause():
    case = PIMA.diabetes == "Yes"
    data = PIMA.assign(
        site=np.where(case & (PIMA.age > 50), "north", "south"), copy=PIMA.age + case * PIMA.bmi
    )
    with pytest.raises(RocError, match="no controls where site = north"):
        pima("glucose ~ diabetes + site", data, method=STRATA)
    with pytest.raises(RocError, match=r"site.*constant among the controls"):
        pima("glucose ~ diabetes + site", data)
    with pytest.raises(RocError, match=r"'copy' is collinear.*among the controls"):
        pima("glucose ~ diabetes + age + copy", data)
    with pytest.raises(RocError, match="method='glm'"):
        pima("glucose ~ diabetes * age")
    with pytest.raises(RocError, match="no model of the cases"):
        pima().sensitivity(threshold=120)
    with pytest.raises(RocError, match="at="):
        pima().specificity(threshold=120)
    with pytest.raises(RocError, match="controls='stratum'"):
        Adjusted(controls="stratum")


def test_controls_without_spread():
    flat = sample([3, 3, 3, 3, 3, 4, 5], [0, 0, 0, 0, 1, 1, 1], {"x": [0.1, 0.5, 0.2, 0.9, 2, 0.3, 0.4]})
    assert_allclose(Adjusted()._fit(flat).answer(Area(), None).values, 2.5 / 3)
    with pytest.raises(RocError, match="do not vary"):
        Adjusted(errors="normal")._fit(flat)


def test_a_resample_that_empties_a_stratum_fails():
    fit = STRATA._fit(sample([1, 2, 3, 4, 5, 6], [0, 0, 1, 0, 0, 1], {"g": [0, 0, 0, 1, 1, 1]}))
    with pytest.raises(RocError, match="g = 1"):
        fit.refit(np.array([1.0, 1, 1, 0, 0, 1]))
    freq = np.array([1.0, 1, 1, 0, 0, 0])
    assert fit.value(Area(), None, freq, fit.refit(freq)) == 1


def test_cases_far_from_the_controls_are_doubted():
    with pytest.warns(RocWarning, match="barely overlap"):
        pima(data=PIMA.assign(age=PIMA.age + 200 * (PIMA.diabetes == "Yes")))
