"""The arrays of one curve, as a method receives them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

from rocreg.arrays import Bools, Floats, Ints
from rocreg.formula.columns import dense_codes
from rocreg.study.ranking import Ranking
from rocreg.study.terms import Terms

Profiles: TypeAlias = Mapping[str, Terms]
"""Rows of covariate values, coded for each formula: "main", and those that the method asked for."""


@dataclass(frozen=True, eq=False)
class Sample:
    """One curve's rows. The arrays may be views of the caller's data: never write to them."""

    name: str
    marker: Floats
    """Oriented so that higher values point to a case: the user's marker is `sign * marker`."""
    truth: Bools
    freq: Floats
    """How many times each row is repeated: whole numbers of at least 1."""
    weight: Floats
    """Sampling weights with mean 1, times any estimated factors. They are positive unless `signed`."""
    terms: Profiles
    sign: float = 1.0
    categories: tuple[Any, ...] | None = None
    """The labels of an ordered categorical marker, whose values are then their positions."""
    strata: Ints | None = None
    """Each row's stratum, numbered from 0 without gaps. A stratum may lack cases or controls."""
    start: Floats | None = None
    """If the weights may be negative, as doubly robust ones may: positive ones that are near them."""

    def __len__(self) -> int:
        return len(self.marker)

    @cached_property
    def mass(self) -> Floats:
        """Each row's total weight in an estimating equation."""
        return self.freq * self.weight

    @cached_property
    def ranking(self) -> Ranking:
        """The marker, sorted once."""
        return Ranking.of(self.marker)

    @cached_property
    def weighted(self) -> bool:
        """Whether the sampling weights differ."""
        return bool(self.weight.min() != self.weight.max())

    @cached_property
    def untied(self) -> bool:
        """Whether the rows are single, unweighted and without ties, so that ranks alone describe them."""
        return not (self.ranking.tied or self.weighted or self.freq.max() > 1)

    @property
    def signed(self) -> bool:
        """Whether some weights may be negative."""
        return self.start is not None

    @property
    def has_covariates(self) -> bool:
        """Whether any formula holds more than the intercept and the truth."""
        plain = set(self.terms["main"].names[:2])
        return any(not plain.issuperset(terms.names) for terms in self.terms.values())

    def fields(self) -> dict[str, Any]:
        """Return the arguments that made the sample, for a subclass that adds to them."""
        return {name: getattr(self, name) for name in Sample.__dataclass_fields__}

    def repeated(self, freq: Floats) -> Sample:
        """Return the sample with other frequencies, without the rows whose frequency is zero."""
        return replace(self, freq=freq).take(freq > 0)

    def take(self, rows: Bools | Ints) -> Sample:
        """Keep the given rows."""
        return replace(
            self,
            marker=self.marker[rows],
            truth=self.truth[rows],
            freq=self.freq[rows],
            weight=self.weight[rows],
            terms={name: terms.take(rows) for name, terms in self.terms.items()},
            strata=None if self.strata is None else dense_codes(self.strata[rows])[0],
            start=None if self.start is None else self.start[rows],
        )
