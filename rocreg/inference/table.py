"""The numbers behind `Estimates`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from rocreg.arrays import Floats, Ints, take_rows
from rocreg.inference.covariance import Covariance, UseT
from rocreg.inference.influence import Matrix, entries
from rocreg.inference.intervals import Interval
from rocreg.inference.labels import Labels, free_name


def says_simulated(note: str) -> bool:
    """Whether a note marks its data as simulated."""
    return "data is simulated" in note


def picker(rows: Ints, width: int) -> Matrix:
    """Return the matrix that picks some of `width` values."""
    return entries(np.ones(len(rows)), np.arange(len(rows)), rows, (len(rows), width))


@dataclass(frozen=True, eq=False)
class Test:
    """A test in each row."""

    statistic: Floats
    p_value: Floats
    null: str
    std_error: Floats | None = None
    """The standard error that the test uses, if it holds under the null alone."""
    notes: tuple[str, ...] = ()
    """What a reader of this test should know. Unlike the table's notes, they go when it is replaced."""


@dataclass(frozen=True, eq=False)
class Table:
    """Labelled values with their covariance, and what has been asked of them."""

    title: str
    labels: Labels
    values: Floats
    covariance: Covariance
    interval: Interval
    use_t: UseT
    notes: tuple[str, ...] = ()
    test: Test | None = None
    centred: bool = False
    """Whether zero is each row's natural null, as for differences and coefficients."""
    details: Mapping[str, Floats] = field(default_factory=dict)
    """Further columns that describe each row but do not label it, such as the prevalence used."""

    @cached_property
    def std_error(self) -> Floats:
        error = np.sqrt(np.maximum(self.covariance.variance, 0))
        # Influences that cancel, as those of two equal curves do, can leave rounding noise.
        size = np.where(self.values == 0, 1, np.abs(self.values))
        bounded = np.isfinite(self.interval.scale.high) & (error < 1e-15 * size)
        return np.where(np.isfinite(self.values), np.where(bounded, 0.0, error), np.nan)

    @cached_property
    def df(self) -> Floats:
        if self.use_t:
            return self.covariance.df if self.use_t is True else np.full(len(self.values), self.use_t)
        bent = self.interval.ci == "logit" or (self.interval.ci, self.interval.simultaneous) == (
            "probit",
            "band",
        )
        logit = np.isfinite(self.interval.scale.high) & (self.use_t is None and bent)
        return np.where(logit, self.covariance.logit_df if logit.any() else np.inf, np.inf)

    @cached_property
    def limits(self) -> Floats:
        return self.interval.limits(self.values, self.std_error, self.df, self.covariance)

    @property
    def shown_error(self) -> Floats:
        """The test's standard error if it has one of its own, and otherwise `std_error`."""
        return self.std_error if self.test is None or self.test.std_error is None else self.test.std_error

    @property
    def all_notes(self) -> tuple[str, ...]:
        """The table's notes, its test's and its covariance's."""
        carriers = self.covariance.carriers(self._which) if self.use_t is True else ()
        return (*self.notes, *(self.test.notes if self.test else ()), *self.covariance.notes, *carriers)

    def _which(self, row: int) -> str:
        names = self.labels.varying()
        key = tuple(self.labels.columns[name][row] for name in names)
        return self.labels.title(names, key) if names else f"the {self.title.partition(',')[0]}"

    @property
    def origin(self) -> list[str]:
        """The notes that call the data simulated."""
        return list(filter(says_simulated, self.notes))

    def to_frame(self) -> pd.DataFrame:
        """See `Estimates.to_frame`."""
        numbers = {"estimate": self.values, "std_error": self.shown_error}
        numbers |= {"conf_low": self.limits[0], "conf_high": self.limits[1], "df": self.df}
        if self.test is not None:
            numbers |= {"statistic": self.test.statistic, "p_value": self.test.p_value}
        details = {free_name(name, self.labels.columns): column for name, column in self.details.items()}
        return pd.DataFrame({**self.labels.columns, **numbers, **details}, copy=True)

    def select(self, where: dict[str, Any]) -> Table:
        """Keep the rows with the given labels."""
        return self.take(np.array(self.labels.where(where)))

    def tested(self, test: Test) -> Table:
        """Add a test."""
        return replace(self, test=test)

    def take(self, rows: Ints) -> Table:
        """Keep some rows, with the limits and tests that they have in the whole table."""
        test = self.test and take_rows(self.test, rows)
        # In a sparse product a weight of zero also cancels a value that is not finite.
        covariance = self.covariance.combine(sparse.csr_array(picker(rows, len(self.values))))
        kept = replace(self, labels=self.labels.take(rows), values=self.values[rows], covariance=covariance)
        details = {name: column[rows] for name, column in self.details.items()}
        return replace(kept, interval=self.interval.take(rows), test=test, details=details)
