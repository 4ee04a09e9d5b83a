"""The default intervals of an empirical curve beside those that pROC gives by default.

For an AUC pROC uses DeLong's error with the normal reference, which the tests show to
equal `ci="wald"`. For a partial area and a sensitivity it takes the percentiles of 2,000 resamples, drawn
within the cases and within the controls. That procedure is repeated here with NumPy.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from validation import tables
from validation.harness import Check, coverage_part
from validation.scenarios import MARKERS, RANGE, SPECIFICITY, Scenario

_RESAMPLES = 2000


def bootstrap(cases: np.ndarray, controls: np.ndarray, counts: list[np.ndarray]) -> np.ndarray:
    """Return the limits of the partial area and of the sensitivity, for a marker without ties.

    `counts` holds how often each resample draws each case, and each control, from the highest down.
    """
    above = np.pad(counts[0].cumsum(axis=1), ((0, 0), (1, 0))) / len(cases)
    heights = above[:, np.searchsorted(np.sort(-cases), np.sort(-controls))]
    rates = counts[1].cumsum(axis=1) / len(controls)
    areas = (heights * np.diff(np.minimum(rates, 1 - RANGE[0]), prepend=0)).sum(axis=1)
    points = heights[np.arange(len(rates)), (rates > 1 - SPECIFICITY + 1e-9).argmax(axis=1)]
    return np.quantile([areas, points], [0.025, 0.975], axis=1).T


def resamples(rng: np.random.Generator, size: int) -> np.ndarray:
    drawn = rng.integers(size, size=(_RESAMPLES, size)) + size * np.arange(_RESAMPLES)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)


def study(rng: np.random.Generator, **design: Any) -> Iterator[Check]:
    scenario = Scenario("empirical", "continuous", **design)
    data, truths = scenario.draw(rng), scenario.truths()
    fit, groups = scenario.fit(data), [data[data.disease == truth] for truth in (1, 0)]
    areas, wald = fit.auc(), fit.auc(ci="wald")._table.limits
    partial = fit.pauc(specificity=RANGE)
    points, counts = fit.sensitivity(specificity=SPECIFICITY), [resamples(rng, len(each)) for each in groups]
    for row, name in enumerate(MARKERS):
        limits = bootstrap(*(each[name].to_numpy() for each in groups), counts)
        yield Check("AUC", areas, truths["AUC"], row, tuple(wald[:, row]))
        yield Check("partial AUC", partial, truths["partial AUC"], row, tuple(limits[0]))
        yield Check("sensitivity", points, truths["sensitivity"], row, tuple(limits[1]))


def _show(cells: pd.DataFrame) -> pd.DataFrame:
    groups = cells.assign(ratio=cells.length / cells.peer_length)
    groups = groups.groupby(["quantity", "size"], sort=False)
    columns = {
        "rocreg covers": groups.coverage.apply(tables.span),
        "pROC covers": groups.peer_coverage.apply(tables.span),
        "length over pROC's": groups.ratio.apply(lambda ratio: f"{ratio.min():.2f} to {ratio.max():.2f}"),
    }
    return pd.DataFrame(columns).reset_index().rename(columns={"size": "subjects"})


DESIGNS = [
    {"size": size, "layout": layout, "auc": auc}
    for size in (40, 200)
    for layout in ("15% cases", "50% cases")
    for auc in (0.6, 0.8, 0.95)
]
PART = coverage_part(study, DESIGNS, runs=250)._replace(show=_show)
