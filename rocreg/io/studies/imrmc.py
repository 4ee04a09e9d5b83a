"""The files of the FDA's iMRMC: free text, a line BEGIN DATA, then reader, case, modality and score."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rocreg.errors import RocError, listing
from rocreg.io.cells import spell
from rocreg.io.delimited import split_text
from rocreg.io.request import Request
from rocreg.io.studies.reads import READ, Place, as_ids, as_numbers, by_position, check_filled, long_table

BEGIN = re.compile(r'(?im)^[ \t"]*BEGIN[ \t]+DATA[ \t]*:?[ \t",;|]*$')
_COUNT = re.compile(r'(?im)^[ \t"]*(N[01RM])[ \t]*:[ \t,;"]*(\d{1,9})[ \t",;|]*$')
_COUNTED = {"N0": "controls", "N1": "cases", "NR": "readers", "NM": "modalities"}


def read_imrmc(text: str, request: Request, warnings: list[str]) -> pd.DataFrame:
    """Read the long table from an iMRMC file's text."""
    begin, place = BEGIN.search(text), Place(request.refusal)
    if begin is None:
        raise request.refusal("it has no line 'BEGIN DATA:'. Add one above the first row of data.")
    # Blank lines in place of the free text keep the lines' numbers.
    above = text.count("\n", 0, begin.end())
    grid = split_text("\n" * above + text[begin.end() :], replace(request, header=above + 2))
    rows = by_position(grid, [*READ, "rating", *map(str, range(4, max(grid.used, default=0) + 1))])
    problem = "has more fields than reader, case, modality and score. Check it for a decimal comma."
    place.check(rows, (rows.iloc[:, 4:] != "").any(axis=1), problem)
    check_filled(rows, READ, place)
    short = pd.Series(grid.widths, index=grid.lines)[rows.index] < 4
    place.check(rows, short, "has no score. Give one, or remove the line if the read was not done.")
    reads = with_truth(rows[READ].assign(rating=as_numbers(rows, "rating", place, request, grid)), place)
    table = long_table(reads, place, request.notes)
    found = _counts(table)
    for count in _COUNT.finditer(text, 0, begin.start()):
        name, line = count[1].upper(), text.count("\n", 0, count.start()) + 1
        if int(count[2]) != found[name]:
            warnings.append(
                f"In {request.path.name!r}, line {line} declares {count[2]} {_COUNTED[name]}, but the reads "
                f"have {found[name]}. Check that the file is complete."
            )
    return table


def is_truth(modalities: pd.Series) -> pd.Series:
    """Mark the rows that give a case's truth in place of a rating."""
    return modalities.astype(str).str.casefold() == "truth"


def with_truth(rows: pd.DataFrame, place: Place) -> pd.DataFrame:
    """Move each case's truth from its own row to its reads."""
    truths, reads = rows[is_truth(rows["modality"])], rows[~is_truth(rows["modality"])]
    marked = [
        re.fullmatch(r"truth|[-−]1([.,]0*)?", spell(reader).casefold()) is not None
        for reader in truths["reader"]
    ]
    place.check(
        truths, ~np.array(marked, bool), "gives a truth, so its reader must be 'truth' or -1, not {reader}."
    )
    place.check(truths, ~truths["rating"].isin([0, 1]), "gives case {case} the truth {rating}; give 0 or 1.")
    truths = truths.drop_duplicates(["case", "rating"])
    place.check(truths, truths.duplicated("case"), "gives case {case} a second, different truth. Keep one.")
    truth = reads["case"].map(truths.set_index("case")["rating"])
    place.check(
        reads, truth.isna(), "rates case {case}, which has no row of truth. Add one, or correct the id."
    )
    return reads.assign(truth=truth.to_numpy(dtype=np.int64), **{name: as_ids(reads[name]) for name in READ})


def _counts(table: pd.DataFrame) -> dict[str, int]:
    truth = table.drop_duplicates("case")["truth"]
    groups = {"N0": int((truth == 0).sum()), "N1": int((truth == 1).sum())}
    return groups | {"NR": table["reader"].nunique(), "NM": table["modality"].nunique()}


def imrmc_text(table: pd.DataFrame) -> str:
    """Write a long table whose truth is 0 or 1, with every digit of its ratings."""
    readers, cases, modalities = (_written(table[name], name) for name in READ)
    truths = dict(zip(cases, table["truth"].tolist(), strict=True))
    reads = zip(readers, cases, modalities, map(spell, table["rating"].tolist()), strict=True)
    lines = [
        "Reader study written by rocreg",
        *(f"{name}:{count}" for name, count in _counts(table).items()),
        "BEGIN DATA:",
        *(f"-1,{case},truth,{truth}" for case, truth in truths.items()),
        *map(",".join, reads),
    ]
    return "\n".join(lines) + "\n"


def _written(ids: pd.Series, name: str) -> list[str]:
    codes, distinct = pd.factorize(ids)
    spellings = [spell(each).strip() for each in distinct.tolist()]
    reserved = {"reader": ("truth", "-1"), "modality": ("truth",), "case": ()}[name]
    repeated = pd.Index(spellings).duplicated(keep=False)
    unfit = [
        each
        for each, twice in zip(spellings, repeated, strict=True)
        if twice or not each or each.casefold() in reserved or re.search(r'[,;|"\x00-\x1f]', each)
    ]
    if unfit:
        raise RocError(
            f"An iMRMC file cannot hold the {name} ids {listing(unfit)}. Make them distinct as text, "
            "without delimiters, quotes or line breaks, and other than 'truth' and the reader -1."
        )
    return [spellings[code] for code in codes.tolist()]
