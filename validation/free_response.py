"""Free-response studies: the wAFROC area of readers, and an algorithm's lesion sensitivity.

Marks come from `simulate.free_response`, with as many controls as diseased cases, and 1 to 3 lesions in each
of those. Its true wAFROC area is known. The true lesion sensitivities follow from the same model: a harmless
place is rated as a standard normal, and a lesion 1.5 higher.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from rocreg import froc, simulate
from validation.harness import Check, coverage_part, crossed

SEPARATION, FALSE_MARKS = 1.5, 10
RATES = 2.0 ** np.arange(-3, 4)
SENSITIVITIES = special.ndtr(SEPARATION + special.ndtri(RATES / (2 * FALSE_MARKS)))
ALGORITHM = {
    "n_readers": 1,
    "n_modalities": 1,
    "variances": simulate.RoeMetzVariances(reader=0, modality_reader=0),
}


def study(rng: np.random.Generator, readers: int, cases: int) -> Iterator[Check]:
    if readers:
        marks, lesions = simulate.free_response(cases, cases, n_readers=readers, weights="random", seed=rng)
        columns = {"reader": "reader", "case": "case", "by": "modality", "weight": "weight"}
        areas = froc("rating ~ lesion", marks, truth=lesions, **columns).auc()
        yield Check("wAFROC area", areas, marks.attrs["wafroc"][0])
        yield Check("difference in wAFROC area", areas.compare(), 0)
        return
    marks, lesions = simulate.free_response(cases, cases, false_marks=FALSE_MARKS, seed=rng, **ALGORITHM)
    fit = froc("rating ~ lesion", marks, truth=lesions, case="case")
    found = fit.lesion_sensitivity()
    for row in (0, 3, 6):
        yield Check(f"lesion sensitivity at {RATES[row]:g} false marks", found, SENSITIVITIES[row], row)
    yield Check("mean lesion sensitivity", fit.mean_lesion_sensitivity(), SENSITIVITIES.mean())


PART = coverage_part(study, [*crossed(readers=[0], cases=[40, 150]), {"readers": 5, "cases": 50}])
