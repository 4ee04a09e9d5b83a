"""The data frame that `table()` returns."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from rocreg.display import html, latex, markdown, office, text
from rocreg.display.blocks import Grid, inert, printable
from rocreg.errors import RocError, listing
from rocreg.io.write import write_whole


def _as_csv(grid: Grid) -> str:
    # Without the byte-order mark, Excel would garble the dashes.
    file = io.StringIO("\ufeff")
    file.seek(1)
    csv.writer(file).writerows(map(inert, row) for row in (grid.header, *grid.rows))
    return file.getvalue()


FORMATS: dict[str, Callable[[Grid], str | bytes]] = {
    ".docx": office.as_word,
    ".xlsx": office.as_excel,
    ".md": markdown.as_markdown,
    ".tex": lambda grid: latex.as_latex([grid]) + "\n",
    ".html": lambda grid: html.as_document(grid.title, html.as_html([grid])),
    ".csv": _as_csv,
    ".txt": lambda grid: text.as_text([grid]) + "\n",
}


def _put(target: Any, content: str | bytes) -> Any:
    """Write to a path or an open file, or without either return the content, as pandas does."""
    if target is None:
        return content
    if hasattr(target, "write"):
        target.write(content)
    else:
        write_whole(target, content.encode() if isinstance(content, str) else content)
    return None


class PaperTable(pd.DataFrame):  # type: ignore[misc]
    """A data frame of formatted text, from `table()`, which keeps its labels as text in every format.

    Rename, drop or reorder its columns and rows as in any data frame; the result is still a `PaperTable`.

    Attributes
    ----------
    title : str
    notes : tuple of str
        The footnotes. Both can be replaced.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> table = roc("ca199 ~ cancer", datasets.load_pancreas()).table()
    >>> table.replace({"ca199": "CA 19-9"}).iloc[0].tolist()
    ['CA 19-9', '90', '51', '0.86 (0.79–0.91)']
    """

    _metadata: ClassVar[list[str]] = ["title", "notes", "_label_columns"]
    title: str = ""
    notes: tuple[str, ...] = ()
    _label_columns: int = 1

    @classmethod
    def _of(cls, grid: Grid) -> PaperTable:
        table = cls(list(grid.rows), columns=list(grid.header))
        # As plain attributes, even if a column has the same name.
        table.__dict__.update(title=grid.title, notes=grid.footer, _label_columns=grid.labels)
        return table

    @property
    def _constructor(self) -> type[PaperTable]:
        return PaperTable

    def _grid(self, index: bool | None = None) -> Grid:
        """Lay out the table as it is now. An index that only numbers the rows is left out."""
        numbered = self.index.name is None and pd.api.types.is_integer_dtype(self.index)
        frame = pd.DataFrame(self)
        frame = (
            frame.reset_index(allow_duplicates=True) if index or (index is None and not numbered) else frame
        )
        header = tuple(" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame)
        rows = tuple(map(tuple, frame.astype(object).where(frame.notna(), "").astype(str).to_numpy()))
        notes = (self.notes,) if isinstance(self.notes, str) else tuple(self.notes)
        return Grid(self.title, header, rows, min(self._label_columns, len(header)), notes)

    def _escaped(self, escape: Callable[[str], str], index: bool | None) -> pd.DataFrame:
        grid = self._grid(index)
        return pd.DataFrame(
            [list(map(escape, row)) for row in grid.rows], columns=list(map(escape, grid.header))
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table in the format that its file's name ends in.

        Parameters
        ----------
        path : str or path
            It ends in .docx, .xlsx, .md, .tex, .html, .csv or .txt. An earlier file is replaced only once
            the new one is complete.

        Examples
        --------
        >>> import tempfile
        >>> from rocreg import datasets, roc
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     roc("ca199 ~ cancer", datasets.load_pancreas()).table().save(f"{folder}/table.md")
        """
        suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
        if suffix not in FORMATS:
            raise RocError(f"The table's path {path!r} must end in one of {listing(FORMATS, len(FORMATS))}.")
        _put(path, FORMATS[suffix](self._grid()))

    def to_markdown(self, buf: Any = None, *, index: bool | None = None, **options: Any) -> Any:
        """Set the table and its notes as Markdown.

        Parameters
        ----------
        buf : path or open file, optional
        index : bool, optional
            Show the index. By default it is left out if it only numbers the rows.
        **options
            Any of pandas' options, such as `tablefmt=`. pandas then sets the table, without the notes.

        Returns
        -------
        str, or None if `buf` is given.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> print(roc("ca199 ~ cancer", datasets.load_pancreas()).table().to_markdown())
        | Marker | Cases | Controls |     AUC (95% CI) |
        | :----- | ----: | -------: | ---------------: |
        | ca199  |    90 |       51 | 0.86 (0.79–0.91) |
        ...
        """
        if options:
            options = {"index": False, "disable_numparse": True, **options}
            return _put(buf, self._escaped(markdown.escape, index).to_markdown(**options))
        return _put(buf, markdown.as_markdown(self._grid(index)))

    def to_latex(self, buf: Any = None, *, index: bool | None = None, **options: Any) -> Any:
        """Set the table and its notes as a fragment of LaTeX that needs no package.

        Parameters
        ----------
        buf, index
            As in `to_markdown`.
        **options
            Any of pandas' options, such as `caption=`. pandas then sets the table, without the notes.

        Returns
        -------
        str, or None if `buf` is given.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> "95\\\\% CI" in roc("ca199 ~ cancer", datasets.load_pancreas()).table().to_latex()
        True
        """
        if options:
            options |= {"index": False, "escape": False}
            return _put(buf, self._escaped(latex.escape, index).to_latex(**options))
        return _put(buf, latex.as_latex([replace(self._grid(index), title="")]) + "\n")

    def to_html(self, buf: Any = None, *, index: bool | None = None, **options: Any) -> Any:
        """Set the table with its title and notes as a fragment of HTML.

        Parameters
        ----------
        buf, index
            As in `to_markdown`.
        **options
            Any of pandas' options, such as `classes=`. pandas then sets the table, without the notes.

        Returns
        -------
        str, or None if `buf` is given.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> "<table" in roc("ca199 ~ cancer", datasets.load_pancreas()).table().to_html()
        True
        """
        if options:
            return _put(buf, self._escaped(printable, index).to_html(index=False, **options))
        return _put(buf, html.as_html([self._grid(index)]))

    def to_excel(
        self, excel_writer: Any, sheet_name: str = "Sheet1", *, index: bool | None = None, **options: Any
    ) -> None:
        """Write a workbook whose cells are all text, with the notes on a second sheet. It needs openpyxl.

        Parameters
        ----------
        excel_writer : path, open file or pandas.ExcelWriter
        sheet_name : str
        index : bool, optional
            As in `to_markdown`.
        **options
            Any of pandas' options. With these, or with a writer, pandas writes the sheet without the notes.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> roc("ca199 ~ cancer", datasets.load_pancreas()).table().to_excel("table.xlsx")  # doctest: +SKIP
        """
        if not isinstance(excel_writer, pd.ExcelWriter):
            if not options:
                return _put(excel_writer, office.as_excel(self._grid(index), sheet_name))  # type: ignore[no-any-return]
            with pd.ExcelWriter(excel_writer, engine=options.pop("engine", "openpyxl")) as writer:
                return self.to_excel(writer, sheet_name, index=index, **options)
        book, frame = excel_writer.book, self._escaped(printable, index)
        if excel_writer.engine == "xlsxwriter":
            book.strings_to_formulas = book.strings_to_urls = False
        frame.to_excel(excel_writer, sheet_name=sheet_name, index=False, **options)
        texts = {*frame.columns, *frame.to_numpy().ravel()}
        for row in book[sheet_name] if excel_writer.engine == "openpyxl" else ():
            for cell in row:
                cell.data_type = "s" if cell.value in texts else cell.data_type
        return None

    def to_word(self, path: Any, *, index: bool | None = None) -> None:
        """Write a Word document with the title, the table and its notes. It needs python-docx.

        Parameters
        ----------
        path : path or open file
        index : bool, optional
            As in `to_markdown`.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> roc("ca199 ~ cancer", datasets.load_pancreas()).table().to_word("table.docx")  # doctest: +SKIP
        """
        _put(path, office.as_word(self._grid(index)))

    def __repr__(self) -> str:
        return text.as_text([self._grid()]) if self.size else str(super().__repr__())

    def _repr_html_(self) -> str:
        return html.as_html([self._grid()])
