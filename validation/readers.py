"""The size of the reader study's 5% test, and the coverage of one modality's 95% interval.

Scores follow Roe and Metz's model with equal modalities. Other designs keep a part of a crossed study.
"""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

from rocreg import RocWarning, mrmc, simulate

SEPARATION = 1.5
LESIONS, WITHIN = 3, 0.5


@dataclass(frozen=True)
class Cell:
    """A design, with the readers and cases of the whole study. Half of the cases are diseased."""

    design: str
    variances: str = "HH"
    readers: int = 5
    cases: int = 100
    modalities: int = 2


CELLS = [
    *(Cell("crossed", variances) for variances in ("HH", "HL", "LH", "LL")),
    Cell("missing reads"),
    Cell("cases nested in readers", cases=300),
    Cell("cases nested in modalities", cases=200),
    Cell("readers nested in modalities", readers=10),
    Cell("split-plot", readers=9, cases=180),
    Cell("partly paired", readers=4, cases=200, modalities=3),
    Cell("standalone", modalities=1),
    Cell("clustered", cases=120),
]

KEPT: dict[str, Callable[[pd.DataFrame, np.random.Generator], Any]] = {
    "missing reads": lambda d, rng: rng.random(len(d)) > 0.05,
    "cases nested in readers": lambda d, rng: d["case"] % d["reader"].max() == d["reader"] - 1,
    "cases nested in modalities": lambda d, rng: d["case"] % d["modality"].max() == d["modality"] - 1,
    "readers nested in modalities": lambda d, rng: d["reader"] % d["modality"].max() == d["modality"] - 1,
    "split-plot": lambda d, rng: d["case"] % 3 == d["reader"] % 3,
    "partly paired": lambda d, rng: (d["case"] % 2 == 0) == (d["modality"] == 1),
}


def draw(cell: Cell, rng: np.random.Generator) -> tuple[pd.DataFrame, float, dict[str, Any]]:
    """Simulate a study. Return it with each modality's true area, and the further arguments of `mrmc`."""
    if cell.design == "clustered":
        return _clustered(cell, rng)
    study = simulate.roe_metz(
        cell.cases // 2,
        cell.cases // 2,
        n_readers=cell.readers + (cell.design == "standalone"),
        n_modalities=cell.modalities,
        separation=SEPARATION,
        variances=cell.variances,
        seed=rng,
    )
    truth = study.attrs
    area, study.attrs = float(np.ravel(truth["auc"])[0]), {}
    if cell.design == "standalone":
        # Reader 1 becomes an algorithm whose true area is the mean of the population of readers.
        shift = np.sqrt(2) * (special.ndtri(area) - special.ndtri(truth["reader_auc"][0][0]))
        study["score"] += shift * study["disease"] * (study["reader"] == 1)
        return study, area, {"standalone": 1}
    return study[KEPT[cell.design](study, rng)] if cell.design in KEPT else study, area, {}


def _clustered(cell: Cell, rng: np.random.Generator) -> tuple[pd.DataFrame, float, dict[str, Any]]:
    """Split each of the case terms between a patient and that patient's lesions."""
    standard = simulate.RoeMetzVariances()
    terms = {name: getattr(standard, name) for name in ("case", "modality_case", "reader_case", "error")}
    lesion = replace(standard, **{name: value * (1 - WITHIN) for name, value in terms.items()})
    patient = replace(standard, reader=0, modality_reader=0, **{n: v * WITHIN for n, v in terms.items()})
    half, shape = cell.cases // 2, {"n_readers": cell.readers, "n_modalities": cell.modalities, "seed": rng}
    study = simulate.roe_metz(half, half, separation=SEPARATION, variances=lesion, **shape)
    shared = simulate.roe_metz(half // LESIONS, half // LESIONS, separation=0, variances=patient, **shape)
    study["score"] += np.repeat(shared["score"].to_numpy(), LESIONS)
    study["patient"] = (study["case"] - 1) // LESIONS
    area = special.ndtr(SEPARATION / np.sqrt(2 * sum(asdict(standard).values())))
    return study, float(area), {"cluster": "patient"}


def outcomes(cell: Cell, runs: range) -> np.ndarray:
    """Return, for each run, whether the test rejects and whether the last modality's interval covers."""
    found = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RocWarning)
        for number in runs:
            study, area, options = draw(
                cell, np.random.default_rng([zlib.crc32(repr(cell).encode()), number])
            )
            fit = mrmc("score ~ disease", study, reader="reader", case="case", by="modality", **options)
            areas = fit.auc()
            covers = areas.conf_low.iloc[-1] <= area <= areas.conf_high.iloc[-1]
            found.append((areas.joint_test().p_value < 0.05, covers))
    return np.array(found)


def run(runs: int = 2000, jobs: int = 1) -> pd.DataFrame:
    """Return one row for each cell, with the test's `size` and the interval's `coverage` as proportions."""
    found = Parallel(n_jobs=jobs)(delayed(outcomes)(cell, range(runs)) for cell in CELLS)
    return pd.DataFrame(
        asdict(cell) | {"runs": runs, "size": own[:, 0].mean(), "coverage": own[:, 1].mean()}
        for cell, own in zip(CELLS, found, strict=True)
    )
