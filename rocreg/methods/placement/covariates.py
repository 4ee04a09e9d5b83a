"""Covariates made ready for a regression, or for sorting rows into strata."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError


@dataclass(frozen=True, eq=False)
class Whitening:
    """A linear map under which one group's covariates have mean zero and unit covariance."""

    centre: Floats
    matrix: Floats

    @classmethod
    def of(cls, columns: Floats, proportion: Floats, names: Sequence[str], group: str) -> Whitening:
        """Find the map for rows whose proportions sum to 1, or name a column that the others determine."""
        size = len(names)
        if size == 0:
            return cls(np.empty(0), np.empty((0, 0)))
        centre = proportion @ columns
        centred = np.asfortranarray(columns - centre)
        centred *= np.sqrt(proportion)[:, None]
        root = np.zeros((size, size))
        root[: len(columns)] = np.triu(lapack.dgeqrf(centred, overwrite_a=True)[0][:size])
        spread = np.linalg.norm(root, axis=0)
        constant = spread <= 1e-11 * np.abs(centre)
        lost = np.flatnonzero(constant | (np.abs(np.diag(root)) <= 1e-7 * spread))
        if len(lost):
            found = "is constant" if constant[lost[0]] else "is collinear with the terms before it"
            raise RocError(
                f"{names[lost[0]]!r} {found} among the {group}, so its effect cannot be estimated from "
                f"them. Drop the term, or merge the levels that have no {group}."
            )
        return cls(centre, lapack.dtrtri(root)[0])

    def apply(self, columns: Floats) -> Floats:
        """Map rows of covariates."""
        return np.asarray(np.dot(columns - self.centre, self.matrix))

    def restoring(self) -> Floats:
        """Return the matrix that turns an intercept and whitened slopes into the columns' own."""
        matrix = np.eye(len(self.centre) + 1)
        matrix[0, 1:] = -self.centre @ self.matrix
        matrix[1:, 1:] = self.matrix
        return matrix


def numbered(key: Ints, bound: int) -> tuple[Ints, int]:
    """Number the distinct keys, which lie below `bound`, in rising order. Also return their count."""
    if bound <= 4 * len(key) + 1024:
        place = np.cumsum(np.bincount(key, minlength=bound) > 0)
        return (place - 1)[key], int(place[-1])
    distinct, codes = np.unique(key, return_inverse=True)
    return codes, len(distinct)


def strata_of(columns: Floats) -> tuple[Ints, int]:
    """Number the distinct rows, column by column, since sorting whole rows is slow."""
    key: Ints = np.zeros(len(columns), dtype=np.int64)
    bound = 1
    for column in columns.T:
        codes, levels = column != 0, 2
        if (codes != column).any():
            distinct, codes = np.unique(column, return_inverse=True)
            levels = len(distinct)
        if bound * levels >= 2**62:
            key, bound = numbered(key, bound)
        key, bound = key * levels + codes, bound * levels
    return numbered(key, bound)


def sums(codes: Ints, values: Floats, count: int = 0) -> Floats:
    """Add up the values that have each code."""
    return np.bincount(codes, values, count).astype(float, copy=False)


def representatives(codes: Ints, count: int) -> Ints:
    """Return one row for each code."""
    rows = np.empty(count, dtype=np.intp)
    rows[codes] = np.arange(len(codes))
    return rows
