"""What the HTML report holds."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from rocreg.display import page
from rocreg.display.blocks import Facts, Notes, capitalised
from rocreg.display.html import as_html
from rocreg.display.plots.chart import draw
from rocreg.display.plots.estimates import plot_estimates
from rocreg.display.plots.look import Look
from rocreg.display.tables import checks_block, shortened
from rocreg.errors import RocError, check_whole, gathered
from rocreg.inference.table import Table
from rocreg.io.write import write_whole
from rocreg.pipeline.call import Fitted
from rocreg.results.checks import Diagnostics
from rocreg.results.curves import Curves
from rocreg.results.reporting import charts, figures, reader_figures
from rocreg.results.reporting.findings import Findings
from rocreg.results.reporting.horizons import asks_horizons, plot_horizons
from rocreg.results.reporting.paper import paper_grid
from rocreg.results.reporting.paragraph import methods_paragraph, references
from rocreg.results.reporting.request import marked

_MOST_ROWS = 2000
_MOST_OF_A_KIND = 8


def write_report(
    fit: Fitted, found: Findings, path: str | os.PathLike[str], digits: int = 2, percent: bool = False
) -> None:
    """Add the plots, the model's checks and the methods to a summary's findings, and write the page."""
    check_whole("digits", digits, 0)
    sections = {
        "Plots": page.gallery((_curve_figures if fit.design is None else _reader_figures)(fit, found))
    }
    checks = _add_diagnostics(fit, found, sections)
    paragraph = methods_paragraph(fit, found, checks)
    warnings = tuple(dict.fromkeys(found.warnings))
    notes = tuple(note for note in found.all_notes if note not in warnings)
    check = [] if found.verdict is None else [("Model check", found.verdict)]
    main = []
    with gathered([]), suppress(RocError):  # The summary has the warnings, and the reason for any refusal.
        main.append(paper_grid(fit, found.request, digits, percent))
    sections = {
        **({"Main results": as_html([shortened(grid, _MOST_ROWS) for grid in main])} if main else {}),
        "Data and model": as_html([Facts("", (*found.facts.items, *check))]),
        "Results": as_html([*found.tables(_MOST_ROWS).values(), *[Notes("Notes", notes)] * bool(notes)]),
        **sections,
        "Methods": page.methods(paragraph, references(fit, paragraph)),
    }
    write_whole(path, page.as_page(found.facts.title, fit.study.formula.text, warnings, sections))


def _figures(found: Findings, drawings: Iterable[tuple[str, page.Draw]]) -> list[str]:
    drawn = []
    for caption, drawing in drawings:
        with found.attempt(f"The plot “{caption}”"):
            drawn.append(page.figure(caption, drawing))
    return drawn


def _differences(found: Findings) -> list[tuple[str, page.Draw]]:
    table = found.parts.get("auc_differences")
    return [(table.title, partial(plot_estimates, table))] if isinstance(table, Table) else []


def _first_few(found: Findings, titles: list[str], kind: str) -> Iterable[tuple[int, str]]:
    if len(titles) > _MOST_OF_A_KIND:
        found.notes.append(f"Only the first {_MOST_OF_A_KIND} of {len(titles):,} {kind} are drawn.")
    return enumerate(titles[:_MOST_OF_A_KIND])


def _curve_figures(fit: Fitted, found: Findings) -> list[str]:
    options, areas = found.request.options, found.areas
    if fit.study.truth.refusal:
        tables = [part for part in found.parts.values() if isinstance(part, Table)]
        return _figures(found, [(capitalised(each.title), partial(plot_estimates, each)) for each in tables])
    band = "pointwise" if areas and len(areas.values) <= 4 else None

    def curves(ax: Any) -> None:
        marks = marked(Curves(fit.curves), options, found.request.thresholds)
        draw(ax, charts.roc_chart(fit.curves, options, marks, band=band), Look())

    drawn = _figures(found, [("ROC curves", curves)])
    if (
        areas
        and asks_horizons(fit.study, fit.study.truth.label, ())
        and len(set(areas.labels.columns[str(fit.study.truth.label)])) > 2
    ):
        along = partial(plot_horizons, fit.curves, options, look=Look())
        drawn += _figures(found, [("AUC against the horizon", along)])
    if areas is not None and len(areas.values) > 1:
        drawn += _figures(
            found, [("Areas under the curves", partial(plot_estimates, areas)), *_differences(found)]
        )
    if areas is not None and (options.at is not None or "averaged" in areas.title):
        for name in list(fit.study.covariates.columns)[:_MOST_OF_A_KIND]:
            # Refused, rightly, unless the AUC depends on this covariate alone.
            with suppress(RocError), gathered(found.warnings):
                along = partial(figures.plot_auc, fit.curves, options._replace(at=None), look=Look())
                drawn.append(page.figure(f"AUC against {name}", partial(along, covariate=name)))
    titles = _first_few(found, [curve.title for curve in fit.study.curves], "distributions")
    marker = partial(figures.plot_marker, fit.curves.analysis)
    return drawn + _figures(found, [(f"Distribution of {title}", partial(marker, i)) for i, title in titles])


def _reader_figures(fit: Fitted, found: Findings) -> list[str]:
    options = found.request.options

    def curves(ax: Any) -> None:
        marks = marked(Curves(fit.curves), options, found.request.thresholds)
        reader_figures.plot_study(fit, options, ax, None, marks)

    forest = partial(reader_figures.plot_forest, fit, options)
    own: list[tuple[str, page.Draw]] = [
        ("The readers' curves and their means", curves),
        ("Areas under the curves", forest),
    ]
    if fit.design is not None and fit.design.figure:
        own.insert(1, ("FROC curves", partial(reader_figures.plot_froc, fit, options)))
    return _figures(found, [*own, *_differences(found)])


def _add_diagnostics(fit: Fitted, found: Findings, sections: dict[str, str]) -> list[str]:
    """Add the section on the model's checks, and return the names of the tests."""
    with found.attempt("The diagnostics"):
        checks = Diagnostics(fit.model.analysis, 1000, 0, gives_accuracy=fit.regression is None)
        panels, frame = _first_few(found, list(checks.panels), "model checks"), checks.to_frame()
        drawn = _figures(found, [(f"Model check: {title}", partial(checks.plot, i)) for i, title in panels])
        block = checks_block(frame, checks.verdict, _MOST_ROWS)
        if fit.regression is not None:
            block = replace(block, title="Checks of the Lehmann model, which gives the coefficients")
        if not frame.empty or drawn:
            sections["Diagnostics"] = as_html([block]) + page.gallery(drawn)
        return list(frame["test"])
    return []
