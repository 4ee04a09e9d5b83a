"""Split and convert a large, regular text file in bulk, where pyarrow is installed.

Nothing is decided here. The same rules find the header and the footer, and any file or column that needs
judgement is handed back to the careful path, so the table is the same with and without pyarrow.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rocreg.arrays import Bools, Ints
from rocreg.io.cells import MISSING, Column, Grid, Settled, tidy
from rocreg.io.numbers import LONGEST_ID, SURE_POINT, would_merge

_SAMPLE = 500
_BLOCK = 1 << 22
_LONGEST_MISSING = max(map(len, MISSING))
_NUMERALS = b"0123456789+-.eE"


def split_in_bulk(text: str, delimiter: str) -> Grid | None:
    """The file's cells, or None unless every line has the same number of fields and all quotes are plain."""
    try:
        import pyarrow as arrow
        import pyarrow.csv as csv
    except ImportError:
        return None
    names = [str(k) for k in range(text.count(delimiter, 0, text.find("\n")) + 1)]
    if len(names) < 2 or delimiter == " " or not delimiter.isascii():
        return None
    data, quoted = text.encode(), '"' in text
    try:
        table = csv.read_csv(
            arrow.py_buffer(data),
            csv.ReadOptions(column_names=names, block_size=_BLOCK),
            csv.ParseOptions(delimiter=delimiter, quote_char=quoted and '"', ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, arrow.large_string()), check_utf8=False),
        )
    except arrow.ArrowException:
        return None
    # The header is tidied on its own, so that an accent in a name does not slow its column.
    tops = [arrow.array([tidy(each[0].as_py())], each.type) for each in table.columns]
    columns = [arrow.concat_arrays([top, *table[k].slice(1).chunks]) for k, top in enumerate(tops)]
    if quoted and not _plainly_quoted(data, columns):
        return None
    cells = [_Bulk(each) if _is_tidy(each[1:]) else _Bulk(each).distinct() for each in columns]
    return Grid(cells, np.arange(1, len(table) + 1), np.full(len(table), len(names)), delimiter)


def _bytes(cells: Any) -> tuple[Any, Ints]:
    """The cells' characters, and where each cell starts among them."""
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
    return np.frombuffer(data, np.uint8)[starts[0] : starts[-1]], starts - starts[0] if starts[0] else starts


def _plainly_quoted(data: bytes, columns: list[Any]) -> bool:
    """Whether each quote opens or closes a cell on one line, on which all parsers agree."""
    contents = (_bytes(cells)[0].tobytes() for cells in columns)
    closed = data.count(b'"', data.rstrip(b"\n").rfind(b"\n") + 1) % 2 == 0
    return closed and not any(b'"' in content or b"\n" in content for content in contents)


def _among(cells: Any, spellings: list[str]) -> Bools:
    import pyarrow as arrow
    import pyarrow.compute as compute

    return np.asarray(compute.is_in(cells, arrow.array(spellings, cells.type)))


def _kept(cells: Any, mask: Bools) -> Any:
    """Filter by a NumPy mask, which older versions of pyarrow do not take as it is."""
    import pyarrow as arrow

    return cells.filter(arrow.array(mask))


def _is_tidy(cells: Any) -> bool:
    """Whether the cells are ASCII and need no trimming, and are not all empty."""
    data, starts = _bytes(cells)
    if not len(data) or data.max() > 127:
        return False
    if data.min() > ord(" "):
        return True
    filled = np.diff(starts) > 0
    return bool(min(data[starts[:-1][filled]].min(), data[starts[1:][filled] - 1].min()) > ord(" "))


class _Bulk(NamedTuple):
    """A column whose cells are still in Arrow's memory."""

    cells: Any
    is_blank: bool = False

    def cell(self, row: int) -> str:
        return str(self.cells[int(row)].as_py())

    def holds(self, spelling: str) -> Bools:
        return _among(self.cells, [spelling]) if spelling else np.asarray(np.diff(_bytes(self.cells)[1]) == 0)

    def take(self, rows: Ints) -> _Bulk:
        unbroken = rows[-1] - rows[0] + 1 == len(rows)
        return _Bulk(self.cells.slice(rows[0], len(rows)) if unbroken else self.cells.take(rows))

    def distinct(self) -> Column:
        encoded = self.cells.dictionary_encode()
        return Column.tidied(encoded.indices.to_numpy().astype(np.intp), encoded.dictionary.to_pylist())

    def settled(self, *, as_text: bool) -> Settled | None:
        """The values of a column of plain numbers or plain words."""
        data, starts = _bytes(self.cells)
        if not len(data):
            return None
        lengths = np.diff(starts)
        digits = lengths.min() == lengths.max() == 1 and ord("0") <= data.min() <= data.max() <= ord("9")
        if digits and not as_text:
            return Settled((data - ord("0")).astype(np.int64))
        sample = set(self.cells[:_SAMPLE].to_pylist()) - MISSING
        if len(sample) < _SAMPLE / 5:
            # A few spellings are quickly examined one by one.
            return None
        is_words = as_text or any(cell[0].isalpha() for cell in sample)
        return self._words(as_text) if is_words else self._numbers(sample)

    def _missing(self) -> Bools:
        lengths = np.diff(_bytes(self.cells)[1])
        missing = lengths <= _LONGEST_MISSING
        short = self.cells if missing.all() else _kept(self.cells, missing)
        missing[missing] = _among(short, list(MISSING))
        return np.asarray(missing)

    def _words(self, as_text: bool) -> Settled | None:
        missing = self._missing()
        data, starts = _bytes(self.cells)
        initials, lengths = data[starts[:-1][~missing]] | 32, np.diff(starts)[~missing]
        # Every number and date starts with a digit or a sign, except for "inf" and "infinity".
        special = np.isin(lengths[initials == ord("i")], (3, 8)).any()
        if not as_text and (special or initials.min() < ord("a") or initials.max() > ord("z")):
            return None
        words = pd.Series(self.cells.to_pandas(deduplicate_objects=False))
        return Settled(words.mask(missing) if missing.any() else words)

    def _numbers(self, sample: set[str]) -> Settled | None:
        cells, missing = self.cells, None
        data, starts = _bytes(cells)
        if np.diff(starts).min() < 2 or data.max() > ord("9") or data.min() < ord("-"):
            missing = self._missing()
            cells = _kept(cells, ~missing) if missing.any() else cells
            data, starts = _bytes(cells)
        content = data.tobytes()
        # Between "-" and "9" only "/" is no part of a number, and that fails to convert.
        stray = (data.min() < ord("-") or data.max() > ord("9")) and content.translate(None, _NUMERALS)
        if stray or _has_leading_zeros(data, starts):
            return None
        pointed = b"." in content
        if pointed and not SURE_POINT.search("\n".join(sample)):
            return None
        whole = not (pointed or b"e" in content or b"E" in content)
        try:
            values = cells.cast("int64" if whole else "float64").to_numpy()
        except ValueError:
            return None
        if max(values.max(), -float(values.min())) > 2**53 or (not whole and _merges(cells, values)):
            return None
        if missing is None or not missing.any():
            return Settled(values.copy(), pointed)
        spread = np.full(len(missing), np.nan)
        spread[~missing] = values
        return Settled(spread, pointed)


def _merges(cells: Any, values: Any) -> bool:
    """Whether two spellings give one number. One of them would end as 1.10 does, or have an exponent."""
    data, starts = _bytes(cells)
    ends = starts[1:]
    suspect = data[ends - 1] == ord("0")
    suspect[suspect] = data[ends[suspect] - 2] != ord(".")
    if data.max() > ord("9"):
        suspect[np.searchsorted(ends, np.flatnonzero(data > ord("9")), side="right")] = True
    suspect &= np.diff(starts) <= LONGEST_ID
    if not suspect.any():
        return False
    spellings = _kept(cells, pd.Series(values).isin(values[suspect]).to_numpy()).unique()
    numbers = spellings.cast("float64").to_numpy()
    return not pd.Index(numbers).is_unique and would_merge(np.asarray(spellings), numbers)


def _has_leading_zeros(data: Any, starts: Ints) -> bool:
    """Whether a cell starts as 007 does."""
    first = starts[:-1] + (data.take(starts[:-1]) < ord("."))
    zero = data.take(first, mode="clip") == ord("0")
    first += 1
    return bool((zero & (data.take(first, mode="clip") - ord("0") < 10) & (first < starts[1:])).any())
