"""Set a table as Markdown. Every string is escaped, so a label can never become markup."""

from __future__ import annotations

import re

from rocreg.display.blocks import Grid, printable

_SPECIAL = re.compile(
    r"[\\`*\[\]|~^$&@#{}]|<(?!\d)|^>|(?<![^\W_])_|_(?![^\W_])|(?<=-)-|:(?=[/\w])|(?<=www)\."
)


def escape(text: str) -> str:
    """Return Markdown that shows the text as it is."""
    return _SPECIAL.sub(r"\\\g<0>", printable(text))


def as_markdown(grid: Grid) -> str:
    """Set a table with pipes, as GitHub, Quarto and pandoc read it."""
    rows = [list(map(escape, row)) for row in (grid.header, *grid.rows)]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rule = [":" + "-" * (w - 1) if j < grid.labels else "-" * (w - 1) + ":" for j, w in enumerate(widths)]
    lines = [
        "| "
        + " | ".join(c.ljust(widths[j]) if j < grid.labels else c.rjust(widths[j]) for j, c in cells)
        + " |"
        for cells in map(enumerate, (rows[0], rule, *rows[1:]))
    ]
    return "\n\n".join(filter(None, ["\n".join(lines), escape(" ".join(grid.footer))])) + "\n"
