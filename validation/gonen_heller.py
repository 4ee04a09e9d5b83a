"""Table 1 of Gönen and Heller (2010): 100 cases and 100 controls, Weibull with shape 1."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rocreg import Binormal, roc
from validation.harness import Design, Part, Row, crossed, unaudited

# True AUC: the printed estimate, SE and simulated SE for the Lehmann fit, then for the Box-Cox binormal fit.
PRINTED = {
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
COLUMNS = [f"{model} {what}" for model in ("Lehmann", "Box-Cox") for what in ("AUC", "SE", "simulated SE")]
_STUDIES = 20  # in each run, fitted in one call


def _simulate(design: Design, rngs: Iterator[np.random.Generator]) -> list[Row]:
    auc, truth = design["auc"], np.tile(np.repeat([0, 1], 100), _STUDIES)
    found = []
    for rng in rngs:
        data = {"y": rng.exponential(np.where(truth, auc / (1 - auc), 1)), "d": truth}
        data["study"] = np.arange(_STUDIES).repeat(200)
        fits = (
            roc("y ~ d", data, by="study", method=each) for each in ("lehmann", Binormal(transform="boxcox"))
        )
        found.append([(area.estimate, area.std_error) for area in (unaudited(fit).auc() for fit in fits)])
    mean, spread = np.mean(found, axis=(0, 3)), np.std(found, axis=(0, 3), ddof=1)
    return [dict(zip(COLUMNS, (*mean[0], spread[0, 0], *mean[1], spread[1, 0]), strict=True))]


def _show(results: pd.DataFrame) -> pd.DataFrame:
    """Give our figures, each with the printed one in brackets."""
    table = {"true AUC": [f"{auc:.2f}" for auc in results.auc]}
    for j, name in enumerate(COLUMNS):
        pairs, digits = zip(results[name], results.auc, strict=True), 4 if j % 3 else 3
        table[name] = [f"{ours:.{digits}f} ({PRINTED[auc][j]:.{digits}f})" for ours, auc in pairs]
    return pd.DataFrame(table)


PART = Part(_simulate, crossed(auc=PRINTED), _show, runs=100)
