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
from rocreg.formula.columns import ISO_DATE, as_number, days, find_label

_LOGICAL = re.compile(r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|(&&?)|\|\|?""")
_ORDERS = {"Lt": operator.lt, "LtE": operator.le, "Gt": operator.gt, "GtE": operator.ge}


def _is_labelled(value: Any) -> bool:
    return isinstance(getattr(value, "dtype", None), pd.CategoricalDtype)


def counted_as_number(value: Any) -> Any:
    """Let true and false count as 1 and 0 in arithmetic."""
    return value.astype(float) if getattr(getattr(value, "dtype", None), "kind", "") == "b" else value


def numeric(value: Any) -> Any:
    """Return the numbers that a column's labels spell, not their positions."""
    if not _is_labelled(value):
        return counted_as_number(value)
    labels = list(value.cat.remove_unused_categories().cat.categories)
    if words := [label for label in labels if as_number(label) is None]:
        raise RocError(f"it has {listing(words)} where numbers are needed")
    return value.astype(object).map(as_number).astype(float)


def _logical(value: Any) -> Any:
    flags = numeric(value) if _is_labelled(value) else value
    if not np.isin(flags, (0, 1)).all():
        raise RocError("'&', '|' and '!' join conditions, such as stage == 1 | stage == 2")
    return np.not_equal(flags, 0)


def _constant(value: Any) -> Any:
    """Read a constant that is set against numbers, which may be a date's days."""
    if not isinstance(value, str):
        return value
    if ISO_DATE.fullmatch(value):
        return days([value])[0]
    if (number := as_number(value)) is None:
        raise RocError(f"the column holds numbers or dates, and {value!r} is neither (write 2024-01-31)")
    return number


def _holds_numbers(value: Any) -> bool:
    return isinstance(value, pd.Series) and value.dtype.kind in "fiub"


def _among(values: Any, wanted: Any) -> Any:
    """Mark the rows that hold one of the wanted values. Labels match in any case, as they were merged."""
    wanted = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    if not _is_labelled(values):
        return np.isin(values, list(map(_constant, wanted)) if _holds_numbers(values) else wanted)
    labels = list(values.cat.categories)
    places = [find_label(each, labels) for each in wanted]
    if absent := [each for each, place in zip(wanted, places, strict=True) if place is None]:
        problem = f"{listing(absent)} is not among the labels {listing(labels, 12)}."
        if len(absent) == len(wanted):
            raise RocError(problem + suggestion(absent[0], labels))
        warn(f"In the formula, {problem}{suggestion(absent[0], labels)}")
    return values.cat.codes.isin([place for place in places if place is not None])


def _equal(left: Any, right: Any) -> Any:
    if np.ndim(left) == 0:
        left, right = right, left
    if isinstance(left, pd.Series) and np.ndim(right) == 0:
        return pd.Series(_among(left, right))
    if _is_labelled(left) and _is_labelled(right):
        labels = list(left.cat.categories)
        places = [find_label(label, labels) for label in right.cat.categories]
        return (
            left.cat.codes == np.array([-2 if place is None else place for place in places])[right.cat.codes]
        )
    return numeric(left) == numeric(right)


def _ordered(left: Any, right: Any) -> tuple[Any, Any]:
    """Return two sides as things that have an order. `left` is a column."""
    if _is_labelled(left) and left.cat.ordered:
        if _is_labelled(right):
            return left, right
        if np.ndim(right) == 0 and (place := find_label(right, list(left.cat.categories))) is not None:
            return left.cat.codes, place
    left = numeric(left)
    return left, _constant(right) if _holds_numbers(left) and np.ndim(right) == 0 else numeric(right)


def _compare(kind: str, left: Any, right: Any) -> Any:
    if kind in _ORDERS:
        left, right = _ordered(left, right) if np.ndim(left) else _ordered(right, left)[::-1]
        return _ORDERS[kind](left, right)
    found = _among(left, right) if kind.endswith("In") else _equal(left, right)
    return np.logical_not(found) if kind.startswith("Not") else found


OPERATORS: dict[str, Any] = {
    "_number": counted_as_number,
    "_compare": _compare,
    "_And": lambda *parts: reduce(np.logical_and, map(_logical, parts)),
    "_Or": lambda *parts: reduce(np.logical_or, map(_logical, parts)),
    "_Not": lambda part: np.logical_not(_logical(part)),
}


def _call(name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(name), list(arguments), [])


class _Rewriter(ast.NodeTransformer):
    def visit(self, node: Any) -> Any:
        if (
            isinstance(node, ast.Compare)
            and isinstance(node.ops[0], ast.In)
            and isinstance(node.left, ast.BinOp)
        ):
            # R's %in% binds before arithmetic, and Python's `in` after it.
            raise RocError("arithmetic beside %in% is ambiguous; write I(a + b) %in% ... or a + (b %in% ...)")
        node = self.generic_visit(node)
        if isinstance(node, ast.BoolOp):
            return _call(f"_{type(node.op).__name__}", *node.values)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not | ast.Invert):
            return _call("_Not", node.operand)
        if isinstance(node, ast.UnaryOp) and not isinstance(node.operand, ast.Constant):
            return ast.UnaryOp(node.op, _call("_number", node.operand))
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
