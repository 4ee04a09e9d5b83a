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


def _tails(table: Table) -> Floats:
    """Return each row's tail, such that the limits of one curve hold together."""
    columns, size = table.labels.columns, len(table.values)
    along = next((name for name in (_ALONG, *table.labels.matched) if name in columns), None)
    curves = table.labels.groups([name for name in columns if along not in (name, None)])
    tails = np.empty(size)
    for rows in curves.values():
        cov = table.covariance.combine(picker(np.array(rows), size)).cov
        tails[rows] = band_tail(cov, (1 - table.interval.level) / 2)
    return tails


def curve_band(table: Table, controls: Floats | None, *, probit: bool = False) -> Table:
    """Make curves' limits simultaneous, on their own scale or the `probit` one. None is made narrower.

    `controls` counts each row's, if thresholds are sample quantiles. Such a threshold with only a few
    controls beyond it may have any true rate out to the end of the curve, so that side is left open.
    """
    interval, sizes, tails = table.interval, table.interval.sizes, _tails(table)
    assert sizes is not None
    if probit:
        interval = replace(interval, ci="probit", scale=replace(interval.scale, name="probit"))
    narrowest = table.limits if probit else None
    if controls is not None:
        specificity = np.array(table.labels.columns[_ALONG])
        thin = controls * np.array([1 - specificity, specificity]) < THIN_TAIL - 1e-9
        narrowest = np.where(thin & np.isfinite(sizes), [[0.0], [1.0]], table.limits)
    binomial = end_limits(table.values, interval.scale, sizes, 1 - 2 * tails)
    interval = replace(interval, simultaneous="band", tails=tails, fallback=binomial, narrowest=narrowest)
    return replace(table, interval=interval)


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
