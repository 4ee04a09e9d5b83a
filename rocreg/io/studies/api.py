"""`read_study` and `write_imrmc`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rocreg.errors import RocError, check_choice, listing, warn
from rocreg.io.cells import Grid
from rocreg.io.columns import frame_from_grid
from rocreg.io.delimited import read_text, split_text
from rocreg.io.read import make_request, opened, read_frame
from rocreg.io.request import Request
from rocreg.io.studies import imrmc, lrc
from rocreg.io.studies.jafroc import jafroc_sheets, read_jafroc
from rocreg.io.studies.reads import LONG, Place
from rocreg.io.studies.tables import Roles, reads_of
from rocreg.io.studies.wide import Columns, with_one_header
from rocreg.io.workbook import choose_sheet, open_workbook
from rocreg.io.write import write_whole

Study: TypeAlias = pd.DataFrame | tuple[pd.DataFrame, pd.DataFrame]


def read_study(
    path: str | os.PathLike[str] | pd.DataFrame,
    *,
    reader: str | None = None,
    case: str | None = None,
    modality: str | None = None,
    truth: str | None = None,
    rating: str | None = None,
    columns: Columns = None,
    marks: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    na_values: str | float | Iterable[str | float] = (),
) -> Any:
    """Read a reader study from a file of iMRMC, OR-DBM MRMC or JAFROC, or from any long or wide table.

    The layout is recognised from the content. Where it could be read in two ways, a `RocError` names the
    option that decides. The error for a broken file names the line.

    Parameters
    ----------
    path
        An iMRMC file, an OR-DBM ``.lrc`` or long text file, a JAFROC workbook, any file that `read_table`
        reads, or a data frame.
    reader, case, modality, truth, rating
        The columns of a table that hold these, if they do not have the usual names.
    columns
        How a wide table's headers name the reader and the modality: a pattern such as
        ``"{modality}_{reader}"``, or a dict from each column to its ``(reader, modality)``. Headers such as
        ``R1_CT``, ``M2R1`` and ``Reader 1 (MRI)`` need neither.
    marks
        Whether a JAFROC workbook holds free-response marks, or one rating for each read. By default this is
        taken from the workbook.
    sheet, encoding, delimiter, decimal, header, na_values
        As for `read_table`.

    Returns
    -------
    pandas.DataFrame or tuple of two
        For ratings, a table with a row for each read and the columns ``reader``, ``case``, ``modality``,
        ``truth`` and ``rating``, followed by a table's other columns. For free-response marks, the pair
        ``(marks, lesions)``. ``marks`` has ``reader``, ``modality``, ``case``, ``lesion`` (0 for a false
        mark) and ``rating``. ``lesions`` has ``case``, ``lesion`` (0 for a control) and ``weight``, and,
        from JAFROC's new form, the ``readers`` and ``modalities`` of each case as tuples.
        ``attrs["notes"]`` lists whatever was inferred or left out.

    Examples
    --------
    >>> wide = pd.DataFrame({"case": [1, 2], "truth": [0, 1], "R1_CT": [2, 5], "R1_MRI": [1, 4]})
    >>> read_study(wide)
      reader  case modality  truth  rating
    0     R1     1       CT      0       2
    1     R1     2       CT      1       5
    2     R1     1      MRI      0       1
    3     R1     2      MRI      1       4
    """
    check_choice("marks", marks, (True, False, None))
    roles = Roles(_given(reader=reader, case=case, modality=modality, truth=truth, rating=rating), columns)
    options = _given(sheet=sheet, encoding=encoding, delimiter=delimiter, decimal=decimal, header=header)
    warnings: list[str] = []
    if isinstance(path, pd.DataFrame):
        if unused := [*options, *_given(marks=marks or None), *["na_values"] * (na_values != ())]:
            raise RocError(f"{unused[0]}= applies to files, not to a data frame. Leave it out.")
        attrs = {"notes": list(path.attrs.get("notes", ()))}
        study: Study = _from_frame(path, roles, attrs["notes"])
    else:
        with opened(make_request(path, for_fit=True, na_values=na_values, **options)) as (kind, request):
            study = _from_file(kind, roles, marks, request, warnings)
        attrs = {"notes": request.notes + warnings, **_given(refusals=request.refusals or None)}
    (study[0] if isinstance(study, tuple) else study).attrs.update(attrs)
    for message in warnings:
        warn(message)
    return study


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _from_frame(frame: pd.DataFrame, roles: Roles, notes: list[str]) -> pd.DataFrame:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return reads_of(frame, roles, Place(lambda problem: RocError(f"In the table, {problem}"), "row"), notes)


def _from_file(kind: str, roles: Roles, marks: bool | None, request: Request, warnings: list[str]) -> Study:
    if kind == "spreadsheet":
        sheets = open_workbook(request)
        if request.sheet is None and (jafroc := jafroc_sheets(sheets, request)):
            _refuse_roles(roles, "a JAFROC workbook", request)
            return read_jafroc(jafroc, marks, request)
    if marks:
        raise request.refusal(
            "marks=True applies to JAFROC workbooks. Read other tables of marks with read_table."
        )
    if kind == "spreadsheet":
        return _from_grid(choose_sheet(sheets, request).grid(request), roles, request)
    if kind != "text":
        frame = read_frame(kind, request)
        frame.index += 1
        return reads_of(frame, roles, Place(request.refusal, "row", refusals=request.refusals), request.notes)
    text = read_text(request)
    if (layout := _text_layout(text, request)) == "imrmc":
        _refuse_roles(roles, "an iMRMC file", request)
        return imrmc.read_imrmc(text, request, warnings)
    if layout == "lrc":
        _refuse_roles(roles, "an .lrc file", request)
        return lrc.read_lrc(text, request)
    return _from_grid(split_text(text, request), roles, request)


def _text_layout(text: str, request: Request) -> str | None:
    suffix = request.path.suffix.lower()
    if imrmc.BEGIN.search(text[:100_000]) or suffix == ".imrmc":
        return "imrmc"
    return (
        "lrc" if suffix == ".lrc" or lrc.DIRECTIONS.search("\n".join(text[:2000].split("\n")[:8])) else None
    )


def has_fixed_layout(path: str, options: dict[str, Any]) -> bool:
    """Whether a file is one of iMRMC, OR-DBM or JAFROC that is no plain table."""
    with opened(make_request(path, for_fit=True, **options)) as (kind, request):
        if kind == "spreadsheet":
            return request.sheet is None and jafroc_sheets(open_workbook(request), request) is not None
        return kind == "text" and _text_layout(read_text(request), request) is not None


def _refuse_roles(roles: Roles, kind: str, request: Request) -> None:
    if unused := [*roles.named, *_given(columns=roles.columns, header=request.header)]:
        raise request.refusal(f"{unused[0]}= does not apply to {kind}, whose layout is fixed. Leave it out.")


def _from_grid(grid: Grid, roles: Roles, request: Request) -> pd.DataFrame:
    if request.header is None:
        grid, request = with_one_header(grid, request)
    frame, place = frame_from_grid(grid, request), Place(request.refusal, refusals=request.refusals)
    short = pd.Series(grid.widths, index=grid.lines)[frame.index] < frame.shape[1]
    place.check(frame, short, "has fewer fields than the header. Complete it, or remove it.")
    return reads_of(frame, roles, place, request.notes)


def write_imrmc(
    table: Any,
    path: str | os.PathLike[str],
    *,
    reader: str | None = None,
    case: str | None = None,
    modality: str | None = None,
    truth: str | None = None,
    rating: str | None = None,
    positive: object = None,
) -> None:
    """Write a reader study as an iMRMC file. If the writing fails, an earlier file is left whole.

    Parameters
    ----------
    table
        A row for each read, as `read_study` gives. Reads without a rating are left out. iMRMC takes large
        ratings to mean disease. A result of `mrmc` writes the reads that it analysed.
    path
        The file to write, usually ending in ``.imrmc``.
    reader, case, modality, truth, rating
        The columns that hold these, if they do not have the usual names.
    positive
        The truth's value for the diseased, unless the truth is 0 and 1 or False and True.

    Returns
    -------
    None

    Examples
    --------
    >>> import pathlib, tempfile
    >>> reads = pd.DataFrame({"reader": "A", "case": [1, 2], "truth": [0, 1], "rating": [1.5, 4]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_imrmc(reads, pathlib.Path(folder, "study.imrmc"))
    ...     pathlib.Path(folder, "study.imrmc").read_text().splitlines()[5:]
    ['BEGIN DATA:', '-1,1,truth,0', '-1,2,truth,1', 'A,1,1,1.5', 'A,2,1,4']
    """
    if hasattr(type(table), "to_imrmc"):
        table.to_imrmc(path)
        return
    if not isinstance(table, pd.DataFrame):
        raise RocError(
            f"table is a {type(table).__name__}; give a pandas data frame with a row for each read. An iMRMC "
            "file cannot hold free-response marks."
        )
    roles = Roles(_given(reader=reader, case=case, modality=modality, truth=truth, rating=rating))
    reads = _from_frame(table, roles, [])[LONG]
    ratings = reads["rating"]
    values = ratings.cat.codes + 1 if ratings.dtype == "category" else ratings.astype(float)
    if not np.isfinite(values).all():
        raise RocError("An iMRMC file cannot hold infinite ratings. Replace them with extreme numbers.")
    reads = reads.assign(truth=_zero_one(reads["truth"], positive), rating=values)
    write_whole(path, imrmc.imrmc_text(reads).encode())


def _zero_one(truth: pd.Series, positive: object) -> Any:
    if truth.isna().any():
        raise RocError("An iMRMC file needs the truth of every case. Leave out the reads that have none.")
    levels = truth.unique().tolist()
    if positive is None and all(level in (0, 1) for level in levels):
        positive = 1
    elif len(levels) > 2 or positive not in levels:
        raise RocError(
            f"The truth has the values {listing(levels)}. Give it two, and name disease as positive=."
        )
    return np.array([value == positive for value in truth.tolist()], dtype=np.int64)
