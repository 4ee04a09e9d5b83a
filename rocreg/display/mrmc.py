"""What a summary holds for the result of `mrmc`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rocreg.display import facts
from rocreg.display.blocks import Facts, Grid, show_label, show_number
from rocreg.display.findings import Findings, Listing, Request
from rocreg.display.tables import interval_name
from rocreg.inference.estimates import Estimates

if TYPE_CHECKING:
    from rocreg.reader_studies.components import VarianceComponents
    from rocreg.reader_studies.results import MrmcResults

_COVARIANCES = {"jackknife": "jackknife", "delong": "DeLong (influence)", "unbiased": "unbiased"}
_MEANINGS = {
    "reader": "between readers",
    "modality_reader": "modality by reader",
    "var": "one estimate, over samples of cases",
    "cov1": "same reader, other modality",
    "cov2": "other reader, same modality",
    "cov3": "other reader, other modality",
}


def _few(labels: tuple[object, ...]) -> str:
    return ", ".join(map(show_label, labels[:8])) + (", ..." if len(labels) > 8 else "")


def _facts(fit: MrmcResults, areas: Estimates | None) -> Facts:
    analysis, design = fit._analysis, fit.design
    study = analysis.study
    items = [*facts.model_facts(analysis, fit._why), ("Design", str(design))]
    if len(study.by) > 1:
        items.append(
            ("Modalities", f"{len(design.modalities)} by {study.by[0].name}: {_few(design.modalities)}")
        )
    items.append(("Readers", f"{len(design.readers)} by {study.by[-1].name}: {_few(design.readers)}"))
    if design.standalone:
        items.append(("Standalone", f"{_few(design.standalone)} (fixed, and not in the readers' mean)"))
    items += facts.data_facts(study, (design.n_cases, design.n_controls))
    if design.n_clusters is not None:
        items.append(("Clusters", f"{design.n_clusters:,} by {study.ids['cluster'].name}"))
    variance = f"Obuchowski-Rockette, with {_COVARIANCES[fit.vcov]} covariances"
    variance = "Obuchowski-Rockette, between readers alone" if design.fixed == "cases" else variance
    variance += " and Hillis's degrees of freedom" if design.fixed is None else ""
    items += [("Ties", analysis.method._ties()), ("Variance", variance)]
    if areas is not None:
        items.append(("Intervals", f"{interval_name(areas._table)} for the AUC"))
    return Facts("Reader study", tuple(items))


def _components(components: VarianceComponents, subject: str) -> Listing:
    frame = components.to_frame().dropna(subset="estimate")
    rows = tuple(
        (name, _MEANINGS.get(name, ""), show_number(value, 8), "" if np.isnan(ratio) else show_number(ratio))
        for name, value, ratio in frame.itertuples(index=False)
    )
    return Listing(
        Grid(
            f"Variance components of the {subject}",
            ("component", "meaning", "estimate", "correlation"),
            rows,
            2,
        ),
        frame,
    )


def _retitled(estimates: Estimates, title: str) -> Estimates:
    return Estimates(replace(estimates._table, title=title.format(estimates._table.title)))


def mrmc_findings(fit: MrmcResults, request: Request) -> Findings:
    """Ask a reader study for everything that its summary shows."""
    found = Findings(request, list(fit._warnings), list(fit.notes))
    areas = found.ask_areas(fit)
    found.facts = _facts(fit, areas)
    with found.attempt("The readers' AUCs"):
        found.parts["reader_auc"] = _retitled(fit.readers.auc(**request.options), "Each reader's {}")
    if any(each.names for each in fit._analysis.fits):
        with found.attempt("The coefficients"):
            found.parts["coef"] = _retitled(fit.coef(level=request.level, ci=request.ci), "Readers' mean {}")
    who = "the standalone reader and the readers' means" if fit.design.standalone else "all modalities"
    found.add_areas(areas, f"{who} have the same AUC")
    if areas is not None and not fit.design.standalone:
        found.parts["auc"] = _retitled(areas, "Readers' mean {}")
    with found.attempt("The variance components"):
        # Components belong to one quantity, so with several rows of `at` they are those of the overall AUC.
        of = areas if areas is not None and len(areas) == len(fit._headings()) else fit.auc()
        components = fit.variance_components(of)
        found.parts["variance_components"] = _components(components, of._table.title)
        found.remarks += components.notes
    with found.attempt("The model check"):
        found.verdict = fit.diagnostics(paths=0).verdict
    return found
