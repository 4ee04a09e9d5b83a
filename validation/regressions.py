"""Coverage of the location-scale model and of AUC regression.

The marker is 0.5 x + disease (1.2 + 0.4 x) plus an error, where x is normal and higher by 0.5 among the
cases. The errors are normal, or skewed (Gumbel), so that the AUC at x is exactly probit or logit in x, and
`AucGLM` is given that link. A clustered patient has three rows with one truth, whose errors have a normal
copula with correlation 0.5. Half of the patients are cases. The true values are in closed form, or are
integrals over x by Gauss-Hermite quadrature.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special, stats

from rocreg import AucGLM, roc
from validation.harness import Check, coverage_part

_AT = {"x": [0.5, -0.5]}
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(30)


def _shift(x: np.ndarray | float) -> np.ndarray | float:
    return 1.2 + 0.4 * x


def study(rng: np.random.Generator, method: str, errors: str, patients: int, rows: int) -> Iterator[Check]:
    patient = np.repeat(np.arange(patients), rows)
    disease = patient % 2
    x = rng.normal(size=len(patient)) + 0.5 * disease
    latent = (rng.normal(size=patients)[patient] + rng.normal(size=len(patient))) / np.sqrt(2)
    normal = errors == "normal"
    law, rate, unit = (stats.norm, special.ndtr, np.sqrt(2)) if normal else (stats.gumbel_r, special.expit, 1)
    score = 0.5 * x + disease * _shift(x) + (latent if normal else -np.log(-special.log_ndtr(latent)))
    fit = roc(
        "score ~ disease * x",
        {"score": score, "disease": disease, "x": x},
        cluster=patient if rows > 1 else None,
        method=AucGLM(link="probit" if normal else "logit") if method == "auc-glm" else method,
    )
    areas = fit.auc(at=_AT)
    for row, value in enumerate(_AT["x"]):
        yield Check(f"AUC at x = {value}", areas, rate(_shift(value) / unit), row)
    yield Check("averaged AUC", fit.auc(), _WEIGHTS @ rate(_shift(_NODES + 0.5) / unit) / _WEIGHTS.sum())
    if method == "auc-glm":
        yield Check("coefficient", fit.coef().test(0.4 / unit), 0.4 / unit, 1)
    else:
        height = law.sf(law.ppf(0.8) - _shift(0.5))
        yield Check("sensitivity at x = 0.5", fit.sensitivity(specificity=0.8, at={"x": 0.5}), height)


_STUDIES = (("skewed", 50, 3), ("normal", 100, 1), ("normal", 200, 3), ("skewed", 400, 1))
PART = coverage_part(
    study,
    [
        {"method": method, "errors": errors, "patients": patients, "rows": rows}
        for errors, patients, rows in _STUDIES
        for method in ("location-scale", "auc-glm")
    ],
    by="method",
)
