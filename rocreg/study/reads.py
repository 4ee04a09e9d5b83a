"""Who read what: the grid of modalities and readers, and the checks of a reader study's table."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Bools, Ints
from rocreg.errors import RocError, counted, listing, phrases, suggestion
from rocreg.formula.columns import Column, read_column
from rocreg.formula.labels import find_label
from rocreg.formula.scalars import plain
from rocreg.formula.table import Table
from rocreg.study.study import Curve, Study

STANDALONE = "standalone"
"""The modality of an algorithm's rows that name none."""
_MOST_DUPLICATES = 3


def place(curve: Curve) -> str:
    """Name a curve by its modality and reader."""
    return ", ".join(f"{name} = {level}" for name, level in curve.levels.items())


def find_algorithms(standalone: Any, name: str, labels: Any) -> Bools:
    """Mark the readers that `standalone=` names. A file's ids are text, so 5 finds "5"."""
    known = [plain(label) for label in labels]
    marked = np.zeros(len(known), dtype=bool)
    several = pd.api.types.is_list_like(standalone)
    for wanted in [] if standalone is None else standalone if several else [standalone]:
        if (found := find_label(plain(wanted), known)) is None:
            raise RocError(
                f"standalone={wanted!r} is not one of the readers in {name!r}.{suggestion(wanted, labels)} "
                f"Those with ratings are {listing(known, 12)}."
            )
        marked[found] = True
    if marked.all():
        raise RocError(
            "standalone= names every reader, which leaves no panel. Use roc() for algorithms alone."
        )
    return marked


def label_algorithm_rows(modality: Column, reader: Column, standalone: Any) -> Column:
    """Give a modality to an algorithm's rows that have none, so that they are not dropped as incomplete."""
    if standalone is None or not modality.missing.any() or (modality.missing | reader.missing).all():
        return modality
    named, known = np.flatnonzero(~reader.missing), np.flatnonzero(~modality.missing)
    readers, names = reader.take(named).levels()
    rows = named[find_algorithms(standalone, reader.name, names)[readers]]
    if not modality.missing[rows].all():
        return modality
    codes = np.full(len(modality.missing), -1)
    codes[known], labels = modality.take(known).levels()
    categories = list(dict.fromkeys([*map(plain, labels), STANDALONE]))
    codes[rows] = categories.index(STANDALONE)
    filled = read_column(modality.name, pd.Series(pd.Categorical.from_codes(codes, categories)))
    return replace(filled, notes=modality.notes)


def unlabelled_rows(columns: list[Column]) -> list[str]:
    """Notice the rows that name no reader or no modality."""
    counts = ((column.name, column.missing.sum()) for column in columns)
    return [f"{name!r} is missing in {counted(n, 'row')}, left out of the fit." for name, n in counts if n]


def _conflicts(case: Ints, values: Any, size: int) -> Ints:
    """Find the cases whose rows disagree on a value."""
    one = np.empty(size, dtype=values.dtype)
    one[case] = values
    return np.unique(case[one[case] != values])


def check_cases(study: Study) -> None:
    """Refuse a case with two truths, or in two clusters."""
    case, cluster = study.ids["case"], study.ids["cluster"]
    if len(found := _conflicts(case.codes, study.truth.values, len(case.labels))):
        raise RocError(
            f"Case {listing(map(plain, case.labels[found]))} of {case.name!r} has two truths: "
            f"{study.truth.name!r} differs between its rows. Correct the truth. If cases are numbered afresh "
            "in each group, reader or modality, give each its own id; if a patient has several lesions, give "
            "the lesion as case= and the patient as cluster=."
        )
    if len(found := _conflicts(case.codes, cluster.codes, len(case.labels))):
        raise RocError(
            f"Case {listing(map(plain, case.labels[found]))} of {case.name!r} is in more than one cluster of "
            f"{cluster.name!r}. Correct the cluster. If cases are numbered afresh in each cluster, give each "
            "its own id."
        )


def check_duplicates(study: Study, table: Table) -> None:
    """Refuse duplicate reads, listing them."""
    case = study.ids["case"]
    repeated: list[str] = []
    for curve in study.curves:
        codes = study.of(case.codes, curve)
        for code in np.flatnonzero(np.bincount(codes) > 1):
            rows = study.source_rows[curve.rows[codes == code]] if len(repeated) < _MOST_DUPLICATES else None
            where = "" if rows is None else table.where(rows)
            repeated.append(f"case {plain(case.labels[code])!r} where {place(curve)}, in {where}")
    if repeated:
        raise RocError(
            f"Duplicate reads: a reader rates a case more than once. Found "
            f"{phrases(repeated, _MOST_DUPLICATES)}. Keep one read of each, give the modality as by=, or "
            "analyse re-reads with swets_pickett()."
        )


def long_table(study: Study) -> pd.DataFrame:
    """Return the reads, rated so that higher values point to a case, with what was not marked lowest."""
    case, several, parts = study.ids["case"], len(study.formula.markers) > 1, []
    for curve in study.curves:
        *levels, reader = curve.levels.values()
        modality = "_".join(map(str, [curve.marker.name] * several + levels)) or "1"
        ids = {"reader": reader, "case": case.labels[study.of(case.codes, curve)], "modality": modality}
        parts.append(pd.DataFrame({**ids, "truth": curve.sample.truth, "rating": curve.sample.marker}))
    reads = pd.concat(parts, ignore_index=True)
    lowest = reads["rating"][reads["rating"] > -np.inf].min()
    return reads.replace({"rating": {-np.inf: lowest - max(abs(lowest), 1)}})


def has_one_group(study: Study) -> bool:
    """Whether the study has cases alone, or controls alone."""
    return bool(study.truth.values.min() == study.truth.values.max())


def check_sizes(study: Study) -> None:
    """Refuse curves with too few of a group that the study has, counted in cases or in clusters."""
    units, groups = study.ids["cluster"], {"controls": False, "cases": True}
    groups = {name: truth for name, truth in groups.items() if truth in study.truth.values}
    thin = []
    for curve in study.curves:
        codes, truth = study.of(units.codes, curve), curve.sample.truth
        counts = {name: np.count_nonzero(np.bincount(codes[truth == own])) for name, own in groups.items()}
        if min(counts.values()) < 2:
            thin.append(
                f"{place(curve)} ({', '.join(f'{name} {n}' for name, n in reversed(counts.items()))})"
            )
    if thin:
        apart = "" if units.name == study.ids["case"].name else f", from different clusters of {units.name!r}"
        raise RocError(
            f"Each reader needs at least two {' and two '.join(reversed(groups))} in each modality{apart}. "
            f"The gaps are {phrases(thin)}. Add the reads, or leave those readers out."
        )


@dataclass(frozen=True, eq=False)
class Reads:
    """The study's curves by modality and reader. Each array runs over the curves.

    A modality is a combination of a rating, if the formula has several, and the levels of `by`.
    """

    study: Study
    modality: Ints
    reader: Ints
    algorithm: Bools

    @classmethod
    def of(cls, study: Study, standalone: Any) -> Reads:
        """Place the curves of a study whose last `by` column is the reader."""
        *by, readers = study.by
        first = np.array([curve.rows[0] for curve in study.curves])
        modality = np.arange(len(first)) * len(study.formula.markers) // len(first)
        for factor in by:
            modality = modality * len(factor.labels) + factor.codes[first]
        reader = readers.codes[first]
        return cls(study, modality, reader, find_algorithms(standalone, readers.name, readers.labels)[reader])

    @cached_property
    def factors(self) -> tuple[str, ...]:
        """The names of the labels that make a modality."""
        several = len(self.study.formula.markers) > 1
        return ("marker",) * several + tuple(each.name for each in self.study.by[:-1])

    @cached_property
    def seen(self) -> Bools:
        """Which cases each curve has, as (curves, cases)."""
        case = self.study.ids["case"]
        seen = np.zeros((len(self.study.curves), len(case.labels)), dtype=bool)
        for row, curve in zip(seen, self.study.curves, strict=True):
            row[self.study.of(case.codes, curve)] = True
        return seen

    @cached_property
    def diseased(self) -> Bools:
        """The truth of each case."""
        return np.bincount(self.study.ids["case"].codes, self.study.truth.values) > 0

    @cached_property
    def modalities(self) -> Ints:
        """The modalities that people read."""
        return np.unique(self.modality[~self.algorithm])

    @cached_property
    def readers(self) -> Ints:
        """The readers who are people."""
        return np.unique(self.reader[~self.algorithm])

    @cached_property
    def cells(self) -> Ints:
        """The curve of each of those modalities and readers, or -1 where there is none."""
        cells = np.full((len(self.modalities), len(self.readers)), -1)
        own = np.flatnonzero(~self.algorithm)
        rows = np.searchsorted(self.modalities, self.modality[own])
        cells[rows, np.searchsorted(self.readers, self.reader[own])] = own
        return cells

    @cached_property
    def standalone(self) -> list[tuple[int, bool]]:
        """Each algorithm's curves, and whether one stands for identical copies under several modalities."""
        copies: dict[tuple[int, str], list[int]] = {}
        for cell in sorted(np.flatnonzero(self.algorithm).tolist(), key=self.reader.__getitem__):
            copies.setdefault((self.reader[cell], self.study.curves[cell].marker.name), []).append(cell)
        found: list[tuple[int, bool]] = []
        for own in copies.values():
            copied = len(own) > 1 and all(np.array_equal(self._reads(own[0]), self._reads(i)) for i in own)
            found += [(own[0], True)] if copied else [(i, False) for i in own]
        return found

    def _reads(self, cell: int) -> Any:
        curve = self.study.curves[cell]
        cases = self.study.of(self.study.ids["case"].codes, curve)
        columns = [cases, curve.sample.marker, *(terms.values for terms in curve.sample.terms.values())]
        return np.column_stack(columns)[np.argsort(cases, kind="stable")]

    def modality_levels(self, row: int) -> tuple[Any, ...]:
        """The level of each of the `factors` in a row of `cells`."""
        curve = self.study.curves[self.cells[row].max()]
        levels = (curve.marker.name, *curve.levels.values())[:-1]
        return levels[len(levels) - len(self.factors) :]

    def modality_place(self, row: int) -> str:
        """Name a row of `cells` in a message."""
        pairs = zip(self.factors, self.modality_levels(row), strict=True)
        return ", ".join(f"{name} = {level}" for name, level in pairs)

    def reader_label(self, column: int) -> Any:
        """The label of a column of `cells`."""
        return plain(self.study.by[-1].labels[self.readers[column]])
