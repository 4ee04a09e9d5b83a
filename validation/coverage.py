"""Coverage, test size, bias and standard errors of the default calls, where the model holds."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

from rocreg import Estimates, RocError, RocResults, RocWarning
from validation.scenarios import AT, RANGE, SCENARIOS, SPECIFICITY, Scenario

Z = special.ndtri(0.975)


def _answers(
    scenario: Scenario, rng: np.random.Generator
) -> Iterator[tuple[str, float, RocResults, Estimates]]:
    """Simulate one study, and yield each quantity with its true value. The first row is the one scored."""
    adjusted = scenario.method == "adjusted"
    right = "disease + x" if adjusted else "disease"
    data, truths = scenario.draw(rng, shift=0.5 if adjusted else None), scenario.truths()
    both = scenario.fit(f"score1 + score2 ~ {right}", data)
    yield "difference", 0.0, both, both.auc().compare()
    one = scenario.fit(f"score1 ~ {right}", data)
    yield "auc", truths["auc"], one, one.auc()
    yield "pauc", truths["pauc"], one, one.pauc(specificity=RANGE)
    yield "sensitivity", truths["sensitivity"], one, one.sensitivity(specificity=SPECIFICITY)
    if scenario.method not in ("empirical", "adjusted"):
        data = scenario.draw(rng, shift=0.5, slope=-0.25)
        truth = data.attrs["auc_at"][AT][0]
        one = scenario.fit("score1 ~ disease * x", data)
        yield "at", truth, one, one.auc(at={"x": AT})


def simulate(scenario: Scenario, runs: int) -> list[dict[str, Any]]:
    """Return one row for each quantity of a scenario. Runs that are refused are counted, not replaced."""
    found = defaultdict(list)
    warnings.simplefilter("ignore", RocWarning)
    for run in range(runs):
        try:
            for quantity, truth, fit, result in _answers(scenario, scenario.rng(run)):
                # The series' own arrays: building a million data frames would take longer than the fits.
                table = result._table
                rejects = table.test is not None and table.test.p_value[0] < 0.05
                warned = bool(fit._warnings or table.notes)
                found[quantity].append(
                    (truth, table.values[0], table.std_error[0], *table.limits[:, 0], rejects, warned)
                )
        except RocError:
            continue
    return [
        vars(scenario) | {"quantity": name} | _score(np.array(rows), runs) for name, rows in found.items()
    ]


def _score(rows: np.ndarray, runs: int) -> dict[str, float]:
    truth, estimate, error, low, high, rejects, warned = rows.T
    covered = (low <= truth) & (truth <= high)
    return {
        "truth": truth[0],
        "coverage": 100 * covered.mean(),
        "wald": 100 * np.mean(np.abs(estimate - truth) <= Z * error),
        "rejects": 100 * rejects.mean(),
        "bias": np.mean(estimate - truth),
        "mean_se": error.mean(),
        "simulated_se": estimate.std(ddof=1),
        "warned": 100 * warned.mean(),
        "silent_misses": 100 * np.mean(~covered & (warned == 0)),
        "refused": runs - len(rows),
    }


def run(runs: int, jobs: int) -> pd.DataFrame:
    """Simulate every scenario."""
    cells = Parallel(n_jobs=jobs, verbose=10)(delayed(simulate)(scenario, runs) for scenario in SCENARIOS)
    return pd.DataFrame([row for rows in cells for row in rows])
