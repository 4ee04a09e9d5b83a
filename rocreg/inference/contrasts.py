"""Differences, contrasts and tests of a table's rows."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, check_choice, listing, warn
from rocreg.inference import bands, hypotheses, nulls
from rocreg.inference.covariance import Covariance
from rocreg.inference.influence import Matrix, diagonal
from rocreg.inference.intervals import RESAMPLED, Interval
from rocreg.inference.labelled import contrast_matrix
from rocreg.inference.nulls import test as test
from rocreg.inference.scales import Scale
from rocreg.inference.table import Table, picker

# What is left of a standard error, and of a value, when an optimiser's or the arithmetic's error is all.
_CONVERGENCE = 1e-6
_ROUNDING = 1e-13


def _differences(first: Ints, second: Ints, size: int) -> Matrix:
    return picker(first, size) - picker(second, size)


def _contrasted(values: Floats, covariance: Covariance, matrix: Matrix) -> tuple[Floats, Covariance]:
    """Apply contrasts. Where two estimates are the same but for rounding, no noise is left to be tested."""
    found, combined = np.asarray(matrix @ values), covariance.combine(matrix)
    error, size = np.sqrt(np.maximum(combined.variance, 0)), abs(matrix) @ np.abs(values)
    if not (error < _CONVERGENCE * size).any():
        return found, combined
    parts = np.sqrt(np.fmax(covariance.variance, 0))
    noise = _CONVERGENCE * (abs(matrix) @ parts) + _ROUNDING * size
    cancelled = error <= noise
    found = np.where(cancelled & (np.abs(found) <= 10 * noise), 0.0, found)
    return found, covariance.combine(diagonal(1.0 - cancelled) @ matrix)


def _unseen_limits(table: Table, matrix: Matrix, values: Floats, tail: float) -> Floats | None:
    """Return limits for contrasts with zero variance, from the sample sizes.

    What none of n units shows may still hold for a proportion 1 - tail ** (1 / n) of them, and move each
    estimate that far. The distances are added in squares, as Newcombe (1998) does.
    """
    scale, sizes = table.interval.scale, table.interval.sizes
    if sizes is None:
        return None
    bounded = np.isfinite(scale.high)
    gap = np.where(bounded, scale.high - scale.low, 0) * (1 - tail ** (1 / sizes))
    room = np.clip([table.values - scale.low, scale.high - table.values], 0, gap) ** 2
    plus, minus = (abs(matrix) + matrix) / 2, (abs(matrix) - matrix) / 2
    reach = np.sqrt((plus * plus) @ room.T + (minus * minus) @ room[::-1].T).T
    return np.where(abs(matrix) @ (1.0 - bounded) > 0, np.nan, values + [[-1], [1]] * reach)


def _rescaled(table: Table, name: str) -> tuple[Floats, Covariance, Scale]:
    if table.test is not None and table.test.std_error is not None:
        raise RocError(
            "The standard errors of rank_test() hold only under its null. Compare the rows of auc()."
        )
    if not np.isfinite(table.values).all():
        raise RocError(
            f"The estimates of {listing(table.labels.index()[~np.isfinite(table.values)])} are not finite, "
            "so they cannot be compared. Use select() to leave them out."
        )
    scale = replace(table.interval.scale, name=name)
    if name == "identity":
        return table.values, table.covariance, scale
    if name == "log":
        if not (table.values > 0).all():
            raise RocError(
                "Ratios and their logarithms need positive estimates, unlike those of "
                f"{listing(table.labels.index()[table.values <= 0])}. Use scale='identity', or select()."
            )
        scale = replace(Scale.between(0, np.inf, len(table.values)), name=name)
    elif not np.isfinite(scale.high).all():
        raise RocError(
            f"scale={name!r} does not apply to {table.title}, which has no such bounds. Use scale='identity'."
        )
    values = scale.forward(table.values)
    if not np.isfinite(values).all():
        raise RocError(
            f"An estimate is at the end of its range ({listing(table.values[~np.isfinite(values)])}), where "
            f"the {name} is infinite. Use scale='identity'."
        )
    return values, table.covariance.rescale(scale.forward, scale.slope(table.values)), scale


def compare(
    table: Table,
    reference: Any = None,
    contrast: Any = None,
    scale: str = "identity",
    margin: Any = None,
    alternative: str = "two-sided",
    adjust: str | None = None,
    within: Any = None,
) -> Table:
    """See `Estimates.compare`."""
    check_choice("scale", scale, ("identity", "ratio", "log", "logit", "probit"))
    check_choice("alternative", alternative, (*nulls.SIDES, "equivalence"))
    adjust = hypotheses.adjustment(adjust)
    if contrast is not None and not (reference is None and within is None):
        raise RocError(f"Give {'within' if reference is None else 'reference'}= or contrast=, not both.")
    if contrast is None:
        first, second, labels = table.labels.pairs(reference, within)
        matrix = _differences(first, second, len(table.values))
    else:
        matrix, labels = contrast_matrix(contrast, table.labels)
    values, covariance, link = _rescaled(table, "log" if scale == "ratio" else scale)
    values, covariance = _contrasted(values, covariance, matrix)
    interval = _interval(table, matrix, values, covariance, scale, adjust)
    title = f"{'Differences' if contrast is None else 'Contrasts'} in {table.title}"
    title += "" if scale == "identity" else f", on the {scale} scale"
    result = Table(title, labels, values, covariance, interval, table.use_t, table.notes, centred=True)
    if table.interval.simultaneous == "band" and contrast is None and interval.simultaneous is None:
        result = bands.difference_band(result, table, link, first, second)
    if ((result.std_error == 0) & (values == 0)).all():
        warn("The curves compared agree exactly, so their difference has zero variance.")
    if scale == "ratio":
        result = _exponentiated(result, f"Ratios of {table.title}")
    result = nulls.with_test(result, *nulls.margin_nulls(result, margin, alternative), adjust)
    hypotheses.warn_untestable(result.test.p_value if result.test else values)
    return result


def _exponentiated(table: Table, title: str) -> Table:
    """Turn differences of logarithms into ratios, whose limits and tests stay on the log scale."""
    ratios, old, labels = np.exp(table.values), table.interval, table.labels
    interval = replace(
        old,
        ci=old.ci if old.ci in RESAMPLED else "logit",
        scale=Scale.between(0, np.inf, len(ratios)),
        narrowest=None if old.narrowest is None else np.exp(old.narrowest),
    )
    if labels.sides:
        titles = [" / ".join(labels.sides[each]) for each in labels.columns[labels.curve[0]]]
        sides = {" / ".join(pair): pair for pair in labels.sides.values()}
        labels = replace(labels, columns={**labels.columns, labels.curve[0]: titles}, sides=sides)
    covariance = table.covariance.rescale(np.exp, ratios)
    return replace(table, title=title, labels=labels, values=ratios, covariance=covariance, interval=interval)


def _interval(
    table: Table, matrix: Matrix, values: Floats, covariance: Covariance, scale: str, adjust: str | None
) -> Interval:
    """Choose the limits of contrasts of a table's rows."""
    level, ci, size = table.interval.level, table.interval.ci, len(values)
    interval = Interval.of(level, ci if ci in RESAMPLED else "wald", Scale.between(-np.inf, np.inf, size))
    if tail := hypotheses.adjusted_tail(1 - level, adjust, size):
        interval = replace(interval, simultaneous=adjust, tails=np.full(size, tail))
    if scale != "identity" or (covariance.variance > 0).all():
        return interval
    return replace(interval, fallback=_unseen_limits(table, matrix, values, tail or (1 - level) / 2))


def joint_test(table: Table, contrast: Any = None, within: Any = None) -> hypotheses.JointTest:
    """See `Estimates.joint_test`."""
    labels, ratios = table.labels, nulls.is_ratio(table)
    values, covariance, _ = _rescaled(table, "log" if ratios else "identity")
    several = len(labels.groups(labels.curve)) > 1
    if contrast is not None and within is not None:
        raise RocError("Give within= or contrast=, not both.")
    if contrast is not None:
        matrix, null = contrast_matrix(contrast, labels)[0], "all contrasts are zero"
    elif within is None and table.centred and (not several or labels.curve[0].startswith("contrast")):
        null = "all ratios are 1" if ratios else "all rows are zero"
        return hypotheses.joint_wald(values, covariance, table.use_t, null)
    else:
        first, second, paired = labels.pairs(None, within, chain=True)
        if within is None:
            within = [name for name in labels.matched if name in paired.columns] or None
        matrix = _differences(first, second, len(values))
        null = f"all {'curves' if several else 'rows'} are equal"
        null += "" if within is None else f" within each {' and '.join(np.atleast_1d(within))}"
    return hypotheses.joint_wald(*_contrasted(values, covariance, matrix), table.use_t, null)
