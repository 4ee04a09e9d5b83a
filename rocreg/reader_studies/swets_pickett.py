"""The standard error of a difference between two modalities, from Swets and Pickett's components."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, check_choice, listing, warn
from rocreg.formula.table import caller_scope
from rocreg.inference.estimates import Estimates
from rocreg.methods.base import Method
from rocreg.reader_studies.analysis import ReaderAnalysis
from rocreg.reader_studies.design import find_design
from rocreg.reader_studies.fit import Columns, check_vcov, curve_warnings, read_study
from rocreg.reader_studies.reads import Grid, phrases, place
from rocreg.reader_studies.results import ReaderCurves
from rocreg.simulate.checks import number, whole
from rocreg.study.study import Study


@dataclass(frozen=True, kw_only=True)
class SwetsPickett:
    """The terms of McNeil and Hanley's (1984) equation 7, as `swets_pickett` returns them.

    Attributes
    ----------
    case_variance, case_correlation : float
        The variance of one reader's index over samples of cases, and its correlation between the two
        modalities: S^2(c+wr) and r(c-wr). Both include the variation within a reader.
    reader_variance, reader_correlation : float
        The same over readers, for one sample of cases: S^2(br+wr) and r(br-wr).
    within_variance : float
        The variance over repeated readings of one sample by one reader: S^2(wr).
    n_readers : int
    difference : float
        The first modality's mean index less the second's; NaN without data.
    """

    case_variance: float
    case_correlation: float
    reader_variance: float
    reader_correlation: float
    within_variance: float
    n_readers: int
    difference: float = math.nan

    @property
    def _case_term(self) -> float:
        return self.case_variance * (1 - self.case_correlation) - self.within_variance

    @property
    def _variance(self) -> float:
        return 2 * (self._case_term + self.reader_variance * (1 - self.reader_correlation) / self.n_readers)

    @property
    def std_error(self) -> float:
        """The standard error of the difference."""
        return math.sqrt(self._variance)

    @property
    def statistic(self) -> float:
        """The critical ratio."""
        return self.difference / self.std_error

    @property
    def p_value(self) -> float:
        """Its two-sided p-value, from the normal distribution as in the paper."""
        return float(2 * special.ndtr(-abs(self.statistic)))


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
        if lacking := [name for name in _TERMS if name not in given]:
            raise RocError(f"Without a formula and data, every component is needed. Give {listing(lacking)}.")
        return _checked(SwetsPickett(**given))
    check_choice("vcov", vcov, ("jackknife", "delong", "unbiased"))
    columns = Columns(reader=reader, case=case, by=by, cluster=cluster, session=session)
    study, method, _ = read_study(formula, data, caller_scope(), columns, method, positive, direction)
    check_vcov(vcov, method, cluster is not None)
    sessions = _sessions(study, by is not None)
    cells = _first_reads(study, sessions)
    analysis = ReaderAnalysis(study, method, vcov)
    for warning in curve_warnings(analysis, cluster is not None):
        warn(warning)
    values, cov = _indices(ReaderCurves(analysis, False), question, scale)
    if "within_variance" not in given:
        given["within_variance"] = _within(study, sessions, values)
    found = replace(_between(values[cells], cov, cells), **given)
    return _checked(found if within_variance is not None else _capped(found))


_TERMS = (
    "case_variance",
    "case_correlation",
    "reader_variance",
    "reader_correlation",
    "within_variance",
    "n_readers",
)


def _given(
    variances: Mapping[str, float | None], correlations: Mapping[str, float | None], n_readers: int | None
) -> dict[str, Any]:
    given: dict[str, Any] = {} if n_readers is None else {"n_readers": whole("n_readers", n_readers)}
    for kind, values, limits in (("variance", variances, (0,)), ("correlation", correlations, (-1, 1))):
        for source, value in values.items():
            if value is not None:
                given[f"{source}_{kind}"] = number(f"{source}_{kind}", value, *limits)
    return given


def _sessions(study: Study, has_modality: bool) -> list[list[int]]:
    """Gather the curves of each modality and reader, in the order of their sessions."""
    count = len(study.by[0].labels) if has_modality else 1
    if count != 2:
        raise RocError(f"The Swets-Pickett error compares two modalities, but by= gives {count}. Choose two.")
    found: dict[tuple[int, int], list[int]] = {}
    for index, curve in enumerate(study.curves):
        found.setdefault((study.by[0].codes[curve.rows[0]], study.by[-1].codes[curve.rows[0]]), []).append(
            index
        )
    return list(found.values())


def _first_reads(study: Study, sessions: list[list[int]]) -> Ints:
    """Return the curve of each modality's and reader's first session."""
    first = np.array([own[0] for own in sessions])
    grid = Grid.of(replace(study, curves=tuple(study.curves[i] for i in first)), None)
    name = find_design(grid, None, clustered=False)[0].name
    if name not in ("crossed", "cases nested in modalities"):
        raise RocError(
            f"The components are estimated where all readers read the same cases in both modalities, but "
            f"the design is {name!r}. Use mrmc(), or give the components yourself."
        )
    return np.asarray(first[grid.cells])


def _indices(
    curves: ReaderCurves, question: Callable[[ReaderCurves], Estimates] | None, scale: str
) -> tuple[Floats, Floats]:
    size = len(curves._analysis.fits)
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


def _within(study: Study, sessions: list[list[int]], values: Floats) -> float:
    """Pool the variance between sessions over the readers and modalities that have several."""
    repeated = [own for own in sessions if len(own) > 1]
    if not repeated:
        raise RocError(
            "No reader read a modality twice, so the variance within readers cannot be estimated. Name the "
            "occasion of each read in session=, or give within_variance=."
        )
    cases = [np.sort(study.of(study.ids["case"].codes, curve)) for curve in study.curves]
    odd = [i for own in repeated for i in own if not np.array_equal(cases[i], cases[own[0]])]
    if odd:
        raise RocError(
            "A re-read must cover the same cases as the first session, which it does not where "
            f"{phrases([place(study.curves[i]) for i in odd])}. Estimate within_variance on the re-read "
            "cases alone, multiply it by their share of all cases, and give it with the first sessions."
        )
    squares = sum(len(own) * values[own].var() for own in repeated)
    return float(squares / sum(len(own) - 1 for own in repeated))


def _between(values: Floats, cov: Floats, cells: Ints) -> SwetsPickett:
    """Average the two modalities' variances, which the equation takes to be equal."""
    over_readers = np.cov(values)
    case, reader = float(np.diag(cov)[cells].mean()), float(np.trace(over_readers) / 2)
    return SwetsPickett(
        case_variance=case,
        case_correlation=float(cov[cells[0], cells[1]].mean() / case) if case else 0.0,
        reader_variance=reader,
        reader_correlation=float(over_readers[0, 1] / reader) if reader else 0.0,
        within_variance=0.0,
        n_readers=values.shape[1],
        difference=float(values[0].mean() - values[1].mean()),
    )


def _capped(found: SwetsPickett) -> SwetsPickett:
    if found._case_term >= 0:
        return found
    cap = found.case_variance * (1 - found.case_correlation)
    warn(
        f"The variance within readers is estimated at {found.within_variance:.3g}, above the case term that "
        f"includes it. It is truncated at that term, {cap:.3g}."
    )
    return replace(found, within_variance=cap)


def _checked(found: SwetsPickett) -> SwetsPickett:
    inconsistent = (
        f"within_variance={found.within_variance:g} is part of case_variance * (1 - case_correlation), which "
        f"is only {found._case_term + found.within_variance:g}. Check that all are variances, on one scale."
    )
    if found._variance <= 0:
        cause = inconsistent if found._case_term < 0 else "The modalities agree for every reader and case."
        raise RocError(f"The components leave no variance for the difference. {cause}")
    if found._case_term < 0:
        warn(inconsistent)
    return found
