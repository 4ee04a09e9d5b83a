"""The functions that a formula may call without an import."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import patsy

from rocreg import limits
from rocreg.errors import RocError, listing, suggestion, warn
from rocreg.formula import transforms
from rocreg.formula.labels import as_number, find_label
from rocreg.formula.operators import OPERATORS, numeric
from rocreg.formula.scalars import plain


def _with_levels(series: pd.Series, levels: Sequence[Any], labels: Sequence[Any] | None) -> pd.Series:
    found = list(series.cat.categories)
    places = [find_label(level, found) for level in levels]
    if labels is None:
        labels = [level if i is None else found[i] for level, i in zip(levels, places, strict=True)]
    if len(labels) != len(levels):
        raise RocError("give one label for each level")
    names = {found[i]: label for i, label in zip(places, labels, strict=True) if i is not None}
    if len(unlisted := series[~series.isin(list(names))].dropna()):
        raise RocError(f"levels= leaves out {listing(map(plain, unlisted.unique()))}")
    return pd.Series(pd.Categorical(series.astype(object).map(names), list(dict.fromkeys(labels))))


def _factor(
    values: Any,
    contrast: Any = None,
    levels: Sequence[Any] | None = None,
    labels: Sequence[Any] | None = None,
    ordered: bool | None = None,
) -> pd.Series:
    """R's `factor` and patsy's `C`, which loops over the rows in Python. The contrast goes in `attrs`."""
    series = pd.Series(values).astype("category")
    was_ordered = series.cat.ordered
    is_ordered = was_ordered if ordered is None else bool(ordered)
    if isinstance(contrast, list | tuple | range) and np.ndim(contrast) == 1:
        # R's second argument is the levels, and its third their labels.
        contrast, levels, labels = None, contrast, labels if levels is None else levels
    if levels is not None:
        series = _with_levels(series, levels, labels)
    elif labels is not None:
        raise RocError("labels= needs levels= too, to say which value each label stands for")
    elif ordered and not was_ordered and None in map(as_number, series.cat.categories):
        warn(
            f"The formula orders the levels as {listing(series.cat.categories, 12)}. To choose, give levels=."
        )
    series = series.cat.set_categories(series.cat.categories, ordered=is_ordered)
    reference = contrast.reference if isinstance(contrast, patsy.Treatment) else None
    # Patsy would take 2 for a position where the level is the text "2".
    if reference is not None and (place := find_label(reference, list(series.cat.categories))) is not None:
        contrast = patsy.Treatment(plain(series.cat.categories[place]))
    series.attrs = {"contrast": contrast}
    return series


def _relevel(values: Any, ref: Any) -> pd.Series:
    series = _factor(values, ordered=False)
    labels = list(series.cat.categories)
    first = find_label(ref, labels)
    if first is None:
        # The few rows of at= may lack the level. As text it cannot pass for a position, and a fit refuses it.
        return _factor(series, patsy.Treatment(str(ref)))
    return series.cat.reorder_categories([labels.pop(first), *labels])


def _ifelse(test: Any, yes: Any, no: Any) -> pd.Series:
    flags = numeric(test)
    return pd.Series(np.where(flags != 0, yes, no)).mask(np.asarray(pd.isna(flags)))


def _cut(x: Any, breaks: Sequence[float], labels: Sequence[str] | None = None, right: bool = True) -> Any:
    if np.ndim(breaks) != 1 or len(breaks) < 3:
        raise RocError("give the breaks themselves, as in cut(age, c(0, 50, 65, Inf))")
    if len(breaks) > limits.DESIGN_COLUMNS:
        raise RocError(f"it has {len(breaks):,} breaks, and the limit is {limits.DESIGN_COLUMNS}")
    edges = sorted(breaks)
    names = labels or [f"({a:g},{b:g}]" if right else f"[{a:g},{b:g})" for a, b in pairwise(edges)]
    return pd.cut(numeric(x), edges, labels=names, right=right)


def _elementwise(function: Any) -> Callable[[Any], Any]:
    """Take one argument only: NumPy would write its result into a second."""
    return lambda x: function(numeric(x))


def _log(x: Any, base: float | None = None) -> Any:
    return np.log(numeric(x)) if base is None else np.log(numeric(x)) / np.log(base)


def _combine(*parts: Any) -> list[Any]:
    return [each for part in parts for each in (part if pd.api.types.is_list_like(part) else [part])]


FUNCTIONS: dict[str, Any] = {
    **{name: _elementwise(getattr(np, name)) for name in ("log2", "log10", "log1p", "exp", "sqrt", "abs")},
    **{name: getattr(patsy, name) for name in ("center", "standardize")},
    **{name: transforms.bounded(getattr(patsy, name)) for name in ("cr", "cc")},
    **{name: getattr(patsy, name) for name in ("Treatment", "Sum", "Poly", "Helmert", "Diff")},
    "log": _log,
    "round": lambda x, digits=0: np.round(numeric(x), digits),
    "I": lambda values: values,
    "C": _factor,
    "factor": _factor,
    "as_ordered": partial(_factor, ordered=True),
    "as_numeric": numeric,
    "scale": patsy.stateful_transform(transforms.Scale),
    "bs": patsy.stateful_transform(transforms.BSplines),
    "np": np,
    "pd": pd,
    "TRUE": True,
    "FALSE": False,
    "Inf": np.inf,
}

R_FUNCTIONS: dict[str, Any] = {
    "c": _combine,
    "cut": _cut,
    "ifelse": _ifelse,
    "ordered": partial(_factor, ordered=True),
    "pmin": lambda *parts: reduce(np.minimum, map(numeric, parts)),
    "pmax": lambda *parts: reduce(np.maximum, map(numeric, parts)),
    "relevel": _relevel,
    "poly": patsy.stateful_transform(transforms.Polynomials),
    "ns": patsy.stateful_transform(transforms.NaturalSplines),
}
"""These names are common ones, so a function of the caller's own comes before them."""

NAMESPACE = OPERATORS | R_FUNCTIONS | FUNCTIONS

_REMEDIES = {
    ("mean", "sd", "median"): "Use center(x) or scale(x), or write the number.",
    ("rcs", "s", "pspline", "lspline"): "For a spline write ns(x, df=3) or bs(x, df=4).",
    ("strata",): "strata(x) is a term of its own, as in 'score ~ disease + strata(x)'.",
    ("interaction",): "Write a:b or a * b.",
    ("is_na",): "Rows with a missing value are dropped first, so compute that column beforehand.",
    ("offset",): "Offsets are not supported.",
    ("Surv",): "Surv(time, event) can only be the truth in roc(), as in 'score ~ Surv(time, event)'.",
}


def undefined(name: str) -> RocError:
    """The error for a function that is neither the caller's nor ours."""
    remedy = next((f" {text}" for names, text in _REMEDIES.items() if name in names), None)
    callable_names = [each for each, value in (FUNCTIONS | R_FUNCTIONS).items() if callable(value)]
    remedy = remedy or suggestion(name, callable_names) or " Define it, or compute the column beforehand."
    return RocError(f"The formula calls {name}(), which is not defined.{remedy}")
