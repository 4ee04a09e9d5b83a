"""Lay a long table of reads out as cases by readers, which is how agreement is measured."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, counted, listing
from rocreg.formula.columns import Column
from rocreg.formula.scalars import plain
from rocreg.formula.table import Table, load
from rocreg.study.subset import read_subset


class Grid(NamedTuple):
    """The ratings of some readers in one modality."""

    labels: dict[str, Any]
    ratings: Floats
    """As (cases, readers), with NaN for a gap. Every case has at least two."""
    units: Ints
    """Each case's independent unit."""


@dataclass(frozen=True, eq=False)
class Ratings:
    """A study's complete reads."""

    rating: Column
    reader: Column
    case: Ints
    by: list[Column]
    unit: Ints
    """Each case's cluster, or the case itself."""
    notes: list[str]
    warnings: list[str]

    @classmethod
    def of(
        cls, rating: Any, data: Any, reader: Any, case: Any, by: Any, cluster: Any, subset: Any
    ) -> Ratings:
        """Read and check the columns."""
        table = Table(load(data, [reader, case, by, cluster]), {})
        given = [
            ("rating", rating),
            ("reader", reader),
            ("case", case),
            ("cluster", case if cluster is None else cluster),
        ]
        given += [("by", each) for each in (by if table.names_columns(by) else [] if by is None else [by])]
        columns = [table.argument(name, spec) for name, spec in given]
        kept = np.ones(table.size or 0, dtype=bool)
        if subset is not None:
            condition = read_subset(table, subset)
            kept = condition.values & ~condition.missing
        gaps = kept & np.logical_or.reduce([column.missing for column in columns])
        if not len(rows := np.flatnonzero(kept & ~gaps)):
            raise RocError("No complete reads are left. Check the columns, and subset=.")
        own, readers, cases, clusters, *factors = (column.take(rows) for column in columns)
        keys = pd.DataFrame({i: column.values for i, column in enumerate([readers, cases, *factors])})
        if (twice := keys.duplicated(keep=False)).any():
            raise RocError(
                f"Duplicate reads: a reader rates a case more than once, in {table.where(rows[twice])}. Keep "
                "one read of each, or give the modality as by=."
            )
        codes, units = cases.levels()[0], clusters.levels()[0]
        unit = units[np.unique(codes, return_index=True)[1]]
        if (odd := unit[codes] != units).any():
            found = listing(map(plain, cases.take(np.flatnonzero(odd)).levels()[1]))
            raise RocError(
                f"Case {found} is in more than one cluster of {clusters.name!r}. Correct the cluster."
            )
        notes = table.relevant_notes() + [
            f"Left out {counted(gaps.sum(), 'row')} for missing values."
        ] * bool(gaps.any())
        return cls(
            own,
            readers,
            codes,
            factors,
            unit,
            notes,
            [each for column in columns for each in column.warnings],
        )

    def grids(self, values: Floats, pairs: bool) -> Iterator[Grid]:
        """Lay out a value for each read, in each modality, and with `pairs` for each pair of readers."""
        (reader, names), levels = self.reader.levels(), [column.levels() for column in self.by]
        cells = np.column_stack([np.zeros_like(reader), *(codes for codes, _ in levels)])
        for cell in np.unique(cells, axis=0):
            own = (cells == cell).all(axis=1)
            grid = np.full((len(self.unit), len(names)), np.nan)
            grid[self.case[own], reader[own]] = values[own]
            labels = {
                column.name: plain(found[i])
                for column, (_, found), i in zip(self.by, levels, cell[1:], strict=True)
            }
            present, found = np.unique(reader[own]), 0
            for members in map(list, combinations(present, 2) if pairs else [present]):
                shared = np.isfinite(grid[:, members]).sum(axis=1) > 1
                if len(np.unique(self.unit[shared])) > 2:
                    pair = {"readers": " and ".join(str(plain(names[j])) for j in members)} if pairs else {}
                    ratings, found = grid[np.ix_(shared, members)], found + 1
                    yield Grid(labels | pair, ratings[:, np.isfinite(ratings).any(axis=0)], self.unit[shared])
            if not found:
                where = "".join(f" where {name} = {level}" for name, level in labels.items())
                raise RocError(
                    "Agreement needs at least three cases, or clusters, that two readers both rated, and "
                    f"there are fewer{where}. Check reader= and case=."
                )
