"""The package's error and warning, and the phrases that its messages share."""

from __future__ import annotations

import contextlib
import difflib
import math
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from types import FrameType

import numpy as np

_PACKAGE = os.path.dirname(__file__) + os.sep


class RocError(ValueError):
    """Bad input. The message names the argument or column, what was found, and the remedy."""


class RocWarning(UserWarning):
    """A result not to be trusted: separation, zero variance, no convergence or too small a sample."""


def warn(message: str) -> None:
    """Issue a `RocWarning` that points at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith((_PACKAGE, contextlib.__file__)):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, RocWarning, stacklevel=depth)


@contextmanager
def gathered(found: list[str]) -> Iterator[None]:
    """Add the block's `RocWarning`s to `found` instead of issuing them. Other warnings pass through."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", RocWarning)
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *place: object) -> None:
            if issubclass(category, RocWarning):
                found.append(str(message))
            else:
                show(message, category, *place)  # type: ignore[arg-type]

        warnings.showwarning = keep  # type: ignore[assignment]
        yield


@contextmanager
def warned_once() -> Iterator[None]:
    """Issue each of the block's distinct warnings once, at its end."""
    found: list[str] = []
    with gathered(found):
        yield
    for message in dict.fromkeys(found):
        warn(message)


def listing(values: Iterable[object], most: int = 6) -> str:
    """Quote the first few values, and count the rest."""
    items = list(values)
    shown = ", ".join(repr(item.item() if isinstance(item, np.generic) else item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def phrases(items: list[str], most: int = 10) -> str:
    """Join the first few phrases, and count the rest."""
    rest = len(items) - most
    return "; ".join(items[:most]) + (f"; and {rest} more" if rest > 0 else "")


def counted(count: float, noun: str) -> str:
    """Write "1 row" or "2 rows"."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def suggestion(wanted: object, known: Iterable[object]) -> str:
    """Return " Did you mean ...?" with the nearest known name, or nothing if none is near."""
    names = {str(name).casefold(): str(name) for name in known}
    near = difflib.get_close_matches(str(wanted).casefold(), names, n=1)
    return f" Did you mean {names[near[0]]!r}?" if near else ""


def check_choice(argument: str, value: object, choices: Sequence[object]) -> None:
    """Refuse a value that is not one of an argument's choices."""
    if not any(value is choice or (isinstance(value, str) and value == choice) for choice in choices):
        valid = listing(choices, len(choices))
        raise RocError(f"{argument}={value!r} is not valid; choose from {valid}.{suggestion(value, choices)}")


def check_fraction(argument: str, value: object) -> float:
    """Return a number that lies strictly between 0 and 1, or refuse it."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise RocError(f"{argument}={value!r} is not valid; give a number between 0 and 1, not a percentage.")
    return float(value)


def check_whole(argument: str, value: object, least: int = 1) -> int:
    """Return a whole number of at least `least`, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise RocError(f"{argument}={value!r} is not valid; give a whole number of at least {least}.")
    return int(value)


def check_number(argument: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number within closed limits, or refuse it."""
    if not isinstance(value, Real) or not math.isfinite(value) or not low <= float(value) <= high:
        limits = "" if low == -math.inf else f" of at least {low:g}"
        limits += "" if high == math.inf else f" and at most {high:g}"
        raise RocError(f"{argument}={value!r} is not valid; give a finite number{limits}.")
    return float(value)


def check_positive(argument: str, value: object) -> float:
    """Return a finite number above zero, or refuse it."""
    if check_number(argument, value) <= 0:
        raise RocError(f"{argument}={value!r} is not valid; give a number above 0.")
    return check_number(argument, value)
