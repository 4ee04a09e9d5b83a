"""Kappa and the intraclass correlation of one table of ratings, as (cases, readers) with NaN for a gap.

Each comes with every unit's influence, so that modalities read on the same cases can be compared.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError
from rocreg.limits import ANSWER_CELLS


class Agreement(NamedTuple):
    """One coefficient."""

    value: float
    influence: Floats
    """That of each independent unit."""
    limits: Floats
    """Limits that do not rest on the influences."""


def kappa(codes: Floats, distance: Floats, units: Ints, size: int, level: float, *, cohen: bool) -> Agreement:
    """Return Cohen's kappa of two readers, or Fleiss's of any number, for categories numbered from 0.

    Fleiss's (1971) is Cohen's for the table of all ordered pairs of reads, in which each case counts once.
    For two readers, the influences give the variance of Fleiss, Cohen and Everitt (1969).
    """
    from statsmodels.stats.inter_rater import cohens_kappa

    chosen = (codes[:, :, None] == np.arange(len(distance))).astype(float)
    counts = chosen.sum(axis=1)
    first, second = (chosen[:, 0], chosen[:, 1]) if cohen else (counts, counts)
    reads = counts.sum(axis=1)
    share, own = (np.ones(len(reads)), 0 * counts) if cohen else (1 / (reads * (reads - 1)), counts)
    table = ((first.T * share) @ second - np.diag(share @ own)) / len(codes)
    rows, columns = table.sum(axis=1), table.sum(axis=0)
    if not (chance := rows @ distance @ columns) > 0:
        return Agreement(np.nan, np.zeros(size), np.full(2, np.nan))
    with np.errstate(all="ignore"):  # Its own variances are not used.
        value = float(cohens_kappa(table, weights=distance, return_results=False))
    gradient = ((1 - value) * ((distance @ columns)[:, None] + rows @ distance) - distance) / chance
    influence = share * (((first @ gradient) * second).sum(axis=1) - own @ np.diag(gradient))
    influence = np.bincount(units, influence - influence.mean(), size) / len(codes)
    # Where every case is agreed on, a proportion of cases this large could still be disagreed on.
    unseen = 1 - ((1 - level) / 2) ** (1 / len(np.unique(units)))
    limits = [max(1 - unseen * distance.max() / chance, -1), 1] if value > 1 - 1e-12 else [np.nan, np.nan]
    return Agreement(value, np.where(np.abs(influence) > 1e-14, influence, 0), np.array(limits))


class _Squares(NamedTuple):
    """Mean squares with their degrees of freedom, and the reads that a case and a reader count for."""

    cases: Floats
    readers: Floats
    error: Floats
    df_cases: Floats
    df_readers: Floats
    df_error: Floats
    per_case: Floats
    per_reader: Floats


def _sums(ratings: Floats, units: Ints, two_way: bool) -> list[Floats]:
    """Return the sums that the analysis of variance needs: of all cases, and then without each unit."""
    read = np.isfinite(ratings)
    values, reads = np.where(read, ratings - np.nanmean(ratings), 0), read.sum(axis=1)
    within = (values - (values.sum(axis=1) / reads)[:, None]) * read
    if two_way and read.size * read.shape[1] > ANSWER_CELLS:
        raise RocError(
            f"A two-way analysis of {len(read):,} cases and {read.shape[1]:,} readers would need too much "
            "memory. Use kind='one-way', or subset=."
        )
    pairs = (
        read[:, :, None] * (np.eye(read.shape[1]) - read[:, None] / reads[:, None, None])
        if two_way
        else reads
    )
    sums = []
    for each in (np.ones(len(reads)), reads**2, read, values, values**2, within, within**2, pairs):
        by_unit = np.zeros((units.max() + 2, *each.shape[1:]))
        np.add.at(by_unit, units + 1, each)
        sums.append(by_unit.sum(axis=0) - by_unit)
    return sums


def _mean_squares(ratings: Floats, units: Ints, two_way: bool) -> _Squares:
    """Fit cases and readers, each after the other, which allows for gaps (Henderson's method 3)."""
    cases, squared_reads, read, values, squares, within, within_squares, pairs = _sums(
        ratings, units, two_way
    )
    reads, inside = read.sum(axis=1), within_squares.sum(axis=1)
    if not two_way:
        between = (squares.sum(axis=1) - values.sum(axis=1) ** 2 / reads - inside) / (cases - 1)
        per_case, none = (reads - squared_reads / reads) / (cases - 1), np.ones(len(cases))
        return _Squares(
            between, none, inside / (reads - cases), cases - 1, none, reads - cases, per_case, none
        )
    scales, axes = np.linalg.eigh(pairs)
    real = scales > 1e-9 * scales.max()
    readers = (np.einsum("urs,ur->us", axes, within) ** 2 / np.where(real, scales, np.inf)).sum(axis=1)
    error, df_readers = np.maximum(inside - readers, 0), real.sum(axis=1)
    df_error, after_readers = reads - cases - df_readers, reads - (read > 0).sum(axis=1)
    between = (squares - values**2 / np.maximum(read, 1)).sum(axis=1) - error
    df_cases = after_readers - df_error
    mean_squares = between / df_cases, readers / df_readers, error / df_error
    sizes = after_readers / df_cases, (reads - cases) / df_readers
    return _Squares(*mean_squares, df_cases, df_readers, df_error, *sizes)


def _correlation(ms: _Squares, absolute: bool, ratio: Floats | float = 1.0) -> Floats:
    """The cases' part of the variance, if their mean square were divided by `ratio`."""
    cases = (ms.cases / ratio - ms.error) / ms.per_case
    return np.asarray(cases / (cases + ms.error + absolute * (ms.readers - ms.error) / ms.per_reader))


def intraclass(ratings: Floats, kind: str, mean_of: float, units: Ints, size: int, level: float) -> Agreement:
    """Return a correlation of Shrout and Fleiss (1979), with their limits, and jackknife influences."""
    absolute, (present, units) = kind == "absolute", np.unique(units, return_inverse=True)

    def of_mean(single: Floats) -> Floats:
        return np.asarray(mean_of * single / np.maximum(1 + (mean_of - 1) * single, 0))

    with np.errstate(divide="ignore", invalid="ignore"):
        every = _mean_squares(ratings, units, kind != "one-way")
        single, ms = _correlation(every, absolute), _Squares(*(each[0] for each in every))
        df = ms.df_error
        if absolute:
            # Satterthwaite's degrees of freedom for the mix of mean squares that the cases' is set against.
            weight = ms.per_case * single[0] / ms.per_reader
            parts = weight * ms.readers, (1 + (ms.per_case - 1) * single[0] - weight) * ms.error
            df = np.fmax(sum(parts) ** 2 / (parts[0] ** 2 / ms.df_readers + parts[1] ** 2 / ms.df_error), 1)
        ratios = special.fdtri(ms.df_cases, df, np.array([1 + level, 1 - level]) / 2)
        limits, values = of_mean(_correlation(ms, absolute, ratios)), of_mean(single)
        influence = np.zeros(size)
        influence[present] = (values[1:].mean() - values[1:]) * np.sqrt(1 - 1 / len(present))
    return Agreement(float(values[0]), influence, limits if values[0] < 1 - 1e-12 else np.full(2, np.nan))
