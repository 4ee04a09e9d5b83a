"""Tests of nested models."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import linalg, special

from rocreg.arrays import Floats
from rocreg.errors import RocError, listing
from rocreg.methods.base import Fit
from rocreg.results.roc_results import RocResults


def anova(small: RocResults, large: RocResults) -> pd.DataFrame:
    """Test whether the larger of two nested models adds anything.

    The Wald test uses the larger fit's covariance, so it allows for clusters and weights. The
    likelihood-ratio test is added where it is valid: for a full or partial likelihood with a model-based
    covariance on independent rows. REML likelihoods compare only scale formulas.

    Parameters
    ----------
    small, large : RocResults
        Fits of one method to the same rows, in either order.

    Returns
    -------
    pandas.DataFrame
        A row for each test, "wald" and perhaps "likelihood-ratio", with `test, statistic, df, df_denom,
        p_value`. The statistic is F where `df_denom` is finite, and chi-square otherwise.

    Examples
    --------
    >>> from rocreg import anova, datasets, roc
    >>> small = roc("glucose ~ diabetes + age", datasets.load_pima(), positive="Yes")
    >>> anova(small, small.update(". ~ . + diabetes:age")).p_value.round(2).to_dict()
    {'wald': 0.13, 'likelihood-ratio': 0.13}
    """
    _check_comparable(small, large)
    if len(small._model.analysis.fits[0].names) > len(large._model.analysis.fits[0].names):
        small, large = large, small
    pairs = list(zip(small._model.analysis.fits, large._model.analysis.fits, strict=True))
    restrictions = linalg.block_diag(*(_restrictions(*pair) for pair in pairs))
    if not len(restrictions):
        raise RocError("The two models are the same, so there is nothing to test.")
    coefficients = large.coef()
    wald = coefficients.joint_test(restrictions)
    rows = {"wald": (wald.statistic, wald.df, wald.df_denom, wald.p_value)}
    if _likelihoods_compare(small, large):
        statistic = max(2 * (large.llf - small.llf), 0.0)
        df = len(restrictions)
        rows["likelihood-ratio"] = (statistic, df, np.inf, special.chdtrc(df, statistic))
    table = pd.DataFrame(list(rows.values()), list(rows), ["statistic", "df", "df_denom", "p_value"])
    table.insert(0, "test", list(rows))
    return table


def _check_comparable(small: RocResults, large: RocResults) -> None:
    if not (isinstance(small, RocResults) and isinstance(large, RocResults)):
        raise RocError("anova() takes two results of roc().")
    names = small.method._name, large.method._name
    if names[0] != names[1] or not (
        small._model.analysis.fits[0].names or large._model.analysis.fits[0].names
    ):
        raise RocError(
            f"anova() needs two fits of one regression method, but got {listing(names)}. Give both the same "
            "method=; without covariates the default is the empirical curve."
        )
    small.method._check_comparable(large.method)
    one, two = small._model.analysis.study, large._model.analysis.study
    same = len(one.curves) == len(two.curves) and all(
        np.array_equal(getattr(a.sample, name), getattr(b.sample, name))
        for a, b in zip(one.curves, two.curves, strict=False)
        for name in ("marker", "truth", "freq", "weight")
    )
    if not same:
        raise RocError(
            f"The models were not fitted to the same rows and markers ({small.nobs} and {large.nobs} rows). "
            "Drop the rows with missing values first, and keep the other arguments alike."
        )
    clusters = [study.cluster and study.cluster.codes for study in (one, two)]
    if not np.array_equal(*clusters):  # type: ignore[arg-type]
        raise RocError("The models have different clusters. Give both the same cluster=.")


def _restrictions(small: Fit, large: Fit) -> Floats:
    """Return the combinations of the larger model's coefficients that the smaller one sets to zero.

    The main formulas are compared by the space that their columns span, so that a line is nested in a
    spline. Other coefficients, such as a scale formula's, are compared by name.
    """
    inner, outer = (fit.sample.terms["main"] for fit in (small, large))
    narrow, wide = (_centred(fit) for fit in (small, large))
    scale = np.linalg.norm(wide, axis=0)
    mapping = np.linalg.lstsq(wide / scale, narrow, rcond=None)[0]
    unexplained = np.linalg.norm(narrow - wide / scale @ mapping, axis=0) > 1e-7 * np.linalg.norm(
        narrow, axis=0
    )
    apart = [name for name, left in zip(inner.names[1:], unexplained, strict=True) if left]
    apart += [name for name in small.names if name not in (*inner.names, *large.names)]
    if apart:
        raise RocError(f"The models are not nested: the larger one lacks {listing(apart)}.")
    places = {name: j for j, name in enumerate(large.names)}
    spare = linalg.null_space((mapping / np.linalg.norm(mapping, axis=0)).T, 1e-7).T
    main = np.zeros((len(spare), len(places)))
    for name, weights, size in zip(outer.names[1:], spare.T, scale, strict=True):
        if name in places:
            main[:, places[name]] = weights * size
        elif np.abs(weights).max(initial=0) > 1e-6:
            raise RocError(f"{name!r} has no coefficient in this method, so anova() cannot test it.")
    added = [places[name] for name in large.names if name not in (*outer.names, *small.names)]
    return np.vstack([main, np.eye(len(places))[added]])


def _centred(fit: Fit) -> Floats:
    matrix = fit.sample.terms["main"].given(fit.sample.truth)[:, 1:]
    return np.asarray(matrix - matrix.mean(axis=0))


def _likelihoods_compare(small: RocResults, large: RocResults) -> bool:
    analysis = large._model.analysis
    study, method = analysis.study, analysis.method
    if not method._likelihood or study.cluster is not None or study.weights is not None:
        return False
    if len(study.formula.markers) > 1 and not method._joint:
        return False
    ours, theirs = (
        {k: v for k, v in vars(fit.method).items() if k not in fit.method._nesting_options}
        for fit in (small, large)
    )
    one, two = small._model.analysis.fits[0], analysis.fits[0]
    same_mean = one.sample.terms["main"].names == two.sample.terms["main"].names
    return ours == theirs and (same_mean or not two.restricted)
