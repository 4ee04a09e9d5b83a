"""Case and control weights that are estimated from the data.

A row enters a curve's sample as a case, as a control, as both or not at all, each time with a factor on its
sampling weight. A method sees only the weights. `inference/chain_rule.py` adds their estimation's influence.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

from rocreg.arrays import Bools, Floats, Ints

Pull: TypeAlias = Callable[[Any], Floats]
"""Multiplies a (q, sample rows) matrix, dense or sparse, by the answers' derivatives in the log factors."""


class Effect(NamedTuple):
    """Influence values equal to `scale * (basis @ loading)`. Integers pick rows of the loading."""

    basis: Any
    loading: Floats
    scale: Floats


class Factors(Protocol):
    """The estimated factors of one sample's rows."""

    def values(self, freq: Floats | None = None) -> Floats:
        """Return them, or estimate them again for other frequencies of the data's rows."""

    def effects(self, pull: Pull, width: int) -> list[Effect]:
        """Return the influence of the data's rows on `width` answers, by way of the factors."""


@dataclass(frozen=True, eq=False)
class Weighting:
    """How a curve's sample is made from the rows of its `base`."""

    source: Ints
    """Each sample row's place among those rows."""
    observed: Bools
    """Whether each sample row is known to be the case or control that it enters as."""
    factors: Factors

    def frequencies(self, freq: Floats) -> Floats:
        """Return the frequencies that give the sample the masses of a resample, with its own factors."""
        return freq[self.source] * (self.factors.values(freq) / self.factors.values())
