"""Checks of the simulators' arguments."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from rocreg.errors import RocError

Seed: TypeAlias = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None


def whole(argument: str, value: object, least: int = 1) -> int:
    """Return a whole number of at least `least`, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise RocError(f"{argument}={value!r} is not valid; give a whole number of at least {least}.")
    return int(value)


def number(argument: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number within closed limits, or refuse it."""
    if not isinstance(value, Real) or not math.isfinite(value) or not low <= float(value) <= high:
        limits = "" if low == -math.inf else f" of at least {low:g}"
        limits += "" if high == math.inf else f" and at most {high:g}"
        raise RocError(f"{argument}={value!r} is not valid; give a finite number{limits}.")
    return float(value)


def positive(argument: str, value: object) -> float:
    """Return a finite number above zero, or refuse it."""
    if number(argument, value) <= 0:
        raise RocError(f"{argument}={value!r} is not valid; give a number above 0.")
    return number(argument, value)


def each(argument: str, value: Any, count: int | None = None) -> list[object]:
    """Spread one value over `count` curves, or check that there is a value for each."""
    values = list(value) if np.ndim(value) else [value] * (count or 1)
    if not values or len(values) != (count or len(values)):
        raise RocError(f"{argument} has {len(values)} values; give one number, or {count or 'one a curve'}.")
    return values


def size_range(argument: str, value: object) -> tuple[int, int]:
    """Read one whole number, or the least and the most."""
    least, most = (whole(argument, end) for end in each(argument, value, 2))
    if least > most:
        raise RocError(f"{argument}={value!r} is not valid; give the least size first.")
    return least, most


def generator(seed: Seed) -> np.random.Generator:
    """Make the random number generator, leaving NumPy's global one alone."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise RocError(f"seed={seed!r} is not valid; give a whole number from 0, or a Generator.") from error
