"""Every kind of truth under every design, method and way of showing or keeping a result."""

import pickle

import numpy as np
import pytest
from kinds import KINDS, cohort
from numpy.testing import assert_allclose

from rocreg import Bootstrap, load, roc
from rocreg.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
DATA = cohort()
every_kind = pytest.mark.parametrize("kind", KINDS)
some_kinds = pytest.mark.parametrize("kind", ["times", "doubly-robust", "pairs"])


def fit(kind, markers="a", terms="", data=DATA, **options):
    truth, own = KINDS[kind]
    return roc(f"{markers} ~ {truth}{terms}", data, **own, **options)


def numbers(result):
    answers = [result.auc(), result.thresholds([0, 0.5], prevalence="sample"), result.curve([0.9, 0.7, 0.5])]
    return np.concatenate([[each.estimate, each.std_error] for each in answers], axis=1)


@every_kind
def test_frequencies_repeat_rows_and_rows_are_their_own_clusters(kind):
    repeated = DATA.loc[DATA.index.repeat(DATA.n)]
    expected = numbers(fit(kind, data=repeated))
    assert_allclose(numbers(fit(kind, freq="n")), expected, rtol=1e-6)
    assert_allclose(numbers(fit(kind, data=repeated, cluster=np.arange(len(repeated)))), expected, rtol=1e-6)


@every_kind
def test_a_level_or_a_marker_gives_what_its_own_rows_would(kind):
    data = DATA.assign(c=DATA.b.where(DATA.n > 1))
    both = fit(kind, "a + c", data=data, by="site", missing="available").auc()
    alone = fit(kind, "c", data=data, subset="site == 1").auc()
    assert_allclose(both.select({"marker": "c", "site": 1}).cov, alone.cov, rtol=1e-6)


@pytest.mark.parametrize("kind", ["censoring", "doubly-robust", "pairs"])
def test_resampling_agrees_with_the_influence(kind):
    sandwich = fit(kind, "a + b", data=cohort(1000), cluster=np.arange(1000) // 20, weights="w")
    for vcov, tolerance in (("jackknife", 0.1), (Bootstrap(150, seed=1), 0.2)):
        expected, found = sandwich.auc(), sandwich.update(vcov=vcov).auc()
        assert_allclose(found.std_error, expected.std_error, rtol=tolerance)
        assert_allclose(found.compare().std_error, expected.compare().std_error, rtol=tolerance)


@pytest.mark.parametrize("kind", ["censoring", "doubly-robust", "pairs"])
@pytest.mark.parametrize("method", ["auto", "adjusted"])
def test_covariates(kind, method):
    result = fit(kind, "b", " + x", method=method, cluster=DATA.patient // 2)
    assert_allclose(result.update(vcov="jackknife").auc().std_error, result.auc().std_error, rtol=0.15)
    assert np.isfinite(result.bse).all()
    result.diagnostics(paths=5)


def test_simulated_paths_of_a_check_have_the_covariance_of_the_influence():
    units = fit("censoring")._curves.analysis.units.curves[0]
    influence = np.column_stack([units.curve.sample.weight, units.curve.sample.marker])
    totals, draws = units.totals(influence), units.multipliers(np.random.default_rng(0), 300) @ influence
    assert_allclose(draws.std(axis=0), np.linalg.norm(totals, axis=0), rtol=0.12)


@some_kinds
def test_a_saved_result_answers_alike(kind, tmp_path):
    result = fit(kind, "a + b", vcov=Bootstrap(20, seed=2))
    result.save(tmp_path / "fit.rocreg")
    for copy in (load(tmp_path / "fit.rocreg"), pickle.loads(pickle.dumps(result))):
        assert_allclose(copy.auc().cov, result.auc().cov)


def test_report(tmp_path):
    fit("times").report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Kaplan-Meier" in page
    assert "cannot be shown" not in page


@some_kinds
def test_summary_and_table(kind):
    result = fit(kind)
    assert "cannot be shown" not in str(result.summary())
    assert f"{result.auc().estimate.iloc[0]:.2f}" in result.table(digits=2).to_string()


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["a ~ Surv(time, status)", "--positive", "1", "--horizon", "0.4,0.9"], "Competing:"),
        (["a ~ Surv(time, status == 1)"], "Harrell's concordance"),
        (["a ~ found", "--verification", "a + x"], "naive"),
        (["a ~ stage", "--classes", "0,1,2"], "Volume under the surface"),
    ],
)
def test_command_line(arguments, shown, tmp_path, capsys):
    DATA.to_csv(tmp_path / "cohort.csv", index=False)
    assert main(["fit", arguments[0], str(tmp_path / "cohort.csv"), *arguments[1:]]) == 0
    assert shown in capsys.readouterr().out
