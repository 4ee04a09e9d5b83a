"""The speed of fitting curves, beside the peers."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.result import Result, faster, process_memory, within
from benchmarks.timing import peak_bytes, python, r_seconds, seconds
from rocreg import Bootstrap, mrmc, roc, simulate

MILLION = 1_000_000
R_CURVE = "roc(d$disease, d$score{}, levels = 0:1, direction = '<')"
THREE_TERMS = "score ~ disease + x + disease:x"


def clustered(rows: int, model: str = "binormal") -> pd.DataFrame:
    """Four rows a patient, with a covariate."""
    return simulate.clustered(rows // 4, size=4, truth="mixed", model=model, shift=0.5, slope=0.2, seed=1)


def paired(rows: int) -> pd.DataFrame:
    """Two markers, in random order."""
    study = simulate.binormal(rows // 2, rows // 2, auc=[0.8, 0.75], correlation=0.5, seed=1)
    return study.sample(frac=1, random_state=1, ignore_index=True)


def delong_test(data: pd.DataFrame) -> object:
    return roc("score1 + score2 ~ disease", data).auc().compare().p_value


def regression(data: pd.DataFrame, method: str) -> object:
    return roc(THREE_TERMS, data, method=method, cluster="patient").bse


def delong() -> Iterator[Result]:
    from MLstatkit import Delong_test

    data, work = paired(MILLION), "paired DeLong test, a million rows"
    ours = seconds(partial(delong_test, data))
    curves = (R_CURVE.format(k) for k in (1, 2))
    yield faster(work, ours, "pROC", r_seconds("pROC", f"roc.test({', '.join(curves)})", data), 15)
    arrays = [data[name].to_numpy() for name in ("disease", "score1", "score2")]
    yield faster(work, ours, "MLstatkit", seconds(lambda: Delong_test(*arrays)), 15)
    yield process_memory(work, __name__, "delong_test(paired(MILLION))")


def screen() -> Iterator[Result]:
    rng, names = np.random.default_rng(1), [f"m{k}" for k in range(1000)]
    disease = rng.random(500) < 0.4
    data = pd.DataFrame(rng.normal(0.3 * disease[:, None], size=(500, 1000)), columns=names)
    data["disease"] = disease * 1
    ours = seconds(lambda: roc(" + ".join(names) + " ~ disease", data).auc().std_error)
    loop = "for (j in 1:1000) var(roc(d$disease, d[[j]], levels = 0:1, direction = '<'))"
    work = "1,000 markers on 500 rows, with standard errors"
    yield faster(work, ours, "a loop of pROC", r_seconds("pROC", loop, data), 10)


def small() -> Iterator[Result]:
    from sklearn.metrics import roc_auc_score

    data = paired(200)
    ours = seconds(lambda: roc("score1 ~ disease", data).auc().estimate, 200)
    theirs = seconds(lambda: roc_auc_score(data.disease, data.score1), 200)
    yield faster("a fit with its AUC, 200 rows", ours, "scikit-learn's roc_auc_score", theirs, 1)


def lehmann() -> Iterator[Result]:
    from lifelines import CoxPHFitter

    data, work = clustered(10_000, "lehmann"), "clustered Lehmann, three terms, {} rows"
    positive = data.assign(score=data.score - data.score.min() + 1, product=data.disease * data.x)
    theirs = seconds(lambda: CoxPHFitter().fit(positive, "score", cluster_col="patient"))
    yield faster(
        work.format("10,000"), seconds(partial(regression, data, "lehmann"), 20), "lifelines", theirs, 300
    )
    data, work = clustered(MILLION, "lehmann"), work.format("a million")
    theirs = r_seconds("survival", "coxph(Surv(score) ~ disease * x, d)", data)
    yield faster(work, seconds(partial(regression, data, "lehmann")), "coxph without a sandwich", theirs, 8)
    yield process_memory(work, __name__, "regression(clustered(MILLION, 'lehmann'), 'lehmann')")


def binormal() -> Iterator[Result]:
    import statsmodels.api as sm

    data = clustered(MILLION)
    design = sm.add_constant(data[["disease", "x"]].assign(product=data.disease * data.x)).to_numpy(float)
    score, groups = data.score.to_numpy(), {"groups": data.patient.to_numpy()}
    theirs = seconds(lambda: sm.OLS(score, design).fit(cov_type="cluster", cov_kwds=groups).bse)
    ours = seconds(partial(regression, data, "binormal"))
    yield within(
        "clustered binormal regression, a million rows", ours, "statsmodels OLS, clustered", theirs, 3
    )


def _area(formula: str, data: pd.DataFrame, method: str) -> object:
    return roc(formula, data, method=method, cluster="patient").auc().std_error


def adjusted() -> Iterator[Result]:
    for rows in (1000, 30_000, MILLION):
        data = clustered(rows)
        ours = seconds(partial(_area, "score ~ disease + x", data, "adjusted"), 10)
        plain = seconds(partial(_area, "score ~ disease", data, "empirical"), 10)
        yield within(
            f"adjusted AUC with its clustered error, {rows:,} rows", ours, "our empirical fit", plain, 5
        )


def bootstrap() -> Iterator[Result]:
    data = paired(10_000)
    ours = seconds(
        lambda: roc("score1 ~ disease", data, vcov=Bootstrap(2000, 1)).auc(ci="percentile").conf_low
    )
    call = f"ci.auc({R_CURVE.format(1)}, method = 'bootstrap', progress = 'none')"
    yield faster(
        "2,000 bootstrap draws of an AUC, 10,000 rows", ours, "pROC", r_seconds("pROC", call, data), 20
    )


def readers() -> Iterator[Result]:
    from sklearn.metrics import roc_auc_score

    data = simulate.roe_metz(500, 500, n_readers=10, seed=1)
    curves = [
        (part.disease.to_numpy(), part.score.to_numpy()) for _, part in data.groupby(["modality", "reader"])
    ]
    ours = seconds(
        lambda: mrmc("score ~ disease", data, reader="reader", case="case", by="modality").auc().joint_test()
    )
    theirs = seconds(lambda: [roc_auc_score(*curve) for curve in curves])
    yield within(
        "jackknife of 10 readers, 2 modalities, 1,000 cases", ours, "20 roc_auc_score calls", theirs, 5
    )


def _whole_job(data: pd.DataFrame, method: str) -> object:
    right = {"empirical": "disease", "adjusted": "disease + x"}.get(method, "disease * x")
    fit = roc(f"score ~ {right}", data, method=method, cluster="patient")
    return str(fit.summary()), fit.curve().to_frame()


def scaling() -> Iterator[Result]:
    for method in ("empirical", "binormal", "lehmann", "ordinal", "adjusted", "glm"):
        jobs = [partial(_whole_job, clustered(rows), method) for rows in (100_000, MILLION)]
        work = f"{method} fit, summary and curve, a million rows"
        yield within(work, seconds(jobs[1], 2), "100,000 rows", seconds(jobs[0], 3), 20)
        small, large = (peak_bytes(job) / 1e6 for job in jobs)
        yield Result(
            f"{work}: memory", f"{large:.0f} MB", f"100,000 rows, {small:.0f} MB", large / small, 12, False
        )


def imports() -> Iterator[Result]:
    ours, theirs = (seconds(partial(python, f"import {name}")) for name in ("rocreg", "statsmodels.api"))
    yield within("import rocreg", ours, "import statsmodels.api", theirs, 1)


CASES = (delong, screen, small, lehmann, binormal, adjusted, bootstrap, readers, scaling, imports)
