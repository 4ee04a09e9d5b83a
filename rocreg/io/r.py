"""Read a data frame from R's .rds and .RData files."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rocreg.errors import listing, suggestion
from rocreg.io import rstream
from rocreg.io.cells import check_size
from rocreg.io.dates import DAY, dates_from, durations_from
from rocreg.io.request import Request
from rocreg.io.rstream import RObject
from rocreg.io.stored import UNDECODABLE, Variable

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}
_NOT_A_VECTOR = "it holds lists, a matrix or objects, not one plain value a row. Convert it in R."


def read_r(request: Request) -> list[Variable]:
    """Read the file's only data frame, or the one named by `table`."""
    frame = _choose(rstream.parse(request.path.read_bytes(), request.encoding), request)
    labels = _attribute(frame, "row.names", request)
    # R stores the row names 1 to n as the pair NA, -n.
    counted = labels.dtype != object and len(labels) == 2 and np.isnan(labels[0])
    size = int(abs(labels[1])) if counted else len(labels)
    columns = list(zip(_words(frame, "names", request), frame.value, strict=True))
    if labels.dtype == object:
        columns.insert(0, ("row_names", frame.attributes["row.names"]))
    return [_variable(name, column, size, request) for name, column in columns]


def _choose(top: RObject, request: Request) -> RObject:
    """Find the data frame: the file's one object, or one in a workspace or a named list."""
    if "data.frame" in _words(top, "class", request):
        return top
    items = top.value if top.kind == rstream.PAIRS else ()
    if top.kind == rstream.LIST:
        items = zip(_words(top, "names", request), top.value, strict=False)
    frames: dict[str, RObject] = {
        name: item for name, item in items if "data.frame" in _words(item, "class", request)
    }
    if not frames:
        raise request.refusal("it holds no data frame. In R, save as.data.frame(x) with saveRDS.")
    if request.table is None and len(frames) == 1:
        return frames.popitem()[1]
    if request.table is None or request.table not in frames:
        near = suggestion(request.table, frames) if request.table else ""
        raise request.refusal(
            f"it holds the data frames {listing(frames, 20)}. Give read_table one as table=.{near}"
        )
    return frames[request.table]


def _vector(item: RObject, request: Request) -> Any:
    """An atomic vector as floats or strings, with NaN or None for NA. Anything else is a TypeError."""
    if item.kind == rstream.ALTERNATIVE:
        return _expanded(_form(item), item.value[1], request)
    if item.kind == rstream.STRINGS:
        return np.array(item.value, dtype=object)
    if item.kind in (rstream.LOGICAL, rstream.INTEGER):
        return np.where(item.value == rstream.NA_INTEGER, np.nan, item.value)
    if item.kind == rstream.REAL:
        return item.value
    raise TypeError


def _expanded(form: str, state: RObject, request: Request) -> Any:
    """The vectors that R stores in short: a sequence, a wrapped vector, or numbers to be made strings."""
    if form in ("compact_intseq", "compact_realseq"):
        length, first, step = state.value
        check_size(int(length), 1, request)
        return first + step * np.arange(length)
    if form != "deferred_string" and not form.startswith("wrap_"):
        raise TypeError
    inner = state.value[0] if state.kind == rstream.LIST else state.value[0][1]
    values = _vector(inner, request)
    if form != "deferred_string":
        return values
    return np.array([None if np.isnan(value) else _as_character(value) for value in values], dtype=object)


def _as_character(number: float) -> str:
    """R writes 15 significant digits, in scientific notation where that is shorter."""
    fixed = np.format_float_positional(number, 15, fractional=False, trim="-")
    return min(fixed, np.format_float_scientific(number, 14, trim="-"), key=len).replace("inf", "Inf")


def _attribute(item: RObject, name: str, request: Request) -> Any:
    return _vector(item.attributes[name], request) if name in item.attributes else np.empty(0)


def _words(item: RObject, name: str, request: Request) -> list[str]:
    words = _attribute(item, name, request)
    return [word.decode(errors="replace") if isinstance(word, bytes) else str(word) for word in words]


def _variable(name: str, column: RObject, size: int, request: Request) -> Variable:
    try:
        values = _vector(column, request)
    except TypeError:
        values = ()
    # scale() returns a matrix of one column, which will do.
    if len(values) != size or not size:
        return Variable(name, values[:0], problem=_NOT_A_VECTOR)
    levels = _attribute(column, "levels", request)
    if any(each.dtype == object and bytes in set(map(type, each)) for each in (values, levels)):
        return Variable(name, (), problem=UNDECODABLE)
    classes, plain = _words(column, "class", request), Variable(name, values)
    if "factor" in classes:
        return replace(plain, values=_factor(values, levels, ordered="ordered" in classes))
    if "Date" in classes or "POSIXct" in classes:
        return replace(plain, convert=lambda counts: dates_from(counts * (DAY if "Date" in classes else 1)))
    if "difftime" in classes or "ITime" in classes:
        unit = _SECONDS[(*_words(column, "units", request), "secs")[0]]
        return replace(plain, convert=lambda counts: durations_from(counts * unit))
    if "integer64" in classes:
        # The package bit64 keeps each integer in the bits of a double, and the lowest as NA.
        integers = values.view(np.int64)
        return replace(plain, values=pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min))
    if "haven_labelled" in classes:
        return _labelled(name, pd.Series(values), column, request)
    if column.kind == rstream.LOGICAL or _form(column) == "wrap_logical":
        return replace(plain, values=pd.arrays.BooleanArray(values == 1, np.isnan(values)))
    return plain


def _form(item: RObject) -> str:
    """The name of the short form in which a vector is stored, if it is."""
    return item.value[0].value[0][1].value if item.kind == rstream.ALTERNATIVE else ""


def _factor(codes: Any, levels: Any, *, ordered: bool) -> pd.Categorical:
    # A level may itself be NA (addNA), which pandas does not allow.
    places, distinct = pd.factorize(levels)
    codes = np.append(-1, places)[np.nan_to_num(codes).astype(int)]
    return pd.Categorical.from_codes(codes, distinct, ordered)


def _labelled(name: str, values: pd.Series, column: RObject, request: Request) -> Variable:
    """A column that the package haven brought from Stata or SPSS."""
    declared = values.isin(_attribute(column, "na_values", request).tolist())
    if "na_range" in column.attributes:
        declared |= values.between(*_attribute(column, "na_range", request))
    names = _words(column.attributes["labels"], "names", request) if "labels" in column.attributes else []
    pairs = zip(_attribute(column, "labels", request).tolist(), names, strict=False)
    return Variable(name, values.mask(declared), {code: label for code, label in pairs if pd.notna(code)})
