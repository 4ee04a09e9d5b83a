"""Warnings about a fit that hold for any method."""

from __future__ import annotations

import numpy as np

from rocreg.errors import RocError, counted
from rocreg.inference.analysis import Analysis
from rocreg.inference.answer_warnings import SMALL_GROUP
from rocreg.inference.units import CurveUnits
from rocreg.methods.base import Fit
from rocreg.methods.empirical import observed_fit
from rocreg.methods.polygon import Polygon, empirical_area
from rocreg.methods.questions import Area
from rocreg.methods.strata import group_counts
from rocreg.study.ranking import Ranking

FEW_CLUSTERS = 20
_SMALL_SANDWICH = 30
_MANY_COEFFICIENTS = 5
_ROWS_EACH = 10  # the usual least number for each coefficient (Peduzzi et al. 1995)
_LOW_AUC = 0.35
_PLAIN_AUC = 0.45  # Far enough above _LOW_AUC to allow for the error of a random part.
_GLANCE = 8000


def _observed_auc(fit: Fit) -> float:
    """Return the empirical AUC. In a large sample a random part will do, unless it is low."""
    sample = fit.sample
    if sample.strata is not None:
        return float(observed_fit(sample).value(Area(), None, sample.freq, np.empty(0))[0])
    if len(sample) > 4 * _GLANCE:
        rows = np.random.default_rng(0).integers(len(sample), size=_GLANCE)
        if 100 < sample.truth[rows].sum() < _GLANCE - 100:
            part = Polygon(
                Ranking.of(sample.marker[rows]), sample.truth[rows], sample.freq[rows], sample.weight[rows]
            )
            if _PLAIN_AUC < (auc := float(part.value(Area())[0])) < 1:
                return auc
    return empirical_area(sample)


def _direction(fit: Fit) -> list[str]:
    """Notice a marker that separates the groups, or points the other way."""
    sample, auc = fit.sample, _observed_auc(fit)
    marker, truth = sample.marker, sample.truth
    warnings = []
    if auc in (0, 1) and (
        sample.strata is not None
        or marker[truth].min() > marker[~truth].max()
        or marker[truth].max() < marker[~truth].min()
    ):
        warnings.append(
            "The marker separates cases from controls perfectly (perfect separation), so standard errors say "
            "little. An estimate at the end of its range gets a conservative limit from the sample size."
        )
    if auc < _LOW_AUC:
        other = "lower" if sample.sign > 0 else "higher"
        warnings.append(
            f"The observed AUC is {auc:.2f}, far below 0.5: cases have {other} values. If that is expected, "
            f"give direction={other!r}; otherwise check positive=."
        )
    return warnings


def _crowded(fit: Fit) -> list[str]:
    """Notice a coefficient for every few rows, which biases all of them (Neyman and Scott 1948)."""
    size, rows = len(fit.sample.terms["main"].names) - 2, fit.sample.freq.sum()
    if size < _MANY_COEFFICIENTS or rows >= _ROWS_EACH * size or not (fit.names or len(fit.params)):
        return []
    return [
        f"The covariates have {size} coefficients for {rows:,.0f} rows, so the estimates are biased, even in "
        "a large study. Put matched sets or many small groups in strata(), as in 'score ~ disease + "
        "strata(pair)', which needs no coefficients; or drop terms."
    ]


def _few_compared(fit: Fit) -> list[str]:
    """Notice strata that leave few of the rows with a comparison."""
    if fit.sample.strata is None:
        return []
    counts = np.array(group_counts(fit.sample, fit.sample.strata))
    controls, cases = counts[:, counts.all(axis=0)].sum(axis=1)
    if counts.all() or min(controls, cases) >= FEW_CLUSTERS:
        return []
    return [
        f"Only {counted(cases, 'case')} and {counted(controls, 'control')} share a stratum with the other "
        "group, so intervals and tests may miss their level. Merge strata."
    ]


def _size(analysis: Analysis, units: CurveUnits, use_t: bool, clustered: bool) -> list[str]:
    """Notice the samples in which simulated intervals and tests miss their level."""
    controls, cases = units.groups
    smaller = min(controls, cases)
    few = (
        smaller < SMALL_GROUP
        if units.codes is None
        else units.count < FEW_CLUSTERS or smaller < SMALL_GROUP / 2
    )
    if few and clustered:
        return [
            f"There are few clusters ({units.count}: {cases:.0f} with cases and {controls:.0f} with "
            "controls), so intervals and tests may miss their level."
        ]
    if few:
        return [
            f"With only {cases:.0f} cases and {controls:.0f} controls, intervals and tests may miss "
            "their level."
        ]
    if (
        analysis.vcov == "sandwich"
        and analysis.method._likelihood
        and not use_t
        and smaller < _SMALL_SANDWICH
    ):
        return [
            f"With {smaller:.0f} in the smaller group, sandwich errors are too small for the normal "
            "reference, so tests that use it, such as those of coefficients, reject too often. Give "
            "use_t=True or vcov='jackknife'."
        ]
    return []


def require_independent(analysis: Analysis, what: str) -> None:
    """Refuse a variance formula for independent rows where the rows are not."""
    for units in analysis.units.curves:
        if not units.independent:
            raise RocError(
                f"{what} holds only for independent, unweighted rows, but {units.curve.title} has "
                f"{'sampling weights' if units.curve.sample.weighted else 'several rows in a cluster'}. "
                "Use the default, 'delong', or the jackknife."
            )


def find_warnings(analysis: Analysis, use_t: bool, *, cases_as_clusters: bool = False) -> list[str]:
    """List the design's warnings, the fits' and these. A reader study may have made each case a cluster."""
    clustered = analysis.study.cluster is not None and not cases_as_clusters
    found = []
    for fit, units in zip(analysis.fits, analysis.units.curves, strict=True):
        said = any("separation" in warning for warning in fit.warnings)
        own = [warning for warning in _direction(fit) if not (said and "separation" in warning)]
        found.append(own + _crowded(fit) + _few_compared(fit) + _size(analysis, units, use_t, clustered))
    return [*analysis.study.warnings, *analysis.warnings, *analysis.named(found)]
