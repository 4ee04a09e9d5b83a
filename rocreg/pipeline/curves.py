"""The steps of `roc` that are its own."""

from __future__ import annotations

import numpy as np

from rocreg.errors import RocError, check_choice
from rocreg.formula.table import Table
from rocreg.inference import degrees
from rocreg.inference.analysis import Analysis
from rocreg.inference.bootstrap import Bootstrap
from rocreg.inference.estimator import Estimator
from rocreg.inference.fit_warnings import find_warnings, require_independent
from rocreg.methods.base import Method
from rocreg.pipeline.call import Call, Fitted
from rocreg.study.build import Layout
from rocreg.study.conditioning import check_rank
from rocreg.study.formula import Formula
from rocreg.study.kinds.base import Kind, where
from rocreg.study.kinds.choose import choose_kind
from rocreg.study.study import Curve, Study


def layout(call: Call, formula: Formula, table: Table) -> Layout:
    """Hand the design's arguments to the study."""
    check_choice("use_t", call.use_t, (None, True, False, "clusters"))
    kind = choose_kind(
        formula, table, call.positive, call.horizon, call.classes, call.against, call.verification
    )
    design = {"by": call.by, "freq": call.freq, "weights": call.weights, "missing": call.missing}
    return Layout(ids={"cluster": call.cluster}, outcome=kind, **design)


def check(study: Study, method: Method, table: Table, layout: Layout) -> Study:
    """Make the curves of the truth's kind, and refuse those that cannot be estimated."""
    if isinstance(layout.outcome, Kind):
        study = layout.outcome.split(study)
    first = study.curves[0]
    for curve in study.curves:
        if not study.truth.refusal:
            study.check_estimable(curve)
        if not study.truth.plain:
            _check_split(curve, method)
        marker = curve.sample.marker
        if marker.min() == marker.max():
            raise RocError(
                f"The marker {curve.title} is constant ({curve.marker.restore(marker[:1])[0]!r} in every "
                "row), so it has no ROC curve. Check the column."
            )
        if method._joint and curve.levels == first.levels and not np.array_equal(curve.rows, first.rows):
            raise RocError("A joint model needs its markers on the same rows. Use missing='drop'.")
    return study


def _check_split(curve: Curve, method: Method) -> None:
    """Check the terms on a curve's own cases and controls, and that the method's variance suits them."""
    sample = curve.sample
    try:
        for terms in sample.terms.values() if sample.has_covariates else ():
            check_rank(terms, sample.truth)
    except RocError as error:
        raise RocError(f"{where(curve)}{error}") from None
    if method._auc_variance:
        raise RocError(
            f"variance={method._auc_variance!r} needs two known classes. Use the default, 'delong'."
        )


def analyse(call: Call, study: Study, method: Method, why: str) -> Fitted:
    """Settle the covariance and the reference distribution, and fit."""
    vcov, warnings = _choose_vcov(call.vcov, study, method)
    analysis = Analysis(study, method, vcov)
    if method._auc_variance:
        require_independent(analysis, f"variance={method._auc_variance!r}")
    use_t = degrees.reference(call.use_t, analysis.study.cluster)
    warnings += study.warnings if study.truth.refusal else find_warnings(analysis, bool(use_t))
    return Fitted(call, Estimator.of(analysis, use_t), why, tuple(warnings))


def _beyond_model(study: Study) -> str:
    """Name what a likelihood does not know of the truth's kind, if anything."""
    if study.curves[0].weighting:
        return "the weights for censoring or verification"
    split = not study.truth.plain and len(study.curves) > 1
    return "the rows that the curves of several classes share" if split else ""


def _choose_vcov(vcov: str | Bootstrap, study: Study, method: Method) -> tuple[str | Bootstrap, list[str]]:
    """Settle the covariance, with a warning if the user's choice ignores the design."""
    if not isinstance(vcov, Bootstrap):
        check_choice("vcov", vcov, ("auto", "model", "sandwich", "jackknife", "bootstrap"))
    if method._auc_variance and vcov not in ("auto", "sandwich"):
        raise RocError(
            f"variance={method._auc_variance!r} and vcov={vcov!r} both choose the variance. Give one of them."
        )
    if vcov == "auto":
        alone = len(study.formula.markers) == 1 or method._joint
        independent = study.cluster is None and study.weights is None and not _beyond_model(study)
        return "model" if method._likelihood and independent and alone else "sandwich", []
    if vcov != "model":
        return Bootstrap() if vcov == "bootstrap" else vcov, []
    if not method._likelihood:
        raise RocError(
            f"The {method._name} method has no likelihood, so vcov='model' does not apply. Use 'sandwich'."
        )
    if study.weights is not None:
        raise RocError(
            "vcov='model' is not valid with sampling weights. Use 'sandwich'; for counts, use freq=."
        )
    if reason := _beyond_model(study):
        raise RocError(f"vcov='model' would not allow for {reason}. Use 'sandwich'.")
    if study.cluster is None:
        return vcov, []
    return vcov, [
        f"vcov='model' ignores the clusters in {study.cluster.name!r}, so errors may be far too small. Use "
        "'sandwich'."
    ]
