"""What a summary holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from rocreg.display.blocks import Grid, show_briefly, show_label, show_p, show_test
from rocreg.inference.estimator import Estimator
from rocreg.inference.labels import free_name
from rocreg.inference.table import Table
from rocreg.methods.registry import SHAPE_FREE
from rocreg.pipeline.call import Fitted
from rocreg.results.checks import Diagnostics
from rocreg.results.questions import kinds
from rocreg.results.questions.areas import auc
from rocreg.results.questions.covariate_effects import covariate_tests
from rocreg.results.questions.parameters import coef
from rocreg.results.reporting.facts import curve_sizes, roc_facts
from rocreg.results.reporting.findings import Findings, Listing, retitled
from rocreg.results.reporting.reader_summary import add_readers
from rocreg.results.reporting.request import Request


def summarise(fit: Fitted, request: Request, more: Mapping[str, Table] | None = None) -> Findings:
    """Ask a fit for everything that its summary shows. `more` holds other answers, to go after the AUCs."""
    found = Findings(request, list(fit.warnings), list(fit.notes))
    areas = None if fit.study.truth.refusal else found.ask_areas(fit.curves)
    if fit.design is None:
        _add_curves(found, fit, areas)
    else:
        add_readers(found, fit, fit.design, areas)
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
        found.parts["model_auc"] = retitled(f"Lehmann model: its own {mean}", auc(model, options))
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
    found.add_coefficients(fit, "")
    label, each = study.truth.label, {(c.marker, *study.by_levels(c).values()) for c in study.curves}
    if label and len(each) == 1 and areas is not None and not found.request.comparison:
        found.parts["auc"] = areas  # One marker's horizons or classes are not rivals.
    else:
        found.add_areas(
            areas,
            "all curves have the same AUC"
            + f", within each level of {label}" * bool(label and len(each) > 1),
        )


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
