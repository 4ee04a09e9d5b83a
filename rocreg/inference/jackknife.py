"""The delete-one jackknife, by row or by cluster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError
from rocreg.inference.covariance import Covariance, CrossProduct, Function
from rocreg.inference.influence import CurveColumns, Factored, InfluenceMatrix
from rocreg.inference.resampling import FAILURES, Request, progress, refit
from rocreg.inference.units import CurveUnits, Units
from rocreg.methods.base import Fit
from rocreg.methods.derived import Derived
from rocreg.methods.questions import Points


class _LeftOut(NamedTuple):
    """One curve's values without each unit. Row 0 of `values` is the full fit's, for units not its own."""

    kinds: Ints
    values: Floats


class _Refits:
    """One curve's fits without one unit of each distinct kind (McNeil and Hanley 1984, appendix)."""

    def __init__(self, fit: Fit, units: CurveUnits, remedy: str) -> None:
        self._fit, self._curve, self._units, self._remedy = fit, units.curve, units.sampled, remedy
        self._states: dict[int, Floats] = {}

    @cached_property
    def _kinds(self) -> tuple[Ints, Ints]:
        """Each unit's kind, from 1 and with 0 for a cluster without rows here, and one unit of each kind."""
        clusters, freq = self._units.codes, self._units.curve.sample.freq
        patterns = np.arange(len(freq)) if self._curve.weighting else self._fit.patterns()
        _, first, rows = np.unique(patterns, axis=0, return_index=True, return_inverse=True)
        rows = rows.ravel()
        if clusters is None:
            return rows + 1, first
        order = np.lexsort((freq, rows, clusters))
        edges = np.searchsorted(clusters[order], np.arange(1, self._units.size))
        seen = {b"": 0}
        contents = np.split(np.column_stack([rows, freq])[order], edges)
        kinds = np.array([seen.setdefault(content.tobytes(), len(seen)) for content in contents])
        found, first = np.unique(kinds, return_index=True)
        return kinds, first[found > 0]

    def left_out(self, request: Request, full: Floats) -> _LeftOut:
        first, *others = request.questions
        found = None
        if not others and not isinstance(first, Derived) and not self._curve.weighting:
            found = self._fit.leave_one_out(first, self._units.codes, self._units.size)
        if found is not None and len(full) == 1:
            values = np.concatenate([full, found])[:, None]
            own = True if self._units.codes is None else self._units.holds.any(axis=0)
            return _LeftOut(np.arange(1, len(values)) * own, values)
        kinds, examples = self._kinds
        if self._fit.kinked and isinstance(first, Points):
            influence = np.hstack([self._fit.row_influence(answer) for answer in request.answers()])
            changes = ((self._frequencies(unit) - self._fit.sample.freq) @ influence for unit in examples)
            return _LeftOut(kinds, full + np.vstack([0 * full, *changes]))
        steps = progress(examples.tolist(), len(examples), "jackknife")
        return _LeftOut(kinds, np.vstack([full, *(self._without(unit, request) for unit in steps)]))

    def _frequencies(self, unit: int) -> Floats:
        freq = self._units.curve.sample.freq.copy()
        if self._units.codes is None:
            freq[unit] -= 1
        else:
            freq[self._units.codes == unit] = 0
        return self._curve.frequencies(freq)

    def _without(self, unit: int, request: Request) -> Floats:
        try:
            freq = self._frequencies(unit)
            if unit not in self._states:
                self._states[unit] = refit(self._fit, freq)
            return request.values(freq, self._states[unit])
        except FAILURES as error:
            raise RocError(
                f"The jackknife cannot refit {self._curve.title} without one of its "
                f"{'rows' if self._units.codes is None else 'clusters'}: {error} "
                f"Use {self._remedy}, or a smaller model."
            ) from None


class Jackknife:
    """Leave-one-out values for a study's curves.

    The factor is (n - 1) / n, where n counts a curve's own units, so that a `by` level gives what its rows
    alone would. With `whole_study`, as in reader studies, n counts all clusters for every curve.
    `remedy` names the other covariances, for a message.
    """

    def __init__(self, fits: Sequence[Fit], units: Units, remedy: str, *, whole_study: bool = False) -> None:
        self.units, self.whole_study, self._remedy = units, whole_study, remedy
        self._refits = [_Refits(fit, own, remedy) for fit, own in zip(fits, units.curves, strict=True)]

    def covariance(
        self, requests: Sequence[Request], values: Sequence[Floats]
    ) -> tuple[Covariance, list[str]]:
        """Return the covariance of the answers, given their values in the full fit, and any warning."""
        parts = zip(self._refits, requests, values, strict=True)
        curves = [refits.left_out(request, full) for refits, request, full in parts]
        lost = any((np.isfinite(curve.values[0]) & ~np.isfinite(curve.values)).any() for curve in curves)
        warning = (
            "Leaving out one row or cluster makes an estimate infinite (separation), so it has no jackknife "
            f"error. Use {self._remedy}."
        )
        return self.of(curves, requests[0].asks_rates), [warning] * lost

    def of(self, curves: Sequence[_LeftOut], rates: bool) -> Covariance:
        """Return the covariance that leave-one-out values give."""
        with np.errstate(invalid="ignore"):  # An infinite value has no error.
            influence = _pseudo_influence(self.units, curves, self.whole_study, rates)
        return _JackknifeCovariance(influence, influence, self, curves)


def _pseudo_influence(
    units: Units, curves: Sequence[_LeftOut], whole_study: bool, rates: bool
) -> InfluenceMatrix:
    """Centre and scale the changes from leaving out each unit, so that they take its influence's place."""
    columns, start = [], 0
    for own, curve in zip(units.curves, curves, strict=True):
        kinds, values = curve.kinds, curve.values
        repeats = own.sampled.curve.sample.freq if own.codes is None else np.ones(len(kinds))
        repeats = repeats * ((kinds > 0) | whole_study)
        count = repeats.sum()
        change = values[0] - values
        change[np.abs(change) < 1e-14 * np.abs(values[0])] = 0
        change -= np.bincount(kinds, repeats, len(values)) @ change / count
        factor = Factored(kinds, change, np.sqrt(repeats * (count - 1) / count))
        columns.append(CurveColumns(start, values.shape[1], (factor,)))
        start += values.shape[1]
    return InfluenceMatrix(list(units.arrange(columns)), start, rates=rates)


@dataclass(frozen=True, eq=False)
class _JackknifeCovariance(CrossProduct):
    jackknife: Jackknife
    curves: Sequence[_LeftOut]

    def rescale(self, function: Function, slope: Floats) -> Covariance:
        """Jackknife on the new scale itself, as McNeil and Hanley do, unless a value falls off it."""
        full = np.concatenate([curve.values[0] for curve in self.curves])
        curves, start = [], 0
        for curve in self.curves:
            own = slice(start, start + curve.values.shape[1])
            stack = np.tile(full, (len(curve.values), 1))
            stack[:, own] = curve.values
            curves.append(curve._replace(values=function(stack)[:, own]))
            start = own.stop
        if all(np.isfinite(curve.values).all() for curve in curves):
            return self.jackknife.of(curves, self.influence.rates)
        return super().rescale(function, slope)
