"""Coverage of the proper binormal curve's intervals, where the model holds.

The marker is the distance from the point at which the likelihood ratio of two normal distributions is least,
with b = 0.5, and either a = 1.2 or, on the boundary, a = 0. It is continuous, or cut into five ratings. The
true values come from the non-central chi-square distributions of its square. Clusters are pairs of rows of
one group, with a latent correlation of 0.5.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import integrate, stats

from rocreg import roc
from validation.harness import Check, coverage_part

B = 0.5


def _centres(a: float) -> np.ndarray:
    return a * B / (1 - B**2) + np.array([0, a / B])


@cache
def _truth(a: float) -> tuple[float, float, np.ndarray]:
    """Return the AUC, the sensitivity at a specificity of 0.8, and the ratings' cuts."""
    low, high = _centres(a) + 1e-8
    controls, cases = stats.ncx2(1, low**2), stats.ncx2(1, (high * B) ** 2, scale=B**-2)
    area = integrate.quad(lambda p: cases.sf(controls.ppf(p)), 0, 1)[0]
    return area, cases.sf(controls.ppf(0.8)), np.sqrt(controls.ppf([0.35, 0.65, 0.85, 0.96]))


def study(rng: np.random.Generator, n: int, a: float, marker: str, rows: int) -> Iterator[Check]:
    area, sensitivity, cuts = _truth(a)
    truth, unit = np.repeat([0, 1], n), np.arange(2 * n) // rows
    noise = (rng.normal(size=2 * n) + rng.normal(size=2 * n)[unit]) / np.sqrt(2)
    score = np.abs(_centres(a)[truth] + noise / B**truth)
    data = {"score": np.digitize(score, cuts) if marker == "ratings" else score, "disease": truth}
    fit = roc("score ~ disease", data, method="proper", cluster=unit if rows > 1 else None)
    yield Check("AUC", fit.auc(), area)
    yield Check("sensitivity", fit.sensitivity(0.8), sensitivity)


DESIGNS = [
    {"n": n, "a": a, "marker": marker, "rows": rows}
    for n, a, marker, rows in [
        (30, 1.2, "ratings", 1),
        (100, 1.2, "ratings", 1),
        (50, 0.0, "ratings", 1),
        (50, 1.2, "continuous", 1),
        (60, 1.2, "ratings", 2),
    ]
]
PART = coverage_part(study, DESIGNS, by="quantity")
