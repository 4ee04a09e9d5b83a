"""The search for whichever quantity of a plan is left out."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from rocreg.errors import RocError, check_fraction, listing

LARGEST = 10**9
_STEPS = 16


class OutOfReach(RocError):
    """No size or effect gives the target power."""


def left_out(alpha: float, **given: Any) -> str:
    """Return the name of the one argument that is None, having checked the target power."""
    absent = [name for name, value in given.items() if value is None]
    if len(absent) != 1:
        found = f"{listing(absent)} are left out" if absent else "all are given"
        raise RocError(f"Leave out exactly one of {listing(given)}, to solve for it; {found}.")
    if given["power"] is not None and check_fraction("power", given["power"]) <= alpha:
        raise RocError(f"power={given['power']!r} is not valid; give a power above alpha, such as 0.8.")
    return absent[0]


def smallest(
    power_at: Callable[[int], float], target: float, least: int, name: str, remedy: str, start: int = 0
) -> int:
    """Find the smallest whole number that gives the power, by bracketing it from `start` and then halving."""
    low, high = least - 1, max(start, least)
    while (reached := power_at(high)) < target:
        if high >= LARGEST:
            raise OutOfReach(
                f"No {name} gives power={target:g}: the power goes no higher than {reached:.3f}. {remedy}"
            )
        low, high = high, high + high // 3 + 1
    while high - low > 1:
        middle = max((low + high) // 2, high * 3 // 4)
        low, high = (low, middle) if power_at(middle) >= target else (middle, high)
    return high


def steady(power_at: Callable[[int], float], target: float, size: int, run: int) -> int:
    """Move up from `size` to where a saw-toothed power stays at the target for `run` more sizes."""
    ahead = size
    while ahead <= size + run:
        size, ahead = size if power_at(ahead) >= target else ahead + 1, ahead + 1
    return size


def weakest(power_at: Callable[[float], float], target: float, ends: tuple[float, float], name: str) -> float:
    """Find the effect nearest to the null that gives the power."""
    from scipy.optimize import brentq

    steps = np.linspace(*ends, _STEPS + 1).tolist()
    best = power_at(steps[0])
    if best >= target:
        return float(steps[0])
    for before, step in pairwise(steps):
        reached = power_at(step)
        if reached >= target:
            return float(brentq(lambda effect: power_at(effect) - target, before, step, xtol=1e-9))
        best = max(best, reached)
    raise OutOfReach(
        f"No {name} gives power={target:g} at this size: the power goes no higher than {best:.3f}. "
        "Enlarge the study, or lower the power."
    )
