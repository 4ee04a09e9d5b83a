"""Make small strata, such as matched sets, the study's independent units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from rocreg.arrays import Floats
from rocreg.methods.strata import are_small
from rocreg.study.study import Curve, Grouping, Study


def with_matched_sets(study: Study) -> Study:
    """Cluster by the strata if they are small, joining those that share a cluster.

    The rows of a small stratum are compared with each other alone, so their influences are far from
    independent: for pairs, a sandwich over rows gives half the variance and a jackknife twice.
    """
    strata, cluster = study.strata, study.cluster
    if strata is None or not any(_has_small_strata(study, strata, curve) for curve in study.curves):
        return study
    units = strata if cluster is None else _joined(strata, cluster)
    if cluster is not None and len(units.labels) == len(cluster.labels):
        return study
    linked = cluster is not None and len(units.labels) < len(strata.labels)
    if linked and 2 * np.bincount(units.codes, study.freq).max() > study.freq.sum():
        warning = (
            f"The clusters link most of the small strata of {strata.name}, so the study has no independent "
            "units. Standard errors take the clusters for such, and may be too small."
        )
        return replace(study, warnings=tuple(dict.fromkeys((*study.warnings, warning))))
    note = f"The strata of {strata.name} are small, so standard errors keep each whole, as a cluster."
    return replace(study, ids={**study.ids, "cluster": units}, notes=(*study.notes, note))


def _has_small_strata(study: Study, strata: Grouping, curve: Curve) -> bool:
    """Measure the strata in clusters, if there are any: a cluster's rows count as one."""
    units: Floats = curve.sample.freq
    if study.cluster is not None:
        codes = study.of(study.cluster.codes, curve)
        units = units / np.bincount(codes, units)[codes]
    return are_small(study.of(strata.codes, curve), units)


def _joined(strata: Grouping, cluster: Grouping) -> Grouping:
    """Return the smallest groups that split neither a stratum nor a cluster."""
    from scipy.sparse.csgraph import connected_components

    size = len(strata.labels) + len(cluster.labels)
    links = (strata.codes, cluster.codes + len(strata.labels))
    count, parts = connected_components(
        sparse.coo_matrix((np.ones(len(strata.codes)), links), (size, size)), directed=False
    )
    if count == len(strata.labels):
        return strata
    return Grouping(f"{strata.name} joined by {cluster.name}", parts[strata.codes], np.arange(count))
