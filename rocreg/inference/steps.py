"""The optimism of a point on a curve's first few steps."""

from __future__ import annotations

import numpy as np

from rocreg.arrays import Floats
from rocreg.inference.answer_warnings import THIN_TAIL
from rocreg.methods.base import Fit
from rocreg.methods.questions import Points
from rocreg.study.sample import Profiles


def optimism(fit: Fit, points: Points, at: Profiles | None, values: Floats) -> Floats:
    """Return how far the values of a curve of steps are too high, where few observations set the threshold.

    A threshold with j of n controls beyond it has the true rate (j + 1) / (n + 1) on average, which is above
    the j / n that was asked for. Interpolating towards the step before restores that rate, as the sixth
    quantile of Hyndman and Fan (1996) does. The curve of ratings is interpolated already.
    """
    sample, rate = fit.sample, 1 - points.values
    size = sample.freq @ (sample.truth == (points.axis == "sensitivity"))
    beyond = np.floor(size * rate + 1e-9)
    weight = np.maximum(beyond + 1 - rate * (size + 1), 0) * (beyond >= 1) * (beyond < THIN_TAIL)
    if not weight.any() or 2 * len(sample.ranking.distinct) <= sample.freq.sum():
        return np.zeros(len(values))
    before = fit.answer(Points(points.axis, np.minimum(points.values + 1 / size, 1)), at).values
    return np.asarray(((values - before).reshape(-1, len(rate)) * weight).ravel())
