"""Read the files of Stata, SPSS and SAS, and Parquet."""

from __future__ import annotations

import re
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats
from rocreg.io.dates import DAY, dates_from, durations_from
from rocreg.io.request import Request
from rocreg.io.stored import UNDECODABLE, Variable

# Stata stores its missing values .a to .z as the integers above this one, and they may have labels.
_STATA_LARGEST = 2_147_483_620
_TRIAL = "import sys, pyreadstat; pyreadstat.read_sav(sys.argv[1], metadataonly=True, output_format='dict')"
_Formats = dict[str, Callable[[Floats], Any]]


def _days(days: Floats) -> Any:
    return dates_from(days * DAY, "1960-01-01")


def _periods(counts: Floats, per_year: int, origin: int = 1960) -> Any:
    """The first days of Stata's years, halves, quarters, months or weeks, of which a year has 52."""
    years, rest = np.divmod(np.floor(np.clip(np.nan_to_num(counts), -1e7, 1e7)).astype(np.int64), per_year)
    months, days = (0, 7 * rest) if per_year == 52 else (rest * (12 // per_year), 0)
    starts = (12 * (years + origin - 1970) + months).astype("M8[M]").astype("M8[D]").astype(float) + days
    return dates_from(np.where(np.isnan(counts), np.nan, starts * DAY))


# The libraries' own conversions wrap durations at 24 hours, and fail the file for one date out of range.
_STATA: _Formats = {
    r"%-?tc.*": lambda milliseconds: dates_from(milliseconds / 1000, "1960-01-01"),
    r"%-?t?d.*": _days,
    **{
        f"%-?t{unit}.*": partial(_periods, per_year=n) for unit, n in zip("wmqh", (52, 12, 4, 2), strict=True)
    },
    r"%-?ty.*": partial(_periods, per_year=1, origin=0),
}
_SPSS: _Formats = {
    r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR": partial(dates_from, origin="1582-10-14"),
    r"[DM]?TIME": durations_from,
}
_SAS: _Formats = {
    r"DATETIME|DATEAMPM|MDYAMPM|DTDATE|NLDATM|(IS|[EB])8601D[TNZ]": partial(dates_from, origin="1960-01-01"),
    r"DATE|(WEEK|WORD)DAT[EX]|(DDMMYY|MMDDYY|YYMMDD|YYMM|MMYY|YYQ)[BCDNPS]?|MONYY|YYMON|JULIAN|NLDATE"
    r"|(IS|[EB])8601DA": _days,
    r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(IS|[EB])8601TM": durations_from,
}


def _converter(form: str | None, formats: _Formats, values: pd.Series) -> Callable[[Floats], Any] | None:
    """Find what a display format, of any width, makes of a column's numbers."""
    found = (each for pattern, each in formats.items() if re.fullmatch(rf"({pattern})[\d.]*", form or ""))
    return next(found, None) if values.dtype.kind in "iuf" else None


def read_stata(request: Request) -> list[Variable]:
    """Read a .dta file. All of Stata's missing values are missing."""
    raw = {"convert_categoricals": False, "convert_dates": False, "compression": None}
    with pd.read_stata(request.path, iterator=True, **raw) as reader:
        frame, label_sets = reader.read(), reader.value_labels()
        # pandas has no public record of each variable's format, nor of the set of labels that it uses.
        described = zip(frame.items(), reader._fmtlist, reader._lbllist, strict=True)
    return [
        Variable(
            name,
            values,
            {code: label for code, label in label_sets.get(used, {}).items() if code <= _STATA_LARGEST},
            _converter(form, _STATA, values),
        )
        for (name, values), form, used in described
    ]


def read_spss(request: Request) -> list[Variable]:
    """Read a .sav or .zsav file. Values that it declares missing are missing."""
    request.library("pyreadstat")
    # A damaged list of variables crashes the library, and would end the user's session with it.
    if sys.executable and not getattr(sys, "frozen", False):
        trial = subprocess.run([sys.executable, "-P", "-c", _TRIAL, request.path], capture_output=True)
        if trial.returncode not in (0, 1):
            raise request.refusal("it is damaged in its list of variables. Copy or export it again.")
    return _readstat("read_sav", _SPSS, request)


def read_sas(request: Request) -> list[Variable]:
    """Read a .sas7bdat file. All of SAS's missing values are missing."""
    return _readstat("read_sas7bdat", _SAS, request)


def read_transport(request: Request) -> list[Variable]:
    """Read a SAS transport file of version 5 or 8."""
    data = request.path.read_bytes()
    # The format holds no count of rows, so a second data set or a cut would be misread, not noticed.
    if data.count(b"HEADER RECORD*******MEMB") > 1:
        raise request.refusal("it holds several data sets. Export the one you need to a file of its own.")
    if len(data) % 80:
        raise request.refusal("it is cut short, or is not a SAS transport file. Copy or export it again.")
    return _readstat("read_xport", _SAS, request)


def _readstat(function: str, formats: _Formats, request: Request) -> list[Variable]:
    reader = getattr(request.library("pyreadstat"), function)

    def read(**options: Any) -> Any:
        try:
            return reader(
                str(request.path), encoding=request.encoding, disable_datetime_conversion=True, **options
            )
        except Exception as error:
            if not isinstance(error, UnicodeError) and "encoding" not in str(error):
                raise
            return None

    if whole := read():
        frame, meta = whole
        columns = dict(frame.items())
    elif described := read(metadataonly=True):
        meta = described[1]
        texts = [[name] for name, kind in meta.readstat_variable_types.items() if kind == "string"]
        others = [name for name in meta.column_names if [name] not in texts]
        parts = (read(usecols=names) for names in [others, *texts] if names)
        columns = {name: values for part in parts if part for name, values in part[0].items()}
    else:
        raise request.refusal(UNDECODABLE)
    forms, labels = meta.original_variable_types, meta.variable_value_labels
    return [
        Variable(
            name, columns[name], labels.get(name, {}), _converter(forms.get(name), formats, columns[name])
        )
        if name in columns
        else Variable(name, (), problem=UNDECODABLE)
        for name in meta.column_names
    ]


def read_parquet(request: Request) -> list[Variable]:
    """Read a Parquet file. A named index that pandas stored in it becomes a column."""
    with request.path.open("rb") as file:
        table: Any = request.library("pyarrow.parquet").ParquetFile(file).read()
    stored = table.schema.pandas_metadata or {}
    about = {column["field_name"]: column for column in stored.get("columns", ())}
    index = stored.get("index_columns", ())
    ranges = [each for each in index if isinstance(each, dict) and each["name"] not in (None, *about)]
    variables = [
        Variable(each["name"], range(each["start"], each["stop"], each["step"])[: len(table)])
        for each in ranges
    ]
    columns = zip(table.column_names, table.columns, strict=True)
    for name, values in sorted(columns, key=lambda column: column[0] not in index):
        if not (name in index and name.startswith("__index_level_")):
            variables.append(_parquet_variable(name, values, about.get(name, {})))
    return variables


def _parquet_variable(name: str, column: Any, about: dict[str, Any]) -> Variable:
    try:
        # Without this option, whole numbers with gaps would pass through floats and lose digits.
        values = column.to_pandas(integer_object_nulls=True)
    except (ValueError, OverflowError, NotImplementedError) as error:
        return Variable(
            name, (), problem=f"pandas cannot hold the values ({str(error)[:100]}). Correct them."
        )
    if about.get("pandas_type") != "categorical" or values.dtype == "category":
        return Variable(name, values)
    # Parquet keeps categories only if they are text. Of others it keeps the values, and loses their order.
    ordered = bool((about.get("metadata") or {}).get("ordered"))
    return Variable(name, pd.Categorical(values.tolist()), order_lost=ordered)
