"""Wilson's and the exact limits of a proportion, with the tests that they invert."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.inference.covariance import Covariance
from rocreg.inference.hypotheses import critical_value, wald_test
from rocreg.inference.intervals import Interval

NAMES = {"wilson": "Wilson", "exact": "exact (Clopper-Pearson)"}


@dataclass(frozen=True, eq=False)
class BinomialInterval(Interval):
    """An interval that is binomial in the rows that are proportions, and as usual in the others."""

    kind: str = "wilson"
    trials: Floats | None = None
    """Each proportion's denominator, which need not be whole; NaN in any other row."""

    @property
    def name(self) -> str:
        assert self.trials is not None
        others = np.flatnonzero(np.isnan(self.trials))
        names = [NAMES[self.kind]] * (len(others) < len(self.trials))
        if len(others):
            names.append(Interval.name.fget(self.take(others)))  # type: ignore[attr-defined]
        return " and ".join(names)

    def limits(self, estimate: Floats, std_error: Floats, df: Floats, covariance: Covariance) -> Floats:
        assert self.trials is not None
        p, n, tail = estimate, self.trials, (1 - self.level) / 2
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.kind == "wilson":
                ratio = special.ndtri(tail) ** 2 / n
                half = np.sqrt(ratio * p * (1 - p) + ratio**2 / 4)
                low, high = (p + ratio / 2 + np.array([-half, half])) / (1 + ratio)
            else:
                low = special.betaincinv(n * p, n * (1 - p) + 1, tail)
                high = special.betaincinv(n * p + 1, n * (1 - p), 1 - tail)
        own = [np.where(p > 0, low, 0), np.where(p < 1, high, 1)]
        return np.where(np.isnan(n), super().limits(estimate, std_error, df, covariance), own)

    def test(self, estimate: Floats, null: Floats, alternative: str) -> Floats:
        """Return score statistics and p-values that agree with the limits; NaN for what is no proportion."""
        assert self.trials is not None
        p, n = estimate, self.trials
        with np.errstate(invalid="ignore", divide="ignore"):
            error = np.sqrt(null * (1 - null) / n)
            statistic, p_value = wald_test(p - null, error, np.full(len(p), np.inf), alternative)
            if self.kind == "exact":
                greater = np.where(p > 0, special.betainc(n * p, n * (1 - p) + 1, null), 1)
                less = np.where(p < 1, special.betainc(n * (1 - p), n * p + 1, 1 - null), 1)
                both = np.minimum(2 * np.minimum(greater, less), 1)
                p_value = {"greater": greater, "less": less}.get(alternative, both)
        return np.where(np.isnan(n), np.nan, [statistic, p_value])


def effective_trials(proportion: Floats, std_error: Floats, df: Floats, level: float) -> Floats:
    """Return the size of the simple sample that would be as precise (Korn and Graubard 1998).

    It is NaN where the standard error is zero, and so says nothing.
    """
    tail = np.full(len(df), (1 - level) / 2)
    shrunk = (special.ndtri(tail) / critical_value(tail, df)) ** 2
    usable = (std_error > 0) & (proportion > 0) & (proportion < 1)
    return np.where(
        usable, shrunk * proportion * (1 - proportion) / np.where(usable, std_error, 1) ** 2, np.nan
    )
