"""The default call with covariates, on markers of many shapes.

Clusters have 1 to 4 rows, which correlate 0.4 on a latent scale. The covariate x is normal and belongs to the
cluster. The formula is `y ~ d * x`, or has besides a second covariate, a factor with three levels, or a
spline for an effect that is curved. Most shapes do not follow the probit model at any cut, so they show what
its linear predictor costs. The AUC and the sensitivity at a specificity of 0.9 are asked at x = 1; their true
values come from 20,000 quantiles of each group.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from rocreg import roc
from rocreg.arrays import Floats
from validation.harness import Check, coverage_part, crossed

Shape = Callable[[Floats, Floats, Floats, Floats], Floats]
"""From a latent normal, the truth, x and an independent uniform, to the marker."""

SHAPES: dict[str, Shape] = {
    "normal": lambda z, d, x, u: z + 0.5 * x + d * (1.2 + 0.3 * x),
    "nearly separated": lambda z, d, x, u: z + 0.5 * x + d * (2.3 + 0.2 * x),
    "narrow cases": lambda z, d, x, u: z * (1 - 0.5 * d) + 0.4 * x + d * (1.0 + 0.2 * x),
    "uniform": lambda z, d, x, u: 3.5 * special.ndtr(z) + 0.4 * x + d * (1.2 + 0.3 * x),
    "Cauchy": lambda z, d, x, u: np.tan(np.pi * (special.ndtr(z) - 0.5)) + 0.5 * x + d * (2.5 + 0.4 * x),
    "a third of cases missed": lambda z, d, x, u: z + 0.5 * x + d * (u < 2 / 3) * (2.8 + 0.4 * x),
    "spread grows with x": lambda z, d, x, u: (z + 1.3 * d) * np.exp(0.25 * x),
    "detection limit": lambda z, d, x, u: np.maximum(z + 0.5 * x + d * (1.3 + 0.3 * x), 0.3),
    "five ratings": lambda z, d, x, u: np.clip(np.round(z + 0.5 * x + d * (1.3 + 0.3 * x)), -1, 3),
}
FORMULAS = {
    "x": "d * x",
    "second covariate": "d * x + w",
    "factor": "d * (x + site)",
    "curved effect": "d * bs(x, df=3)",
}
_SITES = np.array(["a", "b", "c"])
_AT = {"x": 1.0, "w": 0.0, "site": "a"}


def _curved(x: Floats) -> Floats:
    return x + 0.5 * (x**2 - 1)


def simulated(rng: np.random.Generator, shape: str, terms: str, clusters: int) -> pd.DataFrame:
    """Draw one study. Every form of covariate leaves the curve at `_AT` as the shape has it at x = 1."""
    cluster = np.repeat(np.arange(clusters), rng.integers(1, 5, clusters))
    rows = len(cluster)
    z = 0.4**0.5 * rng.normal(size=clusters)[cluster] + 0.6**0.5 * rng.normal(size=rows)
    d, x = 1.0 * (rng.random(rows) < 0.4), rng.normal(size=clusters)[cluster]
    w, site = rng.normal(size=rows), rng.integers(3, size=clusters)[cluster]
    z = z + {"second covariate": 0.5 * w, "factor": 0.4 * site}.get(terms, 0)
    y = SHAPES[shape](z, d, _curved(x) if terms == "curved effect" else x, rng.random(rows))
    return pd.DataFrame({"y": y, "d": d, "x": x, "w": w, "site": _SITES[site], "cluster": cluster})


@cache
def true_values(shape: str) -> tuple[float, float]:
    """Return the AUC and the sensitivity at a specificity of 0.9, with ties crossed in straight lines."""
    z, u = np.meshgrid(special.ndtri((np.arange(20_000) + 0.5) / 20_000), np.array([1, 3, 5]) / 6)
    groups = [np.sort(SHAPES[shape](z, np.array(d), np.array(1.0), u), axis=None) for d in (0.0, 1.0)]
    cuts = np.unique(groups)
    controls, cases = (np.r_[0, np.searchsorted(group, cuts, "right")] / z.size for group in groups)
    return float(np.diff(controls) @ (1 - (cases[1:] + cases[:-1]) / 2)), 1 - np.interp(0.9, controls, cases)


def study(rng: np.random.Generator, shape: str, terms: str, clusters: int) -> Iterator[Check]:
    """Ask the default fit for an area and a point."""
    fit = roc(f"y ~ {FORMULAS[terms]}", simulated(rng, shape, terms, clusters), cluster="cluster")
    at = {name: value for name, value in _AT.items() if name in FORMULAS[terms]}
    area, sensitivity = true_values(shape)
    yield Check("AUC", fit.auc(at=at), area)
    yield Check("sensitivity", fit.sensitivity(specificity=0.9, at=at), sensitivity)


DESIGNS = crossed(shape=SHAPES, terms=["x"], clusters=[50, 200]) + crossed(
    shape=["normal", "a third of cases missed"], terms=list(FORMULAS)[1:], clusters=[50, 200]
)
PART = coverage_part(study, DESIGNS, by="quantity")
