"""The sheets of an .xlsx workbook. openpyxl tells errors from empty cells, which calamine does not."""

from __future__ import annotations

import io
import re
import zipfile
from functools import partial
from typing import IO, Any

from rocreg.io.cells import UNCALCULATED
from rocreg.io.request import Request
from rocreg.io.sheets import Merged, Worksheet

_BLOCK = 1 << 22
_EMPTY_ROWS = re.compile(rb'<row r="[^>/]*+(?:/>|></row>)')
_UNNUMBERED = re.compile(rb"<row(?! r=)[ />]")
_HAS_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_FORMULA = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>(?: [^>/]*+)?)>\s*+<(?P=prefix)f\b[^<]*+(?:</(?P=prefix)f>\s*+)?"
    rb"(?:<(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<result>[^<]*+)</(?P=prefix)v>)?\s*+</(?P=prefix)c>"
)
_TYPE = re.compile(rb' t="\w+"')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]+):[A-Z]+([0-9]+)"')


def xlsx_sheets(archive: zipfile.ZipFile, request: Request) -> list[Worksheet]:
    """The worksheets, with the values that Excel shows, at their full precision."""
    openpyxl = request.library("openpyxl")
    parts = {name: _without_empty_cells(archive.open(name)) for name in archive.namelist()}
    never_calculated = any(b'fullCalcOnLoad="1"' in part for part in parts.values())
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as lean:
        for name, part in parts.items():
            # openpyxl seeks the styles, which tell dates from numbers, only at their usual place.
            moved = "xl/styles.xml" not in parts and re.search(rb"<(\w+:)?styleSheet\b", part[:1000])
            # It also drops the escape of an underscore, unless that is in lower case.
            content = _mark_uncalculated(part, never_calculated).replace(b"_x005F_", b"_x005f_")
            lean.writestr("xl/styles.xml" if moved else name, content)
    reader = openpyxl.reader.excel.ExcelReader(copy, read_only=True, data_only=True, keep_links=False)
    reader.read()
    sources = {sheet.name: parts.get(link.target, b"") for sheet, link in reader.parser.find_sheets()}
    position = openpyxl.utils.column_index_from_string
    escapes = request.library("openpyxl.utils.escape")

    def unescape(text: str) -> str:
        """Restore the characters that XML cannot hold, such as _x000D_ for a carriage return."""
        return str(escapes.unescape(text).encode("utf-16", "surrogatepass").decode("utf-16", "replace"))

    return [
        Worksheet(
            unescape(sheet.title),
            sheet.sheet_state == "visible",
            partial(_rows, sheet),
            [
                Merged(position(letters.decode()) - 1, int(top) - 1, int(bottom) - 1)
                for letters, top, bottom in _MERGED.findall(sources[sheet.title])
            ],
            unescape,
        )
        for sheet in reader.wb.worksheets
    ]


def _without_empty_cells(part: IO[bytes]) -> bytes:
    """Drop cells and rows that have a format and no value. There can be millions beside a small table."""
    rows: list[bytes] = []
    rest = b""
    with part:
        while block := part.read(max(_BLOCK, len(rest))):
            *whole, rest = (rest + block).split(b"</row>")
            rows += map(_up_to_last_value, whole)
    content = b"</row>".join([*rows, rest])
    # Rows that do not give their number are counted, empty or not.
    return content if _UNNUMBERED.search(content) else _EMPTY_ROWS.sub(b"", content)


def _up_to_last_value(row: bytes) -> bytes:
    """A cell holds something only in the elements v, is and f."""
    first = row.find(b"<c ")
    if first < 0:
        return row
    last = row.rfind(b"<v", first)
    last = max(last, *(row.rfind(tag, max(first, last)) for tag in (b"<is", b"<f")))
    end = row.find(b"</c>", last) if last >= 0 else -1
    return row[:first] if last < 0 else row if end < 0 else row[: end + len(b"</c>")]


def _mark_uncalculated(part: bytes, never_calculated: bool) -> bytes:
    """A program that writes formulas leaves their results empty, or 0, for a spreadsheet to calculate."""
    if not _HAS_FORMULA.search(part):
        return part
    all_stale = never_calculated and all(
        cell["result"] in (None, b"", b"0") for cell in _FORMULA.finditer(part)
    )

    def mark(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, result = cell.group("prefix", "attributes", "result")
        # A formula whose result is "" has no value either, but it has the type "str".
        if not (all_stale if result else b't="str"' not in attributes):
            return cell[0]
        value = b"<%bv>%b</%bv>" % (prefix, UNCALCULATED.encode(), prefix)
        return b'<%bc%b t="e">%b</%bc>' % (prefix, _TYPE.sub(b"", attributes), value, prefix)

    return _FORMULA.sub(mark, part)


def _rows(sheet: Any) -> Any:
    # Some programs declare too small a range, which would cut the table short.
    sheet.reset_dimensions()
    return sheet.iter_rows(values_only=True)
