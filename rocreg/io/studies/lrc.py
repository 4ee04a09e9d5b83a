"""OR-DBM MRMC's .lrc files: for each reader, a block of controls and a block of cases."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rocreg.errors import counted, listing
from rocreg.io.request import Request
from rocreg.io.studies.reads import READ, Place, as_ids, as_numbers, long_table

DIRECTIONS = re.compile(r'(?im)"[ \t,;]*\n\s*[LS](?:[ \t,;]+[LS])*[ \t,;]*$')
_Lines = Iterator[tuple[int, str]]


def read_lrc(text: str, request: Request) -> pd.DataFrame:
    """Read the long table. Cases are numbered by position, controls first."""
    lines = [
        (k, kept) for k, line in enumerate(text.split("\n"), 1) if (kept := line.strip().rstrip(",; \t"))
    ]
    # The title may be blank.
    start = 2 if lines and lines[0][0] == 1 else 1
    if len(lines) < start + 2 or not lines[start][1].startswith('"'):
        raise request.refusal(
            "line 3 must name the modalities in double quotes, and line 4 give L or S for each. They follow "
            "a title and the first reader's name."
        )
    modalities = [name.strip() for name in re.findall(r'"+([^"]*)"+', lines[start][1])]
    small = _directions(modalities, *lines[start + 1], request)
    rows = _reads(iter([lines[start - 1], *lines[start + 2 :]]), modalities, request)
    place = Place(request.refusal)
    table = pd.DataFrame(rows, columns=["line", *READ, "truth", "rating"]).set_index("line")
    ratings = as_numbers(table, "rating", place, request)
    table["rating"] = np.where(table["modality"].isin(small), 0 - ratings, ratings)
    if small:
        request.notes.append(
            f"Small ratings mean disease in modality {listing(small)}, so their signs were reversed."
        )
    return long_table(table.assign(**{name: as_ids(table[name]) for name in READ}), place, request.notes)


def _directions(modalities: list[str], number: int, line: str, request: Request) -> list[str]:
    """The modalities in which small ratings mean disease."""
    letters = re.split(r"[\s,;]+", line.upper())
    if len(letters) != len(modalities) or not set(letters) <= {"L", "S"}:
        raise request.refusal(
            f"line {number} has {line[:40]!r}; give L or S for each of {listing(modalities)}."
        )
    return [name for name, letter in zip(modalities, letters, strict=True) if letter == "S"]


def _reads(lines: _Lines, modalities: list[str], request: Request) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    sizes: dict[int, int] = {}
    number = 0
    for number, reader in lines:
        if reader == "#":
            if rest := next(lines, None):
                request.notes.append(f"Left out the file from line {rest[0]}, below the closing #.")
            return rows
        for truth, group in enumerate(("control", "case")):
            block, number = _block(lines, number, len(modalities), request)
            if sizes.setdefault(truth, len(block)) != len(block):
                raise request.refusal(
                    f"line {number} ends {counted(len(block), group)} of reader {reader[:40]!r}, but the "
                    f"first has {sizes[truth]}. Cases pair by position, so add or remove a line."
                )
            for case, (line, ratings) in enumerate(block, 1 + truth * sizes[0]):
                pairs = zip(modalities, ratings, strict=True)
                rows += [(line, reader.strip('"'), case, name, truth, rating) for name, rating in pairs]
    raise request.refusal(
        f"it ends at line {number} without the closing #. Check that it is complete, and add one."
    )


def _block(
    lines: _Lines, number: int, width: int, request: Request
) -> tuple[list[tuple[int, list[str]]], int]:
    """The ratings on each line up to the next *, and the line of that. A comment may follow the ratings."""
    block: list[tuple[int, list[str]]] = []
    for number, line in lines:
        if line.startswith("*"):
            return block, number
        if line == "#":
            break
        ratings = re.split(r"[,;]?\s+|;", line)[:width]
        if len(ratings) < width:
            raise request.refusal(
                f"line {number} has {line[:40]!r}; give {counted(width, 'rating')} parted by spaces, or a *."
            )
        block.append((number, ratings))
    raise request.refusal(
        f"it ends at line {number}, in a block that no * closes. Check that it is complete."
    )
