"""Notice verification bias: truths that are missing, more often at some marker values than at others."""

from __future__ import annotations

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats
from rocreg.errors import counted
from rocreg.formula import syntax
from rocreg.study.ranking import Ranking
from rocreg.study.variables import Variables

_MANY = 0.05
_SIZE = 0.01


class Unverified:
    """The rows whose truth is missing. Make this before the truth is read, which forgets those rows."""

    def __init__(self, variables: Variables) -> None:
        self._variables, self._lacking = variables, None
        if variables.layout.outcome is None:
            gaps = [column.missing for column in variables.truths[0].columns.values()]
            if any(each.any() for each in gaps):
                self._lacking = np.logical_or.reduce(gaps)

    def warnings(self) -> list[str]:
        """Warn if they are many and their markers differ. Ask once the markers' text has become numbers."""
        variables, lacking = self._variables, self._lacking
        if lacking is None:
            return []
        columns = {name: column for each in variables.markers for name, column in each.columns.items()}
        for name, column in columns.items():
            rows = variables.counted & ~column.missing
            freq, own = variables.freq[rows], lacking[rows]
            if not _MANY * freq.sum() <= freq @ own < freq.sum():
                continue
            if _p_value(column.values[rows].astype(float), own, freq) * len(columns) < _SIZE:
                return [
                    f"The truth {variables.truths[0].label!r} is missing in {counted(freq @ own, 'row')} "
                    f"({freq @ own / freq.sum():.0%}), and that depends on {name!r}. Those rows are left "
                    "out, so the result has verification bias. To correct it, give roc() "
                    f"verification=Verification({syntax.written(syntax.alias(name))!r}), adding whatever "
                    "else decided who was verified."
                ]
        return []


def _p_value(values: Floats, lacking: Bools, freq: Floats) -> float:
    """Test for a linear or quadratic trend in the marker's ranks, by the score test of a logistic model."""
    ranking, size = Ranking.of(values), freq.sum()
    totals, share = ranking.totals(freq), freq @ lacking / size
    ranks = (np.cumsum(totals) - totals / 2) / size - 0.5
    trends = np.array([ranks, ranks**2 - totals @ ranks**2 / size])[: len(totals) - 1]
    if not len(trends):
        return 1.0
    score = trends @ ranking.totals(freq * lacking)
    variance = share * (1 - share) * (trends * totals) @ trends.T
    return float(special.chdtrc(len(trends), score @ np.linalg.pinv(variance) @ score))
