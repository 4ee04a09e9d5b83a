"""The speed and memory of single methods, and of their solvers beside statsmodels'."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases.core import MILLION, clustered
from benchmarks.result import Result, faster, within
from benchmarks.timing import peak_bytes, seconds
from rocreg import Ordinal, roc


def _area(data: pd.DataFrame, method: str, at: Any = None) -> object:
    right = "disease + x" if method == "adjusted" else "disease * x"
    return roc(f"score ~ {right}", data, method=method, cluster="patient").auc(at=at).std_error


def regressions() -> Iterator[Result]:
    data = clustered(100_000)
    theirs = seconds(partial(_area, data, "adjusted"), 10)
    for method in ("location-scale", "auc-glm"):
        ours = seconds(partial(_area, data, method, {"x": [-1, 1]}), 10)
        yield within(
            f"{method} AUC at two values, 100,000 clustered rows", ours, "our adjusted AUC", theirs, 3
        )


def ordinal_memory() -> Iterator[Result]:
    data = clustered(MILLION)

    def whole_job() -> object:
        fit = roc("score ~ disease * x", data, method="ordinal", cluster="patient")
        return str(fit.summary()), fit.curve().to_frame()

    used = peak_bytes(whole_job) / 1e6
    work = "ordinal fit, summary and curve, a million continuous values: memory"
    yield Result(work, f"{used:.0f} MB", "600 MB", used / 600, 1, False)


def solvers() -> Iterator[Result]:
    """Time each solver alone, from coded columns to estimates, against the library's fit."""
    import statsmodels.api as sm
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    data = clustered(1000).assign(rating=lambda table: pd.qcut(table.score, 6, labels=False))

    def fitted(marker: str, method: Any) -> tuple[Any, float]:
        analysis = roc(f"{marker} ~ disease * x", data, method=method)._model.analysis
        return analysis.fits[0], seconds(partial(analysis.method._fit, analysis.fits[0].sample), 20)

    fit, ours = fitted("score", "lehmann")
    x = fit.backend.model.exog
    theirs = seconds(lambda: sm.PHReg(fit.backend.model.endog, x, ties="efron").fit())
    yield faster("Cox model, 1,000 rows", ours, "statsmodels PHReg", theirs, 3)
    ours = fitted("rating", Ordinal(scale="1"))[1]
    theirs = seconds(lambda: OrderedModel(data.rating.to_numpy(), x).fit(method="bfgs", disp=False))
    yield faster("ordered probit model, 1,000 rows", ours, "statsmodels OrderedModel", theirs, 3)
    data = clustered(30_000)
    fit = fitted("score", "glm")[0]
    model, size = fit.backend.model, len(fit.params)
    ours = seconds(partial(fit.equations.regression.solve, np.zeros(size), np.ones(size, dtype=bool)))
    theirs = seconds(
        lambda: sm.GLM(model.endog, model.exog, model.family, var_weights=model.var_weights).fit()
    )
    yield faster("binary regression of the ROC-GLM, 30,000 rows", ours, "statsmodels GLM", theirs, 3)


CASES = (regressions, ordinal_memory, solvers)
