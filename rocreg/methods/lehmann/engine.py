"""The Cox model fitted by lifelines."""

from __future__ import annotations

import warnings
from types import ModuleType

import numpy as np
import pandas as pd

from rocreg.errors import RocError
from rocreg.methods.backends import written_out
from rocreg.methods.lehmann.fit import LehmannFit


def import_lifelines() -> ModuleType:
    """Import lifelines, or say how to install it."""
    try:
        import lifelines
    except ImportError as error:
        raise RocError(
            "engine='lifelines' needs the lifelines package. Install it with: pip install 'rocreg[lifelines]'"
        ) from error
    module: ModuleType = lifelines
    return module


def refit_with_lifelines(fit: LehmannFit) -> None:
    """Replace a fit's coefficients by those of lifelines, and keep its fitter as the backend."""
    lifelines = import_lifelines()
    if fit.separated:
        fit.notes += ("lifelines was not run, because the likelihood has no maximum.",)
        return
    frame, duration, weights = _frame(fit)
    fitter = lifelines.CoxPHFitter()
    try:
        with warnings.catch_warnings():
            # Its warnings concern its own variance and its guesses at separation; neither is used.
            warnings.simplefilter("ignore")
            options = {"precision": 1e-11, "r_precision": 1e-15}
            strata = None if fit.sample.strata is None else ["<stratum>"]
            fitter.fit(frame, duration, weights_col=weights, strata=strata, fit_options=options)
    except lifelines.exceptions.ConvergenceError as error:
        raise RocError("lifelines did not converge on these data. Use engine='native'.") from error
    params, maximum = fitter.params_[list(fit.names)].to_numpy(), fit.llf
    fit.move_to(params)
    fit.backend = fitter
    assert fit.llf is not None
    assert maximum is not None
    if maximum - fit.llf > 1e-6:
        fit.warnings += ("lifelines stopped short of the likelihood's maximum. Use engine='native'.",)


def _frame(fit: LehmannFit) -> tuple[pd.DataFrame, str, str | None]:
    """Return the table for lifelines, with the names of its duration and weight columns."""
    sample = fit.sample
    rows = written_out(sample)
    main = sample.terms["main"]
    frame = pd.DataFrame(main.given(sample.truth), columns=list(main.names))[list(fit.names)].copy()
    # The brackets keep these names apart from any that a formula can give.
    if np.isfinite(sample.marker).all() and sample.marker.min() > 0:
        frame["<marker>"] = sample.marker
    else:
        frame["<marker>"] = sample.ranking.codes + 1.0
        fit.notes += ("The lifelines fitter was given the marker's ranks, since durations must be positive.",)
    if sample.strata is not None:
        frame["<stratum>"] = sample.strata
    if sample.weighted:
        frame["<weight>"] = sample.weight
    # Case weights are not repeated rows under Efron's rule.
    repeated = frame.iloc[rows]
    return repeated.reset_index(drop=True), "<marker>", "<weight>" if sample.weighted else None
