"""A study: the rows kept, split into curves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError, listing
from rocreg.formula.covariates import At, Covariates
from rocreg.study.coding import Coder
from rocreg.study.formula import Formula
from rocreg.study.markers import Marker
from rocreg.study.sample import Profiles, Sample
from rocreg.study.subset import leave_out
from rocreg.study.truth import Truth
from rocreg.study.weighting import Weighting


@dataclass(frozen=True, eq=False)
class Grouping:
    """A column that sorts rows into groups: clusters, `by` levels, readers or cases."""

    name: str
    codes: Ints
    labels: Any
    """An array of the groups' labels, sorted or in category order."""


@dataclass(frozen=True, eq=False)
class Curve:
    """One marker within one combination of `by` levels, and at one horizon or for one pair of classes."""

    marker: Marker
    levels: Mapping[str, Any]
    rows: Ints
    """The positions of the sample's rows among the study's, rising. With `weighting` they may repeat."""
    sample: Sample
    coders: Mapping[str, Coder]
    weight_scale: float = 1.0
    """What turns the sample's weights back into the user's, times any estimated factors."""
    weighting: Weighting | None = None
    base: Curve | None = None
    """With `weighting`, each row that the weights were estimated from, once. Its truth marks known cases."""
    matched: tuple[str, ...] = ()
    """The levels, such as "horizon", within which curves are compared unless nothing else differs."""

    @property
    def observed(self) -> Bools | bool:
        """Whether each of the sample's rows is known to be a case or a control, and not imputed."""
        return True if self.weighting is None else self.weighting.observed

    @cached_property
    def counts(self) -> tuple[float, float]:
        """The numbers of known cases and of known controls."""
        freq = self.sample.freq if self.weighting is None else self.sample.freq * self.observed
        cases = float(freq @ self.sample.truth)
        return cases, float(freq.sum()) - cases

    def frequencies(self, freq: Floats) -> Floats:
        """Turn a resample's frequencies, which with `weighting` are those of `base`, into the sample's."""
        return freq if self.weighting is None else self.weighting.frequencies(freq)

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
        return values if len(curve.rows) == len(values) and not curve.weighting else values[curve.rows]

    def by_levels(self, curve: Curve) -> dict[str, Any]:
        """Return a curve's `by` levels, without its horizon or classes."""
        return dict(list(curve.levels.items())[: len(self.by)])

    def require_curves(self) -> None:
        """Refuse a truth that does not say who is a case."""
        if self.truth.refusal:
            raise RocError(self.truth.refusal)

    @property
    def counts(self) -> tuple[int, int]:
        """The numbers of rows that are known as a case, and as a control, in any curve."""
        if self.truth.plain or self.truth.refusal:
            cases = int(self.freq @ self.truth.values)
            return cases, int(self.freq.sum()) - cases
        found = np.zeros((2, len(self.freq)), dtype=bool)
        for curve in self.curves:
            for own, members in zip(found, (curve.sample.truth, ~curve.sample.truth), strict=True):
                own[curve.rows[members & curve.observed]] = True
        return int(self.freq @ found[0]), int(self.freq @ found[1])

    def _remedy(self, curve: Curve) -> str:
        """Say how to go on without every group that has too few cases or controls."""
        remedy = "Add rows, or check the truth."
        if self.by:
            thin = [self.by_levels(each) for each in self.curves if min(each.counts) < 2]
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
        for group, count in zip(("case", "control"), curve.counts, strict=True):
            if count < 2:
                raise RocError(
                    f"{curve.title} has {'only one ' + group if count else 'no ' + group + 's'}. A curve "
                    f"with a standard error needs at least two cases and two controls. {self._remedy(curve)}"
                )
            if cluster is not None:
                codes, members = (
                    self.of(cluster.codes, curve),
                    (sample.truth == (group == "case")) & curve.observed,
                )
                if not ((codes != codes[np.argmax(members)]) & members).any():
                    raise RocError(
                        f"All {group}s of {curve.title} are in one cluster of {cluster.name!r}, so their "
                        "variance cannot be estimated. Cases and controls must each come from at least two "
                        "clusters."
                    )
