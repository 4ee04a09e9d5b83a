"""statsmodels' tests of linear hypotheses, with this package's covariances and degrees of freedom."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import patsy

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, listing
from rocreg.formula.labels import as_number
from rocreg.inference import contrasts, hypotheses
from rocreg.inference.labelled import contrast_matrix
from rocreg.inference.labels import Labels
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options, Quantity, label
from rocreg.results.curves import Curves
from rocreg.results.questions import areas, parameters


def params_table(result: Curves, level: float = 0.95) -> Table:
    """Return the coefficients tested against 0 or, for a method without any, the AUCs against 0.5."""
    if result._model.analysis.fits[0].names:
        return parameters.coef(result._model, Options(level=level))
    return contrasts.test(areas.auc(result._curves, Options(level=level)), 0.5, "two-sided")


def param_names(result: Curves) -> list[str]:
    """Name `params` without estimating their covariance."""
    model = result._model
    terms = Quantity("", lambda curve: {"term": names} if (names := model.fit_of(curve).names) else {})
    return _names(label(model.headings, None, terms)[0])


def _names(labels: Labels) -> list[str]:
    """Name each row in one string, as constraints do: "age", or with several curves "ca125, age"."""
    index = labels.index()
    names = [labels.title(index.names, key if index.nlevels > 1 else (key,)) for key in index]
    return [name if as_number(name) is None else f"{index.names[0]}={name}" for name in names]


def _constraints(table: Table, given: Any) -> tuple[Floats, Floats]:
    """Read `matrix @ params = values`. A series or a data frame of weights is matched by its labels."""
    names = _names(table.labels)
    pair = isinstance(given, tuple) and len(given) == 2 and not isinstance(given[0], str)
    weights = given[0] if pair else given
    if isinstance(weights, pd.Series | pd.DataFrame):
        weights = contrast_matrix(weights, table.labels)[0]
        given = (weights, given[1]) if pair else weights
    try:
        found = patsy.DesignInfo(names).linear_constraint(given)
    except (patsy.PatsyError, TypeError, ValueError) as error:
        raise RocError(
            f"Cannot read the hypothesis {given!r:.80}: {getattr(error, 'message', error)}. Give equations "
            f"such as '{names[-1]} = 0', or a matrix with a column for each parameter. The parameters are "
            f"{listing(names, 12)}."
        ) from None
    return found.coefs, found.constants.ravel()


def _tested_params(result: Curves, use_t: bool | None) -> Table:
    """Choose the reference. Independent rows that need no t get statsmodels' residual degrees of freedom."""
    table, study = params_table(result), result._model.analysis.study
    if use_t is None or (use_t and table.use_t):
        return table
    residual = sum(curve.sample.freq.sum() for curve in study.curves) - len(table.values)
    return replace(table, use_t=use_t and (study.cluster is not None or float(residual)))


def _combined(table: Table, matrix: Floats) -> Table:
    """Apply the weights. A parameter that has none may be infinite."""
    used = np.flatnonzero(matrix.any(axis=0))
    return contrasts.compare(table.take(used), contrast=matrix[:, used])


def t_test(self: Curves, r_matrix: Any, *, use_t: bool | None = None) -> Any:
    """Test linear hypotheses about `params`, one at a time.

    Parameters
    ----------
    r_matrix : str, matrix, (matrix, values), series or data frame
        Equations such as "age = 0, disease + 40 * disease:age = 0", or weights for the parameters. With
        several curves, a parameter's name starts with its curve's: see `model.exog_names`.
    use_t : bool, optional
        Refer to t, or to the normal. The default is the fit's choice.

    Returns
    -------
    statsmodels.stats.contrast.ContrastResults
        With t, each hypothesis has its own degrees of freedom in `df_denom`.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("glucose ~ diabetes * age", datasets.load_pima(), positive="Yes")
    >>> fit.t_test("diabetes + 40 * diabetes:age = 0").effect.round(3).tolist()
    [-0.915]
    """
    from statsmodels.stats.contrast import ContrastResults

    check_choice("use_t", use_t, (None, True, False))
    table = _tested_params(self, use_t)
    matrix, values = _constraints(table, r_matrix)
    found = _combined(table, matrix)
    statistic = hypotheses.wald_test(found.values - values, found.std_error, found.df, "two-sided")[0]
    reference = {"t": statistic} if found.use_t else {"statistic": statistic, "distribution": "norm"}
    return ContrastResults(
        effect=found.values, sd=found.std_error, df_denom=found.df.squeeze()[()], **reference
    )


def _joint(table: Table, constraints: Any) -> hypotheses.JointTest:
    matrix, values = _constraints(table, constraints)
    found = _combined(table, matrix)
    return hypotheses.joint_wald(found.values - values, found.covariance, found.use_t, "")


def wald_test(self: Curves, r_matrix: Any, *, use_f: bool | None = None, scalar: bool = True) -> Any:
    """Test linear hypotheses about `params` together.

    Parameters
    ----------
    r_matrix : str, matrix, (matrix, values), series or data frame
        The hypotheses, as in `t_test`.
    use_f : bool, optional
        Refer to F, or to chi-square. The default is F where the fit uses t.
    scalar : bool
        If false, the statistic is a 1 by 1 array, as in older versions of statsmodels.

    Returns
    -------
    statsmodels.stats.contrast.ContrastResults

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("glucose ~ diabetes * age", datasets.load_pima(), positive="Yes")
    >>> round(fit.wald_test("age = 0, diabetes:age = 0").statistic, 2)
    12.39
    """
    from statsmodels.stats.contrast import ContrastResults

    check_choice("use_f", use_f, (None, True, False))
    test = _joint(_tested_params(self, use_f), r_matrix)
    statistic = test.statistic if scalar else np.array([[test.statistic]])
    if np.isfinite(test.df_denom):
        return ContrastResults(F=statistic, df_num=test.df, df_denom=test.df_denom)
    return ContrastResults(statistic=statistic, distribution="chi2", df_denom=test.df)


def f_test(self: Curves, r_matrix: Any) -> Any:
    """Test linear hypotheses about `params` together by F. This is `wald_test(use_f=True)`.

    Parameters
    ----------
    r_matrix : str, matrix, (matrix, values), series or data frame
        The hypotheses, as in `t_test`.

    Returns
    -------
    statsmodels.stats.contrast.ContrastResults

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("glucose ~ diabetes * age", datasets.load_pima(), positive="Yes")
    >>> round(fit.f_test("age = 0, diabetes:age = 0").fvalue, 2)
    6.19
    """
    return wald_test(self, r_matrix, use_f=True)


def wald_test_terms(
    self: Curves,
    skip_single: bool = False,
    extra_constraints: Sequence[tuple[str, Any]] | None = None,
    combine_terms: Sequence[str] | None = None,
    scalar: bool = True,
) -> Any:
    """Test each term's coefficients together, given all other terms. `anova(fit)` adds them in turn.

    Parameters
    ----------
    skip_single : bool
        Leave out the terms that have one coefficient.
    extra_constraints : list of (str, hypothesis), optional
        Further tests with their names, as in `wald_test`.
    combine_terms : list of str, optional
        For each of these texts, test together all terms whose names contain it.
    scalar : bool
        Accepted as in statsmodels. The statistics are always numbers.

    Returns
    -------
    statsmodels.stats.contrast.WaldTestResults
        With several curves, a term is tested in all of them at once.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("glucose ~ diabetes + bs(age, df=3)", datasets.load_pima(), positive="Yes")
    >>> fit.wald_test_terms().table.df_constraint.to_dict()
    {'diabetes': 1, 'bs(age, df=3)': 3}
    """
    from statsmodels.stats.contrast import WaldTestResults

    table = parameters.coefficients(self._model, Options())
    terms = np.concatenate([fit.coefficient_terms or fit.names for fit in self._model.analysis.fits])
    each, names = np.eye(len(terms)), dict.fromkeys(terms.tolist())
    single = len(self._model.analysis.fits)
    tests = [(name, each[terms == name]) for name in names if not skip_single or sum(terms == name) > single]
    for text in [combine_terms] if isinstance(combine_terms, str) else combine_terms or ():
        if not any(chosen := [text in term for term in terms]):
            raise RocError(f"combine_terms has {text!r}, which is in none of the terms {listing(names, 12)}.")
        tests.append((text, each[chosen]))
    tests += extra_constraints or ()
    found = [_joint(table, constraints) for _, constraints in tests]
    frame = pd.DataFrame(
        [(test.statistic, test.p_value, test.df, test.df_denom) for test in found],
        [name for name, _ in tests],
        ["statistic", "pvalue", "df_constraint", "df_denom"],
    )
    return WaldTestResults(None, "F" if table.use_t else "chi2", None, frame.iloc[:, : 3 + bool(table.use_t)])
