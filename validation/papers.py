"""The simulations of Table 1 of Gönen and Heller, and of Table 1 of Wieand et al. (1989)."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from rocreg import Binormal, RocWarning, roc

# True AUC: the printed estimate, SE and simulated SE for the Lehmann fit, then for the Box-Cox binormal fit.
GONEN_HELLER = {
    0.50: (0.500, 0.0355, 0.0368, 0.533, 0.0396, 0.0242),
    0.55: (0.549, 0.0353, 0.0363, 0.552, 0.0394, 0.0336),
    0.60: (0.600, 0.0347, 0.0347, 0.598, 0.0384, 0.0389),
    0.65: (0.652, 0.0336, 0.0338, 0.654, 0.0366, 0.0379),
    0.70: (0.701, 0.0321, 0.0316, 0.704, 0.0343, 0.0350),
    0.75: (0.751, 0.0299, 0.0290, 0.750, 0.0316, 0.0323),
    0.80: (0.800, 0.0270, 0.0274, 0.800, 0.0278, 0.0312),
    0.85: (0.851, 0.0233, 0.0229, 0.853, 0.0229, 0.0264),
    0.90: (0.900, 0.0187, 0.0178, 0.899, 0.0175, 0.0220),
    0.95: (0.950, 0.0124, 0.0121, 0.955, 0.0094, 0.0140),
}
WEIGHTS = ("point at 0.9", "0.8 to 0.9", "0.7 to 0.95", "0 to 1", "parametric")
# Correlation and the first marker's mean: the printed simulated power for each weight.
WIEAND = {
    (0.0, 1.282): (0.059, 0.052, 0.051, 0.056, 0.047),
    (0.0, 1.956): (0.30, 0.40, 0.44, 0.49, 0.48),
    (0.0, 2.564): (0.65, 0.76, 0.81, 0.87, 0.89),
    (0.5, 1.282): (0.052, 0.048, 0.045, 0.048, 0.047),
    (0.5, 1.956): (0.33, 0.47, 0.56, 0.67, 0.68),
    (0.5, 2.564): (0.71, 0.85, 0.92, 0.97, 0.98),
}


def _exponential(auc: float, runs: int) -> dict[str, Any]:
    """100 cases and 100 controls, Weibull with shape 1."""
    warnings.simplefilter("ignore", RocWarning)
    rng, truth = np.random.default_rng(round(100 * auc)), np.repeat([0, 1], 100)
    found = []
    for _ in range(runs):
        data = {"y": rng.exponential(np.where(truth, auc / (1 - auc), 1)), "d": truth}
        areas = [
            roc("y ~ d", data, method=method).auc() for method in ("lehmann", Binormal(transform="boxcox"))
        ]
        found.append([(area.estimate.item(), area.std_error.item()) for area in areas])
    mean, spread = np.mean(found, axis=0), np.std(found, axis=0, ddof=1)
    ours = (*mean[0], spread[0, 0], *mean[1], spread[1, 0])
    names = [f"{model} {what}" for model in ("Lehmann", "Box-Cox") for what in ("AUC", "SE", "simulated SE")]
    cells = zip(names, ours, GONEN_HELLER[auc], [3, 4, 4] * 2, strict=True)
    return {"true AUC": f"{auc:.2f}"} | {name: f"{a:.{n}f} ({b:.{n}f})" for name, a, b, n in cells}


def _paired_normal(correlation: float, mean: float, runs: int) -> dict[str, Any]:
    """30 cases and 30 controls, and one-sided 5% tests."""
    warnings.simplefilter("ignore", RocWarning)
    rng, truth = np.random.default_rng([round(10 * correlation), round(1000 * mean)]), np.repeat([0, 1], 30)
    found = []
    for _ in range(runs):
        scores = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], 60).T
        data = {"a": scores[0] + mean * truth, "b": scores[1] + 1.282 * truth, "d": truth}
        fit = roc("a + b ~ d", data)
        answers = (fit.sensitivity(0.9), fit.pauc((0.8, 0.9)), fit.pauc((0.7, 0.95)), fit.auc())
        tests = [answer.compare(alternative="greater") for answer in answers]
        binormal = fit.update(method="binormal", vcov="model").auc()
        tests.append(binormal.compare(scale="probit", alternative="greater"))
        found.append([test.p_value.item() < 0.05 for test in tests])
    cells = zip(WEIGHTS, np.mean(found, axis=0), WIEAND[correlation, mean], strict=True)
    return {"correlation": f"{correlation:g}", "mean": f"{mean}"} | {
        name: f"{a:.3f} ({b})" for name, a, b in cells
    }


def gonen_heller(runs: int, jobs: int) -> pd.DataFrame:
    """Return our figures, each with the printed one in brackets."""
    return pd.DataFrame(Parallel(n_jobs=jobs)(delayed(_exponential)(auc, runs) for auc in GONEN_HELLER))


def wieand(runs: int, jobs: int) -> pd.DataFrame:
    """Return our rejection rates, each with the printed one in brackets."""
    return pd.DataFrame(Parallel(n_jobs=jobs)(delayed(_paired_normal)(*cell, runs) for cell in WIEAND))
