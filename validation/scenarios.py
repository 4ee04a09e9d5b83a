"""The simulated studies of the coverage experiment, and their true values."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, special

from rocreg import RocResults, roc, simulate

SPECIFICITY = 0.9
RANGE = (0.8, 1.0)
AT = 1
"""The covariate is standard normal, so this is one SD from its mean."""

MODELS = [
    ("empirical", "continuous"),
    ("empirical", "five-point"),
    ("binormal", "continuous"),
    ("lehmann", "continuous"),
    ("ordinal", "five-point"),
    ("ordinal", "continuous"),
    ("adjusted", "continuous"),
    ("glm", "continuous"),
]
DESIGNS = [
    *(("subjects", size, kind) for size in (40, 200, 1000) for kind in ("0.15", "0.5")),
    *(("clusters", size, kind) for size in (20, 50, 200) for kind in ("pure", "mixed")),
]
AUCS = (0.6, 0.8, 0.95)


@dataclass(frozen=True)
class Scenario:
    """A method, and a design in which its model holds."""

    method: str
    marker: str
    unit: str
    size: int
    kind: str
    """The prevalence among subjects, or whether a cluster's rows share one truth."""
    auc: float

    @property
    def cluster(self) -> str | None:
        return "patient" if self.unit == "clusters" else None

    def rng(self, run: int) -> np.random.Generator:
        return np.random.default_rng([zlib.crc32(repr(self).encode()), run])

    def draw(
        self, rng: np.random.Generator, *, shift: float | None = None, slope: float | None = None
    ) -> pd.DataFrame:
        """Simulate two equally accurate markers with correlation 0.5."""
        model = "lehmann" if self.method == "lehmann" else "binormal"
        options: dict[str, Any] = {
            "auc": [self.auc] * 2,
            "correlation": 0.5,
            "shift": shift,
            "slope": slope,
            "seed": rng,
        }
        options["categories"] = 5 if self.marker == "five-point" else None
        if self.unit == "clusters":
            return simulate.clustered(
                self.size, size=(1, 6), within=0.4, prevalence=0.4, truth=self.kind, model=model, **options
            )
        cases = round(self.size * float(self.kind))
        return getattr(simulate, model)(cases, self.size - cases, **options)

    def truths(self) -> dict[str, float]:
        """Return the true AUC, partial AUC and sensitivity without covariates."""
        return _truths(
            self.method == "lehmann", self.method == "empirical" and self.marker == "five-point", self.auc
        )

    def fit(self, formula: str, data: pd.DataFrame) -> RocResults:
        data.attrs = {}  # Without the note that the data is simulated, any note comes from the fit.
        return roc(formula, data, method=self.method, cluster=self.cluster)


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
    return {"auc": auc, "pauc": partial, "sensitivity": curve(1 - SPECIFICITY)}


def _wanted(scenario: Scenario) -> bool:
    """Cross everything in small studies, where intervals fail, but take only the corners of the largest."""
    corner = (scenario.kind, scenario.auc) in (("0.15", 0.95), ("0.5", 0.6), ("pure", 0.95), ("mixed", 0.6))
    largest = (scenario.unit, scenario.size) in (("subjects", 1000), ("clusters", 200))
    return corner or not (largest or (scenario.method, scenario.marker) == ("ordinal", "continuous"))


SCENARIOS = list(
    filter(_wanted, (Scenario(*model, *design, auc) for model, design, auc in product(MODELS, DESIGNS, AUCS)))
)
