"""A summary's tables as statsmodels holds them."""

from __future__ import annotations

from functools import cache
from typing import Any

from rocreg.display import html, latex
from rocreg.display.blocks import Facts, Grid, printable


@cache
def table_class() -> Any:
    """Derive the class on first use, since statsmodels is slow to import."""
    from statsmodels.iolib.table import SimpleTable

    class TextTable(SimpleTable):  # type: ignore[misc]
        """A `SimpleTable` whose labels stay text in HTML and LaTeX."""

        def __init__(self, block: Facts | Grid) -> None:
            self._block = block
            rows = (
                block.rows if isinstance(block, Grid) else [(f"{name}:", fact) for name, fact in block.items]
            )
            header = list(map(printable, block.header)) if isinstance(block, Grid) else None
            labels = block.labels if isinstance(block, Grid) else 2
            aligns = "l" * labels + "r" * (len(rows[0]) - labels)
            cells = [list(map(printable, row)) for row in rows]
            super().__init__(cells, header, title=printable(block.title), txt_fmt={"data_aligns": aligns})

        def as_html(self, **options: Any) -> str:
            return html.as_html([self._block])

        def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
            return latex.as_latex([self._block])

    return TextTable
