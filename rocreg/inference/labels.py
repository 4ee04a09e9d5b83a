"""The label columns of a table of estimates, and which rows are to be compared."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import isclose
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rocreg import limits
from rocreg.arrays import Ints
from rocreg.errors import RocError, listing, suggestion
from rocreg.formula.labels import as_number, find_label
from rocreg.formula.scalars import plain

Key: TypeAlias = tuple[Any, ...]
"""A row's labels in some of the columns."""

NUMBER_COLUMNS = ("estimate", "std_error", "conf_low", "conf_high", "df", "statistic", "p_value")


def free_name(name: str, taken: Sequence[str] | Mapping[str, Any]) -> str:
    """Add underscores to a column's name until it is unlike the others."""
    while name in taken or name in NUMBER_COLUMNS:
        name += "_"
    return name


def _meant(column: Sequence[Any], wanted: Any) -> list[Any]:
    """Find the labels that a user means: equal ones, or else one in another letter case or spelling."""
    labels = list(dict.fromkeys(column))
    if isinstance(wanted, float):
        found = [
            x for x in labels if isinstance(x, float) and isclose(x, wanted, rel_tol=1e-12, abs_tol=1e-12)
        ]
    else:
        found = [label for label in labels if isinstance(label, type(wanted)) and label == wanted]
    return found or ([] if (place := find_label(wanted, labels)) is None else [labels[place]])


@dataclass(frozen=True, eq=False)
class Labels:
    """Columns of labels. Those in `curve` name a curve; those in `apart` name unlike quantities."""

    columns: Mapping[str, Sequence[Any]]
    curve: tuple[str, ...] = ()
    apart: tuple[str, ...] = ()
    own: tuple[str, ...] = ()
    """Columns in which each curve has its own value, such as its best threshold. Pairs ignore them."""
    sides: Mapping[str, tuple[str, str]] | None = None
    """For the differences of pairs, the two names behind each label of the first column."""
    unreferenced: bool = False
    """Whether only the order of the labels decided which of a pair comes first."""
    matched: tuple[str, ...] = ()
    """Columns of `curve`, such as a horizon, that the rows of a pair share if the curves differ in others."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def take(self, rows: Ints | Sequence[int]) -> Labels:
        return replace(
            self, columns={name: [values[i] for i in rows] for name, values in self.columns.items()}
        )

    def index(self) -> pd.Index:
        """Index the rows by their labels, without the first column if it names the only marker."""
        names = list(self.columns)
        if (
            len(names) > 1
            and self.curve[:1] == (names[0],)
            and names[0] != "contrast"
            and not self._varies(names[0])
        ):
            names = names[1:]
        if len(names) == 1:
            return pd.Index(self.columns[names[0]], name=names[0])
        return pd.MultiIndex.from_arrays([self.columns[name] for name in names], names=names)

    def _varies(self, name: str) -> bool:
        return len(set(self.columns[name])) > 1

    def groups(self, names: Sequence[str]) -> dict[Key, list[int]]:
        """Gather the rows that agree in the named columns."""
        groups: dict[Key, list[int]] = {}
        keys = zip(*(self.columns[name] for name in names), strict=True) if names else [()] * len(self)
        for row, key in enumerate(keys):
            groups.setdefault(key, []).append(row)
        return groups

    def _check_column(self, name: str) -> None:
        if not isinstance(name, str) or name not in self.columns:
            raise RocError(
                f"There is no label {name!r}.{suggestion(name, self.columns)} The labels are "
                f"{listing(self.columns)}."
            )

    def where(self, wanted: Mapping[str, Any]) -> list[int]:
        """Find the rows with the given labels. A list allows any of its values."""
        rows = list(range(len(self)))
        for name, value in wanted.items():
            self._check_column(name)
            column, allowed = self.columns[name], value if pd.api.types.is_list_like(value) else [value]
            meant = {label for each in allowed for label in _meant(column, each)}
            rows = [row for row in rows if column[row] in meant]
            if not rows:
                raise RocError(
                    f"No row has {name} = {value!r}.{suggestion(value, column)} It takes "
                    f"{listing(dict.fromkeys(column))}."
                )
        return rows

    def varying(self) -> list[str]:
        """Name the columns that hold more than one label."""
        return [name for name in self.columns if self._varies(name)]

    def named(self, argument: str, keys: Sequence[Any], levels: Sequence[Any]) -> tuple[list[str], list[Key]]:
        """Find the columns that some keys are labels of, and the labels meant. `levels` may name them."""
        parts = [key if isinstance(key, tuple) else (key,) for key in keys]
        if not parts or len({len(part) for part in parts}) > 1:
            raise RocError(f"{argument} needs labels that are all of one kind; got {listing(keys)}.")
        if levels and all(level in self.columns for level in levels):
            choices: list[Sequence[str]] = [levels]
        else:
            choices = list(combinations(self.columns, len(parts[0])))
        known = {name: list(dict.fromkeys(column)) for name, column in self.columns.items()}
        readings = {}
        for names in choices:
            found = [
                tuple(x for n, w in zip(names, p, strict=True) for x in _meant(known[n], w)[:1])
                for p in parts
            ]
            readings[tuple(names)] = found, np.array([len(key) == len(names) for key in found])
        fits = [names for names, (_, whole) in readings.items() if whole.all()]
        fits = [names for names in fits if all(map(self._varies, names))] or fits[:1]
        if len(fits) > 1:
            raise RocError(
                f"The labels in {argument} could be those of {' or of '.join(map(listing, fits))}. Give a "
                "series whose index has the name of the column."
            )
        if not fits:
            best = max((whole for _, whole in readings.values()), key=np.sum, default=np.zeros(1))
            key, rows = keys[int(best.argmin())], self.index()
            raise RocError(
                f"{argument} names {key!r}, which labels no row.{suggestion(key, rows)} The rows are "
                f"{listing(rows, 12)}."
            )
        found = readings[fits[0]][0]
        if len(set(found)) < len(found):
            raise RocError(f"{argument} names a row twice, among {listing(keys, 12)}.")
        return list(fits[0]), found

    def _compared(self, within: Sequence[str]) -> list[str]:
        """Name the columns that tell compared rows apart: the curves', or with one curve, the rest."""
        for name in within:
            self._check_column(name)
        varying = [name for name in self.varying() if name not in (*self.apart, *within)]
        curves = [name for name in varying if name in self.curve]
        curves = [name for name in curves if name not in self.matched] or curves
        return curves or [name for name in varying if name not in self.own] or varying

    def _reference(self, reference: Any, compared: list[str]) -> tuple[list[str], Key]:
        """Find the columns that a reference names, and its labels in them."""
        if isinstance(reference, tuple) and len(reference) == len(compared):
            reference = dict(zip(compared, reference, strict=True))
        if isinstance(reference, Mapping | pd.Series):
            names = list(reference.keys())
            keys = list(self.take(self.where(dict(reference))).groups(names))
            if len(keys) > 1 or not names:
                raise RocError(f"reference={reference!r} must give one label in each column that it names.")
            return names, keys[0]
        for name in compared:
            if meant := _meant(self.columns[name], reference):
                return [name], (meant[0],)
        known = list(dict.fromkeys(label for name in compared for label in self.columns[name]))
        keys = list(self.groups(compared))
        # A position is accepted only where it cannot be mistaken for a label.
        if (
            isinstance(reference, Integral)
            and all(isinstance(k, str) and as_number(k) is None for k in known)
            and 0 <= int(reference) < len(keys)
        ):
            return compared, keys[int(reference)]
        raise RocError(
            f"reference={reference!r} names no curve.{suggestion(reference, known)} Choose from "
            f"{listing(known, 12)}."
        )

    def pairs(
        self, reference: Any = None, within: Any = None, *, chain: bool = False
    ) -> tuple[Ints, Ints, Labels]:
        """Pair the rows that answer the same question, and label the differences.

        Every pair of curves is taken, or each against `reference`, or with `chain` each against the first.
        The rows of a pair agree in the columns `within`.
        """
        within = [] if within is None else list(within) if pd.api.types.is_list_like(within) else [within]
        compared = self._compared(within)
        names, base = (compared, None) if reference is None else self._reference(reference, compared)
        if both := [name for name in names if name in within]:
            raise RocError(f"{both[0]!r} is in both reference= and within=. Leave it out of one.")
        rest = [name for name in self.columns if name not in names]
        matched = [name for name in rest if name not in self.own]
        groups = {key: self.keyed(rows, matched) for key, rows in self.groups(names).items()}
        base = next(iter(groups)) if chain else base
        if base is None and (len(groups) - 1) * len(self) / 2 > limits.ESTIMATES:
            raise RocError(
                f"All pairs would be beyond the limit of {limits.ESTIMATES:,} rows. Give a reference."
            )
        couples = combinations(groups, 2) if base is None else [(key, base) for key in groups if key != base]
        first, second, titles, sides = [], [], [], {}
        for one, two in couples:
            shared = [key for key in groups[one] if key in groups[two]]
            first += [groups[one][key] for key in shared]
            second += [groups[two][key] for key in shared]
            pair = self.title(names, one), self.title(names, two)
            titles += [f"{pair[0]} - {pair[1]}"] * len(shared)
            sides[f"{pair[0]} - {pair[1]}"] = pair
        if len(groups) < 2:
            raise RocError(
                "There is nothing to compare: give several markers, by=, or several rows in at=. To test "
                "one value, use test()."
            )
        if not first:
            unshared = [name for name in matched if name not in self.apart and self._varies(name)]
            raise RocError(
                f"The curves have no {' and '.join(unshared or matched)} in common, so no rows can be "
                "paired. Ask each for the same values, or give contrast=."
            )
        kept = {
            name: [self._both(name, *rows) for rows in zip(first, second, strict=True)]
            for name in rest
            if name not in self.curve or self._varies(name)
        }
        contrast = free_name("contrast", kept)
        curve = (contrast, *(name for name in self.curve if name in kept))
        labels = Labels({contrast: titles, **kept}, curve, self.apart, self.own, sides, reference is None)
        return np.array(first), np.array(second), replace(labels, matched=self.matched)

    def _both(self, name: str, first: int, second: int) -> Any:
        one, two = self.columns[name][first], self.columns[name][second]
        if name not in self.own or one == two:
            return one
        return " vs ".join(f"{x:g}" if isinstance(x, float) else str(x) for x in (one, two))

    def keyed(self, rows: list[int], names: Sequence[str]) -> dict[Key, int]:
        """Index some rows by their labels in the named columns."""
        found = {tuple(self.columns[name][row] for name in names): row for row in rows}
        if self.own and len({tuple(self.columns[n][row] for n in (*names, *self.own)) for row in rows}) > len(
            found
        ):
            raise RocError(
                f"A curve has several values of {listing(self.own)}, as when the best ones tie, so it is not "
                "known which to pair. Use select() to keep one for each curve."
            )
        return found

    def title(self, names: Sequence[str], key: Key) -> str:
        """Name the rows with these labels."""
        shown = (plain(label) for label in key)
        return ", ".join(
            label if isinstance(label, str) else f"{name}={label}"
            for name, label in zip(names, shown, strict=True)
        )
