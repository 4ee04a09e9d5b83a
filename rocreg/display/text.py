"""Set blocks as text that fits a terminal."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest

from rocreg.display.blocks import Block, Facts, Grid, printable, stacked

WIDTH = 100
_GAP = "  "
_NARROWEST = 12
# Chinese and Japanese have no spaces, and a line may end after any of their characters.
_WORD = re.compile(r"(?:[\u3040-\u9fff]|[^\s\u3040-\u9fff]+)\s*")


def _width(text: str) -> int:
    """Count terminal cells: East Asian characters take two, and accents none."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF")
        for char in text
    )


def wrap(text: str, width: int) -> list[str]:
    """Break text into lines, never within a word. Unlike `textwrap`, this measures in terminal cells."""
    text = printable(text)
    if _width(text) <= width:
        return [text]
    lines = [""]
    for word in _WORD.findall(text):
        if lines[-1] and _width(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return [line.rstrip() for line in lines]


def _hanging(lead: str, text: str) -> list[str]:
    first, *rest = wrap(text, WIDTH - len(lead))
    return [lead + first, *(" " * len(lead) + line for line in rest)]


def _lines(cell: str, width: int, wraps: bool) -> list[str]:
    """Fit a cell into a column. Labels wrap; the others are broken only before their brackets."""
    return wrap(cell, width) if wraps or _width(cell) <= width else stacked(printable(cell))


def least_widths(grid: Grid) -> list[int]:
    """Measure how narrow each column can be."""
    return [
        max(_width(line) for cell in set(column) for line in _lines(cell, _NARROWEST, j < grid.labels))
        for j, column in enumerate(zip(grid.header, *grid.rows, strict=True))
    ]


def _span(widths: Iterable[int]) -> int:
    return sum(width + len(_GAP) for width in widths) - len(_GAP)


def split(grid: Grid, width: int) -> list[Grid]:
    """Split a table that is too wide into several, which each repeat the labels."""
    least, labels = least_widths(grid), list(range(grid.labels))
    parts = [labels.copy()]
    for j in range(grid.labels, len(least)):
        # Where the labels alone fill the line, no split can help.
        if len(parts[-1]) > grid.labels + 1 and _span(least[k] for k in (*parts[-1], j)) > width:
            parts.append(labels.copy())
        parts[-1].append(j)
    picked = [[tuple(row[j] for j in part) for row in (grid.header, *grid.rows)] for part in parts]
    return [replace(grid, header=header, rows=tuple(rows)) for header, *rows in picked]


def _row(cells: Sequence[str], widths: Sequence[int], labels: int) -> list[str]:
    lines = []
    fitted = [_lines(cell, widths[j], j < labels) for j, cell in enumerate(cells)]
    for parts in zip_longest(*fitted, fillvalue=""):
        padding = [" " * (width - _width(part)) for part, width in zip(parts, widths, strict=True)]
        padded = [part + padding[j] if j < labels else padding[j] + part for j, part in enumerate(parts)]
        lines.append(_GAP.join(padded).rstrip())
    return lines


def _grid(grid: Grid) -> list[str]:
    """Put limits under their estimates, and then wrap the labels, until the table fits."""
    least = least_widths(grid)
    widths = [min(max(map(_width, column)), WIDTH) for column in zip(grid.header, *grid.rows, strict=True)]
    widths = list(map(max, widths, least))
    if _span(widths) > WIDTH:
        widths[grid.labels :] = least[grid.labels :]
    while _span(widths) > WIDTH and widths != least:
        widths[max(range(grid.labels), key=lambda j: widths[j] - least[j])] -= 1
    lines = [*_row(grid.header, widths, grid.labels), _GAP.join("-" * width for width in widths)]
    return lines + [line for row in grid.rows for line in _row(row, widths, grid.labels)]


def _block(block: Block) -> list[str]:
    if isinstance(block, Grid):
        body = [line for part in split(block, WIDTH) for line in ("", *_grid(part))][1:]
        body += [line for note in block.footer for line in wrap(note, WIDTH)]
    elif isinstance(block, Facts):
        indent = max(len(name) for name, _ in block.items) + 3
        body = [line for name, fact in block.items for line in _hanging(f"{name}:".ljust(indent), fact)]
    else:
        body = [line for note in block.items for line in _hanging("- ", note)]
    return (wrap(block.title, WIDTH) if block.title else []) + body


def as_text(blocks: Iterable[Block], between: str = "\n\n") -> str:
    """Set blocks one under another."""
    return between.join("\n".join(_block(block)) for block in blocks)
