"""Find the table in a grid of cells: its header, its rows, and what only surrounds it."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from rocreg.arrays import Ints
from rocreg.errors import counted, listing
from rocreg.io.cells import MISSING, Grid, shape, tidy_name
from rocreg.io.footer import footer_start
from rocreg.io.numbers import is_number
from rocreg.io.request import Request

_SAMPLE_ROWS = 200
_RESULT = re.compile(
    r"[<>≤≥~].*|[-–—?]+|#[A-Z/0]+[!?]|n\.? ?[dt]\.?|none|missing|unknown|pending|not .+|b?(lo[dq]|ql)|bdl",
    re.IGNORECASE,
)
"""What laboratories write in place of a number."""
_COMMENT = re.compile(r"#\s*[^\W\d]|.*:$")
_UNIT = re.compile(
    r"\(.*\)|\[.*\]|%|°[CF]|[kmµμnp]?(g|mol|I?U|Eq)/\w+|[cm]m[23²³]?|mm ?Hg|kg|m[lL]"
    r"|[-–—]+|years?|months?|days?|units?"
)


@dataclass(frozen=True)
class Layout:
    """The names of the grid's columns by position, and the grid's rows that hold data."""

    names: dict[int, str]
    rows: Ints


def find_layout(grid: Grid, request: Request) -> Layout:
    """Locate the header and the data, noting every non-empty line that is left out."""
    filled = {k: ~grid.columns[k].holds("") for k in grid.used}
    counts = np.asarray(sum(filled.values(), np.zeros(len(grid.lines), dtype=np.int32)), dtype=np.int32)
    if not np.any(counts):
        raise request.refusal("it is empty. Export the table again.")
    names, width, rows = _split_header(grid, np.flatnonzero(counts), request)
    rows = _without_repeated_headers(grid, rows, names, request)
    rows = _without_units(grid, rows, request)
    end = footer_start(grid, rows, counts)
    _note_left_out(grid, rows[end:], "below the table", request)
    rows = rows[:end]
    if not len(rows):
        raise request.refusal("it has no rows of data below its header. Export the table again.")
    if _has_row_names(grid, rows, width) and not isinstance(request.header, tuple):
        request.notes.append("The header is one name short, so the first column was taken as R's row names.")
        names, width = ["", *names[:-1]], width + 1
    if grid.delimiter or isinstance(request.header, tuple):
        _check_widths(grid, rows, names[:width], request)
    kept = [k for k, name in enumerate(names) if name or (k in filled and filled[k][rows].any())]
    named = [names[k] or (f"column_{k + 1}" if k else "row_names") for k in kept]
    return Layout(dict(zip(kept, distinct_names(named, request), strict=True)), rows)


def distinct_names(names: list[str], request: Request) -> list[str]:
    """Number every column of a repeated name, so that a formula cannot get the wrong one unawares."""
    taken, result = set(names), list(names)
    for name, count in Counter(names).items():
        if count == 1:
            continue
        free = (new for k in range(1, count + len(taken) + 1) if (new := f"{name}_{k}") not in taken)
        places = [k for k, other in enumerate(names) if other == name]
        for place in places:
            result[place] = next(free)
        taken.update(result)
        request.notes.append(
            f"{count} columns are called {name!r}; they became {listing(result[k] for k in places)}."
        )
    return result


def _split_header(grid: Grid, rows: Ints, request: Request) -> tuple[list[str], int, Ints]:
    """Return a name for each column, the header's own number of fields, and the rows below it."""
    if isinstance(request.header, tuple):
        spare = len(grid.columns) - len(request.header)
        if spare < 0:
            raise request.refusal(
                f"header has {len(request.header)} names for {counted(len(grid.columns), 'column')}."
            )
        return [*request.header, *[""] * spare], len(request.header), rows
    if request.header is None:
        place = _find_header(grid, rows[:_SAMPLE_ROWS], request)
        _note_left_out(grid, rows[:place], "above the header", request)
    elif request.header in grid.lines[rows]:
        place = int(np.searchsorted(grid.lines[rows], request.header))
    else:
        raise request.refusal(
            f"header={request.header} is an empty line or past the end. Lines count from 1."
        )
    return list(map(tidy_name, grid.row(rows[place]))), int(grid.widths[rows[place]]), rows[place + 1 :]


def _find_header(grid: Grid, rows: Ints, request: Request) -> int:
    """Take the row with the most distinct names among those above the first row of data."""
    columns = (grid.columns[k].take(rows).distinct() for k in grid.used)
    cells = np.column_stack([each.spread(np.array(each.spellings, dtype=object)) for each in columns])
    filled = cells != ""
    number = np.vectorize(is_number, otypes=[bool])(cells)
    word = ~number & ~np.vectorize(MISSING.__contains__, otypes=[bool])(cells)
    lower = slice(len(rows) // 2, None)
    numeric = number[lower].sum(axis=0) > word[lower].sum(axis=0)
    width = int(filled[lower].sum(axis=1).max())
    comment = np.array([_is_comment(cell) for cell in cells[np.arange(len(rows)), filled.argmax(axis=1)]])
    wide = (filled.sum(axis=1) >= min(width, 3)) & ~comment
    data = wide & (number[:, numeric].sum(axis=1) > word[:, numeric].sum(axis=1))
    first = int(np.argmax(data if data.any() else wide))
    scores = [len(set(cells[k, word[k]])) - comment[k] / 2 for k in range(first + (not data.any()))]
    if (
        not scores
        or max(scores) < min(width, 2) - 0.5
        or (max(scores) < width / 3 and word[first, numeric].any())
    ):
        _check_is_header(cells[first:], number[first], word[first], int(grid.lines[rows[first]]), request)
        return first
    # An unnamed column gives the header fewer words than a first row of data that has a word for a number.
    top = scores.index(max(scores))
    named = [
        k
        for k in range(top)
        if scores[k] >= max(scores[top] / 2, min(width - 1, 2)) and word[k, numeric].all()
    ]
    if named and _is_like_data(cells[top], cells[max(first, top + 1) :], word[top], numeric):
        return max(named, key=scores.__getitem__)
    best = [k for k, score in enumerate(scores) if score == max(scores)]
    # A blank line usually parts a title from the header. A row whose words recur below is data.
    after_gap = [k for k in best if k and rows[k] > rows[k - 1] + 1 and not (cells[first:] == cells[k]).any()]
    return after_gap[0] if after_gap else best[0]


def _is_like_data(row: np.ndarray, below: np.ndarray, word: np.ndarray, numeric: np.ndarray) -> bool:
    """Whether a row has a result such as <0.5 among numbers, or a word like one of those below it."""
    below = below[(below != row).any(axis=1)]
    return any(
        _RESULT.fullmatch(row[k]) if numeric[k] else shape(row[k]) in set(map(shape, below[:, k]))
        for k in np.flatnonzero(word)
    )


def _is_comment(first: str) -> bool:
    """Whether a row's first cell opens a comment, or a detail of the export such as "Date:"."""
    return bool(_COMMENT.match(first)) and first not in MISSING


def _check_is_header(
    cells: np.ndarray, number: np.ndarray, word: np.ndarray, line: int, request: Request
) -> None:
    """Numbers can be names (readers 1, 2, 3), but only beside a word that is unlike the cells below it."""
    unlike = [shape(cells[0, k]) not in set(map(shape, cells[1:, k])) for k in np.flatnonzero(word)]
    if not (unlike and all(unlike) and all(cell.isdigit() for cell in cells[0, number])):
        raise request.refusal(
            f"no header was found: line {line} ({listing(cells[0], 4)}) looks like data. Give read_table the "
            "header's line, as header=1, or the names, as header=['score', 'disease']."
        )
    request.notes.append(f"Line {line} was taken as the header, though it holds numbers.")


def _note_left_out(grid: Grid, rows: Ints, why: str, request: Request) -> None:
    if len(rows):
        start = " ".join(filter(None, grid.row(rows[0])))[:40]
        lines = f"line{'s' * (len(rows) > 1)} {listing(grid.lines[rows])}"
        request.notes.append(f"Left out {lines} of the file, {why} ({start!r}).")


def _without_repeated_headers(grid: Grid, rows: Ints, names: list[str], request: Request) -> Ints:
    repeated = np.full(len(rows), len(names) > 1)
    for column, name in zip(grid.columns, names, strict=True):
        if not column.is_blank and repeated.any():
            repeated &= column.holds(name)[rows]
    _note_left_out(grid, rows[repeated], "where the header is repeated", request)
    return np.asarray(rows[~repeated]) if repeated.any() else rows


def _without_units(grid: Grid, rows: Ints, request: Request) -> Ints:
    """Drop a first row of nothing but units and dashes, if it stands above numbers."""
    if len(rows) < 2:
        return rows
    pairs = zip(grid.row(rows[0]), grid.row(rows[1]), strict=True)
    filled = [(cell, below) for cell, below in pairs if cell not in MISSING]
    if not all(_UNIT.fullmatch(cell) for cell, _ in filled) or not any(is_number(n) for _, n in filled):
        return rows
    _note_left_out(grid, rows[:1], "as units", request)
    return rows[1:]


def _has_row_names(grid: Grid, rows: Ints, width: int) -> bool:
    """Whether R's write.table wrote this. Unquoted decimal commas would also add a field to each row."""
    if grid.delimiter is None or (grid.delimiter == "," and not grid.quotes_first_column):
        return False
    if len(grid.columns) != width + 1 or (grid.widths[rows] != width + 1).any():
        return False
    distinct = np.bincount(grid.columns[0].distinct().codes[rows]).max() == 1
    return bool(distinct and not grid.columns[-1].holds("")[rows].all())


def _check_widths(grid: Grid, rows: Ints, names: list[str], request: Request) -> None:
    """Refuse rows whose cells may have slipped into the wrong column; note those that just end early."""
    width = len(names)
    # Delimiters at the end of the header name nothing that a row could lack.
    needed = max((k + 1 for k in range(width) if names[k] or k in grid.used[-1:]), default=0)
    short = grid.widths[rows] < needed
    slipped = short & (grid.delimiter == " ")
    for k in grid.used:
        if k >= width:
            slipped |= ~grid.columns[k].holds("")[rows]
    if slipped.any():
        row = rows[slipped][0]
        cells = grid.row(row)[: grid.widths[row]]
        raise request.refusal(
            f"line {grid.lines[row]} has {counted(grid.widths[row], 'field')} ({listing(cells)}) but "
            f"the header has {width}. Name every column and quote any cell that holds the delimiter "
            f"{grid.delimiter or ','!r}, or give read_table the right delimiter= or header=."
        )
    if short.any() and grid.delimiter:
        lines = listing(grid.lines[rows[short]])
        subject = f"Line {lines} has" if short.sum() == 1 else f"Lines {lines} have"
        request.notes.append(f"{subject} fewer fields than the header; the last cells are missing.")
