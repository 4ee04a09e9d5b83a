"""Properties that hold whatever the method."""

import pickle

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rocreg import Adjusted, Binormal, Bootstrap, Lehmann, Ordinal, RocError, RocGLM, roc

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")

RIGHT = {
    "empirical": "d",
    "binormal": "d * z",
    "lehmann": "d * z",
    "ordinal": "d * z",
    "proper": "d",
    "adjusted": "d + z",
    "glm": "d * z",
    "location-scale": "d * z",
    "auc-glm": "d * z",
}
each_method = pytest.mark.parametrize("method", RIGHT)


def fit(method, data, left="x", **options):
    return roc(f"{left} ~ {RIGHT[method]}", data, method=method, **options)


def numbers(result):
    asked = [result.auc(), result.pauc(specificity=(0.7, 1)), result.sensitivity(specificity=0.77)]
    return np.concatenate([each.to_frame().select_dtypes(float).to_numpy().ravel() for each in asked])


@each_method
@pytest.mark.parametrize("tied", [False, True])
def test_row_order_does_not_matter(method, tied):
    data = oracles.study(0, n=90, tied=tied)
    shuffled = data.sample(frac=1, random_state=1)
    assert_allclose(
        numbers(fit(method, data, cluster="g")), numbers(fit(method, shuffled, cluster="g")), 1e-6
    )


@each_method
@pytest.mark.parametrize(
    "options", [{}, {"cluster": "g"}, {"weights": "w", "use_t": True}, {"vcov": "jackknife"}]
)
def test_freq_equals_repeated_rows(method, options):
    data = oracles.study(1, n=40, tied=True)
    repeated = data.loc[data.index.repeat(data.f)]
    assert_allclose(
        numbers(fit(method, data, freq="f", **options)), numbers(fit(method, repeated, **options)), 1e-6
    )


@each_method
def test_weights_are_scale_free(method):
    data = oracles.study(2, n=90)
    assert_allclose(
        numbers(fit(method, data, weights="w")), numbers(fit(method, data, weights=data.w * 1e6)), 1e-6
    )


@pytest.mark.parametrize("method", [name for name in RIGHT if name != "lehmann"])
def test_the_ratio_of_cases_to_controls_moves_no_curve(method):
    data = oracles.study(2, n=90)
    formula = "x ~ d" + " + z" * (RIGHT[method] != "d")
    one, two = (roc(formula, data, method=method, weights=data.w * k) for k in (1, 100 - 99 * data.d))
    assert_allclose(numbers(one), numbers(two), 1e-6)


def test_the_lehmann_model_says_that_it_follows_coxph():
    assert "weighted as by coxph" in str(fit("lehmann", oracles.study(2), weights="w").summary())


@pytest.mark.parametrize("method", [name for name in RIGHT if RIGHT[name] != "d"])
@pytest.mark.parametrize("options", [{}, {"cluster": "g"}])
def test_a_covariates_origin_and_unit_move_no_answer_or_check(method, options):
    data, found = oracles.study(11, n=150), []
    for origin, unit in ((0, 1), (2020, -0.25)):
        result = fit(method, data.assign(z=origin + unit * data.z), **options)
        checks = result.diagnostics(paths=50).to_frame()
        # The test of one interaction is cox.zph's, which holds the main effects at the covariate's zero.
        checks = checks[(checks.test != "grambsch-therneau") | (checks.term != "d:z")]
        area = result.auc(at={"z": origin + unit})
        found.append([*numbers(result), *area.estimate, *area.std_error, *checks.statistic, *checks.p_value])
    assert_allclose(*found, 1e-5)


@each_method
def test_lower_is_the_negated_marker(method):
    data = oracles.study(3, n=90)
    assert_allclose(numbers(fit(method, data)), numbers(fit(method, data, "I(-x)", direction="lower")), 1e-6)


@pytest.mark.parametrize("method", ["empirical", "lehmann", "ordinal"])
def test_rank_methods_ignore_monotone_transforms(method):
    data = oracles.study(4, n=90)
    assert_allclose(numbers(fit(method, data)), numbers(fit(method, data, "exp(3 * x)")), 1e-8)


@each_method
@pytest.mark.parametrize("options", [{}, {"cluster": "g"}, {"cluster": "g", "vcov": "jackknife"}])
def test_a_level_gives_what_its_rows_alone_give(method, options):
    data = oracles.study(5, n=160, tied=True, clusters=30).assign(site=lambda t: t.g % 2)
    both = fit(method, data, by="site", **options).auc().to_frame()
    alone = fit(method, data[data.site == 1], **options).auc().to_frame()
    assert_allclose(both.iloc[1, 2:].astype(float), alone.iloc[0, 1:].astype(float), 1e-6)


@each_method
def test_influence_agrees_with_the_jackknife_and_the_bootstrap(method):
    data = oracles.study(6, n=400, tied=method == "ordinal", clusters=100)
    sandwich = fit(method, data, cluster="g").auc().std_error.item()
    for vcov in ("jackknife", Bootstrap(reps=200, seed=1)):
        assert fit(method, data, cluster="g", vcov=vcov).auc().std_error.item() == pytest.approx(
            sandwich, rel=0.15
        )


@each_method
def test_the_two_axes_describe_one_curve(method):
    result = fit(method, oracles.study(7, n=200, tied=True), cluster="g")
    whole = result.auc()
    for axis in ("specificity", "sensitivity"):
        parts = [result.pauc(**{axis: ends}).estimate.item() for ends in ((0, 0.7), (0.7, 1))]
        assert sum(parts) == pytest.approx(whole.estimate.item(), abs=1e-9)
    almost = result.pauc(sensitivity=(1e-9, 1))
    assert almost.std_error.item() == pytest.approx(whole.std_error.item(), rel=0.03)
    if method not in ("adjusted", "location-scale", "auc-glm"):
        height = result.sensitivity(specificity=0.8).estimate.item()
        assert result.specificity(sensitivity=height).estimate.item() == pytest.approx(0.8)


@pytest.mark.parametrize("method", ["binormal", "lehmann", "ordinal", "glm", "auc-glm"])
def test_without_at_the_cases_curves_are_averaged(method):
    data = oracles.study(8, n=120)
    result = fit(method, data)
    each = result.auc(at=data[data.d == 1])
    assert result.auc().estimate.item() == pytest.approx(each.estimate.mean())
    assert "averaged" in result.auc().notes[0]
    assert not each.notes


@each_method
def test_results_survive_pickling_and_leave_the_data_alone(method):
    data = oracles.study(9, n=90)
    before = data.copy()
    result = fit(method, data, cluster="g")
    pd.testing.assert_frame_equal(data, before)
    data.loc[:, ["x", "z"]] = 0.0
    assert_allclose(numbers(pickle.loads(pickle.dumps(result))), numbers(fit(method, before, cluster="g")))
    with pytest.raises(AttributeError):
        result.nobs = 3


METHODS = [
    *RIGHT,
    Binormal(transform="boxcox"),
    Lehmann(ties="breslow"),
    Ordinal(joint=True),
    Adjusted(errors="normal"),
    RocGLM(link="logit"),
]
DESIGNS = {
    "independent": ("x ~ d", {}),
    "paired": ("x + y ~ d", {}),
    "unpaired": ("x ~ d", {"by": "site"}),
    "clustered": ("x + y ~ d", {"cluster": "g", "by": "site"}),
    "shifted": ("x ~ d + z", {"freq": "f"}),
    "interaction": ("x ~ d * z", {"cluster": "g"}),
    "weighted": ("x + y ~ d", {"weights": "w"}),
    "jackknife": ("x + y ~ d", {"vcov": "jackknife", "cluster": "site8"}),
    "bootstrap": ("x ~ d", {"vcov": Bootstrap(reps=10, seed=1)}),
}
CURVE_QUESTIONS = [
    lambda f, at: f.auc(at=at),
    lambda f, at: f.pauc(specificity=(0.8, 1), normalize="mcclish", at=at),
    lambda f, at: f.pauc(sensitivity=(0.7, 0.9), at=at),
    lambda f, at: f.sensitivity(specificity=[0.8, 0.9], at=at),
    lambda f, at: f.specificity(sensitivity=0.8, at=at),
    lambda f, at: f.mean_sensitivity(stats.beta(5, 2), at=at),
    lambda f, at: f.curve([1, 0.8, 0.5, 0], simultaneous=True, at=at),
]
OTHER_QUESTIONS = [
    lambda f, at: f.coef(),
    lambda f, at: f.curve_parameters(at=at),
    lambda f, at: f.sensitivity(threshold=4, at=at),
    lambda f, at: f.specificity(threshold=4, at=at),
    lambda f, at: f.threshold(0.8, at=at),
    lambda f, at: f.thresholds([3, 4], prevalence=0.2, at=at),
    lambda f, at: f.best_thresholds(at=at),
    lambda f, at: f.rank_test(),
]


def refusal(method, design):
    """Return the words of the error for a model that the design cannot have."""
    if method == Ordinal(joint=True) and "+ y" not in DESIGNS[design][0]:
        return "two markers"
    if method in ("empirical", "proper") and design in ("shifted", "interaction"):
        return "no covariates"
    return "glm" if design == "interaction" and method in ("adjusted", Adjusted(errors="normal")) else None


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_method_design_and_question(method, design):
    data = oracles.study(10, n=240, tied=True, clusters=40)
    data = data.assign(x=data.x + 3, y=data.y + 3, site=data.index % 2, site8=data.g % 8)
    formula, options = DESIGNS[design]
    if words := refusal(method, design):
        with pytest.raises(RocError, match=words):
            roc(formula, data, method=method, **options)
        return
    result = roc(formula, data, method=method, **options)
    for at in [None, {"z": [-1, 1]}] if "z" in formula else [None]:
        for ask in CURVE_QUESTIONS + OTHER_QUESTIONS:
            try:
                answer = ask(result, at)
            except RocError:
                assert ask in OTHER_QUESTIONS or (method == "auc-glm" and at and ask != CURVE_QUESTIONS[0])
                continue
            table = answer.to_frame()
            unbounded = any("that limit is infinite" in note for note in answer.notes)
            finite = ["estimate"] if unbounded else ["estimate", "std_error", "conf_low", "conf_high"]
            assert np.isfinite(table[finite]).all(axis=None)
            assert (
                (table.conf_low <= table.estimate + 1e-12) & (table.estimate <= table.conf_high + 1e-12)
            ).all()
    if len(result.auc()) > 1:
        assert 0 < result.auc().joint_test().p_value <= 1
    assert list(result.diagnostics(paths=20).to_frame())[-5:] == [
        "test",
        "term",
        "statistic",
        "df",
        "p_value",
    ]
    assert "AUC" in str(result.summary())
