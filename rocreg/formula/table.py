"""Find what a name refers to: a column of the data, or a variable in the caller's scope."""

from __future__ import annotations

import contextlib
import copy
import os
import re
import sys
import unicodedata
from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rocreg.arrays import Ints
from rocreg.errors import RocError, counted, listing, suggestion
from rocreg.formula.arrays import ABSENT, as_series, follow
from rocreg.formula.columns import Column, read_column
from rocreg.formula.functions import FUNCTIONS
from rocreg.formula.labels import canonical
from rocreg.io.read import read_for_fit


class Columns(dict[str, Any]):
    """A table whose columns may have been read already. `attrs` are as a data frame's."""

    attrs: Mapping[str, Any] = {}


class Snapshot(NamedTuple):
    """What a fit read. It stays as it was, whatever then becomes of the data, its file or the scope."""

    columns: Columns
    arguments: list[tuple[Any, Column]]
    """The arrays that were given in place of names, each with what was read from it."""
    objects: dict[str, Any]
    """What else the formula took from the scope, such as knots or a function."""

    def edited(self, columns: Mapping[str, Column]) -> list[str]:
        """Name the columns that now have other values. A file's column may rightly be of another kind."""
        pairs = ((old, columns[name]) for name, old in self.columns.items() if name in columns)
        return [
            old.name
            for old, new in pairs
            if old.kind == new.kind
            and not (old.labels == new.labels and np.array_equal(old.values, new.values, equal_nan=True))
        ]


def caller_scope() -> Mapping[str, Any]:
    """Return the variables of whoever called the function that calls this."""
    frame = sys._getframe(2)
    return ChainMap(frame.f_locals, frame.f_globals)


def load(data: Any, ids: Iterable[object] = ()) -> Any:
    """Return `data` as a pandas, polars or Arrow table, a dict, or None. A file's `ids` are kept apart."""
    if isinstance(data, str | os.PathLike):
        specs = [name for spec in ids for name in (spec if isinstance(spec, list | tuple) else [spec])]
        return read_for_fit(data, [name.strip("`") for name in specs if isinstance(name, str)], {})
    if isinstance(data, pd.DataFrame):
        return data.copy(deep=False)
    if isinstance(data, Mapping):
        return copy.copy(data) if isinstance(data, Columns) else dict(data)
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


def _loosely(name: object) -> str:
    return canonical(unicodedata.normalize("NFKC", str(name)))


class Table:
    """The data and the scope. Each column is read once, and all must have the same length."""

    def __init__(self, data: Any, scope: Mapping[str, Any]) -> None:
        self._data, self._scope = data, scope
        self._headers = [] if data is None else list(data if isinstance(data, dict) else _header(data))
        self._by_text: dict[str, list[Any]] = {}
        for header in self._headers:
            self._by_text.setdefault(str(header), []).append(header)
        self._index = data.index if isinstance(data, pd.DataFrame) else None
        self._columns = Columns()
        self._arguments: list[tuple[Any, Column]] = []
        self._objects: dict[str, Any] = {}
        self.size: int | None = None if data is None or isinstance(data, dict) else len(data)
        self.captured: dict[str, Any] = {}
        """What was taken from the scope."""
        attrs = data.attrs if isinstance(data, pd.DataFrame | Columns) else {}
        notes = attrs.get("notes")
        self._from_file = bool(attrs.get("from_file"))
        self.notes: list[str] = [str(note) for note in notes] if isinstance(notes, list | tuple) else []
        self.warnings: list[str] = list(attrs.get("warnings", ()) if isinstance(data, Columns) else ())
        meanings = attrs.get("value_labels")
        self._value_labels = meanings if isinstance(meanings, Mapping) else {}
        self._refusals = attrs.get("refusals", {})
        self._other_sheets = attrs.get("other_sheets", {})
        self._order_lost = attrs.get("order_lost", ())

    def relevant_notes(self) -> list[str]:
        """The notes, without the file reader's on columns that were not used."""
        used = set(map(_loosely, self._columns))
        spare = [header for header in self._headers if _loosely(header) not in used] if self.notes else []
        starts = tuple(f"{word} {header!r}" for header in spare for word in ("Column", "In column"))
        return [note for note in self.notes if not note.startswith(starts)]

    def snapshot(self) -> Snapshot:
        """Keep what has been read. Its `columns` can stand for the data in another fit."""
        columns = Columns(self._columns)
        labels = {name: own for name in columns if self._value_labels and (own := self.value_labels(name))}
        notes = list(dict.fromkeys(self.relevant_notes()))
        columns.attrs = {"notes": notes, "warnings": self.warnings, "value_labels": labels}
        return Snapshot(columns, self._arguments, self._objects)

    def all_columns(self) -> Columns:
        """Read every column that can be read."""
        for header in self._headers:
            with contextlib.suppress(RocError):
                self.find(str(header), bare=True)
        return self._columns

    def where(self, rows: Ints) -> str:
        """Name rows for a message."""
        word = "row" if len(rows) == 1 else "rows"
        if self._from_file:
            return f"data {word} {listing(rows + 1)} (counting from 1)"
        if self._index is not None and self._index.is_unique:
            return f"{word} {listing(self._index[rows])} (by index)"
        return f"{word} {listing(rows)} (counting from 0)"

    def value_labels(self, name: str) -> Mapping[Any, str]:
        """Return what the codes of a Stata or SPSS column stand for."""
        return next((own for key, own in self._value_labels.items() if _loosely(key) == _loosely(name)), {})

    def function(self, name: str) -> Any:
        """Return the caller's function of this name, if there is one."""
        if not callable(self._scope.get(name)):
            return None
        return self._objects.setdefault(name, self._from_scope(name))

    def find_size(self, names: Iterable[str]) -> None:
        """Without a table, let the first array set the number of rows, which tells columns from constants."""
        for name in sorted(names, key=lambda name: name not in self._headers) if self.size is None else ():
            if name in self._headers or as_series(self._from_scope(name)) is not None:
                self.find(name, bare=True)
                return

    def find(self, name: str, *, bare: bool) -> Any:
        """Return a `Column`, or, if the name is inside an expression, whatever other object it refers to."""
        if name in self._columns:
            return self._columns[name]
        found = self._by_text.get(name, [])
        if not found:
            found = [header for header in self._headers if _loosely(header) == _loosely(name)]
            value = self._outside(name, found, bare)
            if value is not ABSENT:
                return value
            if not found and (given := [each for _, each in self._arguments if each.name == name]):
                return given[0]  # An array that was given as by= has that name in subset=.
            if len(found) == 1:
                self.notes.append(f"{name!r} is read from the column {found[0]!r}.")
        if len(found) != 1:
            raise RocError(self._not_found(name, found))
        if self._from_file and found[0] in self._refusals:
            raise RocError(self._refusals[found[0]])
        column = self._read(name, self._data[found[0]])
        if found[0] in self._order_lost and column.kind == "category" and not column.ordered:
            column = self._columns[name] = replace(column, order_lost=True)
        return column

    def _outside(self, name: str, near: list[Any], bare: bool) -> Any:
        """Seek a name that no column has exactly: in the index, and then in the scope."""
        if not near and self._index is not None and name in self._index.names:
            return self._read(name, self._index.get_level_values(name))
        value = self._from_scope(name)
        series = as_series(value)
        if series is not None and (self.size in (None, len(series)) or (bare and not near)):
            column = self._read(name, value)
            if near and not _same(column, self._data[near[0]]):
                self._warn_of_scope(name, near)
            elif self._data is not None:
                self.notes.append(f"{name!r} is not in the data, so it is read from your variables.")
            return column
        if bare:
            return ABSENT
        if value is ABSENT:
            return ABSENT if near else FUNCTIONS.get(name, ABSENT)
        if near and np.isscalar(value):
            self._warn_of_scope(name, near)
        self._objects[name] = copy.copy(value) if isinstance(value, list | dict | np.ndarray) else value
        return value

    def _warn_of_scope(self, name: str, near: list[Any]) -> None:
        self.warnings.append(
            f"{name!r} is read from your variable of that name, not from the column {near[0]!r}. To use the "
            "column, spell it exactly."
        )

    def argument(self, argument: str, spec: Any) -> Column:
        """Read an argument that is a name or an array, unless it has been read already."""
        given = spec
        if self.names_columns(spec):
            if len(spec) > 1:
                raise RocError(
                    f"{argument}= takes one column, not {listing(spec)}. If one is nested in the other, give "
                    "the outer one; if they identify a unit together, join them into one column."
                )
            spec = spec[0]
        if isinstance(spec, pd.DataFrame) and spec.shape[1] == 1:
            spec = spec.iloc[:, 0]
        if isinstance(spec, str):
            try:
                found: Column = self.find(spec if spec in self._headers else spec.strip("`"), bare=True)
            except RocError as error:
                raise RocError(f"{argument}={spec!r}: {error}") from None
            return found
        series = spec if isinstance(spec, Column) else as_series(spec)
        if series is None:
            raise RocError(f"{argument} must be a column's name or an array, not a {type(spec).__name__}.")
        column = self._column(series.name if isinstance(series.name, str) else argument, spec)
        self._arguments.append((given, column))
        return column

    def names_columns(self, spec: Any) -> bool:
        """Whether an argument is a list of column names, not a column of text."""
        if not isinstance(spec, list | tuple) or not spec or not all(isinstance(name, str) for name in spec):
            return False
        if len(spec) != len(set(spec)):
            return len(spec) != self.size and all(name in self._headers for name in spec)
        return all(name in self._headers for name in spec) or (len(spec) != self.size and len(spec) <= 5)

    def _from_scope(self, name: str) -> Any:
        head = name if name in self._scope else re.split(r"[.\[$]", name)[0]
        if head not in self._scope and not (head in FUNCTIONS and head != name):
            return ABSENT
        owner = self._scope[head] if head in self._scope else FUNCTIONS[head]
        # Only what is shaped like `df.x` or `df["x"]` is evaluated: a quoted name is a name, never code.
        path = re.sub(r"\$([^$\[]+)", lambda part: f"[{part[1]!r}]", name[len(head) :])
        value = follow(owner, path) if path else owner
        if value is not ABSENT:
            self.captured[head] = owner
        return value

    def _not_found(self, name: str, matches: list[Any]) -> str:
        if matches:
            return (
                f"{name!r} could be any of the columns {listing(matches)}. Rename them, or spell one exactly."
            )
        for header, reason in self._refusals.items():
            if _loosely(header) == _loosely(name):
                return str(reason)
        if sheets := [
            sheet for sheet, own in self._other_sheets.items() if _loosely(name) in map(_loosely, own)
        ]:
            return (
                f"No column is called {name!r} in the sheet that was read, but the sheet "
                f"{listing(sheets)} has one. Read it with read_table(..., sheet={sheets[0]!r})."
            )
        if self._data is None:
            return f"No array is called {name!r}, and no data= was given.{suggestion(name, self._scope)}"
        hint = suggestion(name, self._headers)
        if isinstance(self._data, Columns):
            hint += " A saved fit holds only the columns that it used, unless save() is given columns=."
        return f"No column is called {name!r}.{hint} The columns are {listing(self._headers, 12)}."

    def _read(self, name: str, values: Any) -> Column:
        column = self._columns[name] = self._column(name, values)
        return column

    def _column(self, name: str, values: Any) -> Column:
        series = values.values if isinstance(values, Column) else as_series(values)
        if series is None:
            raise RocError(f"{name!r} must be one-dimensional, with one value for each row.")
        if self.size is None:
            self.size = len(series)
        if len(series) != self.size:
            raise RocError(
                f"{name!r} has length {len(series)}, but the data has {counted(self.size, 'row')}."
            )
        if series is values:
            series = self._aligned(name, series)
        try:
            column = replace(values, name=name) if isinstance(values, Column) else read_column(name, series)
        except RocError:
            raise
        except (TypeError, ValueError, OverflowError) as error:
            raise RocError(
                f"Cannot read the values of {name!r} ({error}). Give numbers, text, dates or durations."
            ) from None
        self.notes += column.notes
        return column

    def _aligned(self, name: str, series: pd.Series) -> pd.Series:
        """Match a series to the other columns by its index, if that has their labels in another order."""
        if self._index is None:
            columns = self._data.values() if isinstance(self._data, dict) else ()
            self._index = next((each for each in columns if isinstance(each, pd.Series)), series).index
        index, known = series.index, self._index
        if index is known or index.equals(known) or index.nlevels != known.nlevels:
            return series
        if len(index) != len(known) or not (index.isin(known).all() and known.isin(index).all()):
            return series
        # A fresh series, as of a model's predictions, is numbered from 0 whatever rows it belongs to.
        counter = pd.RangeIndex(len(series))
        if not index.is_unique or index.equals(counter):
            raise RocError(
                f"{name!r} has the index of the other columns, but in another order. Put it in the data to "
                "match rows by index, or pass its .to_numpy() to match them by position."
            )
        doubtful = known.equals(counter) and not isinstance(self._data, pd.DataFrame)
        (self.warnings if doubtful else self.notes).append(
            f"{name!r} is matched to the other columns by its index, which is in another order. To match "
            "by position, pass its .to_numpy()."
        )
        return series.reindex(known)


def _same(column: Column, values: Any) -> bool:
    series = as_series(values)
    return series is not None and np.array_equal(
        column.values, read_column("", series).values, equal_nan=True
    )


def _header(data: Any) -> Iterable[Any]:
    names: Iterable[Any] = data.columns if isinstance(data, pd.DataFrame) else data.schema.names
    return names() if callable(names) else names
