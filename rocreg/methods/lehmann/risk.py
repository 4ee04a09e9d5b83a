"""Cox's partial likelihood without censoring, its derivatives and its residuals, by cumulative sums.

Arrays run along their last axis by stratum and rising marker: over rows, or over "levels", the distinct
values of each stratum.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.lehmann.efron import shrinkage
from rocreg.methods.regression import check_rank
from rocreg.methods.strata import centred
from rocreg.study.ranking import run_starts

# Linear predictors within this span share one offset; their squared risks then stay far from overflow.
_SPAN = 200.0
_PIECE = 12_000


@dataclass(frozen=True, eq=False)
class Rows:
    """A sample sorted by stratum and marker, with centred columns `x` as (columns, rows)."""

    marker: Floats
    x: Floats
    freq: Floats
    mass: Floats
    efron: bool
    strata: Ints | None = None

    @cached_property
    def starts(self) -> Ints:
        """The first row of each level."""
        first = run_starts(self.marker)
        return np.flatnonzero(first if self.strata is None else first | run_starts(self.strata))

    @cached_property
    def breaks(self) -> Bools:
        """Whether a new stratum starts between each level and the next."""
        if self.strata is None:
            return np.zeros(len(self.starts) - 1, dtype=bool)
        return run_starts(self.strata[self.starts])[1:]

    def staggered(self, values: Floats) -> Floats:
        """Lower each stratum's values until they all lie under those of the stratum before."""
        return values if self.strata is None else values - (np.ptp(values) + 1) * self.strata

    @cached_property
    def level(self) -> Ints:
        """Each row's level."""
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=len(self.marker)))

    @cached_property
    def events(self) -> Floats:
        """The mass at each level."""
        return self.total(self.mass)

    @cached_property
    def ties(self) -> tuple[Ints, Floats]:
        """The levels that need Efron's correction, and the number of repeated rows at each."""
        count = self.total(self.freq)
        tied = np.flatnonzero((count > 1) & self.efron)
        return tied, count[tied]

    def total(self, values: Floats) -> Floats:
        """Sum rows' values within levels. Without ties the argument itself comes back."""
        return values if len(self.starts) == len(self.marker) else np.add.reduceat(values, self.starts, -1)

    def spread(self, values: Floats) -> Floats:
        """Give each row its level's value. Without ties the argument itself comes back."""
        return values if len(self.starts) == len(self.marker) else values.take(self.level, axis=-1)

    def repeated(self, freq: Floats, weight: Floats) -> Rows:
        """Return the rows with other frequencies, leaving out the zeros."""
        kept = np.flatnonzero(freq)
        marker, x, freq, mass = (
            self.marker[kept],
            self.x.take(kept, axis=1),
            freq[kept],
            (freq * weight)[kept],
        )
        if not len(kept) or marker.min() == marker.max():
            raise RocError("The marker is constant on these rows.")
        if self.strata is None:
            if len(x):
                check_rank(x - x.mean(axis=1, keepdims=True))
            return Rows(marker, x, freq, mass, self.efron)
        strata, copies = self.strata[kept], freq / self.freq[kept]
        check_rank(centred(x.T, strata, freq).T)
        if (run_starts(copies) <= run_starts(strata)).all():
            freq = self.freq[kept]  # Copies of a whole stratum are further strata, not ties within it.
        return Rows(marker, x, freq, mass, self.efron, strata)


class RiskSets:
    """The rows at or above each level in its stratum, under the linear predictor `eta`.

    Risks are held relative to exp(`offset`), which follows the largest predictor still at risk, so that no
    predictor overflows. A `gain` multiplies each level's term of the likelihood, as the checks need.
    """

    def __init__(self, rows: Rows, eta: Floats) -> None:
        self.rows, self.eta = rows, eta
        self._highest = float(eta.max())
        self.one_scale = self._highest - (eta[-1] if rows.strata is None else eta.min()) < _SPAN
        self.relative = eta - (self._highest if self.one_scale else rows.spread(self.offset))
        self.risk = np.exp(self.relative)
        self.exposure = rows.mass * self.risk
        own = rows.total(self.exposure)
        self.size = self.at_risk(own)
        # For each tie: its own risk, and the means of log v, e = v - 1 and e ** 2 from `efron`.
        self.tied, count = rows.ties
        self.own = self.log_v = self.e1 = self.e2 = count
        if len(count):
            self.own = np.maximum(own[self.tied], 1e-200)
            above = np.maximum(self.size[self.tied] - self.own, 0) / self.own
            self.log_v, self.e1, self.e2 = shrinkage(above, count)
        self._met = self.exposure * self._endured(rows.events)

    @cached_property
    def _means(self) -> tuple[Floats, Floats]:
        """The columns' mean in each risk set, and `shift`: a tie's j-th has the mean `mean + e * shift`."""
        own = self.rows.total(self.rows.x * self.exposure)
        in_ties = own[:, self.tied] / self.own
        mean = self.at_risk(own, out=own)
        mean /= self.size
        return mean, mean[:, self.tied] - in_ties

    @cached_property
    def offset(self) -> Floats:
        """Each level's offset, which never rises with the marker. Nearly always, all are the same."""
        if self.one_scale:
            return np.full(len(self.rows.starts), self._highest)
        lowered = self.rows.staggered(self.eta)
        return (np.maximum.accumulate(lowered[::-1])[::-1] + (self.eta - lowered))[self.rows.starts]

    def _running(self, values: Floats, power: int, direction: str) -> Floats:
        """Sum within strata, rescaling from offset to offset. Such a recurrence is a bidiagonal system."""
        band = np.zeros((2, values.shape[-1]), order="F")
        band[0, 1:] = ~self.rows.breaks
        band[0, 1:] *= -1 if self.one_scale else -np.exp(power * np.diff(self.offset) * band[0, 1:])
        if not values.size:
            return values.copy()
        solved = lapack.dtbtrs(band, np.atleast_2d(values).T, trans=direction, diag="U")[0]
        return np.asarray(solved.T.reshape(values.shape))

    def at_risk(self, values: Floats, out: Floats | None = None) -> Floats:
        """Sum risks over the levels at or above each, perhaps into `out`."""
        if self.rows.strata is not None or not self.one_scale:
            return self._running(values, 1, "N")
        out = np.empty_like(values) if out is None else out
        values[..., ::-1].cumsum(axis=-1, out=out[..., ::-1])
        return out

    def so_far(self, values: Floats, power: int = 1) -> Floats:
        """Sum values that are inverse to a `power` of the risks over the levels up to each, in place."""
        if self.rows.strata is not None or not self.one_scale:
            return self._running(values, power, "T")
        return values.cumsum(axis=-1, out=values)

    @cached_property
    def llf(self) -> float:
        """The partial log likelihood."""
        events = self.rows.events
        return float(
            self.rows.mass @ self.relative - events @ np.log(self.size) + events[self.tied] @ self.log_v
        )

    def hazard(self, events: Floats) -> Floats:
        """Return the cumulative baseline hazard after each level (Breslow's, or Efron's form of it)."""
        jump = events / self.size
        if len(self.tied):
            jump[self.tied] *= 1 + self.e1
        return self.so_far(jump)

    def hazard_slope(self, events: Floats) -> Floats:
        """Return minus the derivative of `hazard` with respect to the coefficients."""
        (mean, shift), rate = self._means, events / self.size
        jump = mean * rate
        if len(self.tied):
            jump[:, self.tied] += rate[self.tied] * (
                self.e1 * mean[:, self.tied] + (self.e1 + self.e2) * shift
            )
        return self.so_far(jump)

    def _endured(self, events: Floats) -> Floats:
        """Return the hazard that each row met, which counts only a part of its own tie's."""
        hazard = self.hazard(events)
        if len(self.tied):
            hazard[self.tied] -= events[self.tied] * self.e1 / self.own
        return self.rows.spread(hazard)

    def _expected(self) -> Floats:
        """Return the mean of the columns that the model expects at each level."""
        mean, shift = self._means
        if len(self.tied):
            mean = mean.copy()
            mean[:, self.tied] += self.e1 * shift
        return mean

    def score(self) -> Floats:
        """Return the gradient of the log likelihood, from the martingale residuals."""
        return np.asarray(self.rows.x @ (self.rows.mass - self._met))

    def martingale(self) -> Floats:
        """Return each row's event less the hazard that it met."""
        return np.asarray(1 - self._met / self.rows.mass)

    def level_scores(self) -> Floats:
        """Return each level's term of the score: the sum of its Schoenfeld residuals."""
        return self.rows.total(self.rows.x * self.rows.mass) - self._expected() * self.rows.events

    def weighted_score(self, gain: Floats) -> Floats:
        """Return the score with each level's term multiplied by its gain."""
        rows = self.rows
        return np.asarray(rows.x @ (rows.mass * rows.spread(gain)) - self._expected() @ (rows.events * gain))

    @cached_property
    def information(self) -> Floats:
        """Minus the second derivative of the log likelihood."""
        return self._information(self.rows.events, self._met)

    def weighted_information(self, gain: Floats) -> Floats:
        """Return the information with each level's term multiplied by its gain."""
        events = self.rows.events * gain
        return self._information(events, self.exposure * self._endured(events))

    def _information(self, events: Floats, met: Floats) -> Floats:
        mean, shift = self._means
        total = _gram(self.rows.x, met) - _gram(mean, events)
        if len(self.tied):
            cross = (shift * (events[self.tied] * self.e1)) @ mean[:, self.tied].T
            total -= cross + cross.T + _gram(shift, events[self.tied] * self.e2)
        return total

    @cached_property
    def residuals(self) -> Floats:
        """The score residuals (Lin and Wei 1989): the score's derivative in each row's mass."""
        return self.weighted_residuals(None)

    def weighted_residuals(self, gain: Floats | None) -> Floats:
        """Return the score residuals with each level's term multiplied by its gain."""
        rows, (mean, shift) = self.rows, self._means
        events = rows.events if gain is None else rows.events * gain
        slope = self.hazard_slope(events)
        if len(self.tied):
            own = self.e1 * mean[:, self.tied] + self.e2 * shift
            slope[:, self.tied] -= events[self.tied] / self.own * own
        total, endured = rows.spread(slope), self._endured(events)
        for own, x, expected in zip(total, rows.x, self._expected(), strict=True):
            own -= x * endured
            own *= self.risk
            own += (x - rows.spread(expected)) * (1 if gain is None else rows.spread(gain))
        return total


def _gram(x: Floats, weight: Floats) -> Floats:
    """Return (x * weight) @ x.T, in pieces that stay in the processor's cache."""
    total = np.zeros((len(x), len(x)))
    for start in range(0, len(weight), _PIECE):
        piece, own = x[:, start : start + _PIECE], weight[start : start + _PIECE]
        # For a few columns, matrix-vector products are twice as fast as one matrix product.
        total += [piece @ (row * own) for row in piece] if 0 < len(x) < 6 else (piece * own) @ piece.T
    return total
