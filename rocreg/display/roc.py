"""What a summary holds for the result of `roc`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rocreg.display import facts
from rocreg.display.blocks import Facts, Grid, show_label
from rocreg.display.findings import Findings, Listing, Request
from rocreg.display.tables import interval_name
from rocreg.errors import counted
from rocreg.inference.analysis import Analysis
from rocreg.inference.bootstrap import _BootstrapSpread
from rocreg.inference.estimates import Estimates
from rocreg.inference.labels import free_name
from rocreg.methods.empirical import Empirical

if TYPE_CHECKING:
    from rocreg.results.roc import RocResults


def _bootstrap(analysis: Analysis, areas: Estimates | None) -> str:
    assert analysis.resampler is not None
    reps = analysis.resampler.options.reps
    drawn = "rows within cases and controls" if analysis.study.cluster is None else "whole clusters"
    spread = None if areas is None else areas._table.spread
    failed = f", {reps - len(spread.draws):,} failed" if isinstance(spread, _BootstrapSpread) else ""
    return f"bootstrap of {drawn}; {counted(reps, 'resample')}, seed {analysis.resampler.seed}{failed}"


def _variance(analysis: Analysis, areas: Estimates | None) -> str:
    """Name the way in which the covariance was estimated."""
    method, clustered = analysis.method, analysis.study.cluster is not None
    if analysis.resampler is not None:
        return _bootstrap(analysis, areas)
    if analysis.vcov == "jackknife":
        return f"jackknife, leaving out one {'cluster' if clustered else 'row'} at a time"
    if analysis.vcov == "model":
        return "model-based" + (", ignoring the clusters" if clustered else "")
    if not isinstance(method, Empirical):
        return "cluster-robust sandwich" if clustered else "sandwich (robust)"
    if method.variance != "delong":
        name = "unbiased (U-statistic)" if method.variance == "unbiased" else "Hanley-McNeil"
        return f"{name} for the AUC; influence values for other quantities"
    name = "Obuchowski (DeLong's, cluster-robust)" if clustered else "DeLong"
    return name + (", with weighted influence values" if analysis.study.weights else "")


def _clusters(analysis: Analysis) -> str:
    cluster = analysis.study.cluster
    if cluster is None:
        return "none; rows are taken as independent"
    mixed = "; some hold both cases and controls" if analysis.units.mixed else ""
    return f"{len(cluster.labels):,} by {cluster.name}{mixed}"


def _facts(fit: RocResults, areas: Estimates | None) -> Facts:
    analysis = fit._analysis
    study = analysis.study
    items = facts.model_facts(analysis, fit._why) + facts.data_facts(study, facts.group_sizes(study))
    items.append(("Clusters", _clusters(analysis)))
    if study.by:
        related = "independent samples" if study.cluster is None else "correlated if they share clusters"
        items.append(("Curves", f"by {', '.join(each.name for each in study.by)}; levels are {related}"))
    if study.weights is not None:
        items.append(("Weights", f"{study.weights} (sampling weights)"))
    items += [("Ties", analysis.method._ties()), ("Variance", _variance(analysis, areas))]
    if areas is not None:
        reference = "t and F references" if fit._use_t else "normal and chi-square references"
        if not fit._use_t and np.isfinite(areas.df).any():
            reference = f"t for that interval; {reference} for tests"
        items.append(("Intervals", f"{interval_name(areas._table)} for the AUC; {reference}"))
    return Facts("ROC analysis", tuple(items))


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


def roc_findings(fit: RocResults, request: Request) -> Findings:
    """Ask a fit for everything that its summary shows."""
    analysis, found = fit._analysis, Findings(request, list(fit._warnings), list(fit.notes))
    areas = found.ask_areas(fit)
    found.facts = _facts(fit, areas)
    if any(len(curve.rows) < len(analysis.study.freq) for curve in analysis.study.curves):
        found.parts["sizes"] = _sizes(analysis)
    if any(each.names for each in analysis.fits):
        with found.attempt("The coefficients"):
            found.parts["coef"] = fit.coef(level=request.level, ci=request.ci)
    found.add_areas(areas, "all curves have the same AUC")
    with found.attempt("The model check"):
        found.verdict = fit.diagnostics(paths=0).verdict
    return found
