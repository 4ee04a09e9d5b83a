"""Coverage of the AUC within `strata()`.

Each stratum has its own normal level, with SD 2. Within it the marker follows the Lehmann model with an AUC
of 0.75, so that every method estimates the same value. The designs are 60 matched pairs, 60 sets of a case
and four controls, and four sites of 20 cases and 30 controls. No `cluster=` is given. The empirical AUC of
pairs is a binomial proportion, and so is discrete.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rocreg import roc
from validation.harness import Check, coverage_part, crossed

_AUC = 0.75
_DESIGNS = {"pairs": (60, 1, 1), "sets": (60, 1, 4), "sites": (4, 20, 30)}


def study(rng: np.random.Generator, design: str) -> Iterator[Check]:
    count, cases, controls = _DESIGNS[design]
    stratum, place = np.divmod(np.arange(count * (cases + controls)), cases + controls)
    disease = place < cases
    score = 2 * rng.normal(size=count)[stratum] + np.log(rng.exponential(size=len(stratum)))
    data = {"score": score + disease * np.log(_AUC / (1 - _AUC)), "disease": disease, "stratum": stratum}
    for method in ("empirical", "lehmann"):
        area = roc("score ~ disease + strata(stratum)", data, method=method).auc()
        yield Check(f"{method} AUC", area, _AUC, discrete=design == "pairs")


PART = coverage_part(study, crossed(design=list(_DESIGNS)))
