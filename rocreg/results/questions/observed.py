"""The empirical curves behind a fit, for the tests that use no model."""

from __future__ import annotations

from rocreg.errors import RocError
from rocreg.inference.analysis import Analysis
from rocreg.inference.estimator import Estimator
from rocreg.methods.registry import METHODS


def empirical(curves: Estimator, test: str, instead: str) -> Estimator:
    """Fit the study empirically, or refuse `test` and name what to use `instead`."""
    study = curves.analysis.study
    study.require_curves()
    if curves.plan is not None:
        raise RocError(f"{test} cannot allow for the variation between readers. Use {instead}.")
    if study.curves[0].sample.has_covariates:
        raise RocError(f"{test} cannot adjust for covariates. Fit without them, or use {instead}.")
    return Estimator.of(Analysis(study, METHODS["empirical"](), "sandwich"), curves.use_t)
