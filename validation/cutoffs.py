"""The intervals of cut-offs: accuracy at a threshold, thresholds, precision-recall and decision curves.

A simulated cohort has a prevalence of 0.35. Two correlated markers are normal with equal spread in both
groups, with an AUC of 0.80, and are given as calibrated risks. Its subjects are independent; or come in
clusters of three, which share part of their marker and of their risk of disease; or have weights of 1 or 3.
The true values are those of the normal distributions. A threshold that the data chose is judged by its own
true accuracy. The predictive value's peer is the same call with the sample's prevalence typed in as known.

Wilson's and the exact limits of plain counts, and McNemar's test, are discrete. The exact ones are meant to
cover at least 95%, so they are counted apart.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from rocreg import roc
from validation.harness import Check, coverage_part, crossed

PREVALENCE, SHIFT, RISK = 0.35, 1.2, 0.4


def as_risk(score: np.ndarray) -> np.ndarray:
    return special.expit(special.logit(PREVALENCE) + SHIFT * score - SHIFT**2 / 2)


def true_rates(risk: float) -> tuple[float, float]:
    """Return the sensitivity and the specificity of a threshold."""
    score = (special.logit(risk) - special.logit(PREVALENCE)) / SHIFT + SHIFT / 2
    return special.ndtr(SHIFT - score), special.ndtr(score)


def cohort(rng: np.random.Generator, n: int, design: str) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the data, and the arguments that describe their design."""
    patient, shared = np.arange(n) // 3, 0.4 * (design == "clustered")

    def noise() -> np.ndarray:
        return np.sqrt(shared) * rng.normal(size=n)[patient] + np.sqrt(1 - shared) * rng.normal(size=n)

    ill, common = noise() < special.ndtri(PREVALENCE), noise()
    markers = {name: as_risk(SHIFT * ill + (common + noise()) / np.sqrt(2)) for name in "ab"}
    data = pd.DataFrame({**markers, "ill": ill, "patient": patient, "weight": rng.choice([1, 3], n)})
    return data, {"clustered": {"cluster": "patient"}, "weighted": {"weights": "weight"}}.get(design, {})


def _precision(sensitivity: np.ndarray) -> np.ndarray:
    found = PREVALENCE * sensitivity
    return found / (found + (1 - PREVALENCE) * special.ndtr(special.ndtri(sensitivity) - SHIFT))


def _true_measures() -> dict[str, float]:
    se, sp = true_rates(RISK)
    tp, fn, fp, tn = (
        PREVALENCE * se,
        PREVALENCE * (1 - se),
        (1 - PREVALENCE) * (1 - sp),
        (1 - PREVALENCE) * sp,
    )
    return {
        "ppv": tp / (tp + fp),
        "npv": tn / (tn + fn),
        "accuracy": tp + tn,
        "youden": se + sp - 1,
        "odds_ratio": tp * tn / (fp * fn),
        "f1": 2 * tp / (2 * tp + fp + fn),
        "net_benefit": tp - fp * RISK / (1 - RISK),
    }


MEASURES = _true_measures()
AVERAGE_PRECISION = _precision((np.arange(100_000) + 0.5) / 100_000).mean()


def study(rng: np.random.Generator, n: int, design: str) -> Iterator[Check]:
    data, options = cohort(rng, n, design)
    fit, both = roc("a ~ ill", data, **options), roc("a + b ~ ill", data, **options)
    table = fit.thresholds(RISK, prevalence="sample", measures=list(MEASURES))
    typed = fit.thresholds(RISK, prevalence=table._table.details["prevalence"][0], measures="ppv")
    for row, (name, truth) in enumerate(MEASURES.items()):
        yield Check(name, table, truth, row, peer=tuple(typed._table.limits[:, 0]) if name == "ppv" else None)
    for ci in ("wilson", "exact"):
        table = fit.thresholds(RISK, prevalence="sample", measures=["sensitivity", "ppv"], ci=ci)
        for row, (name, truth) in enumerate([("sensitivity", true_rates(RISK)[0]), ("ppv", MEASURES["ppv"])]):
            yield Check(f"{name}, {ci}", table, truth, row, discrete=ci == "exact")
    ratios = both.thresholds(RISK, prevalence="sample", measures=["ppv", "lr_positive"]).compare(
        scale="ratio"
    )
    yield Check("ratio of ppv", ratios, 1, 0)
    yield Check("ratio of lr_positive", ratios, 1, 1)
    if design != "weighted":
        yield Check("McNemar's difference", both.mcnemar_test(RISK), 0, discrete=True)
    yield Check(
        "threshold for a sensitivity", fit.threshold(sensitivity=0.8), as_risk(SHIFT + special.ndtri(0.2))
    )
    areas = both.average_precision()
    yield Check("average precision", areas, AVERAGE_PRECISION)
    yield Check("difference in average precision", areas.compare(), 0)
    yield Check("precision at a recall", fit.precision_recall(0.7), _precision(np.array(0.7)))
    zones = fit.grey_zone(0.9, 0.9)
    low, high = (true_rates(zones._table.labels.columns[name][0]) for name in ("rule_out", "rule_in"))
    between = PREVALENCE * (low[0] - high[0]) + (1 - PREVALENCE) * (high[1] - low[1])
    yield Check("proportion in the grey zone", zones, between, 1)


DESIGNS = crossed(n=[90], design=["independent", "clustered", "weighted"])
PART = coverage_part(study, [*DESIGNS, {"n": 450, "design": "clustered"}])
