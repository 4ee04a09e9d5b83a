"""What a summary holds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from rocreg.display.blocks import Grid, show_label, show_number
from rocreg.inference.analysis import Analysis
from rocreg.inference.labels import free_name
from rocreg.inference.readers.components import estimate_components
from rocreg.inference.readers.covariance import ReaderCovariance
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.pipeline.call import Fitted
from rocreg.results.checks import Diagnostics
from rocreg.results.questions.areas import auc
from rocreg.results.questions.parameters import coef
from rocreg.results.reporting.facts import reader_facts, roc_facts
from rocreg.results.reporting.findings import Findings, Listing, Request
from rocreg.study.reader_design import ReaderDesign

_MEANINGS = {
    "reader": "between readers",
    "modality_reader": "modality by reader",
    "var": "one estimate, over samples of cases",
    "cov1": "same reader, other modality",
    "cov2": "other reader, same modality",
    "cov3": "other reader, other modality",
}


def summarise(fit: Fitted, request: Request) -> Findings:
    """Ask a fit for everything that its summary shows."""
    found = Findings(request, list(fit.warnings), list(fit.notes))
    areas = found.ask_areas(fit.curves)
    if fit.design is None:
        _add_curves(found, fit, areas)
    else:
        _add_readers(found, fit, fit.design, areas)
    with found.attempt("The model check"):
        found.verdict = Diagnostics(fit.model.analysis, 0, 0).verdict
    return found


def _add_curves(found: Findings, fit: Fitted, areas: Table | None) -> None:
    found.facts = roc_facts(fit, areas)
    if any(len(curve.rows) < len(fit.study.freq) for curve in fit.study.curves):
        found.parts["sizes"] = _sizes(fit.curves.analysis)
    _add_coefficients(found, fit, "")
    found.add_areas(areas, "all curves have the same AUC")


def _add_readers(found: Findings, fit: Fitted, design: ReaderDesign, areas: Table | None) -> None:
    found.facts = reader_facts(fit, design, areas)
    with found.attempt("The readers' AUCs"):
        found.parts["reader_auc"] = _retitled("Each reader's ", auc(fit.readers, found.request.options))
    _add_coefficients(found, fit, "Readers' mean ")
    who = "the standalone reader and the readers' means" if design.standalone else "all modalities"
    found.add_areas(areas, f"{who} have the same AUC")
    if areas is not None and not design.standalone:
        found.parts["auc"] = _retitled("Readers' mean ", areas)
    with found.attempt("The variance components"):
        # Components belong to one quantity, so with several rows of `at` they are those of the overall AUC.
        single = areas is not None and len(areas.values) == len(fit.curves.headings)
        _add_components(found, areas if areas and single else auc(fit.curves, Options()))


def _add_coefficients(found: Findings, fit: Fitted, whose: str) -> None:
    if any(each.names for each in fit.model.analysis.fits):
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


def _sizes(analysis: Analysis) -> Listing:
    """Count each curve's cases, controls and clusters."""
    study, rows = analysis.study, []
    counts = ["cases", "controls", *["clusters"] * (study.cluster is not None)]
    for units in analysis.units.curves:
        curve = units.curve
        cases = int(curve.sample.freq @ curve.sample.truth)
        sizes = [cases, int(curve.sample.freq.sum()) - cases, units.count]
        rows.append([curve.marker.name, *curve.levels.values(), *sizes[: len(counts)]])
    by = [free_name(name, counts) for name in study.curves[0].levels]
    header = (free_name("marker", by), *by, *counts)
    cells = tuple(tuple(map(show_label, row)) for row in rows)
    return Listing(Grid("Sample sizes", header, cells, 1 + len(by)), pd.DataFrame(rows, columns=header))
