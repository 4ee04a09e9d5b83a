"""Degrees of freedom for a variance that is a sum of squared influences.

The constants were chosen by simulation, on other seeds than those of `validation/`.
"""

from __future__ import annotations

import numpy as np

from rocreg.arrays import Floats
from rocreg.inference.influence import InfluenceMatrix

_PLAIN_SANDWICH = 0.4
_EACH_COVARIATE = 1.0
_LEAST_FOR_RATES = 10


def _satterthwaite(influence: InfluenceMatrix) -> Floats:
    """Estimate the sum's own variance from the scatter of its terms.

    A few large clusters, a small group or a skewed influence each lower the figure. So would a rate near
    0 or 1, which rests on a row or two; but its variance follows from the rate itself, so it gets a floor.
    """
    moments = influence.moments
    count = np.maximum(moments.count, 2)
    scatter = moments.fourth - moments.second**2 / count
    df = np.divide(2 * moments.second**2, scatter, out=np.full(len(count), np.inf), where=scatter > 0)
    floor = _LEAST_FOR_RATES if influence.rates else 1
    return np.where(moments.count > 0, np.minimum(np.maximum(df, floor), count - 1), np.inf)


def shortfall(smaller_group: float, *, corrected: bool, covariates: int) -> float:
    """Return what is added to 1 / df because a sandwich is too small in small samples.

    Residuals are shrunk by the fit, by about one unit of the smaller group for each of the curve's
    coefficients. `corrected` says that the factor n / (n - 1) has already made up for the first.
    """
    return (_PLAIN_SANDWICH * (not corrected) + _EACH_COVARIATE * covariates) / smaller_group


def effective_df(influence: InfluenceMatrix) -> Floats:
    """Return the degrees of freedom of t and F references: at most the number of units less one."""
    df = _satterthwaite(influence)
    finite = np.isfinite(df)
    lowered = 1 / (1 / np.where(finite, df, 1) + influence.row_shortfall)
    return np.where(finite, np.maximum(lowered, np.minimum(df, 2)), np.inf)


def logit_df(influence: InfluenceMatrix) -> Floats:
    """Return the degrees of freedom of a logit interval for independent rows.

    With the normal reference such an interval already holds its level when the variance rests on half of
    the rows or more. Only what the variance lacks beyond that is made up. A rate needs nothing.
    """
    if influence.rates:
        return np.full(len(influence), np.inf)
    excess = 1 / _satterthwaite(influence) - 2 / np.maximum(influence.moments.count, 2)
    return np.where(excess > 1e-3, 1 / np.maximum(excess, 1e-3), np.inf)
