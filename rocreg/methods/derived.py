"""Questions that no method needs to know, because they follow from a fit's other answers and its sample."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from rocreg.arrays import Floats
from rocreg.methods.base import Fit
from rocreg.methods.questions import Answer, Product
from rocreg.study.sample import Profiles, Sample


class Derived(ABC):
    """A question that answers itself, given a fit."""

    @property
    def uses_prevalence(self) -> bool:
        """Whether it depends on the proportion of cases, which resamples must then be free to change."""
        return False

    def asks_rates(self, fit: Fit) -> bool:
        """Whether its request is for the proportions of rows beyond thresholds, as `Accuracy` is."""
        return False

    @abstractmethod
    def answer(self, fit: Fit, at: Profiles | None) -> Answer:
        """See `Fit.answer`."""

    @abstractmethod
    def value(self, fit: Fit, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        """See `Fit.value`."""


class Prevalence(Derived):
    """The sample's weighted proportion of cases: one value, whatever the rows of `at`."""

    @property
    def uses_prevalence(self) -> bool:
        return True

    def answer(self, fit: Fit, at: Profiles | None) -> Answer:
        sample = fit.sample
        value = prevalence_of(sample)
        influence = sample.weight * (sample.truth - value) / sample.mass.sum()
        return Answer(np.array([value]), direct=(Product(influence[:, None], np.ones((1, 1))),))

    def value(self, fit: Fit, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        return np.array([prevalence_of(fit.sample, freq)])


def prevalence_of(sample: Sample, freq: Floats | None = None) -> float:
    """Return the weighted proportion of cases in a sample, or in a resample with other frequencies."""
    mass = sample.mass if freq is None else freq * sample.weight
    return float(mass @ sample.truth / mass.sum())
