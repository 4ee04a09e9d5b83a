"""The size of `curve_test` at 5%, with 199 permutations, on the cohorts of `cutoffs`.

The two curves are truly equal. They are two markers of the same subjects, or one marker in a third and in two
thirds of the clusters, where the second's marker is shifted. A marker is continuous or has five ratings.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rocreg import RocError, roc
from validation import tables
from validation.cutoffs import cohort
from validation.harness import Design, Part, Row, crossed


def _p_value(rng: np.random.Generator, curves: str, design: str, marker: str) -> float:
    data, options = cohort(rng, 90 if curves == "paired" else 180, design)
    if marker == "ratings":
        data[["a", "b"]] = np.ceil(5 * data[["a", "b"]])
    if curves == "paired":
        fit = roc("a + b ~ ill", data, **options)
    else:
        second = data.patient % 3 > 0
        fit = roc("a ~ ill", data.assign(a=data.a + second, second=second), by="second", **options)
    return float(fit.curve_test(199, int(rng.integers(2**31))).p_value)


def simulate(design: Design, rngs: Iterator[np.random.Generator]) -> list[Row]:
    rejected = []
    for rng in rngs:
        try:
            rejected.append(_p_value(rng, **design) <= 0.05)
        except RocError:
            continue
    return [{"scored": len(rejected), "rejects": 100 * np.mean(rejected)}]


def show(results: pd.DataFrame) -> pd.DataFrame:
    return results[["curves", "design", "marker"]].assign(rejects=tables.fixed(results.rejects))


DESIGNS = crossed(
    curves=["paired", "unpaired"], design=["independent", "clustered"], marker=["continuous", "ratings"]
)
PART = Part(simulate, DESIGNS, show)
