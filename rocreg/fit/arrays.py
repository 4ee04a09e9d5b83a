"""`roc_arrays`: fitted curves from arrays, in scikit-learn's order."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rocreg.errors import RocError, listing
from rocreg.formula.labels import find_label
from rocreg.formula.table import caller_scope
from rocreg.inference.labels import free_name
from rocreg.pipeline.arrays import as_columns, column, quoted, roc_call
from rocreg.pipeline.run import run
from rocreg.results.roc_results import RocResults


def roc_arrays(y_true: Any, y_score: Any, **options: Any) -> RocResults:
    """Fit ROC curves to arrays, given in the order of scikit-learn's `roc_auc_score`.

    Parameters
    ----------
    y_true : array
        Each row's class. For a time to an event, a pair `(time, event)` with `horizon=`, or
        scikit-survival's structured array.
    y_score : array, or dict or data frame of them
        The scores, of which higher ones point to a case. A matrix is the output of `predict_proba`, whose
        columns belong to the sorted classes, or to `classes=`. With more than two, each class is set against
        the rest. A dict or a data frame holds several models, unless the frame's columns are the classes.
    **options
        Any keyword of `roc`, such as `positive="sick"` or `cluster=patient_ids`.

    Returns
    -------
    RocResults

    Examples
    --------
    >>> from rocreg import datasets, roc_arrays
    >>> sera = datasets.load_pancreas()
    >>> fit = roc_arrays(sera.cancer, {"new": sera.ca199, "old": sera.ca125})
    >>> fit.auc().compare(reference="old").estimate.round(3).to_dict()
    {'new - old': 0.156}
    """
    if isinstance(y_true, str):
        raise RocError("roc_arrays() takes the arrays y_true and y_score. For a formula, use roc().")
    options = {name: value for name, value in options.items() if value is not None}
    outcome = _outcome(y_true, "horizon" in options)
    classes = _classes(*outcome.values()) if len(outcome) == 1 else []
    if classes == [-1, 1]:
        options.setdefault("positive", 1)
    if isinstance(directions := options.get("direction"), Mapping):
        options["direction"] = {str(name): way for name, way in directions.items()}
    scores: dict[str, Any] = {}
    for name, score in _models(y_score, classes):
        scores |= _markers(name, score, classes, options, scores)
    if not scores:
        raise RocError("y_score is empty. Give an array of scores, or a dict of them.")
    outcome = {free_name(name, scores): values for name, values in outcome.items()}
    truth = ", ".join(map(quoted, outcome))
    formula = f"{' + '.join(map(quoted, scores))} ~ {truth if len(outcome) == 1 else f'Surv({truth})'}"
    return RocResults(run(roc_call(formula, outcome | scores, options), caller_scope()))


def _outcome(y_true: Any, timed: bool) -> dict[str, Any]:
    """Return the class, or the time and the event."""
    if isinstance(y_true, np.ndarray) and len(fields := y_true.dtype.names or ()) == 2:
        time, event = sorted(fields, key=lambda name: y_true[name].dtype == bool)
        return {"time": y_true[time], "event": y_true[event]}
    if timed and isinstance(y_true, tuple) and len(y_true) == 2:
        return dict(zip(("time", "event"), y_true, strict=True))
    frame = as_columns(y_true, "y_true")
    if frame.shape[1] != 1:
        raise RocError(
            f"y_true has {frame.shape[1]} columns, but needs one class for each row. For one-hot rows, give "
            "y_true.argmax(axis=1); for a time to an event, the pair (time, event) with horizon=."
        )
    return {str(frame.columns[0]).replace("`", "'"): column(frame, 0, y_true)}


def _classes(truth: Any) -> list[Any]:
    """List the classes in the order of scikit-learn's `classes_`, which ignores a categorical's own."""
    found = pd.Series(truth).dropna().unique().tolist()
    return sorted(found, key=lambda label: (isinstance(label, str), label))


def _places(columns: Iterable[Any], classes: list[Any]) -> list[int] | None:
    """Find each class among a frame's columns, if these are just the classes."""
    columns = list(columns)
    found = [find_label(label, columns) for label in classes] if len(columns) == len(classes) > 1 else [None]
    return None if None in found else [place or 0 for place in found]


def _models(y_score: Any, classes: list[Any]) -> list[tuple[Any, Any]]:
    """Return each model's name, or None for the only one, with its scores."""
    if isinstance(y_score, Mapping):
        return list(y_score.items())
    frame = as_columns(y_score, "y_score")
    if frame.shape[1] == 1:
        return [(frame.columns[0], y_score)]
    if isinstance(frame.columns, pd.RangeIndex) or _places(frame.columns, classes):
        return [(None, y_score)]
    return [(name, column(frame, place, y_score)) for place, name in enumerate(frame.columns)]


def _markers(
    model: Any, score: Any, classes: list[Any], options: dict[str, Any], taken: Mapping[str, Any]
) -> dict[str, Any]:
    """Return a model's score, or its score for each class, and then set the `options` that these need."""
    name = "y_score" if model is None else str(model).replace("`", "'")
    frame, places = as_columns(score, name), {name: 0}
    if name in taken:
        raise RocError(f"y_score has two models called {name!r}. Rename one.")
    if (width := frame.shape[1]) > 1:
        classes = list(options.get("classes", classes))
        if width != len(classes):
            raise RocError(
                f"{name} has {width} columns, which are taken for those of predict_proba, but the classes "
                f"are {listing(classes)}. For several models, give a dict or a data frame with their names."
            )
        counted = isinstance(frame.columns, pd.RangeIndex)
        order = list(range(width)) if counted else _places(frame.columns, classes)
        if order is None:
            raise RocError(
                f"{name} has the columns {listing(frame)}, but the classes are {listing(classes)}."
            )
        if "classes" not in options and width == 2:
            _check_probabilities(name, frame)
            chosen = find_label(options["positive"], classes) if "positive" in options else None
            places = {name: order[-1 if chosen is None else chosen]}
        else:
            options.update(classes=classes, against=options.get("against", "rest"))
            places = {f"{name}[{label}]": place for label, place in zip(classes, order, strict=True)}
    return {name: column(frame, place, score) for name, place in places.items()}


def _check_probabilities(name: str, frame: pd.DataFrame) -> None:
    """Refuse columns of which one alone does not order the rows as the model does."""
    values = frame.apply(pd.to_numeric, errors="coerce").dropna().to_numpy(dtype=float)
    totals = (np.exp(values) if (values <= 0).all() else values).sum(axis=1)
    if not np.allclose(totals, totals[:1], rtol=0.02):
        raise RocError(
            f"The rows of {name} do not add up to 1, as those of predict_proba do. For logits, give their "
            "softmax; for several models, a dict or a data frame with their names."
        )
