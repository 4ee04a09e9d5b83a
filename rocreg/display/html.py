"""Set blocks as HTML. Every string is escaped, so a label can never become markup."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from importlib import resources

from rocreg.display.blocks import Block, Facts, Grid, printable, stacked
from rocreg.display.text import least_widths

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_ROOM = {"over-phone": 50, "tight": 110, "over-page": 134}
"""The style sheet's classes for tables wider than so many characters. They are shrunk, or listed."""
_SHORT = 25


def escape(text: str) -> str:
    """Return text that is safe in an element or an attribute."""
    return html.escape(printable(text))


def _row(tag: str, cells: Sequence[str], labels: int, header: Sequence[str] = ()) -> str:
    # Aligned inline, because a notebook brings its own style sheet.
    parts = []
    for j, cell in enumerate(cells):
        text = escape(cell)
        if header and j >= labels and len(lines := stacked(cell)) > 1:
            # The limits may go under their estimate, and are themselves never broken.
            text = text.replace(
                escape(lines[1]), f'<span style="white-space:nowrap">{escape(lines[1])}</span>'
            )
        about = (
            f' class="{"label" if j < labels else "number"}" data-name="{escape(header[j])}"'
            if header
            else ""
        )
        style = (
            "left" if j < labels else "right;white-space:nowrap" if header and "<" not in text else "right"
        )
        parts.append(f'<{tag}{about} style="text-align:{style}">{text}</{tag}>')
    return f"<tr>{''.join(parts)}</tr>"


def _block(block: Block) -> list[str]:
    title = [f"<h3>{escape(block.title)}</h3>"] if block.title else []
    if isinstance(block, Grid):
        width = sum(width + 2 for width in least_widths(block))
        classes = " ".join(["grid", *(name for name, room in _ROOM.items() if width > room)])
        head = f"<thead>{_row('th', block.header, block.labels)}</thead>"
        rows = [_row("td", row, block.labels, block.header) for row in block.rows]
        footer = [f'<p class="footnote"><small>{escape(note)}</small></p>' for note in block.footer]
        # A short table is kept on one printed page, with its title and notes.
        start = [
            '<div class="short">' if len(rows) <= _SHORT else "<div>",
            *title,
            f'<table class="{classes}">',
        ]
        return [*start, head, "<tbody>", *rows, "</tbody></table>", *footer, "</div>"]
    if isinstance(block, Facts):
        return [*title, '<table class="facts">', *(_row("td", item, 2) for item in block.items), "</table>"]
    return [*title, '<ul class="notes">', *(f"<li>{escape(note)}</li>" for note in block.items), "</ul>"]


def as_html(blocks: Iterable[Block]) -> str:
    """Set blocks as a fragment of a page."""
    # The classes keep a notebook's MathJax from reading a label's dollar signs as mathematics.
    lines = [line for block in blocks for line in _block(block)]
    return "\n".join(['<div class="rocreg tex2jax_ignore mathjax_ignore">', *lines, "</div>"])


def as_document(title: str, body: str) -> str:
    """Make HTML into a page that needs no other file and no network."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>",
        f"<style>\n{resources.files('rocreg.display').joinpath('page.css').read_text('utf-8')}</style>",
        f"</head>\n<body>\n{body}\n</body>\n</html>\n",
    ]
    return "\n".join(lines)
