"""What the jackknife and the bootstrap share: asking a fit again under other frequencies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from rocreg import limits
from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.methods.base import Fit
from rocreg.methods.derived import Derived
from rocreg.methods.questions import Accuracy, Answer, Points, Question
from rocreg.study.sample import Profiles

T = TypeVar("T")

FAILURES = (RocError, np.linalg.LinAlgError)
"""What a refit raises when its resample cannot be fitted."""


class Request(NamedTuple):
    """The questions put to one curve."""

    fit: Fit
    questions: Sequence[Question | Derived]
    at: Profiles | None

    @property
    def asks_rates(self) -> bool:
        """Whether the answers count the rows beyond a threshold, and are not read from a smooth curve."""
        first = self.questions[0]
        if isinstance(first, Derived):
            return first.asks_rates(self.fit)
        return isinstance(first, Accuracy) or (isinstance(first, Points) and not self.fit.curve_names)

    @property
    def uses_prevalence(self) -> bool:
        """Whether an answer depends on the proportion of cases."""
        return any(isinstance(q, Derived) and q.uses_prevalence for q in self.questions)

    def check_size(self) -> None:
        """Refuse so many points that the table of their influence values would exhaust memory."""
        first = next((q for q in self.questions if isinstance(q, Accuracy | Points)), None)
        sample = self.fit.sample
        if first is None:
            return
        points = len(first.thresholds if isinstance(first, Accuracy) else first.values)
        # An average keeps each row's own answers. A rate keeps those of each stretch between two points.
        kinds = 4 * min(len(sample), 2 * points) * self.asks_rates
        if (
            points * (len(sample) if self.at is None and sample.has_covariates else kinds)
            > limits.ANSWER_CELLS
        ):
            raise RocError(
                f"Standard errors at {points:,} points for {len(sample):,} rows would need too much memory. "
                "Ask for fewer points, or give at= for covariates. operating_points() lists every observed "
                "threshold."
            )

    def answers(self) -> list[Answer]:
        """Answer them, with the rows' influence."""
        fit, at = self.fit, self.at
        return [q.answer(fit, at) if isinstance(q, Derived) else fit.answer(q, at) for q in self.questions]

    def values(self, freq: Floats, state: Floats) -> Floats:
        """Answer them for a resample."""
        fit, rest = self.fit, (self.at, freq, state)
        return np.concatenate(
            [q.value(fit, *rest) if isinstance(q, Derived) else fit.value(q, *rest) for q in self.questions]
        )


def refit(fit: Fit, freq: Floats) -> Floats:
    """Fit a resample, which must not have lost a group."""
    present, truth = freq > 0, fit.sample.truth
    if not 0 < np.count_nonzero(present & truth) < np.count_nonzero(present) and truth.min() < truth.max():
        raise RocError("A resample has no cases or no controls.")
    return fit.refit(freq)


def progress(steps: Iterable[T], total: int, name: str, stride: int = 1) -> Iterator[T]:
    """Show a progress bar once a run has lasted a few seconds. Each step counts `stride`."""
    from tqdm import tqdm

    with tqdm(total=total, desc=name, delay=3, leave=False, mininterval=1) as bar:
        for step in steps:
            yield step
            bar.update(min(stride, total - bar.n))
