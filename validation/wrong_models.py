"""What a wrong model costs, and how often the summary's check notices it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rocreg import roc, simulate
from validation.harness import Design, Part, Row, unaudited
from validation.tables import fixed

AUC = 0.85
STUDIES = {
    "Lehmann data (the model holds)": "lehmann",
    "normal data": "lehmann",
    "Lehmann data rounded to five ratings": "lehmann",
    "normal data rounded to five ratings": "lehmann",
    "normal data (the model holds)": "binormal",
    "log-normal data": "binormal",
}


def _simulate(design: Design, rngs: Iterator[np.random.Generator]) -> list[Row]:
    study, size = design["data"], design["size"]
    generator = simulate.lehmann if study.startswith("Lehmann") else simulate.binormal
    formula = "exp(score) ~ disease" if study.startswith("log") else "score ~ disease"
    rows = []
    for rng in rngs:
        data = generator(size, size, auc=AUC, categories=5 if "ratings" in study else None, seed=rng)
        fit = unaudited(roc(formula, data, method=design["method"]))
        area = fit.auc()._table
        caught = "fits poorly" in fit.diagnostics(paths=0).verdict
        rows.append((area.values[0] - AUC, area.limits[0, 0] <= AUC <= area.limits[1, 0], caught))
    bias, coverage, caught = np.mean(rows, axis=0)
    return [{"bias": bias, "covers": 100 * coverage, "check rejects": 100 * caught}]


def _show(results: pd.DataFrame) -> pd.DataFrame:
    rates = {name: fixed(results[name], 0) for name in ("covers", "check rejects")}
    table = results[["method", "data", "size"]].assign(bias=fixed(results.bias, 3), **rates)
    return table.rename(columns={"size": "in each group"})


DESIGNS = [{"method": m, "data": data, "size": size} for data, m in STUDIES.items() for size in (50, 200)]
PART = Part(_simulate, DESIGNS, _show)
