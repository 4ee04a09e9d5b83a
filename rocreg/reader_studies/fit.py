"""`mrmc`: from one long table of reads to the analysis of a reader study."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocreg.errors import RocError, check_choice, listing, warn
from rocreg.fit import parse_formula
from rocreg.formula import syntax
from rocreg.formula.table import Table, caller_scope, load
from rocreg.inference.fit_warnings import find_warnings
from rocreg.inference.labels import free_name
from rocreg.methods.base import Method
from rocreg.methods.empirical import Empirical
from rocreg.methods.registry import choose_method
from rocreg.reader_studies import reads
from rocreg.reader_studies.analysis import ReaderAnalysis
from rocreg.reader_studies.anova import Plan
from rocreg.reader_studies.design import design_notes, design_warnings, find_design
from rocreg.reader_studies.reads import Grid
from rocreg.reader_studies.results import MrmcResults
from rocreg.results.tabulate import Heading
from rocreg.study.build import Layout, build_study
from rocreg.study.study import Study


def mrmc(
    formula: str,
    data: Any,
    *,
    reader: Any,
    case: Any,
    by: Any = None,
    cluster: Any = None,
    fixed: str | None = None,
    standalone: Any = None,
    method: str | Method = "auto",
    vcov: str = "jackknife",
    positive: Any = None,
    direction: str | Mapping[str, str] = "higher",
) -> MrmcResults:
    """Analyse a multi-reader, multi-case study by the method of Obuchowski, Rockette and Hillis.

    The design is found from the data. Reads with a missing value are left out, and noted.

    Parameters
    ----------
    formula : str
        `rating ~ truth + covariates`, as in `roc`, with one rating. Each reader's curve in each modality is
        fitted on its own.
    data : data frame, mapping or path
        One row for each read.
    reader, case : name or array
        Who read, and what. A case has one id and one truth in all its reads.
    by : name or array, optional
        The modality.
    cluster : name or array, optional
        The patient, where the cases are lesions, eyes or cells.
    fixed : {None, "readers", "cases"}
        By default conclusions extend to new readers and new cases. With "readers" they hold for these
        readers only, and with "cases" for these cases only.
    standalone : label or list of labels, optional
        The reader that is an algorithm. It is fixed, is kept out of the readers' mean and has the first row
        of each answer, so that `compare()` gives algorithm minus readers. Its reads may be there once, under
        any modality or none, or under every modality.
    method, positive, direction
        As in `roc`.
    vcov : {"jackknife", "delong", "unbiased"}
        The curves' covariances over cases: by leaving out each case or cluster; from influence values; or
        the unbiased estimator, which exists only for the empirical AUC without clusters.

    Returns
    -------
    MrmcResults

    References
    ----------
    Obuchowski and Rockette (1995), Communications in Statistics - Simulation and Computation 24, 285-308.
    Hillis (2007), Statistics in Medicine 26, 596-619. Hillis (2014), Statistics in Medicine 33, 330-360.

    Examples
    --------
    >>> from rocreg import mrmc, simulate
    >>> study = simulate.roe_metz(auc=[0.8, 0.88], seed=1)
    >>> areas = mrmc("score ~ disease", study, reader="reader", case="case", by="modality").auc()
    >>> len(areas), len(areas.compare(margin=0.05))
    (2, 1)
    """
    check_choice("fixed", fixed, (None, "readers", "cases"))
    check_choice("vcov", vcov, ("jackknife", "delong", "unbiased"))
    columns = Columns(reader=reader, case=case, by=by, cluster=cluster, standalone=standalone)
    study, method, why = read_study(formula, data, caller_scope(), columns, method, positive, direction)
    return analyse(Grid.of(study, standalone), method, why, vcov, fixed, cluster is not None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Columns:
    """The arguments that say who read what, as the user gave them."""

    reader: Any
    case: Any
    by: Any
    cluster: Any = None
    standalone: Any = None
    session: Any = None


def read_study(
    formula: str,
    data: Any,
    scope: Mapping[str, Any],
    columns: Columns,
    method: str | Method,
    positive: Any,
    direction: Any,
) -> tuple[Study, Method, str]:
    """Read and check the table. Its curves run by modality, then session if there is one, then reader."""
    parsed = parse_formula(formula)
    if len(parsed.markers) > 1:
        raise RocError(
            "A reader study takes one rating, but the formula has several markers: "
            f"{listing(map(syntax.label, parsed.markers))}. Analyse each in turn, or stack them in one "
            "column and give their names as by=."
        )
    given = {name: getattr(columns, name) for name in ("by", "session", "reader", "case", "cluster")}
    table = Table(load(data, given.values()), scope)
    if table.names_columns(columns.by):
        if len(columns.by) > 1:
            raise RocError(f"by= takes one column, the modality. Join {listing(columns.by)} into one.")
        given["by"] = columns.by[0]
    found = {
        name: table.argument(name, spec)
        for name, spec in given.items()
        if spec is not None or name in ("reader", "case")
    }
    names = [column.name for name, column in found.items() if name != "cluster"]
    if len(set(names)) < len(names):
        raise RocError(f"reader=, case= and by= must be different columns, but they are {listing(names)}.")
    if "by" in found:
        found["by"] = reads.label_algorithm_rows(found["by"], found["reader"], columns.standalone)
    method, why = choose_method(method, parsed, table)
    if method._joint:
        raise RocError("A joint model is for two markers on the same rows. Leave joint= out.")
    by = [found[name] for name in ("by", "session", "reader") if name in found]
    layout = Layout(
        ids={name: found[name] for name in ("case", "cluster") if name in found},
        by=by,
        positive=positive,
        direction=direction,
    )
    sides = method._formulas(syntax.written(parsed.truth))
    study = build_study(parsed, table, layout, sides, case_covariates=method._case_covariates)
    # Without cluster=, each case is a cluster of its own reads.
    study = replace(study, ids={"cluster": study.ids["case"], **study.ids})
    reads.check_cases(study)
    reads.check_curves(study, table)
    return replace(study, warnings=(*study.warnings, *reads.lost_levels(by, study))), method, why


def analyse(
    grid: Grid, method: Method, why: str, vcov: str, fixed: str | None, clustered: bool
) -> MrmcResults:
    """Fit the curves, find the design and issue the warnings."""
    design, structure = find_design(grid, fixed, clustered)
    check_vcov(vcov, method, clustered)
    analysis = ReaderAnalysis(grid.study, method, vcov)
    algorithms = tuple(cell for cell, _ in grid.standalone)
    plan = Plan(grid.cells, algorithms, len(grid.cases), structure, fixed, clustered)
    warnings = (*design_warnings(grid, design), *curve_warnings(analysis, clustered))
    for warning in warnings:
        warn(warning)
    notes = tuple(design_notes(grid, design, structure))
    return MrmcResults(analysis, plan, design, _headings(grid, plan, analysis), why, warnings, notes)


def curve_warnings(analysis: ReaderAnalysis, clustered: bool) -> list[str]:
    """List the warnings about the readers' curves, each kind once."""
    markers = [curve.sample.marker for curve in analysis.study.curves]
    constant = [marker.min() == marker.max() for marker in markers]
    if all(constant):
        raise RocError(
            f"The rating {analysis.study.curves[0].marker.name!r} is constant for every reader, so there "
            "is no ROC curve. Check the column."
        )
    remark = "The ratings are constant, so the curve is the diagonal. It counts in the mean like any other."
    warnings = analysis.named([[remark] * int(flat) for flat in constant])
    return warnings + find_warnings(analysis, True, cases_as_clusters=not clustered)


def check_vcov(vcov: str, method: Method, clustered: bool) -> None:
    if isinstance(method, Empirical) and method.variance not in ("delong", vcov):
        raise RocError(
            f"In a reader study vcov= chooses the covariances, so Empirical(variance={method.variance!r}) "
            f"conflicts with vcov={vcov!r}. Use method='empirical', with vcov='jackknife', 'delong' or "
            "'unbiased'."
        )
    if vcov == "unbiased" and (clustered or not isinstance(method, Empirical)):
        found = "cluster= is given" if clustered else f"the method is {method._name!r}"
        raise RocError(
            f"vcov='unbiased' exists only for the empirical AUC of independent cases, but {found}. Use "
            "vcov='jackknife' or 'delong'."
        )


def _headings(grid: Grid, plan: Plan, analysis: ReaderAnalysis) -> list[Heading]:
    """Label the table's blocks: by modality, and beside an algorithm also as the algorithm or the readers."""
    *modality, reader = (grouping.name for grouping in grid.study.by)
    taken = [str(label) for label in grid.study.by[-1].labels]
    copied = dict(grid.standalone)
    headings = []
    for own, human in zip(plan.members, plan.human, strict=True):
        curve = grid.study.curves[own[0]]
        levels = dict(curve.levels)
        if copied.get(own[0]):
            levels[modality[0]] = reads.STANDALONE
        if human:
            levels[reader] = free_name("readers' mean", taken)
        if not plan.algorithms:
            del levels[reader]
        groups = np.min([analysis.units.curves[cell].groups for cell in own], axis=0)
        headings.append(Heading(curve, levels, groups))
    return headings
