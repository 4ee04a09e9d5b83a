"""The HTML report: one page that needs no other file and no network."""

from __future__ import annotations

import base64
import os
import platform
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from importlib import metadata, resources
from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from rocreg.display.blocks import Facts, Notes
from rocreg.display.files import write_whole
from rocreg.display.findings import Findings
from rocreg.display.html import as_html, escape
from rocreg.display.literature import cited_in
from rocreg.display.paragraph import mrmc_paragraph, roc_paragraph
from rocreg.display.plots import style
from rocreg.display.plots.export import export
from rocreg.display.remarks import gathered
from rocreg.display.tables import diagnostics_block
from rocreg.errors import RocError
from rocreg.inference.estimates import Estimates
from rocreg.version import __version__

if TYPE_CHECKING:
    from rocreg.reader_studies.results import MrmcResults
    from rocreg.results.roc import RocResults

_LIBRARIES = ("numpy", "scipy", "pandas", "patsy", "statsmodels", "matplotlib")
_MOST_ROWS = 2000
_MOST_OF_A_KIND = 8
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _figure(caption: str, draw: Callable[[Axes], object]) -> str:
    ax = style.detached()
    draw(ax)
    # As an image, the drawing's ids cannot clash with another's.
    source = base64.b64encode(export(ax, "svg")).decode()
    wide = ' class="wide"' if ax.figure.bbox.width > 6.6 * ax.figure.dpi else ""
    image = f'<img src="data:image/svg+xml;base64,{source}" alt="{escape(caption)}">'
    return f"<figure{wide}>{image}<figcaption>{escape(caption)}</figcaption></figure>"


def _figures(found: Findings, drawings: Iterable[tuple[str, Callable[[Axes], object]]]) -> list[str]:
    figures = []
    for caption, draw in drawings:
        with found.attempt(f"The plot “{caption}”"):
            figures.append(_figure(caption, draw))
    return figures


def _gallery(figures: list[str]) -> str:
    return "\n".join(['<div class="figures">', *figures, "</div>"])


def _difference_figures(found: Findings) -> list[str]:
    differences = found.parts.get("auc_differences")
    return _figures(
        found, [("Differences in AUC", differences.plot)] if isinstance(differences, Estimates) else []
    )


def _first_few(found: Findings, titles: list[str], kind: str) -> Iterable[tuple[int, str]]:
    if len(titles) > _MOST_OF_A_KIND:
        found.remarks.append(f"Only the first {_MOST_OF_A_KIND} of {len(titles):,} {kind} are drawn.")
    return enumerate(titles[:_MOST_OF_A_KIND])


def _roc_figures(fit: RocResults, found: Findings) -> list[str]:
    request, study, areas = found.request, fit._analysis.study, found.areas
    band = "pointwise" if areas is not None and len(areas) <= 4 else None
    figures = _figures(found, [("ROC curves", partial(fit.plot, band=band, **request.options))])
    if areas is not None and len(areas) > 1:
        figures += _figures(found, [("Areas under the curves", areas.plot)]) + _difference_figures(found)
    if areas is not None and (request.at is not None or "averaged" in areas._table.title):
        for name in list(study.covariates.columns)[:_MOST_OF_A_KIND]:
            # Refused, rightly, unless the AUC depends on this covariate alone.
            with suppress(RocError), gathered(found.warnings):
                draw = partial(fit.plot_auc, name, level=request.level, ci=request.ci)
                figures.append(_figure(f"AUC against {name}", draw))
    titles = _first_few(found, [curve.title for curve in study.curves], "distributions")
    return figures + _figures(
        found, [(f"Distribution of {title}", partial(fit.plot_marker, i)) for i, title in titles]
    )


def _page(found: Findings, formula: str, sections: dict[str, str], paragraph: str) -> bytes:
    warnings = tuple(dict.fromkeys(found.warnings))
    notes = tuple(note for note in found.notes if note not in warnings)
    works = "".join(f"<li>{escape(work)}</li>" for work in cited_in(paragraph))
    references = f'<ul class="references">{works}</ul>'
    versions = [("rocreg", __version__), ("Python", platform.python_version())]
    versions += [(name, metadata.version(name)) for name in _LIBRARIES]
    sections = {
        "Results": as_html([*found.tables(_MOST_ROWS), *[Notes("Notes", notes)] * bool(notes)]),
        **sections,
        "Methods": f'<p id="methods">{escape(paragraph)}</p>\n<h3>References</h3>\n{references}',
        "Versions": as_html([Facts("", tuple(versions))]),
    }
    check = [] if found.verdict is None else [("Model check", found.verdict)]
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{found.facts.title}: {escape(formula)}</title>",
        f"<style>\n{resources.files('rocreg.display').joinpath('page.css').read_text('utf-8')}</style>",
        f"</head>\n<body>\n<h1>{found.facts.title}</h1>",
        f'<div class="warnings">{as_html([Notes("Warnings", warnings)])}</div>' if warnings else "",
        f"<h2>Data and model</h2>\n{as_html([Facts('', (*found.facts.items, *check))])}",
        *(f"<h2>{title}</h2>\n{body}" for title, body in sections.items()),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines).encode()


def _add_diagnostics(fit: RocResults | MrmcResults, found: Findings, sections: dict[str, str]) -> list[str]:
    """Add the section on the model's checks, and return the names of the tests."""
    with found.attempt("The diagnostics"):
        diagnostics = fit.diagnostics()
        panels = _first_few(found, list(diagnostics.panels), "model checks")
        figures = _figures(
            found, [(f"Model check: {title}", partial(diagnostics.plot, i)) for i, title in panels]
        )
        sections["Diagnostics"] = as_html([diagnostics_block(diagnostics, _MOST_ROWS)]) + _gallery(figures)
        return list(diagnostics.to_frame()["test"])
    return []


def write_roc_report(fit: RocResults, found: Findings, path: str | os.PathLike[str]) -> None:
    """See `RocResults.report`."""
    sections = {"Plots": _gallery(_roc_figures(fit, found))}
    checks = _add_diagnostics(fit, found, sections)
    write_whole(path, _page(found, fit.formula, sections, roc_paragraph(fit, found, checks)))


def write_mrmc_report(fit: MrmcResults, found: Findings, path: str | os.PathLike[str]) -> None:
    """See `MrmcResults.report`."""
    drawings = {"The readers' curves and their means": fit.plot, "Areas under the curves": fit.plot_forest}
    figures = _figures(
        found, [(title, partial(draw, **found.request.options)) for title, draw in drawings.items()]
    )
    sections = {"Plots": _gallery(figures + _difference_figures(found))}
    _add_diagnostics(fit, found, sections)
    write_whole(path, _page(found, fit.formula, sections, mrmc_paragraph(fit, found)))
