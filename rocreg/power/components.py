"""The variance components of a reader's difference, and the power of a reader study that follows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from rocreg.power.growth import Growth
from rocreg.power.hypothesis import Hypothesis
from rocreg.power.solve import LARGEST
from rocreg.study.reader_design import EFFECTS

_QUANTILES = (np.arange(400) + 0.5) / 400


@dataclass(frozen=True, kw_only=True)
class Components:
    """The parts of the variance of the difference of one reader who reads all the cases of `growth`."""

    between: float
    """The variance between readers of their true difference."""
    own: float
    """The error over cases that is the reader's own."""
    shared: float
    """The error over cases that all readers share."""
    growth: Growth
    fixed: str | None
    widest: float
    """The largest difference that is worth trying."""
    standalone: bool
    groups: int = 1
    """The groups of a split-plot, each with its own readers and cases."""
    layout: str = "crossed"

    def __str__(self) -> str:
        layout = self.layout if self.groups == 1 else f"split-plot in {self.groups} groups"
        subject = "Algorithm against readers" if self.standalone else "Reader study"
        return f"{subject} ({layout}; {EFFECTS[self.fixed]})"

    def terms(self, readers: int, cases: int) -> tuple[float, float]:
        """Return the part of the mean's variance that the readers' scatter shows, and the rest.

        In a split-plot a reader's own error grows with the groups, as the reader has fewer cases. The
        shared error does not, as it is averaged over the groups again.
        """
        shrink = self.growth.shrink(cases)
        between = 0 if self.fixed == "readers" else self.between
        shared = 0 if self.fixed == "cases" else self.shared
        return (between + self.own * shrink * self.groups) / readers, shared * shrink

    def rejection(self, hypothesis: Hypothesis, effect: float, readers: int, cases: int) -> float:
        """Return the chance that the Obuchowski-Rockette test rejects."""
        scatter, shared = self.terms(readers, cases)
        error = math.sqrt(scatter + shared)
        if self.fixed == "readers":
            clusters = self.growth.sizes(cases)["n_clusters"]
            return float(hypothesis.normal_power(effect, error, clusters - 1 if clusters else math.inf))
        # The mean square sets both the test's standard error and its degrees of freedom, so the power is
        # averaged over its chi-square distribution.
        df = readers - self.groups
        found = scatter * special.chdtri(df, _QUANTILES) / df
        hillis = df * (1 + shared / np.maximum(found, 1e-12 * error**2)) ** 2
        return float(hypothesis.normal_power(effect, error, hillis, np.sqrt(found + shared)).mean())

    def power(self, hypothesis: Hypothesis, effect: float, readers: int, cases: int) -> float:
        """Return `rejection`, but no more than it is with unlimited cases.

        With few readers, Hillis's degrees of freedom make the test reject too often at middling sizes, so
        that more cases would seem to lower the power.
        """
        rate = self.rejection(hypothesis, effect, readers, cases)
        if hypothesis.beyond(effect) < 0 or self.fixed is not None or self.between == 0:
            return rate
        return min(rate, self.rejection(hypothesis, effect, readers, LARGEST))
