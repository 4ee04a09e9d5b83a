"""Tests of nested models."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, special

from rocreg.arrays import Floats
from rocreg.errors import RocError, listing
from rocreg.inference import contrasts
from rocreg.inference.analysis import Analysis
from rocreg.inference.estimator import Estimator
from rocreg.inference.tabulate import Options
from rocreg.methods.base import Fit
from rocreg.results.mrmc_results import MrmcResults
from rocreg.results.questions.parameters import coefficients
from rocreg.results.roc_results import RocResults


def anova(small: RocResults | MrmcResults, large: RocResults | None = None) -> pd.DataFrame:
    """Test whether the larger of two nested models adds anything, or add one model's terms in turn.

    The Wald test uses the larger fit's covariance, so it allows for clusters and weights. The
    likelihood-ratio test is given where it is valid: for a full or partial likelihood on independent,
    unweighted rows. REML likelihoods compare only scale formulas.

    Parameters
    ----------
    small, large : RocResults
        Fits of one method to the same rows, in either order. With one fit, each term is tested after those
        before it, as in R. `wald_test_terms()` tests each after all the others. A reader study gives its own
        `anova()`: the main effects and interactions of the columns of `by`.

    Returns
    -------
    pandas.DataFrame
        The columns are `test, statistic, df, df_denom, p_value`. Two fits have a row for each test, "wald"
        and perhaps "likelihood-ratio". One fit has a row for each term, with the second of these if it
        is valid. The statistic is F where `df_denom` is finite, and chi-square otherwise.

    Examples
    --------
    >>> from rocreg import anova, datasets, roc
    >>> small = roc("glucose ~ diabetes + age", datasets.load_pima(), positive="Yes")
    >>> large = small.update(". ~ . + diabetes:age")
    >>> anova(small, large).p_value.round(2).to_dict()
    {'wald': 0.13, 'likelihood-ratio': 0.13}
    >>> anova(large).index.tolist()
    ['diabetes', 'age', 'diabetes:age']
    """
    if isinstance(small, MrmcResults) and large is None:
        return small.anova()
    if not isinstance(small, RocResults) or not isinstance(large, RocResults | None):
        raise RocError("anova() takes one or two results of roc(), or one of a reader study.")
    if large is None:
        return _term_by_term(small._model)
    _check_comparable(small, large)
    if len(small._model.analysis.fits[0].names) > len(large._model.analysis.fits[0].names):
        small, large = large, small
    pairs = list(zip(small._model.analysis.fits, large._model.analysis.fits, strict=True))
    restrictions = linalg.block_diag(*(_restrictions(*pair) for pair in pairs))
    if not len(restrictions):
        raise RocError("The two models are the same, so there is nothing to test.")
    rows = [_wald(large._model, restrictions)]
    if _likelihoods_compare(small, large):
        rows.append(_likelihood_ratio(large.llf - small.llf, len(restrictions)))
    return pd.DataFrame(rows, [row.test for row in rows])


class _Row(NamedTuple):
    test: str
    statistic: float
    df: int
    df_denom: float
    p_value: float


def _wald(model: Estimator, restrictions: Floats) -> _Row:
    test = contrasts.joint_test(coefficients(model, Options()), restrictions)
    return _Row("wald", test.statistic, test.df, test.df_denom, test.p_value)


def _likelihood_ratio(gain: float, df: int) -> _Row:
    statistic = max(2 * gain, 0.0)
    return _Row("likelihood-ratio", statistic, df, np.inf, special.chdtrc(df, statistic))


def _term_by_term(model: Estimator) -> pd.DataFrame:
    """Refit with the first terms alone, on the same rows and with the same further formulas."""
    whole, first = model.analysis, model.analysis.fits[0]
    if not first.names:
        raise RocError(
            f"The {whole.method._name} method has no coefficients, so it has no terms to test. Choose a "
            "regression method; or to test that several curves are equal, use auc().joint_test()."
        )
    valid = _has_likelihood(whole) and not first.restricted
    terms = list(dict.fromkeys(first.sample.terms["main"].terms))
    rows, before = {}, np.array([fit.llnull for fit in whole.fits], dtype=float).sum()
    for count, term in enumerate(terms[1:], 2):
        step = model if count == len(terms) else _with_terms(model, terms[:count])
        fits = step.analysis.fits
        own = np.concatenate([fit.coefficient_terms or fit.names for fit in fits]) == term
        llf = np.array([fit.llf for fit in fits], dtype=float).sum()
        # The truth may bring coefficients of a scale formula with it.
        df = len(own) if count == 2 else int(own.sum())
        if own.any() and valid and np.isfinite(before):
            rows[term] = _likelihood_ratio(llf - before, df)
        elif own.any():
            rows[term] = _wald(step, np.eye(len(own))[own])
        before = llf
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="term"), _Row._fields)


def _with_terms(model: Estimator, terms: list[str]) -> Estimator:
    whole, curves = model.analysis, []
    for curve in whole.study.curves:
        main = curve.sample.terms["main"]
        kept = np.flatnonzero(np.isin(main.terms, terms))
        named: Any = {x: tuple(getattr(main, x)[j] for j in kept) for x in ("names", "terms", "variables")}
        main = replace(main, values=main.values[:, kept], with_truth=main.with_truth[kept], **named)
        curves.append(
            replace(curve, sample=replace(curve.sample, terms={**curve.sample.terms, "main": main}))
        )
    return Estimator.of(
        Analysis(replace(whole.study, curves=tuple(curves)), whole.method, whole.vcov), model.use_t
    )


def _check_comparable(small: RocResults, large: RocResults) -> None:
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
    if not all(
        np.array_equal(a.sample.strata, b.sample.strata)  # type: ignore[arg-type]
        for a, b in zip(one.curves, two.curves, strict=True)
    ):
        raise RocError("The models have different strata, so neither is nested. Give both the same strata().")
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


def _has_likelihood(analysis: Analysis) -> bool:
    """Whether the curves' likelihoods multiply to that of the data."""
    study, method = analysis.study, analysis.method
    weighted = study.weights is not None or any(fit.sample.weighted for fit in analysis.fits)
    uses = np.bincount(np.concatenate([curve.rows for curve in study.curves])).max()
    shared = uses > (len(study.formula.markers) if method._joint else 1)
    return method._likelihood and study.cluster is None and not weighted and not shared


def _likelihoods_compare(small: RocResults, large: RocResults) -> bool:
    analysis = large._model.analysis
    if not _has_likelihood(analysis):
        return False
    ours, theirs = (
        {k: v for k, v in vars(fit.method).items() if k not in fit.method._nesting_options}
        for fit in (small, large)
    )
    one, two = small._model.analysis.fits[0], analysis.fits[0]
    same_mean = one.sample.terms["main"].names == two.sample.terms["main"].names
    return ours == theirs and (same_mean or not two.restricted)
