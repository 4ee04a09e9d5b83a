"""Simultaneous bands for curves, and for their differences.

A band fails where its weakest point does, and a curve's ends rest on a handful of observations. The sup-t
critical value is therefore applied on the probit scale, on which a binormal curve is a straight line (Ma and
Hall 1993) and most others nearly are.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import warn
from rocreg.inference.answer_warnings import THIN_TAIL
from rocreg.inference.hypotheses import band_tail
from rocreg.inference.intervals import end_limits
from rocreg.inference.scales import Scale
from rocreg.inference.table import Table, picker

_ALONG = "specificity"
_SMALL_BAND = 50


def _curves(table: Table) -> list[Ints]:
    """Return the rows of each curve."""
    columns = table.labels.columns
    along = next((name for name in (_ALONG, *table.labels.matched) if name in columns), None)
    curves = table.labels.groups([name for name in columns if along not in (name, None)])
    return [np.array(rows) for rows in curves.values()]


def _tails(table: Table) -> Floats:
    """Return each row's tail, such that the limits of one curve hold together."""
    size = len(table.values)
    tails = np.empty(size)
    for rows in _curves(table):
        cov = table.covariance.combine(picker(rows, size)).cov
        tails[rows] = band_tail(cov, (1 - table.interval.level) / 2)
    return tails


def _opened(band: Table, controls: Floats) -> Floats:
    """Return limits for a curve whose thresholds are quantiles of so many `controls`.

    A threshold with only a few controls beyond it may have any true rate out to the end of the curve, so that
    side is left open. With none beyond it, the other side is known only from the fact that a curve rises.
    """
    assert band.interval.sizes is not None
    specificity = np.array(band.labels.columns[_ALONG])
    beyond = controls * np.array([1 - specificity, specificity]) + 1e-9
    beyond[:, np.isinf(band.interval.sizes)] = np.inf  # The curve's ends are fixed.
    low, high = limits = np.where(beyond < THIN_TAIL, [[0.0], [1.0]], band.limits)
    for rows in _curves(band):
        (above, below), inner = beyond[:, rows] < 1, rows[np.isfinite(beyond[0, rows])]
        high[rows[above]] = high[inner[beyond[0, inner] >= 1]].min(initial=1)
        low[rows[below]] = low[inner[beyond[1, inner] >= 1]].max(initial=0)
    return limits


def curve_band(table: Table, controls: Floats | None, *, probit: bool = False) -> Table:
    """Make curves' limits simultaneous, on their own scale or the `probit` one. None is made narrower.

    `controls` counts each row's, if thresholds are sample quantiles.
    """
    interval, sizes, tails = table.interval, table.interval.sizes, _tails(table)
    assert sizes is not None
    if probit:
        interval = replace(interval, ci="probit", scale=replace(interval.scale, name="probit"))
    narrowest = table.limits if probit or controls is not None else None
    binomial = end_limits(table.values, interval.scale, sizes, 1 - 2 * tails)
    interval = replace(interval, simultaneous="band", tails=tails, fallback=binomial, narrowest=narrowest)
    band = replace(table, interval=interval)
    if controls is None:
        return band
    return replace(band, interval=replace(interval, narrowest=_opened(band, controls)))


def warn_of_small_band(band: Table) -> Table:
    """Warn where the band of a curve with two parameters is too narrow in simulation."""
    assert band.interval.sizes is not None
    smaller = band.interval.sizes.min()
    if smaller >= _SMALL_BAND:
        return band
    warning = (
        f"With {smaller:.0f} in the smaller group, a fitted curve's simultaneous band may be too narrow."
    )
    warn(warning)
    return replace(band, notes=(*band.notes, warning))


def difference_band(table: Table, curves: Table, scale: Scale, first: Ints, second: Ints) -> Table:
    """Make the limits of differences on `scale` simultaneous, given the curves with their own bands.

    The limits recovered from the two bands (Zou and Donner 2008) follow the skew of a sensitivity near 0 or
    1. For curves of steps they suffice, and for smooth ones they widen the sup-t band.
    """
    errors = curves.std_error * scale.slope(curves.values)
    product = 2 * errors[first] * errors[second]
    shared = errors[first] ** 2 + errors[second] ** 2 - table.std_error**2
    correlation = np.clip(np.divide(shared, product, out=np.zeros(len(first)), where=product > 0), -1, 1)
    arms = np.abs(scale.forward(curves.limits) - scale.forward(curves.values))
    one, two = arms[:, first], arms[::-1, second]
    with np.errstate(invalid="ignore"):
        reach = np.sqrt((one - two) ** 2 + 2 * (1 - correlation) * one * two)
    narrowest = table.values + [[-1], [1]] * np.where(np.isinf(one + two), np.inf, reach)
    tails = None if curves.interval.capped else _tails(table)
    interval = replace(table.interval, simultaneous="band", tails=tails, narrowest=narrowest)
    return replace(table, interval=interval)
