"""The default with covariates has two parts, and a rejected model warns."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rocreg import Lehmann, RocWarning, Verification, mrmc, roc, simulate
from rocreg.results.questions.covariate_effects import covariate_tests


def study(seed, n, slope=0.3):
    rng = np.random.default_rng(seed)
    d, x = rng.random(n) < 0.4, rng.normal(size=n)
    y = rng.normal(size=n) + 0.5 * x + d * (1.3 + slope * x)
    return pd.DataFrame({"y": y, "d": d * 1, "x": x, "f": rng.choice(list("abc"), n), "g": np.arange(n) // 2})


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
@pytest.mark.parametrize("options", [{}, {"cluster": "g"}, {"vcov": "model"}, {"by": "f"}])
def test_accuracy_is_shape_free_and_coefficients_are_lehmanns(options):
    data = study(0, 300)
    fit, lehmann = (roc("y ~ d * x", data, method=method, **options) for method in ("auto", "lehmann"))
    shape_free = roc("y ~ d * x", data, method="distribution", **options | {"vcov": "sandwich"})
    assert (fit.method, fit.llf) == (Lehmann(), lehmann.llf)
    for ask in (
        lambda f: f.coef(),
        lambda f: f.curve_parameters(at={"x": 1}),
        lambda f: f.diagnostics(paths=0),
    ):
        pd.testing.assert_frame_equal(ask(fit).to_frame(), ask(lehmann).to_frame())
    for ask in (lambda f: f.auc(), lambda f: f.threshold(0.8, at={"x": 1})):
        pd.testing.assert_frame_equal(ask(fit).to_frame(), ask(shape_free).to_frame())


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
def test_a_reader_study_has_the_same_two_parts():
    data = simulate.roe_metz(30, 30, n_readers=3, seed=1).assign(x=lambda t: t.case.factorize()[0] % 7)
    design = {"reader": "reader", "case": "case", "by": "modality", "vcov": "delong"}
    fit, lehmann, free = (
        mrmc("score ~ disease + x", data, method=m, **design) for m in ("auto", "lehmann", "distribution")
    )
    assert_allclose(fit.auc().estimate, free.auc().estimate)
    assert_allclose(fit.readers.coef().estimate, lehmann.readers.coef().estimate)
    assert len(covariate_tests(fit._curves)) == 2


def test_too_few_rows_are_left_to_the_lehmann_model():
    data = study(1, 314).assign(site=lambda t: t.index < 14)
    with pytest.warns(RocWarning) as caught:
        fit = roc("y ~ d * x", data, by="site")
    assert next(str(w.message) for w in caught if "Lehmann model" in str(w.message)).startswith(
        "y, site = True"
    )
    with warnings.catch_warnings(action="ignore"):
        apart = [
            roc("y ~ d * x", data[data.site == small], method=m).auc().estimate.item()
            for small, m in ((False, "distribution"), (True, "lehmann"))
        ]
        assert_allclose(fit.auc().estimate, apart)


def test_the_default_gives_no_warning_on_ordinary_data():
    with warnings.catch_warnings(action="error"):
        fit = roc("y ~ d * x", study(2, 2000), cluster="g")
        assert fit.auc(at={"x": 0}).estimate.item() == pytest.approx(0.821, abs=0.02)
        assert "fits poorly" in fit.diagnostics(paths=0).verdict
        fit.coef(), fit.summary()


@pytest.mark.parametrize("rows", [600, 30_000])
@pytest.mark.parametrize("right", ["d", "d * x", "d * x + f"])
def test_a_rejected_model_gives_both_numbers(right, rows):
    data, at = study(3, rows), None if right == "d" else {"x": 0.5}
    fit = roc(f"exp(2 * y) ~ {right}", data, method="binormal")
    shape_free = fit.update(method="distribution").auc(at=at).estimate.item()
    with pytest.warns(RocWarning, match="rejected by its own check.*method='distribution'") as caught:
        area = fit.auc(at=at)
    message = str(caught[0].message)
    assert f"an AUC of {area.estimate.item():.3g}" in message
    assert float(message.split("about ")[1].split(". ")[0]) == pytest.approx(shape_free, abs=0.01)
    assert message in area.notes
    for ask in (
        fit.coef,
        fit.curve_parameters,
        lambda: fit.sensitivity(specificity=0.5),
        lambda: fit.specificity(threshold=9),
    ):
        with pytest.warns(RocWarning, match="rejected"):
            ask()


def test_a_trivial_departure_in_a_huge_study_is_silent():
    data = study(4, 100_000).assign(y=lambda t: t.y + 0.02 * t.y**2)
    with warnings.catch_warnings(action="error"):
        fit = roc("y ~ d * x", data, method="binormal")
        assert "fits poorly" in fit.diagnostics(paths=0).verdict
        fit.auc(), fit.auc(at={"x": 1}), fit.coef()


@pytest.mark.parametrize("right", ["d * x + f", "d + x + f", "d * (bs(x, df=3) + f)"])
def test_a_covariate_that_changes_the_auc_is_found_whatever_the_formula(right):
    tests = covariate_tests(roc(f"y ~ {right}", study(5, 900, slope=0.6))._curves).set_index("covariate")
    assert tests.p_value["x"] < 1e-3
    assert tests.p_value["f"] > 0.05
    assert tests.df.to_dict() == {"x": 1 + ("bs" in right), "f": 2}


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
@pytest.mark.parametrize("estimator", ["weighting", "doubly-robust"])
def test_a_partly_verified_truth_has_covariate_specific_curves(estimator):
    data = study(6, 3000)
    verified = np.random.default_rng(0).random(3000) < 1 / (1 + np.exp(-0.8 * data.y))
    partly = data.assign(d=data.d.where(verified))
    fit = roc("y ~ d * x", partly, verification=Verification("y * x", estimator=estimator))
    whole = roc("y ~ d * x", data).auc(at={"x": [0, 1]}).estimate
    assert_allclose(fit.auc(at={"x": [0, 1]}).estimate, whole, atol=0.02)
    assert "AUC" in str(fit.summary())


def test_a_covariate_that_only_cases_have_is_tested_too():
    data = study(7, 600, slope=0.6).assign(
        size=lambda t: t.x.where(t.d == 1), kind=lambda t: t.f.where(t.d == 1)
    )
    tests = covariate_tests(roc("y ~ d + d:size + d:kind", data)._curves).set_index("covariate")
    assert tests.p_value["size"] < 1e-4 < tests.p_value["kind"]
