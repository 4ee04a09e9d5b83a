"""Test each row of a table against a value, and say the hypothesis in words."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError, check_choice, listing, phrases, warn
from rocreg.inference import hypotheses
from rocreg.inference.binomial import BinomialInterval
from rocreg.inference.labelled import each_row
from rocreg.inference.table import Table, Test

SIDES = ("two-sided", "greater", "less")
_MOST_SAID = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class NullTest(Test):
    """A test that remembers its hypothesis, so that it can be restated for some rows or made again."""

    nulls: Floats = field(repr=False)
    """Each row's null value; for equivalence, the upper of the two."""
    alternative: str
    adjust: str | None


def is_ratio(table: Table) -> bool:
    """Whether the rows compare by division, so that 1 means no difference."""
    return table.centred and bool((table.interval.scale.low == 0).all())


def margins(table: Table) -> tuple[float, ...]:
    """Return the values, other than no difference, against which a comparison's rows were tested."""
    if not (table.centred and isinstance(table.test, NullTest)):
        return ()
    found, ratio = table.test.nulls, is_ratio(table)
    if table.test.alternative == "equivalence":
        found = np.append(found, 1 / found if ratio else -found)
    return tuple(np.unique(found[found != ratio]).tolist())


def test(table: Table, null: Any, alternative: str) -> Table:
    """See `Estimates.test`."""
    check_choice("alternative", alternative, SIDES)
    scale, nulls = table.interval.scale, each_row("null", null, table.labels)
    if (outside := (nulls <= scale.low) | (nulls >= scale.high)).any():
        row = outside.argmax()
        raise RocError(
            f"null={nulls[row]:g} must lie strictly between {scale.low[row]:g} and {scale.high[row]:g}."
        )
    return with_test(table, nulls, alternative)


def margin_nulls(table: Table, margin: Any, alternative: str) -> tuple[Floats, str]:
    """Turn a margin into the null values of differences or ratios, and the side on which they are tested."""
    ratio = is_ratio(table)
    if margin is None and alternative != "equivalence":
        return np.full(len(table.values), float(ratio)), alternative
    margins = np.zeros(1) if margin is None else each_row("margin", margin, table.labels)
    if (margins <= 0).any() or (ratio and ((margins < 0.5) | (margins == 1)).any()):
        wanted = (
            "the ratio that does not matter, such as 0.9 or its inverse (above 2 for one below 0.5)"
            if ratio
            else "the largest difference that does not matter, as a positive number"
        )
        raise RocError(f"margin={margin!r} is not valid. Give {wanted}.")
    low, high = np.sort([margins, 1 / margins], axis=0) if ratio else (-margins, margins)
    return (high, alternative) if alternative in ("less", "equivalence") else (low, "greater")


def with_test(table: Table, nulls: Floats, alternative: str, adjust: str | None = None) -> Table:
    """Add a test of each row, on the scale of its interval."""
    if alternative == "equivalence":
        # Two one-sided tests (Schuirmann 1987): the weaker one decides.
        above = _against(table, 1 / nulls if is_ratio(table) else -nulls, "greater")
        below = _against(table, nulls, "less")
        statistic, p_value = np.where(above[1] >= below[1], above, below)
    else:
        statistic, p_value = _against(table, nulls, alternative)
    null, notes = _hypothesis(table, nulls, alternative), []
    if table.labels.unreferenced and alternative in ("greater", "less"):
        notes.append(
            "A one-sided test has no reference=, so the order of the labels chose its direction. "
            f"Null hypothesis: {null}. Name the standard in reference=."
        )
        warn(notes[0])
    if adjust is not None:
        limits = "so are the limits" if adjust == table.interval.simultaneous else "the limits are not"
        notes.append(f"P-values are adjusted by the {adjust} method; {limits}.")
        p_value = hypotheses.adjusted(p_value, adjust)
    elif table.interval.simultaneous == "band":
        notes.append("P-values are pointwise, unlike the limits.")
    return table.tested(
        NullTest(
            statistic, p_value, null, None, tuple(notes), nulls=nulls, alternative=alternative, adjust=adjust
        )
    )


def restated(table: Table) -> Table:
    """Word the hypothesis again, for the rows that are left."""
    if not isinstance(old := table.test, NullTest):
        return table
    return table.tested(replace(old, null=_hypothesis(table, old.nulls, old.alternative)))


def _against(table: Table, nulls: Floats, alternative: str) -> Floats:
    """Return the statistics and the p-values."""
    scale = table.interval.scale
    with np.errstate(invalid="ignore"):
        centre = np.clip(nulls, table.interval.lowered(table.values), table.values)
        distance = scale.forward(centre) - scale.forward(nulls)
        error = table.std_error * scale.slope(centre)
    found = np.array(hypotheses.wald_test(distance, error, table.df, alternative))
    if table.interval.sizes is None:
        return found
    found = np.where(*_end_test(table, table.interval.sizes, nulls, alternative), found)
    if not isinstance(table.interval, BinomialInterval):
        return found
    binomial = table.interval.test(table.values, nulls, alternative)
    return np.where(np.isnan(binomial), found, binomial)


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


def _hypothesis(table: Table, nulls: Floats, alternative: str) -> str:
    """State the null in symbols and, for pairs, in words with both names."""
    labels, ratio = table.labels, is_ratio(table)
    compared = table.centred and labels.curve[0].startswith("contrast")
    subject = "ratio" if ratio else "difference" if compared else "estimate"
    same, beyond = bool((nulls == nulls[0]).all()), nulls - ratio
    value = f"{nulls[0]:g}" if same else f"{listing(float(f'{x:g}') for x in nulls)} in turn"
    if alternative == "equivalence":
        text = f"{'the ratio or its inverse' if ratio else '|difference|'} >= {value} (equivalence)"
    else:
        sign = {"two-sided": "=", "greater": "<=", "less": ">="}[alternative]
        text = f"{subject} {sign} {value}"
        text += " (non-inferiority)" * (compared and alternative == "greater" and bool((beyond < 0).all()))
        text += " (non-superiority)" * (compared and alternative == "less" and bool((beyond > 0).all()))
    if not labels.sides:
        return text
    claims = dict.fromkeys(zip(labels.columns[labels.curve[0]], nulls.tolist(), strict=True))
    words = [_claim(*labels.sides[title], null, alternative, ratio) for title, null in claims]
    if alternative == "two-sided" and len(words) > 1:
        return text
    return f"{text}, that is, {phrases(words, _MOST_SAID)}"


def _claim(one: str, two: str, null: float, alternative: str, ratio: bool) -> str:
    if alternative == "equivalence":
        return f"{one} and {two} differ by {'a factor of ' * ratio}{null:g} or more"
    if null == ratio:
        verb = {"two-sided": "equals", "greater": "is no higher than", "less": "is no lower than"}[
            alternative
        ]
        return f"{one} {verb} {two}"
    if ratio:
        bound = {"two-sided": "", "greater": "at most ", "less": "at least "}[alternative]
        return f"{one} is {bound}{null:g} times {two}"
    further = (
        ""
        if alternative == "two-sided"
        else " or more"
        if (null < 0) == (alternative == "greater")
        else " at most"
    )
    return f"{one} is {'lower' if null < 0 else 'higher'} than {two} by {abs(null):g}{further}"
