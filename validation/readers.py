"""Reader studies of every design: the size of the 5% test, and the coverage of a modality's 95% interval.

Scores follow Roe and Metz's model with equal modalities, whose true AUC is known. Each design keeps a part
of a crossed study, half of whose cases are diseased. The target for a test's size is 3 to 7%.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from rocreg import MrmcResults, mrmc, simulate
from validation import tables
from validation.harness import Check, coverage_part

SEPARATION = 1.5
LESIONS, WITHIN = 3, 0.5


def _counterbalanced(d: pd.DataFrame, rng: np.random.Generator) -> Any:
    """A random half of the readers read each case in one modality, and the rest in the other."""
    order = rng.permuted(np.tile(np.arange(d.reader.max()), (d.case.max(), 1)), axis=1)
    return order[d.case - 1, d.reader - 1] % 2 == d.modality - 1


KEPT: dict[str, Callable[[pd.DataFrame, np.random.Generator], Any]] = {
    "missing reads": lambda d, rng: rng.random(len(d)) > 0.05,
    "cases nested in readers": lambda d, rng: d.case % d.reader.max() == d.reader - 1,
    "cases nested in modalities": lambda d, rng: d.case % 2 == d.modality - 1,
    "readers nested in modalities": lambda d, rng: d.reader % 2 == d.modality - 1,
    "split-plot": lambda d, rng: d.case % 3 == d.reader % 3,
    "uneven split-plot": lambda d, rng: (d.case % 3 == 0) == (d.reader <= 2),
    "overlapping sets of cases": lambda d, rng: (d.case + d.reader) % d.reader.max() < 3,
    "partly paired": lambda d, rng: (d.case % 2 == 0) == (d.modality == 1),
    "a reader missed a modality": lambda d, rng: (d.reader > 1) | (d.modality != 2),
    "readers partly overlap": lambda d, rng: np.where(d.modality == 1, d.reader <= 5, d.reader > 2),
    "crossover": lambda d, rng: (d.case + d.reader) % 2 == d.modality - 1,
    "counterbalanced at random": _counterbalanced,
    "cases alone": lambda d, rng: d.disease == 1,
}


def _draw(
    rng: np.random.Generator, design: str, variances: str, readers: int, cases: int, modalities: int
) -> tuple[pd.DataFrame, float, dict[str, Any]]:
    """Simulate a study. Return it with each modality's true area, and the further arguments of `mrmc`."""
    if design == "clustered":
        return _clustered(rng, readers, cases)
    shape = {"n_readers": readers + (design == "standalone"), "n_modalities": modalities}
    data = simulate.roe_metz(
        cases // 2, cases // 2, separation=SEPARATION, variances=variances, seed=rng, **shape
    )
    truth = data.attrs
    area, data.attrs = float(np.ravel(truth["auc"])[0]), {}
    if design == "standalone":
        # Reader 1 becomes an algorithm whose true area is the mean of the population of readers.
        shift = np.sqrt(2) * (special.ndtri(area) - special.ndtri(truth["reader_auc"][0][0]))
        data["score"] += shift * data.disease * (data.reader == 1)
        return data, area, {"standalone": 1}
    return data[KEPT[design](data, rng)] if design in KEPT else data, area, {}


def _clustered(
    rng: np.random.Generator, readers: int, cases: int
) -> tuple[pd.DataFrame, float, dict[str, Any]]:
    """Split each of the case terms between a patient and that patient's lesions."""
    standard = simulate.RoeMetzVariances()
    terms = {name: getattr(standard, name) for name in ("case", "modality_case", "reader_case", "error")}
    lesion = replace(standard, **{name: value * (1 - WITHIN) for name, value in terms.items()})
    patient = replace(standard, reader=0, modality_reader=0, **{n: v * WITHIN for n, v in terms.items()})
    half, shape = cases // 2, {"n_readers": readers, "seed": rng}
    study = simulate.roe_metz(half, half, separation=SEPARATION, variances=lesion, **shape)
    shared = simulate.roe_metz(half // LESIONS, half // LESIONS, separation=0, variances=patient, **shape)
    study["score"] += np.repeat(shared["score"].to_numpy(), LESIONS)
    study["patient"] = (study["case"] - 1) // LESIONS
    area = special.ndtr(SEPARATION / np.sqrt(2 * sum(asdict(standard).values())))
    return study, float(area), {"cluster": "patient"}


def _fit(data: pd.DataFrame, by: Any = "modality", **options: Any) -> MrmcResults:
    return mrmc("score ~ disease", data, reader="reader", case="case", by=by, **options)


def _rejection(quantity: str, p_value: float) -> Check:
    """Score a test that has no interval: it "covers" unless it rejects."""
    return Check(quantity, (0, -1 if p_value >= 0.05 else 1, 1), 0)


def study(rng: np.random.Generator, design: str, **sizes: Any) -> Iterator[Check]:
    data, area, options = _draw(rng, design, **sizes)
    if design == "two factors":
        # Giving one factor's levels other cases' terms in common makes the three terms' errors differ.
        shared = rng.normal(0, 0.6, (2, sizes["cases"]))[data.modality % 2, data.case - 1]
        data = data.assign(a=data.modality % 2, b=data.modality > 2, score=data.score + shared)
        for term, p_value in _fit(data, ["a", "b"]).anova().p_value.items():
            yield _rejection(f"test of {term}", p_value)
        return
    fit = _fit(data, **options)
    # Half of the diseased cases score above their mean.
    means, truth = (
        (fit.sensitivity(threshold=SEPARATION), 0.5) if design == "cases alone" else (fit.auc(), area)
    )
    yield Check("mean", means, truth, row=-1 % len(means))
    yield _rejection("test", means.joint_test().p_value)


def _designs(
    design: str, variances: str = "HH", readers: int = 5, cases: int = 100, modalities: int = 2
) -> list[Any]:
    sizes = {"readers": readers, "cases": cases, "modalities": modalities}
    return [{"design": design, "variances": each, **sizes} for each in variances.split()]


def _show(cells: pd.DataFrame) -> pd.DataFrame:
    keys = ["design", "variances", "readers", "cases", "modalities", "runs"]
    tests, means = cells[cells.quantity != "mean"], cells[cells.quantity == "mean"]
    table = tests.merge(means[[*keys, "coverage"]], how="left", on=keys, suffixes=("_test", ""))
    design = table.design + table.quantity.str.replace("test", "").str.replace(" of ", ": ")
    return table[keys].assign(
        design=design, size=tables.fixed(100 - table.coverage_test), coverage=tables.fixed(table.coverage)
    )


DESIGNS = [
    *_designs("crossed", "HH HL LH LL"),
    *_designs("missing reads"),
    *_designs("cases nested in readers", "HH LL", cases=300),
    *_designs("cases nested in modalities", cases=200),
    *_designs("readers nested in modalities", readers=10),
    *_designs("split-plot", readers=9, cases=180),
    *_designs("uneven split-plot", "HH LL", readers=7, cases=180),
    *_designs("overlapping sets of cases", readers=6, cases=180),
    *_designs("partly paired", readers=4, cases=200, modalities=3),
    *_designs("a reader missed a modality", "HH LL"),
    *_designs("a reader missed a modality", modalities=3),
    *_designs("readers partly overlap", "HH LL", readers=8),
    *_designs("crossover", "HH HL", readers=6, cases=120),
    *_designs("counterbalanced at random", "HL", readers=6, cases=120),
    *_designs("cases alone"),
    *_designs("two factors", modalities=4),
    *_designs("standalone", modalities=1),
    *_designs("clustered", cases=120),
]
PART = coverage_part(study, DESIGNS)._replace(show=_show)
