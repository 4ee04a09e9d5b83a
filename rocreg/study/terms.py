"""A design matrix with the names of its columns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError, listing


@dataclass(frozen=True, eq=False)
class Terms:
    """A design matrix, evaluated as if every row were a case.

    The truth enters a column only as a 0/1 factor, so a control's row is the same with the
    `with_truth` columns set to zero. Column 0 is the intercept. In the main formula, column 1 is the truth.
    """

    values: Floats
    names: tuple[str, ...]
    terms: tuple[str, ...]
    """The formula's term that each column belongs to."""
    with_truth: Bools
    factors: Mapping[str, Any] = field(default_factory=dict)
    """Each row's value of the factors in terms without the truth, for naming a row in a message."""
    lacking: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    """Columns that could not be evaluated, with the covariates that `at=` left out."""
    variables: tuple[tuple[str, ...], ...] = ()
    """The data's variables behind each column, other than the truth."""
    completions: tuple[Callable[[Ints], Floats], ...] = ()
    """For each row of `at=`, if it left covariates out: see `completed`."""

    def __len__(self) -> int:
        return len(self.values)

    def columns(self, wanted: Bools | None = None) -> Floats:
        """Return the wanted columns, or all. Use this, not `values`, on rows that come from `at=`."""
        absent = [name for j, names in self.lacking.items() if wanted is None or wanted[j] for name in names]
        if absent:
            raise RocError(f"The answer depends on {listing(dict.fromkeys(absent))}; add it to at=.")
        return self.values if wanted is None else self.values[:, wanted]

    def completed(self, row: int, members: Ints) -> Floats:
        """Return the matrix of some of the sample's rows, as cases, with the values of one row of `at=`.

        The covariates that `at=` left out keep their observed values.
        """
        return self.completions[row](members)

    def given(self, truth: Bools | bool) -> Floats:
        """Return the design matrix for the given truth: one value for all rows, or one for each."""
        if isinstance(truth, bool):
            matrix = np.zeros_like(self.values)
            wanted = truth | ~self.with_truth
            matrix[:, wanted] = self.columns(wanted)
            return matrix
        matrix = self.columns().copy(order="K")
        for j in np.flatnonzero(self.with_truth):
            matrix[:, j] *= truth
        return matrix

    def take(self, rows: Bools | Ints) -> Terms:
        """Keep the given rows."""
        factors = {name: values[rows] for name, values in self.factors.items()}
        completions = tuple(np.array(self.completions, dtype=object)[rows]) if self.completions else ()
        return replace(self, values=self.values[rows], factors=factors, completions=completions)

    def describe(self, row: int) -> str:
        """Name a row by its covariates, as in "sex = F, site = 3"."""
        return ", ".join(f"{name} = {values[row]}" for name, values in self.factors.items())
