"""Table 1 of Wieand et al. (1989): 30 cases, 30 controls, two normal markers, and one-sided 5% tests."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rocreg import roc
from validation.harness import Design, Part, Row, unaudited

WEIGHTS = ("point at 0.9", "0.8 to 0.9", "0.7 to 0.95", "0 to 1", "parametric")
# Correlation and the first marker's mean: the printed simulated power for each weight.
PRINTED = {
    (0.0, 1.282): (0.059, 0.052, 0.051, 0.056, 0.047),
    (0.0, 1.956): (0.30, 0.40, 0.44, 0.49, 0.48),
    (0.0, 2.564): (0.65, 0.76, 0.81, 0.87, 0.89),
    (0.5, 1.282): (0.052, 0.048, 0.045, 0.048, 0.047),
    (0.5, 1.956): (0.33, 0.47, 0.56, 0.67, 0.68),
    (0.5, 2.564): (0.71, 0.85, 0.92, 0.97, 0.98),
}
_STUDIES = 20  # in each run, fitted in one call


def _simulate(design: Design, rngs: Iterator[np.random.Generator]) -> list[Row]:
    truth, correlation = np.tile(np.repeat([0, 1], 30), _STUDIES), design["correlation"]
    options = {"contrast": np.kron([1, -1], np.eye(_STUDIES)), "alternative": "greater"}
    found = []
    for rng in rngs:
        scores = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], len(truth)).T
        data = {"a": scores[0] + design["mean"] * truth, "b": scores[1] + 1.282 * truth, "d": truth}
        fit = roc("a + b ~ d", data, by=np.arange(_STUDIES).repeat(60))
        answers = (fit.sensitivity(0.9), fit.pauc((0.8, 0.9)), fit.pauc((0.7, 0.95)), fit.auc())
        tests = [answer.compare(**options) for answer in answers]
        binormal = unaudited(fit.update(method="binormal", vcov="model")).auc()
        tests.append(binormal.compare(scale="probit", **options))
        found.append([test.p_value < 0.05 for test in tests])
    return [dict(zip(WEIGHTS, np.mean(found, axis=(0, 2)), strict=True))]


def _show(results: pd.DataFrame) -> pd.DataFrame:
    """Give our rejection rates, each with the printed one in brackets."""
    printed = [PRINTED[key] for key in zip(results.correlation, results["mean"], strict=True)]
    columns = {
        name: [f"{ours:.3f} ({row[j]})" for ours, row in zip(results[name], printed, strict=True)]
        for j, name in enumerate(WEIGHTS)
    }
    return results[["correlation", "mean"]].assign(**columns)


PART = Part(_simulate, [{"correlation": r, "mean": mean} for r, mean in PRINTED], _show, runs=100)
