"""The speed of reading a clean CSV file, beside pandas. The quick path needs pyarrow."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.result import Result, within
from benchmarks.timing import seconds
from rocreg import read_table, simulate


def tables(rows: int) -> dict[str, pd.DataFrame]:
    numbers = simulate.clustered(rows // 4, size=4, truth="mixed", shift=0.5, seed=1)
    labelled = numbers.round(2).assign(
        patient="P" + numbers.patient.astype(str),
        disease=numbers.disease.map({0: "No", 1: "Yes"}),
        x=numbers.x.round(2).where(numbers.index % 20 > 0),
    )
    return {"numbers at full precision": numbers, "ids, words and rounded numbers with gaps": labelled}


def csv() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.csv")
        for kind, table in tables(1_000_000).items():
            table.to_csv(path, index=False)
            ours, theirs = (seconds(partial(read, path)) for read in (read_table, pd.read_csv))
            yield within(f"a CSV file of a million rows: {kind}", ours, "pandas.read_csv", theirs, 1.5)


CASES = (csv,)
