"""`roc`: from a formula and data to fitted curves."""

from __future__ import annotations

import os
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle

from rocreg.errors import RocError, check_choice, listing, warn
from rocreg.formula import syntax
from rocreg.formula.table import Table, caller_scope, load
from rocreg.inference.analysis import Analysis
from rocreg.inference.bootstrap import Bootstrap
from rocreg.inference.fit_warnings import find_warnings
from rocreg.inference.pairs import require_independent
from rocreg.methods.base import Method
from rocreg.methods.empirical import Empirical
from rocreg.methods.registry import choose_method
from rocreg.results.roc import RocResults
from rocreg.study.build import Layout, build_study
from rocreg.study.study import Study


def roc(
    formula: str,
    data: Any = None,
    *,
    method: str | Method = "auto",
    cluster: Any = None,
    by: Any = None,
    positive: Any = None,
    direction: str | Mapping[str, str] = "higher",
    freq: Any = None,
    weights: Any = None,
    missing: str = "drop",
    vcov: str | Bootstrap = "auto",
    use_t: bool | None = None,
) -> RocResults:
    """Fit ROC curves.

    Parameters
    ----------
    formula : str
        `marker ~ truth + covariates`. `truth:x` lets x change accuracy; a plain `x` shifts the marker in both
        groups. `a + b ~ truth` gives one curve for each marker. A formula is Python code, and must come from
        a source that you trust.
    data : data frame, mapping or path, optional
        A pandas, polars or Arrow table, or a file for `read_table`. Other names come from the caller's scope.
    method : str or method object
        "empirical", "binormal", "lehmann", "ordinal", "adjusted" or "glm", or an object such as
        `Lehmann(ties="breslow")`. "auto" is empirical without covariates; with them it is Lehmann, or ordinal
        for an ordered categorical marker.
    cluster : name or array, optional
        Rows with the same value are correlated, within a curve and across curves.
    by : name, list of names or array, optional
        Fit one curve for each level. Without `cluster`, the levels are independent samples.
    positive : optional
        The truth's value for a case. Only 0/1 and booleans may go without it.
    direction : {"higher", "lower"} or dict
        Which values point to a case, for all markers or by marker. It is never chosen from the data.
    freq : name or array, optional
        Whole numbers; the result is that of repeating each row so often.
    weights : name or array, optional
        Sampling weights, of any scale.
    missing : {"drop", "available", "raise"}
        Drop rows that lack any variable used; let each marker keep its own rows; or refuse.
    vcov : {"auto", "model", "sandwich", "jackknife", "bootstrap"} or Bootstrap
        "auto" is model-based for a likelihood fit of one marker to independent, unweighted rows, and
        otherwise the sandwich of influence values.
    use_t : bool, optional
        Use t and F references. By default they are used with `cluster`. Without it, tests use the normal,
        as pROC and coxph do, and only a logit interval that rests on few rows uses t; False turns
        that off too.

    Returns
    -------
    RocResults

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> sera = datasets.load_pancreas()
    >>> roc("ca199 + ca125 ~ cancer", sera).auc().estimate.round(3).tolist()
    [0.861, 0.706]
    """
    call = Call(formula, data, method, cluster, by, positive, direction, freq, weights, missing, vcov, use_t)
    return call.run(caller_scope())


@dataclass(frozen=True, eq=False)
class Call:
    """The arguments of `roc`, kept so that a result can be fitted again."""

    formula: str
    data: Any
    method: str | Method
    cluster: Any
    by: Any
    positive: Any
    direction: Any
    freq: Any
    weights: Any
    missing: str
    vcov: str | Bootstrap
    use_t: bool | None
    captured: Mapping[str, Any] = field(default_factory=dict)
    """What the call took from its caller's scope."""
    checksums: Mapping[tuple[str, str], object] = field(default_factory=dict)
    """Of the columns as they were read. The data itself is not copied, as it may be large."""

    def __getstate__(self) -> bytes:
        # The scope may have supplied lambdas and modules, which plain pickle cannot hold.
        return bytes(cloudpickle.dumps(self.__dict__))

    def __setstate__(self, state: bytes) -> None:
        self.__dict__.update(cloudpickle.loads(state))

    def changed(self, changes: dict[str, Any]) -> Call:
        """Return the call with some arguments replaced."""
        if isinstance(changes.get("formula"), str):
            changes = changes | {"formula": syntax.revise(self.formula, changes["formula"])}
        return replace(self, checksums={} if "data" in changes else self.checksums, **changes)

    def run(self, scope: Mapping[str, Any]) -> RocResults:
        """Fit."""
        check_choice("use_t", self.use_t, (None, True, False))
        formula = parse_formula(self.formula)
        data = load(self.data, [self.cluster, self.by])
        table = Table(data, ChainMap(dict(self.captured), scope))  # type: ignore[arg-type]
        method, why = choose_method(self.method, formula, table)
        layout = Layout(
            ids={"cluster": self.cluster},
            by=self.by,
            positive=self.positive,
            direction=self.direction,
            freq=self.freq,
            weights=self.weights,
            missing=self.missing,
        )
        sides = method._formulas(syntax.written(formula.truth))
        study = build_study(formula, table, layout, sides, case_covariates=method._case_covariates)
        _check_curves(study, method)
        vcov, warnings = _choose_vcov(self.vcov, study, method)
        analysis = Analysis(study, method, vcov)
        if isinstance(method, Empirical) and method.variance != "delong":
            require_independent(analysis.units.curves, f"variance={method.variance!r}")
        use_t = True if self.use_t is None and study.cluster is not None else self.use_t
        warnings += find_warnings(analysis, bool(use_t))
        checksums = table.checksums()
        if edited := [key[0] for key, now in checksums.items() if self.checksums.get(key, now) != now]:
            warnings.append(f"The data has changed in {listing(edited)} since the fit that is being updated.")
        for warning in warnings:
            warn(warning)
        # A file is read again on update, since other columns may then be ids that must stay text.
        kept = replace(
            self,
            data=os.path.abspath(os.path.expanduser(self.data))
            if isinstance(self.data, str | os.PathLike)
            else data,
            checksums=checksums,
            captured=table.captured,
        )
        return RocResults(analysis, kept, use_t, why, tuple(warnings))


def parse_formula(formula: Any) -> syntax.Formula:
    """Parse the first argument of `roc` or `mrmc`."""
    if not isinstance(formula, str):
        raise RocError(
            f"The formula must be text, such as 'score ~ disease', not a {type(formula).__name__}."
        )
    return syntax.parse(formula)


def _check_curves(study: Study, method: Method) -> None:
    for curve in study.curves:
        study.check_estimable(curve)
        marker = curve.sample.marker
        if marker.min() == marker.max():
            raise RocError(
                f"The marker {curve.title} is constant ({curve.marker.restore(marker[:1])[0]!r} in every "
                "row), so it has no ROC curve. Check the column."
            )
        if (
            method._joint
            and curve.levels == study.curves[0].levels
            and curve.rows is not study.curves[0].rows
        ):
            raise RocError("A joint model needs its markers on the same rows. Use missing='drop'.")


def _choose_vcov(vcov: str | Bootstrap, study: Study, method: Method) -> tuple[str | Bootstrap, list[str]]:
    """Settle the covariance, with a warning if the user's choice ignores the design."""
    if not isinstance(vcov, Bootstrap):
        check_choice("vcov", vcov, ("auto", "model", "sandwich", "jackknife", "bootstrap"))
    if isinstance(method, Empirical) and method.variance != "delong" and vcov not in ("auto", "sandwich"):
        raise RocError(
            f"variance={method.variance!r} and vcov={vcov!r} both choose the variance. Give one of them."
        )
    if vcov == "auto":
        alone = len(study.formula.markers) == 1 or method._joint
        independent = study.cluster is None and study.weights is None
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
    if study.cluster is None:
        return vcov, []
    return vcov, [
        f"vcov='model' ignores the clusters in {study.cluster.name!r}, so errors may be far too small. Use "
        "'sandwich'."
    ]
