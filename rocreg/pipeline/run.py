"""The steps in order: read the data, choose the method, build the study, fit it and warn."""

from __future__ import annotations

import os
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from rocreg.errors import RocError, listing, warn
from rocreg.formula import syntax
from rocreg.formula.table import Table, load
from rocreg.inference.audit import Audit
from rocreg.methods.base import Method
from rocreg.methods.registry import SHAPE_FREE, accuracy_method, choose_method
from rocreg.pipeline import curves, marks, readers
from rocreg.pipeline.call import Call, Fitted
from rocreg.study.build import Layout, build_study
from rocreg.study.formula import Formula, parse
from rocreg.study.study import Study


class _Steps(NamedTuple):
    """The steps in which one kind of study differs from another."""

    layout: Callable[[Call, Formula, Table], Layout]
    """Check the arguments, and say which columns make the design."""
    check: Callable[[Study, Method, Table, Layout], Study]
    """Refuse a study that cannot be analysed."""
    analyse: Callable[[Call, Study, Method, str], Fitted]
    """Fit the curves, with their covariance."""
    build: Callable[..., Study] = build_study


_STEPS = {
    "roc": _Steps(curves.layout, curves.check, curves.analyse),
    "mrmc": _Steps(readers.layout, readers.check, readers.analyse),
    "froc": _Steps(marks.layout, marks.check, marks.analyse, marks.build),
}


def run(call: Call, scope: Mapping[str, Any]) -> Fitted:
    """Fit, and issue the warnings. Names that the data lacks come from `scope`."""
    kept, study, method, why = read(call, scope)
    fitted = _with_curves(_STEPS[call.function].analyse(kept, study, method, why), study)
    if call.snapshot and kept.snapshot and (edited := call.snapshot.edited(kept.snapshot.columns)):
        warning = f"The data has changed in {listing(edited)} since the fit that is being updated."
        fitted = replace(fitted, warnings=(*fitted.warnings, warning))
    for warning in fitted.warnings:
        warn(warning)
    return fitted


def _with_curves(fitted: Fitted, study: Study) -> Fitted:
    """Give the default's model the fit that its accuracy comes from, and any other model its audit."""
    call, model = fitted.call, fitted.curves
    method = accuracy_method(call.method, model.analysis.method)
    if method is None:
        return replace(fitted, curves=replace(model, audit=Audit(model.analysis, SHAPE_FREE)))
    plain = replace(call, vcov="sandwich") if call.vcov == "model" else call
    if resampler := model.analysis.resampler:  # A seed that was drawn serves both fits.
        plain = replace(call, vcov=replace(resampler.options, seed=resampler.seed))
    other = _STEPS[call.function].analyse(plain, study, method, fitted.why)
    warnings = tuple(dict.fromkeys(fitted.warnings + other.warnings))
    if all(fit.names for fit in other.curves.analysis.fits):  # Each curve was left to the Lehmann model.
        return replace(fitted, warnings=warnings)
    return replace(fitted, curves=other.curves, regression=model, warnings=warnings)


def read(call: Call, scope: Mapping[str, Any]) -> tuple[Call, Study, Method, str]:
    """Return the call as it is to be kept, its study, its method and why that is used."""
    if not isinstance(call.formula, str):
        kind = type(call.formula).__name__
        hint = " For arrays, use roc_arrays(y_true, y_score)." * (call.function == "roc")
        raise RocError(f"The formula must be text, such as 'score ~ disease', not a {kind}.{hint}")
    steps, formula = _STEPS[call.function], parse(call.formula)
    strata = [name for code in formula.strata for name in syntax.variables(code)]
    data = load(call.data, [call.cluster, call.by, call.reader, call.case, call.session, *strata])
    table = Table(data, ChainMap(dict(call.captured), scope))  # type: ignore[arg-type]
    layout = steps.layout(call, formula, table)
    layout = replace(layout, positive=call.positive, direction=call.direction, subset=call.subset)
    method, why = choose_method(call.method, formula, table)
    if formula.strata and not method._strata:
        raise RocError(
            f"The {method._name} model would need parameters for each stratum, so it does not take strata(). "
            "Leave method= out, use 'adjusted' or 'lehmann', or write a few large strata as a factor, C(x)."
        )
    sides = method._formulas(syntax.written(formula.truth))
    study = steps.build(formula, table, layout, sides, case_covariates=method._case_covariates)
    study = steps.check(study, method, table, layout)
    if isinstance(call.data, str | os.PathLike):
        # A file is read again on update, since other columns may then be ids that must stay text.
        data = os.path.abspath(os.path.expanduser(call.data))
    return replace(call, data=data, snapshot=table.snapshot(), captured=table.captured), study, method, why
