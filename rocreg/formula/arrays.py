"""Get a column out of an array of any library, or out of an object in the caller's scope."""

from __future__ import annotations

import ast
from typing import Any

import numpy as np
import pandas as pd

ABSENT = object()


def as_series(value: Any) -> pd.Series | None:
    """Return a one-dimensional array of any library as a series, and anything else as None."""
    if isinstance(value, pd.Series):
        return value
    library = type(value).__module__.partition(".")[0]
    if library == "pyarrow" and hasattr(value, "to_pylist"):
        return pd.Series(pd.arrays.ArrowExtensionArray(value))
    if library == "polars" and hasattr(value, "dtype") and hasattr(value, "to_list"):
        if type(value.dtype).__name__ == "Enum":
            return pd.Series(pd.Categorical(value.to_list(), list(value.dtype.categories), ordered=True))
        if type(value.dtype).__name__ == "Categorical":
            return pd.Series(value.to_list(), dtype="category")
        if value.dtype.is_float() or value.dtype.is_temporal() or not value.null_count():
            return pd.Series(value.to_numpy())
        return pd.Series(value.to_list(), dtype=object)
    if isinstance(value, np.ndarray):
        flat = value[:, 0] if value.ndim == 2 and value.shape[1] == 1 else value
        if flat.ndim != 1 or flat.dtype.kind == "V":
            return None
        return pd.Series(flat.astype(flat.dtype.newbyteorder("="), copy=False), dtype=_untyped(flat))
    if isinstance(value, list | tuple):
        return pd.Series(value, dtype=object)
    known = isinstance(value, range | pd.Index | pd.api.extensions.ExtensionArray)
    return pd.Series(value, dtype=_untyped(value)) if known else None


def _untyped(values: Any) -> Any:
    """Keep pandas from converting Python objects, which it does by rules of its own."""
    return object if str(getattr(values, "dtype", "")) == "object" else None


def follow(owner: Any, path: str) -> Any:
    """Follow attributes and constant subscripts, such as `.age` or `[:, 0]`."""

    def walk(node: ast.expr) -> Any:
        if isinstance(node, ast.Name) and node.id == "_":
            return owner
        if isinstance(node, ast.Attribute) and not node.attr.startswith("_"):
            return getattr(walk(node.value), node.attr)
        if isinstance(node, ast.Subscript):
            return walk(node.value)[walk(node.slice)]
        if isinstance(node, ast.Slice):
            return slice(*(part and walk(part) for part in (node.lower, node.upper, node.step)))
        return tuple(map(walk, node.elts)) if isinstance(node, ast.Tuple) else ast.literal_eval(node)

    try:
        return walk(ast.parse("_" + path, mode="eval").body)
    except (AttributeError, LookupError, SyntaxError, TypeError, ValueError):
        return ABSENT
