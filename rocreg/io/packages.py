"""Read the files of Stata, SPSS and SAS, and Parquet."""

from __future__ import annotations

from typing import Any

import pandas as pd

from rocreg.io.request import Request
from rocreg.io.stored import Variable

# Stata stores its missing values .a to .z as the integers above this one, and they may have labels.
_STATA_LARGEST = 2_147_483_620


def read_stata(request: Request) -> list[Variable]:
    """Read a .dta file. All of Stata's missing values are missing."""
    with pd.read_stata(request.path, iterator=True, convert_categoricals=False, compression=None) as reader:
        frame = reader.read()
        label_sets = reader.value_labels()
        # pandas has no public record of which set of labels each variable uses.
        uses = getattr(reader, "_lbllist", frame.columns)
    return [
        Variable(
            name, frame[name], {k: v for k, v in label_sets.get(used, {}).items() if k <= _STATA_LARGEST}
        )
        for name, used in zip(frame, uses, strict=True)
    ]


def read_spss(request: Request) -> list[Variable]:
    """Read a .sav or .zsav file. Values that it declares missing are missing."""
    return _readstat("read_sav", request)


def read_sas(request: Request) -> list[Variable]:
    """Read a .sas7bdat file. All of SAS's missing values are missing."""
    return _readstat("read_sas7bdat", request)


def read_transport(request: Request) -> list[Variable]:
    """Read a SAS transport file of version 5 or 8."""
    data = request.path.read_bytes()
    # The format holds no count of rows, so a second data set or a cut would be misread, not noticed.
    if data.count(b"HEADER RECORD*******MEMB") > 1:
        raise request.refusal("it holds several data sets. Export the one you need to a file of its own.")
    if len(data) % 80:
        raise request.refusal("it is cut short, or is not a SAS transport file. Copy or export it again.")
    return _readstat("read_xport", request)


def _readstat(function: str, request: Request) -> list[Variable]:
    read = getattr(request.library("pyreadstat"), function)
    try:
        frame, meta = read(str(request.path), encoding=request.encoding)
    except Exception as error:
        if not isinstance(error, UnicodeError) and "encoding" not in str(error):
            raise
        raise request.refusal(
            f"its text cannot be decoded ({error}). Give read_table its encoding=, such as 'cp1252'."
        ) from error
    return [Variable(name, frame[name], meta.variable_value_labels.get(name, {})) for name in frame]


def read_parquet(request: Request) -> list[Variable]:
    """Read a Parquet file. A named index that pandas stored in it becomes a column."""
    request.library("pyarrow")
    with request.path.open("rb") as file:
        table: Any = request.library("pyarrow.parquet").ParquetFile(file).read()
    # Without this option, whole numbers with gaps would pass through floats and lose digits.
    frame = table.to_pandas(integer_object_nulls=True)
    named = [level for level, name in enumerate(frame.index.names) if name is not None and name not in frame]
    index = [Variable(frame.index.names[level], frame.index.get_level_values(level)) for level in named]
    return index + [Variable(name, values) for name, values in frame.items()]
