"""Confidence limits."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rocreg.arrays import Bools, Floats, Ints, take_rows
from rocreg.errors import check_choice, check_fraction
from rocreg.inference.covariance import Covariance
from rocreg.inference.hypotheses import critical_value, upper_tail
from rocreg.inference.scales import Scale
from rocreg.methods.questions import Area

RESAMPLED = ("percentile", "bca")
_NO_UNITS = 1e-6  # Gives limits across the whole range, without dividing by zero.


@dataclass(frozen=True, eq=False)
class Interval:
    """How limits are to be made."""

    level: float
    ci: str
    scale: Scale
    fallback: Floats | None = None
    """Limits, (2, rows), for the rows where the standard error says nothing: those at an end of the range."""
    forced: Bools | None = None
    """Further rows that take the fallback."""
    capped: bool = False
    """Whether limits stay within the wider of the fallback and three Wald half-widths.

    An empirical point can lie closer to 0 or 1 than its standard error. The logit scale would then throw
    its far limit across the whole range.
    """
    simultaneous: str | None = None
    """Limits that hold along a whole curve ("band"), or for all rows together ("bonferroni", "sidak")."""
    tails: Floats | None = None
    """What each row's limits then leave out on either side."""
    narrowest: Floats | None = None
    """Limits, (2, rows), that the interval must at least reach."""
    sizes: Floats | None = None
    """The number of units behind each bounded estimate; infinite where it is fixed by definition."""
    optimism: Floats | None = None
    """How far each estimate is too high on average. The lower limit is measured from that much lower."""

    @classmethod
    def of(cls, level: float, ci: str | None, scale: Scale) -> Interval:
        """Check the user's choices. The default is the logit scale, which leaves unbounded values alone."""
        check_choice("ci", ci, (None, "logit", "probit", "wald", *RESAMPLED))
        ci = ci or "logit"
        return cls(
            check_fraction("level", level),
            ci,
            replace(scale, name={"probit": ci, "logit": ci}.get(ci, "identity")),
        )

    @property
    def name(self) -> str:
        """The kind of interval, for display."""
        if self.narrowest is not None:
            return f"widened {replace(self, narrowest=None).name}"
        if self.ci in RESAMPLED:
            return "BCa" if self.ci == "bca" else self.ci
        if self.scale.name == "identity" or not np.isfinite(self.scale.low).any():
            return "Wald"
        kinds = np.where(np.isfinite(self.scale.high), self.ci, "log")
        return " and ".join(dict.fromkeys(kinds.tolist()))

    def take(self, rows: Ints) -> Interval:
        return replace(take_rows(self, rows), scale=take_rows(self.scale, rows))

    def lowered(self, estimate: Floats) -> Floats:
        """Return the value from which the lower limit is measured."""
        return estimate if self.optimism is None else np.maximum(estimate - self.optimism, estimate / 2)

    def limits(self, estimate: Floats, std_error: Floats, df: Floats, covariance: Covariance) -> Floats:
        """Return the lower and upper limits."""
        tail = np.full(len(estimate), (1 - self.level) / 2) if self.tails is None else self.tails
        critical = critical_value(tail, df)
        if self.ci in RESAMPLED:
            # Few units narrow the resamples' scatter as they do a normal interval, so the tails follow t.
            limits = np.array(
                covariance.resampled_limits(estimate, upper_tail(critical, np.full(len(df), np.inf)), self.ci)
            )
        else:
            with np.errstate(invalid="ignore", over="ignore"):
                centres = np.array([self.lowered(estimate), estimate])
                half = critical * std_error * self.scale.slope(centres) * [[-1], [1]]
                limits = self.scale.inverse(self.scale.forward(centres) + half)
        limits = np.clip(limits, self.scale.low, self.scale.high)
        if self.capped and self.ci == "logit" and self.fallback is not None:
            reach = 3 * critical * std_error
            low, high = (
                np.minimum(estimate - reach, self.fallback[0]),
                np.maximum(estimate + reach, self.fallback[1]),
            )
            limits = np.clip(limits, low, high)
        at_end = (estimate <= self.scale.low) | (estimate >= self.scale.high)
        at_end |= False if self.forced is None else self.forced
        # Zero variance is no proof of certainty, so without a fallback there are no limits.
        limits = np.where(
            at_end | ~(std_error > 0), np.nan if self.fallback is None else self.fallback, limits
        )
        if self.narrowest is None:
            return limits
        return np.array([np.fmin(limits[0], self.narrowest[0]), np.fmax(limits[1], self.narrowest[1])])


def end_limits(estimate: Floats, scale: Scale, size: Floats, level: Floats | float) -> Floats:
    """Return limits for estimates without a usable standard error, from the `size` of the smaller group.

    A proportion of n is 1 with probability p ** n, which gives Clopper and Pearson's limit. The same bounds
    an AUC, since n disjoint case-control pairs must then all be in order. Away from the ends of the range,
    this is Wilson's interval, as no quantity between 0 and 1 varies more than a proportion does.
    """
    tail, width = (1 - level) / 2, scale.high - scale.low
    proportion = np.clip((estimate - scale.low) / width, 0, 1)
    ratio = critical_value(np.array(tail), np.array(np.inf)) ** 2 / size
    half = np.sqrt(ratio * proportion * (1 - proportion) + ratio**2 / 4)
    limits = (proportion + ratio / 2 + np.array([-half, half])) / (1 + ratio)
    edge = tail ** (1 / size)
    limits = np.where(
        proportion == 1, [edge, proportion], np.where(proportion == 0, [proportion, 1 - edge], limits)
    )
    return np.asarray(scale.low + width * limits)


def area_sizes(area: Area, size: Floats, high: Bools, level: float) -> Floats:
    """Return the sizes at which `end_limits` bounds a partial or weighted area, at its `high` or low end.

    A study of n may miss a proportion 1 - tail ** (1 / n) of misplaced units. They would cost the curve that
    proportion of its height, or all of its height over that much of its end, where the weight may be heavy.
    """
    tail = (1 - level) / 2
    seen = tail ** (1 / size)
    weight = np.concatenate([[0], np.cumsum(np.diff(area.edges) * area.density)])
    below = np.interp(np.where(high, seen, 1 - seen), area.edges, weight / weight[-1])
    kept = np.where(high, below, 1 - below)
    with np.errstate(divide="ignore"):
        return np.where(kept < seen, np.maximum(np.log(tail) / np.log(kept), _NO_UNITS), size)
