"""Set a table for Excel and for Word. Every cell is text, so a label can never become a formula or a date."""

from __future__ import annotations

import importlib
import io
from typing import Any

from rocreg.display.blocks import Grid, printable
from rocreg.display.text import least_widths
from rocreg.errors import RocError

_POINTS = 9
_POINTS_A_CHARACTER = 5.0


def require(module: str, package: str, extra: str) -> Any:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise RocError(
            f"Writing for {extra.title()} needs the package {package}. Run: pip install 'rocreg[{extra}]'"
        ) from error


def _widths(grid: Grid) -> list[int]:
    """Give each column the room of its longest cell, and let headings and long labels wrap."""
    cells = [
        min(max(map(len, column[1:]), default=0), 30) for column in zip(grid.header, *grid.rows, strict=True)
    ]
    return [width + 2 for width in map(max, cells, least_widths(grid))]


def _saved(document: Any) -> bytes:
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def as_excel(grid: Grid, name: str = "Sheet1") -> bytes:
    """Return a workbook of one sheet, with the notes under the table."""
    openpyxl = require("openpyxl", "openpyxl", "excel")
    book, styles = openpyxl.Workbook(), openpyxl.styles
    book.active.title = name
    for i, row in enumerate((grid.header, *grid.rows), 1):
        for j, text in enumerate(row):
            cell = book.active.cell(i, j + 1, printable(text))
            cell.data_type, cell.number_format, cell.font = "s", "@", styles.Font("Calibri", 11, b=i == 1)
            cell.alignment = styles.Alignment("left" if j < grid.labels else "right", "top", wrap_text=True)
    for j, width in enumerate(_widths(grid), 1):
        book.active.column_dimensions[openpyxl.utils.get_column_letter(j)].width = width + 1
    notes = book.create_sheet("Notes" + "_" * (name.casefold() == "notes"))
    for i, text in enumerate(filter(None, (grid.title, *grid.footer)), 1):
        notes.cell(i, 1, printable(text)).data_type = "s"
    return _saved(book)


def _rule(docx: Any, cell: Any, side: str) -> None:
    """Draw a line along one side of a cell."""
    properties = cell._tc.get_or_add_tcPr()
    if (borders := properties.find(docx.oxml.ns.qn("w:tcBorders"))) is None:
        properties.append(borders := docx.oxml.OxmlElement("w:tcBorders"))
    look = {docx.oxml.ns.qn("w:val"): "single", docx.oxml.ns.qn("w:sz"): "6"}
    borders.append(docx.oxml.OxmlElement(f"w:{side}", look))


def as_word(grid: Grid) -> bytes:
    """Return an A4 document with the title, the table between rules, and the notes."""
    docx = require("docx", "python-docx", "word")
    document, points, millimetres = docx.Document(), docx.shared.Pt, docx.shared.Mm
    document.core_properties.author = document.core_properties.comments = ""
    document.styles["Normal"].font.size = points(_POINTS)
    widths = [points(_POINTS_A_CHARACTER * width + 4) for width in _widths(grid)]
    page, wide = document.sections[0], sum(widths) > millimetres(170)
    page.orientation, page.left_margin, page.right_margin = int(wide), millimetres(20), millimetres(20)
    page.page_width, page.page_height = map(millimetres, (297, 210) if wide else (210, 297))
    shrink = min(1, millimetres(257) / sum(widths))
    document.add_paragraph().add_run(printable(grid.title)).bold = True
    table = document.add_table(0, len(widths))
    for column, width in zip(table.columns, widths, strict=True):
        column.width = int(width * shrink)
    for i, texts in enumerate((grid.header, *grid.rows)):
        for j, (cell, text) in enumerate(zip(table.add_row().cells, texts, strict=True)):
            (paragraph,) = cell.paragraphs
            paragraph.add_run(printable(text)).bold = i == 0
            paragraph.alignment = 0 if j < grid.labels else 2
            paragraph.paragraph_format.space_before = paragraph.paragraph_format.space_after = points(2)
            for side in ["top"] * (i == 0) + ["bottom"] * (i in (0, len(grid.rows))):
                _rule(docx, cell, side)
    table.rows[0]._tr.get_or_add_trPr().append(docx.oxml.OxmlElement("w:tblHeader"))
    document.add_paragraph(printable(" ".join(grid.footer))).paragraph_format.space_before = points(6)
    return _saved(document)
