"""Each curve's thresholds, as the user writes them and as a method takes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rocreg.arrays import Floats
from rocreg.errors import RocError, listing, suggestion
from rocreg.formula.labels import find_label
from rocreg.inference.estimator import Estimator
from rocreg.results import arguments
from rocreg.study.markers import Marker
from rocreg.study.study import Curve


class Cuts(NamedTuple):
    """One curve's thresholds."""

    shown: Sequence[Any]
    oriented: Floats

    @classmethod
    def given(cls, marker: Marker, values: Sequence[Any]) -> Cuts:
        """Read the user's. An infinite one, which calls nobody or everybody positive, suits any marker."""
        endless = np.array([isinstance(value, float) and np.isinf(value) for value in values])
        oriented = marker.sign * np.array(
            [value if end else 0.0 for value, end in zip(values, endless, strict=True)]
        )
        oriented[~endless] = marker.orient(
            [value for value, end in zip(values, endless, strict=True) if not end]
        )
        return cls(values, oriented)

    @classmethod
    def found(cls, marker: Marker, oriented: Floats) -> Cuts:
        """Name oriented ones that are observed values, or infinite."""
        finite = np.isfinite(oriented)
        restored = iter(marker.restore(oriented[finite]))
        shown = [next(restored) if np.isfinite(value) else marker.sign * value for value in oriented.tolist()]
        return cls(shown, oriented)


def members(curves: Estimator) -> list[list[Curve]]:
    """Return the curves behind each heading: its own, or in a reader study those that are averaged."""
    every = curves.analysis.study.curves
    if curves.plan is None:
        return [[heading.curve] for heading in curves.headings]
    return [[every[i] for i in own] for own in curves.plan.members]


def observed(curves: Sequence[Curve]) -> Floats:
    """Return the distinct oriented values of some curves of one marker, rising."""
    found = [curve.sample.ranking.distinct for curve in curves]
    return found[0] if len(found) == 1 else np.unique(np.concatenate(found))


def _names(curves: Estimator) -> list[list[Any]]:
    return [[heading.curve.marker.name, *heading.levels.values()] for heading in curves.headings]


def is_keyed(curves: Estimator, values: Any) -> bool:
    """Whether an argument gives curves their own values: a dict, or a series indexed by their names."""
    if not isinstance(values, pd.Series):
        return isinstance(values, Mapping)
    if isinstance(values.index, pd.MultiIndex) or values.index.name in curves.headings[0].levels:
        return bool({"marker", *curves.headings[0].levels}.issuperset(filter(None, values.index.names)))
    known = [name for own in _names(curves) for name in own if isinstance(name, str)]
    return any(isinstance(key, str) and find_label(key, known) is not None for key in values.index)


def for_each_curve(curves: Estimator, argument: str, values: Any) -> dict[Curve, Any]:
    """Give every curve the same value, or with a dict that of its marker or of its `by` level."""
    if not is_keyed(curves, values):
        return dict.fromkeys(curves.analysis.study.curves, values)
    names = _names(curves)
    known = list(dict.fromkeys(name for own in names for name in own))
    found: list[list[Any]] = [[] for _ in names]
    for key, value in values.items():
        places = [find_label(part, known) for part in (key if isinstance(key, tuple) else [key])]
        meant = [i for i, own in enumerate(names) if all(p is not None and known[p] in own for p in places)]
        if not meant:
            raise RocError(
                f"{argument} names {key!r}, which is no marker or level of this fit.{suggestion(key, known)} "
                f"Choose from {listing(known, 12)}."
            )
        for i in meant:
            found[i].append(value)
    for own, given in zip(names, found, strict=True):
        if len(given) != 1:
            raise RocError(
                f"{argument} has {'more than one entry' if given else 'no entry'} for {listing(own)}. Give "
                "one for each marker, for each level of by=, or for each tuple of the two."
            )
    return {curve: given[0] for own, given in zip(members(curves), found, strict=True) for curve in own}


def read_cuts(curves: Estimator, argument: str, values: Any) -> dict[Curve, Cuts]:
    """Read one threshold or several, for all curves or in a dict for each."""
    cuts = {
        curve: Cuts.given(curve.marker, arguments.as_list(argument, own))
        for curve, own in for_each_curve(curves, argument, values).items()
    }
    if curves.plan is not None and len({len(own.shown) for own in cuts.values()}) > 1:
        raise RocError(
            f"In a reader study, {argument} must give each modality as many thresholds as the others."
        )
    return cuts
