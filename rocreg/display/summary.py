"""The summary that a result prints."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rocreg.display import html, latex, text
from rocreg.display.blocks import Block, Notes
from rocreg.display.simple_table import table_class


class Summary:
    """An analysis on one page, from `summary()`. It prints as text, and shows as HTML in a notebook.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> summary = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).summary()
    >>> "DeLong" in summary.as_text(), "tabular" in summary.as_latex()
    (True, True)
    """

    __slots__ = ("_blocks", "_params")

    def __init__(self, blocks: Iterable[Block], params: Block | None = None) -> None:
        self._blocks, self._params = tuple(blocks), params

    @property
    def tables(self) -> list[Any]:
        """The tables as statsmodels' `SimpleTable`: the facts, then the table of `params`, then the rest."""
        facts, *rest = (block for block in self._blocks if not isinstance(block, Notes))
        return [
            table_class()(block)
            for block in (facts, *sorted(rest, key=lambda each: each is not self._params))
        ]

    def as_text(self) -> str:
        """Set the summary as text, 100 columns wide.

        Returns
        -------
        str

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> roc("ca199 ~ cancer", datasets.load_pancreas()).summary().as_text()[:12]
        'ROC analysis'
        """
        return text.as_text(self._blocks)

    def as_html(self) -> str:
        """Set the summary as a fragment of HTML.

        Returns
        -------
        str

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> "<table" in roc("ca199 ~ cancer", datasets.load_pancreas()).summary().as_html()
        True
        """
        return html.as_html(self._blocks)

    def as_latex(self) -> str:
        """Set the summary as a fragment of LaTeX, which needs no package.

        Returns
        -------
        str

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> "tabular" in roc("ca199 ~ cancer", datasets.load_pancreas()).summary().as_latex()
        True
        """
        return latex.as_latex(self._blocks)

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()
