"""Solve for the size, the power or the effect of a test of one value, or of a difference."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, check_fraction, check_number, check_whole, warn
from rocreg.power.areas import rejection_rate
from rocreg.power.hypothesis import Hypothesis
from rocreg.power.influence import EmpiricalArea, probit
from rocreg.power.plan import Power
from rocreg.power.sampling import Sampling
from rocreg.power.single import Single
from rocreg.power.solve import left_out, smallest, steady, weakest

_EDGE = 1e-4
_FEW_UNITS = 15
_TINY = np.array([3, 4, 6, 10, _FEW_UNITS])
_NEAR_ONE = special.ndtr(np.arange(2.25, 3.8, 0.125))
_FURTHER = "Choose an effect further from the null."


def tooth_run(proportion: float) -> int:
    """Return how many sizes span a few teeth of a binomial power, each of which is one more miss."""
    return min(math.ceil(3 / min(proportion, 1 - proportion)) + 10, 2000)


def planned(sampling: Sampling, cases: int, **found: Any) -> Power:
    """Add a study's sizes to what was found of it."""
    return Power(
        n_cases=cases, n_controls=sampling.controls(cases), n_clusters=sampling.patients(cases), **found
    )


@dataclass(frozen=True)
class OneValue:
    """The test of one AUC or proportion against `null`, which rejects if the interval leaves it out."""

    single: Single
    hypothesis: Hypothesis
    null: float
    subject: str
    efficiency: float = 1.0
    """How many of `single`'s cases one case of the study is worth."""

    def __post_init__(self) -> None:
        check_fraction("null", self.null)

    def _least(self, value: float) -> int:
        return math.ceil(self.single.least_for(self.null, 1 if value > self.null else -1) / self.efficiency)

    def _rate(self, rejection: Callable[..., float], value: float, cases: float) -> float:
        sides = {"two-sided": (1, -1), "greater": (1,), "less": (-1,)}[self.hypothesis.alternative]
        return min(sum(rejection(value, self.null, side, cases) for side in sides), 1.0)

    def power(self, value: float, cases: int) -> float:
        """Return the rate of rejection, kept from falling as the true value moves away from the null.

        Next to the null that rate can dip below alpha, because the test's two tails are unequal.
        """
        single, cases_worth = self.single, cases * self.efficiency
        if single.exact or self.hypothesis.beyond(value - self.null) < 0:
            return self._rate(single.rejection, value, cases_worth)
        return max(self._rate(single.peak_rejection, value, cases_worth), self.hypothesis.alpha)

    def _size(self, value: float, target: float, size: str) -> int:
        single, least = self.single, self._least(value)

        def roughly(cases: int) -> float:
            return self._rate(single.by_formula, value, math.ceil(cases * self.efficiency))

        def power(cases: int) -> float:
            return self.power(value, cases)

        found = smallest(
            power, target, least, size, _FURTHER, smallest(roughly, target, least, size, _FURTHER)
        )
        return steady(power, target, found, tooth_run(self.null)) if single.exact else found

    def solve(self, name: str, value: Any, cases: Any, target: Any, size: str = "n_cases") -> Power:
        hypothesis, sampling = self.hypothesis, self.single.sampling
        solved = left_out(hypothesis.alpha, **{name: value, size: cases}, power=target)
        value = None if value is None else check_fraction(name, value)
        cases = None if cases is None else check_whole(size, cases, sampling.least)
        if cases is None:
            hypothesis.require_alternative(value - self.null, f"{name}={value:g}")
            cases = self._size(value, target, size)
        elif value is None:
            ends = (self.null, _EDGE if hypothesis.alternative == "less" else 1 - _EDGE)
            value = weakest(lambda each: self.power(each, cases), target, ends, name)
        power = self.power(value, cases)
        rate = self._rate(self.single.rejection, value, cases * self.efficiency)
        if cases < self._least(value) and power - rate > 0.01 and hypothesis.beyond(value - self.null) > 0:
            warn(
                f"With {size}={cases} even a perfect result does not reject the null; that takes "
                f"{self._least(value)}. The power given is the most that this size has at any value up to "
                f"{value:g}, but at that value itself the test rejects in only {rate:.1%} of studies."
            )
        error = self.single.std_error(value, cases) / math.sqrt(self.efficiency)
        test = f"{self.subject} against {self.null:g}: {hypothesis}"
        found = {"solved": solved, "power": power, "effect": value, "std_error": error}
        return planned(sampling, cases, **found, alpha=hypothesis.alpha, test=test)


@dataclass(frozen=True, eq=False)
class Difference:
    """The test of a new marker's statistic less an old one's, whose curve has the area `old`."""

    statistic: Callable[[float, float], Any]
    """Makes a marker's statistic from the probit of its area, and the SD of its cases' scores."""
    name: str
    old: float
    sds: Sequence[float]
    sampling: Sampling
    hypothesis: Hypothesis
    paired: bool
    subject: str

    def __post_init__(self) -> None:
        check_fraction(self.name, self.old)
        check_choice("paired", self.paired, (True, False))
        if not self.paired and self.sampling.correlation:
            raise RocError(
                "Markers on different subjects have no correlation. Leave out correlation= or paired=."
            )

    def _statistics(self, effect: float) -> list[Any]:
        deltas = probit(f"{self.name} + difference", self.old + effect), probit(self.name, self.old)
        return [self.statistic(*each) for each in zip(deltas, self.sds, strict=True)]

    def _distance(self, effect: float) -> float:
        new, old = self._statistics(effect)
        return float(new.value - old.value)

    def _std_error(self, statistics: Sequence[Any], cases: int, *, estimated: bool = False) -> Floats:
        cov = self.sampling.cov(statistics, cases, estimated=estimated)
        return np.asarray(np.sqrt(np.maximum(cov[0][0] + cov[1][1] - 2 * cov[0][1], 1e-300)))

    def power(self, effect: float, cases: int) -> float:
        """Return the rate of rejection, kept from falling as the study or the effect grows.

        In a tiny study the test rejects too often, and the excess is not counted as power. As the new area
        nears 1, the rate can fall by a fraction of a point.
        """
        if self.hypothesis.beyond(self._distance(effect)) <= 0:
            return self._rejection(effect, cases)
        effects = [effect]
        if self.hypothesis.alternative in ("two-sided", "greater"):
            effects += [each for each in _NEAR_ONE - self.old if 0 < each < effect]
        sizes = [cases, *(size for size in _TINY * self.sampling.least // 2 if size > cases)]
        rate = min(max(self._rejection(each, size) for each in effects) for size in sizes)
        return max(rate, self.hypothesis.alpha)

    def _rejection(self, effect: float, cases: int) -> float:
        statistics, df, hypothesis = self._statistics(effect), self.sampling.df(cases), self.hypothesis
        if not isinstance(statistics[0], EmpiricalArea):
            error = float(self._std_error(statistics, cases))
            return float(hypothesis.normal_power(self._distance(effect), error, df))

        def excess(areas: list[EmpiricalArea]) -> Floats:
            error = self._std_error(areas, cases, estimated=True)
            return hypothesis.beyond(areas[0].value - areas[1].value) - hypothesis.reach(error, df)

        return rejection_rate(statistics, np.array(self.sampling.cov(statistics, cases)), excess)

    def solve(self, effect: Any, cases: Any, target: Any, size: str = "n_cases") -> Power:
        hypothesis, sampling = self.hypothesis, self.sampling
        solved = left_out(hypothesis.alpha, difference=effect, **{size: cases}, power=target)
        effect = None if effect is None else check_number("difference", effect)
        cases = None if cases is None else check_whole(size, cases, sampling.least)
        if cases is None:
            hypothesis.require_alternative(self._distance(effect), f"difference={effect:g}")
            least = sampling.least
            cases = smallest(lambda n: self.power(effect, n), target, least, size, _FURTHER, 16 * least)
        elif effect is None:
            null, best = (self._effect_at(end) for end in hypothesis.effects(-math.inf, math.inf))
            effect = weakest(lambda each: self.power(each, cases), target, (null, best), "difference")
        if sampling.units(cases).min() < _FEW_UNITS:
            warn(
                f"With under {_FEW_UNITS} subjects or clusters in a group, the power is a rough "
                "approximation. Check it with rocreg.simulate."
            )
        error = float(self._std_error(self._statistics(effect), cases))
        test = f"Two {'paired' if self.paired else 'unpaired'} {self.subject}: {hypothesis}"
        found = {"solved": solved, "power": self.power(effect, cases), "effect": effect, "std_error": error}
        return planned(sampling, cases, **found, alpha=hypothesis.alpha, test=test)

    def _effect_at(self, distance: float) -> float:
        """Find the effect that makes the statistics this far apart, or as near to that as areas allow."""
        from scipy.optimize import brentq

        low, high = _EDGE - self.old, 1 - _EDGE - self.old
        if self._distance(high) <= distance:
            return high
        if self._distance(low) >= distance:
            return low
        return float(brentq(lambda effect: self._distance(effect) - distance, low, high, xtol=1e-12))
