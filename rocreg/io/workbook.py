"""Open a workbook of any kind, and choose the sheet that holds the table."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rocreg.errors import RocError, listing, suggestion
from rocreg.io.cells import Grid
from rocreg.io.layout import find_layout
from rocreg.io.request import Request
from rocreg.io.sheets import Merged, Worksheet
from rocreg.io.xlsx import xlsx_sheets

MAX_UNPACKED_BYTES = 500_000_000
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PREVIEW_ROWS = 100
_ODS_DURATION = re.compile(r"(-?)PT(\d+)H(\d\d)M(\d\d(?:\.\d+)?)S")
_ODS_MERGED = re.compile(rb'number-rows-spanned="(?!1")')


def read_workbook(request: Request) -> Grid:
    """Read the sheet that was asked for, or the first that holds a table."""
    return choose_sheet(open_workbook(request), request).grid(request)


def open_workbook(request: Request) -> list[Worksheet]:
    """The worksheets of an .xlsx, .xls, .xlsb or .ods file."""
    data = request.path.read_bytes()
    if data.startswith(OLD_EXCEL):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise request.refusal("it has a password. Save a copy without one.")
        return _calamine_sheets(data, request)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
        size, names = sum(member.file_size for member in archive.infolist()), archive.namelist()
        if size > MAX_UNPACKED_BYTES:
            raise request.refusal(
                f"it unpacks to {size / 1e6:,.0f} MB, over the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
                "Save the sheet as CSV."
            )
        if "content.xml" in names and _ODS_MERGED.search(archive.read("content.xml")):
            request.notes.append(
                "A cell merged down several rows was read in its first row only. To have it repeated in "
                "each, save the workbook as .xlsx."
            )
        if "content.xml" in names or "xl/workbook.bin" in names:
            return _calamine_sheets(data, request)
        if "[Content_Types].xml" not in names or b"spreadsheetml" not in archive.read("[Content_Types].xml"):
            raise request.refusal("it is a zip archive but not a workbook. Unpack it, or save it as .xlsx.")
        return xlsx_sheets(archive, request)


def _calamine_sheets(data: bytes, request: Request) -> list[Worksheet]:
    calamine = request.library("python_calamine")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    except calamine.PasswordError as error:
        raise request.refusal("it has a password. Save a copy without one.") from error
    sheets = []
    for about in book.sheets_metadata:
        if about.typ == calamine.SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            merged = [Merged(first[1], first[0], last[0]) for first, last in sheet.merged_cell_ranges or ()]
            visible = about.visible == calamine.SheetVisibleEnum.Visible
            sheets.append(Worksheet(about.name, visible, partial(_calamine_rows, sheet), merged, _text))
    return sheets


def _text(cell: str) -> str:
    """calamine leaves an .ods duration of 24 hours or more as it is stored."""
    duration = _ODS_DURATION.fullmatch(cell)
    return duration.expand(r"\1\2:\3:\4") if duration else cell


def _calamine_rows(sheet: Any) -> Iterator[Sequence[object]]:
    """These rows start at the top of the sheet, but at its first column in use."""
    if sheet.start is not None:
        margin = [None] * sheet.start[1]
        yield from (margin + row for row in sheet.iter_rows())


def choose_sheet(sheets: Sequence[Worksheet], request: Request) -> Worksheet:
    """Choose a sheet, and record the others' columns so that an error can tell where a name is."""
    named = {sheet.name: sheet for sheet in sheets}
    if not named:
        raise request.refusal("it has no worksheet. Export the table again.")
    if request.sheet is not None and request.sheet not in list(named):
        raise request.refusal(
            f"it has no sheet={request.sheet!r}; give one of the names {listing(named, 20)}."
            + suggestion(request.sheet, named)
        )
    if len(named) == 1:
        return sheets[0]
    headers = {name: _header(sheet, request) for name, sheet in named.items() if name != request.sheet}
    chosen = request.sheet
    if chosen is None:
        visible = [name for name, sheet in named.items() if sheet.visible] or list(named)
        chosen = _first_table({name: headers[name] for name in visible}, request)
    request.other_sheets.update({name: own for name, own in headers.items() if own and name != chosen})
    return named[chosen]


def _header(sheet: Worksheet, request: Request) -> list[str] | None:
    """The names of a sheet's columns: none if it holds no table, and None if it holds nothing."""
    quiet = replace(request, notes=[], header=None)
    unknown = [f"first column of {sheet.name}", f"second column of {sheet.name}"]
    try:
        grid = sheet.grid(quiet, _PREVIEW_ROWS)
    except Exception:
        # A sheet that cannot be read keeps its turn, and matters only if it is the one that is chosen.
        return unknown
    try:
        return list(find_layout(grid, quiet).names.values())
    except RocError:
        headless = request.header is not None and len(grid.lines) > 1 and len(grid.used) > 1
        return unknown if headless else [] if grid.columns else None


def _first_table(headers: dict[str, list[str] | None], request: Request) -> str:
    filled = {name: {each.casefold() for each in own} for name, own in headers.items() if own is not None}
    if not filled:
        return next(iter(headers))
    tables = [name for name, own in filled.items() if len(own) > 1]
    first = tables[0] if tables else max(filled, key=lambda name: len(filled[name]))
    alike = [name for name in tables if _same_columns(filled[name], filled[first])]
    if len(alike) > 1:
        raise request.refusal(
            f"the sheets {listing(alike)} hold the same columns. Choose one with read_table(..., sheet=...); "
            "to analyse them together, read each and join them with pandas.concat."
        )
    if others := [name for name in filled if name != first]:
        request.notes.append(f"Read the sheet {first!r}, not {listing(others)}; read_table takes sheet=.")
    return first


def _same_columns(one: set[str], other: set[str]) -> bool:
    """Whether two sheets are parts of one table. One may have an extra column, such as for comments."""
    return one == other or (len(one ^ other) == 1 and len(one & other) > 2)
