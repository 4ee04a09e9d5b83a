"""Read the markers, and orient them so that higher values point to a case."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, check_choice, listing, suggestion
from rocreg.formula import syntax
from rocreg.formula.columns import Column
from rocreg.formula.expression import Expression
from rocreg.formula.labels import as_number, canonical, find_label
from rocreg.formula.scalars import DATES, DURATIONS, EXACT_INTEGERS, as_stored, in_days, plain
from rocreg.formula.text import require_order


@dataclass(frozen=True, eq=False)
class Marker:
    """A marker's name, and the way between its own scale and the oriented numbers that are fitted."""

    name: str
    sign: float
    categories: tuple[Any, ...] | None
    narrow: Any = None
    """The dtype of a marker that was stored in less than double precision."""

    @property
    def direction(self) -> str:
        """Which values point to a case."""
        return "higher" if self.sign > 0 else "lower"

    def orient(self, thresholds: Sequence[Any]) -> Floats:
        """Turn the user's thresholds into oriented numbers."""
        if self.categories is None:
            readings = np.array(list(map(_readings, thresholds))).reshape(-1, 2)
            if np.isnan(readings).any():
                raise RocError(f"threshold must be numbers for {self.name!r}; got {listing(thresholds)}.")
            return np.asarray((self.sign * as_stored(readings, self.narrow)).min(axis=1))
        return np.array([self.sign * self._position(value, self.categories) for value in thresholds])

    def _position(self, value: Any, categories: tuple[Any, ...]) -> float:
        if self.narrow and isinstance(value, float):
            value = as_stored(np.array(value), self.narrow).item()
        if (place := find_label(value, categories)) is not None:
            return place
        numeric = all(isinstance(each, int | float) for each in (plain(value), *categories))
        if numeric and list(categories) == sorted(categories):
            return sum(category < value for category in categories) - 0.5
        raise RocError(
            f"threshold={value!r} is not a category of {self.name!r}.{suggestion(value, categories)} "
            f"They are {listing(categories, 12)}."
        )

    def restore(self, oriented: Floats) -> list[Any]:
        """Turn observed oriented values back into the marker's own."""
        values = self.sign * oriented + 0.0
        return list(values.tolist()) if self.categories is None else [self.categories[int(v)] for v in values]


def _readings(threshold: Any) -> tuple[float, float]:
    """Return a threshold, and the decimal that it was made from if it is single precision; or else NaN."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        value = in_days(threshold) if isinstance(threshold, DATES + DURATIONS) else threshold
        if isinstance(value, Real):
            return float(value), float(str(value) if isinstance(value, np.float32 | np.float16) else value)
    return np.nan, np.nan


def read_signs(direction: Any, expressions: Sequence[Expression]) -> list[float]:
    """Return +1 or -1 for each marker. A dict may name a marker as written, or by its column."""
    if not isinstance(direction, Mapping | pd.Series):
        check_choice("direction", direction, ("higher", "lower"))
        return [1.0 if direction == "higher" else -1.0] * len(expressions)

    def squeezed(name: object) -> str:
        return canonical(name).replace(" ", "").replace("`", "")

    signs = [1.0] * len(expressions)
    for name, value in direction.items():
        check_choice(f"direction[{name!r}]", value, ("higher", "lower"))
        found = [i for i, each in enumerate(expressions) if each.label == name]
        found = found or [i for i, each in enumerate(expressions) if squeezed(each.label) == squeezed(name)]
        found = found or [i for i, each in enumerate(expressions) if list(each.columns) == [name]]
        if len(found) != 1:
            labels = [each.label for each in expressions]
            raise RocError(
                f"direction names {name!r}, which is not one marker of the formula."
                f"{suggestion(name, labels)} The markers are {listing(labels)}."
            )
        signs[found[0]] = 1.0 if value == "higher" else -1.0
    return signs


def read_numbers(expression: Expression, where: Callable[[Ints], str]) -> None:
    """Convert the labelled columns that a marker's expression means as numbers."""
    require_order(expression)
    by_order = expression.bare or "<" in expression.code or ">" in expression.code
    if by_order and any(column.ordered for column in expression.columns.values()):
        return
    for name, column in expression.columns.items():
        if column.labelled and not syntax.wants_labels(expression.code, name):
            expression.columns[name] = _as_numbers(column, syntax.written(syntax.alias(name)), where)


def _as_numbers(column: Column, written: str, where: Callable[[Ints], str]) -> Column:
    used = np.flatnonzero(np.bincount(column.values[~column.missing]))
    words = [column.labels[i] for i in used[:3]]
    if 0 < len(words) <= 2 and not any(character.isdigit() for character in str(words)):
        last = f'"{words[-1]}"' if isinstance(words[-1], str) else words[-1]
        return column.as_numbers(
            where, f"For a test with two results, name the positive one, as in I({written} == {last})."
        )
    return column.as_numbers(
        where,
        "Replace each with a number (a value below a detection limit can take any one number below the rest, "
        "in a rank method), or set it to missing. Rated labels need an ordered categorical, or "
        f"ordered({written}, c(...)) with the levels from lowest to highest.",
    )


def _check_order(column: Column) -> None:
    """Refuse numbers that were ordered as text, which puts 10 before 2."""
    numbers = [number for label in column.labels if (number := as_number(label)) is not None]
    alphabetical = all(isinstance(label, str) for label in column.labels) and sorted(column.labels) == list(
        column.labels
    )
    if alphabetical and len(numbers) == len(column.labels) and numbers != sorted(numbers):
        raise RocError(
            f"The categories of {column.name!r} are in alphabetical order ({listing(column.labels)}). "
            "Convert the column to numbers, or reorder its categories."
        )


def read_marker(
    value: Column | Floats, name: str, sign: float, where: Callable[[Ints], str]
) -> tuple[Marker, Floats]:
    """Return an evaluated marker's description and its oriented values."""
    if isinstance(value, np.ndarray):
        raise RocError(f"The marker {name} has several columns. Write 'a + b ~ truth' for several markers.")
    if value.missing.any():
        raise RocError(
            f"The marker {name} is undefined in {where(np.flatnonzero(value.missing))}, where its columns "
            "are not missing. Dropping those rows would bias the curve: change the transform, or correct "
            "the values."
        )
    if value.labelled and not value.ordered:
        value = _as_numbers(value, name, where)
    if value.labelled:
        _check_order(value)
    values, categories = value.values, value.labels if value.labelled else None
    if values.dtype.kind in "iu" and max(int(values.max()), -int(values.min())) > EXACT_INTEGERS:
        codes, distinct = pd.factorize(values, sort=True)
        if (np.diff(distinct.astype(float)) == 0).any():
            # As floats some of these integers would tie, so only their order is kept.
            values, categories = codes, tuple(distinct.tolist())
    oriented = values.astype(float, copy=False)
    return Marker(name, sign, categories, value.narrow), oriented if sign > 0 else -oriented
