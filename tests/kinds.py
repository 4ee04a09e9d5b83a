"""A simulated study with every kind of truth, and the check of an influence against numeric derivatives."""

import numpy as np
import pandas as pd
from scipy import special

from rocreg import Verification

ESTIMATORS = ("weighting", "imputation", "mean-score", "doubly-robust")
KINDS = {
    "times": ("Surv(time, status)", {"horizon": [0.4, 0.9], "positive": 1}),
    "censoring": ('Surv(time, status == 1, censoring="x")', {"horizon": 0.7}),
    **{name: ("found", {"verification": Verification("a + b + x", estimator=name)}) for name in ESTIMATORS},
    "pairs": ("stage", {"classes": [0, 1, 2]}),
}


def cohort(size=160, seed=1):
    """Times and markers have ties; a status of 2 is a competing event."""
    rng = np.random.default_rng(seed)
    x, a, b = rng.standard_normal((3, size))
    a += x / 2
    event, lost = rng.exponential(np.exp(-0.8 * a)), rng.exponential(3 * np.exp(x / 3))
    disease = 1.0 * (rng.random(size) < special.expit(1.3 * a - x / 2))
    return pd.DataFrame(
        {
            "a": a.round(1),
            "b": a + b,
            "x": x,
            "time": np.minimum(event, lost).round(1),
            "status": (event <= lost) * np.where(rng.random(size) < 0.8, 1, 2),
            "disease": disease,
            "found": np.where(rng.random(size) < special.expit(0.8 + a / 2 + x / 4), disease, np.nan),
            "stage": np.digitize(a + rng.standard_normal(size), [-0.6, 0.6]),
            "patient": np.arange(size) // 2,
            "site": rng.integers(2, size=size),
            "n": rng.integers(1, 4, size),
            "w": rng.uniform(0.5, 2, size),
        }
    )


def weighted_auc(marker, cases, controls):
    """Form every pair."""
    marker = np.asarray(marker)
    return cases @ (np.sign(marker[:, None] - marker) + 1) @ controls / (2 * cases.sum() * controls.sum())


def numeric_influence(estimate, weights):
    """Differentiate `estimate(weights)` in the log of each weight."""
    steps = np.exp(1e-5 * np.eye(len(weights)))
    return np.array([estimate(weights * step) - estimate(weights / step) for step in steps]) / 2e-5


def delong_error(influence, cases, controls):
    """Give the cases' influences the factor n / (n - 1) of the cases, and all others that of the controls."""
    counts = np.where(cases, cases.sum(), controls.sum())
    return np.sqrt((influence**2).T @ (counts / (counts - 1)))
