"""The method that the manual shows to contributors works under every design."""

import re
from pathlib import Path

import numpy as np
import oracles
import pytest
import reader_oracles
from matplotlib import pyplot
from numpy.testing import assert_allclose

from rocreg import Bootstrap, roc
from rocreg.methods.registry import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")

DATA = oracles.study(0, n=300, clusters=100).eval("x = exp(x / 3)").eval("y = exp(y / 3)").eval("s = z > 0")


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "contributing.md").read_text("utf-8")
    namespace = {"__name__": "__main__"}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], namespace)
    monkeypatch.setitem(METHODS, "exponential", namespace["Exponential"])


def answers(fit):
    return [
        fit.auc(),
        fit.pauc((0.8, 1)),
        fit.specificity(0.8),
        fit.curve([0.3, 0.6], simultaneous=True),
        fit.threshold(0.8),
        fit.thresholds(1.2, prevalence=0.2),
        fit.curve_parameters(),
        fit.coef(),
    ]


def assert_same_errors(one, two, tolerance):
    for first, second in zip(answers(one), answers(two), strict=True):
        assert (first.std_error > 0).all()
        assert_allclose(first.std_error, second.std_error, tolerance)


def test_the_area_is_the_cases_proportion_of_the_two_means():
    means = DATA.groupby("d").x.mean()
    assert_allclose(roc("x ~ d", DATA, method="exponential").auc().estimate, means[1] / means.sum())


@pytest.mark.parametrize(
    "design", [{}, {"cluster": "g"}, {"by": "s"}, {"freq": "f"}, {"weights": "w"}], ids=str
)
def test_its_influence_agrees_with_the_jackknife(design):
    fit = roc("x + y ~ d", DATA[:200], method="exponential", **design)
    assert_same_errors(fit, fit.update(vcov="jackknife"), 0.08)
    assert np.isfinite(fit.auc().compare().p_value).all()


def test_its_influence_agrees_with_the_bootstrap():
    fit = roc("x ~ d", DATA, method="exponential", cluster="g")
    assert_same_errors(fit, fit.update(vcov=Bootstrap(200, seed=1)), 0.2)


def test_it_serves_a_reader_study():
    reads = reader_oracles.study(readers=3, cases=30)
    fits = [
        reader_oracles.fit(
            reads, "exp(score / 3) ~ disease", method="exponential", vcov=vcov, fixed="readers"
        )
        for vcov in ("delong", "jackknife")
    ]
    assert_same_errors(*fits, 0.08)
    assert "exponential" in str(fits[0].summary())


def test_it_is_plotted_and_reported(tmp_path):
    fit = roc("x ~ d", DATA, method="exponential")
    assert fit.plot().lines
    pyplot.close("all")
    fit.report(tmp_path / "page.html")
    assert "estimated by the exponential method" in (tmp_path / "page.html").read_text("utf-8")
