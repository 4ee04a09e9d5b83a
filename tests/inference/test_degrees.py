import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from rocreg import RocError, datasets, roc, simulate
from rocreg.inference import working_model

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")


@pytest.fixture
def uneven():
    rng = np.random.default_rng(3)
    data = simulate.clustered(25, size=(1, 9), truth="mixed", auc=[0.8, 0.7], shift=0.5, seed=rng)
    return data.assign(w=rng.uniform(0.5, 2, len(data)), n=rng.integers(1, 4, len(data)))


def visits(**options):
    return roc(
        "bilirubin ~ ascites * age", datasets.load_pbcseq(), cluster="patient", method="lehmann", **options
    )


def by_definition(data, columns, contrast, weight=None):
    """Imbens and Kolesár's degrees of freedom, with a matrix as large as the data."""
    weight = np.ones(len(data)) if weight is None else weight.to_numpy()
    root = np.sqrt(weight)
    x = np.column_stack([np.ones(len(data)), *columns]) * root[:, None]
    residual = np.eye(len(x)) - x @ np.linalg.pinv(x)
    same = np.equal.outer(*[data.patient.to_numpy()] * 2)
    marker = data.score1.to_numpy()
    ranks = (np.greater.outer(marker, marker) + np.equal.outer(marker, marker) / 2) @ weight
    products = np.outer(*[residual @ (root * ranks) / root] * 2)
    rho = max(products[same & ~np.eye(len(x), dtype=bool)].mean() / products.diagonal().mean(), 0)
    row = np.linalg.pinv(x).T @ contrast
    terms = np.array(
        [
            residual[:, own] @ linalg.fractional_matrix_power(residual[np.ix_(own, own)], -0.5) @ row[own]
            for own in np.unique(same, axis=0)
        ]
    )
    cov = (1 - rho) * np.eye(len(x)) + rho * same
    values = np.linalg.eigvalsh(terms @ (root[:, None] * cov * root) @ terms.T)
    return values.sum() ** 2 / (values @ values)


def test_without_correlation_they_are_clubsandwichs(monkeypatch):
    # From tests/r/degrees.R.
    monkeypatch.setattr(working_model.WorkingModel, "correlation", 0.0)
    fit = visits()
    assert_allclose(fit.coef().df, [16.89753722, 103.60585754, 14.70593328], rtol=1e-7)
    assert_allclose(fit.auc(at={"age": [35, 70]}).df, [22.48728338, 14.21300608], rtol=1e-7)
    assert_allclose(fit.coef().compare(contrast=[[1, 0, 35]]).df, 22.48728338, rtol=1e-7)
    test, wald = fit.coef().joint_test(), visits(use_t=False).coef().joint_test().statistic
    assert_allclose(test.df_denom, 36.61101001, rtol=1e-7)
    assert_allclose(test.statistic, wald / 3 * test.df_denom / (test.df_denom + 2))


@pytest.mark.parametrize("weights", [None, "w"])
def test_they_follow_their_definition(uneven, weights):
    d, x, weight = uneven.disease, uneven.x, uneven.get(weights)
    weight = None if weights is None else weight / weight.groupby(d).transform("mean")
    fit = roc("score1 ~ disease", uneven, cluster="patient", weights=weights)
    assert_allclose(fit.auc().df, by_definition(uneven, [d], [0, 1], weight))
    assert_allclose(fit.sensitivity(threshold=1).df, by_definition(uneven, [d], [1, 1], weight))
    assert_allclose(fit.specificity(threshold=1).df, by_definition(uneven, [d], [1, 0], weight))
    fit = roc("score1 ~ disease * x", uneven, cluster="patient", weights=weights, method="binormal")
    wanted = [by_definition(uneven, [d, x, d * x], [0, 1, 0, at], weight) for at in (-1, 2)]
    assert_allclose(fit.curve([0.7, 0.9], at={"x": [-1, 2]}).df, np.repeat(wanted, 2))
    slope = by_definition(uneven, [d, x, d * x], [0, 0, 0, 1], weight)
    assert_allclose(fit.auc(at={"x": [-1, 2]}).compare().df, slope)


@pytest.mark.parametrize("options", [{"cluster": "patient"}, {"use_t": True}])
def test_frequencies_and_a_monotone_map_change_nothing(uneven, options):
    repeated = uneven.loc[uneven.index.repeat(uneven.n)]
    counted = roc("score1 ~ disease", uneven, freq="n", **options).auc()
    assert_allclose(counted.df, roc("exp(score1) ~ disease", repeated, **options).auc().df)


def test_paired_markers_gain_nothing_and_separate_samples_add_up(uneven):
    pair = roc("score1 + score2 ~ disease", uneven, cluster="patient").auc()
    assert pair.df.min() <= pair.compare().df.item() <= pair.df.max()
    twice = pd.concat([uneven.assign(site="a"), uneven.assign(site="b", patient=-uneven.patient)])
    sites = roc("score1 ~ disease", twice, cluster="patient", by="site").auc()
    assert_allclose(sites.df, pair.df.iloc[0])
    assert_allclose(sites.compare().df, 2 * pair.df.iloc[0])
    shared = roc("score1 ~ disease", twice, cluster=twice.patient.abs(), by="site").auc()
    assert_allclose(shared.compare(contrast=[[1, 1]]).df, pair.df.iloc[0])


def test_a_joint_test_of_separate_samples_has_more_than_a_pair(uneven):
    sites = pd.concat(uneven.assign(site=k, patient=uneven.patient + 100 * k) for k in range(4))
    areas = roc("score1 ~ disease", sites, cluster="patient", by="site").auc()
    # Krishnamoorthy and Yu's figure for k equal samples is k² / (k - 1) / 2 times that of one.
    assert_allclose(
        areas.joint_test([[1, -1, 0, 0], [0, 1, -1, 0], [0, 0, 1, -1]]).df_denom + 2, areas.df.iloc[0] * 8 / 3
    )


def test_many_clusters_are_thinned_without_harm(monkeypatch):
    data = simulate.clustered(3000, size=(1, 6), prevalence=0.02, shift=0.5, seed=1)
    thinned = roc("score ~ disease * x", data, cluster="patient", method="binormal").coef().df
    monkeypatch.setattr(working_model, "_KEPT", 3000)
    whole = roc("score ~ disease * x", data, cluster="patient", method="binormal").coef().df
    assert_allclose(thinned, whole, rtol=0.02)


def test_a_design_too_wide_takes_pan_and_walls(monkeypatch):
    monkeypatch.setattr(working_model, "_CELLS", 10)
    area = visits().auc()
    squares = area._table.covariance.influence.column(0) ** 2
    assert_allclose(area.df, 2 * squares.sum() ** 2 / (len(squares) * squares.var()))


def test_statas_degrees_of_freedom():
    fit = visits(use_t="clusters")
    coefficients, test = fit.coef(), fit.coef().joint_test()
    assert (coefficients.df == 311).all()
    assert_allclose(coefficients.p_value, 2 * stats.t.sf(coefficients.statistic.abs(), 311))
    assert fit.auc(at={"age": [40, 60]}).compare().df.item() == test.df_denom == 311
    assert_allclose(test.statistic, visits(use_t=False).coef().joint_test().statistic / 3)
    assert not any("carry" in note for note in coefficients.notes)
    with pytest.raises(RocError, match="Give cluster="):
        roc("ca199 ~ cancer", datasets.load_pancreas(), use_t="clusters")


def test_a_note_names_the_clusters_that_carry_the_answer():
    fit, data = visits(), datasets.load_pbcseq()
    (note,) = (note for note in fit.coef().notes if "carry" in note)
    assert "312 clusters" in note
    assert "For ascites there are 7.0" in note
    # Leaving out the first one named moves the estimate by over half of its standard error.
    first = int(note.split("For ascites there")[1].split("patient ")[1].split(",")[0].rstrip("."))
    assert abs(fit.update(data=data[data.patient != first]).params - fit.params).iloc[0] > fit.bse.iloc[0] / 2
    even = roc("score ~ disease", simulate.clustered(60, seed=1), cluster="patient")
    assert not any("carry" in note for note in even.auc().notes)


def test_a_parametric_curves_sandwich_refers_to_t_but_its_coefficients_do_not():
    data = simulate.lehmann(6, 34, auc=[0.7, 0.7], seed=1)
    fit = roc("score1 + score2 ~ disease", data, method="lehmann")
    assert 5 < fit.auc().compare().df.item() < 8
    assert np.isinf(fit.coef().df).all()
    assert np.isinf(fit.update(use_t=False).auc().compare().df).all()
    assert np.isinf(fit.update(method="empirical").auc().compare().df).all()


def test_a_level_that_one_cluster_has_alone_gets_about_one(uneven):
    data = uneven.assign(site=uneven.patient == uneven.patient.mode()[0])
    df = roc("score1 ~ disease + site", data, cluster="patient", method="lehmann").coef().df
    assert df.iloc[0] > 10
    assert df.iloc[1] < 1.5
