"""Read a data frame from R's .rds and .RData files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rocreg.errors import listing, suggestion
from rocreg.io.request import Request
from rocreg.io.stored import Variable

Attributes = Mapping[str, Any]


@dataclass(frozen=True)
class _DataFrame:
    """A data frame as rdata hands it over. Its own conversion drops labels and fails on nested columns."""

    columns: Any
    attributes: Attributes


def read_r(request: Request) -> list[Variable]:
    """Read the file's only data frame, or the one named by `table`."""
    rdata = request.library("rdata")
    parsed = rdata.parser.parse_data(request.path.read_bytes(), extension=request.path.suffix.lower())
    encoding = request.encoding or parsed.extra.encoding or "utf-8"
    # Only the chosen object is converted: a workspace's models and functions may defeat the library.
    chosen = replace(parsed, object=_choose(parsed.object, request))
    frame = rdata.conversion.convert(chosen, _CLASSES, default_encoding=encoding)
    names = [str(name) for name in frame.attributes.get("names", ())]
    if len(set(names)) < len(names):
        repeated = listing(sorted({name for name in names if names.count(name) > 1}))
        raise request.refusal(
            f"several columns are called {repeated}. Rename them in R, as with make.unique."
        )
    variables = [_variable(name, frame.columns[name]) for name in names]
    if nested := [name for name, variable in zip(names, variables, strict=True) if variable is None]:
        request.notes.append(f"Left out {listing(nested)}: a column of lists or a matrix cannot be used.")
    row_names = np.asarray(frame.attributes.get("row.names", ()))
    first = [Variable("row_names", row_names.astype(object))] if row_names.dtype.kind in "UO" else []
    return first + [variable for variable in variables if variable is not None]


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """Walk one of R's linked lists of named objects: a workspace, or an object's attributes."""
    while node is not None and node.info.type.name == "LIST" and node.tag is not None:
        symbol = node.tag.referenced_object or node.tag
        value, node = node.value
        yield symbol.value.value.decode(errors="replace"), value


def _strings(node: Any, attribute: str) -> list[str]:
    vector = dict(_pairs(node.attributes)).get(attribute)
    items = vector.value if vector is not None and vector.info.type.name == "STR" else ()
    return [(item.value or b"").decode(errors="replace") for item in items]


def _choose(top: Any, request: Request) -> Any:
    """Find the data frame: the file's one object, or one in a workspace or a named list."""
    if "data.frame" in _strings(top, "class"):
        return top
    items = (
        zip(_strings(top, "names"), top.value, strict=False) if top.info.type.name == "VEC" else _pairs(top)
    )
    frames = {name: item for name, item in items if "data.frame" in _strings(item, "class")}
    if not frames:
        raise request.refusal("it holds no data frame. In R, save as.data.frame(x) with saveRDS.")
    if request.table is None and len(frames) == 1:
        return frames.popitem()[1]
    if request.table not in frames:
        near = suggestion(request.table, frames) if request.table else ""
        raise request.refusal(
            f"it holds the data frames {listing(frames, 20)}. Give read_table one as table=.{near}"
        )
    return frames[request.table]


def _variable(name: str, column: Any) -> Variable | None:
    if isinstance(column, Variable):
        return Variable(name, column.values, column.labels)
    if isinstance(column, pd.api.extensions.ExtensionArray):
        return Variable(name, column)
    # scale() returns a matrix of one column.
    if not hasattr(column, "shape") or column.shape[1:] not in ((), (1,)):
        return None
    return Variable(name, _vector(column))


def _vector(vector: Any) -> pd.Series:
    """An atomic vector, with R's NA as the missing value."""
    masked = np.ma.asarray(getattr(vector, "data", vector) if hasattr(vector, "dims") else vector).ravel()
    values = pd.Series(masked.data.astype(object) if masked.dtype.kind == "U" else masked.data)
    return values.astype(object).mask(masked.mask) if np.ma.is_masked(masked) else values


def _floats(vector: Any) -> Any:
    values = _vector(vector).to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _factor(codes: Any, attributes: Attributes) -> pd.Categorical:
    # A level may itself be NA (addNA), which pandas does not allow.
    places, levels = pd.factorize(_vector(attributes["levels"]))
    positions = np.append(-1, places)[np.nan_to_num(_floats(codes)).astype(int)]
    return pd.Categorical.from_codes(positions, levels, ordered="ordered" in attributes["class"])


def _date(days: Any, _: Attributes) -> Any:
    return pd.to_datetime(_floats(days), unit="D", errors="coerce").array


def _time(seconds: Any, _: Attributes) -> Any:
    return pd.to_datetime(_floats(seconds), unit="s", errors="coerce").array


def _integer64(bits: Any, _: Attributes) -> Any:
    """The package bit64 keeps each integer in the bits of a double, and the lowest as NA."""
    values = np.array(bits, dtype=np.float64).view(np.int64)
    return pd.arrays.IntegerArray(values, values == np.iinfo(np.int64).min)


def _labelled(vector: Any, attributes: Attributes) -> Variable:
    """A column that the package haven brought from Stata or SPSS."""
    values = _vector(vector)
    declared = values.isin(np.asarray(attributes.get("na_values", ())).tolist())
    if "na_range" in attributes:
        declared |= values.between(*np.asarray(attributes["na_range"]))
    codes: Any = attributes.get("labels")
    names = np.asarray(codes[codes.dims[0]]) if hasattr(codes, "dims") and codes.coords else ()
    pairs = zip(np.asarray(codes).tolist(), names, strict=True) if len(names) else ()
    return Variable("", values.mask(declared), {code: name for code, name in pairs if pd.notna(code)})


_CLASSES = {
    "data.frame": _DataFrame,
    "factor": _factor,
    "Date": _date,
    "POSIXct": _time,
    "integer64": _integer64,
    "haven_labelled": _labelled,
}
