"""One column of any dtype, reduced to numbers or labels."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError, listing

EXACT_INTEGERS = 2**53
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d[\d:.]*(Z|[-+]\d\d:?\d\d)?)?")
_MISSING = frozenset(
    {"", ".", "NA", "N/A", "n/a", "N.A.", "n.a.", "#N/A", "NaN", "nan", "NaT", "<NA>", "NULL", "#NULL!"}
)
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[iI]nf(inity)?)", re.ASCII)
_WITH_COMMA = re.compile(r"[-+]?[\d.]*\d,\d[\d,.]*")
_SINGLE_DIGITS = 6


def canonical(label: object) -> str:
    """Return what is left of a label without its case and stray spaces."""
    return " ".join(str(label).split()).casefold()


def plain(value: Any) -> Any:
    """Return a NumPy scalar as a Python one, and a whole float as an integer."""
    value = value.item() if isinstance(value, np.generic) else value
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < EXACT_INTEGERS
        else value
    )


def as_number(label: object) -> float | None:
    """Return the number that a label is or spells, or None."""
    text = canonical(plain(label))
    if text in ("true", "false"):
        return float(text == "true")
    return float(text) if _NUMBER.fullmatch(text) else None


def find_label(wanted: object, labels: Sequence[Any]) -> int | None:
    """Find a label's position, in any letter case; or else the only label that is the same number."""
    text = canonical(plain(wanted))
    places = [i for i, label in enumerate(labels) if canonical(plain(label)) == text]
    if not places and (number := as_number(wanted)) is not None and abs(number) < EXACT_INTEGERS:
        places = [i for i, label in enumerate(labels) if as_number(label) == number]
    return places[0] if len(places) == 1 else None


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

    def take(self, rows: Ints | None) -> Column:
        """Keep the given rows, or all."""
        return self if rows is None else replace(self, values=self.values[rows], missing=self.missing[rows])

    @property
    def labelled(self) -> bool:
        """Whether the values are positions in `labels`."""
        return self.kind in ("text", "category")

    def levels(self) -> tuple[Ints, Any]:
        """Number the rows by the values that occur, sorted or in category order, and list those values."""
        codes, found = dense_codes(self.values)
        if self.labelled:
            return codes, np.array(self.labels, dtype=object)[found]
        return codes, pd.to_datetime(found, unit="D") if self.kind == "date" else found

    def _numeric_labels(self) -> Bools:
        return np.array([_NUMBER.fullmatch(str(label)) is not None for label in self.labels], dtype=bool)

    def mostly(self, pattern: re.Pattern[str]) -> bool:
        """Whether this is text of which most labels, or most rows, match."""
        if self.kind != "text":
            return False
        hits = np.array([pattern.fullmatch(label) is not None for label in self.labels])
        rows = hits[self.values[~self.missing]]
        return bool(2 * hits.sum() > len(hits) or 2 * rows.sum() > len(rows))

    @property
    def looks_numeric(self) -> bool:
        """Whether this is text that is mostly numbers."""
        return self.mostly(re.compile(f"{_NUMBER.pattern}|{_WITH_COMMA.pattern}", re.ASCII))

    def as_numbers(self, where: Callable[[Ints], str], remedy: str) -> Column:
        """Read labels as numbers, refusing any that is not one."""
        numeric = self._numeric_labels()
        stray = np.flatnonzero(~numeric[self.values] & ~self.missing)
        if len(stray):
            words = [self.labels[code] for code in pd.unique(self.values[stray])]
            if all(_WITH_COMMA.fullmatch(str(word)) for word in words):
                remedy = "A comma may mark decimals or thousands: read the file with rocreg.read_table."
            found = listing(words)
            raise RocError(f"{self.name!r} must hold numbers, but has {found} in {where(stray)}. {remedy}")
        numbers = [float(label) if ok else np.nan for label, ok in zip(self.labels, numeric, strict=True)]
        return replace(self, kind="number", values=np.array(numbers)[self.values], labels=())

    def operand(self) -> pd.Series:
        """Return the column as an expression sees it."""
        if self.labelled:
            return pd.Series(
                pd.Categorical.from_codes(self.values, pd.Index(self.labels), ordered=self.ordered)
            )
        # Floats, because integer arithmetic can overflow without a word.
        exact = self.kind == "boolean" or np.abs(self.values).max(initial=0) > EXACT_INTEGERS
        return pd.Series(self.values.copy() if exact else self.values.astype(float))


def days(values: Any) -> Floats:
    """Count dates in days since 1970-01-01, as R does."""
    stamps = pd.to_datetime(
        pd.Series(values, dtype=getattr(values, "dtype", object)), utc=True, format="mixed"
    )
    return np.asarray((stamps - pd.Timestamp(0, tz="UTC").as_unit("s")) / pd.Timedelta(days=1), dtype=float)


def _widened(single: Any) -> Floats:
    """Read a single-precision 0.7 as 0.7: as 0.69999999 it would fall below a threshold of 0.7.

    Values with all their digits, such as a model's scores, were never decimals, and are spared the cost.
    """
    sample = single[:: len(single) // 20 + 1]
    if all(np.isnan(value) or np.float32(f"{value:.{_SINGLE_DIGITS}g}") == value for value in sample):
        distinct, codes = np.unique(single, return_inverse=True)
        decimals = np.where(distinct == np.round(distinct), distinct, distinct.astype(str).astype(float))
        return np.asarray(decimals[codes])
    return np.asarray(single, dtype=float)


def read_column(name: str, series: pd.Series) -> Column:
    """Copy a series into a `Column`."""
    if isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind not in "iufb":
        import pyarrow

        series = pyarrow.array(series).to_pandas()
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _from_labels(name, "category", series.array.codes, list(dtype.categories), dtype.ordered)
    if dtype.kind in "fmM":
        if dtype.kind == "f" and getattr(dtype, "itemsize", 8) == 4:
            values = _widened(series.to_numpy(dtype=np.float32, na_value=np.nan))
        elif dtype.kind == "f":
            values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
        else:
            values = days(series) if dtype.kind == "M" else np.asarray(series / pd.Timedelta(days=1), float)
        return Column(name, "date" if dtype.kind == "M" else "number", values, np.isnan(values))
    if dtype.kind in "iub":
        target = {"i": np.int64, "u": np.uint64, "b": bool}[dtype.kind]
        kind: Literal["boolean", "number"] = "boolean" if dtype.kind == "b" else "number"
        if isinstance(dtype, np.dtype):
            return Column(name, kind, series.to_numpy().astype(target), np.zeros(len(series), dtype=bool))
        values = series.to_numpy(dtype=target, na_value=target(0), copy=True)
        return Column(name, kind, values, series.isna().to_numpy())
    if dtype.kind == "c":
        raise RocError(f"{name!r} holds complex numbers; give real ones.")
    return _from_objects(name, series)


def _from_objects(name: str, series: pd.Series) -> Column:
    try:
        codes, found = pd.factorize(series.astype(object) if series.dtype.kind == "S" else series)
    except TypeError:
        raise RocError(f"{name!r} holds lists or other containers; give one value in each row.") from None
    found = np.asarray(found, dtype=object)
    inferred = pd.api.types.infer_dtype(found)
    if inferred == "integer" and max(map(abs, found)) >= 2**63:
        inferred = "string"
    dtypes = {
        "boolean": bool,
        "integer": np.int64,
        "floating": float,
        "mixed-integer-float": float,
        "decimal": float,
    }
    if inferred in dtypes:
        kind: Literal["boolean", "number"] = "boolean" if inferred == "boolean" else "number"
        return Column(name, kind, found.astype(dtypes[inferred])[codes], codes < 0)
    if inferred in ("date", "datetime", "datetime64"):
        return Column(name, "date", days(found)[codes], codes < 0)
    texts = [
        value.decode(errors="replace") if isinstance(value, bytes) else str(plain(value)) for value in found
    ]
    return _from_labels(name, "text", codes, texts, ordered=False)


def _from_labels(
    name: str, kind: Literal["text", "category"], codes: Ints, labels: list[Any], ordered: bool
) -> Column:
    """Gather the spellings of each label under the commonest, and sort text."""
    counts = np.bincount(codes.astype(np.intp) + 1, minlength=len(labels) + 1)[1:].tolist()
    spellings: dict[Any, list[int]] = {}
    blank = []
    for i, label in enumerate(labels):
        if not isinstance(label, str):
            spellings[label] = [i]
        elif not label.strip() or (kind == "text" and label.strip() in _MISSING):
            blank.append(label)
        else:
            spellings.setdefault(canonical(label), []).append(i)
    groups = []
    for members in spellings.values():
        best = labels[
            members[0] if len(members) == 1 else min(members, key=lambda i: (-counts[i], labels[i]))
        ]
        groups.append((" ".join(best.split()) if isinstance(best, str) else plain(best), members))
    if kind == "text":
        numeric = all(_NUMBER.fullmatch(label) for label, _ in groups)
        groups.sort(key=lambda group: (float(group[0]) if numeric else 0, group[0].casefold()))
    recode = np.full(len(labels) + 1, -1)
    for position, (_, members) in enumerate(groups):
        for i in members:
            recode[i] = position
    spelt = [list(dict.fromkeys(labels[i] for i in members)) for _, members in groups if len(members) > 1]
    merged = [label for each in spelt if len(each) > 1 for label in each]
    notes = []
    if merged:
        notes.append(
            f"In {name!r}, labels that differ only in case or spaces count as one: {listing(merged)}."
        )
    if any(label.strip() for label in blank):
        notes.append(f"In {name!r}, {listing(blank)} {'count' if blank[1:] else 'counts'} as missing.")
    values = recode[codes]
    names = tuple(label for label, _ in groups) or ("",)
    return Column(name, kind, np.maximum(values, 0), values < 0, names, bool(ordered), tuple(notes))
