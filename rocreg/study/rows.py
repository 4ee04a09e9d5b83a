"""Decide which rows are used, and how much each counts."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError, counted, listing
from rocreg.formula.columns import Column
from rocreg.formula.table import Table


def read_counts(table: Table, argument: str, column: Column) -> Floats:
    """Read `freq` or `weights`. A missing value comes back as 1, for the caller to drop."""
    if column.labelled:
        column = column.as_numbers(table.where, f"{argument}= takes a numeric column.")
    values = np.where(column.missing, 1.0, column.values).astype(float)
    bad = ~np.isfinite(values) | (values < 0)
    rule = "finite and not negative"
    if argument == "freq" and not bad.any():
        bad = values != np.round(values)
        rule = "whole numbers; for sampling weights use weights="
    if bad.any():
        raise RocError(
            f"{argument}={column.name!r} has {listing(values[bad])} in {table.where(np.flatnonzero(bad))}. "
            f"Its values must be {rule}."
        )
    return values


class Gaps:
    """The missing values of the variables used, applied by one policy and counted."""

    def __init__(self, table: Table, policy: str, counted: Bools) -> None:
        self._table, self._policy, self._counted = table, policy, counted
        self.by_variable: dict[str, int] = {}

    def complete(self, columns: Iterable[Column], needed: Bools | None = None) -> Bools:
        """Return the rows that count and have these columns, where they are `needed`."""
        kept = self._counted
        for column in columns:
            if not column.missing.any():
                continue
            gaps = column.missing & self._counted & (True if needed is None else needed)
            if not gaps.any():
                continue
            if self._policy == "raise":
                raise RocError(
                    f"{column.name!r} is missing in {self._table.where(np.flatnonzero(gaps))}. Fill those "
                    "in, or use missing='drop'."
                )
            self.by_variable[column.name] = int(gaps.sum())
            kept = kept & ~gaps
        return kept

    def require(self, kept: Bools) -> None:
        """Refuse to go on without rows."""
        if not kept.any():
            counts = ", ".join(f"{name!r} in {counted(n, 'row')}" for name, n in self.by_variable.items())
            cause = f"values are missing ({counts})" if counts else "every count is zero"
            raise RocError(f"No rows are left to fit: {cause}.")
