"""Set blocks as text that fits a terminal."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rocreg.display.blocks import Block, Facts, Grid, printable

WIDTH = 100
_GAP = "  "
_NARROWEST = 6


def _width(text: str) -> int:
    """Count terminal cells: East Asian characters take two, and accents none."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF")
        for char in text
    )


def wrap(text: str, width: int) -> list[str]:
    """Break text into lines. Unlike `textwrap`, this measures in terminal cells."""
    text = printable(text)
    if _width(text) <= width:
        return [text]
    lines = [""]
    for word in re.findall(r"\S+\s*", text):
        for piece in [word] if _width(word.rstrip()) <= width else word:
            if lines[-1] and _width(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]


def _hanging(lead: str, text: str) -> list[str]:
    first, *rest = wrap(text, WIDTH - len(lead))
    return [lead + first, *(" " * len(lead) + line for line in rest)]


def _column_widths(grid: Grid) -> list[int]:
    """Narrow the widest label columns until the table fits. Numbers are never broken."""
    widths = [max(map(_width, column)) for column in zip(grid.header, *grid.rows, strict=True)]
    widths = [min(width, WIDTH) for width in widths]
    while grid.labels and sum(widths) + len(_GAP) * (len(widths) - 1) > WIDTH:
        widest = max(range(grid.labels), key=widths.__getitem__)
        if widths[widest] <= _NARROWEST:
            break
        widths[widest] -= 1
    return widths


def _row(cells: Sequence[str], widths: Sequence[int], labels: int) -> list[str]:
    lines = []
    for parts in zip_longest(*map(wrap, cells, widths), fillvalue=""):
        padded = [
            part + " " * (width - _width(part)) if j < labels else part.rjust(width)
            for j, (part, width) in enumerate(zip(parts, widths, strict=True))
        ]
        lines.append(_GAP.join(padded).rstrip())
    return lines


def _grid(grid: Grid) -> list[str]:
    widths = _column_widths(grid)
    lines = [*_row(grid.header, widths, grid.labels), _GAP.join("-" * width for width in widths)]
    lines += [line for row in grid.rows for line in _row(row, widths, grid.labels)]
    return lines + [line for note in grid.footer for line in wrap(note, WIDTH)]


def _block(block: Block) -> list[str]:
    if isinstance(block, Grid):
        body = _grid(block)
    elif isinstance(block, Facts):
        indent = max(len(name) for name, _ in block.items) + 3
        body = [line for name, fact in block.items for line in _hanging(f"{name}:".ljust(indent), fact)]
    else:
        body = [line for note in block.items for line in _hanging("- ", note)]
    return (wrap(block.title, WIDTH) if block.title else []) + body


def as_text(blocks: Iterable[Block], between: str = "\n\n") -> str:
    """Set blocks one under another."""
    return between.join("\n".join(_block(block)) for block in blocks)
