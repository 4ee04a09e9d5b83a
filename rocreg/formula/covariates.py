"""A study's covariates: their values in the data, and at the rows that `at=` asks for."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rocreg import limits
from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, listing, suggestion, warn
from rocreg.formula import syntax
from rocreg.formula.columns import Column, read_column
from rocreg.formula.expression import Expression
from rocreg.formula.labels import canonical, find_label
from rocreg.formula.scalars import DATES, as_stored, dates, in_days, plain
from rocreg.io.dates import ISO_DATE

Factor: TypeAlias = "Floats | pd.Categorical"
"""A factor's value in each row: (rows, columns) of numbers, or categories."""

_BASIS = re.compile(r"\b(bs|ns|cr|cc|poly)\(")


def _as_factor(value: Column | Floats, first: int) -> Factor:
    """Return categories, or the columns of numbers from the `first` on."""
    if isinstance(value, np.ndarray):
        return value[:, first:]
    if value.labelled:
        return pd.Categorical.from_codes(
            np.where(value.missing, -1, value.values), pd.Index(value.labels, object, tupleize_cols=False)
        )
    if value.kind == "boolean":
        return pd.Categorical.from_codes(value.values.astype(int), pd.Index([False, True], object))
    return np.asarray(value.values, dtype=float)[:, None]


def _same(a: Factor, b: Factor) -> bool:
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return a.shape == b.shape and np.allclose(a, b, 1e-9, 1e-12)
    return not isinstance(a, np.ndarray) and not isinstance(b, np.ndarray) and list(a) == list(b)


@dataclass(frozen=True, eq=False)
class _Learnt:
    """What the fit settled about one expression."""

    first: int
    """The first column that is used. A basis whose rows sum to one, as cr()'s do, holds the intercept."""
    factor: Factor
    """Its value in the rows that were kept."""
    places: Ints | None
    """If it was read for only some of the study's rows: each row's place among those, or -1."""

    def spread(self, factor: Factor, rows: Ints | slice) -> Factor:
        """Take the study's rows from a factor on the kept ones, with zero or no level for the others."""
        if self.places is None:
            return factor[rows]
        places = self.places[rows]
        if isinstance(factor, np.ndarray):
            return np.asarray(factor[places] * (places >= 0)[:, None])
        return factor.take(places, allow_fill=True)


def _undefined(factor: Factor) -> Ints:
    numeric = isinstance(factor, np.ndarray)
    return np.flatnonzero(~np.isfinite(factor).all(axis=1) if numeric else pd.isna(factor))


@dataclass(frozen=True, eq=False)
class At:
    """The rows of `at=`: the values as given, and each factor that they determine."""

    labels: dict[str, list[Any]]
    factors: dict[str, Factor]
    lacking: dict[str, tuple[str, ...]]
    given: dict[str, Column]
    covariates: Covariates

    def __len__(self) -> int:
        return len(next(iter(self.labels.values())))


class Covariates:
    """The expressions that give a design matrix its factors."""

    def __init__(self, expressions: Mapping[str, Expression]) -> None:
        self.expressions = expressions
        self._learnt: dict[str, _Learnt] = {}
        self._rowwise: set[str] = set()

    @property
    def columns(self) -> dict[str, Column]:
        """Each variable, on the rows that were fitted."""
        return {name: column for each in self.expressions.values() for name, column in each.columns.items()}

    def keep(self, code: str, rows: Ints, freq: Floats) -> tuple[int, bool]:
        """Keep the given rows of the table for one expression.

        Return how many columns or levels it has at least, without building them, and whether they are levels.
        """
        expression = self.expressions[code]
        column = next(iter(expression.columns.values()))
        expression.keep(None if len(rows) == len(column.values) else rows, freq)
        column = next(iter(expression.columns.values()))
        if (expression.bare and column.labelled) or syntax.is_factor(code):
            return len(pd.unique(column.values)), True
        if _BASIS.match(code):
            value = _at_rows(expression, np.zeros(1, dtype=np.intp))
            return value.shape[1] if isinstance(value, np.ndarray) else 1, False
        return 1, False

    def learn(self, code: str, where: Callable[[Ints], str], places: Ints | None) -> Factor:
        """Evaluate one expression on the rows that were kept, and return it over the study's.

        `where` names some of the kept rows. `places` gives each study row's place among them, or -1.
        """
        expression = self.expressions[code]
        value = expression.evaluate(expression.columns)
        first = int(isinstance(value, np.ndarray) and np.allclose(value.sum(axis=1), 1))
        factor = _as_factor(value, first)
        if len(bad := _undefined(factor)):
            raise RocError(
                f"The covariate {expression.label} is undefined or not finite in {where(bad)}. "
                "Correct those values, or set them to missing."
            )
        self._learnt[code] = _Learnt(first, factor, places)
        return self._learnt[code].spread(factor, slice(None))

    def completed(self, at: At, row: int, rows: Ints) -> dict[str, Factor]:
        """Evaluate the factors on some of the study's rows, with the values that one row of `at=` gives."""
        factors = {}
        for code, expression in self.expressions.items():
            learnt = self._learnt[code]
            if code in at.factors:
                factors[code] = at.factors[code][np.full(len(rows), row)]
            elif at.given.keys().isdisjoint(expression.columns):
                factors[code] = learnt.spread(learnt.factor, rows)
            else:
                # A row for which the factor was not read borrows another's; the model does not use it.
                own = rows if learnt.places is None else learnt.places[rows]
                columns = {name: column.take(own) for name, column in expression.columns.items()}
                columns |= {name: column.take(np.full(len(rows), row)) for name, column in at.given.items()}
                factors[code] = self._evaluate(expression, columns)
        return factors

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
                factors[code] = self._evaluate(expression, given)
        for name, column in given.items():
            _warn_outside(known[name], column, labels[name])
        return At(labels, factors, lacking, given, self)

    def _evaluate(self, expression: Expression, given: Mapping[str, Column]) -> Factor:
        if not expression.bare and expression.code not in self._rowwise:
            self._check_rowwise(expression)
        columns = {name: given[name] for name in expression.columns}
        factor = _as_factor(expression.evaluate(columns), self._learnt[expression.code].first)
        if len(_undefined(factor)):
            raise RocError(f"{expression.label} is undefined or not finite at the values in at=.")
        return factor

    def _check_rowwise(self, expression: Expression) -> None:
        """Refuse an expression whose extreme rows, taken alone, do not give the values that were fitted."""
        learnt = self._learnt[expression.code]
        order = learnt.factor[:, 0] if isinstance(learnt.factor, np.ndarray) else learnt.factor.codes
        ends = np.array([[order.argmin()], [order.argmax()]])
        try:
            alone = [_as_factor(_at_rows(expression, end), learnt.first) for end in ends]
            same = all(_same(each, learnt.factor[end]) for each, end in zip(alone, ends, strict=True))
        except RocError:
            same = False
        if not same:
            raise RocError(
                f"{expression.label} depends on the other rows, so it cannot be evaluated at new values. "
                "Use center(), standardize(), bs() or cr(), or compute the column beforehand."
            )
        self._rowwise.add(expression.code)


def _at_rows(expression: Expression, rows: Ints) -> Column | Floats:
    return expression.evaluate({name: column.take(rows) for name, column in expression.columns.items()})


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
    lists = {name: _listed(at[key]) for name, key in found.items() if name}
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


def _listed(values: Any) -> list[Any]:
    if not pd.api.types.is_list_like(values):
        values = [values]
    elif getattr(values, "dtype", None) == np.float32:
        values = np.asarray(values)  # A series would hand out its values as doubles.
    return [float(plain(value)) if isinstance(value, np.float32) else value for value in values]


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
        if old.kind == "date":
            # Text must put the year first, since 02/03/2020 has two readings.
            if not all(isinstance(x, DATES) or ISO_DATE.fullmatch(x.strip()) for x in values):
                raise ValueError
            numbers = np.array(list(map(in_days, values)))
        else:
            new = read_column(name, pd.Series(values))
            if new.kind == "date":
                raise ValueError
            numbers = as_stored(np.array(new.values if new.kind == "number" else values, float), old.narrow)
    except (AttributeError, TypeError, ValueError, OverflowError):
        wanted = "a date, such as '2024-01-31'" if old.kind == "date" else "a number"
        raise RocError(f"at= gives {listing(values)} for {name!r}, which must be {wanted}.") from None
    return replace(old, values=numbers, missing=none_missing)


def _warn_outside(old: Column, new: Column, given: list[Any]) -> None:
    if old.kind in ("number", "date"):
        low, high = old.values.min(), old.values.max()
        outside = np.flatnonzero((new.values < low) | (new.values > high))
        if len(outside):
            digits = 12 if high - low < 1e-4 * abs(high) else 6
            ends = [dates([end])[0] if old.kind == "date" else f"{end:.{digits}g}" for end in (low, high)]
            warn(
                f"at= puts {old.name} at {listing(dict.fromkeys(given[i] for i in outside))}, outside the "
                f"range of the data ({ends[0]} to {ends[1]}). The result is an extrapolation."
            )
