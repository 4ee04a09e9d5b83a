"""Split the rows that a study keeps into curves, each with its own design matrices."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rocreg import limits
from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError
from rocreg.formula import syntax
from rocreg.formula.columns import dense_codes
from rocreg.formula.covariates import Factor
from rocreg.formula.scalars import plain
from rocreg.study.coding import Coder, check_size
from rocreg.study.conditioning import check_rank, choose_origins
from rocreg.study.markers import Marker, read_marker, read_signs
from rocreg.study.sample import Profiles, Sample
from rocreg.study.study import Curve, Grouping
from rocreg.study.subset import leave_out
from rocreg.study.variables import Selection, Variables


def code_curves(
    variables: Variables,
    selection: Selection,
    rows: Ints,
    truth: Bools,
    by: tuple[Grouping, ...],
    strata: Grouping | None,
) -> Iterator[Curve]:
    """Yield the curves by marker, then by level. `truth` and `by` run over the study's `rows`."""
    groups = _split(by, len(rows), len(variables.markers))
    factors = _factors(variables, rows, truth, selection.for_cases, len(groups))
    origins = _origins(variables, factors, truth, selection.for_cases, {})
    # Markers that have every row share a group's matrices.
    coded: dict[int, tuple[dict[str, Coder], Profiles]] = {}
    for marker, values, has in _markers(variables, rows, selection.masks):
        for group, (levels, members) in enumerate(groups):
            own = members if has is None else members[has[members]]
            if not len(own):
                place = ", ".join(f"{name} = {level}" for name, level in levels.items())
                raise RocError(
                    f"{marker.name} is missing wherever {place}. Fit that marker apart, or "
                    f"{leave_out([levels])}"
                )
            pick: Any = slice(None) if len(own) == len(rows) else own
            if has is None and group in coded:
                coders, terms = coded[group]
            else:
                picked = {code: factor[pick] for code, factor in factors.items()}
                # Curves share their origins where they can, so that their coefficients can be compared.
                moved = (
                    _origins(variables, picked, truth[pick], selection.for_cases, origins) if by else origins
                )
                coders, terms = _code(variables, picked, truth[pick], levels, moved)
                if has is None:
                    coded[group] = coders, terms
            freq, weight, scale = _counts(variables, slice(None) if len(own) == variables.size else rows[own])
            sample = Sample(
                marker.name,
                values[pick],
                truth[pick],
                freq,
                weight,
                terms,
                marker.sign,
                marker.categories,
                None if strata is None else dense_codes(strata.codes[pick])[0],
            )
            yield Curve(marker, levels, own, sample, coders, scale)


def _counts(variables: Variables, source: Ints | slice) -> tuple[Floats, Floats, float]:
    """Return some rows' frequencies, their sampling weights with mean 1, and the mean that those had."""
    freq = variables.freq[source]
    if variables.weight is None or not len(freq):
        return freq, variables.ones[: len(freq)], 1.0
    largest = variables.weight[source].max()
    weight = variables.weight[source] / largest
    factor = freq.sum() / (freq @ weight)
    return freq, weight * factor, float(largest / factor)


def _where(variables: Variables, rows: Ints, among: Ints) -> str:
    return variables.table.where(rows[among])


def _factors(
    variables: Variables, rows: Ints, truth: Bools, for_cases: set[str], groups: int
) -> dict[str, Factor]:
    """Evaluate the covariates over the study's rows, once for all curves, if they are within the limits."""
    covariates = variables.covariates
    used = {code: rows[truth] if code in for_cases else rows for code in covariates.expressions}
    widths = {}
    for code, own in used.items():
        if not len(own):
            raise RocError(f"No cases are left: {syntax.label(code)} is missing for all of them.")
        size, levels = covariates.keep(code, own, variables.freq[own])
        # Some curve has at least its part of the levels, and a basis is built for all rows at once.
        widths[code] = max(1, math.ceil(size / groups) - 1) if levels else size
        if not levels and size > 1:
            check_size(((code,),), {code: size}, len(own))
    for terms in variables.terms.values():
        check_size(terms, widths, len(rows) // groups)
    among_cases = np.where(truth, np.cumsum(truth) - 1, -1) if for_cases else None
    return {
        code: covariates.learn(
            code, partial(_where, variables, own), among_cases if code in for_cases else None
        )
        for code, own in used.items()
    }


def _origins(
    variables: Variables,
    factors: Mapping[str, Factor],
    truth: Bools,
    for_cases: set[str],
    chosen: Mapping[str, float],
) -> dict[str, float]:
    if not factors:
        return {}
    read = {code: factor[truth] if code in for_cases else factor for code, factor in factors.items()}
    return choose_origins(variables.terms.values(), read, chosen)


def _markers(
    variables: Variables, rows: Ints, masks: list[Bools]
) -> Iterator[tuple[Marker, Floats, Bools | None]]:
    """Yield each marker, its values over the study's rows, and which of them it has if not all."""
    signs = read_signs(variables.layout.direction, variables.markers)
    for expression, sign, mask in zip(variables.markers, signs, masks, strict=True):
        own = rows if mask.sum() == len(rows) else np.flatnonzero(mask)
        whole = len(own) == variables.size
        value = expression.learn(None if whole else own, variables.freq if whole else variables.freq[own])
        marker, values = read_marker(value, expression.label, sign, partial(_where, variables, own))
        if own is rows:
            yield marker, values, None
        else:
            padded = np.zeros(len(rows))
            padded[mask[rows]] = values
            yield marker, padded, mask[rows]


def _code(
    variables: Variables,
    factors: Mapping[str, Factor],
    truth: Bools,
    levels: Mapping[str, Any],
    origins: Mapping[str, float],
) -> tuple[dict[str, Coder], Profiles]:
    expressions = variables.covariates.expressions
    try:
        coders = {
            name: Coder.learn(side, variables.formula.truth, factors, expressions, origins, len(truth))
            for name, side in variables.terms.items()
        }
        terms = {name: coder.code(factors, len(truth), {}) for name, coder in coders.items()}
        # A curve that lacks cases or controls gets a plainer error later.
        if factors and 0 < truth.sum() < len(truth):
            for each in terms.values():
                check_rank(each, truth)
    except RocError as error:
        place = ", ".join(f"{name} = {level}" for name, level in levels.items())
        raise RocError(f"Where {place}: {error}" if place else str(error)) from None
    return coders, terms


def _split(by: tuple[Grouping, ...], size: int, markers: int) -> list[tuple[dict[str, Any], Ints]]:
    """Return the levels and the rows of each combination of `by` levels that occurs."""
    cells = np.zeros(size if by else 0, dtype=np.int64)
    for grouping in by:
        cells = pd.factorize(cells * len(grouping.labels) + grouping.codes, sort=True)[0]
    count = int(cells.max(initial=0)) + 1
    if count * markers > limits.CURVES:
        raise RocError(
            f"by= and the markers make {count * markers:,} curves; the limit is {limits.CURVES:,}. "
            "An identifier belongs in cluster=, and a continuous variable in the formula."
        )
    if not by:
        return [({}, np.arange(size))]
    groups = np.split(np.argsort(cells.astype(np.int16), kind="stable"), np.cumsum(np.bincount(cells))[:-1])
    return [({each.name: plain(each.labels[each.codes[rows[0]]]) for each in by}, rows) for rows in groups]
