"""One column of any dtype, reduced to numbers or labels."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from rocreg.arrays import Bools, Ints
from rocreg.errors import RocError, listing
from rocreg.formula.labels import NUMBER, loose, slips, text_order, trimmed, twins
from rocreg.formula.scalars import DATES, DURATIONS, EXACT_INTEGERS, dates, days, in_days, plain, widened

_MISSING = frozenset(
    {"", ".", "NA", "N/A", "n/a", "N.A.", "n.a.", "#N/A", "NaN", "nan", "NaT", "<NA>", "NULL", "#NULL!"}
)
_WITH_COMMA = re.compile(r"[-+]?[\d.]*\d,\d[\d,.]*")
_ENOUGH_LABELS = 5_000


def dense_codes(values: Any) -> tuple[Ints, Any]:
    """Return codes and sorted distinct values. Integers in a short range are counted, which beats hashing."""
    if values.dtype.kind in "ib" and len(values):
        low = int(values.min())
        if int(values.max()) - low < 2 * len(values):
            shifted = values.astype(np.intp, copy=False) - low
            present = np.bincount(shifted) > 0
            found = (np.flatnonzero(present) + low).astype(values.dtype)
            return shifted if present.all() else (np.cumsum(present) - 1)[shifted], found
    codes, found = pd.factorize(values, sort=True)
    return codes, found


@dataclass(frozen=True, eq=False)
class Column:
    """A private copy of a column. Where a value is missing, `values` holds a filler."""

    name: str
    kind: Literal["number", "boolean", "date", "text", "category"]
    values: Any
    """Numbers (days for a date), booleans, or each row's position in `labels`."""
    missing: Bools
    labels: tuple[Any, ...] = ()
    ordered: bool = False
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    narrow: Any = None
    """The dtype of numbers that were stored in less than double precision."""
    order_lost: bool = False
    """Whether these categories had an order that their file did not keep."""

    def take(self, rows: Ints | None) -> Column:
        """Keep the given rows, or all."""
        return self if rows is None else replace(self, values=self.values[rows], missing=self.missing[rows])

    def only(self, kept: Bools) -> Column:
        """Treat the other rows as missing, and forget the text that they alone hold."""
        column = replace(self, missing=self.missing | ~kept)
        if self.kind != "text" or column.missing.all():
            return column
        values = np.zeros_like(self.values)
        values[~column.missing], labels = self.take(np.flatnonzero(~column.missing)).levels()
        return replace(column, values=values, labels=tuple(labels))

    @property
    def labelled(self) -> bool:
        """Whether the values are positions in `labels`."""
        return self.kind in ("text", "category")

    def levels(self) -> tuple[Ints, Any]:
        """Number the rows by the values that occur, sorted or in category order, and list those values."""
        codes, found = dense_codes(self.values)
        if self.labelled:
            return codes, np.fromiter(self.labels, object, len(self.labels))[found]
        return codes, dates(found) if self.kind == "date" else found

    def mostly(self, pattern: re.Pattern[str]) -> bool:
        """Whether this is text of which most labels, or most rows, match."""
        if self.kind != "text":
            return False
        step = len(self.labels) // _ENOUGH_LABELS + 1
        hits = np.array([pattern.fullmatch(label) is not None for label in self.labels[::step]])
        rows = np.bincount(self.values[~self.missing], minlength=len(self.labels))[::step]
        return bool(2 * hits.sum() > len(hits) or 2 * rows[hits].sum() > rows.sum())

    @property
    def looks_numeric(self) -> bool:
        """Whether this is text that is mostly numbers."""
        return self.mostly(re.compile(f"{NUMBER.pattern}|{_WITH_COMMA.pattern}", re.ASCII))

    def as_numbers(self, where: Callable[[Ints], str], remedy: str) -> Column:
        """Read labels as numbers, refusing any that is not one."""
        numeric = np.fromiter(map(bool, map(NUMBER.fullmatch, map(str, self.labels))), bool)
        stray = np.flatnonzero(~numeric[self.values] & ~self.missing)
        if len(stray):
            words = np.fromiter(self.labels, object)[pd.unique(self.values[stray])]
            if all(_WITH_COMMA.fullmatch(str(word)) for word in words):
                remedy = "A comma may mark decimals or thousands: read the file with rocreg.read_table."
            found = listing(words)
            raise RocError(f"{self.name!r} must hold numbers, but has {found} in {where(stray)}. {remedy}")
        numbers = [float(str(each)) if ok else np.nan for each, ok in zip(self.labels, numeric, strict=True)]
        return replace(self, kind="number", values=np.array(numbers)[self.values], labels=(), warnings=())

    def operand(self) -> pd.Series:
        """Return the column as an expression sees it."""
        if self.labelled:
            codes = np.where(self.missing, -1, self.values)
            levels = pd.Index(self.labels, tupleize_cols=False)
            return pd.Series(pd.Categorical.from_codes(codes, levels, ordered=self.ordered))
        # Floats, because integer arithmetic can overflow without a word.
        exact = self.kind == "boolean" or np.abs(self.values).max(initial=0) > EXACT_INTEGERS
        series = pd.Series(self.values.copy() if exact else self.values.astype(float))
        series.attrs = {"narrow": self.narrow} if self.narrow else {}
        if not self.missing.any():
            return series
        return (series.convert_dtypes() if exact else series).mask(self.missing)


def read_column(name: str, series: pd.Series, *, typed: bool = True) -> Column:
    """Copy a series into a `Column`. Text that was computed, not `typed`, has no slips to correct."""
    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    if isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind not in "iufb":
        import pyarrow

        series = pyarrow.array(series).to_pandas()
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _from_categories(name, series.array)
    if dtype.kind in "mM":
        values = days(series)
        return Column(name, "date" if dtype.kind == "M" else "number", values, np.isnan(values))
    if dtype.kind == "f":
        narrow = {2: np.float16, 4: np.float32}.get(dtype.itemsize)
        values = series.to_numpy(dtype=narrow or float, na_value=np.nan, copy=True)
        return Column(name, "number", widened(values) if narrow else values, np.isnan(values), narrow=narrow)
    if dtype.kind in "iub":
        target = {"i": np.int64, "u": np.uint64, "b": bool}[dtype.kind]
        kind: Literal["boolean", "number"] = "boolean" if dtype.kind == "b" else "number"
        if isinstance(dtype, np.dtype):
            return Column(name, kind, series.to_numpy().astype(target), np.zeros(len(series), dtype=bool))
        values = series.to_numpy(dtype=target, na_value=target(0), copy=True)
        return Column(name, kind, values, series.isna().to_numpy())
    if dtype.kind == "c":
        raise RocError(f"{name!r} holds complex numbers; give real ones.")
    return _from_objects(name, series, typed)


def _from_objects(name: str, series: pd.Series, typed: bool) -> Column:
    try:
        codes, found = pd.factorize(series.astype(object) if series.dtype.kind == "S" else series)
    except (TypeError, ValueError, NotImplementedError):
        raise RocError(f"{name!r} holds lists or other containers; give one value in each row.") from None
    found = np.asarray(found, dtype=object).tolist()
    types = set(map(type, found))

    def all_are(*kinds: Any) -> bool:
        return bool(types) and all(issubclass(each, kinds) for each in types)

    if all_are(bool, np.bool_):
        return Column(name, "boolean", np.array(found, dtype=bool)[codes], codes < 0)
    if all_are(*DATES) or all_are(*DURATIONS):
        values = np.array(list(map(in_days, found)))
        return Column(name, "date" if all_are(*DATES) else "number", values[codes], codes < 0)
    if all_are(int, np.integer):
        if max(map(abs, map(int, found))) < 2**63:
            return Column(name, "number", np.array(found, dtype=np.int64)[codes], codes < 0)
    elif all_are(Real, Decimal):
        narrow = np.float32 if types == {np.float32} else None
        values = np.array(list(map(plain, found)) if np.float32 in types else found, dtype=float)[codes]
        return Column(name, "number", values, (codes < 0) | np.isnan(values), narrow=narrow)
    if types != {str}:
        found = [x.decode(errors="replace") if isinstance(x, bytes) else str(plain(x)) for x in found]
    return _from_text(name, codes, found, typed)


def _from_categories(name: str, values: Any) -> Column:
    """Keep declared categories apart, however alike they are. Only a blank one counts as missing."""
    categories = values.categories
    labels, narrow = categories.tolist(), None
    if categories.dtype.kind == "f":
        numbers = read_column(name, pd.Series(categories))
        labels, narrow = numbers.values.tolist(), numbers.narrow
        labels = [int(each) if each.is_integer() and abs(each) < EXACT_INTEGERS else each for each in labels]
    recode, notes = np.append(np.arange(len(labels)), -1), []
    if set(map(type, labels)) == {str}:
        names = trimmed(labels)
        kept = np.array(names, dtype=object) != ""
        recode[:-1] = np.where(kept, np.cumsum(kept) - 1, -1)
        distinct = names is labels or len(set(names)) == len(names)
        labels = list(compress(names if distinct else labels, kept))
        if len(labels) <= _ENOUGH_LABELS and (alike := _alike(labels, twins(labels))):
            notes.append(f"In {name!r}, the categories {listing(alike)} look alike, and are kept apart.")
    elif categories.dtype.kind == "O":
        labels = list(map(plain, labels))
    codes = recode[values.codes]
    shown = tuple(labels) or ("",)
    column = Column(name, "category", np.maximum(codes, 0), codes < 0, shown, bool(values.ordered))
    return replace(column, notes=tuple(notes), narrow=narrow)


def _alike(labels: list[str], groups: list[list[int]]) -> list[str]:
    """List the labels that could be taken for another of their group."""
    return [
        labels[i] for group in groups if len({loose(labels[i]) for i in group}) < len(group) for i in group
    ]


def _from_text(name: str, codes: Ints, labels: list[str], typed: bool) -> Column:
    """Sort text, with the words for a missing value left out and each slip under the commonest spelling."""
    names = trimmed(labels)
    blank = [] if _MISSING.isdisjoint(names) else [i for i, label in enumerate(names) if label in _MISSING]
    notes = []
    if words := sorted({names[i] for i in blank} - {""}):
        notes.append(f"In {name!r}, {listing(words)} {'count' if words[1:] else 'counts'} as missing.")
    target = np.arange(len(labels))
    target[blank] = -1
    groups = [known for group in twins(labels) if len(known := [i for i in group if target[i] >= 0]) > 1]
    warnings = []
    if groups:
        counts = np.bincount(codes + 1, minlength=len(labels) + 1)[1:]
        same = [[i for i in group if names[i] == names[j]] for group in groups for j in group]
        merged = slips(labels, counts, groups) if typed else same
        for members in merged:
            target[members] = min(members, key=lambda i: (-counts[i], len(labels[i]), labels[i]))
        warnings = _spelling_warnings(name, labels, merged, groups, target) if typed else []
    kept = np.flatnonzero(target == np.arange(len(labels)))
    kept = kept[text_order([names[i] for i in kept.tolist()] if len(kept) < len(names) else names)]
    position = np.full(len(labels) + 1, -1)
    position[kept] = np.arange(len(kept))
    values = np.append(position[target], -1)[codes]
    shown = tuple(np.array(names, dtype=object)[kept]) or ("",)
    column = Column(name, "text", np.maximum(values, 0), values < 0, shown)
    return replace(column, notes=tuple(notes), warnings=tuple(warnings))


def _spelling_warnings(
    name: str, labels: list[str], merged: list[list[int]], groups: list[list[int]], target: Ints
) -> list[str]:
    warnings = []
    spellings = [list(dict.fromkeys(labels[i] for i in members)) for members in merged]
    if joined := [label for each in spellings if len(each) > 1 for label in each]:
        warnings.append(
            f"In {name!r}, spellings that look like slips of typing count as one label: {listing(joined)}. "
            "Correct them, or make the column categorical to keep them apart."
        )
    if apart := _alike(labels, [[i for i in group if target[i] == i] for group in groups]):
        warnings.append(
            f"In {name!r}, labels that differ only in letter case are kept apart: {listing(apart)}. If they "
            "are the same, spell them alike; if not, make the column categorical."
        )
    return warnings
