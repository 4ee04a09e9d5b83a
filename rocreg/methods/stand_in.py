"""What takes the place of a reader's curve that its model cannot fit."""

from __future__ import annotations

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.methods.base import Fit
from rocreg.methods.empirical import observed_fit
from rocreg.methods.questions import Answer, Coefficients, CurveParameters, Question, repeated
from rocreg.study.sample import Profiles, Sample


class StandIn(Fit):
    """The empirical curve of a reader whose ratings vary too little for the model."""

    def __init__(self, sample: Sample, name: str, place: str, error: Exception) -> None:
        self.sample, self.error = sample, error
        self._empirical, self._place = observed_fit(sample), place
        self.warnings = (
            f"The ratings are degenerate: they vary too little for the {name} model. The empirical curve, "
            "without covariates, stands in for it.",
        )

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        if isinstance(question, Coefficients | CurveParameters):
            raise RocError(
                f"The model could not be fitted where {self._place}, so it has no parameters there. Ask "
                "for auc(), or leave that reader out."
            )
        return repeated(self._empirical.answer(question, None), at)

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        return np.tile(self._empirical.value(question, None, freq, state), len(at["main"]) if at else 1)
