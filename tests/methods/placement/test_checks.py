"""The checks keep their level under the model, and find what breaks it."""

import numpy as np
import pandas as pd
import pytest
from methods.placement.samples import Independent, sample, study
from numpy.testing import assert_allclose

from rocreg import Adjusted, RocGLM, roc

NORMAL = Adjusted(errors="normal")


def frame(seed, size=400):
    marker, truth, x, _ = study(np.random.default_rng(seed), size, size, shift=0)
    return pd.DataFrame({"y": marker, "d": truth, "x": x, "e": marker - 0.8 * x, "id": np.arange(2 * size)})


def p_values(formula, data, method, cluster=None):
    table = roc(formula, data, method=method, cluster=cluster).diagnostics(paths=0).to_frame()
    return table[table.term != "GLOBAL"].set_index("test").p_value


@pytest.mark.parametrize(
    ("formula", "method", "test"),
    [
        ("I(y + x**2) ~ d + x", NORMAL, "control-mean"),
        ("I(x + e * exp(x / 2)) ~ d + x", NORMAL, "control-spread"),
        ("I(x + exp(e)) ~ d + x", NORMAL, "skewness"),
        ("I(e * exp(d * x)) ~ d + d:x", RocGLM(), "curve-slope"),
        ("I(e - 1.1 * d + d * (4 * (x > 0.5) - 0.5) - 0.8 * d * (e - 1.4)) ~ d", RocGLM(), "curve-shape"),
    ],
)
def test_a_broken_assumption_is_found(formula, method, test):
    assert p_values(formula, frame(0), method)[test] < 0.001


def test_the_level_holds_under_the_model():
    found = pd.DataFrame(
        [p_values("y ~ d * x", frame(seed, 80), RocGLM(errors="normal")) for seed in range(60)]
    )
    assert found.shape == (60, 6)
    assert ((found < 0.05).mean() < 0.16).all()
    assert found.mean().between(0.38, 0.62).all()


def test_copies_within_a_cluster_add_no_evidence():
    data = frame(1, 150)
    once, copied = (p_values("y ~ d * x", each, RocGLM(), "id") for each in (data, pd.concat([data] * 4)))
    assert_allclose(copied, once, atol=0.1)


def test_panels_hold_paths_like_the_observed_one():
    data = frame(2, 100)
    fit = RocGLM(errors="normal")._fit(sample(data.y, data.d, {"x": data.x}))
    checks, (spread, normal, curve) = fit.checks(Independent(200), 50, 0)
    assert [check.headline for check in checks].count(True) == 1
    assert spread.paths.shape == (50, len(spread.x))
    assert_allclose(np.append(spread.paths[:, -1], spread.y[-1]), 0, atol=1e-12)
    assert 0.3 < np.abs(spread.y).max() / np.abs(spread.paths).max(axis=1).mean() < 3
    assert np.corrcoef(normal.x, normal.y)[0, 1] > 0.98
    assert_allclose(curve.x, curve.y, atol=0.06)
