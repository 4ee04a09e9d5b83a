"""The bulk path for large text files gives what the careful path gives."""

import numpy as np
import pandas as pd
import pytest

from rocreg import RocError, read_table
from rocreg.io import arrow, delimited

pytest.importorskip("pyarrow")
ROWS = 260
KINDS = [
    lambda rng: map(repr, rng.normal(size=ROWS).tolist()),
    lambda rng: map(repr, rng.normal(size=ROWS).round(2).tolist()),
    lambda rng: (f"{value:.3f}" for value in rng.uniform(1, 9, ROWS)),
    lambda rng: (f"{value:.2f}" for value in rng.uniform(1, 9, ROWS)),
    lambda rng: (f"{value:.2e}" for value in rng.lognormal(size=ROWS)),
    lambda rng: map(str, rng.permutation(ROWS) - 5),
    lambda rng: map(str, rng.integers(2, size=ROWS)),
    lambda rng: (f"P{k}" for k in range(ROWS)),
    lambda rng: rng.choice(["yes", "no", "not sure"], ROWS).tolist(),
]
ODDITIES = [
    *[
        "",
        "NA",
        ".",
        " ",
        " 1",
        "007",
        "-007",
        "+1",
        "-0",
        "1.1",
        "1.10",
        "1.0",
        "1e0",
        "1E2",
        "100",
        "1.",
        ".5",
    ],
    *[
        "01.1",
        "inf",
        "nan",
        "1e999",
        "0x10",
        "1_0",
        "1/2",
        "-",
        "e",
        "<0.5",
        "TRUE",
        "é",
        "−1",
        "1,5",
        "1,234",
    ],
    *[
        "9007199254740993",
        "1" * 20,
        '"7"',
        '"a,b"',
        '"a""b"',
        ' "a"',
        '"a"b',
        '"a',
        'a"',
        '"a\nb"',
        "2024-01-31",
    ],
]


def messy_text(rng):
    columns = [[f"x{k}", *KINDS[kind](rng)] for k, kind in enumerate(rng.choice(len(KINDS), 3))]
    column = columns[rng.integers(3)]
    for oddity in rng.choice(ODDITIES, rng.integers(4)).tolist():
        column[rng.choice([1, ROWS, rng.integers(1, ROWS)])] = oddity
    mark = rng.choice([",", ",", ";", "\t"])
    lines = [mark.join(row) for row in zip(*columns, strict=True)]
    for extra in rng.choice(
        ["", mark * 2, lines[0], f"Total{mark}1{mark}2", f"Pilot study{mark * 2}"], rng.integers(2)
    ):
        lines.insert(rng.choice([0, 100, len(lines)]), extra)
    return "\n".join(lines) + rng.choice(["", "\n", "\n\n"])


def outcome(path, monkeypatch, bulk_lines, **options):
    monkeypatch.setattr(delimited, "_BULK_LINES", bulk_lines)
    try:
        return read_table(path, **options)
    except RocError as error:
        return str(error)


def compare_paths(path, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    path.write_bytes(messy_text(rng).encode())
    options = rng.choice([{}, {}, {}, {"text": "x1"}, {"decimal": "."}, {"header": ["a", "b", "c"]}])
    quick, careful = (outcome(path, monkeypatch, lines, **options) for lines in (2, 10_000))
    if isinstance(careful, str) or isinstance(quick, str):
        assert quick == careful, seed
    else:
        pd.testing.assert_frame_equal(quick, careful, check_exact=True, obj=f"seed {seed}")
        assert quick.attrs == careful.attrs, seed


def test_both_paths_give_the_same_table_notes_and_errors(tmp_path, monkeypatch):
    for seed in range(60):
        compare_paths(tmp_path / "study.csv", monkeypatch, seed)


def test_a_clean_file_is_never_examined_cell_by_cell(tmp_path, monkeypatch):
    rng = np.random.default_rng(1)
    clean = pd.DataFrame({"id": [f"P{k}" for k in range(3000)], "score": rng.normal(size=3000), "disease": 1})
    clean.loc[5, "score"] = np.nan
    clean.to_csv(tmp_path / "study.csv", index=False)
    monkeypatch.delattr(delimited, "_parse")
    distinct = arrow._Bulk.distinct
    monkeypatch.setattr(arrow._Bulk, "distinct", lambda cells: len(cells.cells) <= 200 and distinct(cells))
    pd.testing.assert_frame_equal(read_table(tmp_path / "study.csv"), clean, check_exact=True)
