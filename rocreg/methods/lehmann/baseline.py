"""The marker's distribution under the fitted model: P(marker >= v | x) = exp(-exp(x'b) H(v)).

H(v) is the cumulative baseline hazard of the levels below v. A "place" is the number of those levels.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.methods.lehmann.risk import RiskSets
from rocreg.methods.questions import Lookup


@dataclass(frozen=True, eq=False)
class Baseline:
    """The baseline hazard, and its derivatives in the coefficients and in the rows' mass."""

    sets: RiskSets

    @cached_property
    def levels(self) -> Floats:
        """The marker's distinct values."""
        return self.sets.rows.marker[self.sets.rows.starts]

    @cached_property
    def _hazard(self) -> Floats:
        return self.sets.hazard(self.sets.rows.events)

    @cached_property
    def _log_hazard(self) -> Floats:
        """log H at each place. No row lies above the last level, so there H is infinite."""
        return np.concatenate([[-np.inf], (np.log(self._hazard) - self.sets.offset)[:-1], [np.inf]])

    @cached_property
    def _variance(self) -> Floats:
        """The sum of events over squared risk: the variance of H at known coefficients (Tsiatis 1981)."""
        sets = self.sets
        jump = sets.rows.events / sets.size**2
        jump[sets.tied] *= 1 + 2 * sets.e1 + sets.e2
        return sets.so_far(jump, power=2)

    def survival(self, eta: Floats, places: Ints) -> tuple[Floats, Floats]:
        """Return P(marker >= v) and its derivative in log H, broadcasting predictors against places."""
        hazard = np.exp(np.minimum(eta + self._log_hazard[places], 50))
        survival = np.exp(-hazard)
        return survival, -hazard * survival

    def places(self, eta: Floats, specificity: Floats) -> Ints:
        """Find the first place at which each specificity is reached; past the last level if at none."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.searchsorted(self._log_hazard, np.log(-np.log1p(-specificity)) - eta))

    def centre(self, places: Ints) -> Floats:
        """Return minus the derivative of log H with respect to the coefficients, as (places, columns)."""
        last = np.maximum(places - 1, 0)
        return np.asarray((self.sets.hazard_slope(self.sets.rows.events)[:, last] / self._hazard[last]).T)

    def log_variance(self, places: Ints) -> Floats:
        """Return the variance of log H at known coefficients."""
        last = np.maximum(places - 1, 0)
        return np.asarray(self._variance[last] / self._hazard[last] ** 2)

    def influence(self, places: Ints, gain: Floats, position: Ints, weight: Floats) -> tuple[Lookup, Lookup]:
        """Return the influence on `gain * log H` at fixed coefficients, for rows at `position` when sorted.

        A row below v has had all its effect on H(v); one above has only been at risk. So each part is a
        number for the row times a table for the stretch between two thresholds in which the row lies.
        """
        sets, rows, offset = self.sets, self.sets.rows, self.sets.offset
        last = np.maximum(places - 1, 0)
        marks = np.unique(last)
        kinds = np.searchsorted(marks, rows.level)
        upper, lower = offset[np.append(marks, len(offset) - 1)], offset[np.append(0, marks)]
        below = np.arange(len(marks) + 1)[:, None] <= np.searchsorted(marks, last)
        gain = gain / self._hazard[last]
        done = self._whole_effect() * np.exp(upper[kinds] - rows.spread(offset))
        done_table = below * gain * np.exp(np.minimum(offset[last] - upper[:, None], 0))
        waiting = sets.risk * np.exp(rows.spread(offset) - lower[kinds])
        waiting_table = ~below * np.exp(np.minimum(lower[:, None] - offset[last], 0))
        return (
            Lookup(kinds[position], done_table, weight * done[position]),
            Lookup(kinds[position], -waiting_table * gain * self._variance[last], weight * waiting[position]),
        )

    def _whole_effect(self) -> Floats:
        """Return the derivative of H, past a row's own level, with respect to the row's mass."""
        sets, tied = self.sets, self.sets.tied
        event, endured = 1 / sets.size, self._variance.copy()
        event[tied] *= 1 + sets.e1
        endured[tied] -= sets.rows.events[tied] * (sets.e1 + sets.e2) / sets.size[tied] / sets.own
        return np.asarray(sets.rows.spread(event) - sets.risk * sets.rows.spread(endured))
