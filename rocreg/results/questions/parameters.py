"""A model's coefficients, and its curve's own parameters."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rocreg.errors import warn
from rocreg.inference import contrasts
from rocreg.inference.estimator import Estimator
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options, Quantity
from rocreg.methods.questions import Coefficients, CurveParameters


def coefficients(model: Estimator, options: Options) -> Table:
    names = Quantity(
        "coefficients", lambda curve: {"term": model.fit_of(curve).names}, (-np.inf, np.inf), ("term",)
    )
    return replace(
        model.table(lambda curve: [Coefficients()], names, options._replace(at=None)), centred=True
    )


def coef(model: Estimator, options: Options) -> Table:
    """Test each coefficient against zero."""
    table = contrasts.test(coefficients(model, options), 0, "two-sided")
    rejected = model.audit.by_auc() if model.audit else []
    for warning in rejected:
        warn(warning)
    return replace(table, notes=(*table.notes, *rejected))


def curve_parameters(model: Estimator, options: Options) -> Table:
    fit = model.analysis.fits[0]
    names = Quantity(
        "curve parameters", lambda curve: {"parameter": fit.curve_names}, fit.curve_bounds, ("parameter",)
    )
    return model.table(lambda curve: [CurveParameters()], names, options)
