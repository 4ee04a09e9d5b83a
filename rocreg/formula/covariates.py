"""A study's covariates: their values in the data, and at the rows that `at=` asks for."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rocreg import limits
from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, listing, suggestion, warn
from rocreg.formula.coding import Factor
from rocreg.formula.columns import ISO_DATE, Column, canonical, days, find_label, plain, read_column
from rocreg.formula.expression import Expression

_PROBES = 7


def _as_factor(value: Column | Floats) -> Factor:
    if isinstance(value, np.ndarray):
        # A basis whose rows sum to one, as cr()'s do, already holds the intercept.
        return value[:, 1:] if value.shape[1] > 1 and np.allclose(value.sum(axis=1), 1) else value
    if value.labelled:
        return pd.Categorical.from_codes(
            np.where(value.missing, -1, value.values), pd.Index(value.labels, object)
        )
    if value.kind == "boolean":
        return pd.Categorical.from_codes(value.values.astype(int), pd.Index([False, True], object))
    return np.asarray(value.values, dtype=float)[:, None]


def _undefined(factor: Factor) -> Ints:
    return np.flatnonzero(
        ~np.isfinite(factor).all(axis=1) if isinstance(factor, np.ndarray) else factor.isna()
    )


@dataclass(frozen=True, eq=False)
class At:
    """The rows of `at=`: the values as given, and each factor that they determine."""

    labels: dict[str, list[Any]]
    factors: dict[str, Factor]
    lacking: dict[str, tuple[str, ...]]

    def __len__(self) -> int:
        return len(next(iter(self.labels.values())))


class Covariates:
    """The expressions on the right of a study's formulas, other than the truth."""

    def __init__(self, expressions: Mapping[str, Expression]) -> None:
        self.expressions = expressions
        self._probes: dict[str, tuple[Ints, Factor]] = {}

    @property
    def columns(self) -> dict[str, Column]:
        """Each variable, on the rows that were fitted."""
        return {name: column for each in self.expressions.values() for name, column in each.columns.items()}

    def learn(self, code: str, rows: Ints, freq: Floats, where: Callable[[Ints], str]) -> Factor:
        """Evaluate one expression on the given rows of the table."""
        expression = self.expressions[code]
        whole = len(rows) == len(next(iter(expression.columns.values())).values)
        factor = _as_factor(expression.learn(None if whole else rows, freq))
        if len(bad := _undefined(factor)):
            raise RocError(
                f"The covariate {expression.label} is undefined or not finite in {where(rows[bad])}. "
                "Correct those values, or set them to missing."
            )
        probes = np.linspace(0, len(rows) - 1, _PROBES).astype(np.intp)
        self._probes[code] = probes, factor[probes]
        return factor

    def at(self, at: Any) -> At:
        """Read `at=`: a dict, whose values are crossed, or a data frame."""
        known = self.columns
        labels = _rows(at, list(known))
        given = {name: _new_column(known[name], values) for name, values in labels.items()}
        factors, lacking = {}, {}
        for code, expression in self.expressions.items():
            if absent := tuple(name for name in expression.columns if name not in given):
                lacking[code] = absent
            else:
                factors[code] = self._evaluate(expression, labels)
        for name, column in given.items():
            _warn_outside(known[name], column, labels[name])
        return At(labels, factors, lacking)

    def _evaluate(self, expression: Expression, labels: Mapping[str, list[Any]]) -> Factor:
        """Evaluate new rows beside a few old ones, which show whether a row's value depends on the others."""
        probes, before = self._probes[expression.code]
        columns = {}
        for name, old in expression.columns.items():
            values = np.concatenate([old.values[probes], _new_column(old, labels[name]).values])
            columns[name] = replace(old, values=values, missing=np.zeros(len(values), dtype=bool))
        factor = _as_factor(expression.evaluate(columns))
        if isinstance(factor, np.ndarray):
            same = factor[:_PROBES].shape == before.shape and np.allclose(
                factor[:_PROBES], before, 1e-9, 1e-12
            )
        else:
            same = list(factor[:_PROBES]) == list(before)
        if not same:
            raise RocError(
                f"{expression.label} depends on the other rows, so it cannot be evaluated at new values. "
                "Use center(), standardize(), bs() or cr(), or compute the column beforehand."
            )
        if len(_undefined(factor[_PROBES:])):
            raise RocError(f"{expression.label} is undefined or not finite at the values in at=.")
        return factor[_PROBES:]


def _rows(at: Any, known: list[str]) -> dict[str, list[Any]]:
    """Return the values of each covariate, row by row."""
    if hasattr(at, "to_pandas"):
        at = at.to_pandas()
    if isinstance(at, pd.Series):
        at = at.to_frame().T
    if not isinstance(at, pd.DataFrame | Mapping) or not len(at):
        raise RocError(
            f"at must be a dict, such as {{'age': [50, 60]}}, or a data frame with rows; got {at!r}."
        )
    if not known:
        raise RocError(f"at= gives {listing(at)}, but the model has no covariates. Leave at= out.")
    names = {canonical(name): name for name in known} | {name: name for name in known}
    found = {names.get(key, names.get(canonical(key))): key for key in at}
    if isinstance(at, Mapping) and None not in found and len(found) < len(at):
        raise RocError(f"at= names a covariate twice, in {listing(at)}. Give its values in one list.")
    if None in found and (isinstance(at, Mapping) or len(found) == 1):
        raise RocError(
            f"at= gives {found[None]!r}, which is not a covariate of the model."
            f"{suggestion(found[None], known)} The covariates are {listing(known, 12)}."
        )
    lists = {
        name: list(at[key]) if pd.api.types.is_list_like(at[key]) else [at[key]]
        for name, key in found.items()
        if name
    }
    if isinstance(at, pd.DataFrame):
        return lists
    sizes = [len(values) for values in lists.values()]
    if not 0 < math.prod(sizes) <= limits.ESTIMATES:
        raise RocError(
            f"at= crosses to {math.prod(sizes):,} rows; give from 1 to the limit of {limits.ESTIMATES:,}."
        )
    grid = np.indices(sizes).reshape(len(sizes), -1)
    return {
        name: [values[i] for i in picks] for (name, values), picks in zip(lists.items(), grid, strict=True)
    }


def _new_column(old: Column, values: list[Any]) -> Column:
    """Express new values as the data's column holds them."""
    name = old.name
    if any(pd.api.types.is_list_like(value) or pd.isna(value) for value in values):
        raise RocError(f"at= has a missing or nested value for {name!r}; give a list of single values.")
    none_missing = np.zeros(len(values), dtype=bool)
    if old.labelled or old.kind == "boolean":
        levels = old.labels or (False, True)
        places = {value: find_label(value, levels) for value in dict.fromkeys(values)}
        for value, place in places.items():
            if place is None:
                raise RocError(
                    f"at= gives {name} the level {plain(value)!r}, which the data lacks."
                    f"{suggestion(value, levels)} The levels are {listing(levels, 12)}."
                )
        codes = np.array([places[value] for value in values])
        return replace(old, values=codes if old.labels else codes.astype(bool), missing=none_missing)
    try:
        if old.kind == "date" and not all(map(_is_date, values)):
            raise ValueError
        if old.kind == "date":
            numbers = days(values)
        else:
            new = read_column(name, pd.Series(values))
            numbers = new.values if new.kind == "number" else np.array(values, dtype=float)
    except (TypeError, ValueError):
        wanted = "a date, such as '2024-01-31'" if old.kind == "date" else "a number"
        raise RocError(f"at= gives {listing(values)} for {name!r}, which must be {wanted}.") from None
    return replace(old, values=numbers, missing=none_missing)


def _is_date(value: Any) -> bool:
    """Text must put the year first, since 02/03/2020 has two readings."""
    if isinstance(value, str):
        return ISO_DATE.fullmatch(value.strip()) is not None
    return not isinstance(value, int | float | np.number)


def _warn_outside(old: Column, new: Column, given: list[Any]) -> None:
    if old.kind in ("number", "date"):
        low, high = old.values.min(), old.values.max()
        outside = np.flatnonzero((new.values < low) | (new.values > high))
        if len(outside):
            ends = [
                str(pd.to_datetime(end, unit="D")) if old.kind == "date" else f"{end:g}"
                for end in (low, high)
            ]
            warn(
                f"at= puts {old.name} at {listing(dict.fromkeys(given[i] for i in outside))}, outside the "
                f"range of the data ({ends[0]} to {ends[1]}). The result is an extrapolation."
            )
