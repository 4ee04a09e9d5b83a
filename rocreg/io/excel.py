"""Read one worksheet of an .xlsx workbook into cells."""

from __future__ import annotations

import contextlib
import itertools
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from rocreg.errors import listing, suggestion
from rocreg.io.cells import MAX_CELLS, Grid, spell, split_columns
from rocreg.io.request import Request

MAX_UNPACKED_BYTES = 500_000_000
_MAX_ROWS = 1_048_576
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=\"([A-Z]+)([0-9]+):[A-Z]+([0-9]+)\"")


def read_excel(request: Request) -> Grid:
    """Read the values that Excel shows in a sheet, at their full precision."""
    with zipfile.ZipFile(request.path) as archive:
        _check_archive(archive, request)
        with _workbook(request, values=True) as book:
            sheet = _choose_sheet(book, request)
            rows = _values(sheet, request)
            # The streaming reader tells neither of merged cells nor that a value comes from a formula.
            source = archive.read(sheet._worksheet_path)
            if _FORMULA.search(source):
                _check_formulas(sheet, b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml"), request)
    _fill_merged(rows, source, request)
    return _grid(rows, request)


def _check_archive(archive: zipfile.ZipFile, request: Request) -> None:
    if "xl/workbook.xml" not in archive.namelist():
        raise request.refusal(
            "it is a zip archive but not an .xlsx workbook. Unpack it, or save it as .xlsx."
        )
    # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_BYTES:
        raise request.refusal(
            f"it unpacks to {size / 1e6:,.0f} MB, over the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
            "Save the sheet as CSV."
        )


@contextlib.contextmanager
def _workbook(request: Request, *, values: bool) -> Iterator[Any]:
    openpyxl = request.library("openpyxl")
    with request.path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
        for sheet in book.worksheets:
            # Some programs declare too small a range, which would cut the table short.
            sheet.reset_dimensions()
        with contextlib.closing(book):
            yield book


def _choose_sheet(book: Any, request: Request) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if request.sheet is not None:
        if request.sheet not in sheets:
            raise request.refusal(
                f"it has no sheet={request.sheet!r}; give one of the names {listing(sheets, 20)}."
                + suggestion(request.sheet, sheets)
            )
        return sheets[request.sheet]
    visible = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"] or list(sheets)
    headers = {name: _likely_header(sheets[name]) for name in visible}
    tables = [name for name in visible if len(headers[name]) > 1] or [
        max(visible, key=lambda n: len(headers[n]))
    ]
    first = headers[tables[0]]
    alike = [name for name in tables if 2 * len(headers[name] & first) > len(first)]
    if len(alike) > 1:
        raise request.refusal(
            f"the sheets {listing(alike)} hold the same columns. Choose one with read_table(..., sheet=...); "
            "to analyse them together, read each and join them with pandas.concat."
        )
    if others := [name for name in visible if headers[name] and name != tables[0]]:
        request.notes.append(f"Read the sheet {tables[0]!r}, not {listing(others)}; read_table takes sheet=.")
    return sheets[tables[0]]


def _likely_header(sheet: Any) -> set[str]:
    top = itertools.islice(sheet.iter_rows(values_only=True), 100)
    return max(
        ({cell.strip().casefold() for cell in row if isinstance(cell, str)} for row in top),
        key=len,
        default=set(),
    )


def _values(sheet: Any, request: Request) -> list[list[object]]:
    rows: list[list[object]] = []
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row)
        if cells > MAX_CELLS or len(rows) == _MAX_ROWS:
            raise request.refusal(
                f"the sheet spans more than {MAX_CELLS:,} cells or {_MAX_ROWS:,} rows. Save the table as CSV."
            )
        # Formatting alone can stretch a row far to the right of the table.
        end = len(row)
        while end and row[end - 1] is None:
            end -= 1
        rows.append(list(row[:end]))
    return rows


def _check_formulas(sheet: Any, never_calculated: bool, request: Request) -> None:
    """A program that writes formulas leaves their results empty, or 0, for a spreadsheet to calculate."""
    with _workbook(request, values=False) as book:
        rows = zip(book[sheet.title].iter_rows(), sheet.iter_rows(), strict=True)
        results = [shown for row in rows for cell, shown in zip(*row, strict=True) if cell.data_type == "f"]
    # A formula whose result is "" has no value either, but it has the type "str".
    stale = [cell for cell in results if cell.value is None and cell.data_type == "n"]
    if never_calculated and all(cell.value == 0 for cell in results):
        stale = results
    if stale:
        raise request.refusal(
            f"the formulas in {listing(cell.coordinate for cell in stale)} have no saved results. "
            "Open the workbook in a spreadsheet, recalculate, and save it."
        )


def _fill_merged(rows: list[list[object]], source: bytes, request: Request) -> None:
    """A cell merged down several rows, such as a patient's id, belongs to each of them."""
    position = request.library("openpyxl").utils.column_index_from_string
    filled = False
    for letters, top, bottom in _MERGED.findall(source):
        column, first = position(letters.decode()) - 1, int(top) - 1
        if first >= len(rows) or column >= len(rows[first]):
            continue
        # Rows that hold nothing else are only the merged cell's height.
        for row in filter(None, rows[first + 1 : int(bottom)]):
            row += [None] * (column + 1 - len(row))
            row[column], filled = rows[first][column], True
    if filled:
        request.notes.append("Cells merged down several rows were repeated in each of those rows.")


def _grid(rows: list[list[object]], request: Request) -> Grid:
    cells, exact = [], defaultdict(set)
    for row in rows:
        for place, value in enumerate(row):
            cells.append("" if value is None else spell(value))
            if type(value) in (int, float):
                exact[place].add(cells[-1])
    widths = np.array([len(row) for row in rows], dtype=np.intp)
    return Grid(split_columns(cells, widths, request), np.arange(1, len(rows) + 1), widths, exact=exact)
