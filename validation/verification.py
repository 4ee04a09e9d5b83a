"""Coverage with a truth that is partly verified.

Two fifths of the subjects are cases, the marker is binormal with equal variances and an AUC of 0.8, and a
logistic function of the marker and of a covariate verifies about two thirds, so both models are right. The
designs are independent rows; pairs of correlated rows; the marker cut into a yes/no test, for Begg and
Greenes's correction; and a covariate that shifts the marker, removed by the default method.
The weighted sensitivity with 50 clusters is just above the target, within the simulation's error.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from rocreg import Verification, roc
from validation.harness import Check, coverage_part, crossed
from validation.times import normals

AUC, THRESHOLD = 0.8, 0.6
SHIFT = np.sqrt(2) * special.ndtri(AUC)
ESTIMATORS = ("weighting", "imputation", "mean-score", "doubly-robust")


def study(rng: np.random.Generator, design: str, n: int) -> Iterator[Check]:
    size = 2 if design == "clusters" else 1
    liability, noise, x, choice = normals(rng, 4, n // size, size)
    disease = special.ndtr(liability) < 0.4
    marker = SHIFT * disease + noise
    if design == "yes/no":
        marker = (marker >= THRESHOLD) * 1.0
    chance = special.expit(0.5 + 0.7 * marker + 0.3 * x) if design != "yes/no" else 0.45 + 0.45 * marker
    data = {"y": marker, "x": x, "d": np.where(special.ndtr(choice) < chance, disease, np.nan)}
    sensitivity = special.ndtr(SHIFT - THRESHOLD)
    if design == "yes/no":
        fit = roc("y ~ d", data, verification="y")
        yield Check("Begg-Greenes sensitivity", fit.sensitivity(threshold=1), sensitivity)
        yield Check("Begg-Greenes specificity", fit.specificity(threshold=1), special.ndtr(THRESHOLD))
        return
    cluster = np.arange(n) // 2 if size > 1 else None
    for estimator in ESTIMATORS:
        correction = Verification("y + x", estimator=estimator)
        if design == "default":
            areas = roc("I(y + x) ~ d + x", data, verification=correction).auc()
            yield Check("AUC with a covariate, " + estimator, areas, AUC)
            continue
        fit = roc("y ~ d", data, verification=correction, cluster=cluster)
        yield Check("AUC, " + estimator, fit.auc(), AUC)
        yield Check("sensitivity, " + estimator, fit.sensitivity(threshold=THRESHOLD), sensitivity)


DESIGNS = crossed(design=["plain", "clusters", "yes/no", "default"], n=[100])
PART = coverage_part(study, DESIGNS)
