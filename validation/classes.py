"""Coverage with a truth of three classes.

The classes are equally likely, and the marker is normal with unit variance and means 0, 1 and 2. A second,
equally good marker gives the paired difference. A classifier's score for a class is normal with mean 1 in
that class and 0 in the others. The designs are independent rows; pairs of correlated rows, which may be of
different classes; and a covariate that shifts the marker, removed by the default or the adjusted method.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from rocreg import roc
from validation.harness import Check, coverage_part, crossed
from validation.times import normals

CLASSES = [0, 1, 2]
NEIGHBOURS = float(special.ndtr(1 / np.sqrt(2)))
MEAN = (2 * NEIGHBOURS + float(special.ndtr(np.sqrt(2)))) / 3
_MIDDLE = special.ndtri((np.arange(10_000) + 0.5) / 10_000)
VOLUME = float(np.mean(special.ndtr(1 + _MIDDLE) * special.ndtr(1 - _MIDDLE)))


def study(rng: np.random.Generator, design: str, n: int) -> Iterator[Check]:
    size = 2 if design == "clusters" else 1
    liability, a, b, x = normals(rng, 4, n // size, size)
    stage, cluster = (3 * special.ndtr(liability)).astype(int), np.arange(n) // 2 if size > 1 else None
    data = {"a": stage + a, "b": stage + (a + b) / np.sqrt(2), "x": x, "stage": stage}
    if design in ("default", "adjusted"):
        fit = roc("I(a + x) ~ stage + x", data, classes=CLASSES, method=design.replace("default", "auto"))
        yield Check("mean AUC with a covariate", fit.mean_auc(), MEAN)
        yield Check("volume with a covariate", fit.volume(), VOLUME)
        return
    fit = roc("a + b ~ stage", data, classes=CLASSES, cluster=cluster)
    volumes = fit.volume()
    yield Check("mean AUC of the pairs", fit.mean_auc(), MEAN)
    yield Check("volume", volumes, VOLUME)
    yield Check("difference in volume", volumes.compare(), 0)
    data |= {f"p{k}": (stage == k) + noise for k, noise in enumerate((a, b, x))}
    fit = roc("p0 + p1 + p2 ~ stage", data, classes=CLASSES, against="rest", cluster=cluster)
    yield Check("mean AUC against the rest", fit.mean_auc(), NEIGHBOURS)
    yield Check("Hand and Till's mean", fit.mean_auc(pairs=True), NEIGHBOURS)


PART = coverage_part(study, crossed(design=["plain", "clusters", "default", "adjusted"], n=[100]))
