"""What a curve's rows show without any model."""

from __future__ import annotations

import numpy as np

from rocreg.arrays import Floats
from rocreg.methods.polygon import Polygon
from rocreg.study.study import Curve


def vertices(curve: Curve) -> tuple[Floats, Floats, Floats]:
    """Return every observed threshold, oriented and rising, with the specificity and sensitivity there."""
    sample = curve.sample
    return Polygon(sample.ranking, sample.truth, sample.freq, sample.weight).vertices()


def shares(curve: Curve) -> tuple[Floats, Floats]:
    """Return the marker's distinct values, rising, and the controls' and the cases' shares at each."""
    sample, step = curve.sample, int(curve.marker.sign)
    totals = np.array([sample.ranking.totals(sample.mass * group) for group in (~sample.truth, sample.truth)])
    return (step * sample.ranking.distinct)[::step], (totals / totals.sum(axis=1, keepdims=True))[:, ::step]
