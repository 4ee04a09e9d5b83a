"""What a summary holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from rocreg.display.blocks import Grid, show_briefly, show_label, show_number, show_p, show_test
from rocreg.inference.estimator import Estimator
from rocreg.inference.labels import free_name
from rocreg.inference.readers.components import estimate_components
from rocreg.inference.readers.covariance import ReaderCovariance
from rocreg.inference.readers.factors import factor_tests
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.methods.questions import Axis
from rocreg.methods.registry import SHAPE_FREE
from rocreg.pipeline.call import Fitted
from rocreg.results.checks import Diagnostics
from rocreg.results.questions import kinds
from rocreg.results.questions.areas import auc
from rocreg.results.questions.covariate_effects import covariate_tests
from rocreg.results.questions.cuts import read_cuts
from rocreg.results.questions.lesions import USUAL_RATES, lesion_sensitivity
from rocreg.results.questions.parameters import coef
from rocreg.results.questions.thresholds import rate_at
from rocreg.results.reporting.facts import curve_sizes, reader_facts, roc_facts
from rocreg.results.reporting.findings import Findings, Listing
from rocreg.results.reporting.request import Request
from rocreg.study.reader_design import ReaderDesign
from rocreg.study.reads import has_one_group

_MOST_CATEGORIES = 10
_MEANINGS = {
    "reader": "between readers",
    "modality_reader": "modality by reader",
    "var": "one estimate, over samples of cases",
    "cov1": "same reader, other modality",
    "cov2": "other reader, same modality",
    "cov3": "other reader, other modality",
}


def summarise(fit: Fitted, request: Request, more: Mapping[str, Table] | None = None) -> Findings:
    """Ask a fit for everything that its summary shows. `more` holds other answers, to go after the AUCs."""
    found = Findings(request, list(fit.warnings), list(fit.notes))
    areas = None if fit.study.truth.refusal else found.ask_areas(fit.curves)
    if fit.design is None:
        _add_curves(found, fit, areas)
    else:
        _add_readers(found, fit, fit.design, areas)
    if areas is not None and fit.curves.analysis.method._name == SHAPE_FREE._name:
        with found.attempt("The tests of the covariates"):
            _add_covariate_tests(found, fit.curves)
    for name, ask in kinds.summary_tables(fit, request.options).items():
        with found.attempt(f"The {name.replace('_', ' ')}"):
            found.parts[name] = answer = ask()
            if not name.startswith("naive"):
                found.add_differences(name, answer)
    for name, answer in (more or {}).items():
        found.parts[name] = answer
        if "measure" not in answer.labels.columns:
            found.add_differences(name, answer)
    if request.accuracy is not None:
        found.parts["thresholds"] = request.accuracy
    if (counts := request.counts(fit.curves)) is not None:
        footer = "True and false positives, and false and true negatives."
        found.parts["counts"] = Listing.of("Observed counts", counts, len(counts.columns) - 4, footer)
    if fit.regression is not None:
        _add_second_part(found, fit, fit.regression)
    with found.attempt("The model check"):
        found.checks = Diagnostics(fit.model.analysis, 0, 0, gives_accuracy=fit.regression is None)
        found.verdict = "of the Lehmann model, " * (fit.regression is not None) + found.checks.verdict
    return found


def _add_covariate_tests(found: Findings, curves: Estimator) -> None:
    if not curves.analysis.study.covariates.columns or (frame := covariate_tests(curves)).empty:
        return
    frame["compared"] = [", ".join(map(show_briefly, values)) for values in frame["compared"]]
    rows = tuple(
        (*map(show_label, labels), show_test(statistic, df, df_denom), show_p(p_value))
        for *labels, statistic, df, df_denom, p_value in frame.itertuples(index=False)
    )
    header = (*frame.columns[:-5], "AUCs compared at", "test", "p-value")
    footer = "No shape is assumed for the curve. The other covariates are averaged over the cases."
    grid = Grid("Does each covariate change the AUC?", header, rows, len(header) - 2, (footer,))
    found.parts["covariate_tests"] = Listing(grid, frame)


def _add_second_part(found: Findings, fit: Fitted, model: Estimator) -> None:
    """Add the Lehmann model of the default with covariates, under titles that keep it apart."""
    # Its own AUC stands beside the other here, so a warning that the two differ would add nothing.
    model, options, truth = replace(model, audit=None), found.request.options, fit.study.truth.name
    mean = "" if fit.design is None else "readers' mean "
    with found.attempt("The coefficients"):
        title = f"Lehmann model: {mean}coefficients, as log hazard ratios"
        found.parts["coef"] = replace(coef(model, options), title=title)
    found.footers["coef"] = (
        f"A negative coefficient moves the marker towards the values of a case. In a term with {truth}, it "
        "raises this model's AUC."
    )
    with found.attempt("The Lehmann model's AUC"):
        found.parts["model_auc"] = _retitled(f"Lehmann model: its own {mean}", auc(model, options))
    found.footers["model_auc"] = "For comparison only: it holds only if the curve has Lehmann's shape."


def _add_curves(found: Findings, fit: Fitted, areas: Table | None) -> None:
    found.facts = roc_facts(fit, areas)
    study = fit.study
    if study.truth.refusal:
        return
    if (not study.truth.plain and len(study.curves) > 1) or any(
        len(curve.rows) < len(study.freq) for curve in study.curves
    ):
        found.parts["sizes"] = _sizes(fit)
    _add_coefficients(found, fit, "")
    label, each = study.truth.label, {(c.marker, *study.by_levels(c).values()) for c in study.curves}
    if label and len(each) == 1 and areas is not None and not found.request.comparison:
        found.parts["auc"] = areas  # One marker's horizons or classes are not rivals.
    else:
        found.add_areas(
            areas,
            "all curves have the same AUC"
            + f", within each level of {label}" * bool(label and len(each) > 1),
        )


def _add_readers(found: Findings, fit: Fitted, design: ReaderDesign, areas: Table | None) -> None:
    found.facts = reader_facts(fit, design, areas)
    several = len(design.readers) > 1
    with found.attempt("The readers' AUCs"):
        if several and areas is not None:
            found.parts["reader_auc"] = _retitled("Each reader's ", auc(fit.readers, found.request.options))
    _add_coefficients(found, fit, "Readers' mean ")
    who = "the standalone reader and the readers' means" if design.standalone else "all modalities"
    found.add_areas(areas, f"{who} have the same {fit.curves.analysis.method._area}")
    if areas is not None and several and not design.standalone:
        found.parts["auc"] = _retitled("Readers' mean ", areas)
    if areas is not None and len(design.factors) > 1:
        with found.attempt("The tests of the factors"):
            _add_factor_tests(found, areas, design)
    if has_one_group(fit.study) and not design.figure:
        _add_one_group(found, fit)
    if design.figure:
        for name, mean in (("lesion_sensitivity", False), ("mean_lesion_sensitivity", True)):
            with found.attempt("The lesion sensitivity"):
                found.parts[name] = lesion_sensitivity(
                    fit.curves, found.request.options, USUAL_RATES, mean=mean
                )
    if areas is None or fit.call.reader is None:
        return
    with found.attempt("The variance components"):
        # Components belong to one quantity, so with several rows of `at` they are those of the overall AUC.
        single = len(areas.values) == len(fit.curves.headings)
        _add_components(found, areas if single else auc(fit.curves, Options()))


def _add_one_group(found: Findings, fit: Fitted) -> None:
    """Give a study of cases alone, or controls alone, its one rate at each category of a rating scale."""
    curves = fit.study.curves
    measure: Axis = "sensitivity" if fit.study.truth.values[0] else "specificity"
    values = np.unique(np.concatenate([curve.sample.ranking.distinct for curve in curves]))[1:]
    if 0 < len(values) <= _MOST_CATEGORIES and len(fit.study.formula.markers) == 1:
        cuts = read_cuts(fit.curves, "threshold", curves[0].marker.restore(values))
        rates = rate_at(fit.curves, found.request.options, measure, cuts)
        found.parts[measure] = rates
        found.add_differences(measure, rates)


def _add_factor_tests(found: Findings, areas: Table, design: ReaderDesign) -> None:
    frame = factor_tests(areas, design.factors)
    rows = tuple((term, show_test(*test), show_p(p)) for term, *test, p in frame.itertuples(index=False))
    found.parts["anova"] = Listing(
        Grid("Effects of the factors", ("term", "test", "p-value"), rows, 1), frame
    )


def _add_coefficients(found: Findings, fit: Fitted, whose: str) -> None:
    if fit.regression is None and any(each.names for each in fit.model.analysis.fits):
        with found.attempt("The coefficients"):
            found.parts["coef"] = _retitled(whose, coef(fit.model, found.request.options))


def _retitled(whose: str, table: Table) -> Table:
    return replace(table, title=whose + table.title)


def _add_components(found: Findings, table: Table) -> None:
    assert isinstance(table.covariance, ReaderCovariance)
    components = estimate_components(table.covariance)
    frame = components.to_frame().dropna(subset="estimate")
    rows = tuple(
        (name, _MEANINGS.get(name, ""), show_number(value, 8), "" if np.isnan(ratio) else show_number(ratio))
        for name, value, ratio in frame.itertuples(index=False)
    )
    header = ("component", "meaning", "estimate", "correlation")
    grid = Grid(f"Variance components of the {table.title}", header, rows, 2)
    found.parts["variance_components"] = Listing(grid, frame)
    found.notes += components.notes


def _sizes(fit: Fitted) -> Listing:
    """Count each curve's cases, controls and clusters."""
    study = fit.study
    counts = ["cases", "controls", *["clusters"] * (study.cluster is not None)]
    rows = [
        [units.curve.marker.name, *units.curve.levels.values(), *(*sizes, units.count)[: len(counts)]]
        for units, sizes in zip(fit.curves.analysis.units.curves, curve_sizes(fit), strict=True)
    ]
    by = [free_name(name, counts) for name in study.curves[0].levels]
    header = (free_name("marker", by), *by, *counts)
    return Listing.of("Sample sizes", pd.DataFrame(rows, columns=header), 1 + len(by))
