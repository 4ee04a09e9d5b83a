"""Set a table for Excel and for Word. Every cell is text, so a label can never become a formula or a date."""

from __future__ import annotations

import importlib
import io
from typing import Any

from rocreg.display.blocks import Grid, printable, stacked
from rocreg.display.text import least_widths
from rocreg.errors import RocError

_PORTRAIT, _LANDSCAPE = 480, 728
"""The points across an A4 page, within margins of 20 mm."""


def require(module: str, package: str, extra: str) -> Any:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise RocError(
            f"Writing for {extra.title()} needs the package {package}. Run: pip install 'rocreg[{extra}]'"
        ) from error


def _widths(grid: Grid, *, stack: bool = False) -> list[float]:
    """Give each column, in points, the room for its bold heading and its cells, in a wide 9-point font."""
    widths = []
    for j, (least, (heading, *cells)) in enumerate(
        zip(least_widths(grid), zip(grid.header, *grid.rows, strict=True), strict=True)
    ):
        longest = 0 if stack and j >= grid.labels else min(max(map(len, cells), default=0), 30)
        widths.append(12 + max(6.7 * max(map(len, heading.split()), default=0), 5.2 * max(least, longest)))
    return widths


def _saved(document: Any) -> bytes:
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def as_excel(grid: Grid, name: str = "Sheet1") -> bytes:
    """Return a workbook with the table on one sheet, and its title and notes on another."""
    openpyxl = require("openpyxl", "openpyxl", "excel")
    book, styles = openpyxl.Workbook(), openpyxl.styles
    book.active.title = name
    for i, row in enumerate((grid.header, *grid.rows), 1):
        for j, text in enumerate(row):
            cell = book.active.cell(i, j + 1, printable(text))
            cell.data_type, cell.number_format, cell.font = "s", "@", styles.Font("Calibri", 11, b=i == 1)
            cell.alignment = styles.Alignment("left" if j < grid.labels else "right", "top", wrap_text=True)
    for j, width in enumerate(_widths(grid), 1):
        book.active.column_dimensions[openpyxl.utils.get_column_letter(j)].width = width / 5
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
    stack = sum(_widths(grid)) > _LANDSCAPE
    widths = _widths(grid, stack=stack)
    page, wide, shrink = document.sections[0], sum(widths) > _PORTRAIT, min(1, _LANDSCAPE / sum(widths))
    page.orientation, page.left_margin, page.right_margin = int(wide), millimetres(20), millimetres(20)
    page.page_width, page.page_height = map(millimetres, (297, 210) if wide else (210, 297))
    document.styles["Normal"].font.size = points(int(18 * shrink) / 2)
    document.add_paragraph().add_run(printable(grid.title)).bold = True
    table = document.add_table(0, len(widths))
    for column, width in zip(table.columns, widths, strict=True):
        column.width = points(width * shrink)
    for i, texts in enumerate((grid.header, *grid.rows)):
        for j, (cell, text) in enumerate(zip(table.add_row().cells, texts, strict=True)):
            (paragraph,) = cell.paragraphs
            lines = stacked(printable(text)) if stack and j >= grid.labels else [printable(text)]
            paragraph.add_run("\n".join(lines)).bold = i == 0
            paragraph.alignment = 0 if j < grid.labels else 2
            paragraph.paragraph_format.space_before = paragraph.paragraph_format.space_after = points(2)
            for side in ["top"] * (i == 0) + ["bottom"] * (i in (0, len(grid.rows))):
                _rule(docx, cell, side)
    table.rows[0]._tr.get_or_add_trPr().append(docx.oxml.OxmlElement("w:tblHeader"))
    document.add_paragraph(printable(" ".join(grid.footer))).paragraph_format.space_before = points(6)
    return _saved(document)
