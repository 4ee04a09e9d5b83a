"""Split delimited text into cells."""

from __future__ import annotations

import csv
import io
import itertools
import re
from dataclasses import replace

import numpy as np

from rocreg.arrays import Ints
from rocreg.io.arrow import split_in_bulk
from rocreg.io.cells import MAX_CELLS, Column, Grid, check_size
from rocreg.io.decode import decode
from rocreg.io.request import Request

# Commas come last, as they also turn up in numbers and names.
_DELIMITERS = "\t;|,"
_DECLARATION = re.compile(r'"?sep=(.)"?[;,\t ]*(?=\n)', re.IGNORECASE)
_MARKUP = re.compile(r"\s*(<(\?xml|!doctype|html|table)|\[\s*\{|\{\s*\")", re.IGNORECASE)
_QUOTED = re.compile('"[^"]*"')
_SAMPLE_LINES = 200
_BLOCK = 1 << 20
_BULK_LINES = 2_000
"""From this many lines, pyarrow repays its cost for each column."""
_PADDING = 32
"""So many delimiters at the end of a line come from a sheet that was formatted beyond its table."""


def read_delimited(request: Request) -> Grid:
    """Read a CSV, TSV or other delimited text file."""
    return split_text(read_text(request), request)


def read_text(request: Request) -> str:
    """The file's text, unless it has too many cells."""
    _check_size(request)
    text = decode(request.path.read_bytes(), request)
    if _MARKUP.match(text):
        raise request.refusal("it holds HTML, XML or JSON, not delimited text. Export the table as CSV.")
    return text


def split_text(text: str, request: Request) -> Grid:
    """Split text at its delimiter."""
    declared = _DECLARATION.match(text)
    if declared:
        text = text[declared.end() :]
    delimiter = request.delimiter or (declared[1] if declared else _find_delimiter(text, request))
    if delimiter == " ":
        text = re.sub(r"(?m)(?<! ) +$", "", text)
    elif delimiter * _PADDING + "\n" in text[:_BLOCK]:
        text = _without_padding(text, delimiter)
    grid = split_in_bulk(text, delimiter) if len(_first_lines(text, _BULK_LINES)) == _BULK_LINES else None
    if grid is None:
        cells, widths, lines = _parse(text, delimiter, request)
        grid = Grid(_columns(cells, widths, request), lines, widths, delimiter)
    last_line = text[-100_000:].rstrip().rpartition("\n")[2]
    return replace(grid, quotes_first_column=last_line.startswith('"'))


def _check_size(request: Request) -> None:
    """Count the lines of a file that might be over the limit, without holding it in memory."""
    size = request.path.stat().st_size
    with request.path.open("rb") as file:
        start = file.read(_BLOCK)
        end = b"\n" if b"\n" in start else b"\r"
        lines = start.replace(b"\0", b"").decode("latin-1").split(end.decode(), _SAMPLE_LINES)[:_SAMPLE_LINES]
        if size * max(map(len, lines)) <= MAX_CELLS:
            return
        sample = _QUOTED.sub("q", "\n".join(lines))
        mark = request.delimiter or _find_delimiter(sample, request)
        rows = (line.split(None if mark == " " else mark) for line in sample.split("\n"))
        width = max(sum(map(bool, map(str.strip, row))) for row in rows)
        if size * width > MAX_CELLS:
            blocks = itertools.chain([start], iter(lambda: file.read(_BLOCK), b""))
            count = sum(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(end)) for block in blocks)
            check_size(int(count), width, request)


def _first_lines(text: str, count: int) -> list[str]:
    """The first lines of a text, without a copy of the rest."""
    size = 1 << 16
    while size < len(text) and text.count("\n", 0, size) < count:
        size *= 4
    return text[:size].split("\n", min(count, size))[:count]


def _without_padding(text: str, delimiter: str) -> str:
    """Cut long runs of empty fields at the lines' ends, down to the width that some line fills."""
    padding = delimiter * _PADDING
    lines = text.split("\n")
    cut = [line.rstrip(delimiter) if line.endswith(padding) else line for line in lines]
    counts = [line.count(delimiter) for line in cut]
    width = max(counts)
    return "\n".join(
        line[: len(kept) + width - count] for line, kept, count in zip(lines, cut, counts, strict=True)
    )


def _columns(cells: list[str], widths: Ints, request: Request) -> list[Column]:
    """Deal out the cells, given row after row, into columns. Short rows end in empty cells."""
    width, starts = int(widths.max(initial=0)), widths.cumsum() - widths
    flat = np.fromiter(itertools.chain(cells, [""]), object, len(cells) + 1)
    if len(cells) == width * len(widths):
        check_size(len(widths), width, request)
        return [Column.of(flat[k:-1:width]) for k in range(width)]
    places = np.arange(len(cells)) - np.repeat(starts, widths)
    used = (
        np.bincount(places[np.fromiter(map(bool, map(str.strip, cells)), bool, len(cells))], minlength=width)
        > 0
    )
    check_size(len(widths), int(used.sum()), request)
    blank = Column.blank(len(widths))
    return [Column.of(flat[np.where(widths > k, starts + k, -1)]) if used[k] else blank for k in range(width)]


def _find_delimiter(text: str, request: Request) -> str:
    """Choose the mark that splits the longest run of lines: only the true one also splits the header."""
    first = request.header - 1 if isinstance(request.header, int) else 0
    lines = _first_lines(text, first + _SAMPLE_LINES)[first:]
    sample = _QUOTED.sub("q", "\n".join(lines))
    lines = [line for line in sample.split("\n") if line.strip()]
    marked = {mark: "".join(["x" if mark in line else " " for line in lines]) for mark in _DELIMITERS}
    runs = {mark: max(map(len, flags.split()), default=0) for mark, flags in marked.items()}
    best = max(runs, key=runs.__getitem__)
    spaced = [len(line.split()) for line in lines]
    if runs[best] < len(lines) / 2 and min(spaced) > 1 and len(set(spaced[1:])) == 1:
        return " "
    return best if runs[best] else ","


def _parse(text: str, delimiter: str, request: Request) -> tuple[list[str], Ints, Ints]:
    """Return every cell, each row's number of cells, and the line on which each row starts."""
    if '"' not in text and delimiter != " " and delimiter.isascii():
        return _split_unquoted(text.removesuffix("\n"), delimiter)
    try:
        cells, widths, ends = _records(text, delimiter, strict=True)
    except csv.Error:
        cells, widths, ends = _loose_records(text, delimiter, request)
    lines = np.append(0, ends)[:-1] + 1
    _note_swallowed_rows(cells, widths, lines, ends, delimiter, request)
    return cells, widths, lines


def _split_unquoted(text: str, delimiter: str) -> tuple[list[str], Ints, Ints]:
    """Without quotes every delimiter parts two cells, and no loop over the rows is needed."""
    data = np.frombuffer(text.encode() + b"\n", dtype=np.uint8)
    breaks = data[(data == ord(delimiter)) | (data == ord("\n"))]
    widths = np.diff(np.flatnonzero(breaks == ord("\n")), prepend=-1)
    return text.replace("\n", delimiter).split(delimiter), widths, np.arange(1, len(widths) + 1)


def _records(text: str, delimiter: str, *, strict: bool) -> tuple[list[str], Ints, Ints]:
    # StringIO would copy the text at four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    # One flat list: a million small lists would keep the garbage collector busy.
    cells: list[str] = []
    widths, ends = [], [0]
    try:
        for row in reader:
            cells += row
            widths.append(len(row))
            ends.append(reader.line_num)
    except csv.Error as error:
        raise csv.Error(ends[-1] + 1) from error
    return cells, np.array(widths, dtype=np.intp), np.array(ends[1:], dtype=np.intp)


def _loose_records(text: str, delimiter: str, request: Request) -> tuple[list[str], Ints, Ints]:
    """Allow text after a closing quote, but only if no quote runs past the end of its line."""
    try:
        # The blank line lets a quote left open on the last line show itself.
        cells, widths, ends = _records(text + "\n\n", delimiter, strict=False)
        spans = np.diff(ends, prepend=0)
        if spans.max() == 1:
            return cells, widths, ends
        line = (ends - spans + 1)[spans > 1][0]
    except csv.Error as second:
        line = second.args[0]
    raise request.refusal(
        f'a quotation mark (") on line {line} is not closed on that line, or a cell there is over '
        f"{csv.field_size_limit():,} characters long. Close or remove the mark."
    )


def _note_swallowed_rows(
    cells: list[str], widths: Ints, lines: Ints, ends: Ints, delimiter: str, request: Request
) -> None:
    """Two stray quotes make one valid cell of the rows between them, which then holds their delimiters."""
    stops = widths.cumsum()
    for row in np.flatnonzero(ends > lines):
        fields = cells[stops[row] - widths[row] : stops[row]]
        if any("\n" in cell and cell.count(delimiter) >= max(len(fields) - 1, 2) for cell in fields):
            request.notes.append(
                f"Lines {lines[row]} to {ends[row]} were read as one row, because a quoted cell spans them. "
                "If they are separate rows, remove the stray quotation marks."
            )
            return
