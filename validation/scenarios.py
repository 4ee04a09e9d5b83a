"""Simulated studies in which a method's model holds, and their true values."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, special

from rocreg import RocResults, roc, simulate
from validation.harness import unaudited

SPECIFICITY = 0.9
RANGE = (0.8, 1.0)
MARKERS = [f"score{k + 1}" for k in range(12)]
"""Four independent sets of three equally accurate markers, with correlation 0.5 within a set."""
PAIRS = np.kron(np.eye(4), [[1, -1, 0], [1, 0, -1], [0, 1, -1]])
"""The contrasts of the markers of one set."""
_LARGEST = 40


@dataclass(frozen=True)
class Scenario:
    """A method and a design."""

    method: str
    marker: str
    """Either "continuous" or "five-point", for ratings."""
    size: int
    """The number of subjects or clusters."""
    layout: str
    """For subjects, as in "15% cases". For clusters "pure", "mixed", or "uneven" in size and pure."""
    auc: float

    @property
    def cluster(self) -> str | None:
        return None if "%" in self.layout else "patient"

    @property
    def lehmann(self) -> bool:
        return self.method == "lehmann"

    def draw(self, rng: np.random.Generator, **covariate: float) -> pd.DataFrame:
        """Simulate the markers, for the same subjects. An adjusted curve always has a covariate."""
        model = "lehmann" if self.lehmann else "binormal"
        options: dict[str, Any] = {"shift": 0.5} if self.method == "adjusted" else {}
        options |= covariate | {
            "auc": [self.auc] * 12,
            "correlation": np.kron(np.eye(4), (np.eye(3) + 1) / 2),
        }
        options |= {"categories": 5 if self.marker == "five-point" else None, "seed": rng}
        if self.cluster is None:
            cases = round(self.size * int(self.layout.partition("%")[0]) / 100)
            return getattr(simulate, model)(cases, self.size - cases, **options)
        options |= {"within": 0.4, "prevalence": 0.4, "model": model}
        if self.layout != "uneven":
            return simulate.clustered(self.size, size=(1, 6), truth=self.layout, **options)
        data, sizes = (
            simulate.clustered(self.size, size=_LARGEST, **options),
            rng.lognormal(0.5, 1.2, self.size),
        )
        return data[(np.arange(_LARGEST) < sizes[:, None]).ravel()]

    def fit(self, data: pd.DataFrame, terms: str | None = None, *, paired: bool = True) -> RocResults:
        """Fit all the markers in one call, which saves time. Unless `paired`, each is as if fitted alone."""
        terms = terms or "disease" + " + x" * (self.method == "adjusted")
        options = {"method": self.method, "cluster": self.cluster}
        if paired or not self.alone_differs:
            fit = roc(f"{' + '.join(MARKERS)} ~ {terms}", data, **options)
        else:
            long = {name: np.tile(data[name], 12) for name in data if name not in MARKERS}
            long |= {"score": data[MARKERS].to_numpy().T.ravel(), "copy": np.arange(12).repeat(len(data))}
            fit = roc(f"score ~ {terms}", long, by="copy", **options)
        return unaudited(fit)

    @property
    def alone_differs(self) -> bool:
        """Whether one marker alone gets model-based errors, where several get the sandwich."""
        return self.cluster is None and self.method in ("binormal", "lehmann", "ordinal")

    def truths(self) -> dict[str, float]:
        """Return the true AUC, partial AUC and sensitivity without covariates."""
        return _truths(self.lehmann, self.method == "empirical" and self.marker == "five-point", self.auc)


def true_sensitivity(rate: Any, auc: float, lehmann: bool) -> Any:
    """Return the height of a continuous marker's curve at a false-positive rate."""
    if lehmann:
        return rate ** (1 / auc - 1)
    return special.ndtr(np.sqrt(2) * special.ndtri(auc) + special.ndtri(rate))


@cache
def _truths(lehmann: bool, rated: bool, auc: float) -> dict[str, float]:
    if rated:
        # The empirical curve of ratings estimates the population's polygon, found from 4 million of them.
        huge = simulate.binormal(2_000_000, 2_000_000, auc=auc, categories=5, seed=0)
        counts = np.bincount(5 * huge.disease + 5 - huge.score, minlength=10).reshape(2, 5)
        rates = np.cumsum(np.pad(counts, ((0, 0), (1, 0))), axis=1) / 2_000_000
        auc = huge.attrs["rating_auc"]

    def curve(t: float) -> float:
        return float(np.interp(t, *rates) if rated else true_sensitivity(t, auc, lehmann))

    partial = integrate.quad(curve, 1 - RANGE[1], 1 - RANGE[0], epsabs=1e-7, limit=200)[0]
    return {"AUC": auc, "partial AUC": partial, "sensitivity": curve(1 - SPECIFICITY)}
