"""What a wrong model costs, and how often the summary's check notices it."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from rocreg import RocWarning, roc, simulate

AUC = 0.85
STUDIES = {
    "Lehmann data (the model holds)": "lehmann",
    "normal data": "lehmann",
    "Lehmann data rounded to five ratings": "lehmann",
    "normal data rounded to five ratings": "lehmann",
    "normal data (the model holds)": "binormal",
    "log-normal data": "binormal",
}


def _cell(number: int, study: str, method: str, size: int, runs: int) -> dict[str, Any]:
    warnings.simplefilter("ignore", RocWarning)
    generator = simulate.lehmann if study.startswith("Lehmann") else simulate.binormal
    formula = "exp(score) ~ disease" if study.startswith("log") else "score ~ disease"
    rows = []
    for run in range(runs):
        data = generator(
            size, size, auc=AUC, categories=5 if "ratings" in study else None, seed=[number, size, run]
        )
        fit = roc(formula, data, method=method)
        area = fit.auc().to_frame().iloc[0]
        caught = "fits poorly" in fit.diagnostics(paths=0).verdict
        rows.append((area.estimate - AUC, area.conf_low <= AUC <= area.conf_high, caught))
    bias, coverage, caught = np.mean(rows, axis=0)
    return {
        "method": method,
        "data": study,
        "size": size,
        "bias": bias,
        "coverage": 100 * coverage,
        "caught": 100 * caught,
    }


def run(runs: int, jobs: int) -> pd.DataFrame:
    """Fit each study with 50 and with 200 in each group."""
    cells = [(number, *study, size) for number, study in enumerate(STUDIES.items()) for size in (50, 200)]
    return pd.DataFrame(Parallel(n_jobs=jobs)(delayed(_cell)(*cell, runs) for cell in cells))
