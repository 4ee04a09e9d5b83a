"""Results with a value for each row of data: predictions, fitted values and residuals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, listing, warn
from rocreg.formula.labels import canonical, find_label
from rocreg.formula.table import load
from rocreg.methods.base import Fit
from rocreg.methods.questions import Area
from rocreg.pipeline.call import Fitted
from rocreg.results.base import Results
from rocreg.study.sample import Profiles
from rocreg.study.study import Curve, Study

_ROWS_AT_ONCE = 2_000


def _gathered(parts: Iterable[tuple[Curve, Ints, Floats]], index: pd.Index, split: list[str]) -> Any:
    """Put the curves' values in their rows. Curves that differ only in the labels `split` share a column."""
    columns: dict[str, Floats] = {}
    for curve, rows, values in parts:
        levels = {name: level for name, level in curve.levels.items() if name not in split}
        columns.setdefault(replace(curve, levels=levels).title, np.full(len(index), np.nan))[rows] = values
    frame = pd.DataFrame(columns, index)
    return frame.iloc[:, 0] if len(columns) == 1 else frame


def _for_fitted_rows(fitted: Fitted, values: Iterable[Floats]) -> Any:
    """Index each curve's values as the data is: a series, or with several markers a data frame."""
    study, data = fitted.study, fitted.call.data
    columns = data.values() if isinstance(data, Mapping) else [data]
    labelled = next((each for each in columns if isinstance(each, pd.DataFrame | pd.Series)), None)
    index = pd.Index(study.source_rows) if labelled is None else labelled.index[study.source_rows]
    parts = ((curve, curve.rows, own) for curve, own in zip(study.curves, values, strict=True))
    return _gathered(parts, index, [each.name for each in study.by])


def fitted_or_residuals(fitted: Fitted, name: str) -> Any:
    """Return "fittedvalues" or "resid"."""
    analysis = fitted.model.analysis
    found = [pair for fit in analysis.fits if (pair := fit.fitted_and_residuals()) is not None]
    if len(found) < len(analysis.fits):
        raise AttributeError(
            f"The {analysis.method._name} method fits no value to a single row, and so has no {name}. "
            "predict() gives each row's AUC, and diagnostics() checks the model."
        )
    if any(len(np.unique(curve.rows)) < len(curve.rows) for curve in fitted.study.curves):
        raise AttributeError(f"A row enters both as a case and as a control, so it has no single {name}.")
    return _for_fitted_rows(fitted, (pair[name == "resid"] for pair in found))


def _areas(fit: Fit, profiles: Profiles | None, size: int) -> Floats:
    """Return the AUC at each row without its influences, computing it once for rows that are alike."""
    if profiles is None:
        return np.full(size, fit.answer(Area(), None).values[0])
    state, matrix = fit.refit(fit.sample.freq), np.hstack([terms.values for terms in profiles.values()])
    first = kinds = np.arange(size)
    if not any(terms.lacking for terms in profiles.values()):
        _, first, kinds = np.unique(matrix, axis=0, return_index=True, return_inverse=True)
    chunks = np.array_split(first, -(-len(first) // _ROWS_AT_ONCE))
    taken = ({name: terms.take(rows) for name, terms in profiles.items()} for rows in chunks)
    return np.concatenate([fit.value(Area(), at, fit.sample.freq, state) for at in taken])[kinds.ravel()]


def _own_areas(study: Study, fit: Fit) -> Floats:
    sample = fit.sample
    areas = _areas(fit, sample.terms if sample.has_covariates else None, len(sample))
    cases_alone = any(len(column.values) < len(study.freq) for column in study.covariates.columns.values())
    return np.where(sample.truth | (not cases_alone), areas, np.nan)


def _as_frame(exog: Any) -> pd.DataFrame:
    if isinstance(exog, pd.Series):
        return exog.to_frame().T.infer_objects() if exog.index.inferred_type == "string" else exog.to_frame()
    if isinstance(exog, Mapping):
        try:
            return pd.DataFrame(
                dict(exog), None if any(map(pd.api.types.is_list_like, exog.values())) else [0]
            )
        except ValueError as error:
            raise RocError(
                f"predict() takes columns of one length: {error}. auc(at=...) crosses them."
            ) from None
    if isinstance(exog, list | tuple | np.ndarray) or np.isscalar(exog):
        raise RocError("predict() needs the covariates' names: give a data frame, or a dict of columns.")
    table = load(exog)
    return pd.DataFrame(table.to_pandas() if hasattr(table, "to_pandas") else table)


def _in_level(column: pd.Series, labels: list[Any], level: Any) -> Any:
    places = {value: find_label(value, labels) for value in column.dropna().unique()}
    if unseen := [value for value, place in places.items() if place is None]:
        raise RocError(
            f"{column.name!r} has {listing(unseen)}, but the fit has curves for {listing(labels)}."
        )
    return column.isin([value for value, place in places.items() if place == labels.index(level)]).to_numpy()


def predict(self: Results, exog: Any = None) -> Any:
    """Return the AUC at each row's covariates. `auc(at=...)` gives it with limits.

    Parameters
    ----------
    exog : data frame or dict of columns, optional
        The rows; by default those that were fitted. A row that has the `by` columns uses its own level's
        curve, and a row with a missing value gets NaN.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        Indexed as the rows are, with a column for each curve if a row has several.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("glucose ~ diabetes * age", datasets.load_pima(), positive="Yes", method="lehmann")
    >>> fit.predict({"age": [25, 50]}).round(3).tolist()
    [0.752, 0.687]
    """
    study, fits = self._fitted.study, self._curves.analysis.fits
    study.require_curves()
    if exog is None:
        return _for_fitted_rows(self._fitted, (_own_areas(study, fit) for fit in fits))
    frame, covariates = _as_frame(exog), list(study.covariates.columns)
    headers = {canonical(name): name for name in frame} | {name: name for name in frame}
    wanted = {
        name: headers.get(name, headers.get(canonical(name)))
        for name in (*covariates, *(g.name for g in study.by))
    }
    given = pd.DataFrame(
        {name: frame[key].array for name, key in wanted.items() if key is not None}, range(len(frame))
    )
    by, absent = [each for each in study.by if each.name in given], [x for x in covariates if x not in given]
    if covariates and absent == covariates:
        raise RocError(f"predict() needs the covariates {listing(covariates)}, but got {listing(frame)}.")
    parts = []
    for curve, fit in zip(study.curves, fits, strict=True):
        own = [_in_level(given[each.name], list(each.labels), curve.levels[each.name]) for each in by]
        rows = np.flatnonzero(np.all([given.notna().all(axis=1), *own], axis=0))
        at = given.iloc[rows].filter(covariates) if covariates and len(rows) else None
        profiles = curve.profiles(self._curves.read_at(at))
        if (
            absent
            and profiles
            and fit.answer(Area(), {k: v.take(np.arange(1)) for k, v in profiles.items()}).averaged
        ):
            warn(f"The rows lack {listing(absent)}, so each AUC is averaged over the fitted cases' values.")
        parts.append((curve, rows, _areas(fit, profiles, len(rows))))
    return _gathered(parts, frame.index, [each.name for each in by])
