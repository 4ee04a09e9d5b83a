"""Predicted against simulated power: each study is planned for 80%, then drawn and tested."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

from rocreg import Estimates, MrmcResults, RocWarning, mrmc, power, roc, simulate

TARGET = 0.8
ALPHA = 0.05


@dataclass(frozen=True)
class Cell:
    """A way to plan a study, and to draw and test it."""

    plan: Callable[[], power.Power]
    test: Callable[[power.Power, np.random.Generator], Estimates]


def _fit(plan: power.Power, rng: Any, clusters: power.Clusters | None, method: str, **model: Any) -> Any:
    formula = "score1 + score2 ~ disease" if np.ndim(model["auc"]) else "score ~ disease"
    if clusters is None:
        return roc(
            formula, simulate.binormal(plan.n_cases, plan.n_controls, seed=rng, **model), method=method
        )
    share = plan.n_cases / (plan.n_cases + plan.n_controls)
    study = simulate.clustered(plan.n_clusters, prevalence=share, seed=rng, **vars(clusters), **model)
    return roc(formula, study, method=method, cluster="patient")


def one_auc(auc: float, null: float, ci: str = "logit", **design: Any) -> Cell:
    def test(plan: power.Power, rng: np.random.Generator) -> Estimates:
        fit = _fit(
            plan, rng, design.get("clusters"), "empirical", auc=auc, sd_ratio=design.get("sd_ratio", 1)
        )
        return fit.auc(ci=ci).test(null)

    return Cell(lambda: power.one_auc(auc, null=null, ci=ci, power=TARGET, **design), test)


def two_curves(auc: float, difference: float, weight: Any = None, **design: Any) -> Cell:
    method = design.get("method", "empirical")
    options = {name: design[name] for name in ("margin", "alternative") if name in design}

    def plan() -> power.Power:
        if weight is None:
            return power.two_aucs(auc, difference=difference, power=TARGET, **design)
        return power.mean_sensitivity(weight, auc, difference=difference, power=TARGET, **design)

    def test(plan: power.Power, rng: np.random.Generator) -> Estimates:
        areas = [auc + difference, auc]
        if design.get("paired", True):
            fit = _fit(
                plan, rng, design.get("clusters"), method, auc=areas, correlation=design["correlation"]
            )
        else:
            arms = [simulate.binormal(plan.n_cases, plan.n_controls, auc=area, seed=rng) for area in areas]
            fit = roc("score ~ disease", pd.concat(arms, keys=[1, 2], names=["arm"]).reset_index(), by="arm")
        answer = fit.auc() if weight is None else fit.mean_sensitivity(weight)
        return answer.compare(scale="probit" if method == "binormal" else "identity", **options)

    return Cell(plan, test)


def reader_study(difference: float, variances: str, margin: float | None = None, **size: int) -> Cell:
    def fit(readers: int, cases: int, seed: Any) -> MrmcResults:
        areas = [0.8 + difference, 0.8]
        study = simulate.roe_metz(cases, cases, n_readers=readers, auc=areas, variances=variances, seed=seed)
        return mrmc("score ~ disease", study, reader="reader", case="case", by="modality")

    def plan() -> power.Power:
        # The pilot is far larger than any real one, so that the formula is on trial and not the pilot's luck.
        return power.reader_study(
            fit(200, 1000, 0), difference=difference, margin=margin, power=TARGET, **size
        )

    return Cell(plan, lambda plan, rng: fit(plan.n_readers, plan.n_cases, rng).auc().compare(margin=margin))


@cache
def cells() -> dict[str, Cell]:
    """The studies, by name."""
    pure, mixed = (power.Clusters(size=(1, 5), within=0.5, truth=truth) for truth in ("pure", "mixed"))
    return {
        "AUC 0.7 against 0.5": one_auc(0.7, 0.5),
        "AUC 0.9 against 0.8, 3 controls a case": one_auc(0.9, 0.8, ratio=3, sd_ratio=1.5),
        "AUC 0.9 against 0.8, Wald": one_auc(0.9, 0.8, ci="wald"),
        "AUC 0.8 against 0.7, pure clusters": one_auc(0.8, 0.7, clusters=pure),
        "AUC 0.8 against 0.7, mixed clusters": one_auc(0.8, 0.7, clusters=mixed),
        "AUC 0.9 against 0.8, paired": two_curves(0.8, 0.1, correlation=0.6),
        "AUC 0.85 against 0.75, unpaired": two_curves(0.75, 0.1, paired=False),
        "AUC 0.85, non-inferior by 0.05": two_curves(0.85, 0, correlation=0.7, margin=0.05),
        "AUC 0.85, equivalent within 0.05": two_curves(
            0.85, 0, correlation=0.7, margin=0.05, alternative="equivalence"
        ),
        "AUC 0.85 against 0.75, paired, pure clusters": two_curves(0.75, 0.1, correlation=0.5, clusters=pure),
        "AUC 0.9 against 0.8, parametric": two_curves(0.8, 0.1, correlation=0.5, method="binormal"),
        "Specificities 0.8 to 1": two_curves(0.8, 0.1, stats.uniform(0.8, 0.2), correlation=0.5),
        "Specificity 0.9": two_curves(0.8, 0.1, {0.9: 1}, correlation=0.5),
        "5 readers, difference 0.1": reader_study(0.1, "HL", n_readers=5),
        "Readers for 50 cases, non-inferior by 0.08": reader_study(0, "LH", margin=0.08, n_cases=50),
    }


def outcome(name: str, runs: int) -> dict[str, Any]:
    """Plan one study and find how often its test rejects."""
    cell = cells()[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RocWarning)
        plan = cell.plan()
        generators = (np.random.default_rng([zlib.crc32(name.encode()), number]) for number in range(runs))
        rejected = [cell.test(plan, rng).p_value.item() < ALPHA for rng in generators]
    sizes = {size: getattr(plan, size) for size in ("n_cases", "n_controls", "n_clusters", "n_readers")}
    return {"study": name, **sizes, "runs": runs, "predicted": plan.power, "simulated": np.mean(rejected)}


def run(runs: int = 2000, jobs: int = 1) -> pd.DataFrame:
    """Return one row for each study, with its `predicted` and its `simulated` power."""
    table = pd.DataFrame(Parallel(n_jobs=jobs)(delayed(outcome)(name, runs) for name in cells()))
    return table.astype({"n_clusters": "Int64", "n_readers": "Int64"})
