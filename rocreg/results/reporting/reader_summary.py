"""What the summary of a reader study holds."""

from __future__ import annotations

import numpy as np

from rocreg.display.blocks import Grid, show_number, show_p, show_test
from rocreg.inference.readers.components import estimate_components
from rocreg.inference.readers.covariance import ReaderCovariance
from rocreg.inference.readers.factors import factor_tests
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.methods.questions import Axis
from rocreg.pipeline.call import Fitted
from rocreg.results.questions.areas import auc
from rocreg.results.questions.cuts import read_cuts
from rocreg.results.questions.lesions import USUAL_RATES, lesion_sensitivity
from rocreg.results.questions.thresholds import rate_at
from rocreg.results.reporting.facts import reader_facts
from rocreg.results.reporting.findings import Findings, Listing, retitled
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


def add_readers(found: Findings, fit: Fitted, design: ReaderDesign, areas: Table | None) -> None:
    """Add the design, the readers' own areas, their means and the variance components."""
    found.facts = reader_facts(fit, design, areas)
    several = len(design.readers) > 1
    with found.attempt("The readers' AUCs"):
        if several and areas is not None:
            found.parts["reader_auc"] = retitled("Each reader's ", auc(fit.readers, found.request.options))
    found.add_coefficients(fit, "Readers' mean ")
    who = "the standalone reader and the readers' means" if design.standalone else "all modalities"
    found.add_areas(areas, f"{who} have the same {fit.curves.analysis.method._area}")
    if areas is not None and several and not design.standalone:
        found.parts["auc"] = retitled("Readers' mean ", areas)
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
    rates = found.request.rate
    if rates is None and 0 < len(values) <= _MOST_CATEGORIES and len(fit.study.formula.markers) == 1:
        cuts = read_cuts(fit.curves, "threshold", curves[0].marker.restore(values))
        rates = rate_at(fit.curves, found.request.options, measure, cuts)
    if rates is not None:
        found.parts[measure] = rates
        found.add_differences(measure, rates)


def _add_factor_tests(found: Findings, areas: Table, design: ReaderDesign) -> None:
    frame = factor_tests(areas, design.factors)
    rows = tuple((term, show_test(*test), show_p(p)) for term, *test, p in frame.itertuples(index=False))
    found.parts["anova"] = Listing(
        Grid("Effects of the factors", ("term", "test", "p-value"), rows, 1), frame
    )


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
