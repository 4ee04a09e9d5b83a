"""The label columns of a table of estimates, and which rows are to be compared."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import isclose
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from rocreg import limits
from rocreg.arrays import Ints
from rocreg.errors import RocError, listing, suggestion
from rocreg.formula.labels import as_number, find_label
from rocreg.formula.scalars import plain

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

    def groups(self, names: Sequence[str]) -> dict[tuple[Any, ...], list[int]]:
        """Gather the rows that agree in the named columns."""
        groups: dict[tuple[Any, ...], list[int]] = {}
        keys = zip(*(self.columns[name] for name in names), strict=True) if names else [()] * len(self)
        for row, key in enumerate(keys):
            groups.setdefault(key, []).append(row)
        return groups

    def where(self, wanted: Mapping[str, Any]) -> list[int]:
        """Find the rows with the given labels. A list allows any of its values."""
        rows = list(range(len(self)))
        for name, value in wanted.items():
            if name not in self.columns:
                raise RocError(
                    f"There is no label {name!r}.{suggestion(name, self.columns)} The labels are "
                    f"{listing(self.columns)}."
                )
            column, allowed = self.columns[name], value if pd.api.types.is_list_like(value) else [value]
            meant = {label for each in allowed for label in _meant(column, each)}
            rows = [row for row in rows if column[row] in meant]
            if not rows:
                raise RocError(
                    f"No row has {name} = {value!r}.{suggestion(value, column)} It takes "
                    f"{listing(dict.fromkeys(column))}."
                )
        return rows

    def _compared(self) -> list[str]:
        """Name the columns that tell compared rows apart: the curves', or with one curve, the rest."""
        varying = [name for name in self.columns if name not in self.apart and self._varies(name)]
        return [name for name in varying if name in self.curve] or varying

    def _reference(self, reference: Any) -> tuple[list[str], tuple[Any, ...]]:
        """Find the columns that a reference names, and its labels in them."""
        compared = self._compared()
        if isinstance(reference, tuple) and len(reference) == len(compared):
            reference = dict(zip(compared, reference, strict=True))
        if isinstance(reference, Mapping):
            row = self.where(reference)[0]
            return list(reference), tuple(self.columns[name][row] for name in reference)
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

    def pairs(self, reference: Any = None, *, chain: bool = False) -> tuple[Ints, Ints, Labels]:
        """Pair the rows that answer the same question, and label the differences.

        Every pair of curves is taken, or each against `reference`, or with `chain` each against the first.
        """
        names, base = (self._compared(), None) if reference is None else self._reference(reference)
        rest = [name for name in self.columns if name not in names]
        groups = {key: self._keyed(rows, rest) for key, rows in self.groups(names).items()}
        base = next(iter(groups)) if chain else base
        if base is None and (len(groups) - 1) * len(self) / 2 > limits.ESTIMATES:
            raise RocError(
                f"All pairs would be beyond the limit of {limits.ESTIMATES:,} rows. Give a reference."
            )
        couples = combinations(groups, 2) if base is None else [(key, base) for key in groups if key != base]
        first, second, titles = [], [], []
        for one, two in couples:
            shared = [key for key in groups[one] if key in groups[two]]
            first += [groups[one][key] for key in shared]
            second += [groups[two][key] for key in shared]
            titles += [f"{self._title(names, one)} - {self._title(names, two)}"] * len(shared)
        if not first:
            raise RocError(
                "There is nothing to compare: give several markers, by=, or several rows in at=. To test "
                "one value, use test()."
            )
        kept = {name: values for name, values in self.take(first).columns.items() if name in rest}
        kept = {name: values for name, values in kept.items() if name not in self.curve or self._varies(name)}
        contrast = free_name("contrast", kept)
        curve = (contrast, *(name for name in self.curve if name in kept))
        return np.array(first), np.array(second), Labels({contrast: titles, **kept}, curve, self.apart)

    def _keyed(self, rows: list[int], names: Sequence[str]) -> dict[tuple[Any, ...], int]:
        return {tuple(self.columns[name][row] for name in names): row for row in rows}

    def _title(self, names: Sequence[str], key: tuple[Any, ...]) -> str:
        shown = (plain(label) for label in key)
        return ", ".join(
            label if isinstance(label, str) else f"{name}={label}"
            for name, label in zip(names, shown, strict=True)
        )
