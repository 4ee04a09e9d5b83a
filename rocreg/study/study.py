"""A study: the rows kept, split into curves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, listing
from rocreg.formula.covariates import At, Covariates
from rocreg.study.coding import Coder
from rocreg.study.formula import Formula
from rocreg.study.markers import Marker
from rocreg.study.sample import Profiles, Sample
from rocreg.study.subset import leave_out
from rocreg.study.truth import Truth


@dataclass(frozen=True, eq=False)
class Grouping:
    """A column that sorts rows into groups: clusters, `by` levels, readers or cases."""

    name: str
    codes: Ints
    labels: Any
    """An array of the groups' labels, sorted or in category order."""


@dataclass(frozen=True, eq=False)
class Curve:
    """One marker within one combination of `by` levels."""

    marker: Marker
    levels: Mapping[str, Any]
    rows: Ints
    """The positions of the sample's rows among the study's, rising."""
    sample: Sample
    coders: Mapping[str, Coder]

    @property
    def title(self) -> str:
        """The curve's name in a message."""
        return ", ".join([self.marker.name, *(f"{name} = {level}" for name, level in self.levels.items())])

    def profiles(self, at: At | None) -> Profiles | None:
        """Code the rows of `at=` as this curve's own rows are coded."""
        if at is None:
            return None
        profiles = {name: coder.code(at.factors, len(at), at.lacking) for name, coder in self.coders.items()}
        for name, coder in self.coders.items() if at.lacking else ():
            completions = tuple(partial(_completed, coder, at, self.rows, row) for row in range(len(at)))
            profiles[name] = replace(profiles[name], completions=completions)
        return profiles


def _completed(coder: Coder, at: At, rows: Ints, row: int, members: Ints) -> Floats:
    return coder.code(at.covariates.completed(at, row, rows[members]), len(members), {}).values


def _group_sizes(sample: Sample) -> tuple[float, float]:
    cases = float(sample.freq @ sample.truth)
    return cases, float(sample.freq.sum()) - cases


@dataclass(frozen=True, eq=False)
class Study:
    """Everything that a fit knows of its data. Arrays run over the rows that any curve uses."""

    formula: Formula
    truth: Truth
    freq: Floats
    ids: Mapping[str, Grouping]
    """Identifier columns, by the argument that gave them, such as "cluster"."""
    by: tuple[Grouping, ...]
    strata: Grouping | None
    """The crossed variables of `strata()`, named as in "site, sex"."""
    curves: tuple[Curve, ...]
    """By marker in formula order, then by level."""
    covariates: Covariates
    source_rows: Ints
    """The positions of the study's rows in the data."""
    weights: str | None
    """The name of the sampling weights."""
    subset: str | None
    """The condition that chose the rows, or "subset" for an array."""
    dropped: int
    """Rows left out for missing values."""
    missing: Mapping[str, int]
    """How many values of each variable were missing."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def cluster(self) -> Grouping | None:
        """The clusters, if any were given."""
        return self.ids.get("cluster")

    def of(self, values: Any, curve: Curve) -> Any:
        """Take a curve's rows from an array over the study's."""
        return values if len(curve.rows) == len(values) else values[curve.rows]

    def _remedy(self, curve: Curve) -> str:
        """Say how to go on without every group that has too few cases or controls."""
        remedy = "Add rows, or check the truth."
        if curve.levels:
            thin = [each.levels for each in self.curves if min(_group_sizes(each.sample)) < 2]
            remedy = f"Merge it with another group, or {leave_out(thin)}"
        if self.missing and len(self.formula.markers) > 1:
            remedy += (
                f" Values of {listing(self.missing)} are missing; with missing='available' each marker "
                "keeps its own rows."
            )
        return remedy

    def check_estimable(self, curve: Curve) -> None:
        """Refuse a curve whose standard errors cannot be estimated."""
        sample = curve.sample
        cluster = self.cluster
        if cluster is not None and len(cluster.labels) == 1:
            raise RocError(
                f"cluster={cluster.name!r} has a single cluster, and a variance needs several. Check the "
                "column, or leave cluster= out if the rows are independent."
            )
        cases, controls = _group_sizes(sample)
        for group, members, count in (
            ("case", sample.truth, cases),
            ("control", ~sample.truth, controls),
        ):
            if count < 2:
                raise RocError(
                    f"{curve.title} has {'only one ' + group if count else 'no ' + group + 's'}. A curve "
                    f"with a standard error needs at least two cases and two controls. {self._remedy(curve)}"
                )
            if cluster is not None:
                codes = self.of(cluster.codes, curve)
                if not ((codes != codes[np.argmax(members)]) & members).any():
                    raise RocError(
                        f"All {group}s of {curve.title} are in one cluster of {cluster.name!r}, so their "
                        "variance cannot be estimated. Cases and controls must each come from at least two "
                        "clusters."
                    )
