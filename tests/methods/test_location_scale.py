import numpy as np
import oracles
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from rocreg import Bootstrap, LocationScale, RocError, RocWarning, roc


def skewed(seed, n=300, spread=0.0):
    rng = np.random.default_rng(seed)
    d = np.arange(n) % 2
    z = rng.normal(size=n) + 0.5 * d
    noise = np.where(d, 1.3 * (rng.gumbel(size=n) - np.euler_gamma), rng.gamma(3, size=n) / 2 - 1.5) * np.exp(
        spread * z
    )
    return pd.DataFrame(
        {"x": 1.5 + 0.75 * d + z * (0.5 + 0.4 * d) + noise, "d": d, "z": z, "u": rng.normal(size=n)}
    )


def test_the_curve_counts_pairs_of_moved_residuals():
    data = skewed(0)
    fit = roc("x ~ d * z", data, method="location-scale")
    lines = [smf.ols("x ~ z", data[data.d == d]).fit() for d in (0, 1)]
    for z in (-1, 1):
        controls, cases = (line.resid + line.params @ [1, z] for line in lines)
        moved = roc("x ~ d", {"x": [*controls, *cases], "d": np.repeat([0, 1], 150)})
        assert fit.auc(at={"z": z}).estimate.item() == pytest.approx(oracles.scores(cases, controls).mean())
        for name, *given in (("curve", [0.5, 0.9]), ("threshold", 0.8), ("thresholds", [1, 2])):
            ours, theirs = getattr(fit, name)(*given, at={"z": z}), getattr(moved, name)(*given)
            assert_allclose(ours.estimate, theirs.estimate)
    assert_allclose(fit.backend.params, fit.params[:4])
    assert fit.auc().estimate.item() == pytest.approx(
        roc("x ~ d + z", data, method="adjusted").auc().estimate.item()
    )


@pytest.mark.parametrize(("scale", "direction"), [(None, "higher"), ("d * z", "lower")])
def test_errors_agree_with_the_bootstrap(scale, direction):
    data, sign = skewed(1, 800, spread=0.3 * bool(scale)), 1 if direction == "higher" else -1
    fit = roc("I(sign * x) ~ d * z", data, method=LocationScale(scale=scale), direction=direction)
    at = {"z": [1.5]}
    errors = [
        np.concatenate(
            [
                answer.std_error
                for answer in (
                    each.auc(),
                    each.auc(at=at),
                    each.pauc(specificity=(0.7, 1), at=at),
                    each.sensitivity(specificity=0.7, at=at),
                    each.specificity(threshold=sign * 2.5, at=at),
                    each.threshold(0.6, at=at),
                )
            ]
        )
        for each in (fit, fit.update(vcov=Bootstrap(200, 1)))
    ]
    assert_allclose(*errors, rtol=0.2)


def test_a_factor_gives_each_level_the_ties_that_it_has():
    rng = np.random.default_rng(2)
    part = pd.DataFrame({"x": rng.integers(30, size=80) * 0.1, "d": np.arange(80) % 2})
    data = pd.concat([part.assign(site=0), part.assign(x=part.x + 0.7, site=1)])
    fit = roc("x ~ d * site", data, method="location-scale")
    assert_allclose(fit.auc(at={"site": [0, 1]}).estimate, oracles.auc(part))


def test_a_covariate_that_shifts_both_groups_is_not_needed():
    fit = roc("x ~ d * z + u", skewed(3), method="location-scale")
    assert_allclose(fit.auc(at={"z": 1}).std_error, fit.auc(at={"z": 1, "u": 1}).std_error)
    with pytest.raises(RocError, match="at="):
        fit.threshold(0.8)


def test_the_checks_find_a_changing_spread_and_a_bend():
    data = skewed(4, 1000, spread=0.4)
    assert "residual-spread" in roc("x ~ d * z", data, method="location-scale").diagnostics().verdict
    right = roc("x ~ d * z", data, method=LocationScale(scale="z"))
    assert "no evidence" in right.diagnostics().verdict
    assert "residual-mean p <" in right.update("I(x + z**2) ~ .").diagnostics().verdict


def test_markers_without_a_location_are_refused_or_doubted():
    data = skewed(5)
    with pytest.raises(RocError, match="finite marker"):
        roc("x ~ d * z", data.assign(x=data.x.mask(data.index == 0, np.inf)), method="location-scale")
    with pytest.warns(RocWarning, match="heavily tied"):
        roc("I(x > 2) ~ d * z", data, method="location-scale")
    with pytest.raises(RocError, match="right-hand side"):
        LocationScale(scale=3)
