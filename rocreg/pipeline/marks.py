"""The steps of a free-response study that are its own. Once it is scored, it is a reader study."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocreg.errors import RocError, check_choice
from rocreg.formula import syntax
from rocreg.formula.expression import Expression
from rocreg.formula.table import Table, load
from rocreg.methods.base import Method
from rocreg.methods.free_response import figure_of_merit
from rocreg.pipeline import readers
from rocreg.pipeline.call import Call, Fitted
from rocreg.study.build import Layout
from rocreg.study.formula import Formula
from rocreg.study.lesions import ALONE, Ids, Lesions
from rocreg.study.marks import read_marks
from rocreg.study.reads import check_sizes
from rocreg.study.scoring import MarkedStudy, score
from rocreg.study.study import Study

_NO_CONTROLS = (
    "There are no controls, so there is no {}. Ask for lesion_sensitivity(), or use figure='wafroc1'."
)
_NO_MARKS = (
    "Some reader has no marks at all in some modality, and is taken not to have read it. If the reader read "
    "it and marked nothing, give reads='all'."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Layout(Layout):
    call: Call


def layout(call: Call, formula: Formula, table: Table) -> Layout:
    """Find the columns of the marks that say who read what."""
    figure_of_merit(str(call.figure))
    check_choice("vcov", call.vcov, ("jackknife", "delong"))
    if (
        len(formula.markers) > 1
        or len(formula.terms) > 1
        or formula.strata
        or not syntax.is_bare(formula.truth)
    ):
        raise RocError(
            "The formula of froc() is 'rating ~ lesion', with one rating and the column of lesions' ids, "
            f"not {formula.text!r}. For a result in each subgroup, use subset=."
        )
    for name in ("reader", "case", "by", "weight", "cluster"):
        given = getattr(call, name)
        if not (isinstance(given, str) or table.names_columns(given) or (given is None and name != "case")):
            raise RocError(f"{name}= of froc() must be a column's name, since there are several tables.")
    reader = call.reader
    if reader is None:
        if call.standalone is not None or call.fixed == "cases":
            raise RocError("standalone= and fixed='cases' need readers. Name their column in reader=.")
        rows = len(table.argument("case", call.case).values)
        reader = Ids("reader", [ALONE]).column(np.zeros(rows, dtype=np.intp))
    found = readers.layout(replace(call, cluster=None, reader=reader), formula, table)
    return _Layout(ids=found.ids, by=found.by, call=call)


def build(formula: Formula, table: Table, layout: Layout, sides: Mapping[str, str], **options: Any) -> Study:
    """Check the marks against the lesions, and make the rows of the figure of merit."""
    assert isinstance(layout, _Layout)
    call, case, lesion = (
        layout.call,
        layout.ids["case"],
        table.argument("formula", syntax.label(formula.truth)),
    )
    lesions = Lesions.of(
        _other_table("truth", call, "each lesion, and one with lesion 0 for each control"),
        case.name,
        lesion.name,
        call.weight,
    )
    rating = Expression(formula.markers[0], table)
    columns, reads = [*layout.by, case], _reads(call)
    marks = read_marks(
        table,
        rating,
        lesion,
        columns,
        lesions,
        direction=call.direction,
        reads=reads,
        subset=call.subset,
        standalone=call.standalone,
    )
    patients = None if call.cluster is None else lesions.of_cases(call.cluster, "cluster=")
    study = score(marks, str(call.figure), patients)
    warnings = [*marks.warnings, *(each for column in columns for each in column.warnings)]
    if call.weight is None and str(call.figure).startswith("w") and lesions.has_unused_weights:
        warnings.append(
            "The lesions of a case count equally. To use the weights in truth=, give weight='weight'."
        )
    notes = [*table.relevant_notes(), *[f"Only the reads where {call.subset} are used."] * bool(call.subset)]
    tables = {"truth": lesions.table, **({"reads": reads} if isinstance(reads, Table) else {})}
    return replace(
        study,
        tables={name: own.snapshot().columns for name, own in tables.items()},
        formula=replace(study.formula, text=formula.text),
        subset=call.subset,
        notes=tuple(dict.fromkeys(notes)),
        warnings=(*study.warnings, *warnings),
    )


def _other_table(name: str, call: Call, holds: str) -> Any:
    data = getattr(call, name)
    if isinstance(data, str | os.PathLike | Mapping) or hasattr(data, "shape") or hasattr(data, "schema"):
        return load(data, [call.reader, call.case, call.by, call.cluster])
    raise RocError(f"{name}= must be a table, or a file's path, with a row for {holds}.")


def _reads(call: Call) -> Table | str | None:
    if call.reads is None or (isinstance(call.reads, str) and not os.path.splitext(call.reads)[1]):
        check_choice("reads", call.reads, (None, "all", "listed"))
        return call.reads
    return Table(_other_table("reads", call, "each read"), {})


def check(study: Study, method: Method, table: Table, layout: Layout) -> Study:
    """Refuse readers with too few cases."""
    if not study.truth.values.any():
        raise RocError("None of the cases that were read has a lesion. Check reads= and subset=.")
    check_sizes(study)
    return study


def analyse(call: Call, study: Study, method: Method, why: str) -> Fitted:
    """Analyse the figure of merit as a reader study. Without readers, only cases are random."""
    assert isinstance(study, MarkedStudy)
    fixed = "readers" if call.reader is None else call.fixed
    method = figure_of_merit(str(call.figure))
    fitted = readers.analyse(replace(call, fixed=fixed), study, method, "from free-response marks")
    assert fitted.design is not None
    warnings = fitted.warnings
    if study.truth.values.all():
        warnings = (*study.warnings, _NO_CONTROLS.format(method._area))
    if (
        fitted.design.name == "readers partly paired"
        and call.reads is None
        and not study.marks.lesions.has_lists
    ):
        warnings = (*warnings, _NO_MARKS)
    design = replace(fitted.design, figure=method._area.removesuffix(" area"))
    return replace(fitted, call=replace(call, tables=study.tables), design=design, warnings=warnings)
