"""What a curve's rows show without any model."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rocreg.arrays import Floats
from rocreg.display.plots import frame
from rocreg.inference.labels import free_name
from rocreg.methods.placement.adjusted import observed_rates
from rocreg.methods.polygon import Polygon
from rocreg.study.study import Curve, Study


def vertices(curve: Curve) -> tuple[Floats, Floats, Floats]:
    """Return every observed threshold, oriented and rising, with the specificity and sensitivity there."""
    return Polygon.of(curve.sample).vertices()


def proportions(curve: Curve) -> tuple[Floats, Floats]:
    """Return the marker's distinct values, rising, and the controls' and the cases' proportions at each."""
    sample, step = curve.sample, int(curve.marker.sign)
    totals = np.array([sample.ranking.totals(sample.mass * group) for group in (~sample.truth, sample.truth)])
    return (step * sample.ranking.distinct)[::step], (totals / totals.sum(axis=1, keepdims=True))[:, ::step]


def observed_points(study: Study) -> pd.DataFrame:
    """Tabulate the vertices of each of a study's empirical curves."""
    study.require_curves()
    frames = []
    for curve in study.curves:
        values, specificity, sensitivity = vertices(curve)
        points = {
            "threshold": curve.marker.restore(values),
            "specificity": specificity,
            "sensitivity": sensitivity,
        }
        by = {free_name(name, points): level for name, level in curve.levels.items()}
        frames.append(pd.DataFrame({free_name("marker", by): curve.marker.name, **by, **points}))
    return pd.concat(frames, ignore_index=True)


def observed_path(curve: Curve) -> Floats:
    """Return the empirical curve for drawing."""
    return frame.polygon_path(*observed_rates(curve.sample))
