"""Answers that are linear in other answers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from rocreg.arrays import Floats
from rocreg.inference.analysis import Answers
from rocreg.inference.influence import diagonal


def moved(answers: Answers, values: Floats, slope: Floats) -> Answers:
    """Return other values, each of which changes by `slope` times as much as its answer does."""

    def linear(stack: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.asarray(values + slope * (stack - answers.values))

    # In a sparse product, a slope that is NaN stays in its own row.
    matrix = sparse.csr_array(diagonal(slope)) if np.isnan(slope).any() else diagonal(slope)
    return replace(answers, values=values, covariance=answers.covariance.derive(linear, matrix))
