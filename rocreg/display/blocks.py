"""The parts of a summary, before they are set as text, HTML or LaTeX. Every string here is plain text."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from rocreg.formula.scalars import plain


@dataclass(frozen=True)
class Facts:
    """Named facts, one to a line."""

    title: str
    items: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Grid:
    """A table whose first `labels` columns are labels, and the rest numbers."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    labels: int
    footer: tuple[str, ...] = ()


@dataclass(frozen=True)
class Notes:
    """A list of notes."""

    title: str
    items: tuple[str, ...]


Block: TypeAlias = Facts | Grid | Notes

# Line breaks, terminal escapes, lone surrogates, and the marks that reverse the text after them.
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_OVERRIDES = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff"


def printable(text: str) -> str:
    """Replace the characters that would act on a page or terminal instead of showing on it."""
    if text.isprintable():
        return text
    return "".join(
        " " if char in _OVERRIDES or unicodedata.category(char) in _UNPRINTABLE else char for char in text
    )


def inert(text: str) -> str:
    """Put an apostrophe before a CSV file's text that a spreadsheet would run as a formula."""
    text = printable(text)
    return (
        "'" + text
        if text.lstrip().startswith(tuple("=+-@＝＋－＠")) and not _NUMBER.fullmatch(text)
        else text
    )


def stacked(cell: str) -> list[str]:
    """Break "0.79 (0.75–0.83)" before its limits, the one place where a cell of numbers may be broken."""
    estimate, found, limits = cell.partition(" (")
    return [estimate, f"({limits}"] if found else [cell]


def show_label(label: object) -> str:
    """Write a label as its user would: 50 for 50.0, and a date without its midnight."""
    if isinstance(label, np.datetime64 | pd.Timestamp):
        return str(pd.Timestamp(label)).removesuffix(" 00:00:00")
    label = plain(label)
    return f"{label:.10g}" if isinstance(label, float) else str(label)


def show_briefly(label: object) -> str:
    """Write a label, and of a number that the data chose only the first digits."""
    return show_label(float(f"{label:.4g}") if isinstance(label, float) and abs(label) < 1000 else label)


def show_number(value: float, decimals: int = 4) -> str:
    """Write a number with fixed decimals, or with an exponent if it is huge."""
    if np.isnan(value):
        return "NA"
    return f"{value:.3e}" if abs(value) >= 1e7 else f"{value:z.{decimals}f}"


def show_df(df: float) -> str:
    """Write degrees of freedom, with a decimal only where it could matter."""
    if 10_000 < df < np.inf:
        return ">10000"
    return "" if np.isnan(df) else f"{df:.{int(df < 1000)}f}".removesuffix(".0")


def show_test(statistic: float, df: float, df_denom: float) -> str:
    """Write an F or a chi-square statistic with its degrees of freedom."""
    name = f"F({df:g}, {show_df(df_denom)})" if np.isfinite(df_denom) else f"chi-square({df:g})"
    return f"{name} = {show_number(statistic, 3)}"


def show_p(p_value: float) -> str:
    """Write a p-value for a table. None is ever shown as zero."""
    return "<0.0001" if p_value < 1e-4 else show_number(p_value)


def show_level(level: float) -> str:
    """Write a confidence level as a percentage."""
    return f"{100 * level:.6g}%"


def capitalised(text: str) -> str:
    """Start with a capital, unless the first word is like "wAFROC", and leave the rest alone."""
    return text if text[1:2].isupper() else text[:1].upper() + text[1:]
