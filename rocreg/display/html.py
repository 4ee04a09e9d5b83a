"""Set blocks as HTML. Every string is escaped, so a label can never become markup."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence

from rocreg.display.blocks import Block, Facts, Grid, printable


def escape(text: str) -> str:
    """Return text that is safe in an element or an attribute."""
    return html.escape(printable(text))


def _row(tag: str, cells: Sequence[str], labels: int) -> str:
    # Aligned inline, because a notebook brings its own style sheet.
    styles = ["left"] * labels + ["right;white-space:nowrap"] * (len(cells) - labels)
    parts = (
        f'<{tag} style="text-align:{style}">{escape(cell)}</{tag}>'
        for cell, style in zip(cells, styles, strict=True)
    )
    return f"<tr>{''.join(parts)}</tr>"


def _block(block: Block) -> list[str]:
    title = [f"<h3>{escape(block.title)}</h3>"] if block.title else []
    if isinstance(block, Grid):
        head = f"<thead>{_row('th', block.header, block.labels)}</thead>"
        rows = [_row("td", row, block.labels) for row in block.rows]
        footer = [f'<p class="footnote"><small>{escape(note)}</small></p>' for note in block.footer]
        return [*title, '<table class="grid">', head, "<tbody>", *rows, "</tbody></table>", *footer]
    if isinstance(block, Facts):
        return [*title, '<table class="facts">', *(_row("td", item, 2) for item in block.items), "</table>"]
    return [*title, '<ul class="notes">', *(f"<li>{escape(note)}</li>" for note in block.items), "</ul>"]


def as_html(blocks: Iterable[Block]) -> str:
    """Set blocks as a fragment of a page."""
    # The classes keep a notebook's MathJax from reading a label's dollar signs as mathematics.
    lines = [line for block in blocks for line in _block(block)]
    return "\n".join(['<div class="rocreg tex2jax_ignore mathjax_ignore">', *lines, "</div>"])
