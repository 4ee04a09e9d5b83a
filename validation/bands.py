"""Coverage of simultaneous bands on the default grid, where the model holds.

To save time, each critical value comes from 4,000 normal draws, where a user's comes from 20,000.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from rocreg import roc
from rocreg.inference import hypotheses
from validation import tables
from validation.harness import Check, coverage_part, unaudited
from validation.scenarios import MARKERS, Scenario, true_sensitivity

RATES = np.arange(101) / 100


def study(rng: np.random.Generator, **design: Any) -> Iterator[Check]:
    with mock.patch.object(hypotheses, "_BAND_DRAWS", 4000):
        yield from _bands(rng, Scenario(**design))


def _bands(rng: np.random.Generator, scenario: Scenario) -> Iterator[Check]:
    data, curve = scenario.draw(rng), true_sensitivity(RATES, scenario.auc, scenario.lehmann)
    options = {"method": scenario.method, "cluster": scenario.cluster}
    for first, second in zip(MARKERS[::3], MARKERS[1::3], strict=True):
        band = unaudited(roc(f"{first} + {second} ~ disease", data, **options)).curve(simultaneous=True)
        yield Check("difference", band.compare(), 0 * RATES)
        if scenario.alone_differs:
            band = unaudited(roc(f"{first} ~ disease", data, **options)).curve(simultaneous=True)
        yield from (Check("curve", band, curve, row) for row in range(0, len(band), len(RATES)))


def _show(cells: pd.DataFrame) -> pd.DataFrame:
    units = np.where(cells.layout.str.contains("%"), " subjects", " clusters")
    cells = cells.assign(design=cells["size"].astype(str) + units, AUC=cells.auc)
    table = cells.pivot_table("coverage", ["method", "design", "AUC"], "quantity", sort=False)
    return table[["curve", "difference"]].apply(tables.fixed).add_suffix("'s band").reset_index()


DESIGNS = [
    {"method": method, "marker": marker, "size": size, "layout": layout, "auc": auc}
    for method, marker in (
        ("empirical", "continuous"),
        ("binormal", "continuous"),
        ("lehmann", "continuous"),
        ("ordinal", "five-point"),
        ("glm", "continuous"),
    )
    for size, layout, auc in ((120, "50% cases", 0.8), (50, "mixed", 0.85))
]
PART = coverage_part(study, DESIGNS, runs=400)._replace(show=_show)
