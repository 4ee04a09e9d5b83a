"""`read_table`: check its options, recognise the file, and hand it to its reader."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from rocreg.errors import RocError, check_choice, suggestion
from rocreg.io import packages
from rocreg.io.cells import Grid, is_among, spell
from rocreg.io.columns import frame_from_grid, plain_ids
from rocreg.io.delimited import read_delimited
from rocreg.io.r import read_r
from rocreg.io.request import Request
from rocreg.io.stored import Variable, frame_from_variables
from rocreg.io.workbook import OLD_EXCEL, read_workbook

_CELL_OPTIONS = ("decimal", "thousands", "dayfirst", "header")


class _Format(NamedTuple):
    read: Callable[[Request], Grid | list[Variable]]
    options: tuple[str, ...]
    """The options that mean something to it."""
    suffixes: str = ""
    signatures: tuple[bytes, ...] = ()


_FORMATS = {
    "text": _Format(read_delimited, ("encoding", "delimiter", *_CELL_OPTIONS)),
    "spreadsheet": _Format(
        read_workbook, ("sheet", *_CELL_OPTIONS), ".xlsx .xlsm .xlsb .ods", (b"PK\x03\x04", OLD_EXCEL)
    ),
    "Stata": _Format(packages.read_stata, ("labels",), ".dta", (b"<stata_dta>",)),
    "SPSS": _Format(packages.read_spss, ("encoding", "labels"), ".sav .zsav", (b"$FL2@", b"$FL3@")),
    "SAS": _Format(packages.read_sas, ("encoding",), ".sas7bdat"),
    "SAS transport": _Format(packages.read_transport, ("encoding",), ".xpt", (b"HEADER RECORD*******LIB",)),
    "R": _Format(read_r, ("encoding", "table", "labels"), ".rds .rda .rdata"),
    "Parquet": _Format(packages.read_parquet, (), ".parquet .pq", (b"PAR1\x15",)),
}


def read_table(
    path: str | os.PathLike[str],
    *,
    text: str | Iterable[str] = (),
    sheet: str | None = None,
    table: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    dayfirst: bool | None = None,
    header: int | Sequence[str] | None = None,
    na_values: str | float | Iterable[str | float] = (),
    labels: str | Iterable[str] = (),
) -> pd.DataFrame:
    """Read a table from delimited text, a workbook, Stata, SPSS, SAS, R or Parquet.

    The encoding, delimiter, decimal mark and header are found from the file. Where it could be read in two
    ways, a `RocError` names the option that decides. A column stays text if it holds a word (``<0.5``), or
    if numbers would merge its values (``1.1`` and ``1.10``) or lose digits (``007``).

    Parameters
    ----------
    path
        A local .csv, .tsv, .txt, .xlsx, .xls, .ods, .dta, .sav, .sas7bdat, .xpt, .rds, .rda, .RData or
        .parquet file.
    text
        Columns to keep as text, such as ids, in any letter case. Names that the file lacks are ignored.
    sheet
        The name of a workbook's sheet. By default, the first that holds a table.
    table
        The name of a data frame in an R file that holds several.
    encoding
        Such as ``"cp1251"``, for a file that does not declare its own.
    delimiter
        The character between fields.
    decimal, thousands
        The decimal mark, ``"."`` or ``","``; the other one may then group thousands. Either option implies
        the other. Spaces and apostrophes always may group thousands.
    dayfirst
        Whether 01/02/2024 is in February. Without it, such a column stays text unless its dates show it.
    header
        The line or sheet row that holds the names, counted from 1; or the names, if the file has none.
    na_values
        More spellings of missing, such as ``-999`` or ``"n.d."``.
    labels
        Columns of a Stata, SPSS or R file to read as their value labels, in ordered categories. Other
        labelled columns are read as their codes, with the labels in ``attrs["value_labels"]``.

    Returns
    -------
    pandas.DataFrame
        ``attrs["notes"]`` lists whatever was guessed or left out. A fit shows these notes in its summary.
        A stored column that cannot be read is left out, and a formula that names it is told why.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "study.csv")
    ...     _ = path.write_text("Pilot study\\nid;score;disease\\n007;1,5;1\\n7;N/A;0\\n")
    ...     study = read_table(path, text="id")
    >>> study.to_dict("list")
    {'id': ['007', '7'], 'score': [1.5, nan], 'disease': [1, 0]}
    >>> study.attrs["notes"]
    ["Left out line 1 of the file, above the header ('Pilot study')."]
    """
    return _read(make_request(**locals()))


def read_for_fit(
    path: str | os.PathLike[str], ids: Sequence[str], options: Mapping[str, Any]
) -> pd.DataFrame:
    """Read a file that is to be fitted at once, with `read_table`'s options.

    `ids` become numbers only where that changes no spelling. A column that cannot be read is refused in
    ``attrs["refusals"]``, so that it stops only an analysis that uses it.
    """
    request = make_request(path, for_fit=True, **options)
    ids = [name for name in ids if not is_among(name, request.text + request.labels)]
    frame = _read(replace(request, text=(*request.text, *ids)))
    for name in frame.columns:
        if is_among(name, ids):
            frame[name] = plain_ids(frame[name])
    frame.attrs["from_file"] = True
    return frame


def make_request(path: object, **options: Any) -> Request:
    """Bring `read_table`'s options into one form."""
    lists = {name: _strings(options.get(name)) for name in ("text", "labels", "na_values")}
    return Request(path=existing(path), **{**options, **lists, "header": _header(options.get("header"))})


@contextlib.contextmanager
def opened(request: Request) -> Iterator[tuple[str, Request]]:
    """Give the file's format and the checked request, and turn any failure to read it into a RocError."""
    kind = "data"
    try:
        kind = _recognise(request)
        with warnings.catch_warnings():
            # The libraries warn of styles and classes that have no bearing on the values.
            warnings.simplefilter("ignore")
            yield kind, _checked(request, kind, _FORMATS[kind].options)
    except RocError:
        raise
    except MemoryError as error:
        raise request.refusal("it does not fit in memory, or is damaged. Export fewer columns.") from error
    except PermissionError as error:
        raise request.refusal("access is denied. Close it elsewhere, or check its permissions.") from error
    except BaseException as error:
        # On a damaged file the libraries raise errors of every class, and Rust's panics are no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise request.refusal(
            f"it is damaged, or is not a valid {kind} file ({type(error).__name__}: {str(error)[:200]}). "
            "Copy or export it again."
        ) from error


def read_frame(kind: str, request: Request) -> pd.DataFrame:
    """Read a table. That of a text file or worksheet has the file's lines as its index."""
    content = _FORMATS[kind].read(request)
    if isinstance(content, Grid):
        return frame_from_grid(content, request)
    return frame_from_variables(content, request)


def _read(request: Request) -> pd.DataFrame:
    with opened(request) as (kind, request):
        frame = read_frame(kind, request)
    frame.index = pd.RangeIndex(len(frame))
    found = {"refusals": request.refusals, "other_sheets": request.other_sheets}
    frame.attrs |= {"notes": request.notes, **{name: each for name, each in found.items() if each}}
    return frame


def existing(path: object) -> Path:
    """Return the path of a file that is there, or say what is wrong."""
    if not isinstance(path, str | os.PathLike):
        raise RocError(f"path is a {type(path).__name__}; give the name of a file, as text or a Path.")
    name = os.path.expanduser(os.fsdecode(path))
    if os.path.isdir(name):
        raise RocError(f"{name!r} is a folder; give the name of a data file in it.")
    if not os.path.isfile(name):
        folder, base = os.path.split(name)
        listable = os.path.isdir(folder or ".") and os.access(folder or ".", os.R_OK)
        near = suggestion(base, os.listdir(folder or ".")) if listable else ""
        raise RocError(f"There is no file {name[:300]!r}; give the path of a file on this computer.{near}")
    return Path(name)


def _strings(values: object) -> tuple[str, ...]:
    several = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return tuple(spell(value) for value in several if value is not None)


def _header(header: object) -> int | tuple[str, ...] | None:
    if header is None:
        return None
    if isinstance(header, Integral) and not isinstance(header, bool) and int(header) > 0:
        return int(header)
    if isinstance(header, Iterable) and not isinstance(header, str) and (names := _strings(header)):
        return names
    raise RocError(f"header={header!r} is not valid; give its line, counted from 1, or a list of names.")


def _recognise(request: Request) -> str:
    """Trust the file's first bytes over its name: many an ".xls" export is really text."""
    with request.path.open("rb") as file:
        start = file.read(32)
    if not start:
        raise request.refusal("it is empty. Export the table again.")
    suffix = request.path.suffix.lower()
    by_name = next((kind for kind, each in _FORMATS.items() if suffix in each.suffixes.split()), "text")
    if by_name != "R" and start.startswith((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ")):
        raise request.refusal(
            "it is compressed. Unpack it first or, if R saved it, end its name in .rds or .rda."
        )
    return next((kind for kind, each in _FORMATS.items() if start.startswith(each.signatures)), by_name)


def _checked(request: Request, kind: str, options: Sequence[str]) -> Request:
    """Refuse options that are invalid or would be ignored, and let `thousands` imply `decimal`."""
    for name in ("sheet", "table", "encoding", "delimiter", "labels", *_CELL_OPTIONS):
        if getattr(request, name) not in (None, ()) and name not in options:
            raise request.refusal(f"{name}= does not apply to {kind} files. Leave it out.")
    try:
        "".encode("utf-8" if request.encoding is None else request.encoding)
    except (LookupError, TypeError) as error:
        raise RocError(f"encoding={request.encoding!r} is not known; give one such as 'cp1252'.") from error
    mark = request.delimiter
    if mark is not None and (not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n'):
        raise RocError(f"delimiter={mark!r} is not valid; give one character, such as ';' or '\\t'.")
    check_choice("dayfirst", request.dayfirst, (True, False, None))
    check_choice("decimal", request.decimal, (".", ",", None))
    check_choice("thousands", request.thousands, (".", ",", " ", "'", None))
    if request.decimal and request.decimal == request.thousands:
        raise RocError(f"decimal and thousands are both {request.decimal!r}; they must differ.")
    return replace(request, decimal=request.decimal or {".": ",", ",": "."}.get(request.thousands or ""))
