"""Whatever is wrong with a file, the only exception is a RocError."""

import contextlib
from pathlib import Path

import numpy as np
import pytest

from rocreg import RocError, read_study, read_table

DATA = Path(__file__).parent / "data"
TEXTS = {
    "a.csv": b'Pilot\nid,score,truth,seen\n"P1",1.5,0,2024-01-31\nP2,<2,1,9999-12-31\nMax,3,1,\n\nNotes:\n',
    "a.imrmc": b"N0:1\nBEGIN DATA:\n-1,1,truth,0\n-1,2,truth,1\nA,1,CT,1.5\nA,2,CT,2\n",
    "a.lrc": b'Title\nA\n"CT" "MRI"\nL S\n1 2\n*\n3 4 comment\n*\n#\n',
    "wide.csv": b",,CT,,MRI,\ncase,truth,R1,R2,R1,R2\n1,0,1,2,3,4\n2,1,4,3,,1\n",
}
PIECES = [b"", b",", b"\n", b'"', b"\0", b"\xff", b"*", b"9" * 30, b";", b" ", b"{", b"-", b"1e999"]


def damaged(content, rng):
    for _ in range(rng.integers(1, 4)):
        start, piece = rng.integers(len(content) + 1), PIECES[rng.integers(len(PIECES))]
        content = content[:start] + piece + content[start + rng.choice([0, len(piece), 5]) :]
    return content


@pytest.mark.parametrize("name", TEXTS)
def test_our_own_parsers_always_name_the_cause(tmp_path, name):
    rng, messages = np.random.default_rng(1), []
    for _ in range(60):
        (tmp_path / name).write_bytes(damaged(TEXTS[name], rng))
        try:
            (read_table if name == "a.csv" else read_study)(tmp_path / name)
        except RocError as error:
            messages.append(str(error))
    assert messages
    assert not [message for message in messages if "damaged" in message]


@pytest.mark.parametrize("name", ["study.dta", "study.xpt", "types.rds", "study.ods"])
def test_damaged_binary_files(tmp_path, name):
    rng, read = np.random.default_rng(1), 0
    for _ in range(30):
        (tmp_path / name).write_bytes(damaged((DATA / name).read_bytes(), rng))
        with contextlib.suppress(RocError):
            read += len(read_table(tmp_path / name)) > 0
    assert read < 30


def test_an_spss_file_that_would_crash_its_reader(tmp_path):
    content = bytearray((DATA / "study.sav").read_bytes())
    content[426] = 199
    (tmp_path / "a.sav").write_bytes(content)
    with pytest.raises(RocError, match="damaged"):
        read_table(tmp_path / "a.sav")
