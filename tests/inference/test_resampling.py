import joblib
import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from rocreg import Bootstrap, RocError, RocWarning, roc

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")


def jackknife_cov(values):
    values = np.array(values)
    return np.atleast_2d(np.cov(values.T, bias=True)) * (len(values) - 1)


@pytest.mark.parametrize("method", ["empirical", "lehmann"])
@pytest.mark.parametrize("cluster", [None, "g"])
@pytest.mark.parametrize("weights", [None, "w"])
def test_jackknife_against_refits(method, cluster, weights):
    data = oracles.study(0, n=36, tied=True, clusters=12)
    units = data.index if cluster is None else data.g
    refits = [
        roc("x + y ~ d", data[units != unit], method=method, weights=weights) for unit in units.unique()
    ]
    fit = roc("x + y ~ d", data, method=method, cluster=cluster, weights=weights, vcov="jackknife")
    for ask in (lambda f: f.auc(), lambda f: f.pauc(specificity=(0.6, 1))):
        assert_allclose(ask(fit).cov, jackknife_cov([ask(each).estimate for each in refits]), 1e-6)
    probits = [special.ndtri(each.auc().estimate) @ [1, -1] for each in refits]
    assert_allclose(fit.auc().compare(scale="probit").cov, jackknife_cov(probits), 1e-6)


def test_the_jackknife_of_a_quantile_warns():
    with pytest.warns(RocWarning, match="jackknife is unreliable"):
        roc("x ~ d", oracles.study(0), vcov="jackknife").sensitivity(specificity=0.8)


def test_the_bootstrap_matches_scipys():
    data = oracles.study(1, n=50)
    groups = [data.x[data.d == d].to_numpy() for d in (1, 0)]

    def area(cases, controls, axis):
        return (cases[..., :, None] > controls[..., None, :]).mean(axis=(-1, -2))

    fit = roc("x ~ d", data, vcov=Bootstrap(reps=6000, seed=1), use_t=False)
    for ci in ("percentile", "bca"):
        theirs = stats.bootstrap(groups, area, method=ci, random_state=np.random.default_rng(1))
        ours = fit.auc(ci=ci)
        assert_allclose([ours.conf_low.item(), ours.conf_high.item()], theirs.confidence_interval, atol=0.008)
        assert ours.std_error.item() == pytest.approx(theirs.standard_error, rel=0.04)


def test_clusters_are_resampled_whole():
    data = oracles.study(2, n=80, clusters=80)
    copies = pd.concat([data] * 4)
    single, repeated = (roc("x ~ d", t, cluster="g", vcov=Bootstrap(200, 1)).auc() for t in (data, copies))
    assert_allclose(single.std_error, repeated.std_error)


def test_counts_are_resampled_as_rows():
    counts = oracles.study(3, n=200, tied=True).groupby(["x", "d"]).size().reset_index(name="f")
    fit = roc("x ~ d", counts, freq="f")
    assert_allclose(fit.update(vcov=Bootstrap(2000, 1)).auc().std_error, fit.auc().std_error, 0.06)


def draws(n_jobs):
    fit = roc("x + y ~ d * z", oracles.study(4, n=90), cluster="g", vcov=Bootstrap(120, 7, n_jobs))
    return pd.concat([fit.auc(ci="bca").to_frame(), fit.coef().to_frame()])[["std_error", "conf_low"]]


def test_any_number_of_workers_gives_the_same_result():
    assert_array_equal(draws(1), draws(2))


def test_a_dask_cluster_gives_the_same_result():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client, distributed.get_task_stream(client) as stream:
        with joblib.parallel_config(backend="dask"):
            remote = draws(None)
        client.submit(int).result()
    assert len(stream.data) > 1
    assert_array_equal(remote, draws(1))


def test_questions_share_their_resamples_without_a_seed():
    fit = roc("x ~ d", oracles.study(5), vcov=Bootstrap(reps=60))
    assert fit.auc().std_error.item() == fit.auc().std_error.item()


def test_failed_resamples_are_counted():
    data = oracles.study(6, n=40).assign(d=lambda t: (t.g < 2) & (t.index < 2) | (t.index == 39))
    with pytest.warns(RocWarning, match=r"\d+ of 200 bootstrap resamples failed"):
        result = roc("x ~ d", data, cluster="g", vcov=Bootstrap(200, 1)).auc()
    assert any("failed" in note for note in result.notes)


@pytest.mark.parametrize("options", [{"reps": 1}, {"reps": 2.5}, {"seed": -1}, {"n_jobs": 0}])
def test_bad_options(options):
    with pytest.raises(RocError, match=next(iter(options))):
        Bootstrap(**options)
