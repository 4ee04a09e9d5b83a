"""Every piece of advice that a failed check gives is run."""

import re

import numpy as np
import pandas as pd
import pytest

import rocreg
from rocreg import Adjusted, AucGLM, Binormal, Ordinal, RocGLM, roc

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")


@pytest.fixture(scope="module")
def data():
    """A marker that no model describes: skewed, bimodal among the cases, and with a spread that grows."""
    rng, n = np.random.default_rng(0), 1000
    d, z = np.arange(n) % 2, rng.uniform(size=n)
    x = z + (0.3 + z) * rng.exponential(size=n) + d * np.where(rng.random(n) < 0.5, 6, -0.2)
    rating = pd.cut(x, [-np.inf, 0.5, 1, 1.5, 3, 6.5, 7.5, np.inf])
    stage = np.where(d == 1, rng.integers(3, size=n), np.nan)
    return pd.DataFrame(
        {"x": x + 1, "d": d, "z": z, "rating": rating, "stage": stage, "s": np.arange(n) // 4}
    )


@pytest.mark.parametrize(
    ("formula", "method", "named"),
    [
        ("x ~ d", "binormal", ["boxcox", "empirical"]),
        ("I(x - 3) ~ d * z", "binormal", ["distribution"]),
        ("x ~ d * z", Binormal(transform="boxcox", scale="d + z"), ["distribution"]),
        ("x ~ d", "lehmann", ["empirical"]),
        ("x ~ d * z", "lehmann", ["distribution"]),
        ("x ~ d + strata(s)", "lehmann", ["empirical"]),
        ("rating ~ d", "ordinal", ["empirical"]),
        ("rating ~ d * z", "ordinal", ["distribution"]),
        ("x ~ d", Ordinal(scale="d + z"), ["empirical"]),
        ("x ~ d + z", "adjusted", ["distribution"]),
        ("x ~ d + z", Adjusted(errors="normal"), ["adjusted", "distribution"]),
        ("x ~ d * z", RocGLM(points=20), ["distribution"]),
        ("x ~ d + d:stage", RocGLM(errors="normal"), ["AucGLM"]),
        ("x ~ d + z + d:stage", AucGLM(errors="normal"), ["auc-glm"]),
        ("x ~ d * z", "location-scale", ["distribution"]),
    ],
)
def test_the_advice_works(data, formula, method, named):
    fit = roc(formula, data, method=method)
    verdict = fit.diagnostics(paths=0).verdict
    calls = re.findall(r"method=('[\w-]+'|\w+\(.*?\))", verdict)
    assert all(any(name in call for call in calls) for name in named), verdict
    for call in calls:
        other = fit.update(method=eval(call, vars(rocreg)))
        assert other.nobs == fit.nobs
        assert 0 < other.auc().std_error.item() < 0.1


def test_without_a_method_that_fits_none_is_named(data):
    verdict = roc("x ~ d + z + d:stage", data, method="auc-glm").diagnostics(paths=0).verdict
    assert "Transform the marker" in verdict


def test_the_default_needs_no_advice(data):
    assert "do not rest on it" in roc("x ~ d * z", data).diagnostics(paths=0).verdict
