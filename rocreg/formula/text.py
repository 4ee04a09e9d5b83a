"""Decide whether a column of text stands for numbers, dates or categories."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rocreg.arrays import Ints
from rocreg.errors import RocError, listing
from rocreg.formula import syntax
from rocreg.formula.columns import Column
from rocreg.formula.expression import Expression
from rocreg.formula.scalars import in_days
from rocreg.io.dates import ISO_DATE

_DATE = re.compile(rf"{ISO_DATE.pattern}|\d{{1,4}}(?P<mark>[-/.])\d\d?(?P=mark)\d{{2,4}}")
_WITH_UNIT = re.compile(r"[-+]?\d+([.,]\d+)?(%| ?[^\W\d_]{2,}[\w/²]*| [^\W\d_][\w/²]*)")


def read_text(expression: Expression, where: Callable[[Ints], str]) -> list[str]:
    """Convert the text columns that an expression means as numbers or dates, with a note of each guess."""
    notes = []
    if "<" in expression.code or ">" in expression.code:
        require_order(expression)
    for name, column in expression.columns.items():
        if column.labelled and not syntax.wants_labels(expression.code, name):
            expression.columns[name], note = _guess(column, expression.bare, where)
            notes += [note] if note else []
    return notes


def require_order(expression: Expression) -> None:
    """Refuse to rank categories whose order was lost, unless the expression says how."""
    for name, column in expression.columns.items():
        said = syntax.wants_labels(expression.code, name) or "as_numeric(" in expression.code
        if column.order_lost and not said:
            written = syntax.written(syntax.alias(name))
            raise RocError(
                f"{name!r} had ordered categories, but its Parquet file does not keep their order. Write "
                f"as.numeric({written}) if it is that of the numbers, or ordered({written}, c(...)) with the "
                "levels from lowest to highest."
            )


def _is_code(labels: tuple[str, ...]) -> bool:
    """Digits padded with zeros to one width, such as 01 to 12, are codes more often than amounts."""
    padded = any(re.fullmatch(r"0\d+", label) for label in labels)
    return padded and len(set(map(len, labels))) == 1 and all(map(str.isalnum, labels))


def _guess(column: Column, bare: bool, where: Callable[[Ints], str]) -> tuple[Column, str]:
    name = column.name
    written = syntax.written(syntax.alias(name))
    categories = f"write C({written}) for categories"
    if column.looks_numeric:
        if bare and _is_code(column.labels):
            return column, (
                f"The codes in {name!r} ({listing(column.labels, 3)}) are read as categories; write "
                f"as.numeric({written}) for numbers."
            )
        remedy = f"Correct them or set them to missing; if the column holds categories, write C({written})."
        return column.as_numbers(where, remedy), f"The text in {name!r} is read as numbers; {categories}."
    if column.mostly(_DATE):
        return _dates(column, categories), f"The text in {name!r} is read as dates; {categories}."
    if column.mostly(_WITH_UNIT):
        return column, (
            f"The text in {name!r} ({listing(column.labels, 3)}) is read as categories. For numbers, remove "
            "the units."
        )
    return column, ""


def _dates(column: Column, categories: str) -> Column:
    unclear = [label for label in column.labels if not ISO_DATE.fullmatch(label)]
    try:
        if not unclear:
            days = np.array(list(map(in_days, column.labels)))
            return replace(column, kind="date", values=days[column.values], labels=(), warnings=())
    except ValueError:
        pass
    raise RocError(
        f"{column.name!r} looks like dates, but {listing(unclear or column.labels, 3)} cannot be read with "
        f"certainty. Write them as 2024-01-31, or give read_table dayfirst=; or {categories}."
    )
