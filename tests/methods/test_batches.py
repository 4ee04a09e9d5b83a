"""The routes that large samples take give what the plain ones give."""

import oracles
import pytest
from numpy.testing import assert_allclose

from rocreg import Binormal, Ordinal, roc
from rocreg.methods import location_scale, smooth
from rocreg.methods.ordinal import likelihood

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")


def numbers(method, **options):
    fit = roc("x ~ d * z", oracles.study(0, n=300), method=method, **options)
    curve, inverse = fit.curve(), fit.specificity(sensitivity=[0.5, 0.7, 0.9])
    checks = fit.diagnostics(paths=0).to_frame().statistic
    return [*fit.bse, *curve.estimate, *curve.std_error, *inverse.std_error, *checks]


@pytest.mark.parametrize("method", ["lehmann", Binormal(scale="d * z")])
def test_averaged_curves_kept_in_few_dimensions(method, monkeypatch):
    plain = numbers(method, cluster="g")
    monkeypatch.setattr(smooth, "_MOST_KEPT", 0)
    assert_allclose(numbers(method, cluster="g"), plain, rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize("options", [{}, {"cluster": "g"}])
def test_the_ordinal_likelihood_in_batches(options, monkeypatch):
    plain = numbers(Ordinal(), **options)
    monkeypatch.setattr(likelihood, "_CHUNK", 250)
    monkeypatch.setattr(likelihood, "_MOST_KEPT", 0)
    assert_allclose(numbers(Ordinal(), **options), plain, rtol=1e-8, atol=1e-12)


def test_residuals_in_runs(monkeypatch):
    plain = numbers("location-scale")
    monkeypatch.setattr(location_scale, "_RUNS", 100)
    assert_allclose(numbers("location-scale"), plain, rtol=0.03, atol=1e-3)
