"""Agreement: the limits of kappa and of the intraclass correlation.

Each score is a case's effect, with variance 0.6, plus an error with variance 0.4. For kappa it is cut at 0,
so the true value is 2 asin(0.6) / pi. For the ICC, a random reader's effect takes 0.1 of the error's
variance. With gaps, a fifth of the reads are missing at random.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rocreg import icc, kappa
from validation.harness import Check, coverage_part, crossed


def study(rng: np.random.Generator, readers: int, cases: int, gaps: float) -> Iterator[Check]:
    case, reader = np.nonzero(rng.random((cases, readers)) >= gaps)
    shared = rng.normal(0, 0.6**0.5, cases)[case] + rng.normal(0, 0.3**0.5, len(case))
    calls = shared + rng.normal(0, 0.1**0.5, len(case)) > 0
    ids = {"reader": reader, "case": case}
    yield Check("kappa", kappa(calls, None, **ids), 2 * np.arcsin(0.6) / np.pi)
    yield Check("ICC(2, 1)", icc(shared + rng.normal(0, 0.1**0.5, readers)[reader], None, **ids), 0.6)


PART = coverage_part(
    study, [*crossed(readers=[2, 5], cases=[60], gaps=[0.0]), *crossed(readers=[5], cases=[60], gaps=[0.2])]
)
