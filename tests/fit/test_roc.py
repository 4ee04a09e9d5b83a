import oracles

from rocreg import roc


def test_a_subset_gives_what_its_rows_alone_give_and_can_be_updated():
    data = oracles.study(0, n=200, clusters=50)
    fit, rows = roc("x ~ d", data, cluster="g", subset="z > 0"), data[data.z > 0]
    assert fit.auc().to_frame().equals(roc("x ~ d", rows, cluster="g").auc().to_frame())
    assert (fit.n_cases, fit.n_controls, fit.n_clusters) == (
        rows.d.sum(),
        (1 - rows.d).sum(),
        rows.g.nunique(),
    )
    assert (fit.update(cluster=None).nobs, fit.update(subset=None).nobs) == (len(rows), 200)
