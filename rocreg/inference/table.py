"""The numbers behind `Estimates`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from rocreg.arrays import Floats, Ints
from rocreg.inference.intervals import Interval
from rocreg.inference.labels import Labels
from rocreg.inference.root import Matrix, entries
from rocreg.inference.spread import Spread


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
    """Labelled values with their spread, and what has been asked of them."""

    title: str
    labels: Labels
    values: Floats
    spread: Spread
    interval: Interval
    use_t: bool | None
    """Whether t and F are the references. None is the normal, except for logit intervals in small samples."""
    notes: tuple[str, ...] = ()
    test: Test | None = None
    centred: bool = False
    """Whether zero is each row's natural null, as for differences and coefficients."""

    @cached_property
    def std_error(self) -> Floats:
        error = np.sqrt(np.maximum(self.spread.variance, 0))
        # Influences that cancel, as those of two equal curves do, can leave rounding noise.
        bounded = np.isfinite(self.interval.scale.high) & (error < 1e-15 * np.abs(self.values))
        return np.where(np.isfinite(self.values), np.where(bounded, 0.0, error), np.nan)

    @cached_property
    def df(self) -> Floats:
        if self.use_t:
            return self.spread.df
        logit = np.isfinite(self.interval.scale.high) & (self.use_t is None and self.interval.ci == "logit")
        return np.where(logit, self.spread.logit_df if logit.any() else np.inf, np.inf)

    @cached_property
    def limits(self) -> Floats:
        return self.interval.limits(self.values, self.std_error, self.df, self.spread)

    def tested(self, test: Test) -> Table:
        """Add a test."""
        return replace(self, test=test)

    def take(self, rows: Ints) -> Table:
        """Keep some rows, with the limits and tests that they have in the whole table."""
        test = self.test and Test(
            self.test.statistic[rows],
            self.test.p_value[rows],
            self.test.null,
            None if self.test.std_error is None else self.test.std_error[rows],
            self.test.notes,
        )
        # In a sparse product a weight of zero also cancels a value that is not finite.
        spread = self.spread.combine(sparse.csr_array(picker(rows, len(self.values))))
        return replace(
            self,
            labels=self.labels.take(rows),
            values=self.values[rows],
            spread=spread,
            interval=self.interval.take(rows),
            test=test,
        )
