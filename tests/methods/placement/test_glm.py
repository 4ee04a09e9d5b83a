"""The ROC-GLM against R (tests/r/placement.R), statsmodels and its limiting cases."""

import numpy as np
import pandas as pd
import pytest
from methods.placement.samples import profiles, sample, std_error, study
from numpy.testing import assert_allclose
from scipy import special

from rocreg import RocError, RocGLM, RocWarning, datasets, roc, simulate
from rocreg.methods.placement import binary
from rocreg.methods.questions import Area, Coefficients, Points

PIMA = datasets.load_pima()
CONTROLS = np.arange(22.0)


def pima(formula="glucose ~ diabetes * age + bmi", data=PIMA, **options):
    return roc(formula, data, positive="Yes", method=RocGLM(**options))


def among_controls(cases, crossed=None, slope=None, **options):
    def padded(columns):
        return columns and {name: np.append(np.zeros(22), values) for name, values in columns.items()}

    marker = np.append(CONTROLS, cases)
    return RocGLM(**options)._fit(
        sample(marker, np.arange(len(marker)) >= 22, None, padded(crossed), padded(slope))
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [0.85178495287, 0.0002917437136, 0.7690613071669]),
        (
            {"link": "logit", "errors": "normal", "slope": "~ bmi"},
            [1.3892907826343, 0.0006688897145, 0.805762043533, -0.0004131272811],
        ),
        ({"fpr": (0.05, 0.3), "points": 20}, [0.864522239576, 0.001788139777, 0.846254095992]),
    ],
)
def test_coefficients_match_r(options, expected):
    fit = pima(**options)
    assert_allclose(fit.params, expected, rtol=1e-6)
    assert list(fit.backend.params.shape) == [len(expected)]
    assert_allclose(fit.backend.model.fit(tol=1e-13).params, expected, rtol=1e-5)


def test_two_points_are_joined_by_a_line():
    # Of six cases, three pass the threshold of false-positive rate 1/3, and five that of 2/3.
    fit = among_controls([30, 20.5, 16.5, 12.5, 9.5, 2.5], points=2)
    assert_allclose(fit.params, [special.ndtri(5 / 6) / 2, special.ndtri(5 / 6) / 2 / special.ndtri(2 / 3)])


def test_interpolated_ties_fit_the_polygon():
    data = PIMA.assign(grade=PIMA.glucose // 40)
    fit = pima("grade ~ diabetes", data, points=2, ties="interpolate")
    polygon = roc("grade ~ diabetes", data, positive="Yes")
    found, expected = (each.sensitivity(specificity=[1 / 3, 2 / 3]) for each in (fit, polygon))
    assert_allclose(found.estimate, expected.estimate)
    assert_allclose(found.std_error, expected.std_error, rtol=1e-6)
    with pytest.warns(RocWarning, match="heavily tied"):
        pima("grade ~ diabetes", data)


def test_covariates_of_cases_may_be_missing_for_controls():
    case = PIMA.diabetes == "Yes"
    stage = pd.Series(np.where(PIMA.bmi > 35, "late", "early"))
    full, partial = (
        pima("glucose ~ diabetes + age + diabetes:stage", PIMA.assign(stage=values), slope="stage")
        for values in (stage, stage.where(case))
    )
    assert partial.nobs == len(PIMA)
    assert list(partial.params.index) == [
        "diabetes",
        "diabetes:stage[T.late]",
        "probit(fpr)",
        "probit(fpr):stage[T.late]",
    ]
    assert_allclose(partial.params, full.params)
    assert_allclose(partial.bse, full.bse)


def test_a_covariate_of_the_controls_may_be_left_out_of_at():
    fit = pima()
    a, b = fit.params.iloc[0] + 40 * fit.params.iloc[1], fit.params.iloc[2]
    assert_allclose(fit.auc(at={"age": [40]}).estimate, special.ndtr(a / np.hypot(1, b)))
    with pytest.raises(RocError, match="bmi"):
        fit.sensitivity(threshold=120, at={"age": [40]})


def test_a_threshold_lies_on_its_own_curve():
    fit, at = pima(), {"age": [40], "bmi": [30]}
    on_curve = fit.sensitivity(specificity=fit.specificity(threshold=120, at=at).estimate.item(), at=at)
    assert_allclose(fit.sensitivity(threshold=120, at=at).estimate, on_curve.estimate)


def test_asking_beyond_the_range_warns():
    fit = pima(fpr=(0, 0.3))
    assert 0 < fit.pauc(specificity=(0.7, 1)).estimate.item() < 0.3
    assert fit.specificity(sensitivity=0.4).estimate.item() > 0.7
    for ask in (fit.auc, lambda: fit.specificity(sensitivity=0.95), lambda: fit.pauc(sensitivity=(0.2, 0.9))):
        with pytest.warns(RocWarning, match="extrapolates"):
            ask()


@pytest.mark.parametrize("link", ["probit", "logit"])
@pytest.mark.parametrize(("shift", "area"), [(50, 1), (-50, 0)])
def test_perfect_separation_gives_the_limit(link, shift, area):
    fit = among_controls(shift + np.arange(5), {"x": np.arange(5)}, link=link)
    assert "separation" in fit.warnings[0]
    assert fit.answer(Area(), None).values == area
    assert std_error(fit, Area()) == std_error(fit, Points("sensitivity", np.array([0.5]))) == 0
    assert fit.answer(Coefficients(), None).values[0] == np.copysign(np.inf, shift)
    assert fit.backend is None


@pytest.mark.parametrize("link", ["probit", "logit"])
def test_a_separated_group_leaves_the_other_alone(link):
    mixed = [30, 20.5, 18.5, 16.5, 12.5, 9.5, 2.5]
    fit = among_controls([*mixed, 20.5, 40, 41], {"late": [0] * 7 + [1] * 3}, link=link)
    alone, at = among_controls(mixed, link=link), profiles(crossed={"late": [0, 1]})
    assert "separation" in fit.warnings[0]
    assert "'d:late' cannot" in fit.warnings[0]
    assert_allclose(fit.answer(Area(), at).values, [alone.answer(Area(), None).values[0], 1], atol=1e-5)
    assert_allclose(std_error(fit, Area(), at), [std_error(alone, Area())[0], 0], atol=1e-5)
    assert list(np.isnan(std_error(fit, Coefficients()))) == [False, True, False]


def test_a_step_at_one_grid_point_holds_the_slope():
    fit = among_controls([18.5, *range(30, 49)])
    assert "held at 1" in fit.warnings[0]
    assert_allclose(fit.params[1], 1)
    assert abs(fit.answer(Area(), None).values[0] - (1 - 3 / 22 / 20)) < 0.01


def test_a_slope_that_is_not_positive_is_doubted():
    assert "not positive" in among_controls([-5, -4, 30, 31, 32]).warnings[0]
    marker, truth, x, _ = study(np.random.default_rng(0), 80, 80, shift=0)
    fit = RocGLM(slope="x")._fit(sample(marker, truth, {"x": x}, None, {"x": x}))
    beyond = -2 * fit.params[1] / fit.params[2]
    assert not fit.answer(Area(), profiles({"x": [0]}, slope={"x": [0]})).warnings
    assert "not positive" in fit.answer(Area(), profiles({"x": [0]}, slope={"x": [beyond]})).warnings[0]


def test_running_out_of_steps_is_doubted(monkeypatch):
    monkeypatch.setattr(binary, "_STEPS", 1)
    marker, truth, x, _ = study(np.random.default_rng(0), 40, 40)
    fit = RocGLM()._fit(sample(marker, truth, None, {"x": x}))
    assert "did not converge" in fit.warnings[0]
    with pytest.raises(RocError, match="did not converge"):
        fit.refit(fit.sample.freq)


def test_collinearity_among_cases_is_named():
    with pytest.raises(RocError, match="'d:x' is constant among the cases"):
        among_controls([3, 9, 20], slope={"x": [2, 2, 2]})


@pytest.mark.parametrize(
    "options",
    [
        {"link": "cloglog"},
        {"points": 1},
        {"points": 2.5},
        {"fpr": (0.5, 0.2)},
        {"fpr": (0, 20)},
        {"fpr": 0.2},
        {"slope": "y ~ x"},
        {"slope": ["x"]},
        {"ties": "half"},
        {"errors": "t"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(RocError, match=f"{next(iter(options))}="):
        RocGLM(**options)


def test_heavily_weighted_controls_do_not_make_the_cases_seem_few():
    data = simulate.binormal(100, 100, auc=0.75, seed=1)
    fit = roc("score ~ disease", data, method="glm", weights=300 - 299 * data.disease)
    assert not [note for note in fit.notes if "too few" in note]
    few = roc("score ~ disease", simulate.binormal(6, 100, auc=0.75, seed=1), method="glm")
    assert [note for note in few.notes if "too few to fix its slope" in note]
