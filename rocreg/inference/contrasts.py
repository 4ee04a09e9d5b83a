"""Differences, contrasts and tests of a table's rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError, check_choice, listing, warn
from rocreg.inference import bands, hypotheses
from rocreg.inference.covariance import Covariance
from rocreg.inference.influence import Matrix, diagonal
from rocreg.inference.intervals import RESAMPLED, Interval
from rocreg.inference.labels import Labels
from rocreg.inference.scales import Scale
from rocreg.inference.table import Table, Test, picker

_SIDES = ("two-sided", "greater", "less")
# What is left of a standard error, and of a value, when an optimiser's or the arithmetic's error is all.
_CONVERGENCE = 1e-6
_ROUNDING = 1e-13


def _given_contrast(contrast: Any, labels: Labels) -> tuple[Floats, Labels]:
    """Read a contrast matrix. A dict or a data frame names its rows."""
    names = None
    if isinstance(contrast, Mapping):
        names, contrast = list(contrast), list(contrast.values())
    elif isinstance(contrast, pd.DataFrame | pd.Series):
        frame, index = contrast.to_frame().T if isinstance(contrast, pd.Series) else contrast, labels.index()
        names = list(frame.index)
        contrast = frame[list(index)] if index.is_unique and set(frame.columns) == set(index) else frame
    try:
        matrix = np.atleast_2d(np.asarray(contrast, dtype=float))
    except (TypeError, ValueError):
        raise RocError(
            f"contrast must be a matrix of numbers, with one column for each of the {len(labels)} rows."
        ) from None
    if (
        matrix.ndim != 2
        or matrix.shape[1] != len(labels)
        or not np.isfinite(matrix).all()
        or not matrix.any(axis=1).all()
    ):
        raise RocError(
            f"contrast has shape {matrix.shape}. It needs one column for each of the {len(labels)} rows, "
            "finite numbers, and no row of zeros."
        )
    titles = names or [f"({', '.join(f'{weight:g}' for weight in row)})" for row in matrix]
    return matrix, Labels({"contrast": titles}, ("contrast",))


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
    check_choice("scale", name, ("identity", "logit", "probit", "log"))
    if not np.isfinite(table.values).all():
        raise RocError(
            "Some estimates are not finite, so they cannot be compared. Use select() to leave them out."
        )
    scale = replace(table.interval.scale, name=name)
    if name == "identity":
        return table.values, table.covariance, scale
    if name == "log":
        if not (table.values > 0).all():
            raise RocError(
                "scale='log' needs positive estimates, but there is "
                f"{listing(table.values[table.values <= 0])}. Use scale='identity'."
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
) -> Table:
    """See `Estimates.compare`."""
    check_choice("alternative", alternative, (*_SIDES, "equivalence"))
    adjust = hypotheses.adjustment(adjust)
    if reference is not None and contrast is not None:
        raise RocError("Give reference= or contrast=, not both.")
    if contrast is None:
        first, second, labels = table.labels.pairs(reference)
        matrix = _differences(first, second, len(table.values))
    else:
        matrix, labels = _given_contrast(contrast, table.labels)
    values, covariance, link = _rescaled(table, scale)
    values, covariance = _contrasted(values, covariance, matrix)
    interval = _interval(table, matrix, values, covariance, scale, adjust)
    title = f"{'Differences' if contrast is None else 'Contrasts'} in {table.title}"
    title += "" if scale == "identity" else f", on the {scale} scale"
    result = Table(title, labels, values, covariance, interval, table.use_t, table.notes, centred=True)
    if table.interval.simultaneous == "band" and contrast is None and interval.simultaneous is None:
        result = bands.difference_band(result, table, link, first, second)
    test = _margin_test(result, margin, alternative)
    hypotheses.warn_untestable(test.p_value)
    if ((result.std_error == 0) & (values == 0)).all():
        warn("The curves compared agree exactly, so their difference has zero variance.")
    if adjust is None:
        band = result.interval.simultaneous == "band"
        return result.tested(replace(test, notes=("P-values are pointwise, unlike the limits.",) * band))
    limits = "so are the limits" if adjust == interval.simultaneous else "the limits are not"
    note = f"P-values are adjusted by the {adjust} method; {limits}."
    return result.tested(replace(test, p_value=hypotheses.adjusted(test.p_value, adjust), notes=(note,)))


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


def _margin_test(table: Table, margin: Any, alternative: str) -> Test:
    def against(null: float, side: str) -> tuple[Floats, Floats]:
        return hypotheses.wald_test(table.values - null, table.std_error, table.df, side)

    if margin is None and alternative != "equivalence":
        return Test(*against(0, alternative), _null("difference", 0, alternative))
    if not isinstance(margin, Real) or not 0 < float(margin) < np.inf:
        raise RocError(
            f"margin={margin!r} is not valid. Give the largest difference that does not matter, as a "
            "positive number."
        )
    margin = float(margin)
    above, below = against(-margin, "greater"), against(margin, "less")
    if alternative == "equivalence":
        # Two one-sided tests (Schuirmann 1987): the weaker one decides.
        statistic, p_value = np.where(above[1] >= below[1], above, below)
        return Test(statistic, p_value, f"|difference| >= {margin:g} (equivalence)")
    if alternative == "less":
        return Test(*below, _null("difference", margin, "less") + " (non-superiority)")
    return Test(*above, _null("difference", -margin, "greater") + " (non-inferiority)")


def _null(subject: str, value: object, alternative: str) -> str:
    sign = {"two-sided": "=", "greater": "<=", "less": ">="}[alternative]
    return f"{subject} {sign} {value:g}" if isinstance(value, int | float) else f"{subject} {sign} {value}"


def test(table: Table, null: Any, alternative: str) -> Table:
    """See `Estimates.test`."""
    check_choice("alternative", alternative, _SIDES)
    scale = table.interval.scale
    try:
        nulls = np.broadcast_to(np.asarray(null, dtype=float), table.values.shape)
    except (TypeError, ValueError):
        raise RocError(
            f"null={null!r} must be one number, or one for each of the {len(table.values)} rows."
        ) from None
    if not ((scale.low < nulls) & (nulls < scale.high)).all():
        raise RocError(f"null={null!r} must lie strictly between {scale.low[0]:g} and {scale.high[0]:g}.")
    with np.errstate(invalid="ignore"):
        distance, error = (
            scale.forward(table.values) - scale.forward(nulls),
            table.std_error * scale.slope(table.values),
        )
    statistic, p_value = hypotheses.wald_test(distance, error, table.df, alternative)
    if table.interval.sizes is not None:
        at_end, exact = _end_test(table, table.interval.sizes, nulls, alternative)
        statistic, p_value = np.where(at_end, exact, (statistic, p_value))
    return table.tested(Test(statistic, p_value, _null("estimate", null, alternative)))


def _end_test(table: Table, sizes: Floats, nulls: Floats, alternative: str) -> tuple[Bools, Floats]:
    """Find the rows whose limits are those of `end_limits`, and invert these to statistics and p-values."""
    scale, forced = table.interval.scale, table.interval.forced
    top, bottom = table.values >= scale.high, table.values <= scale.low
    at_end = (top | bottom) & np.isfinite(sizes + scale.high) & (True if forced is None else ~forced)
    proportion = np.where(at_end, (nulls - scale.low) / (scale.high - scale.low), 0.5)
    log_tail = sizes * np.log(np.where(top, proportion, 1 - proportion))
    tail = np.exp(log_tail)
    one_sided = np.where(top == (alternative == "greater"), tail, 1.0)
    p_value = np.minimum(2 * tail, 1) if alternative == "two-sided" else one_sided
    return at_end, np.array([np.where(top, -1, 1) * special.ndtri_exp(log_tail), p_value])


def joint_test(table: Table, contrast: Any = None) -> hypotheses.JointTest:
    """See `Estimates.joint_test`."""
    values, covariance, _ = _rescaled(table, "identity")
    labels = table.labels
    several = len(labels.groups(labels.curve)) > 1
    if contrast is not None:
        matrix, null = _given_contrast(contrast, labels)[0], "all contrasts are zero"
    elif table.centred and not (several and not labels.curve[0].startswith("contrast")):
        return hypotheses.joint_wald(values, covariance, bool(table.use_t), "all rows are zero")
    else:
        first, second, _ = labels.pairs(chain=True)
        matrix = _differences(first, second, len(values))
        null = f"all {'curves' if several else 'rows'} are equal"
    return hypotheses.joint_wald(*_contrasted(values, covariance, matrix), bool(table.use_t), null)
