"""The hypothesis of a planned test, and its rejection region."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, check_fraction, check_positive


def critical_value(tail: float, df: Any) -> Floats:
    """Return the upper quantile of Student's t, which is the normal one where `df` is infinite."""
    return np.asarray(-special.stdtrit(np.minimum(df, 1e12), tail))


@dataclass(frozen=True)
class Hypothesis:
    """What `Estimates.compare` or `Estimates.test` does with the same `alternative` and `margin`."""

    alpha: float
    alternative: str
    margin: float | None = None

    def __post_init__(self) -> None:
        if check_fraction("alpha", self.alpha) >= 0.5:
            raise RocError(f"alpha={self.alpha!r} is not valid; give the test's size, such as 0.05.")
        check_choice("alternative", self.alternative, ("two-sided", "greater", "less", "equivalence"))
        if self.margin is not None or self.alternative == "equivalence":
            check_positive("margin", self.margin)

    @property
    def two_sided(self) -> bool:
        return self.alternative == "two-sided" and self.margin is None

    @property
    def tail(self) -> float:
        """The size of the test on each side that it looks at."""
        return self.alpha / (1 + self.two_sided)

    def __str__(self) -> str:
        if self.margin is None:
            kind = "two-sided" if self.two_sided else f"one-sided ({self.alternative})"
            return f"{kind} test at alpha = {self.alpha:g}"
        kind = {"equivalence": "equivalence", "less": "non-superiority"}.get(
            self.alternative, "non-inferiority"
        )
        return f"{kind} test with a margin of {self.margin:g}, at one-sided alpha = {self.alpha:g}"

    def reach(self, std_error: Any, df: Any) -> Floats:
        """Return how far beyond the null an estimate must lie."""
        return np.asarray(critical_value(self.tail, df) * std_error)

    def beyond(self, estimate: Any) -> Floats:
        """Return how far an estimated difference lies from the null, towards the alternative."""
        margin = self.margin or 0.0
        if self.two_sided:
            return np.asarray(np.abs(estimate))
        if self.alternative == "equivalence":
            return np.asarray(margin - np.abs(estimate))
        return np.asarray(margin + (-estimate if self.alternative == "less" else estimate))

    def normal_power(self, effect: float, std_error: float, df: Any, estimated: Any = None) -> Floats:
        """Return the power for a normal estimate that is tested with the `estimated` standard error."""
        margin, reach = self.margin or 0.0, self.reach(std_error if estimated is None else estimated, df)
        above, below = (special.ndtr((margin + side * effect - reach) / std_error) for side in (1, -1))
        if self.alternative == "equivalence":
            return np.asarray(np.maximum(above + below - 1, 0))
        return np.asarray(above + below if self.two_sided else below if self.alternative == "less" else above)

    def effects(self, low: float, high: float) -> tuple[float, float]:
        """Return the effect on the edge of the null, and the most powerful one between the limits."""
        margin = self.margin or 0.0
        if self.alternative == "equivalence":
            return min(margin, high), 0.0
        return (min(margin, high), low) if self.alternative == "less" else (max(-margin, low), high)

    def require_alternative(self, effect: float, subject: str) -> None:
        """Refuse to look for a size where the null is true."""
        if self.beyond(effect) <= 0:
            raise RocError(
                f"With {subject} the null hypothesis of this {self} is true, so no size gives the power. "
                "Check the effect's sign, alternative= and margin=."
            )
