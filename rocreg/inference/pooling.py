"""Rubin's rules: one table from those of several imputations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, listing, warn
from rocreg.inference import nulls
from rocreg.inference.covariance import Covariance
from rocreg.inference.influence import Matrix, diagonal
from rocreg.inference.table import Table


@dataclass(frozen=True, eq=False)
class _Pooled(Covariance):
    """The mean covariance within imputations, plus 1 + 1/m times that between them."""

    within: Sequence[Covariance]
    deviations: Floats
    """Each imputation's estimates less their mean, as (m, values)."""
    complete_df: Floats
    proportional: bool = False
    """Whether to take the second covariance as a multiple of the first, since m may be too few for it."""

    @cached_property
    def _between(self) -> Floats:
        m = len(self.within)
        return np.asarray(self.deviations * np.sqrt((1 + 1 / m) / (m - 1)))

    @cached_property
    def _mean_within(self) -> Floats:
        return np.asarray(np.mean([each.cov for each in self.within], axis=0))

    @cached_property
    def _increase(self) -> float:
        """The mean relative increase in variance, r of Li, Raghunathan and Rubin (1991)."""
        scale = np.sqrt(np.diag(self._mean_within))
        kept = scale > 0
        within = self._mean_within[np.ix_(kept, kept)] / scale[kept] / scale[kept, None]
        inverse, root = np.linalg.pinv(within, 1e-10, hermitian=True), self._between[:, kept] / scale[kept]
        return float(np.sum(root @ inverse * root) / max(np.sum(inverse * within), 1))

    @property
    def cov(self) -> Floats:
        if self.proportional:
            return (1 + self._increase) * self._mean_within
        return self._mean_within + self._between.T @ self._between

    @cached_property
    def variance(self) -> Floats:
        return np.asarray(
            np.mean([each.variance for each in self.within], axis=0) + (self._between**2).sum(0)
        )

    @property
    def df(self) -> Floats:
        """Barnard and Rubin (1999)."""
        between, complete = (self._between**2).sum(axis=0), self.complete_df
        missing = np.divide(between, self.variance, out=np.zeros_like(between), where=self.variance > 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            observed = np.where(
                np.isinf(complete), np.inf, (1 - 2 / (complete + 3)) * complete * (1 - missing)
            )
            return np.asarray(np.maximum(1 / (missing**2 / (len(self.within) - 1) + 1 / observed), 1e-3))

    def combine(self, matrix: Matrix) -> Covariance:
        size = abs(matrix)
        with np.errstate(divide="ignore", invalid="ignore"):
            complete = (size @ np.ones(size.shape[1])) / (size @ (1 / self.complete_df))
        within = [each.combine(matrix) for each in self.within]
        return _Pooled(
            within,
            np.asarray(matrix @ self.deviations.T).T,
            np.nan_to_num(complete, nan=np.inf, posinf=np.inf),
        )

    def for_joint_test(self) -> Covariance:
        return replace(self, proportional=len(self.complete_df) > 1)

    def joint_df(self, rank: int) -> float:
        """Li, Raghunathan and Rubin (1991), joined to the complete data's as Barnard and Rubin's are."""
        if not self.proportional:
            return float(self.df[0])
        r, t = max(self._increase, 1e-100), rank * (len(self.within) - 1)
        large = (
            4 + (t - 4) * (1 + (1 - 2 / t) / r) ** 2 if t > 4 else t * (1 + 1 / rank) * (1 + 1 / r) ** 2 / 2
        )
        return float(1 / (1 / large + (1 + r) * np.mean(1 / self.complete_df)))


def _in_order(table: Table, first: Table, number: int) -> Table:
    """Match a table's rows to the first's by their labels."""
    names = list(first.labels.columns)
    if table.title != first.title or list(table.labels.columns) != names:
        raise RocError(
            f"Imputation {number} has {table.title}, but the first has {first.title}. Ask all alike."
        )
    if (table.interval.level, table.interval.ci) != (first.interval.level, first.interval.ci):
        raise RocError(f"Imputation {number} has another level= or ci= than the first. Ask all alike.")
    own, wanted = table.labels.groups(names), first.labels.groups(names)
    if unlike := [key for key in own | wanted if len(own.get(key, ())) != len(wanted.get(key, ()))]:
        raise RocError(
            f"Imputation {number} and the first differ in the rows {listing(unlike, 3)}. Ask each for the "
            "same curves, at values that you give."
        )
    rows = np.empty(len(first.values), dtype=np.intp)
    for key, places in wanted.items():
        rows[places] = own[key]
    table = table.take(rows)
    if _asked(table) != _asked(first):
        raise RocError(f"Imputation {number} holds another test than the first. Ask all alike.")
    return table


def _asked(table: Table) -> object:
    test = table.test
    return (test.nulls.tolist(), test.alternative, test.adjust) if isinstance(test, nulls.NullTest) else None


def _check(table: Table) -> None:
    if table.interval.ci not in ("logit", "probit", "wald") or table.interval.simultaneous == "band":
        raise RocError(
            "Rubin's rules need pointwise limits with ci='logit', 'probit' or 'wald'. Ask for those."
        )
    if table.test is not None and not isinstance(table.test, nulls.NullTest):
        raise RocError(
            "Rubin's rules do not hold for rank tests and exact tests. Pool the estimates instead."
        )
    if not (finite := np.isfinite(table.values)).all():
        raise RocError(
            f"The estimates of {listing(table.labels.index()[~finite])} are not finite in some imputation. "
            "Use select() to leave them out."
        )


def pool(tables: Sequence[Table]) -> Table:
    """Average on the interval's scale, and carry each imputation back along the tangent at that mean."""
    first = tables[0]
    tables = [_in_order(table, first, number) for number, table in enumerate(tables, 1)]
    for table in tables:
        _check(table)
    scale, values = first.interval.scale, np.array([table.values for table in tables])
    linked = scale.forward(values)
    at_end = ~np.isfinite(linked).all(axis=0)
    if (at_end & (np.ptp(values, axis=0) > 0)).any():
        warn("An estimate is at the end of its range in some imputations, so it is pooled untransformed.")
    scale = replace(
        scale, low=np.where(at_end, -np.inf, scale.low), high=np.where(at_end, np.inf, scale.high)
    )
    linked = scale.forward(values)
    estimate = scale.inverse(linked.mean(axis=0))
    slope = scale.slope(estimate)
    within = [table.covariance.combine(diagonal(scale.slope(table.values) / slope)) for table in tables]
    with np.errstate(divide="ignore"):
        complete = 1 / np.mean([1 / table.df for table in tables], axis=0)
    covariance = _Pooled(
        within, (linked - linked.mean(axis=0)) / slope, np.nan_to_num(complete, nan=np.inf, posinf=np.inf)
    )
    low, high = np.array([table.limits for table in tables]).transpose(1, 0, 2)
    interval = replace(
        first.interval, fallback=np.array([low.min(axis=0), high.max(axis=0)]), forced=None, capped=False
    )
    said = (note for table in tables for note in table.notes)
    notes = (f"Pooled over {len(tables)} imputations by Rubin's rules.", *dict.fromkeys(said))
    result = replace(
        first, values=estimate, covariance=covariance, interval=interval, use_t=True, notes=notes
    )
    if not isinstance(test := first.test, nulls.NullTest):
        return result
    return nulls.with_test(result, test.nulls, test.alternative, test.adjust)
