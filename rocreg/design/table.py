"""Find what a name refers to: a column of the data, or a variable in the caller's scope."""

from __future__ import annotations

import ast
import os
import sys
import unicodedata
from collections import ChainMap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rocreg._errors import RocError, listing, suggestion
from rocreg._typing import Ints
from rocreg.design.columns import Column, canonical, read_column
from rocreg.design.functions import FUNCTIONS

_ABSENT = object()


def caller_scope() -> Mapping[str, Any]:
    """Return the variables of whoever called the function that calls this."""
    frame = sys._getframe(2)
    return ChainMap(frame.f_locals, frame.f_globals)


def load(data: Any, ids: Iterable[object] = ()) -> Any:
    """Return `data` as a pandas, polars or Arrow table, a dict, or None. `ids` stay text in a file."""
    if isinstance(data, str | os.PathLike):
        from rocreg.readers import read_table

        specs = [name for spec in ids for name in (spec if isinstance(spec, list | tuple) else [spec])]
        frame = read_table(data, text=list(dict.fromkeys(name for name in specs if isinstance(name, str))))
        frame.attrs["from_file"] = True
        return frame
    if isinstance(data, pd.DataFrame):
        return data.copy(deep=False)
    if isinstance(data, Mapping):
        return dict(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return {name: data[name] for name in data.dtype.names}
    library = type(data).__module__.partition(".")[0]
    if library == "polars" and hasattr(data, "collect_schema"):
        return data.lazy().collect()
    if data is None or (library == "pyarrow" and hasattr(data, "column_names")):
        return data
    raise RocError(
        f"data is a {type(data).__name__}. Give a pandas, polars or Arrow table, a mapping of names to "
        "columns, or a file's path."
    )


def _as_series(value: Any) -> pd.Series | None:
    """Return a one-dimensional array of any library as a series, and anything else as None."""
    if isinstance(value, pd.Series):
        return value
    library = type(value).__module__.partition(".")[0]
    if library == "pyarrow" and hasattr(value, "to_pylist"):
        return pd.Series(pd.arrays.ArrowExtensionArray(value))
    if library == "polars" and hasattr(value, "dtype") and hasattr(value, "to_list"):
        if type(value.dtype).__name__ == "Enum":
            return pd.Series(pd.Categorical(value.to_list(), list(value.dtype.categories), ordered=True))
        if value.dtype.is_float() or not value.null_count():
            return pd.Series(value.to_numpy())
        return pd.Series(value.to_list(), dtype=object)
    if isinstance(value, np.ndarray):
        flat = value[:, 0] if value.ndim == 2 and value.shape[1] == 1 else value
        return pd.Series(flat) if flat.ndim == 1 else None
    if isinstance(value, list | tuple):
        return pd.Series(value, dtype=object)
    return (
        pd.Series(value) if isinstance(value, range | pd.Index | pd.api.extensions.ExtensionArray) else None
    )


def _loosely(name: object) -> str:
    return canonical(unicodedata.normalize("NFKC", str(name)))


class Table:
    """The data and the scope. Each column is read once, and all must have the same length."""

    def __init__(self, data: Any, scope: Mapping[str, Any]) -> None:
        self._data, self._scope = data, scope
        self._headers = [] if data is None else list(data if isinstance(data, dict) else _header(data))
        self._index = data.index if isinstance(data, pd.DataFrame) else None
        self._columns: dict[str, Column] = {}
        self.size: int | None = None if data is None or isinstance(data, dict) else len(data)
        self.captured: dict[str, Any] = {}
        """What was taken from the scope."""
        attrs = data.attrs if isinstance(data, pd.DataFrame) else {}
        notes = attrs.get("notes")
        self._from_file = bool(attrs.get("from_file"))
        self.notes: list[str] = [str(note) for note in notes] if isinstance(notes, list | tuple) else []
        self._value_labels = attrs.get("value_labels", {})

    def where(self, rows: Ints) -> str:
        """Name rows for a message."""
        word = "row" if len(rows) == 1 else "rows"
        if self._from_file:
            return f"data {word} {listing(rows + 1)} (counting from 1)"
        if self._index is not None and self._index.is_unique:
            return f"{word} {listing(self._index[rows])} (by index)"
        return f"{word} {listing(rows)} (counting from 0)"

    def code_of(self, name: str, label: Any) -> Any:
        """Return the code that a Stata or SPSS value label stands for in a column, or else the label."""
        for column, labels in self._value_labels.items():
            if _loosely(column) == _loosely(name):
                codes = [code for code, text in labels.items() if canonical(text) == canonical(label)]
                if isinstance(label, str) and len(codes) == 1:
                    return codes[0]
        return label

    def function(self, name: str) -> Any:
        """Find a function that a formula calls. The built-in ones come first, being those for arrays."""
        found = FUNCTIONS.get(name, _ABSENT)
        if found is _ABSENT:
            found = self._from_scope(name)
        if found is _ABSENT:
            raise RocError(f"The formula calls {name}(), which is not defined.{suggestion(name, FUNCTIONS)}")
        return found

    def find(self, name: str, *, bare: bool) -> Any:
        """Return a `Column`, or, if the name is inside an expression, whatever other object it refers to."""
        if name in self._columns:
            return self._columns[name]
        exact = [header for header in self._headers if str(header) == name]
        if not exact:
            value = self._from_scope(name)
            series = _as_series(value)
            if series is not None and self.size in (None, len(series)) and (bare or self.size is not None):
                return self._read(name, series)
            if value is not _ABSENT and not bare:
                return value
            near = [header for header in self._headers if _loosely(header) == _loosely(name)]
            if series is not None and not near:
                return self._read(name, series)
            if not near and not bare and name in FUNCTIONS:
                return FUNCTIONS[name]
            if not near and self._index is not None and name in self._index.names:
                return self._read(name, self._index.get_level_values(name).to_series(index=self._index))
            if len(near) == 1:
                self.notes.append(f"{name!r} is read from the column {near[0]!r}.")
            exact = near
        if len(exact) != 1:
            raise RocError(self._not_found(name, exact))
        return self._read(name, _as_series(self._data[exact[0]]))

    def argument(self, argument: str, spec: Any) -> Column:
        """Read an argument that is a name or an array, unless it has been read already."""
        if isinstance(spec, Column):
            return spec
        if isinstance(spec, str):
            try:
                found: Column = self.find(spec, bare=True)
            except RocError as error:
                raise RocError(f"{argument}={spec!r}: {error}") from None
            return found
        series = _as_series(spec)
        if series is None:
            raise RocError(f"{argument} must be a column's name or an array, not a {type(spec).__name__}.")
        return self._column(series.name if isinstance(series.name, str) else argument, series)

    def names_columns(self, spec: Any) -> bool:
        """Whether an argument is a list of column names, not a column of text."""
        if not isinstance(spec, list | tuple) or not spec or not all(isinstance(name, str) for name in spec):
            return False
        return spec[0] in self._headers or (len(spec) != self.size and len(spec) == len(set(spec)) <= 5)

    def _from_scope(self, name: str) -> Any:
        head = name.partition(".")[0].partition("[")[0]
        if head not in self._scope and not (head in FUNCTIONS and head != name):
            return _ABSENT
        owner = self._scope[head] if head in self._scope else FUNCTIONS[head]
        # Only what is shaped like `df.x` or `df["x"]` is evaluated: a quoted name is a name, never code.
        value = owner if head == name else _follow(owner, name[len(head) :])
        if value is not _ABSENT:
            self.captured[head] = owner
        return value

    def _not_found(self, name: str, matches: list[Any]) -> str:
        if matches:
            return (
                f"{name!r} could be any of the columns {listing(matches)}. Rename them, or spell one exactly."
            )
        if self._data is None:
            return f"No array is called {name!r}, and no data= was given.{suggestion(name, self._scope)}"
        hint = suggestion(name, self._headers)
        return f"No column is called {name!r}.{hint} The columns are {listing(self._headers, 12)}."

    def _read(self, name: str, series: pd.Series | None) -> Column:
        if series is None:
            raise RocError(f"{name!r} must be one-dimensional, with one value for each row.")
        self._columns[name] = self._column(name, series)
        return self._columns[name]

    def _column(self, name: str, series: pd.Series) -> Column:
        if self.size is None:
            self.size = len(series)
        if len(series) != self.size:
            raise RocError(f"{name!r} has length {len(series)}, but the data has {self.size} rows.")
        self._check_order(name, series.index)
        column = read_column(name, series)
        self.notes += column.notes
        return column

    def _check_order(self, name: str, index: pd.Index) -> None:
        """Refuse a series that pandas would align with other rows than those it stands beside."""
        if isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1) and self._index is None:
            return
        if self._index is None:
            self._index = index
        elif index is not self._index and not index.equals(self._index):
            numbered = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
            if not numbered and index.is_unique and index.isin(self._index).all():
                raise RocError(
                    f"{name!r} has the data's index in another order. Put it in the data, or pass "
                    "its .to_numpy() to match rows by position."
                )


def _header(data: Any) -> Iterable[Any]:
    names: Iterable[Any] = data.columns if isinstance(data, pd.DataFrame) else data.schema.names
    return names() if callable(names) else names


def _follow(owner: Any, path: str) -> Any:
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
        return _ABSENT
