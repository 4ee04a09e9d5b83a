"""Checks of the simulators' arguments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from rocreg.errors import RocError, check_whole

Seed: TypeAlias = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None


def each(argument: str, value: Any, count: int | None = None) -> list[object]:
    """Spread one value over `count` curves, or check that there is a value for each."""
    values = list(value) if np.ndim(value) else [value] * (count or 1)
    if not values or len(values) != (count or len(values)):
        raise RocError(f"{argument} has {len(values)} values; give one number, or {count or 'one a curve'}.")
    return values


def size_range(argument: str, value: object) -> tuple[int, int]:
    """Read one whole number, or the least and the most."""
    least, most = (check_whole(argument, end) for end in each(argument, value, 2))
    if least > most:
        raise RocError(f"{argument}={value!r} is not valid; give the least size first.")
    return least, most


def generator(seed: Seed) -> np.random.Generator:
    """Make the random number generator, leaving NumPy's global one alone."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise RocError(f"seed={seed!r} is not valid; give a whole number from 0, or a Generator.") from error
