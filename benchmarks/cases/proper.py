"""The proper binormal jackknife, which searches for the highest maximum without each case."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pandas as pd

from benchmarks.result import Result, within
from benchmarks.timing import seconds
from rocreg import mrmc, simulate


def reader_test(data: pd.DataFrame, method: str) -> object:
    study = mrmc("score ~ disease", data, reader="reader", case="case", by="modality", method=method)
    return study.auc().joint_test()


def proper_jackknife() -> Iterator[Result]:
    """Van Dyke's size: five readers, two modalities, 45 cases and 69 controls, on a scale of five."""
    data = simulate.roe_metz(45, 69, auc=[0.9, 0.94], categories=5, seed=1)
    ours, ordinal = (seconds(partial(reader_test, data, method)) for method in ("proper", "ordinal"))
    yield within("proper jackknife of 5 readers, 2 modalities, 114 cases", ours, "ordinal", ordinal, 5)


CASES = (proper_jackknife,)
