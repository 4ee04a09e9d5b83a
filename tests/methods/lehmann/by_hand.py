"""Samples built without the formula layer, and numeric derivatives, for the regressions of the marker."""

import numpy as np

from rocreg.methods.questions import Accuracy, Area, Coefficients, CurveParameters, Cutoffs, Points
from rocreg.study.sample import Sample
from rocreg.study.terms import Terms


def terms(n, **columns):
    """Code "1 + d" and the columns; a name that starts with "d_" interacts with the truth."""
    names = ("Intercept", "d", *columns)
    values = np.column_stack([np.ones(n), np.ones(n), *columns.values()]).astype(float)
    return Terms(values, names, names, np.array([name == "d" or name.startswith("d_") for name in names]))


def sample(marker, truth, freq=None, weight=None, sign=1.0, scale=None, **columns):
    n = len(marker)
    freq = np.ones(n) if freq is None else np.asarray(freq, float)
    weight = np.ones(n) if weight is None else weight * freq.sum() / (freq @ weight)
    coded = {"main": terms(n, **columns)} | ({} if scale is None else {"scale": scale})
    return Sample("m", sign * np.asarray(marker, float), np.asarray(truth, bool), freq, weight, coded, sign)


def questions(thresholds):
    return [
        Coefficients(),
        CurveParameters(),
        Area(),
        Area("specificity", (0.7, 0.95), (1.0,)),
        Area("sensitivity", (0.6, 0.9), (1.0,)),
        Points("specificity", np.array([0.5, 0.9])),
        Points("sensitivity", np.array([0.8])),
        Accuracy("sensitivity", np.asarray(thresholds)),
        Accuracy("specificity", np.asarray(thresholds)),
        Cutoffs(np.array([0.4, 0.7])),
    ]


def numeric_influence(fit, asked, rows, step=1e-4):
    """Differentiate each (question, at) in the frequencies of the rows, as (rows, values) matrices."""

    def values(row, sign):
        freq = fit.sample.freq.copy()
        freq[row] *= 1 + sign * step
        state = fit.refit(freq)
        return [
            fit.value(question, at, freq, state) / (2 * step * fit.sample.freq[row]) for question, at in asked
        ]

    slopes = [[up - down for up, down in zip(values(i, 1), values(i, -1), strict=True)] for i in rows]
    return [np.array(each) for each in zip(*slopes, strict=True)]
