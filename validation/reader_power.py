"""The reader studies of `validation.power`: how each is planned, and how it is drawn and tested.

Pilots are far larger than any real one, so that the formula is on trial and not the pilot's luck.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from rocreg import Estimates, MrmcResults, froc, mrmc, power, simulate

Pair = tuple[Callable[[], power.Power], Callable[[power.Power, np.random.Generator], Estimates]]
Draw = Callable[[int, int, Any], MrmcResults]
"""Fits a study with given numbers of readers and of diseased cases, and a seed."""

_COLUMNS = {"reader": "reader", "case": "case"}


def ratings(difference: float, variances: str, groups: int = 1, ratio: int = 1) -> Draw:
    def draw(readers: int, cases: int, seed: Any) -> MrmcResults:
        model = {"auc": [0.8 + difference, 0.8], "variances": variances}
        study = simulate.roe_metz(cases, cases * ratio, n_readers=readers, seed=seed, **model)
        study = study[study.reader % groups == study.case % groups]
        return mrmc("score ~ disease", study, by="modality", **_COLUMNS)

    return draw


def algorithm(difference: float) -> Draw:
    """The readers differ around a mean AUC of 0.8, and the algorithm has the first modality's case terms."""

    def draw(readers: int, cases: int, seed: Any) -> MrmcResults:
        rng, terms = np.random.default_rng(seed), simulate.RoeMetzVariances(reader=0, modality_reader=0)
        study = simulate.roe_metz(
            cases, cases, n_readers=readers + 1, separation=0, variances=terms, seed=rng
        )
        study = study[(study.modality == 1) == (study.reader == 1)]
        gaps = np.append(
            np.sqrt(2) * ndtri(0.8 + difference), rng.normal(np.sqrt(2.06) * ndtri(0.8), 0.06**0.5, readers)
        )
        study = study.assign(score=study.score + study.disease * gaps[study.reader - 1])
        return mrmc("score ~ disease", study, standalone=1, **_COLUMNS)

    return draw


def marks(separation: list[float]) -> Draw:
    def draw(readers: int, cases: int, seed: Any) -> MrmcResults:
        found, truth = simulate.free_response(
            cases, cases, n_readers=readers, separation=separation, variances="LL", seed=seed
        )
        return froc("rating ~ lesion", found, truth=truth, by="modality", **_COLUMNS)

    return draw


def conjecture(pilot: MrmcResults) -> power.Conjecture:
    """Guess the correlations and the readers' variance rightly, and leave the error variance to the AUC."""
    parts = pilot.variance_components()
    r1, r2, r3 = (cov / parts.var for cov in (parts.cov1, parts.cov2, parts.cov3))
    accuracy = pilot.auc().estimate.mean()
    return power.Conjecture(accuracy, reader_variance=2 * parts.modality_reader, r1=r1, r2=r2, r3=r3)


def cells(target: float) -> dict[str, Pair]:
    """The studies, by name."""

    def cell(draw: Draw, pilot: Draw | None = None, read: Any = None, **options: Any) -> Pair:
        def plan() -> power.Power:
            fit = (pilot or draw)(100, 2000, 0)
            return power.reader_study(read(fit) if read else fit, power=target, **options)

        def test(plan: power.Power, rng: np.random.Generator) -> Estimates:
            return draw(plan.n_readers, plan.n_cases, rng).auc().compare(margin=options.get("margin"))

        return plan, test

    crossed = ratings(0.06, "HL")
    new, old = simulate.free_response(separation=[1.9, 1.5], variances="LL")[0].attrs["wafroc"]
    return {
        "5 readers, difference 0.1": cell(ratings(0.1, "HL"), difference=0.1, n_readers=5),
        "Readers for 50 cases, non-inferior by 0.08": cell(
            ratings(0, "LH"), difference=0, margin=0.08, n_cases=50
        ),
        "8 readers, from conjectured values": cell(crossed, read=conjecture, difference=0.06, n_readers=8),
        "8 readers, 2 controls a case, from a pilot with 1": cell(
            ratings(0.06, "HL", ratio=2), crossed, difference=0.06, n_readers=8, ratio=2
        ),
        "12 readers in a split-plot of 3 groups": cell(
            ratings(0.06, "HL", groups=3), crossed, difference=0.06, n_readers=12, groups=3
        ),
        "An algorithm against 10 readers": cell(algorithm(0.08), difference=0.08, n_readers=10),
        "6 readers, free-response marks": cell(marks([1.9, 1.5]), difference=new - old, n_readers=6),
    }
