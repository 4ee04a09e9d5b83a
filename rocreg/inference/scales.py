"""The scales on which bounded quantities are compared and given intervals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.methods.families import normal_density


@dataclass(frozen=True, eq=False)
class Scale:
    """A map from each estimate's range onto the whole line.

    "logit" and "probit" apply to an estimate bounded on both sides. One bounded below alone, such as a
    likelihood ratio, gets the logarithm instead, and an unbounded one is left as it is.
    """

    low: Floats
    high: Floats
    name: str = "logit"

    @classmethod
    def between(cls, low: float, high: float, size: int) -> Scale:
        """Give all estimates the same range."""
        return cls(np.full(size, low, dtype=float), np.full(size, high, dtype=float))

    @property
    def _frame(self) -> tuple[Floats, Floats]:
        origin = np.where(np.isfinite(self.low), self.low, 0.0)
        return origin, np.where(np.isfinite(self.high), self.high - origin, 1.0)

    def _pick(self, bounded: Floats, positive: Floats, free: Floats) -> Floats:
        if self.name == "identity":
            return free
        return np.where(
            np.isfinite(self.high),
            positive if self.name == "log" else bounded,
            np.where(np.isfinite(self.low), positive, free),
        )

    def forward(self, values: Floats) -> Floats:
        origin, width = self._frame
        proportion = np.clip((values - origin) / width, 0, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            link = special.ndtri if self.name == "probit" else special.logit
            return self._pick(link(proportion), np.log(values - origin), values)

    def slope(self, values: Floats) -> Floats:
        origin, width = self._frame
        proportion = np.clip((values - origin) / width, 0, 1)
        density = (
            normal_density(special.ndtri(proportion))
            if self.name == "probit"
            else proportion * (1 - proportion)
        )
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self._pick(density * width, values - origin, np.ones_like(values))

    def inverse(self, values: Floats) -> Floats:
        origin, width = self._frame
        proportion = special.ndtr(values) if self.name == "probit" else special.expit(values)
        with np.errstate(over="ignore"):
            return self._pick(origin + width * proportion, origin + np.exp(values), values)
