"""Arguments with a number for each row of a table. Whatever has labels is matched by them."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats
from rocreg.errors import RocError, listing
from rocreg.inference.labels import Labels, free_name


def _numbers(argument: str, given: Any) -> Floats:
    try:
        found = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        found = np.array(np.nan)
    if not np.isfinite(found).all():
        raise RocError(f"{argument} must hold finite numbers; got {given!r:.80}.")
    return found


def _is_counter(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and index.name is None and (index.start, index.step) == (0, 1)


def _by_label(argument: str, given: Any, labels: Labels) -> tuple[list[str], dict[Any, float]] | None:
    """Return the label columns that a dict or series names and its numbers by their labels; else None."""
    if isinstance(given, Mapping):
        keys, values, levels = list(given), list(given.values()), []
    elif isinstance(given, pd.Series):
        keys, values, levels = list(given.index), given.tolist(), list(given.index.names)
        if given.index.equals(labels.index()) and not given.index.is_unique:
            return None
    else:
        return None
    try:
        names, found = labels.named(argument, keys, levels)
    except RocError:
        if isinstance(given, pd.Series) and _is_counter(given.index):
            return None
        raise
    numbers = _numbers(argument, values)
    if numbers.ndim != 1:
        raise RocError(f"{argument} needs one number for each of its labels; got {given!r:.80}.")
    return names, dict(zip(found, numbers, strict=True))


def each_row(argument: str, given: Any, labels: Labels) -> Floats:
    """Read one number for all rows, a sequence in the rows' order, or a dict or series by label."""
    if isinstance(given, pd.DataFrame) and 1 in given.shape:
        given = given.squeeze(axis=1 if given.shape[1] == 1 else 0)
    if (labelled := _by_label(argument, given, labels)) is None:
        numbers = _numbers(argument, given)
        if numbers.shape not in ((), (1,), (len(labels),)):
            raise RocError(
                f"{argument}={given!r} must be one number, or one for each of the {len(labels)} rows."
            )
        return np.full(len(labels), numbers)
    (names, values), result = labelled, np.empty(len(labels))
    for key, rows in labels.groups(names).items():
        if key not in values:
            raise RocError(
                f"{argument} has no value for {listing(key)}. Give one, or select() the other rows."
            )
        result[rows] = values[key]
    return result


def _named_contrasts(contrast: Any, labels: Labels) -> list[tuple[Any, Any]]:
    """Split the argument into single contrasts, each with its name or None."""
    if isinstance(contrast, pd.DataFrame):
        if not _are_labels(contrast.columns, labels) and _are_labels(contrast.index, labels):
            contrast = contrast.T
        return list(contrast.iterrows())
    if isinstance(contrast, pd.Series):
        return [(contrast.name, contrast)]
    if isinstance(contrast, Mapping):
        single = all(isinstance(value, Real) for value in contrast.values())
        return [(None, contrast)] if single else list(contrast.items())
    rows = np.asarray(contrast) if hasattr(contrast, "__array__") else contrast
    rows = list(rows) if pd.api.types.is_list_like(rows) else [rows]
    if not any(map(pd.api.types.is_list_like, rows)):
        return [(None, rows)]
    return [(getattr(row, "name", None), row) for row in rows]


def _are_labels(index: pd.Index, labels: Labels) -> bool:
    try:
        return not _is_counter(index) and bool(labels.named("contrast", list(index), list(index.names)))
    except RocError:
        return False


def _written(labels: Labels, names: list[str], weights: Mapping[Any, float]) -> str:
    """Write weights as a sum, such as "0.5 a + 0.5 b - c"."""
    text = ""
    for key, weight in sorted(weights.items(), key=lambda item: item[1] < 0):
        size = "" if abs(weight) == 1 else f"{abs(weight):g} "
        text += f" {'-' if weight < 0 else '+'} {size}{labels.title(names, key)}"
    return text.removeprefix(" +").strip()


def _contrast(name: Any, given: Any, labels: Labels) -> tuple[Floats, dict[str, list[Any]]]:
    """Return one contrast's rows and their labels. It is repeated at each label that it does not name."""
    if (labelled := _by_label("contrast", given, labels)) is None:
        row = _numbers("contrast", given)
        if row.shape != (len(labels),):
            raise RocError(
                f"contrast has {row.size} weights, but there are {len(labels)} rows. Give one for each, or "
                "a dict of weights by label."
            )
        return row[None], {"": [f"({', '.join(f'{weight:g}' for weight in row)})" if name is None else name]}
    names, weights = labelled
    rest = [other for other in labels.varying() if other not in (*names, *labels.own)]
    groups, weights = labels.groups(rest), {key: weight for key, weight in weights.items() if weight}
    matrix = np.zeros((len(groups), len(labels)))
    for row, (others, members) in zip(matrix, groups.items(), strict=True):
        places = labels.keyed(members, names)
        if lacking := [key for key in weights if key not in places]:
            raise RocError(
                f"contrast names {listing(lacking[0])}, which has no row at {labels.title(rest, others)}. "
                "Use select() first."
            )
        row[[places[key] for key in weights]] = list(weights.values())
    title = _written(labels, names, weights) if name is None else name
    return matrix, {"": [title] * len(groups), **{c: [key[j] for key in groups] for j, c in enumerate(rest)}}


def contrast_matrix(contrast: Any, labels: Labels) -> tuple[Floats, Labels]:
    """Read contrasts, and label them. See `Estimates.compare` for their forms."""
    parts = [_contrast(name, given, labels) for name, given in _named_contrasts(contrast, labels)]
    if not parts or not all(matrix.any(axis=1).all() for matrix, _ in parts):
        raise RocError("contrast is empty, or has a row of zeros. Give weights, such as [1, -1].")
    rest = list(parts[0][1])[1:]
    if any(list(columns)[1:] != rest for _, columns in parts):
        raise RocError("The contrasts name different kinds of label. Compare them in separate calls.")
    first = free_name("contrast", rest)
    columns = {name or first: [x for _, part in parts for x in part[name]] for name in ("", *rest)}
    curve = (first, *(name for name in labels.curve if name in rest))
    return np.vstack([matrix for matrix, _ in parts]), Labels(columns, curve, labels.apart)
