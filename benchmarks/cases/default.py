"""The speed of the default call with covariates, and of the warning for a rejected model."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pandas as pd

from benchmarks.cases.core import MILLION, THREE_TERMS, clustered
from benchmarks.result import Result, process_memory, within
from benchmarks.timing import r_seconds, seconds
from rocreg import roc


def area(data: pd.DataFrame, method: str = "auto") -> object:
    return roc(THREE_TERMS, data, method=method, cluster="patient").auc(at={"x": [0, 1]}).std_error


def default() -> Iterator[Result]:
    work, data = "default call with a clustered AUC, {} rows", clustered(MILLION)
    ours = seconds(partial(area, data), 2)
    theirs = r_seconds("survival", "coxph(Surv(score) ~ disease * x, d)", data)
    yield within(work.format("a million"), ours, "coxph without a sandwich", theirs, 1)
    yield within(
        work.format("a million"), ours, "100,000 rows", seconds(partial(area, clustered(100_000))), 15
    )
    yield process_memory(work.format("a million"), __name__, "area(clustered(MILLION))", 2)
    # Where the Lehmann model holds, its check passes and it has no second fit to make.
    data = clustered(1000, "lehmann")
    ours, theirs = (seconds(partial(area, data, method), 50) for method in ("auto", "lehmann"))
    yield within(work.format("1,000"), ours, 'method="lehmann"', theirs, 4)


CASES = (default,)
