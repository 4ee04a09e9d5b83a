"""The steps of a reader study that are its own. Its curves run by modality, any session, then reader."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rocreg.errors import RocError, check_choice, listing
from rocreg.formula.table import Table
from rocreg.inference.estimator import Estimator
from rocreg.inference.fit_warnings import find_warnings
from rocreg.inference.labels import free_name
from rocreg.inference.readers.analysis import ReaderAnalysis
from rocreg.inference.readers.anova import Plan
from rocreg.inference.tabulate import Heading
from rocreg.methods.base import Method
from rocreg.pipeline.call import Call, Fitted
from rocreg.study.build import Layout
from rocreg.study.formula import Formula
from rocreg.study.reader_design import design_notes, design_warnings, find_design
from rocreg.study.reads import (
    STANDALONE,
    Reads,
    check_cases,
    check_duplicates,
    check_sizes,
    has_one_group,
    label_algorithm_rows,
    unlabelled_rows,
)
from rocreg.study.study import Study


def layout(call: Call, formula: Formula, table: Table) -> Layout:
    """Find the columns that say who read what."""
    check_choice("fixed", call.fixed, (None, "readers", "cases"))
    check_choice("vcov", call.vcov, ("jackknife", "delong", "unbiased"))
    if formula.truth.startswith("Surv("):
        raise RocError(
            "A reader study needs a known truth of two classes. For censored times, use roc() with by=."
        )
    several = table.names_columns(call.by)
    factors = call.by if several else [] if call.by is None else [call.by]
    reader, case = table.argument("reader", call.reader), table.argument("case", call.case)
    by = [label_algorithm_rows(table.argument("by", spec), reader, call.standalone) for spec in factors]
    by += [reader] if call.session is None else [table.argument("session", call.session), reader]
    names = [column.name for column in (*by, case)]
    if len(set(names)) < len(names):
        raise RocError(f"reader=, case= and by= must be different columns, but they are {listing(names)}.")
    return Layout(ids={"case": case, "cluster": call.cluster}, by=by, missing="available", one_group=True)


def check(study: Study, method: Method, table: Table, layout: Layout) -> Study:
    """Refuse faulty reads. Without `cluster`, each case becomes a cluster of its own reads."""
    if method._joint:
        raise RocError("A joint model is for two markers on the same rows. Leave joint= out.")
    study = replace(study, ids={"cluster": study.ids["case"], **study.ids})
    check_cases(study)
    check_duplicates(study, table)
    check_sizes(study)
    return replace(study, warnings=(*study.warnings, *unlabelled_rows(layout.by)))


def analyse(call: Call, study: Study, method: Method, why: str) -> Fitted:
    """Find the design, fit each reader's curves and plan their means."""
    reads, clustered = Reads.of(study, call.standalone), call.cluster is not None
    design, structure = find_design(reads, call.fixed, clustered)
    analysis, warnings = fit_readers(call, study, method)
    algorithms = tuple(cell for cell, _ in reads.standalone)
    plan = Plan(reads.cells, algorithms, len(study.curves), structure, call.fixed, clustered)
    means = Estimator(analysis, True, _headings(reads, plan, analysis), plan)
    notes = tuple(design_notes(reads, design, structure))
    return Fitted(call, means, why, (*design_warnings(reads, design), *warnings), design, notes)


def fit_readers(call: Call, study: Study, method: Method) -> tuple[ReaderAnalysis, list[str]]:
    """Fit the readers' curves, and list the warnings about them, each kind once."""
    vcov = "jackknife" if call.vcov == "jackknife" else "sandwich"
    analysis = ReaderAnalysis(study, _with_variance(call, method), vcov)
    if has_one_group(study):
        lacking, measure = ("controls", "sensitivity") if study.truth.values[0] else ("cases", "specificity")
        return analysis, [
            *study.warnings,
            f"There are no {lacking}, so only {measure}(threshold=...) has an answer.",
        ]
    constant = [curve.sample.marker.min() == curve.sample.marker.max() for curve in study.curves]
    if all(constant):
        raise RocError(
            f"The rating {study.curves[0].marker.name!r} is constant for every reader, so there is no ROC "
            "curve. Check the column."
        )
    warning = "The ratings are constant, so the curve is the diagonal. It counts in the mean like any other."
    warnings = analysis.named([[warning] * int(flat) for flat in constant])
    return analysis, warnings + find_warnings(analysis, True, cases_as_clusters=call.cluster is None)


def _with_variance(call: Call, method: Method) -> Method:
    """Let `vcov` choose the method's own formula for the AUCs' covariance."""
    if method._auc_variance not in (None, call.vcov):
        raise RocError(
            f"In a reader study vcov= chooses the covariances, so {method!r} conflicts with "
            f"vcov={call.vcov!r}. Use method={method._name!r}, with vcov='jackknife', 'delong' or 'unbiased'."
        )
    if call.vcov != "unbiased":
        return method
    if call.cluster is None and (unbiased := method._with_auc_variance("unbiased")):
        return unbiased
    found = f"the method is {method._name!r}" if call.cluster is None else "cluster= is given"
    raise RocError(
        f"vcov='unbiased' exists only for the empirical AUC of independent cases, but {found}. Use "
        "vcov='jackknife' or 'delong'."
    )


def _headings(reads: Reads, plan: Plan, analysis: ReaderAnalysis) -> list[Heading]:
    """Label the table's blocks: by modality, and beside an algorithm also as the algorithm or the readers."""
    *modality, reader = (grouping.name for grouping in reads.study.by)
    taken = [str(label) for label in reads.study.by[-1].labels]
    copied = dict(reads.standalone)
    headings = []
    for own, human in zip(plan.members, plan.human, strict=True):
        curve = reads.study.curves[own[0]]
        levels = dict(curve.levels)
        if copied.get(own[0]):
            levels |= dict.fromkeys(modality, STANDALONE)
        if human:
            levels[reader] = free_name("readers' mean", taken)
        if not plan.algorithms:
            del levels[reader]
        groups = np.min([analysis.units.curves[cell].groups for cell in own], axis=0)
        headings.append(Heading(curve, levels, groups))
    return headings
