"""The covariance that a likelihood gives: the inverse information, through the delta method."""

from __future__ import annotations

from itertools import accumulate

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.inference.influence import CurveColumns, Factored, InfluenceMatrix, UnitRows
from rocreg.inference.units import Units
from rocreg.methods.base import Fit, Method
from rocreg.methods.questions import Answer


class ModelBased:
    """The model-based covariance of each `by` level's parameters, and of answers that follow from them."""

    def __init__(self, method: Method, fits: list[Fit], units: Units) -> None:
        self.method, self.fits, self.units = method, fits, units
        self._roots = [self._square_root(level) for level in units.levels]

    def _square_root(self, level: list[int]) -> Floats:
        """Return a square root of the model-based covariance of one level's stacked parameters."""
        fits = [self.fits[i] for i in level]
        if any(self.units.study.curves[i].rows is not self.units.study.curves[level[0]].rows for i in level):
            raise RocError(
                "vcov='model' needs the markers on the same rows. Use the sandwich, or missing='drop'."
            )
        cov = fits[0].model_cov if len(fits) == 1 else self.method._markers_cov(fits)
        # Scaled first, because the parameters' units can differ by many orders.
        scale = np.sqrt(np.maximum(np.diag(cov), 0))
        divisor = np.where(scale > 0, scale, 1)
        values, vectors = np.linalg.eigh(cov / divisor / divisor[:, None])
        return np.asarray((vectors * np.sqrt(np.maximum(values, 0))).T * scale)

    def factor(self, answers: list[Answer], widths: list[int]) -> InfluenceMatrix:
        """Take the parameters' part from the model, and the rest, such as an average, from the rows."""
        starts = [0, *accumulate(widths)]
        parts: list[UnitRows] = []
        if any(answer.direct for answer in answers):
            parts += self.units.influence(
                [answer.direct for answer in answers], widths, two_sample=False
            ).parts
        for level, root in zip(self.units.levels, self._roots, strict=True):
            bases = np.split(root, list(accumulate(len(self.fits[i].params) for i in level))[:-1], axis=1)
            columns = [
                CurveColumns(starts[i], widths[i], (Factored(basis, jacobian.T),))
                for i, basis in zip(level, bases, strict=True)
                if (jacobian := answers[i].jacobian) is not None
            ]
            parts += [UnitRows(len(root), tuple(columns))] if columns else []
        return InfluenceMatrix(parts, starts[-1])
