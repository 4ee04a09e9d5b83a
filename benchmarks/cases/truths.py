"""The speed of censored, partly verified and several-class truths, beside the peers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.result import Result, faster, process_memory, within
from benchmarks.timing import r_seconds, seconds
from rocreg import Verification, roc

MILLION = 1_000_000
HORIZONS = (0.5, 1, 1.5)


def cohort(rows: int) -> pd.DataFrame:
    """A marker with censored times, a stage and a partly verified disease, all simulated and without ties."""
    rng = np.random.default_rng(1)
    marker, x = rng.standard_normal((2, rows))
    event, lost = rng.exponential(2 / np.exp(marker)), rng.exponential(2.5, rows)
    disease = np.where(rng.logistic(size=rows) < 1 + marker / 2, rng.logistic(size=rows) < marker + x, np.nan)
    stage = np.digitize(marker + x, [-0.6, 0.6])
    times = {"time": np.minimum(event, lost), "status": 1 * (event <= lost)}
    return pd.DataFrame({"marker": marker, "x": x, **times, "disease": disease, "stage": stage})


def three_horizons(data: pd.DataFrame) -> object:
    return roc("marker ~ Surv(time, status)", data, horizon=HORIZONS).auc().std_error


def harrell(data: pd.DataFrame) -> object:
    return roc("marker ~ Surv(time, status)", data).concordance().std_error


def uno(data: pd.DataFrame) -> object:
    return roc("marker ~ Surv(time, status)", data, horizon=1.5).concordance("uno").std_error


def doubly_robust(data: pd.DataFrame) -> object:
    correction = Verification("marker + x", estimator="doubly-robust")
    return roc("marker ~ disease", data, verification=correction).auc().std_error


def volume(data: pd.DataFrame) -> object:
    return roc("marker ~ stage", data, classes=[0, 1, 2]).volume().std_error


WORK: dict[str, Callable[[pd.DataFrame], object]] = {
    "AUC at three horizons": three_horizons,
    "Harrell's concordance": harrell,
    "Uno's concordance": uno,
    "doubly robust AUC": doubly_robust,
    "volume under the surface": volume,
}


def horizons() -> Iterator[Result]:
    data = cohort(10_000)
    score = (
        "{library(prodlim); library(survival); Score(list(d$marker), Hist(time, status) ~ 1, d, "
        "times = c(0.5, 1, 1.5), metrics = 'auc', null.model = FALSE)}"
    )
    theirs = r_seconds("riskRegression", score, data[["marker", "time", "status"]])
    work = "AUC at three horizons with standard errors, 10,000 rows"
    yield faster(work, seconds(partial(three_horizons, data), 20), "riskRegression", theirs, 5)


def concordance() -> Iterator[Result]:
    for rows, name in ((10_000, "10,000"), (MILLION, "a million")):
        data = cohort(rows)[["marker", "time", "status"]]
        theirs = r_seconds("survival", "concordance(Surv(time, status) ~ marker, d, reverse = TRUE)", data)
        work = f"Harrell's concordance with its standard error, {name} rows"
        yield faster(work, seconds(partial(harrell, data)), "survival", theirs, 1)


def truths_at_scale() -> Iterator[Result]:
    small, large = cohort(MILLION // 10), cohort(MILLION)
    for name, call in WORK.items():
        work, tenth = f"{name}, a million rows", seconds(partial(call, small))
        yield within(work, seconds(partial(call, large), 3), "a tenth of the rows", tenth, 15)
        yield process_memory(work, __name__, f"{call.__name__}(cohort(MILLION))", 2)


CASES = (horizons, concordance, truths_at_scale)
