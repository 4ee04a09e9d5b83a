"""Read the value of one option."""

from __future__ import annotations

import csv
import re
from argparse import ArgumentTypeError


def items(text: str) -> list[str]:
    """Split at commas. An item that holds a comma goes in double quotes."""
    found = [item.strip() for row in csv.reader(text.splitlines(), skipinitialspace=True) for item in row]
    if not found or not all(found):
        raise ArgumentTypeError(f"{text!r} has an empty item; separate values by single commas")
    return found


def number_or_text(text: str) -> float | str:
    """Return a number if the text is one."""
    try:
        number = float(text)
    except ValueError:
        return text
    return int(text) if text.lstrip("+-").isdecimal() else number


def labels(text: str) -> list[float | str]:
    """Read a list whose items may be numbers."""
    return list(map(number_or_text, items(text)))


def thresholds(text: str) -> object:
    """Read one threshold or a criterion, several thresholds, or each marker's own, as in a=37,b=35."""
    keyed = [re.fullmatch(r"([^<>=]+)=(.+)", item) for item in items(text)]
    if not all(keyed):
        return found[0] if len(found := labels(text)) == 1 else found
    own: dict[str, list[float | str]] = {}
    for name, value in (match.groups() for match in keyed if match):
        own.setdefault(name.strip(), []).append(number_or_text(value.strip()))
    return own


def numbers(text: str) -> list[float]:
    """Read numbers such as 0.8,0.9."""
    try:
        return [float(item) for item in items(text)]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} must be numbers separated by commas, such as 0.8,0.9") from None


def span(text: str) -> tuple[float, float]:
    """Read a range such as 0.8,1."""
    ends = numbers(text)
    if len(ends) != 2:
        raise ArgumentTypeError(f"{text!r} must be the two ends of a range, such as 0.8,1")
    return ends[0], ends[1]


def partial_range(text: str) -> dict[str, tuple[float, float]]:
    """Read the range of a partial area, as the argument that `pauc` takes."""
    axis, _, ends = text.rpartition("=")
    if axis not in ("", "specificity", "sensitivity"):
        raise ArgumentTypeError(f"{text!r} must look like 0.8,1 or specificity=0.8,1 or sensitivity=0.8,1")
    return {axis or "specificity": span(ends)}


def setting(text: str) -> tuple[str, list[str]]:
    """Read a covariate's values, such as age=50,60,70."""
    name, _, given = text.partition("=")
    if not name.strip() or not given:
        raise ArgumentTypeError(f"{text!r} must name a covariate and its values, such as age=50,60,70")
    return name.strip(), items(given)


def delimiter(text: str) -> str:
    """Let a tab be spelt out, since it is hard to type."""
    return "\t" if text in ("tab", r"\t") else text


def header(text: str) -> int | list[str]:
    """Read a line's number, or the columns' names."""
    return int(text) if text.isdecimal() else items(text)
