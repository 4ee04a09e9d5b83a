"""The power of a test of one AUC or proportion, and the width of its interval.

Small studies are simulated at a grid of sizes and true values, and the results are interpolated, which
keeps the noise of simulation from making power fall as either grows. Large studies have a formula.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.power import outcomes
from rocreg.power.areas import rejection_rate
from rocreg.power.influence import EmpiricalArea
from rocreg.power.outcomes import Outcomes
from rocreg.power.sampling import Sampling

_STEP = 0.125
"""Between the probits of the true values that are simulated."""
_FEW_UNITS, _FEW_MISPLACED, _MOST_ROWS = 256, 30, 12_000
"""A study is simulated if its smaller group has few units, or few misplaced ones, and it is not too large."""
_MOST_RATIO = 30
"""Further controls add next to nothing, and are not drawn."""
_DEEPEST_DIP = 0.03
_RESOLVED = (1e-5, 0.999)
_PROBABILITIES = (np.arange(1000) + 0.5) / 1000


@dataclass(frozen=True)
class Single:
    """One empirical AUC, or with an infinite `sd` one proportion, and the kind of its interval."""

    sampling: Sampling
    sd: float
    ci: str
    tail: float
    """What the interval leaves out on each side."""
    exact: bool = False
    """Whether the outcomes are those of a binomial count."""

    def std_error(self, value: float, cases: int) -> float:
        return math.sqrt(self.sampling.cov([EmpiricalArea(special.ndtri(value), self.sd)], cases)[0][0])

    def least_for(self, null: float, side: int) -> int:
        """Return the fewest cases with which a perfect result rejects the null, above it or below."""
        units = math.log(self.tail) / math.log(null if side > 0 else 1 - null)
        return max(int(units / self._units(1)) + 1, self.sampling.least)

    def rejection(self, value: float, null: float, side: int, cases: float) -> float:
        """Return the chance that the interval lies above the null (`side` 1) or below it (-1)."""
        if self.exact:
            return self._beyond(outcomes.binomial(value, int(cases)), null, side, cases)
        nodes = self._nodes(cases)
        if not self._drawn(nodes[0][0], null):
            return self.by_formula(value, null, side, round(cases))
        origin = float(special.ndtri(null))
        steps, rest = divmod((special.ndtri(value) - origin) / _STEP, 1)
        deviate = 0.0
        for (node, weight), (step, part) in itertools.product(nodes, [(steps, 1 - rest), (steps + 1, rest)]):
            if weight * part > 1e-9:
                rate = self._at_node(origin + step * _STEP, null, side, node, cases)
                deviate += weight * part * special.ndtri(np.clip(rate, *_RESOLVED))
        return float(special.ndtr(deviate))

    def peak_rejection(self, value: float, null: float, side: int, cases: float) -> float:
        """Return the highest `rejection` of the true values from the null to this one.

        The rate can fall on the way to 0 or 1: to nothing if a perfect result does not reject, and
        otherwise by a point or two from a high level, since one outlier then leaves few degrees of freedom.
        """
        peak, too_small = self.rejection(value, null, side, cases), cases < self.least_for(null, side)
        passed = special.ndtr(np.arange(special.ndtri(null), special.ndtri(value), side * _STEP))
        for earlier in passed[::-1] if too_small or peak > 0.9 else []:
            if peak >= _RESOLVED[1] - 1e-12:
                break
            rate = self.rejection(earlier, null, side, cases)
            if rate < peak - _DEEPEST_DIP and not too_small:
                break
            peak = max(peak, rate)
        return peak

    def by_formula(self, value: float, null: float, side: int, cases: int) -> float:
        """Approximate `rejection`, with each estimate tested by the error that goes with that true value."""
        # No estimate lies between one misplaced pair and none.
        far = -special.ndtri(
            0.5 / (cases * (1 if self.sampling.cases_only else self.sampling.controls(cases)))
        )

        def excess(areas: list[EmpiricalArea]) -> Floats:
            found = self._typical(np.clip(areas[0].delta.ravel(), -far, far), cases)
            ci = "logit" if self.exact else self.ci
            limit = found.limits(ci, self.tail, self._units(cases))[int(side < 0)]
            return np.asarray(side * (limit[None] - null))

        area = EmpiricalArea(special.ndtri(value), self.sd)
        return rejection_rate([area], np.array(self.sampling.cov([area], cases)), excess)

    def typical_width(self, value: float, cases: int) -> float:
        """Return the width of the interval when the estimate is the true value."""
        return float(self._widths(self._typical(special.ndtri([value]), cases), cases)[0])

    def widths(self, value: float, cases: int) -> tuple[Floats, Floats]:
        """Return the distribution of the interval's width, as rising widths and cumulative probabilities."""
        if self.exact:
            found = outcomes.binomial(value, cases)
            widths = self._widths(found, cases)
            order = widths.argsort()
            return widths[order], found.probability[order].cumsum()
        ratios = sum(weight * self._log_ratios(value, node) for node, weight in self._nodes(cases) if weight)
        return self.typical_width(value, cases) * np.exp(ratios), _PROBABILITIES

    def _log_ratios(self, value: float, node: int) -> Floats:
        """Return quantiles of log(width / typical width). Their mean falls as 1/n, their SD as 1/sqrt(n)."""
        drawn = max(itertools.takewhile(lambda n: n <= node and self._drawn(n, value), self._grid()))
        widths = self._widths(self._simulated(float(special.ndtri(value)), drawn), drawn)
        ratios = np.log(
            np.maximum(np.quantile(widths, _PROBABILITIES), 1e-9) / self.typical_width(value, drawn)
        )
        return np.asarray(ratios.mean() * drawn / node + (ratios - ratios.mean()) * math.sqrt(drawn / node))

    def _units(self, cases: float) -> float:
        return float(self.sampling.units(cases).min())

    def _widths(self, found: Outcomes, cases: int) -> Floats:
        return np.asarray(np.diff(found.limits(self.ci, self.tail, self._units(cases)), axis=0)[0])

    def _beyond(self, found: Outcomes, null: float, side: int, cases: float) -> float:
        limit = found.limits(self.ci, self.tail, self._units(cases))[int(side < 0)]
        return float(found.probability @ (side * (limit - null) > 0))

    def _typical(self, deltas: Floats, cases: int) -> Outcomes:
        area, df = EmpiricalArea(deltas, self.sd), self.sampling.df(cases)
        variance = np.maximum(self.sampling.cov([area], cases, estimated=True)[0][0], 0)
        return Outcomes(area.value, np.sqrt(variance), df, df, np.ones(len(deltas)))

    def _at_node(self, delta: float, null: float, side: int, node: int, cases: float) -> float:
        if self._drawn(node, null):
            return self._beyond(self._simulated(delta, node), null, side, cases)
        return self.by_formula(float(special.ndtr(delta)), null, side, node)

    @property
    def _capped(self) -> Sampling:
        return replace(self.sampling, ratio=min(self.sampling.ratio, _MOST_RATIO))

    def _simulated(self, delta: float, cases: int) -> Outcomes:
        return outcomes.simulated(round(float(delta), 9), self.sd, self._capped, cases)

    def _drawn(self, node: int, value: float) -> bool:
        alone = self.sampling.cases_only and not self.sampling.mixed
        rows = node * (1 if alone else 1 + self._capped.ratio)
        few = max(_FEW_UNITS, _FEW_MISPLACED / min(value, 1 - value))
        return node == self.sampling.least or (self._units(node) <= few and rows <= _MOST_ROWS)

    def _grid(self) -> list[int]:
        return [round(self.sampling.least * 2 ** (k / 2)) for k in range(64)]

    def _nodes(self, cases: float) -> list[tuple[int, float]]:
        """Return the two sizes of the grid around this one, and their weights."""
        low, high = next(pair for pair in itertools.pairwise(self._grid()) if cases < pair[1])
        weight = max(math.sqrt(cases) - math.sqrt(low), 0) / (math.sqrt(high) - math.sqrt(low))
        return [(low, 1 - weight), (high, weight)]
