"""Coverage with a censored time to an event.

The event's hazard is exp(score) / 2, for a standard normal score whose correlation with the marker is 0.8.
Censoring is exponential with rate 0.4, so about a quarter are censored before the middle horizon.
The designs add, in turn: a competing event of rate 0.3; censoring that depends on a covariate correlated with
the marker; pairs of correlated eyes; and a covariate that shifts the marker, removed by the default or the
adjusted method. A second, equally good marker gives the paired difference.
The true values are integrals over the marker.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import special

from rocreg import roc
from rocreg.arrays import Floats
from validation.harness import Check, coverage_part, crossed

HORIZONS = (0.5, 1.0, 1.5)
CENSORING, THRESHOLD = 0.4, 0.3
SHARED = 0.8
"""The correlation of each marker with the score that sets the hazard."""
_SCORE = special.ndtri((np.arange(1500) + 0.5) / 1500)


@cache
def true_values(horizon: float, competing: float) -> dict[str, float]:
    """Sum over a fine grid of the scores of one subject, or of two."""
    rate = np.exp(_SCORE) / 2
    risk = rate / (rate + competing)
    cases = risk * -np.expm1(-(rate + competing) * horizon)
    higher = special.ndtr(SHARED * (_SCORE[:, None] - _SCORE) / np.sqrt(2 * (1 - SHARED**2)))
    positive = special.ndtr((SHARED * _SCORE - THRESHOLD) / np.sqrt(1 - SHARED**2))

    def first(others: Floats) -> Floats:
        """The chance that the event comes by the horizon, and before anything else of these total rates."""
        total = rate[:, None] + others
        return np.asarray(rate[:, None] / total * -np.expm1(-total * horizon))

    pairs = {
        "auc": np.outer(cases, 1 - cases),
        "uno": np.outer(cases, 1 - risk) + risk * first(rate + 2 * competing),
        "harrell": first(rate + 2 * CENSORING),
    }
    found = {name: float((each * higher).sum() / each.sum()) for name, each in pairs.items()}
    return found | {"sensitivity": float(cases @ positive / cases.sum())}


def normals(rng: np.random.Generator, count: int, units: int, size: int) -> Floats:
    """Draw (count, rows) standard normals, with a correlation of one half within each unit's rows."""
    shared = rng.standard_normal((count, units)).repeat(size, axis=1)
    return np.asarray((shared + rng.standard_normal(shared.shape)) / np.sqrt(2))


def study(rng: np.random.Generator, design: str, n: int) -> Iterator[Check]:
    size, competing = (2 if design == "clusters" else 1), 0.3 * (design == "competing")
    score, a, b, x, event, other, lost = normals(rng, 7, n // size, size)
    a, b = (SHARED * score + np.sqrt(1 - SHARED**2) * noise for noise in (a, b))
    event, other, lost = -special.log_ndtr([event, other, lost])
    truth, method = "Surv(time, status, censored=0)", "auto"
    if design == "dependent censoring":
        x = np.sign(score + x)
        lost, truth = lost / np.exp(0.6 * x), truth.replace(")", ', censoring="x")')
    times = np.array([lost / CENSORING, 2 * event / np.exp(score), other / max(competing, 1e-12)])
    data = {"a": a, "b": b, "x": x, "time": times.min(axis=0), "status": times.argmin(axis=0)}
    cluster, true = np.arange(n) // 2 if size > 1 else None, true_values(1.0, competing)
    if design in ("default", "adjusted"):
        method = "adjusted" if design == "adjusted" else method
        areas = roc(f"I(a + x) ~ {truth} + x", data, horizon=1, method=method).auc()
        yield Check("AUC with a covariate", areas, true["auc"])
        return
    fit = roc(f"a ~ {truth}", data, horizon=1, positive=1, cluster=cluster)
    if design not in ("plain", "clusters"):
        yield Check("AUC", fit.auc(), true["auc"])
        yield Check("Uno's concordance", fit.concordance("uno"), true["uno"])
        return
    areas = fit.update("a + b ~ .").auc()
    yield Check("AUC", areas, true["auc"])
    yield Check("difference in AUC", areas.compare(), 0)
    band = fit.update(horizon=HORIZONS).auc_band()
    yield Check("band over horizons", band, [true_values(h, competing)["auc"] for h in HORIZONS])
    yield Check("sensitivity at a threshold", fit.sensitivity(threshold=THRESHOLD), true["sensitivity"])
    yield Check("Uno's concordance", fit.concordance("uno"), true["uno"])
    yield Check("Harrell's concordance", fit.concordance(), true["harrell"])


DESIGNS = ["plain", "competing", "dependent censoring", "clusters", "default", "adjusted"]
PART = coverage_part(study, [*crossed(design=DESIGNS, n=[100]), {"design": "plain", "n": 400}])
