"""What a summary says of a study and of how it was analysed."""

from __future__ import annotations

from rocreg.design.study import Study
from rocreg.inference.analysis import Analysis
from rocreg.inference.bootstrap import _BootstrapSpread
from rocreg.inference.table import Table
from rocreg.methods.empirical import Empirical
from rocreg.report.blocks import Grid, counted, show_label
from rocreg.report.tables import cut

Fact = tuple[str, str]


def group_sizes(study: Study) -> tuple[int, int]:
    """Count the rows of cases and of controls, each as often as `freq` says."""
    cases = int(study.freq @ study.truth.values)
    return cases, int(study.freq.sum()) - cases


def direction(study: Study) -> str:
    """Say which values point to a case."""
    markers = {curve.marker.name: curve.marker.direction for curve in study.curves}
    if len(set(markers.values())) == 1:
        return f"{study.curves[0].marker.direction} values point to a case"
    sides = [
        f"{side} values of {', '.join(name for name, own in markers.items() if own == side)}"
        for side in ("higher", "lower")
    ]
    return f"{' and '.join(sides)} point to a case"


def truth_facts(study: Study, sizes: tuple[int, int]) -> list[Fact]:
    """State the numbers and labels of cases and controls, and the direction."""
    truth = study.truth
    return [
        ("Cases", f"{sizes[0]:,} with {truth.name} = {show_label(truth.case)}"),
        ("Controls", f"{sizes[1]:,} with {truth.name} = {show_label(truth.control)}"),
        ("Direction", direction(study)),
    ]


def rows_fact(study: Study) -> Fact:
    """State the rows used and dropped."""
    total = int(study.freq.sum())
    used = f"{total:,} used" + (
        f" ({len(study.freq):,} with frequencies)" if total != len(study.freq) else ""
    )
    missing = ", ".join(f"{name}: {count:,}" for name, count in study.missing.items() if count)
    if study.dropped:
        return "Rows", f"{used}; {study.dropped:,} dropped for missing values ({missing})"
    return "Rows", f"{used}; none dropped" + (f", though values are missing ({missing})" if missing else "")


def cluster_fact(analysis: Analysis) -> Fact:
    """State the clusters."""
    cluster = analysis.study.cluster
    if cluster is None:
        return "Clusters", "none; rows are taken as independent"
    mixed = "; some hold both cases and controls" if analysis.units.mixed else ""
    return "Clusters", f"{len(cluster.labels):,} by {cluster.name}{mixed}"


def variance(analysis: Analysis) -> str:
    """Name the way in which the covariance was estimated."""
    method, clustered = analysis.method, analysis.study.cluster is not None
    if analysis.resampler is not None:
        drawn = "whole clusters" if clustered else "rows within cases and controls"
        resamples = counted(analysis.resampler.options.reps, "resample")
        return f"bootstrap of {drawn}; {resamples}, seed {analysis.resampler.seed}"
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


def failed_resamples(analysis: Analysis, table: Table) -> int:
    """Count the bootstrap resamples that gave no value for a table."""
    assert analysis.resampler is not None
    assert isinstance(table.spread, _BootstrapSpread)
    return analysis.resampler.options.reps - len(table.spread.draws)


def curves_grid(analysis: Analysis, most: int | None) -> Grid | None:
    """Count each curve's cases, controls and clusters, unless all curves use all rows."""
    study = analysis.study
    if all(len(curve.rows) == len(study.freq) for curve in study.curves):
        return None
    clustered = study.cluster is not None

    def row(i: int) -> list[str]:
        curve = study.curves[i]
        cases = curve.sample.freq @ curve.sample.truth
        counts = [cases, curve.sample.freq.sum() - cases, *[analysis.units.curves[i].count] * clustered]
        return [curve.marker.name, *map(show_label, curve.levels.values()), *(f"{n:,.0f}" for n in counts)]

    labels = ("marker", *study.curves[0].levels)
    header = (*labels, "cases", "controls", *["clusters"] * clustered)
    return Grid("Curves", header, cut(len(study.curves), row, most), len(labels))
