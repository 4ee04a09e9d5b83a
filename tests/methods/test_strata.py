"""Cases compared only with the controls of their own stratum."""

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from rocreg import Adjusted, Bootstrap, Empirical, Lehmann, RocError, RocWarning, datasets, roc
from rocreg.methods.questions import Area, Coefficients

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")

PAIRS = pd.DataFrame({"d": [0, 1] * 40, "s": np.repeat(range(40), 2)}).assign(
    x=lambda t: t.s * 0.1 + np.tile([0, 1, 0, 1, 0, 1, 1, 0], 10)
)
COXPH = {
    "efron": {
        "fit": [
            -1.804380956,
            0.02299010684,
            0.01345772987,
            0.6093761583,
            0.003973665443,
            0.01183296897,
            -4217.04797,
        ],
        "zph": [7.935776294, 3.444352022, 7.403304355, 10.62667542],
        "clustered": [0.9739831208, 0.008749774136, 0.01808913312],
    },
    "breslow": {
        "fit": [
            -1.81347558,
            0.02215163927,
            0.01398038878,
            0.6091303738,
            0.003967640493,
            0.01182921447,
            -4243.878753,
        ],
        "zph": [7.56712617, 3.495618374, 7.032784088, 10.36221366],
        "clustered": [0.9699295363, 0.008417330871, 0.01799302556],
    },
}
RIGHT = {"empirical": "d", "lehmann": "d * z", "adjusted": "d + z", "glm": "d * z"}


def matched(seed, sets=60, size=5, tied=False):
    rng, s = np.random.default_rng(seed), np.repeat(np.arange(sets), size)
    d, z = (np.arange(len(s)) % size < 0.4 * size).astype(int), rng.normal(size=len(s))
    x = 2 * rng.normal(size=sets)[s] + d + 0.5 * z + rng.normal(size=len(s))
    return pd.DataFrame(
        {"x": x.round() if tied else x, "d": d, "z": z, "s": s, "age": rng.normal(size=sets)[s]}
    ).assign(w=rng.uniform(0.5, 2, len(s)), f=rng.integers(1, 4, len(s)))


@pytest.mark.parametrize("vcov", ["auto", "sandwich", "jackknife", Bootstrap(300, 1)])
@pytest.mark.parametrize("method", ["empirical", "adjusted", "lehmann"])
def test_pairs_have_the_binomial_error(method, vcov):
    auc = roc("x ~ d + strata(s)", PAIRS, method=method, vcov=vcov).auc()
    assert auc.estimate.item() == pytest.approx(0.75)
    assert auc.std_error.item() == pytest.approx(np.sqrt(0.75 * 0.25 / 40), rel=0.1)


def test_the_rank_test_of_pairs_is_the_sign_test():
    assert roc("x ~ d + strata(s)", PAIRS).rank_test().statistic.item() == pytest.approx(10 / np.sqrt(10))


def test_large_strata_weight_their_own_areas_and_rank_tests_by_cases():
    data = matched(0, sets=3, size=40, tied=True).iloc[7:]
    fit, parts = roc("x ~ d + strata(s)", data), [part for _, part in data.groupby("s")]
    shares = np.array([part.d.sum() for part in parts]) / data.d.sum()
    assert fit.auc().estimate.item() == pytest.approx(shares @ [oracles.auc(part) for part in parts])
    errors = [(t := roc("x ~ d", part).rank_test()).std_error.item() for part in parts]
    assert len(t) == 1
    assert fit.rank_test().std_error.item() == pytest.approx(np.linalg.norm(shares * errors))
    factor = roc("x ~ d + C(s)", data, method=Adjusted(controls="strata"))
    pd.testing.assert_frame_equal(fit.curve().to_frame(), factor.curve().to_frame())


@pytest.mark.parametrize("method", RIGHT)
@pytest.mark.parametrize("design", [{}, {"vcov": "jackknife"}])
def test_a_stratum_may_be_shifted_and_every_question_is_answered(method, design):
    data = matched(1, sets=20)
    fits = [
        roc(f"x ~ {RIGHT[method]} + strata(s)", each, method=method, **design)
        for each in (data, data.assign(x=data.x + 100 * data.s).sample(frac=1, random_state=0))
    ]
    for ask in (lambda f: f.auc(), lambda f: f.pauc(specificity=(0.6, 1)), lambda f: f.curve([0.3, 0.8])):
        one, two = (ask(fit) for fit in fits)
        assert_allclose([one.estimate, one.std_error], [two.estimate, two.std_error], rtol=1e-6)
    fit = fits[0]
    assert fit.sensitivity(threshold=1).estimate.item() == pytest.approx((data.x[data.d == 1] >= 1).mean())
    for answer in (fit.threshold(0.8), fit.best_thresholds(), fit.specificity(sensitivity=0.5)):
        assert np.isfinite(answer.std_error).all()
    assert fit.diagnostics(paths=20).verdict
    assert "common to all strata" in str(fit.summary())


@pytest.mark.parametrize("method", ["empirical", Lehmann(ties="breslow"), Adjusted(errors="normal")])
def test_influence_is_the_derivative(method):
    data = matched(2, sets=4, size=30, tied=method != Adjusted(errors="normal")).query("s < 3 or d == 1")
    right = "d" if method == "empirical" else "d + z"
    (fit,) = roc(f"x ~ {right} + strata(s)", data, method=method, weights="w", freq="f")._model.analysis.fits
    question = Area() if method == "empirical" else Coefficients()
    influence = fit.row_influence(fit.answer(question, None))
    for row in (0, 20, 50, len(data) - 1):
        step = 1e-5 * (np.arange(len(data)) == row)
        up, down = (
            fit.value(question, None, f, fit.refit(f)) for f in fit.sample.freq + np.array([step, -step])
        )
        assert_allclose(influence[row], (up - down) / 2e-5, atol=1e-8)


def test_the_controls_regression_has_an_intercept_for_each_stratum():
    data = matched(3)
    controls = data[data.d == 0]
    slope = np.linalg.lstsq(np.column_stack([controls.z, np.eye(60)[controls.s]]), controls.x, None)[0][0]
    fit = roc("x ~ d + z + age + strata(s)", data, method="adjusted")
    assert fit.params.to_dict() == pytest.approx({"z": slope})
    plain = roc("I(x - slope * z) ~ d + strata(s)", data)
    assert fit.auc().estimate.item() == pytest.approx(plain.auc().estimate.item())
    resampled = fit.update(vcov=Bootstrap(200, 1)).auc().std_error.item()
    assert fit.auc().std_error.item() == pytest.approx(resampled, rel=0.15)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_lehmann_agrees_with_coxph(ties):
    """The R commands are in tests/r/lehmann.R."""
    visits = datasets.load_pbcseq().dropna(subset="ascites").query("patient <= 120")
    expected = COXPH[ties]
    fit = roc("bilirubin ~ ascites * age + strata(stage)", visits, method=Lehmann(ties=ties))
    assert_allclose([*fit.params, *fit.bse, fit.llf], expected["fit"], rtol=1e-7)
    assert_allclose(fit.diagnostics(paths=0).to_frame().statistic, expected["zph"], rtol=1e-6)
    assert_allclose(fit.update(cluster="patient").bse, expected["clustered"], rtol=1e-7)


def test_what_was_matched_on_needs_no_coefficient():
    data = matched(4)
    fit = roc("x ~ d * age + strata(s)", data, method="lehmann")
    assert list(fit.params.index) == ["d", "d:age"]
    assert_allclose(fit.params, roc("x ~ d + d:age + strata(s)", data, method="lehmann").params)
    with pytest.raises(RocError, match="Leave out at="):
        fit.threshold(0.8, at={"age": 0})


def test_separation_within_strata_is_found():
    data = matched(5, size=2).assign(x=lambda t: t.s + t.d * 0.5 + t.z * 1e-3)
    for right in ("d", "d + z"):
        with pytest.warns(RocWarning, match="separation"):
            assert roc(f"x ~ {right} + strata(s)", data, method="lehmann").auc().estimate.item() == 1
    hidden = data.assign(x=data.s + special.expit(data.d + 2 * data.z))
    with pytest.warns(RocWarning, match="separation"):
        roc("x ~ d + z + strata(s)", hidden, method="lehmann")


def test_clusters_within_small_strata_are_joined():
    data = pd.concat([PAIRS, PAIRS]).rename_axis("subject").reset_index()
    for method in ("empirical", Lehmann(ties="breslow")):
        own, whole = (
            roc("x ~ d + strata(s)", data, method=method, cluster=c).auc() for c in ("subject", "s")
        )
        assert_allclose(own.std_error, whole.std_error)
    with pytest.warns(RocWarning, match="no independent units"):
        roc("x ~ d + strata(s)", PAIRS, cluster=(np.arange(80) + 1) // 2)


def test_the_score_process_keeps_its_size_in_matched_sets():
    rng, s = np.random.default_rng(0), np.repeat(np.arange(100), 2)
    d, p_values = np.arange(200) % 2, []
    for _ in range(40):
        x = np.log(rng.exponential(size=200)) + d + rng.normal(size=100)[s]
        checks = roc("x ~ d + strata(s)", {"x": x, "d": d, "s": s}, method="lehmann").diagnostics(paths=99)
        p_values.append(checks.to_frame().p_value.iloc[-1])
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_warnings_and_refusals():
    with pytest.warns(RocWarning, match=r"strata\(\)"):
        roc("x ~ d + C(s)", PAIRS, method="lehmann")
    with pytest.warns(RocWarning, match="not the curve's shape"):
        roc("x ~ d + strata(s)", PAIRS).sensitivity(specificity=0.5)
    with pytest.warns(RocWarning, match="Only 4 cases and 4 controls share"):
        roc("x ~ d + strata(s)", PAIRS.assign(s=PAIRS.s.where(PAIRS.s < 4, np.arange(80))))
    assert "leaves 1 case and 0 controls" in str(roc("x ~ d + strata(s)", PAIRS[1:]).summary())
    for method in ("binormal", "ordinal", Empirical(variance="unbiased")):
        with pytest.raises(RocError, match=r"strata\(\)"):
            roc("x ~ d + strata(s)", PAIRS, method=method)
    with pytest.raises(RocError, match="No stratum holds both"):
        roc("x ~ d + strata(s)", PAIRS.assign(s=PAIRS.index))
    with pytest.raises(RocError, match="method='lehmann'"):
        roc("x ~ d + z + strata(s)", matched(6, size=2), method="adjusted")
