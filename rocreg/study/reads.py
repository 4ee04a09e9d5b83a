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


def check_curves(study: Study, table: Table) -> None:
    """Refuse duplicate reads, and curves with too few cases or controls, listing them."""
    case = study.ids["case"]
    repeated: list[str] = []
    thin = []
    for curve in study.curves:
        codes = study.of(case.codes, curve)
        for code in np.flatnonzero(np.bincount(codes) > 1):
            rows = study.source_rows[curve.rows[codes == code]] if len(repeated) < _MOST_DUPLICATES else None
            where = "" if rows is None else table.where(rows)
            repeated.append(f"case {plain(case.labels[code])!r} where {place(curve)}, in {where}")
        cases = int(curve.sample.truth.sum())
        if min(cases, len(codes) - cases) < 2:
            thin.append(f"{place(curve)} (cases {cases}, controls {len(codes) - cases})")
    if repeated:
        raise RocError(
            f"Duplicate reads: a reader rates a case more than once. Found "
            f"{phrases(repeated, _MOST_DUPLICATES)}. Keep one read of each, give the modality as by=, or "
            "analyse re-reads with swets_pickett()."
        )
    if thin:
        raise RocError(
            "Each reader needs at least two cases and two controls in each modality. The gaps are "
            f"{phrases(thin)}. Add the reads, or leave those readers out."
        )
    if study.ids["cluster"].name != case.name:
        for curve in study.curves:
            study.check_estimable(curve)


@dataclass(frozen=True, eq=False)
class Reads:
    """The study's curves by modality and reader. Each array runs over the curves."""

    study: Study
    modality: Ints
    reader: Ints
    algorithm: Bools

    @classmethod
    def of(cls, study: Study, standalone: Any) -> Reads:
        """Place the curves of a study whose last `by` column is the reader."""
        first = np.array([curve.rows[0] for curve in study.curves])
        readers = study.by[-1]
        modality = study.by[0].codes[first] if len(study.by) > 1 else np.zeros(len(first), dtype=np.intp)
        reader = readers.codes[first]
        return cls(study, modality, reader, find_algorithms(standalone, readers.name, readers.labels)[reader])

    @cached_property
    def cases(self) -> list[Ints]:
        """The cases of each curve."""
        return [self.study.of(self.study.ids["case"].codes, curve) for curve in self.study.curves]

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
        found: list[tuple[int, bool]] = []
        for reader in np.unique(self.reader[self.algorithm]):
            own = np.flatnonzero(self.reader == reader).tolist()
            copied = len(own) > 1 and all(np.array_equal(self._reads(own[0]), self._reads(i)) for i in own)
            found += [(own[0], True)] if copied else [(i, False) for i in own]
        return found

    def _reads(self, curve: int) -> Any:
        sample = self.study.curves[curve].sample
        columns = [self.cases[curve], sample.marker, *(terms.values for terms in sample.terms.values())]
        return np.column_stack(columns)[np.argsort(self.cases[curve])]

    def modality_label(self, row: int) -> Any:
        """The label of a row of `cells`, or None without `by`."""
        return plain(self.study.by[0].labels[self.modalities[row]]) if len(self.study.by) > 1 else None

    def reader_label(self, column: int) -> Any:
        """The label of a column of `cells`."""
        return plain(self.study.by[-1].labels[self.readers[column]])
