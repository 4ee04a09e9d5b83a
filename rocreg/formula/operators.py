"""Give an expression's operators R's meaning, where Python's would silently differ.

In Python `a > 1 & b > 2` binds `1 & b` first, the sum of two boolean columns is their "or", and a label
never equals its own number. The expression is rewritten to call the functions here.
"""

from __future__ import annotations

import ast
import operator
import re
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import pandas as pd

from rocreg.errors import RocError, listing, suggestion, warn
from rocreg.formula.labels import as_number, find_label
from rocreg.formula.scalars import DATES, DURATIONS, as_stored, in_days, plain
from rocreg.io.dates import ISO_DATE

_LOGICAL = re.compile(r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|(&&?)|\|\|?""")
_LOOSE_PAIRS = 250_000  # beyond this, two columns' labels must match exactly
_ORDERS = {"Lt": operator.lt, "LtE": operator.le, "Gt": operator.gt, "GtE": operator.ge}


def _is_labelled(value: Any) -> bool:
    return isinstance(getattr(value, "dtype", None), pd.CategoricalDtype)


def numeric(value: Any) -> Any:
    """Return the numbers that labels spell, not their positions; true is 1, and time is in days."""
    if isinstance(value, DATES + DURATIONS):
        return in_days(value)
    if not _is_labelled(value):
        return value.astype(float) if getattr(getattr(value, "dtype", None), "kind", "") == "b" else value
    value = value.cat.remove_unused_categories()
    numbers = list(map(as_number, value.cat.categories))
    if words := [x for x, number in zip(value.cat.categories, numbers, strict=True) if number is None]:
        raise RocError(f"it has {listing(words)} where numbers are needed")
    return pd.Series(np.array([*numbers, np.nan])[value.cat.codes])


def _unknown_where(flags: Any, unknown: Any) -> Any:
    """Leave a condition undecided where a value is missing, so that `&` and `|` follow R's logic."""
    return pd.Series(flags, dtype="boolean").mask(unknown) if np.ndim(unknown) and unknown.any() else flags


def _logical(value: Any) -> Any:
    """Read a condition, which may be coded 0 and 1."""
    flags = numeric(value)
    unknown = pd.isna(flags)
    if not (np.isin(flags, (0, 1)) | unknown).all():
        raise RocError("'&', '|' and '!' join conditions, such as stage == 1 | stage == 2")
    return _unknown_where(np.not_equal(flags, 0), unknown)


def _constant(value: Any, column: Any) -> Any:
    """Read a constant that is set against numbers, which may be a date's days or in single precision."""
    if isinstance(value, float) and (narrow := getattr(column, "attrs", {}).get("narrow")):
        return as_stored(np.array(value), narrow).item()
    if not isinstance(value, str):
        return numeric(plain(value))
    if ISO_DATE.fullmatch(value):
        return in_days(value)
    if (number := as_number(value)) is None:
        raise RocError(f"the column holds numbers or dates, and {value!r} is neither (write 2024-01-31)")
    return number


def _holds_numbers(value: Any) -> bool:
    return isinstance(value, pd.Series) and value.dtype.kind in "fiub"


def _among(values: Any, wanted: Any) -> Any:
    """Mark the rows that hold one of the wanted values. A label may be spelt loosely."""
    wanted = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    if not _is_labelled(values):
        return pd.Series(values).isin(
            [_constant(x, values) for x in wanted] if _holds_numbers(values) else wanted
        )
    labels = list(values.cat.categories)
    places = [find_label(each, labels) for each in wanted]
    if absent := [each for each, place in zip(wanted, places, strict=True) if place is None]:
        problem = f"{listing(absent)} is not among the labels {listing(labels, 12)}."
        if len(absent) == len(wanted):
            raise RocError(problem + suggestion(absent[0], labels))
        warn(f"In the formula, {problem}{suggestion(absent[0], labels)}")
    return values.cat.codes.isin([place for place in places if place is not None])


def _positions(values: Any, labels: Any) -> Any:
    """Return each row's place among another column's labels, or -1."""
    places = labels.get_indexer(values.cat.categories)
    known = list(labels)
    for i in np.flatnonzero(places < 0) if len(places) * len(known) <= _LOOSE_PAIRS else ():
        place = find_label(values.cat.categories[i], known)
        places[i] = -1 if place is None else place
    return np.append(places, -1)[values.cat.codes]


def _equal(left: Any, right: Any) -> Any:
    if np.ndim(left) == 0:
        left, right = right, left
    if isinstance(left, pd.Series) and np.ndim(right) == 0:
        return _among(left, right)
    if _is_labelled(left) and _is_labelled(right):
        return left.cat.codes == _positions(right, left.cat.categories)
    return numeric(left) == numeric(right)


def _has_order(value: Any) -> bool:
    return _is_labelled(value) and bool(value.cat.ordered)


def _by_order(factor: Any, other: Any) -> tuple[Any, Any]:
    """Return an ordered factor and what it is compared with, as places in the factor's order."""
    labels = factor.cat.categories
    if np.ndim(other):
        other = pd.Series(other).astype("category")
        places = _positions(other, labels)
        own = _positions(pd.Series(other.cat.categories, dtype=other.dtype), labels)
        if _has_order(other) and (np.diff(own[own >= 0]) < 0).any():
            raise RocError("the two factors order their levels differently")
        absent = list(other[(places < 0) & other.notna()].unique())
    else:
        places = find_label(other, list(labels))
        absent = [other] if places is None else []
    if not absent:
        return factor.cat.codes, places
    numbers = [number for label in labels if (number := as_number(label)) is not None]
    if len(numbers) < len(labels) or numbers != sorted(numbers):
        raise RocError(
            f"{listing(absent)} is not among the ordered levels {listing(labels, 12)}."
            + suggestion(absent[0], labels)
        )
    return numeric(factor), numeric(other) if np.ndim(other) else _constant(other, factor)


def _comparable(left: Any, right: Any) -> tuple[Any, Any]:
    """Return two sides as things that have an order."""
    if _has_order(left):
        return _by_order(left, right)
    if _has_order(right) or (np.ndim(right) and not np.ndim(left)):
        return _comparable(right, left)[::-1]
    left = numeric(left)
    return left, _constant(right, left) if _holds_numbers(left) and np.ndim(right) == 0 else numeric(right)


def _compare(kind: str, left: Any, right: Any) -> Any:
    if kind.endswith("In"):
        return ~_among(left, right) if kind == "NotIn" else _among(left, right)
    found = _ORDERS[kind](*_comparable(left, right)) if kind in _ORDERS else _equal(left, right)
    found = np.logical_not(found) if kind == "NotEq" else found
    return _unknown_where(found, pd.isna(left) | pd.isna(right))


OPERATORS: dict[str, Any] = {
    "_number": numeric,
    # In floating point, since a tower of whole numbers would be worked out to its last digit.
    "_power": lambda base, exponent: np.power(base * 1.0, exponent),
    "_compare": _compare,
    "_And": lambda *parts: reduce(operator.and_, map(_logical, parts)),
    "_Or": lambda *parts: reduce(operator.or_, map(_logical, parts)),
    "_Not": lambda part: ~_logical(part),
}


def _call(name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(name), list(arguments), [])


class _Rewriter(ast.NodeTransformer):
    def visit(self, node: Any) -> Any:
        member = isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.In)
        if member and isinstance(node.left, ast.BinOp):
            # R's %in% binds before arithmetic, and Python's `in` after it.
            raise RocError("arithmetic beside %in% is ambiguous; write I(a + b) %in% ... or a + (b %in% ...)")
        node = self.generic_visit(node)
        if isinstance(node, ast.BoolOp):
            return _call(f"_{type(node.op).__name__}", *node.values)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not | ast.Invert):
            return _call("_Not", node.operand)
        if isinstance(node, ast.UnaryOp) and not isinstance(node.operand, ast.Constant):
            return ast.UnaryOp(node.op, _call("_number", node.operand))
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            return _call("_power", _call("_number", node.left), _call("_number", node.right))
        if isinstance(node, ast.BinOp):
            return ast.BinOp(_call("_number", node.left), node.op, _call("_number", node.right))
        if isinstance(node, ast.Compare) and not any(isinstance(op, ast.Is | ast.IsNot) for op in node.ops):
            steps = zip(node.ops, [node.left, *node.comparators], node.comparators, strict=False)
            tests = [_call("_compare", ast.Constant(type(op).__name__), a, b) for op, a, b in steps]
            return tests[0] if len(tests) == 1 else _call("_And", *tests)
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr == "isin":
            # np.isin(x, values) and x.isin(values)
            return _call("_compare", ast.Constant("In"), *[node.func.value, *node.args][-2:])
        return node


@lru_cache(maxsize=1024)
def rewritten(code: str) -> str:
    """Return the code with its operators as calls. Python's `and` and `or` bind as R's `&` and `|` do."""
    worded = _LOGICAL.sub(lambda match: match[1] or (" and " if match[2] else " or "), code)
    return ast.unparse(_Rewriter().visit(ast.parse(worded.strip(), mode="eval")))
