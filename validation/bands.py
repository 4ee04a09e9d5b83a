"""Coverage of simultaneous bands, and of the interval for a threshold, where the model holds."""

from __future__ import annotations

import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

from rocreg import Estimates, RocWarning
from validation.scenarios import MODELS, SPECIFICITY, Scenario, true_sensitivity

GRID = np.linspace(0.5, 0.95, 10)
DESIGNS = [*(("subjects", size, "0.5") for size in (40, 60, 100, 200)), ("clusters", 50, "mixed")]
METHODS = [method for method, marker in MODELS if marker == "continuous"]


def _covers(result: Estimates, truth: Any) -> bool:
    """Whether the leading rows, one for each true value, all hold theirs."""
    low, high = result._table.limits[:, : np.size(truth)]
    return bool(np.all((low <= truth) & (truth <= high)))


def _cell(scenario: Scenario, runs: int) -> dict[str, Any]:
    warnings.simplefilter("ignore", RocWarning)
    lehmann, adjusted = scenario.method == "lehmann", scenario.method == "adjusted"
    curve = true_sensitivity(1 - GRID, scenario.auc, lehmann)
    cutoff = np.log(-np.log(1 - SPECIFICITY)) if lehmann else special.ndtri(SPECIFICITY)
    found = []
    for run in range(runs):
        data = scenario.draw(scenario.rng(run), shift=0.5 if adjusted else None)
        fit = scenario.fit("score1 + score2 ~ disease" + " + x" * adjusted, data)
        band = fit.curve(GRID, simultaneous=True)
        threshold = fit.threshold(SPECIFICITY, at={"x": 0} if adjusted else None)
        covered = _covers(band, curve), _covers(band.compare(), 0 * GRID), _covers(threshold, cutoff)
        found.append((*covered, bool(threshold._table.notes)))
    names = ("curve's band", "difference's band", "threshold", "threshold warns")
    labels = {"method": scenario.method, "design": f"{scenario.size} {scenario.unit}"}
    return labels | dict(zip(names, 100 * np.mean(found, axis=0), strict=True))


def run(runs: int, jobs: int) -> pd.DataFrame:
    """Simulate each method on a continuous marker with an AUC of 0.8."""
    cells = [Scenario(method, "continuous", *design, 0.8) for method, design in product(METHODS, DESIGNS)]
    return pd.DataFrame(Parallel(n_jobs=jobs)(delayed(_cell)(cell, runs) for cell in cells))
