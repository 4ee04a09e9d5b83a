"""Rules for the degrees of freedom of clustered answers, each applied to the same estimates and errors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from rocreg import Estimates, RocResults, datasets, roc
from rocreg.inference.working_model import WorkingModel
from validation import tables
from validation.harness import Check, coverage_part, crossed, unaudited
from validation.scenarios import PAIRS, Scenario

RULES = ("normal", "clusters less one", "Pan and Wall", "Bell and McCaffrey", "Imbens and Kolesár")
_AGES = {"age": [35, 50, 70]}


class _Uncorrelated(WorkingModel):
    correlation = 0.0


def _checks(quantity: str, answer: Estimates, truth: Any) -> Iterator[Check]:
    table = answer._table
    influence = table.covariance.influence
    models = [_Uncorrelated(model.sample, model.units, True) for model in influence.working.models]
    scatter, independent = (
        replace(table, covariance=replace(table.covariance, influence=replace(influence, working=working)))
        for working in (None, replace(influence.working, models=models))
    )
    fixed = [replace(table, use_t=use_t) for use_t in (False, len(influence.cluster.labels) - 1.0)]
    for rule, own in zip(RULES, (*fixed, scatter, independent, table), strict=True):
        for row, value in enumerate(np.broadcast_to(truth, len(table.values))):
            yield Check(f"{quantity}; {rule}", (own.values[row], *own.limits[:, row]), value)


def _visits(data: pd.DataFrame) -> RocResults:
    return unaudited(roc("bilirubin ~ ascites * age", data, cluster="patient", method="lehmann"))


@cache
def _population() -> tuple[pd.DataFrame, list[np.ndarray], np.ndarray, np.ndarray]:
    """Return the Mayo Clinic's visits, each patient's rows, and the coefficients and AUCs of them all."""
    data = datasets.load_pbcseq()[["patient", "bilirubin", "ascites", "age"]].dropna()
    fit = _visits(data)
    rows = list(data.groupby("patient").indices.values())
    return data, rows, fit.params.to_numpy(), fit.auc(at=_AGES).estimate.to_numpy()


def _resampled(rng: np.random.Generator) -> Iterator[Check]:
    data, rows, coefficients, areas = _population()
    for _ in range(5):
        drawn = [rows[i] for i in rng.integers(len(rows), size=len(rows))]
        patients = np.arange(len(rows)).repeat([len(own) for own in drawn])
        fit = _visits(data.iloc[np.concatenate(drawn)].assign(patient=patients))
        yield from _checks("coefficients", fit.coef(), coefficients)
        yield from _checks("AUC at x", fit.auc(at=_AGES), areas)


def study(rng: np.random.Generator, method: str, clusters: str) -> Iterator[Check]:
    size, layout = clusters.split(maxsplit=1)
    if layout == "from pbcseq":
        yield from _resampled(rng)
        return
    scenario = Scenario(method, "continuous", int(size), layout, 0.8)
    areas = scenario.fit(scenario.draw(rng)).auc()
    yield from _checks("AUC", areas, 0.8)
    yield from _checks("difference", areas.compare(contrast=PAIRS), 0)
    if method == "lehmann":
        data = scenario.draw(rng, shift=0.5, slope=-0.25)
        fit = scenario.fit(data, "disease * x")
        yield from _checks("AUC at x", fit.auc(at={"x": 1}), data.attrs["auc_at"][1][0])
        yield from _checks("coefficients", fit.coef(), np.tile([np.log(0.25), -0.5, 0.25], 12))


def _show(cells: pd.DataFrame) -> pd.DataFrame:
    cells[["quantity", "rule"]] = cells.quantity.str.split("; ", expand=True)
    keys = ["method", "clusters", "quantity"]
    table = cells.pivot_table("coverage", keys, "rule", sort=False)[list(RULES)]
    return table.apply(tables.fixed).reset_index()


DESIGNS = [
    *crossed(method=["empirical", "lehmann"], clusters=["20 pure", "40 uneven"]),
    {"method": "lehmann", "clusters": "312 from pbcseq"},
]
PART = coverage_part(study, DESIGNS, runs=250)._replace(show=_show)
