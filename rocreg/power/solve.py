"""A test's rejection region, and the search for whichever quantity is left out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, check_fraction, listing
from rocreg.simulate.checks import positive

LARGEST = 10**9
_STEPS = 16


@dataclass(frozen=True, kw_only=True)
class Power:
    """A planned study.

    Attributes
    ----------
    solved : str
        The argument that was left out.
    power : float
        The power of this study. Sizes are whole numbers, so it can be a little above the target.
    effect : float
        The true AUC for `one_auc`, and otherwise the true `difference`.
    n_cases, n_controls : int
        The numbers of diseased and of other subjects, or of lesions if they are clustered. In an unpaired
        study each marker needs this many.
    n_clusters, n_readers : int or None
        The numbers of patients in a clustered study, and of readers in a reader study.
    std_error : float
        The standard error of the estimate that is tested.
    alpha : float
    test : str
        The test whose power this is.
    """

    solved: str
    power: float
    effect: float
    n_cases: int
    n_controls: int
    n_clusters: int | None = None
    n_readers: int | None = None
    std_error: float
    alpha: float
    test: str

    def to_frame(self) -> pd.DataFrame:
        """Return the plan as a table of one row, without what does not apply."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return pd.DataFrame({name: [value] for name, value in values.items() if value is not None})

    def __str__(self) -> str:
        sizes = f"{self.n_cases:,} cases and {self.n_controls:,} controls"
        sizes += f" in {self.n_clusters:,} clusters" if self.n_clusters else ""
        sizes = f"{self.n_readers:,} readers, {sizes}" if self.n_readers else sizes
        return f"Power {self.power:.3f} at an effect of {self.effect:.4g}, with {sizes}\n{self.test}"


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
            positive("margin", self.margin)

    @property
    def two_sided(self) -> bool:
        return self.alternative == "two-sided" and self.margin is None

    def __str__(self) -> str:
        if self.margin is None:
            kind = "two-sided" if self.two_sided else f"one-sided ({self.alternative})"
            return f"{kind} test at alpha = {self.alpha:g}"
        kind = {"equivalence": "equivalence", "less": "non-superiority"}.get(
            self.alternative, "non-inferiority"
        )
        return f"{kind} test with a margin of {self.margin:g}, at one-sided alpha = {self.alpha:g}"

    def reach(self, std_error: Floats, df: Any) -> Floats:
        """Return how far beyond the null an estimate must lie."""
        return np.asarray(
            -special.stdtrit(np.minimum(df, 1e12), self.alpha / (1 + self.two_sided)) * std_error
        )

    def beyond(self, estimate: Any) -> Floats:
        """Return how far an estimated difference lies from the null, towards the alternative."""
        margin = self.margin or 0.0
        if self.two_sided:
            return np.asarray(np.abs(estimate))
        if self.alternative == "equivalence":
            return np.asarray(margin - np.abs(estimate))
        return np.asarray(margin + (-estimate if self.alternative == "less" else estimate))

    def normal_power(self, effect: float, std_error: float, reach: Floats) -> Floats:
        """Return the chance that a normal estimate is at least `reach` beyond the null."""
        margin = self.margin or 0.0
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


def left_out(alpha: float, **given: Any) -> str:
    """Return the name of the one argument that is None, having checked the target power."""
    absent = [name for name, value in given.items() if value is None]
    if len(absent) != 1:
        found = f"{listing(absent)} are left out" if absent else "all are given"
        raise RocError(f"Leave out exactly one of {listing(given)}, to solve for it; {found}.")
    if given["power"] is not None and check_fraction("power", given["power"]) <= alpha:
        raise RocError(f"power={given['power']!r} is not valid; give a power above alpha, such as 0.8.")
    return absent[0]


def smallest(power_at: Callable[[int], float], target: float, least: int, name: str, remedy: str) -> int:
    """Find the smallest whole number that gives the power, by doubling and then halving."""
    low, high = least - 1, least
    while (reached := power_at(high)) < target:
        if high >= LARGEST:
            raise RocError(
                f"No {name} gives power={target:g}: the power goes no higher than {reached:.3f}. {remedy}"
            )
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if power_at(middle) >= target else (middle, high)
    return high


def weakest(power_at: Callable[[float], float], target: float, ends: tuple[float, float], name: str) -> float:
    """Find the effect nearest to the null that gives the power."""
    from scipy.optimize import brentq

    steps = np.linspace(*ends, _STEPS + 1).tolist()
    best = power_at(steps[0])
    if best >= target:
        return float(steps[0])
    for before, step in pairwise(steps):
        reached = power_at(step)
        if reached >= target:
            return float(brentq(lambda effect: power_at(effect) - target, before, step, xtol=1e-9))
        best = max(best, reached)
    raise RocError(
        f"No {name} gives power={target:g} at this size: the power goes no higher than {best:.3f}. "
        "Enlarge the study, or lower the power."
    )
