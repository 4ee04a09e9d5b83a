"""What an ordinal fit has to tell its user: warnings, and notes for the summary."""

from __future__ import annotations

import numpy as np
from scipy import special

from rocreg.errors import listing
from rocreg.methods.ordinal.limits import Limit
from rocreg.methods.ordinal.table import Solution, Table
from rocreg.study.sample import Sample

OBSERVED_INSTEAD = (
    "Model-based errors use the observed information: the expected one is too costly with so many "
    "distinct values of both the marker and the covariates."
)

_DEVIATES = np.linspace(-3.5, 3.5, 71)
_RATES = special.ndtr(_DEVIATES)
_VISIBLE_HOOK = 0.005


def unused_categories(sample: Sample) -> tuple[str, ...]:
    """Name the levels of a categorical marker, or the steps of a short whole-number scale, with no rows."""
    if sample.categories is None and len(sample.ranking.distinct) > 10:
        return ()
    seen = sorted((sample.sign * sample.ranking.distinct).tolist())
    unused: list[object] = []
    if sample.categories is not None:
        present = set(seen)
        unused = [label for place, label in enumerate(sample.categories) if place not in present]
    elif all(value.is_integer() for value in seen) and seen[-1] - seen[0] <= 10 and 1 in np.diff(seen):
        unused = [value for value in range(int(seen[0]), int(seen[-1])) if value not in seen]
    if not unused:
        return ()
    return (f"No row is rated {listing(unused)}. An empty category is left out, which is the fit's limit.",)


def warnings(table: Table, solution: Solution) -> tuple[str, ...]:
    """Say why the likelihood has no single maximum, if it has none."""
    found = solution.found
    if isinstance(found, Limit):
        return (found.warning,)
    reasons = []
    if len(found.theta) < len(solution.params):
        reasons.append(
            "Two categories give a single operating point, which does not identify the slope: the scale "
            "coefficients are held at 0, so that b = 1. The curve away from that point is an assumption."
        )
    if not found.settled:
        loose = listing(table.coding.loosest(found.point.observed.cov))
        reasons.append(
            f"The ordinal fit did not converge: the data do not bound the coefficients of {loose}, as with "
            "separation or too few categories in a subgroup. The curve is near the likelihood's limit, and "
            "standard errors that involve them are unreliable. Simplify the formula or scale=."
        )
    return tuple(reasons)


def notes(table: Table, *, merged: bool) -> tuple[str, ...]:
    """Say what was done to the marker and the covariates."""
    facts = []
    if merged:
        values = len(table.sample.ranking.distinct)
        facts.append(f"The {values:,} distinct values were fitted as {table.size:,} truth-state runs.")
    if table.coding.origin.any():
        names = np.array(table.coding.names[table.coding.split :])[table.coding.origin != 0]
        facts.append(
            f"Location coefficients are in units of the latent SD at the mean of {listing(names)}, "
            "because zero is far outside the data."
        )
    return tuple(facts)


def hook(a: float, b: float) -> tuple[str, ...]:
    """Note a curve that is better than chance overall but visibly crosses the diagonal."""
    if a <= 0 or (_RATES - special.ndtr(a + b * _DEVIATES)).max() < _VISIBLE_HOOK:
        return ()
    side, crossing = "below" if b < 1 else "above", special.ndtr(a / (b - 1))
    return (
        f"The fitted curve hooks under the diagonal at specificities {side} {crossing:.3f} (b = {b:.3g}). "
        "Every binormal curve with b other than 1 crosses it somewhere; Ordinal(scale='1') does not.",
    )
