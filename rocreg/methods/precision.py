"""The area under the precision-recall curve."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.methods.base import Fit
from rocreg.methods.derived import Derived, Prevalence, prevalence_of
from rocreg.methods.questions import Answer, Lookup, Points, combined, repeated
from rocreg.study.sample import Profiles, Sample

# Precision changes fastest at the smallest false-positive rates, so the points are dense there.
_FALSE_POSITIVE = np.concatenate([[0], special.ndtr(np.linspace(-5.5, 3.5, 181)), [1]])
_GRID = Points("specificity", 1 - _FALSE_POSITIVE)


@dataclass(frozen=True)
class AveragePrecision(Derived):
    """The mean, over the cases, of the positive predictive value at the case's own threshold."""

    prevalence: float | None
    """None is the sample's."""
    observed: bool
    """Whether to sum over the observed steps. Otherwise the fitted curve is integrated."""

    @property
    def uses_prevalence(self) -> bool:
        return self.prevalence is None

    def answer(self, fit: Fit, at: Profiles | None) -> Answer:
        sample = fit.sample
        prevalence = self.prevalence or prevalence_of(sample)
        if self.observed:
            answer, slope = _step_answer(sample, prevalence)
            answer, slopes = repeated(answer, at), np.full(1 if at is None else len(at["main"]), slope)
        else:
            points = fit.answer(_GRID, at)
            heights = points.values.reshape(-1, len(_FALSE_POSITIVE))
            values, by_height, slopes = _integral(heights, prevalence)
            matrix = (np.eye(len(heights))[:, :, None] * by_height).reshape(len(heights), -1)
            answer = replace(combined(points, matrix), values=values)
        if self.prevalence is not None:
            return answer
        return replace(
            answer, direct=answer.direct + combined(Prevalence().answer(fit, at), slopes[:, None]).direct
        )

    def value(self, fit: Fit, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        prevalence = self.prevalence or prevalence_of(fit.sample, freq)
        if not self.observed:
            return _integral(fit.value(_GRID, at, freq, state).reshape(-1, len(_FALSE_POSITIVE)), prevalence)[
                0
            ]
        controls, cases = (mass / mass.sum() for mass in _masses(fit.sample, freq * fit.sample.weight))
        area = cases @ precision(np.cumsum(cases), np.cumsum(controls), prevalence)[0]
        return np.full(1 if at is None else len(at["main"]), area)


def precision(
    sensitivity: Floats, false_positive: Floats, prevalence: float
) -> tuple[Floats, Floats, Floats]:
    """Return the precision and its derivatives in the two rates. All are 0 where nobody is positive."""
    called = prevalence * sensitivity + (1 - prevalence) * false_positive
    inverse = np.divide(1, called, out=np.zeros(called.shape), where=called > 1e-300)
    value = prevalence * sensitivity * inverse
    return value, prevalence * (1 - value) * inverse, (prevalence - 1) * value * inverse


def _masses(sample: Sample, mass: Floats) -> tuple[Floats, Floats]:
    """Return the controls' and the cases' mass at each distinct value, falling."""
    return sample.ranking.totals(mass * ~sample.truth)[::-1], sample.ranking.totals(mass * sample.truth)[::-1]


def _step_answer(sample: Sample, prevalence: float) -> tuple[Answer, float]:
    """Return the step sum with the rows' influence, and its derivative in the prevalence."""
    masses = _masses(sample, sample.mass)
    controls, cases = (mass / mass.sum() for mass in masses)
    value, by_case, by_control = precision(np.cumsum(cases), np.cumsum(controls), prevalence)
    # A row counts as positive at its own value and at every lower one.
    effects = np.cumsum((cases * by_control)[::-1])[::-1], np.cumsum((cases * by_case)[::-1])[::-1] + value
    parts = zip(effects, (controls, cases), masses, strict=True)
    table = np.concatenate([((effect - share @ effect) / mass.sum())[::-1] for effect, share, mass in parts])
    influence = Lookup(sample.ranking.codes + len(cases) * sample.truth, table[:, None], sample.weight)
    slope = cases @ (value * (1 - value)) / (prevalence * (1 - prevalence))
    return Answer(np.array([cases @ value]), direct=(influence,)), float(slope)


def _integral(heights: Floats, prevalence: float) -> tuple[Floats, Floats, Floats]:
    """Integrate each row's curve by the midpoint rule, with derivatives in its heights and the prevalence."""
    rise = np.diff(heights, prepend=0.0)
    across = _FALSE_POSITIVE - np.diff(_FALSE_POSITIVE, prepend=0.0) / 2
    value, by_height, _ = precision(heights - rise / 2, across, prevalence)
    value[:, 0], by_height[:, 0] = 1, 0  # No control is positive yet.
    own = rise * by_height / 2
    gradient = own + value
    gradient[:, :-1] += (own - value)[:, 1:]
    slopes = (rise * value * (1 - value)).sum(axis=1) / (prevalence * (1 - prevalence))
    return (rise * value).sum(axis=1), gradient, slopes
