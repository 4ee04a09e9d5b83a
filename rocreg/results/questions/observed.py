"""The empirical curves behind a fit, for the tests that use no model."""

from __future__ import annotations

from typing import Any

from rocreg.errors import RocError
from rocreg.inference.analysis import Analysis
from rocreg.inference.estimator import Estimator
from rocreg.methods.registry import METHODS
from rocreg.results import arguments
from rocreg.study.study import Study


def empirical(curves: Estimator, test: str, instead: str) -> Estimator:
    """Fit the study empirically, or refuse `test` and name what to use `instead`."""
    study = curves.analysis.study
    study.require_curves()
    if curves.plan is not None:
        raise RocError(f"{test} cannot allow for the variation between readers. Use {instead}.")
    if study.curves[0].sample.has_covariates:
        raise RocError(f"{test} cannot adjust for covariates. Fit without them, or use {instead}.")
    return Estimator.of(Analysis(study, METHODS["empirical"](), "sandwich"), curves.use_t)


def same_truth(study: Study, within: Any) -> list[str]:
    """Add to `within` the labels that tell truths apart, such as pairs of classes: no test crosses those."""
    kinds = list(study.curves[0].levels)[len(study.by) :]
    return list(dict.fromkeys([*kinds, *([] if within is None else arguments.as_list("within", within))]))
