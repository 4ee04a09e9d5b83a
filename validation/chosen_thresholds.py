"""The intervals of `best_thresholds(validate=...)`, with 200 resamples, on the cohorts of `cutoffs`.

Youden's index and the sensitivity are judged by their true values at the threshold that was chosen, and the
threshold's limits by the truly best one. The peer is the same call without validation.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rocreg import Bootstrap, roc
from validation.cutoffs import PREVALENCE, cohort, true_rates
from validation.harness import Check, coverage_part, crossed


def study(rng: np.random.Generator, n: int, design: str) -> Iterator[Check]:
    data, options = cohort(rng, n, design)
    fit, measures = roc("a ~ ill", data, **options), ["youden", "sensitivity"]
    best = fit.best_thresholds(measures=measures, validate=Bootstrap(200, int(rng.integers(2**31))))
    apparent, first = fit.best_thresholds(measures=measures)._table.limits, best.to_frame().iloc[0]
    se, sp = true_rates(first.threshold)
    yield Check("Youden's index less its optimism", best, se + sp - 1, 0, tuple(apparent[:, 0]))
    yield Check("sensitivity less its optimism", best, se, 1, tuple(apparent[:, 1]))
    # Youden's index is largest where a calibrated risk equals the prevalence.
    yield Check("best threshold", (first.threshold, first.threshold_low, first.threshold_high), PREVALENCE)


DESIGNS = crossed(n=[90], design=["independent", "clustered"])
PART = coverage_part(study, [*DESIGNS, {"n": 450, "design": "independent"}], runs=500)
