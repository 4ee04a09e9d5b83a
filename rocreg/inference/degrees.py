"""Degrees of freedom for a variance that is a sum of squared influences.

A sandwich takes them from the design (see `working_model`). Whatever has no working model takes them from the
scatter of the sum's own terms (Pan and Wall 2002).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, listing
from rocreg.inference.influence import InfluenceMatrix
from rocreg.inference.resampling import Request
from rocreg.inference.units import Units
from rocreg.inference.working_model import Asked, Working, WorkingModel, inverse_root
from rocreg.methods.questions import Coefficients
from rocreg.study.study import Grouping

_LEAST_FOR_RATES = 10
_AMPLE, _FAR_BELOW = 30, 5
"""A note explains degrees of freedom that are under 30, and under a fifth of the clusters."""
_ROWS, _NAMED = 3, 5


def reference(use_t: bool | str | None, cluster: Grouping | None) -> bool | float | None:
    """Settle the user's `use_t`. See `covariance.UseT`."""
    if use_t != "clusters":
        return (None if cluster is None else True) if use_t is None else bool(use_t)
    if cluster is None:
        raise RocError(
            "use_t='clusters' counts the clusters, but there are none. Give cluster=, or use_t=True."
        )
    return max(len(cluster.labels) - 1.0, 1.0)


class Design:
    """What the degrees of freedom need to know of a study, for all the questions put to it."""

    def __init__(self, units: Units) -> None:
        self.units, clustered = units, units.study.cluster is not None
        self.models = [WorkingModel(each.curve.sample, each.ids, clustered) for each in units.curves]
        self.partial = any(each.base for each in units.curves)

    @cached_property
    def affordable(self) -> bool:
        """Whether the working models are small enough to be used."""
        return all(model.affordable(self.units.size) for model in self.models)

    @cached_property
    def _samples(self) -> list[int]:
        """Number the `by` levels, unless they share clusters."""
        levels, curves = self.units.levels, self.units.curves
        numbers = {curve: number for number, level in enumerate(levels) for curve in level}
        if len(levels) > 1 and self.units.study.cluster is not None:
            owner = np.zeros(self.units.size, dtype=int)
            for i, each in enumerate(curves):
                owner[each.ids] = numbers[i]
            if any((owner[each.ids] != numbers[i]).any() for i, each in enumerate(curves)):
                return [0] * len(curves)
        return [numbers[i] for i in range(len(curves))]

    def attached(
        self, influence: InfluenceMatrix, requests: Sequence[Request], widths: Sequence[Sequence[int]]
    ) -> InfluenceMatrix:
        """Give a sandwich's influence its working models. `widths` counts each question's values."""
        asked = [
            Asked(each.questions, own, each.at, each.fit.names)
            for each, own in zip(requests, widths, strict=True)
        ]
        first = requests[0]
        return replace(
            influence,
            working=Working(self.models, self._samples, asked, self.partial) if self.affordable else None,
            cluster=self.units.study.cluster,
            needs_t=bool(first.fit.curve_names) and not isinstance(first.questions[0], Coefficients),
        )


def _pan_wall(influence: InfluenceMatrix) -> Floats:
    """Estimate the sum's own variance from the scatter of its terms.

    A few large clusters, a small group or a skewed influence each lower the figure. So would a rate near
    0 or 1, which rests on a row or two; but its variance follows from the rate itself, so it gets a floor.
    """
    moments = influence.moments
    count = np.maximum(moments.count, 2)
    scatter = moments.fourth - moments.second**2 / count
    df = np.divide(2 * moments.second**2, scatter, out=np.full(len(count), np.inf), where=scatter > 0)
    floor = _LEAST_FOR_RATES if influence.rates else 1
    return np.where(moments.count > 0, np.minimum(np.maximum(df, floor), count - 1), np.inf)


class _Share(NamedTuple):
    """What one curve adds to some rows: a contrast for each row and each of the curve's outcomes."""

    curve: int
    rows: Ints
    outcomes: Ints
    contrasts: Floats


def _shares(influence: InfluenceMatrix) -> list[_Share]:
    working = influence.working
    assert working is not None
    if influence.mapping is None:
        return [
            _Share(curve, np.arange(*working.starts[curve : curve + 2]), *working.of(curve))
            for curve in range(len(working.models))
        ]
    if isinstance(influence.mapping, np.ndarray):
        rows, columns = np.nonzero(influence.mapping)
        weights = influence.mapping[rows, columns]
    else:
        rows, columns, weights = sparse.find(influence.mapping)
    # An estimate on its way off a scale has an infinite weight, and no interval.
    weights, curves = (
        np.where(np.isfinite(weights), weights, 1),
        np.searchsorted(working.starts, columns, "right") - 1,
    )
    order, found = np.argsort(curves, kind="stable"), []
    for own in np.split(order, np.flatnonzero(np.diff(curves[order])) + 1) if len(order) else ():
        curve = int(curves[own[0]])
        outcomes, contrasts = (each[columns[own] - working.starts[curve]] for each in working.of(curve))
        keys, places = np.unique(rows[own] * influence.width + outcomes, return_inverse=True)
        summed = np.zeros((len(keys), contrasts.shape[1]))
        np.add.at(summed, places, weights[own, None] * contrasts)
        found.append(_Share(curve, *np.divmod(keys, influence.width), summed))
    return found


def _bell_mccaffrey(influence: InfluenceMatrix) -> Floats:
    """Join the outcomes behind each row.

    Those of the same units, such as paired markers, gain nothing from being several. Those of separate units
    are joined as in Welch's test.
    """
    working, size = influence.working, len(influence)
    assert working is not None
    mean, spread = np.zeros(size), dict[int, Floats]()
    for share in _shares(influence):
        means, deviations = working.models[share.curve].each(share.contrasts)
        mean += np.bincount(share.rows, means, size)
        own = np.bincount(share.rows, deviations, size)
        spread[working.samples[share.curve]] = spread.get(
            working.samples[share.curve], np.zeros(size)
        ) + own.astype(float)
    variance = sum((each**2 for each in spread.values()), np.zeros(size))
    return np.asarray(np.divide(2 * mean**2, variance, out=np.full(size, np.nan), where=variance > 0))


def effective_df(influence: InfluenceMatrix) -> Floats:
    """Return the degrees of freedom of t references."""
    if influence.working is None:
        return _pan_wall(influence)
    df = np.maximum(_bell_mccaffrey(influence), 1).round(10)  # Equal clusters give a whole number.
    doubtful = np.isnan(df) | influence.working.partial
    return np.where(doubtful, np.fmin(df, _pan_wall(influence)), df) if doubtful.any() else df


def source(influence: InfluenceMatrix) -> str:
    """Complete a methods paragraph's "with degrees of freedom ..." for `effective_df`."""
    scatter = "from the scatter of the variance's terms (Pan and Wall 2002)"
    if influence.working is None:
        return f"{scatter}, and for a proportion at least {_LEAST_FOR_RATES} by rocreg's own rule"
    model = "from a working linear model (Bell and McCaffrey 2002)"
    if influence.cluster is not None:
        model += " whose rows are equally correlated within a cluster (Imbens and Kolesár 2016)"
    return f"{model}, or {scatter} where those were fewer" if influence.working.partial else model


def wishart_df(influence: InfluenceMatrix, df: Floats) -> float:
    """Return the degrees of freedom of the whole covariance, whose variances have `df`.

    For one outcome they are those of Pustejovsky and Tipton (2018), and separate samples are joined as by
    Krishnamoorthy and Yu (2004).
    """
    working = influence.working
    if working is None or working.partial or len(influence) == 1:
        return float(1 / np.mean(1 / df)) if np.isfinite(df).any() else np.inf
    parts: dict[int, list[tuple[Floats, float]]] = {}
    for share in _shares(influence):
        model = working.models[share.curve]
        for outcome in np.unique(share.outcomes):
            own = share.outcomes == outcome
            root, basis = model.standardised(share.contrasts[own])
            if len(basis):
                factor = np.zeros((len(influence), len(basis)))
                factor[share.rows[own]] = root
                parts.setdefault(working.samples[share.curve], []).append(
                    (factor, 1 / model.wishart_df(basis))
                )
    if not parts:
        return float(df.min())
    whole = np.hstack([factor for own in parts.values() for factor, _ in own])
    scale = np.linalg.norm(whole, axis=1, keepdims=True) + 1e-300
    root = inverse_root((whole / scale) @ (whole / scale).T) / scale.T
    rank, variance = np.sum((root @ whole) ** 2), 0.0
    for own_parts in parts.values():
        factors = [root @ factor for factor, _ in own_parts]
        sizes, joined = [np.sum(each**2) for each in factors], np.hstack(factors)
        mean = np.average([scatter for _, scatter in own_parts], weights=sizes)
        variance += mean * (np.sum((joined @ joined.T) ** 2) + sum(sizes) ** 2)
    return float(rank * (rank + 1) / variance)


def logit_df(influence: InfluenceMatrix) -> Floats:
    """Return the degrees of freedom of a logit interval for independent rows, by a rule of rocreg's own.

    With the normal reference such an interval already holds its level when the variance rests on half of
    the rows or more. Only what the variance lacks beyond that is made up. A rate needs nothing.
    """
    if influence.rates:
        return np.full(len(influence), np.inf)
    excess = 1 / _pan_wall(influence) - 2 / np.maximum(influence.moments.count, 2)
    return np.where(excess > 1e-3, 1 / np.maximum(excess, 1e-3), np.inf)


def carriers(influence: InfluenceMatrix, df: Floats, title: Callable[[int], str]) -> tuple[str, ...]:
    """Name the clusters behind the values whose degrees of freedom fall furthest below their number."""
    cluster, said = influence.cluster, []
    if cluster is None:
        return ()
    few = np.flatnonzero(df < min(_AMPLE, len(cluster.labels) / _FAR_BELOW))
    # The points of one curve share their degrees of freedom, and one of them will do.
    for rows in (few[df[few].round(6) == each] for each in np.unique(df[few].round(6))[:_ROWS]):
        row = rows[np.nan_to_num(influence.variance[rows]).argmax()]
        squares = influence.column(row) ** 2
        if np.isfinite(squares).all() and df[row] < np.count_nonzero(squares) / _FAR_BELOW:
            order = np.argsort(-squares, kind="stable")[:_NAMED]
            shares = np.cumsum(squares[order]) / squares.sum()
            order = order[: np.searchsorted(shares, 0.5) + 1]
            said.append(
                f"For {title(row)} there are {df[row]:.1f}, and {shares[len(order) - 1]:.0%} of the variance "
                f"comes from {cluster.name} {listing(np.asarray(cluster.labels)[order])}."
            )
    start = f"Few of the {len(cluster.labels):,} clusters carry the answer, so it has few degrees of freedom."
    return (" ".join([start, *said]),) if said else ()
