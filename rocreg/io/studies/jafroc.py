"""JAFROC workbooks: a sheet of truth, one of false marks, and one of marks on lesions."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rocreg.errors import listing
from rocreg.io.cells import Grid
from rocreg.io.numbers import is_number
from rocreg.io.request import Request
from rocreg.io.sheets import Worksheet
from rocreg.io.studies.reads import READ, Place, as_ids, as_numbers, by_position, check_filled, long_table

_SHEETS = {"Truth": ("truth",), "FP or NL": ("fp", "nl"), "TP or LL": ("tp", "ll")}
_MARKS = ["reader", "modality", "case", "lesion", "rating"]
_LISTS = {"readers": "reader", "modalities": "modality"}
_PARADIGMS = ("ROC", "FROC", "LROC")
_WEIGHT_TOLERANCE = 0.01 + 1e-9
_TOP_ROWS = 10
_HEADERS = {
    "reader": "reader",
    "modality": "modality|treatment",
    "case": "case",
    "lesion": "lesion",
    "weight": "weight",
    "rating": ".*rating",
}

_Marks = list[tuple[pd.DataFrame, Place]]


def jafroc_sheets(sheets: Sequence[Worksheet], request: Request) -> list[Worksheet] | None:
    """The sheets of truth, false marks and true marks, or None if this is another kind of workbook."""
    found = {
        role: [s for s in sheets if s.name.strip().casefold() in names] for role, names in _SHEETS.items()
    }
    if sum(map(bool, found.values())) < 2:
        return None
    for role, own in found.items():
        if len(own) != 1:
            names = listing(sheet.name for sheet in sheets)
            raise request.refusal(
                f"a JAFROC workbook needs exactly one sheet called {role}, and it has {names}."
            )
    return [own[0] for own in found.values()]


def read_jafroc(
    sheets: Sequence[Worksheet], marks: bool | None, request: Request
) -> pd.DataFrame | tuple[pd.DataFrame, pd.DataFrame]:
    """Read the long table of an ROC study, or the marks and lesions of a free-response study."""
    places = [Place(request.refusal, within=f" of the sheet {sheet.name!r}") for sheet in sheets]
    truth, false, true = (sheet.grid(request) for sheet in sheets)
    lesions, paradigm = _lesions(truth, places[0], request)
    parts = [
        (_table(false, [*_MARKS[:3], "rating"], places[1], request).assign(lesion=0), places[1]),
        (_table(true, _MARKS, places[2], request), places[2]),
    ]
    places[2].check(parts[1][0], parts[1][0]["lesion"] == 0, "marks lesion 0. Move it to the false marks.")
    for part, place in parts:
        _check_marks(part, lesions, place)
    table = pd.concat([part[_MARKS] for part, _ in parts], ignore_index=True)
    if marks is False or (
        marks is None and (paradigm == "ROC" or (not paradigm and _is_roc(table, lesions, request)))
    ):
        return _ratings(parts, table, lesions, request)
    if "reads" in lesions:
        places[0].check(
            lesions,
            lesions["reads"].map(len) != lesions["readers"].map(len) * lesions["modalities"].map(len),
            "has case {case}, whose readers differ between modalities. Save a workbook for each.",
        )
    return _with_ids(table, lesions.drop(columns="reads", errors="ignore").reset_index(drop=True))


def _header_rows(table: pd.DataFrame, place: Place) -> int:
    """Count the rows down to the header, which a title may precede. Refuse one that contradicts the order."""
    numeric, top = {"lesion", table.columns[-1]} & {*table}, 0
    for row, cells in enumerate(table.head(_TOP_ROWS).to_dict("records"), 1):
        if any(is_number(cells[name]) for name in numeric):
            break
        roles = [
            next((role for role, word in _HEADERS.items() if re.match(word, str(cell), re.I)), None)
            for cell in cells.values()
        ]
        if row == 1 or sum(role is not None for role in roles) > 1:
            top = row
        if set(roles) == set(table) and roles != list(table):
            problem = (
                f"names the columns in another order than {', '.join(table)}, which JAFROC needs. Move them."
            )
            place.check(table.iloc[row - 1 : row], [True], problem)
    return top


def _table(grid: Grid, names: list[str], place: Place, request: Request) -> pd.DataFrame:
    """A sheet's first columns, below their header. Whatever follows them is ignored."""
    table = by_position(grid, names)
    table = table.iloc[_header_rows(table, place) :]
    check_filled(table, [name for name in names if name != "weight"], place)
    numeric = [name for name in names if name in ("lesion", "weight", "rating")]
    numbers = table.assign(**{name: as_numbers(table, name, place, request, grid) for name in numeric})
    check_filled(numbers, [name for name in numeric if name != "weight"], place)
    if "lesion" not in names:
        return numbers
    whole = numbers["lesion"].between(0, 2**53) & (numbers["lesion"] == numbers["lesion"].round())
    place.check(table, ~whole, "has the lesion {lesion}. Number lesions from 1, and give a control 0.")
    return numbers.astype({"lesion": np.int64})


def _lesions(grid: Grid, place: Place, request: Request) -> tuple[pd.DataFrame, str | None]:
    """The sheet of truth, with each case's weights adding up to 1, and the paradigm that it declares."""
    table = _table(grid, ["case", "lesion", "weight"], place, request)
    if table.empty:
        raise request.refusal(
            "its sheet of truth lists no cases. Add a row for each control and each lesion."
        )
    top = map(str.upper, grid.row(table.index[0] - 1)[grid.used[0] + 3 :])
    paradigm = next((cell for cell in top if cell in _PARADIGMS), None)
    lists = by_position(grid, ["case", "lesion", "weight", *_LISTS])
    named = all(lists[name].iloc[0].casefold().startswith(name[:5]) for name in _LISTS)
    if named or (paradigm and not {*lists.loc[table.index[0], list(_LISTS)].str.upper()} & {"", paradigm}):
        table = _with_lists(table, lists.loc[table.index], place)
    place.check(
        table, table.duplicated(["case", "lesion"]), "repeats lesion {lesion} of case {case}. Keep one."
    )
    control, by_case = table["lesion"] == 0, table.groupby("case")["lesion"]
    problem = "makes case {case} a control, though it has lesions. Remove one or the other."
    place.check(table, control & (by_case.transform("size") > 1), problem)
    weights = table["weight"].fillna(0).mask(control, 0)
    place.check(table, weights < 0, "has the weight {weight}. Give each lesion a proportion of its case.")
    total = weights.groupby(table["case"]).transform("sum")
    place.check(
        table.assign(total=total.round(6)),
        (total != 0) & ~total.between(1 - _WEIGHT_TOLERANCE, 1 + _WEIGHT_TOLERANCE),
        "belongs to case {case}, whose weights add up to {total}. Make them add up to 1, or all 0 if equal.",
    )
    equal = ~control / by_case.transform("size")
    return table.assign(weight=(weights / total).where(total != 0, equal)), paradigm


def _with_lists(table: pd.DataFrame, cells: pd.DataFrame, place: Place) -> pd.DataFrame:
    """Add who read each case, and in what. A split-plot study may list a case once for each modality."""
    reads: dict[str, dict[tuple[str, str], None]] = {case: {} for case in table["case"]}
    for case, *lists in zip(table["case"], *(cells[name] for name in _LISTS), strict=True):
        readers, modalities = (
            [each for part in re.split("[,;]", cell) if (each := part.strip())] for cell in lists
        )
        reads[case] |= dict.fromkeys(itertools.product(readers, modalities))
    for side, name in enumerate(_LISTS):
        table[name] = [tuple(dict.fromkeys(pair[side] for pair in reads[case])) for case in table["case"]]
    table["reads"] = [reads[case] for case in table["case"]]
    place.check(
        table, table["reads"].map(len) == 0, "lists no readers or no modalities for case {case}. Add them."
    )
    again = table.duplicated(["case", "lesion", "weight"])
    return table[~again | cells.duplicated()].copy()


def _check_marks(marks: pd.DataFrame, lesions: pd.DataFrame, place: Place) -> None:
    problem = "marks case {case}, which the sheet of truth lacks. Add it, or correct the id."
    place.check(marks, ~marks["case"].isin(lesions["case"]), problem)
    known, hits = set(zip(lesions["case"], lesions["lesion"], strict=True)), marks[marks["lesion"] > 0]
    unknown = [each not in known for each in zip(hits["case"], hits["lesion"], strict=True)]
    place.check(hits, unknown, "marks lesion {lesion} of case {case}, which the sheet of truth lacks.")
    problem = "marks lesion {lesion} of case {case} again for reader {reader}. Keep one rating."
    place.check(hits, hits.duplicated(_MARKS[:4]), problem)
    if "reads" in lesions:
        reads = dict(zip(lesions["case"], lesions["reads"], strict=True))
        place.check(
            marks,
            [(reader, modality) not in reads[case] for reader, case, modality in marks[READ].to_numpy()],
            "has reader {reader} in modality {modality}, but the truth does not list them for case {case}.",
        )


def _diseased(marks: pd.DataFrame, lesions: pd.DataFrame) -> pd.Series:
    return marks["case"].isin(lesions["case"][lesions["lesion"] > 0])


def _is_roc(marks: pd.DataFrame, lesions: pd.DataFrame, request: Request) -> bool:
    """The old form does not say. It holds ratings if every reader has one row a case in each modality."""
    stray = _diseased(marks, lesions) & (marks["lesion"] == 0)
    if lesions["case"].duplicated().any() or marks.duplicated(READ).any() or stray.any():
        return False
    absent = len(marks.drop_duplicates(["reader", "modality"])) * len(lesions) - len(marks)
    if absent:
        raise request.refusal(
            f"it could hold marks, or ratings that lack {absent:,} of the reads. Give read_study marks=True "
            "if a case without a row was read and left unmarked, or marks=False if it was not read."
        )
    return True


def _ratings(parts: _Marks, marks: pd.DataFrame, lesions: pd.DataFrame, request: Request) -> pd.DataFrame:
    for part, place in parts:
        remedy = "An ROC study has one row a read; for free-response marks, give read_study marks=True."
        stray = _diseased(part, lesions) & (part["lesion"] == 0)
        place.check(part, stray, f"has a false mark on the diseased case {{case}}. {remedy}")
        place.check(part, part.duplicated(READ), f"rates case {{case}} again for reader {{reader}}. {remedy}")
    ids = {name: as_ids(marks[name]) for name in READ}
    table = pd.DataFrame({**ids, "truth": (marks["lesion"] > 0).astype(np.int64), "rating": marks["rating"]})
    return long_table(table, Place(request.refusal), request.notes)


def _with_ids(marks: pd.DataFrame, lesions: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give each kind of id one type in both tables."""
    for listed, name in {"case": "case", **_LISTS}.items():
        others = lesions[listed].explode() if listed in lesions else ()
        spellings = list(dict.fromkeys([*marks[name], *others]))
        ids = dict(zip(spellings, as_ids(spellings).tolist(), strict=True))
        marks[name] = marks[name].map(ids)
        if listed in _LISTS and listed in lesions:
            lesions[listed] = [tuple(ids[each] for each in own) for own in lesions[listed]]
        elif listed == "case":
            lesions["case"] = lesions["case"].map(ids)
    return marks, lesions
