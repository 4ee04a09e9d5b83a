"""The file of a saved fit: a zip of one JSON document and NumPy arrays. `docs/saving.md` gives the format."""

from __future__ import annotations

import dataclasses
import datetime
import importlib
import io
import json
import math
import zipfile
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import IO, Any

import numpy as np
import pandas as pd

from rocreg.errors import RocError
from rocreg.formula.columns import Column
from rocreg.formula.functions import FUNCTIONS
from rocreg.formula.table import Columns

FORMAT, VERSION, DOCUMENT = "rocreg fit", 1, "fit.json"

# Each tag's types, what is written of such a value, and how it is made again.
_TAGS: dict[str, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "float": (float, repr, float),
    "decimal": (Decimal, str, Decimal),
    "tuple": (tuple, list, tuple),
    "set": (set | frozenset, list, set),
    "datetime": (datetime.datetime | np.datetime64, lambda x: pd.Timestamp(x).isoformat(), pd.Timestamp),
    "date": (datetime.date, str, datetime.date.fromisoformat),
    "time": (datetime.time, str, datetime.time.fromisoformat),
    "duration": (datetime.timedelta | np.timedelta64, lambda x: pd.Timedelta(x).isoformat(), pd.Timedelta),
    "period": (pd.Period, lambda x: [str(x), x.freqstr], lambda x: pd.Period(*x)),
    "interval": (pd.Interval, lambda x: [x.left, x.right, x.closed], lambda x: pd.Interval(*x)),
    "dict": (Mapping, lambda x: list(map(list, x.items())), dict),
}


class Unsaveable(RocError):
    """A value that the format cannot hold."""


def _public(name: str) -> Any:
    """Return the class of options, such as a method's, that the package exports under this name."""
    package = importlib.import_module("rocreg")
    found = getattr(package, name) if name in package.__all__ else None
    return found if dataclasses.is_dataclass(found) else None


class Writer:
    """Turns values into JSON's, and gathers their arrays. `read` pairs each array with its column."""

    def __init__(self, read: Iterable[tuple[Any, Column]]) -> None:
        self._read = {id(given): column for given, column in read}
        self._arrays: dict[str, bytes] = {}

    def encode(self, value: Any) -> Any:
        value = self._read.get(id(value), value)
        if isinstance(value, np.generic) and value.dtype.kind not in "mM":
            value = value.item()
        if (
            value is None
            or isinstance(value, int | str)
            or (isinstance(value, float) and math.isfinite(value))
        ):
            return value
        if isinstance(value, Column):
            narrow = value.narrow and np.dtype(value.narrow).name
            plain = {name: list(each) if type(each) is tuple else each for name, each in vars(value).items()}
            return {"column": self.fields(plain | {"narrow": narrow})}
        if isinstance(value, Columns):
            return {"table": {"columns": self.fields(value), "attrs": self.fields(value.attrs)}}
        if isinstance(value, np.ndarray | pd.Series | pd.Index) and np.asarray(value).dtype.kind in "biuf":
            name, file = f"arrays/{len(self._arrays)}.npy", io.BytesIO()
            np.save(file, np.asarray(value), allow_pickle=False)
            self._arrays[name] = file.getvalue()
            return {"array": name}
        if isinstance(value, list | range | np.ndarray | pd.Series | pd.Index):
            return list(value) if set(map(type, value)) == {str} else list(map(self.encode, value))
        for tag, (kinds, write, _) in _TAGS.items():
            if isinstance(value, kinds):
                return {tag: self.encode(write(value))}
        if _public(type(value).__name__) is type(value):
            options = {
                each.name: getattr(value, each.name) for each in dataclasses.fields(value) if each.init
            }
            return {"options": [type(value).__name__, self.fields(options)]}
        for name, function in FUNCTIONS.items():
            if value is function:
                return {"builtin": name}
        raise Unsaveable(f"it holds a {type(value).__name__}")

    def fields(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Encode named values, and say which one cannot be."""
        encoded = {}
        for name, value in values.items():
            try:
                encoded[name] = self.encode(value)
            except Unsaveable as error:
                raise Unsaveable(f"in {name!r}, {error}") from None
        return encoded

    def archive(self, document: Mapping[str, Any]) -> bytes:
        """Return the file. It has no date in it, so the same fit gives the same bytes."""
        text = json.dumps({"format": FORMAT, "version": VERSION, **document}, allow_nan=False, indent=1)
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in {DOCUMENT: text.encode(), **self._arrays}.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
        return file.getvalue()


class Reader:
    """The document of a saved fit, and the way from its values to Python's."""

    def __init__(self, file: IO[bytes]) -> None:
        self._archive = zipfile.ZipFile(file)
        named = DOCUMENT in self._archive.namelist()
        self.document = json.loads(self._archive.read(DOCUMENT)) if named else {}
        if self.document.get("format") != FORMAT:
            raise RocError("it is a zip archive, but not a saved fit. For a workbook, use read_table().")
        if self.document["version"] > VERSION:
            raise self.too_new(f"version {self.document['version']} of the format")

    def too_new(self, what: str) -> RocError:
        release = self.document.get("software", {}).get("rocreg")
        return RocError(f"rocreg {release} saved it with {what}, which this release lacks. Upgrade rocreg.")

    def fields(self, encoded: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.decode(value) for name, value in encoded.items()}

    def decode(self, encoded: Any) -> Any:
        if not isinstance(encoded, dict):
            return list(map(self.decode, encoded)) if isinstance(encoded, list) else encoded
        ((tag, value),) = encoded.items()
        if tag == "array":
            return np.load(io.BytesIO(self._archive.read(value)), allow_pickle=False)
        if tag == "column":
            own: Any = {key: tuple(x) if type(x) is list else x for key, x in self.fields(value).items()}
            return self.make(
                Column, "a column", own | {"narrow": own["narrow"] and np.dtype(own["narrow"]).type}
            )
        if tag == "table":
            table = Columns(self.fields(value["columns"]))
            table.attrs = self.fields(value["attrs"])
            return table
        if tag == "options":
            return self.make(_public(value[0]), value[0], self.fields(value[1]))
        return FUNCTIONS[value] if tag == "builtin" else _TAGS[tag][2](self.decode(value))

    def make(self, kind: Any, name: str, options: Mapping[str, Any]) -> Any:
        """Make a dataclass, unless this release lacks it or one of its options."""
        if kind is None:
            raise self.too_new(name)
        if unknown := options.keys() - {each.name for each in dataclasses.fields(kind)}:
            raise self.too_new(f"the option {min(unknown)}= of {name}")
        return kind(**options)
