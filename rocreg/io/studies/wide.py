"""Find the reader and the modality in the headers of a wide table."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rocreg.errors import RocError, listing, suggestion
from rocreg.io.cells import Grid, spell, tidy_name
from rocreg.io.numbers import is_number
from rocreg.io.request import Request

Columns = str | Mapping[str, object] | None
Labels = dict[str, dict[str, str]]
"""For each column of ratings, the reader or the modality that it stands for, or both."""

_WORD = r"(?:reader|rater|observer|radiologist|rdr|rad|obs)"
# R1_CT, CT.reader2, M1R2, "Reader A (MRI)" and readerB, but neither CXR1 nor BI-RADS.
_READER = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
    rf"(?:(?i:{_WORD}|r)[ _.#-]?\d+|(?i:{_WORD})(?:[ _.-][A-Za-z]|(?<=[a-z])[A-Z])(?![A-Za-z]))"
)
_FILLER = re.compile(r"(?i)(?<![a-z])(?:rating|score)s?(?![a-z])")
_SEPARATOR = re.compile(r"(?<=[A-Za-z])[ _.#-](?=\w)")
_FIELD = re.compile(r"\{(reader|modality)\}")
_TOP_ROWS = 10


def label_columns(names: Sequence[str], columns: Columns) -> Labels:
    """Find the columns of ratings: as the caller describes them, or by a reader's number in their names."""
    if columns is None:
        return _one_spelling({name: found for name in names if (found := _usual(name))})
    if isinstance(columns, str):
        return _by_pattern(names, columns)
    if not isinstance(columns, Mapping) or not columns:
        raise RocError(
            f"columns={columns!r} is not valid; give a pattern such as '{{reader}}_{{modality}}', or a dict "
            "from each column to its (reader, modality)."
        )
    labels = {}
    for name, pair in columns.items():
        if str(name) not in names:
            raise RocError(f"columns names {name!r}, which the table lacks.{suggestion(name, names)}")
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise RocError(f"columns gives {name!r} the value {pair!r}; give a pair (reader, modality).")
        labels[str(name)] = {"reader": spell(pair[0]), "modality": spell(pair[1])}
    return labels


def _usual(name: str) -> dict[str, str] | None:
    readers = list(_READER.finditer(name))
    if len(readers) > 1:
        raise RocError(
            f"In the column {name!r}, either of {listing(each[0] for each in readers)} could be the reader. "
            "Give read_study a pattern, such as columns='{reader}_{modality}'."
        )
    if not readers:
        return None
    rest = _FILLER.split(f"{name[: readers[0].start()]}\0{name[readers[0].end() :]}")
    parts = (part.strip(" _.-:,/()[]") for part in "\0".join(rest).split("\0"))
    modality = "_".join(filter(None, parts))
    return {"reader": readers[0][0], **({"modality": modality} if modality else {})}


def _one_spelling(labels: Labels) -> Labels:
    """Headers are typed by hand: "Reader 1" in one and "reader1" in another are the same reader."""
    first: dict[tuple[str, str], str] = {}
    return {
        name: {
            role: first.setdefault((role, _SEPARATOR.sub("", id_).casefold()), id_)
            for role, id_ in own.items()
        }
        for name, own in labels.items()
    }


def _by_pattern(names: Sequence[str], pattern: str) -> Labels:
    parts = _FIELD.split(pattern)
    fields = parts[1::2]
    if not fields or len(set(fields)) < len(fields):
        raise RocError(
            f"columns={pattern!r} is not valid; it must hold {{reader}}, {{modality}} or both, once."
        )
    short, long = (
        re.compile(
            "".join(f"(?P<{p}>{any_text})" if k % 2 else re.escape(p) for k, p in enumerate(parts)), re.I
        )
        for any_text in (".+?", ".+")
    )
    labels = {}
    for name in names:
        if (first := short.fullmatch(name)) and (last := long.fullmatch(name)):
            if first.groupdict() != last.groupdict():
                raise RocError(
                    f"The column {name!r} fits columns={pattern!r} in two ways. Give a dict from each column "
                    "to its (reader, modality)."
                )
            labels[name] = first.groupdict()
    if not labels:
        raise RocError(f"No column fits columns={pattern!r}. The columns are {listing(names, 12)}.")
    return labels


def joined(levels: Iterable[object]) -> str:
    """One name for a column whose header has several rows."""
    names = (tidy_name(spell(level)) for level in levels)
    return "_".join(dict.fromkeys(name for name in names if name and not name.startswith("Unnamed: ")))


def with_one_header(grid: Grid, request: Request) -> tuple[Grid, Request]:
    """Join a header of two rows, in which each upper label spans a group of repeated lower ones."""
    top = [(row, cells) for row in range(min(len(grid.lines), _TOP_ROWS)) if any(cells := grid.row(row))]
    for (_, upper), (row, lower) in itertools.pairwise(top[:-1]):
        repeated = [k for k in grid.used if lower[k] and lower.count(lower[k]) > 1]
        if not repeated or any(is_number(lower[k]) for k in grid.used) or not upper[repeated[0]]:
            continue
        if not any(is_number(top[-1][1][k]) for k in repeated):
            continue
        for k in repeated[1:]:
            upper[k] = upper[k] or upper[k - 1]
        names = [
            joined(pair) if k in repeated else pair[1] or pair[0]
            for k, pair in enumerate(zip(upper, lower, strict=True))
        ]
        if len({names[k] for k in repeated}) == len(repeated) and len({upper[k] for k in repeated}) < len(
            repeated
        ):
            below = np.arange(row + 1, len(grid.lines))
            columns = [column.take(below) for column in grid.columns]
            body = replace(grid, columns=columns, lines=grid.lines[below], widths=grid.widths[below])
            return body, replace(request, header=tuple(names))
    return grid, request
