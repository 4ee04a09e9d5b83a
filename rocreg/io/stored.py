"""Finish a table from a format that stores its columns' types."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rocreg.errors import RocError, listing
from rocreg.io.cells import MISSING, Column, is_among, spell, tidy_name
from rocreg.io.columns import as_text
from rocreg.io.dates import from_objects
from rocreg.io.layout import distinct_names
from rocreg.io.request import Request

UNDECODABLE = "its text cannot be decoded. Give read_table its encoding=, such as 'cp1252'."


@dataclass(frozen=True)
class Variable:
    """One stored column, with the labels of its codes if it has any."""

    name: str
    values: Any
    labels: Mapping[Any, str] = field(default_factory=dict)
    convert: Callable[[Any], Any] | None = None
    """Makes dates or durations of the stored numbers, or raises an OverflowError."""
    problem: str | None = None
    """Why the column cannot be read, and the remedy."""
    order_lost: bool = False
    """Whether these were ordered categories, in an order that the file did not keep."""


def frame_from_variables(variables: Sequence[Variable], request: Request) -> pd.DataFrame:
    """Make the data frame, with the types that the same table would have in a text file."""
    if not any(len(variable.values) for variable in variables):
        raise request.refusal("it has no rows of data. Export the table again.")
    names = distinct_names([tidy_name(variable.name) for variable in variables], request)
    columns, coded = {}, {}
    for name, variable in zip(names, variables, strict=True):
        values = _values(name, variable, request)
        if values is None:
            continue
        labels = {_code(code): str(label) for code, label in variable.labels.items()}
        if labels and is_among(name, request.labels):
            values = _labelled(values, labels)
        elif is_among(name, request.text):
            values = _text(values)
        elif labels:
            coded[name] = labels
        columns[name] = values
    if not columns:
        raise RocError(next(iter(request.refusals.values())))
    if request.refusals and not request.for_fit:
        reasons = (f"In {reason.partition(': in ')[2]}" for reason in list(request.refusals.values())[:3])
        request.notes.append(f"Left out {listing(request.refusals)}. {' '.join(reasons)}")
    frame = pd.DataFrame(columns)
    labelled = [name for name, variable in zip(names, variables, strict=True) if variable.labels]
    if unlabelled := [name for name in request.labels if not is_among(tidy_name(name), labelled)]:
        known = listing(labelled) or f"none of its {frame.shape[1]} columns"
        raise request.refusal(f"labels names {unlabelled[0]!r}, but value labels exist for {known}.")
    if lost := [name for name, variable in zip(names, variables, strict=True) if variable.order_lost]:
        frame.attrs["order_lost"] = lost
        request.notes.extend(
            f"Column {name!r} had ordered categories, whose order Parquet keeps only for text. They are read "
            "as unordered, and cannot be a marker until their order is given again."
            for name in lost
        )
    if coded:
        frame.attrs["value_labels"] = coded
        request.notes.append(_labels_note(coded))
    return frame


def _values(name: str, variable: Variable, request: Request) -> pd.Series | None:
    """A column's values, or None once the reason why it cannot be read is recorded."""
    problem = variable.problem
    if problem is None:
        values = _plain(pd.Series(variable.values).reset_index(drop=True), request)
        try:
            return values if variable.convert is None else pd.Series(variable.convert(values.to_numpy(float)))
        except OverflowError as error:
            if is_among(name, request.text):
                return values
            problem = f"{error}. Correct it, or give read_table text=[{name!r}] to see the stored numbers."
    refusal = request.refusal(f"in column {name!r}, {problem}")
    if problem == UNDECODABLE:
        request.defer(name, refusal)
    request.refusals[name] = str(refusal)
    return None


def _code(code: Any) -> Any:
    code = code.item() if isinstance(code, np.generic) else code
    return int(code) if isinstance(code, float) and code.is_integer() else code


def _plain(values: pd.Series, request: Request) -> pd.Series:
    kind = pd.api.types.infer_dtype(values, skipna=True)
    if kind == "string":
        cells = Column.of(values.fillna("").to_numpy(dtype=object))
        column = cells.without(MISSING | set(request.na_values))
        return pd.Series(as_text(column, column.spellings))
    if kind == "boolean":
        return values.astype("boolean" if values.isna().any() else bool)
    if values.dtype == object and kind in ("date", "datetime", "time", "timedelta") and values.notna().any():
        return pd.Series(from_objects(values))
    if kind == "categorical" and request.na_values:
        return values.cat.remove_categories(
            [c for c in values.cat.categories if spell(c) in request.na_values]
        )
    if kind in ("integer", "floating", "decimal"):
        return _plain_numbers(values, kind, request)
    return values


def _plain_numbers(values: pd.Series, kind: str, request: Request) -> pd.Series:
    if kind != "floating" and (values.dropna().abs() > 2**53).any():
        fits = kind == "integer" and values.dropna().abs().max() < 2**63
        return values.astype("Int64" if values.isna().any() else np.int64) if fits else _text(values)
    if str(values.dtype).lower() == "float32":
        # Widening 0.7 would give 0.69999999, which falls on the wrong side of a threshold of 0.7.
        single = values.to_numpy(dtype=np.float32, na_value=np.nan)
        values = pd.Series(np.where(single == np.round(single), single, single.astype(str).astype(float)))
    numbers = values.to_numpy(dtype=float, na_value=np.nan, copy=True)
    # R's NA is a signalling NaN, on which later arithmetic would warn.
    numbers[np.isnan(numbers)] = np.nan
    numbers[np.isin(numbers, request.na_numbers)] = np.nan
    whole = (np.abs(numbers) <= 2**53).all() and (numbers == np.round(numbers)).all()
    return pd.Series(numbers.astype(np.int64) if whole else numbers)


def _text(values: pd.Series) -> pd.Series:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.rename_categories(spell)
    codes, distinct = pd.factorize(values)
    column = Column(codes, [spell(value) for value in distinct])
    return pd.Series(as_text(column, column.spellings))


def _labelled(values: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """Ordered categories in the order of the codes. Codes that share a label keep apart."""
    codes, distinct = pd.factorize(values, sort=True)
    names = [labels.get(code, spell(code)) for code in distinct]
    shared = pd.Index(names).duplicated(keep=False)
    names = [
        f"{n} ({spell(code)})" if twice else n for n, code, twice in zip(names, distinct, shared, strict=True)
    ]
    return pd.Series(pd.Categorical.from_codes(codes, names, ordered=True))


def _labels_note(coded: Mapping[str, Mapping[Any, str]]) -> str:
    shown = [
        f"{name} ({', '.join(f'{code} = {label}' for code, label in list(labels.items())[:7])}"
        + (", ...)" if len(labels) > 7 else ")")
        for name, labels in list(coded.items())[:4]
    ]
    more = f" and {len(coded) - 4} more" if len(coded) > 4 else ""
    return (
        f"Columns with value labels were read as their codes: {'; '.join(shown)}{more}. "
        "Write C(name) for a covariate whose codes are groups."
    )
