"""Turn marks into the rows whose weighted empirical curve is a free-response figure of merit.

A read has a row for each lesion and a row for its highest false mark. Whatever was not marked is rated minus
infinity. Areas, their errors and the jackknife are then those of any study that is clustered by case.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.formula.columns import Column
from rocreg.formula.table import Columns, Table
from rocreg.study.build import Layout, build_study
from rocreg.study.formula import parse
from rocreg.study.marks import Marks
from rocreg.study.study import Study

_Rows = tuple[Ints, Floats, Floats]
"""Each row's read, rating and weight."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MarkedStudy(Study):
    """The rows of one figure of merit, with the marks that they come from."""

    marks: Marks
    patients: Column | None
    """Each case's cluster."""
    tables: Mapping[str, Columns] = field(default_factory=dict)
    """See `Call.tables`."""

    @cached_property
    def every_mark(self) -> Study:
        """The same curves with a row for each lesion, each false mark and (at minus infinity) each read."""
        marks, reads = self.marks, np.arange(self.marks.reads.shape[1])
        false = marks.lesion < 0
        read = np.concatenate([marks.read[false], reads])
        rating = np.concatenate([marks.rating[false], np.full(len(reads), -np.inf)])
        study = _study(marks, _lesion_rows(marks, False), (read, rating, np.ones(len(read))), self.patients)
        return replace(study, notes=self.notes)


def score(marks: Marks, figure: str, patients: Column | None) -> MarkedStudy:
    """Return the study of a figure of merit (Chakraborty and Berbaum 2004)."""
    diseased = np.isin(marks.reads[-1], marks.lesions.case)
    if figure == "roc":
        every = np.ones(len(marks.read), dtype=bool)
        cases, controls = _highest(marks, every, diseased), _highest(marks, every, ~diseased)
    else:
        cases = _lesion_rows(marks, weighted=figure.startswith("w"))
        controls = _highest(marks, marks.lesion < 0, ~diseased | figure.endswith("1"))
    study = _study(marks, cases, controls, patients)
    return MarkedStudy(
        **{each.name: getattr(study, each.name) for each in fields(study)}, marks=marks, patients=patients
    )


def _highest(marks: Marks, counted: Bools, reads: Bools) -> _Rows:
    """Give some reads a row each, with the highest rating of the marks that count."""
    highest = np.full(len(reads), -np.inf)
    np.maximum.at(highest, marks.read[counted], marks.rating[counted])
    return np.flatnonzero(reads), highest[reads], np.ones(reads.sum())


def _lesion_rows(marks: Marks, weighted: bool) -> _Rows:
    """Give each read a row for each lesion of its case."""
    lesions, case = marks.lesions, marks.reads[-1]
    order, counts = (
        np.argsort(lesions.case, kind="stable"),
        np.bincount(lesions.case, minlength=len(lesions.cases)),
    )
    read = np.repeat(np.arange(len(case)), counts[case])
    # A read's rows are its case's run of the sorted lesions, moved along by this much.
    shift = np.cumsum(counts[case]) - np.cumsum(counts)[case]
    rating, hits = np.full(len(read), -np.inf), marks.lesion >= 0
    rating[shift[marks.read[hits]] + np.argsort(order)[marks.lesion[hits]]] = marks.rating[hits]
    return (
        read,
        rating,
        lesions.weight[order[np.arange(len(read)) - shift[read]]] if weighted else np.ones(len(read)),
    )


def _study(marks: Marks, cases: _Rows, controls: _Rows, patients: Column | None) -> Study:
    read, rating, weight = (np.concatenate(parts) for parts in zip(cases, controls, strict=True))
    *by, case = (ids.column(codes[read]) for ids, codes in zip(marks.ids, marks.reads, strict=True))
    marker, truth = marks.marker.name.replace("`", ""), marks.lesions.ids.name
    data = {marker: (marks.marker.sign * rating).astype(marks.marker.narrow or float)}
    data[truth] = np.arange(len(read)) < len(cases[0])
    layout = Layout(
        ids={"case": case, "cluster": case if patients is None else patients.take(case.values)},
        by=by,
        direction=marks.marker.direction,
        weights=weight if weight.min() < 1 else None,
        one_group=True,
    )
    study = build_study(parse(f"`{marker}` ~ `{truth}`"), Table(data, {}), layout, {}, case_covariates=False)
    return replace(study, weights=None)
