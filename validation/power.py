"""Predicted against simulated power: each study is planned for 80%, then drawn and tested.

The target is a difference of at most 3 points. For a width, the "power" is the chance that the interval is no
wider.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from rocreg import Estimates, RocResults, power, roc, simulate
from validation import reader_power, tables
from validation.harness import Design, Part, Row

TARGET = 0.8
ALPHA = 0.05
_SIZES = ("cases", "controls", "clusters", "readers")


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
    proportion = plan.n_cases / (plan.n_cases + plan.n_controls)
    study = simulate.clustered(plan.n_clusters, prevalence=proportion, seed=rng, **vars(clusters), **model)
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


def one_proportion(value: float, null: float, measure: str = "sensitivity", **design: Any) -> Cell:
    def test(plan: power.Power, rng: np.random.Generator) -> Estimates:
        return _proportions(plan, rng, measure, [value], design.get("clusters")).test(null)

    options = {"null": null, "measure": measure, "prevalence": 0.5, "power": TARGET}
    return Cell(lambda: power.one_proportion(value, **options, **design), test)


def two_proportions(old: float, difference: float, correlation: float) -> Cell:
    def test(plan: power.Power, rng: np.random.Generator) -> Estimates:
        return _proportions(plan, rng, "sensitivity", [old + difference, old], None, correlation).compare()

    options = {"difference": difference, "correlation": correlation, "prevalence": 0.5, "power": TARGET}
    return Cell(lambda: power.two_proportions(old, **options), test)


def _proportions(
    plan: power.Power, rng: Any, measure: str, values: list[float], clusters: Any, correlation: float = 0
) -> Estimates:
    """Draw markers that have these sensitivities or specificities at a known threshold."""
    areas = stats.norm.cdf(stats.norm.ppf(values) / np.sqrt(2))
    auc = areas if len(areas) > 1 else areas[0]
    fit = _fit(plan, rng, clusters, "empirical", auc=auc, correlation=correlation)
    return getattr(fit, measure)(threshold=0 if measure == "sensitivity" else stats.norm.ppf(values[0]))


def interval_width(value: float, width: float, measure: str = "auc", clusters: Any = None) -> Cell:
    def test(plan: power.Power, rng: np.random.Generator) -> Estimates:
        if measure == "auc":
            return _fit(plan, rng, clusters, "empirical", auc=value).auc()
        return _proportions(plan, rng, measure, [value], clusters)

    options = {"measure": measure, "width": width, "prevalence": 0.5, "clusters": clusters, "power": TARGET}
    return Cell(lambda: power.interval_width(value, **options), test)


def from_pilot(auc: Any, null: float | None = None, **model: Any) -> Cell:
    """Plan from clustered ratings, which no formula here describes."""

    def fit(patients: int, seed: Any) -> RocResults:
        study = simulate.clustered(patients, auc=auc, categories=5, seed=seed, **model)
        return roc(f"{'score' if null else 'score1 + score2'} ~ disease", study, cluster="patient")

    def plan() -> power.Power:
        areas = simulate.clustered(auc=auc, categories=5, **model).attrs["rating_auc"]
        effect = areas if null else areas[0] - areas[1]
        return power.from_pilot(fit(20_000, 0), effect=effect, null=null, power=TARGET)

    def test(plan: power.Power, rng: np.random.Generator) -> Estimates:
        areas = fit(plan.n_clusters, rng).auc()
        return areas.test(null) if null else areas.compare()

    return Cell(plan, test)


@cache
def cells() -> dict[str, Cell]:
    """The studies, by name."""
    pure, mixed = (power.Clusters(size=(1, 5), within=0.5, truth=truth) for truth in ("pure", "mixed"))
    return {
        "AUC 0.7 against 0.5": one_auc(0.7, 0.5),
        "AUC 0.9 against 0.8, 3 controls a case": one_auc(0.9, 0.8, ratio=3, sd_ratio=1.5),
        "AUC 0.95 against 0.8": one_auc(0.95, 0.8),
        "AUC 0.99 against 0.8": one_auc(0.99, 0.8),
        "AUC 0.99 against 0.95": one_auc(0.99, 0.95),
        "AUC 0.97 against 0.9, pure clusters": one_auc(0.97, 0.9, clusters=pure),
        "AUC 0.9 against 0.8, Wald": one_auc(0.9, 0.8, ci="wald"),
        "AUC 0.8 against 0.7, pure clusters": one_auc(0.8, 0.7, clusters=pure),
        "AUC 0.8 against 0.7, mixed clusters": one_auc(0.8, 0.7, clusters=mixed),
        "AUC 0.9 against 0.8, paired": two_curves(0.8, 0.1, correlation=0.6),
        "AUC 0.99 against 0.93, paired": two_curves(0.93, 0.06, correlation=0.6),
        "AUC 0.85 against 0.75, unpaired": two_curves(0.75, 0.1, paired=False),
        "AUC 0.85, non-inferior by 0.05": two_curves(0.85, 0, correlation=0.7, margin=0.05),
        "AUC 0.85, equivalent within 0.05": two_curves(
            0.85, 0, correlation=0.7, margin=0.05, alternative="equivalence"
        ),
        "AUC 0.85 against 0.75, paired, pure clusters": two_curves(0.75, 0.1, correlation=0.5, clusters=pure),
        "AUC 0.9 against 0.8, parametric": two_curves(0.8, 0.1, correlation=0.5, method="binormal"),
        "Specificities 0.8 to 1": two_curves(0.8, 0.1, stats.uniform(0.8, 0.2), correlation=0.5),
        "Specificity 0.9": two_curves(0.8, 0.1, {0.9: 1}, correlation=0.5),
        "Sensitivity 0.9 against 0.8": one_proportion(0.9, 0.8),
        "Specificity 0.9 against 0.8, pure clusters": one_proportion(0.9, 0.8, "specificity", clusters=pure),
        "Sensitivity 0.9 against 0.8, paired": two_proportions(0.8, 0.1, 0.6),
        "Width 0.15 for an AUC of 0.9": interval_width(0.9, 0.15),
        "Width 0.06 for an AUC of 0.8": interval_width(0.8, 0.06),
        "Width 0.15 for an AUC of 0.8, mixed clusters": interval_width(0.8, 0.15, clusters=mixed),
        "Width 0.1 for a sensitivity of 0.9": interval_width(0.9, 0.1, "sensitivity"),
        "Pilot of clustered ratings, one AUC against 0.75": from_pilot(0.87, 0.75),
        "Pilot of clustered ratings, two AUCs": from_pilot([0.85, 0.77], correlation=0.5, truth="mixed"),
        **{name: Cell(*pair) for name, pair in reader_power.cells(TARGET).items()},
    }


def _succeeds(plan: power.Power, found: Estimates) -> bool:
    if plan.width is None:
        return found.p_value.item() < ALPHA
    return (found.conf_high - found.conf_low).item() <= plan.width


def outcome(design: Design, rngs: Iterator[np.random.Generator]) -> list[Row]:
    """Plan one study and find how often it succeeds."""
    cell = cells()[design["study"]]
    plan = cell.plan()
    simulated = np.mean([_succeeds(plan, cell.test(plan, rng)) for rng in rngs])
    sizes = {size: getattr(plan, f"n_{size}") for size in _SIZES}
    return [{**sizes, "predicted": 100 * plan.power, "simulated": 100 * simulated}]


def _show(results: pd.DataFrame) -> pd.DataFrame:
    sizes = {size: tables.fixed(results[size], 0) for size in _SIZES if size in results}
    rates = {name: tables.fixed(results[name]) for name in ("predicted", "simulated")}
    return results[["study"]].assign(**sizes, **rates)


PART = Part(outcome, [{"study": name} for name in cells()], _show)
