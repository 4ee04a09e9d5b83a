"""Turn parsed options into a fit and the questions put to it."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import pandas as pd

from rocreg import Bootstrap, MrmcResults, RocError, RocResults, Verification, load, roc
from rocreg.cli import studies
from rocreg.cli.parser import METHOD_OPTIONS, MINIMA
from rocreg.cli.values import number_or_text
from rocreg.formula.labels import canonical
from rocreg.inference.tabulate import Options
from rocreg.io.read import read_for_fit
from rocreg.methods.base import Method
from rocreg.methods.registry import METHODS
from rocreg.results.reporting.findings import Findings
from rocreg.results.reporting.request import Request
from rocreg.results.reporting.summary import summarise

Result = RocResults | MrmcResults
_READING = ("sheet", "table", "encoding", "delimiter", "decimal", "thousands", "dayfirst", "header", "labels")
_DESIGN = ("positive", "cluster", "vcov", "freq", "weights", "missing", "use_t", "subset")
_TRUTH = ("horizon", "classes", "against")
_COMPARISON = ("reference", "margin", "alternative", "adjust", "within")
_READERS = ("reader", "case", "fixed", "standalone")


def _given(options: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return the options that were given, so that the functions' own defaults apply to the rest."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def _method(options: Namespace) -> str | Method:
    given = _given(options, METHOD_OPTIONS)
    for option in given:
        if options.method not in (owners := METHOD_OPTIONS[option]):
            raise RocError(
                f"--{option} needs --method {' or '.join(owners)}, but the method is {options.method}."
            )
    return METHODS[options.method](**given) if given else str(options.method)


def _direction(given: list[str]) -> str | dict[str, str]:
    parts = [part.rpartition("=") for text in given for part in re.split(r"(?<==lower),|(?<==higher),", text)]
    if all(name for name, _, _ in parts):
        return {name.strip(): side for name, _, side in parts}
    if len(parts) > 1:
        raise RocError(
            "Give --direction once for all markers, or as MARKER=lower for each marker that needs it."
        )
    return given[0]


def _bootstrap(options: Namespace) -> dict[str, Bootstrap]:
    given = _given(options, ("reps", "seed", "n_jobs"))
    if options.vcov == "bootstrap":
        return {"vcov": Bootstrap(**given)}
    if unused := [name for name in given if name == "reps" or options.validate is None]:
        raise RocError(f"--{unused[0].replace('_', '-')} applies only with --vcov bootstrap.")
    return {}


def _verification(options: Namespace) -> dict[str, Verification]:
    given = _given(options, ("verification", "estimator"))
    return {"verification": Verification(given.pop("verification", None), **given)} if given else {}


def _read(options: Namespace) -> tuple[pd.DataFrame, list[str]]:
    """Read the file with its ids kept apart, and find the `by` columns, which may be joined by commas."""
    joined = {text: [name.strip() for name in text.split(",")] for text in options.by or ()}
    ids = [*_given(options, ("cluster", "reader", "case")).values(), *joined]
    ids += [name for names in joined.values() for name in names]
    frame = read_for_fit(options.file, ids, _given(options, (*_READING, "na_values", "text")))
    known = set(map(canonical, frame.columns))
    return frame, [
        name for text, names in joined.items() for name in ([text] if canonical(text) in known else names)
    ]


def _without_scope(call: Callable[[], Result]) -> Result:
    """Call from a frame without variables, where a formula would look for the names that the data lacks."""
    result: Result = eval("locals().pop('call')()", {}, {"call": call})
    return result


def fit(options: Namespace) -> Result:
    """Read the file and fit."""
    if options.command == "load":
        saved: Result = load(options.file, allow_pickle=False)
        return saved
    arguments: dict[str, Any] = _given(options, (*_DESIGN, *_TRUTH, *_READERS)) | {"method": _method(options)}
    arguments |= _bootstrap(options) | _verification(options)
    if options.direction:
        arguments["direction"] = _direction(options.direction)
    study = studies.read(options)
    frame, by = _read(options) if study is None else (study, getattr(options, "by", None))
    if by:
        arguments["by"] = by[0] if len(by) == 1 else by
    if options.command != "fit":
        return _without_scope(studies.call(options, frame, arguments))
    return _without_scope(partial(roc, options.formula, frame, **arguments))


def _at(result: Result, settings: list[tuple[str, list[str]]]) -> dict[str, list[Any]] | None:
    """Gather `--at`. Only the values of a numeric covariate become numbers: a level "01" stays as it is."""
    columns = result._fitted.study.covariates.columns
    numeric = {canonical(name) for name, column in columns.items() if column.kind == "number"}
    at: dict[str, list[Any]] = {}
    for name, given in settings:
        at.setdefault(name, []).extend(map(number_or_text, given) if canonical(name) in numeric else given)
    return at or None


def _request(result: Result, options: Namespace) -> Request:
    rule = _given(options, ("prevalence", "measures", "cost_ratio", *(f"min_{name}" for name in MINIMA)))
    if options.validate is not None:
        rule["validate"] = Bootstrap(options.validate, **_given(options, ("seed", "n_jobs")))
    shared = (
        options.average_precision or options.grey_zone or options.kind in ("precision-recall", "decision")
    )
    if shared and options.threshold is None:
        rule.pop("prevalence", None)
    common = Options(_at(result, options.at or []), **_given(options, ("level", "ci")))
    return Request.of(result, common, options.threshold, **rule, **_given(options, _COMPARISON))


def ask(result: Result, options: Namespace) -> Findings:
    """Put the summary's questions, and then those of the options."""
    needs = {"normalize": "pauc", "kind": "plot", "panels": "plot", "title": "plot", "reverse": "plot"}
    for option in _given(options, needs):
        if getattr(options, needs[option]) is None:
            raise RocError(f"--{option} applies only with --{needs[option]}.")
    request, prevalence = _request(result, options), _given(options, ["prevalence"])
    questions = {
        "pauc": options.pauc and partial(result.pauc, **options.pauc, normalize=options.normalize),
        "sensitivity": options.specificity and partial(result.sensitivity, options.specificity),
        "specificity": options.sensitivity and partial(result.specificity, options.sensitivity),
        "average_precision": options.average_precision and partial(result.average_precision, **prevalence),
        "grey_zone": options.grey_zone and partial(result.grey_zone, *options.grey_zone, **prevalence),
    }
    more = {name: ask(**request.options._asdict())._table for name, ask in questions.items() if ask}
    return summarise(result._fitted, request, more)


def plot(result: Result, found: Findings, options: Namespace, ax: Any) -> None:
    """Draw the plot that the options describe, with the thresholds that were asked for."""
    request, look = found.request, _given(options, ("kind", "panels", "title", "reverse"))
    if options.kind in ("precision-recall", "decision"):
        look |= _given(options, ["prevalence"])
    if request.accuracy is not None:
        look["threshold"] = request.thresholds
    result.plot(ax, **request.options._asdict(), **look, percent=options.percent)
