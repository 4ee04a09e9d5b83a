"""Score tests that some moments are zero, as they are under a model.

A moment's influence allows for the estimated parameters, and its variance is taken around zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.methods.base import Check, Dependence


class Moments(NamedTuple):
    """The moments of one test, with every row's influence on them."""

    test: str
    term: str
    values: Floats
    influence: Floats


def spanning(columns: Floats, proportion: Floats, beyond: Floats | None = None) -> Floats:
    """Return centred orthonormal (k, rows) columns that span these, `beyond` other orthonormal ones."""
    columns = columns[columns.min(axis=1) < columns.max(axis=1)]
    columns -= (columns @ proportion)[:, None]
    columns /= np.sqrt(np.square(columns) @ proportion)[:, None]
    if beyond is not None:
        columns -= (columns * proportion) @ beyond.T @ beyond
    variances, axes = np.linalg.eigh((columns * proportion) @ columns.T)
    kept = variances > 1e-10
    return np.asarray((axes[:, kept] / np.sqrt(variances[kept])).T @ columns)


def score_tests(moments: list[Moments], dependence: Dependence) -> list[Check]:
    """Test each group of moments that the independent units can support."""
    checks = []
    for each in moments:
        totals = dependence.totals(each.influence)
        variances, axes = np.linalg.eigh(totals.T @ totals)
        kept = variances > max(1e-10 * variances[-1], 1e-24)
        if 0 < (df := int(kept.sum())) < dependence.count - 1:
            statistic = float(np.sum(np.square(each.values @ axes[:, kept]) / variances[kept]))
            checks.append(Check(each.test, each.term, statistic, df, float(special.chdtrc(df, statistic))))
    return checks


def with_headline(checks: list[Check]) -> list[Check]:
    """Add Bonferroni's bound over the tests."""
    if not checks:
        return []
    worst = min(checks, key=lambda check: check.p_value)
    overall = min(1.0, len(checks) * worst.p_value)
    return [*checks, Check(worst.test, "GLOBAL", worst.statistic, np.nan, overall, headline=True)]
