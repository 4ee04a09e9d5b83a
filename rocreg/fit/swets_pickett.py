"""`swets_pickett`: from a study with re-reads, or from its components, to a standard error."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_number, check_whole, listing, warn
from rocreg.formula.table import caller_scope
from rocreg.inference.estimator import Estimator
from rocreg.inference.readers import swets_pickett as terms
from rocreg.inference.readers.swets_pickett import SwetsPickett
from rocreg.methods.base import Method
from rocreg.pipeline.call import Call
from rocreg.pipeline.readers import fit_readers
from rocreg.pipeline.run import read
from rocreg.results.estimates import Estimates
from rocreg.results.mrmc_results import ReaderCurves


def swets_pickett(
    formula: str | None = None,
    data: Any = None,
    *,
    reader: Any = None,
    case: Any = None,
    by: Any = None,
    session: Any = None,
    cluster: Any = None,
    question: Callable[[ReaderCurves], Estimates] | None = None,
    scale: str = "identity",
    method: str | Method = "auto",
    vcov: str = "jackknife",
    positive: Any = None,
    direction: str | Mapping[str, str] = "higher",
    case_variance: float | None = None,
    case_correlation: float | None = None,
    reader_variance: float | None = None,
    reader_correlation: float | None = None,
    within_variance: float | None = None,
    n_readers: int | None = None,
) -> SwetsPickett:
    """Find the standard error of a difference between two modalities by McNeil and Hanley (1984), equation 7.

    Give a study, all the components, or a study and some of them, which then replace their estimates.
    The equation takes any error that a reader repeats on re-reading to be shared by all readers, so it is
    conservative where readers have difficult cases of their own. `mrmc` needs no re-reads and no such
    assumption.

    Parameters
    ----------
    formula, data, reader, case, by, cluster, method, vcov, positive, direction
        As in `mrmc`. The same readers read two modalities.
    session : name or array, optional
        The occasion of each read. A reader's first session in a modality gives the difference, and later
        ones, on the same cases, the variance within readers. Not every reader need re-read.
    question : callable, optional
        The index, as in `lambda curves: curves.sensitivity(specificity=0.9)`. The default is the AUC.
    scale : {"identity", "probit", "logit", "log"}
        Transform each reader's index first. McNeil and Hanley use the probit.
    case_variance, case_correlation, reader_variance, reader_correlation, within_variance, n_readers
        See `SwetsPickett`. A correlation is 0 where the cases, or the readers, are not matched.

    Returns
    -------
    SwetsPickett

    Examples
    --------
    >>> from rocreg import swets_pickett
    >>> found = swets_pickett(
    ...     case_variance=0.0016, case_correlation=0.5, reader_variance=0.0009, reader_correlation=0.4,
    ...     within_variance=0.0003, n_readers=6,
    ... )
    >>> round(found.std_error, 4)
    0.0344
    """
    variances = {"case": case_variance, "reader": reader_variance, "within": within_variance}
    given = _given(variances, {"case": case_correlation, "reader": reader_correlation}, n_readers)
    if formula is None:
        if lacking := [term.name for term in fields(SwetsPickett) if term.name not in (*given, "difference")]:
            raise RocError(f"Without a formula and data, every component is needed. Give {listing(lacking)}.")
        return terms.checked(SwetsPickett(**given))
    design = {"reader": reader, "case": case, "by": by, "session": session, "cluster": cluster}
    options = {"method": method, "vcov": vcov, "positive": positive, "direction": direction}
    arguments: dict[str, Any] = design | options
    call, study, method, _ = read(Call("mrmc", formula=formula, data=data, **arguments), caller_scope())
    if len(study.formula.markers) > 1 or len(study.by) > 2 + (session is not None):
        raise RocError("The Swets-Pickett error takes one rating and one column in by=. Use mrmc() for more.")
    sessions = terms.gather_sessions(study, by is not None)
    cells = terms.first_reads(study, sessions)
    analysis, warnings = fit_readers(call, study, method)
    for warning in warnings:
        warn(warning)
    curves = ReaderCurves(Estimator.of(analysis, False))
    values, cov = _indices(curves, len(study.curves), question, scale)
    if "within_variance" not in given:
        given["within_variance"] = terms.within_readers(study, sessions, values)
    found = replace(terms.between_readers(values[cells], cov, cells), **given)
    return terms.checked(found if within_variance is not None else terms.capped(found))


def _given(
    variances: Mapping[str, float | None], correlations: Mapping[str, float | None], n_readers: int | None
) -> dict[str, Any]:
    given: dict[str, Any] = {} if n_readers is None else {"n_readers": check_whole("n_readers", n_readers)}
    for kind, values, limits in (("variance", variances, (0,)), ("correlation", correlations, (-1, 1))):
        for source, value in values.items():
            if value is not None:
                given[f"{source}_{kind}"] = check_number(f"{source}_{kind}", value, *limits)
    return given


def _indices(
    curves: ReaderCurves, size: int, question: Callable[[ReaderCurves], Estimates] | None, scale: str
) -> tuple[Floats, Floats]:
    answer = curves.auc() if question is None else question(curves) if callable(question) else None
    if not isinstance(answer, Estimates) or len(answer) != size:
        raise RocError(
            "question must be a function that asks each curve for one value, such as "
            "lambda curves: curves.sensitivity(specificity=0.9)."
        )
    if scale != "identity":
        answer = answer.compare(contrast=np.eye(size), scale=scale)
    values, cov = answer.estimate.to_numpy(), answer.cov.to_numpy()
    if not np.isfinite(values + np.diag(cov)).all():
        raise RocError(
            "Some reader's index or its variance is not finite. Choose another question or method."
        )
    return values, cov
