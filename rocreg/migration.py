"""Open the pickles of release 0.1.0, whose classes have since moved, changed or gone.

A pickle names each class by its module. Each such name is given a stand-in that only holds the old
attributes, and the public object at the top is then built anew from those: a fit from its call and data, and
a table from its numbers. Nothing else in the package knows of the old layout.
"""

from __future__ import annotations

import contextlib
import importlib
import inspect
import pickle
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, wraps
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats, Panel
from rocreg.display import blocks
from rocreg.errors import RocError, counted, gathered, warn
from rocreg.formula import syntax
from rocreg.formula.columns import Column
from rocreg.formula.table import Columns
from rocreg.inference import bootstrap, covariance, influence, intervals, labels, scales, table
from rocreg.inference.readers.anova import Anova, Plan
from rocreg.inference.readers.covariance import ReaderCovariance
from rocreg.methods.base import Check
from rocreg.pipeline.call import Call, Fitted
from rocreg.pipeline.run import run
from rocreg.results.checks import Diagnostics
from rocreg.results.mrmc_results import MrmcResults
from rocreg.results.roc_results import RocResults
from rocreg.study.reader_design import Structure

# The packages and modules that are gone, with all below them.
_GONE = (
    *("_errors", "_fit", "design", "reader_studies", "readers", "report", "results.diagnostics"),
    *("results.roc", "results.tabulate", "inference.estimates", "inference.root", "inference.spread"),
    *("datasets._", "power._", "simulate._"),
)
# What a pickle may name in the other modules.
_NAMED = {
    "inference.analysis": "Analysis",
    "inference.bootstrap": "Resampler _BootstrapSpread _Plan",
    "inference.hypotheses": "JointTest",
    "inference.intervals": "Interval",
    "inference.jackknife": "Jackknife _JackknifeSpread _LeftOut _Refits",
    "inference.units": "CurveUnits Units",
    "methods.base": "Check Panel",
    "methods.binormal.equations": "Equations Rows",
    "methods.binormal.fit": "BinormalFit",
    "methods.binormal.method": "Binormal",
    "methods.empirical": "Empirical EmpiricalFit",
    "methods.families": "BinormalCurves",
    "methods.lehmann.baseline": "Baseline",
    "methods.lehmann.fit": "LehmannFit",
    "methods.lehmann.method": "Lehmann",
    "methods.lehmann.risk": "RiskSets Rows",
    "methods.lehmann.solver": "Solution Space",
    "methods.ordinal.bivariate": "Bivariate _Group _Margin",
    "methods.ordinal.coding": "Coding _Whitening",
    "methods.ordinal.fit": "OrdinalFit",
    "methods.ordinal.joint": "JointFit _Estimate _Pair",
    "methods.ordinal.likelihood": "Cells Information Maximum Point",
    "methods.ordinal.limits": "Limit",
    "methods.ordinal.method": "Ordinal",
    "methods.ordinal.table": "Solution Table",
    "methods.ordinal.thresholds": "Thresholds",
    "methods.placement.adjusted": "Adjusted AdjustedFit _AdjustedCurve",
    "methods.placement.binary": "GridRegression Link Solution logit_cells probit_cells",
    "methods.placement.controls": "Controls",
    "methods.placement.covariates": "Whitening",
    "methods.placement.equations": "CurveDesign Equations",
    "methods.placement.glm": "RocGLM",
    "methods.placement.glm_fit": "GlmFit _Bilogistic _Covariates",
    "methods.placement.intervals": "Curve Placements Weight",
    "methods.placement.model": "ControlModel Regression",
    "methods.placement.normal": "NormalControls",
    "methods.placement.ranked": "RankedControls",
    "methods.polygon": "Polygon _Steps",
    "methods.regression": "Whitening",
}


class _Old:
    """The attributes of an object of 0.1.0."""

    def __setstate__(self, state: Any) -> None:
        # Some classes pickled their attributes apart, and those with slots gave them as the second of a pair.
        state = pickle.loads(state) if isinstance(state, bytes) else state
        self.__dict__.update(state[1] if isinstance(state, tuple) else state)


# Fits


def _roc(old: Any) -> RocResults:
    """Run the stored call. If its data is gone or now reads otherwise, use the values that were fitted."""
    call, analysis = vars(old._call), old._analysis
    arguments = {name: value for name, value in call.items() if name != "checksums"}
    if analysis.method._name == "lehmann":
        arguments["method"] = analysis.method  # "auto" has since come to mean more than this model.
    if analysis.resampler is not None:
        arguments["vcov"] = replace(analysis.resampler.options, seed=analysis.resampler.seed)
    with contextlib.suppress(RocError):
        fitted = _run(Call("roc", **arguments), old._why)
        assert fitted.call.snapshot is not None
        if _checksums(fitted.call.snapshot.columns).items() >= call["checksums"].items():
            return RocResults(_compared(fitted, analysis))
    return RocResults(_compared(_run(Call("roc", **arguments | _as_fitted(analysis)), old._why), analysis))


def _compared(fitted: Fitted, analysis: Any) -> Fitted:
    """Warn if a model's parameters are not those that were stored."""
    pairs = zip(analysis.fits, fitted.model.analysis.fits, strict=True)
    stored = [(vars(old)["params"], new.params) for old, new in pairs if "params" in vars(old)]
    if all(np.shape(old) == np.shape(new) and np.allclose(old, new, 1e-4, 1e-6, True) for old, new in stored):
        return fitted
    warning = "This fit now has other coefficients than it had in rocreg 0.1.0. See the changelog."
    warn(warning)
    return replace(fitted, warnings=(warning, *fitted.warnings))


def _checksums(columns: Mapping[str, Column]) -> dict[tuple[str, str], tuple[int, int]]:
    return {
        (name, each.kind): (len(each.values), int(each.values.view(f"u{each.values.itemsize}").sum()))
        for name, each in columns.items()
    }


def _mrmc(old: Any) -> MrmcResults:
    """A reader study kept no call, so one is made from what was fitted."""
    analysis, design = old._analysis, getattr(old, "_design", None)
    arguments = _as_fitted(analysis)
    *modality, reader = arguments["by"]
    arguments |= {"by": modality or None, "reader": reader, "freq": None, "vcov": analysis.covariance}
    arguments |= {"case": analysis.study.ids["case"].name}
    if not (old._plan.clustered if design else old._use_t):
        arguments["cluster"] = None
    if design:
        arguments |= {"fixed": design.fixed, "standalone": list(design.standalone) or None}
    else:  # The readers' own curves do not depend on the design, which fixed readers always have.
        arguments["fixed"] = "readers"
    fitted = _run(Call("mrmc", **arguments), getattr(old, "_why", "as requested"))
    return MrmcResults(_compared(fitted, analysis))


def _run(call: Call, why: str) -> Fitted:
    with gathered([]):  # The warnings were issued when the fit was made, and are among its notes.
        return replace(run(call, {}), why=why)


def _as_fitted(analysis: Any) -> dict[str, Any]:
    """Return the data and the arguments that give an old study again, from its own arrays."""
    study = analysis.study
    truth, size = study.truth, len(study.freq)
    data = Columns()
    captured: dict[str, Any] = {}

    def add(name: str, values: Any) -> str:
        data.setdefault(name, values)
        return name

    # Of two expressions that read a column, one may have kept only the cases' rows.
    for expression in sorted(study.covariates.expressions.values(), key=_rows_kept, reverse=True):
        captured |= {syntax.label(code): value for code, value in expression._objects.items()}
        places = np.arange(size) if _rows_kept(expression) == size else np.cumsum(truth.values) - 1
        for name, old in expression.columns.items():
            lacking = ~truth.values & (len(old.values) < size)
            add(name, Column(name, old.kind, old.values[places], lacking, old.labels, old.ordered))
    markers = {curve.marker.name: curve.marker for curve in study.curves}
    values, weights = {name: np.full(size, np.nan) for name in markers}, np.full(size, np.nan)
    for curve in study.curves:
        values[curve.marker.name][curve.rows] = curve.marker.sign * curve.sample.marker
        # Each curve has its weights on a scale of its own, and curves may share some of their rows.
        ratios = weights[curve.rows] / curve.sample.weight
        weights[curve.rows] = curve.sample.weight * np.append(ratios[~np.isnan(ratios)], 1)[0]
    for name, marker in markers.items():
        rated = marker.categories is not None
        add(name, _factor(np.nan_to_num(values[name], nan=-1), marker.categories) if rated else values[name])
    add(truth.name, _factor(truth.values, [truth.control, truth.case]))
    ids = {role: add(each.name, _factor(each.codes, each.labels)) for role, each in study.ids.items()}
    left_out = [f"{counted(study.dropped, 'row')} had a missing value, and went unused."]
    data.attrs = {"notes": [*study.notes, *left_out * bool(study.dropped)]}
    return {
        "formula": _bare_formula(study, list(markers)),
        "data": data,
        "captured": captured,
        "method": analysis.method,
        "positive": truth.case,
        "direction": {name: "higher" if each.sign > 0 else "lower" for name, each in markers.items()},
        "cluster": ids.get("cluster"),
        "by": [add(each.name, _factor(each.codes, each.labels)) for each in study.by] or None,
        "freq": study.freq if study.freq.max() > 1 else None,
        "weights": study.weights and pd.Series(weights, name=study.weights),
    }


def _rows_kept(expression: Any) -> int:
    return len(next(iter(expression.columns.values())).values)


def _factor(codes: Any, levels: Any) -> pd.Categorical:
    return pd.Categorical.from_codes(codes.astype(int), pd.Index(levels, tupleize_cols=False), ordered=True)


def _bare_formula(study: Any, markers: list[str]) -> str:
    """A marker or truth that was computed, such as log(x), is now a column of that name."""
    formula, truth = study.formula, syntax.alias(study.truth.name)
    if all(map(syntax.is_bare, (*formula.markers, formula.truth))):
        return str(formula.text)
    terms = (":".join(truth if code == formula.truth else code for code in term) for term in formula.terms)
    return syntax.written(f"{' + '.join(map(syntax.alias, markers))} ~ {' + '.join(terms)}")


# Tables


@dataclass(frozen=True, eq=False)
class _Sandwich(covariance.CrossProduct):
    """A sandwich without its design. 0.1.0 added each value's `shortfall` to 1 / df in the design's place."""

    shortfall: Floats

    def combine(self, matrix: influence.Matrix) -> covariance.Covariance:
        return _Sandwich(self.factor.combine(matrix), self.influence.combine(matrix), self.shortfall)

    @cached_property
    def df(self) -> Floats:
        df, shortfall = covariance.CrossProduct(self.factor, self.influence).df, self.shortfall
        if self.influence.mapping is not None:
            sizes = abs(self.influence.mapping)
            shortfall = sizes @ shortfall / np.maximum(sizes @ np.ones(len(shortfall)), 1e-300)
        lowered = 1 / (1 / np.minimum(df, 1e300) + shortfall)
        return np.where(np.isfinite(df), np.maximum(lowered, np.minimum(df, 2)), np.inf)


@dataclass(frozen=True, eq=False)
class _Jackknifed(covariance.CrossProduct):
    """A jackknife's covariance without its fits.

    `values` has each curve's, by its first column: in full, and then without each kind of unit.
    """

    values: dict[int, Floats]

    @classmethod
    def of(cls, layout: influence.InfluenceMatrix, values: dict[int, Floats]) -> _Jackknifed:
        def filled(curve: Any) -> Any:
            factor, change = curve.factors[0], values[curve.start][0] - values[curve.start]
            centre = np.average(change[factor.basis], axis=0, weights=factor.scale**2)
            return replace(curve, factors=(replace(factor, loading=change - centre),))

        with np.errstate(invalid="ignore"):
            parts = [replace(part, curves=tuple(map(filled, part.curves))) for part in layout.parts]
        return cls(matrix := replace(layout, parts=parts), matrix, values)

    def rescale(self, function: covariance.Function, slope: Floats) -> covariance.Covariance:
        full, rescaled = np.concatenate([each[0] for each in self.values.values()]), {}
        for start, values in self.values.items():
            stack, own = np.tile(full, (len(values), 1)), slice(start, start + values.shape[1])
            stack[:, own] = values
            rescaled[start] = function(stack)[:, own]
        finite = all(np.isfinite(each).all() for each in rescaled.values())
        return self.of(self.influence, rescaled) if finite else super().rescale(function, slope)


def _jackknifed(units: Any, whole_study: bool, curves: Any, rates: bool) -> _Jackknifed:
    clustered, columns, values, start = "cluster" in units.study.ids, [], {}, 0
    for curve, left_out in zip(units.study.curves, curves, strict=True):
        repeats = (1.0 if clustered else curve.sample.freq) * ((left_out.kinds > 0) | whole_study)
        factor = influence.Factored(left_out.kinds, scale=np.sqrt(repeats * (1 - 1 / repeats.sum())))
        columns.append(influence.CurveColumns(start, left_out.values.shape[1], (factor,)))
        values[start], start = left_out.values, start + left_out.values.shape[1]
    parts = [influence.UnitRows(units.size, tuple(columns))] if clustered else []
    for level in () if clustered else vars(units)["levels"]:
        own = [units.study.curves[i].rows for i in level]
        rows = np.unique(np.concatenate(own))
        placed = (
            replace(columns[i], rows=rows.searchsorted(each)) for i, each in zip(level, own, strict=True)
        )
        parts.append(influence.UnitRows(len(rows), tuple(placed), units.study.freq[rows]))
    return _Jackknifed.of(influence.InfluenceMatrix(parts, start, rates=rates), values)


class _Diagnostics(Diagnostics):
    """Checks that hold their advice as text, as they lack the samples to work it out from."""

    __slots__ = ("_advice",)
    _advice: str

    @property
    def verdict(self) -> str:
        result, failed, _ = super().verdict.partition("fits poorly. ")
        return result + (failed and failed + self._advice)


def _curve(marker: Any, levels: Mapping[str, Any]) -> Any:
    """Diagnostics use a curve for its names alone."""
    title = ", ".join([marker.name, *(f"{name} = {level}" for name, level in levels.items())])
    return SimpleNamespace(title=title, levels=levels, marker=SimpleNamespace(name=marker.name))


_SAME = (Anova, Check, Panel, Plan, Structure, blocks.Facts, blocks.Grid, blocks.Notes, influence.Factored)
_CLASSES: dict[str, Callable[..., Any]] = {
    **{
        each.__name__: each for each in (*_SAME, intervals.Interval, labels.Labels, scales.Scale, table.Table)
    },
    "Root": influence.InfluenceMatrix,
    "Sheet": influence.UnitRows,
    "Strip": influence.CurveColumns,
    "RootSpread": covariance.CrossProduct,
    "MatrixSpread": covariance.ExplicitCovariance,
    "ReaderSpread": ReaderCovariance,
    "_BootstrapSpread": bootstrap.BootstrapCovariance,
    "_JackknifeSpread": _jackknifed,
    "CurveChecks": lambda curve, checks, panels: SimpleNamespace(curve=curve, checks=checks, panels=panels),
    "Curve": _curve,
}
_FIELDS = {
    "spread": "covariance",
    "root": "factor",
    "sheets": "parts",
    "strips": "curves",
    "reined": "capped",
}


def _current(old: Any) -> Any:
    """Build a record anew, with the records within it, under today's names."""
    if type(old) in (list, tuple):
        return type(old)(map(_current, old))
    if not (make := _CLASSES.get(type(old).__name__)):
        return old
    state = {_FIELDS.get(name, name): value for name, value in vars(old).items()}
    new = make(
        **{name: _current(state[name]) for name in inspect.signature(make).parameters if name in state}
    )
    if make is covariance.CrossProduct and old.influence.shortfall is not None:
        return _Sandwich(new.factor, new.influence, old.influence.shortfall)
    if make is table.Table:  # Limits that may have been published stay as they were.
        vars(new).update({name: state[name] for name in ("std_error", "df", "limits") if name in state})
    return new


def _attributes(old: Any) -> dict[str, Any]:
    return {name: _current(value) for name, value in vars(old).items()}


# Where pickle finds the classes

_BUILDERS: dict[str, Callable[[Any], Mapping[str, Any]]] = {
    "RocResults": lambda old: vars(_roc(old)),
    "MrmcResults": lambda old: vars(_mrmc(old)),
    "ReaderCurves": lambda old: vars(_mrmc(old).readers),
    "Diagnostics": lambda old: _attributes(old) | {"_method": None},
    "Estimates": _attributes,
    "Summary": _attributes,
}


@cache
def _stand_in(name: str) -> Any:
    """Return what is to take the place of an old class or function."""
    if name.startswith("__"):
        raise AttributeError(name)
    packages = (importlib.import_module(f"rocreg{part}") for part in ("", ".power", ".simulate", ".datasets"))
    found = (getattr(each, name) for each in packages if name in each.__all__)
    public = _Diagnostics if name == "Diagnostics" else next(found, None)
    if name not in _BUILDERS:
        return public or type(name, (_Old,), {})

    def become(self: Any, state: Any) -> None:
        old = _Old()
        old.__setstate__(state)
        object.__setattr__(self, "__class__", public)
        for attribute, value in _BUILDERS[name](old).items():
            object.__setattr__(self, attribute, value)

    return type(name, (public,), {"__slots__": (), "__setstate__": become})  # type: ignore[arg-type]


class _OldModules:
    """Python's last resort for an import: an empty module in the place of one that is gone."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, module = name.partition(".")
        wanted = module.startswith(_GONE) or any(f"{each}.".startswith(f"{module}.") for each in _NAMED)
        return ModuleSpec(name, self, is_package=True) if package == "rocreg" and wanted else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _stand_in


def _allow_bare(kind: Any) -> None:
    """Pickle first makes an object without fields, which a class that is now a named tuple would refuse."""
    new, old = kind.__new__, _stand_in(kind.__name__)
    kind.__new__ = wraps(new)(lambda cls, *args, **keys: new(cls, *args, **keys) if args or keys else old())


def install() -> None:
    """Let pickle find every name that 0.1.0 wrote."""
    sys.meta_path.append(_OldModules())
    for path, names in _NAMED.items():
        module = importlib.import_module(f"rocreg.{path}")
        for name in names.split():
            if name not in vars(module):
                setattr(module, name, _stand_in(name))
            elif isinstance(kind := getattr(module, name), type) and issubclass(kind, tuple):
                _allow_bare(kind)
