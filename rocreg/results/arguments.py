"""Check the arguments of a question, and turn them into what a method is asked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats
from rocreg.errors import RocError, listing
from rocreg.methods.questions import Area, Axis

_PIECES = 1024


def one_of(**given: Any) -> tuple[Any, Any]:
    """Return the name and value of the one argument that was given."""
    found = [(name, value) for name, value in given.items() if value is not None]
    if len(found) != 1:
        raise RocError(f"Give exactly one of {' and '.join(name + '=' for name in given)}.")
    return found[0]


def as_list(argument: str, values: Any) -> list[Any]:
    """Return one value or several as a list."""
    if isinstance(values, Mapping):
        raise RocError(f"{argument} must be one value or a list, not a dict.")
    found = list(values) if pd.api.types.is_list_like(values) else [values]
    if not found:
        raise RocError(f"{argument} is empty; give at least one value.")
    return found


def rates(argument: str, values: Any) -> Floats:
    """Read proportions."""
    found = as_list(argument, values)
    if not all(isinstance(value, int | float | np.number) and 0 <= value <= 1 for value in found):
        raise RocError(f"{argument} must be from 0 to 1 (0.9, not 90); got {listing(found)}.")
    return np.array(found, dtype=float)


def rate(argument: str, value: Any) -> float:
    """Read one proportion."""
    first, *others = rates(argument, value)
    if others:
        raise RocError(f"{argument} must be one number; got {listing([first, *others])}.")
    return float(first)


def partial_area(axis: Axis, ends: Any) -> Area:
    """Read the range of a partial area, in either order."""
    found = np.sort(rates(axis, ends))
    if len(found) != 2 or found[0] == found[1]:
        raise RocError(f"{axis} must be a range with two different ends, such as (0.8, 1); got {ends!r}.")
    return Area(axis, (float(found[0]), float(found[1])))


def normalisation(area: Area, normalize: str | None) -> tuple[float, float]:
    """Return the offset and the factor that rescale a raw partial area."""
    low, high = area.edges
    if normalize == "mcclish":
        # McClish (1989): the diagonal's area becomes 1/2, and the largest possible one 1.
        chance = (high - low) * (1 - (high + low) / 2)
        factor = 0.5 / (high - low - chance)
        return 0.5 - chance * factor, factor
    return 0.0, 1 / (high - low) if normalize == "mean" else 1.0


def point_masses(weight: Any) -> tuple[Floats, Floats] | None:
    """Return the specificities and proportions of a discrete weight, or None for any other."""
    discrete = getattr(weight, "dist", weight)
    if hasattr(discrete, "xk"):
        weight = dict(zip(discrete.xk, discrete.pk, strict=True))
    if not isinstance(weight, Mapping | pd.Series):
        return None
    weight = dict(weight.items())
    points, masses = (
        rates("weight's specificities", list(weight)),
        pd.to_numeric(list(weight.values()), errors="coerce"),
    )
    if not (np.isfinite(masses).all() and (masses >= 0).all() and masses.sum() > 0):
        raise RocError(
            "weight's masses must be numbers that are not negative, nor all zero; got "
            f"{listing(weight.values())}."
        )
    return points, masses / masses.sum()


def weighted_area(weight: Any) -> Area:
    """Approximate a continuous distribution over specificity by one that is uniform on short pieces."""
    try:
        low, high = (float(end) for end in weight.support())
        quantile = weight.ppf if hasattr(weight, "ppf") else weight.icdf
        quantiles = np.asarray(quantile(np.linspace(0, 1, _PIECES + 1)[1:-1]), dtype=float)
    except (AttributeError, TypeError):
        raise RocError(
            "weight must be a scipy distribution over specificity, such as stats.uniform(0.8, 0.2), or a "
            "dict of point masses, such as {0.9: 1}."
        ) from None
    if hasattr(getattr(weight, "dist", None), "pmf") or not (low >= -1e-12 and high <= 1 + 1e-12):
        raise RocError(
            f"weight must be a continuous distribution within 0 and 1, but runs from {low:g} to {high:g}. "
            "Note that scipy's uniform takes a start and a width: stats.uniform(0.8, 0.2)."
        )
    low, high = max(low, 0.0), min(high, 1.0)
    # Rounded, so that no piece is too short for its density to be computed.
    inner = np.unique(np.round(np.concatenate([quantiles, np.linspace(low, high, _PIECES + 1)]), 7))
    edges = np.concatenate([[low], inner[(inner > low + 1e-7) & (inner < high - 1e-7)], [high]])
    density = np.diff(weight.cdf(edges)) / np.diff(edges)
    if np.allclose(density, 1 / (high - low), rtol=1e-7, atol=0):
        return Area("specificity", (low, high), (1 / (high - low),))
    return Area("specificity", tuple(edges.tolist()), tuple(density.tolist()))
