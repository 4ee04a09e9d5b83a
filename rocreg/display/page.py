"""The HTML report: one page that needs no other file and no network."""

from __future__ import annotations

import base64
import platform
from collections.abc import Callable, Mapping, Sequence
from importlib import metadata
from typing import Any, TypeAlias

from rocreg.display.blocks import Facts, Notes
from rocreg.display.html import as_document, as_html, escape
from rocreg.display.plots import style
from rocreg.display.plots.export import export
from rocreg.version import __version__

Draw: TypeAlias = Callable[[Any], object]
"""A function that draws on the axes that it is given."""

_LIBRARIES = ("numpy", "scipy", "pandas", "patsy", "statsmodels", "matplotlib")


def figure(caption: str, draw: Draw) -> str:
    """Draw a plot, and embed it."""
    ax = style.detached(narrow=True)
    draw(ax)
    # As an image, the drawing's ids cannot clash with another's.
    source = base64.b64encode(export(ax, "svg")).decode()
    image = f'<img src="data:image/svg+xml;base64,{source}" alt="{escape(caption)}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"


def gallery(figures: list[str]) -> str:
    """Set figures side by side."""
    return "\n".join(['<div class="figures">', *figures, "</div>"])


def methods(paragraph: str, works: Sequence[str]) -> str:
    """Set a methods paragraph with its references."""
    items = "".join(f"<li>{escape(work)}</li>" for work in works)
    return (
        f'<p id="methods">{escape(paragraph)}</p>\n<h3>References</h3>\n<ul class="references">{items}</ul>'
    )


def as_page(heading: str, formula: str, warnings: tuple[str, ...], sections: Mapping[str, str]) -> bytes:
    """Join sections of HTML into a page that ends with the software's versions."""
    versions = [("rocreg", __version__), ("Python", platform.python_version())]
    versions += [(name, metadata.version(name)) for name in _LIBRARIES]
    sections = {**sections, "Versions": as_html([Facts("", tuple(versions))])}
    lines = [
        f"<h1>{heading}</h1>",
        f'<div class="warnings">{as_html([Notes("Warnings", warnings)])}</div>' if warnings else "",
        *(f"<h2>{title}</h2>\n{body}" for title, body in sections.items()),
    ]
    return as_document(f"{heading}: {formula}", "\n".join(lines)).encode()
