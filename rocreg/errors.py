"""The package's error and warning, and the phrases that its messages share."""

from __future__ import annotations

import difflib
import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from numbers import Real
from types import FrameType

import numpy as np

_PACKAGE = os.path.dirname(__file__) + os.sep


class RocError(ValueError):
    """Bad input. The message names the argument or column, what was found, and the remedy."""


class RocWarning(UserWarning):
    """A doubtful result: separation, zero variance, no convergence or too small a sample."""


def warn(message: str) -> None:
    """Issue a `RocWarning` that points at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, RocWarning, stacklevel=depth)


def listing(values: Iterable[object], most: int = 6) -> str:
    """Quote the first few values, and count the rest."""
    items = [value.item() if isinstance(value, np.generic) else value for value in values]
    shown = ", ".join(repr(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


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
