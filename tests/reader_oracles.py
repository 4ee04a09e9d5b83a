"""Simulated reader studies, and the textbook analysis of them by brute force."""

import numpy as np
from scipy import stats

from rocreg import mrmc, simulate


def study(readers=5, modalities=2, cases=20, seed=1, **options):
    return simulate.roe_metz(cases, cases, n_readers=readers, n_modalities=modalities, seed=seed, **options)


def fit(data, formula="score ~ disease", **options):
    return mrmc(formula, data, **{"reader": "reader", "case": "case", "by": "modality", **options})


def area(score, truth):
    difference = score[truth == 1][:, None] - score[truth == 0]
    return ((difference > 0) + (difference == 0) / 2).mean()


def jackknife(data, index=area, unit="case"):
    """Return each curve's index as (modalities, readers), and their covariance as (t, r, t, r).

    Nested readers are numbered afresh in each modality.
    """
    curves = [
        (c.score.to_numpy(), c.disease.to_numpy(), c[unit].to_numpy())
        for _, c in data.groupby(["modality", "reader"])
    ]
    units = data[unit].unique()
    left = np.array([[index(s[u != out], d[u != out]) for s, d, u in curves] for out in units])
    values = np.array([index(s, d) for s, d, _ in curves]).reshape(data.modality.nunique(), -1)
    return values, (np.cov(left.T, bias=True) * (len(units) - 1)).reshape(values.shape * 2)


def covariances(cov):
    """Return Var, Cov1, Cov2 and Cov3."""
    i, j, k, m = np.indices(cov.shape)
    kinds = [(i == k) & (j == m), (i != k) & (j == m), (i == k) & (j != m), (i != k) & (j != m)]
    return [cov[kind].mean() if kind.any() else 0.0 for kind in kinds]


def interaction_squares(values):
    return ((values - values.mean(0) - values.mean(1)[:, None] + values.mean()) ** 2).sum()


def hillis(values, mean_square, df, shared):
    """Return F, its denominator df and p, given the error mean square and what is added to it."""
    t, r = values.shape
    denominator = mean_square + max(shared, 0)
    f, df = r * values.mean(1).var(ddof=1) / denominator, df * (denominator / mean_square) ** 2
    return f, df, stats.f.sf(f, t - 1, df)


def joint(estimates):
    test = estimates.joint_test()
    return test.statistic, test.df_denom, test.p_value
