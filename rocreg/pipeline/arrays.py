"""The call of `roc` for its other spellings, which take arrays and any of its keywords."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rocreg.errors import RocError, listing, suggestion
from rocreg.formula import syntax
from rocreg.formula.arrays import as_series
from rocreg.pipeline.call import Call

OPTIONS: dict[str, Any] = {
    "method": "auto",
    "direction": "higher",
    "missing": "drop",
    "vcov": "auto",
    "against": "pairs",
    **dict.fromkeys(("cluster", "by", "positive", "freq", "weights", "use_t", "subset")),
    **dict.fromkeys(("horizon", "classes", "verification")),
}
"""The keywords of `roc`, with their defaults."""
_OTHER_LIBRARIES = {
    "pos_label": "positive=",
    "sample_weight": "weights=, or freq= for counts",
    "freq_weights": "freq=",
    "groups": "cluster=",
    "labels": "classes=",
    "multi_class": "mean_auc() of the result",
    "max_fpr": "pauc() of the result",
}


def roc_call(formula: str, data: Any, options: Mapping[str, Any]) -> Call:
    """Return the call with these keywords, and the defaults of the others."""
    for name in options.keys() - OPTIONS.keys():
        hint = f" Use {_OTHER_LIBRARIES[name]}." if name in _OTHER_LIBRARIES else suggestion(name, OPTIONS)
        raise RocError(f"There is no option {name!r}.{hint} The options are {listing(sorted(OPTIONS), 20)}.")
    return Call("roc", formula=formula, data=data, **{**OPTIONS, **options})


def quoted(name: str) -> str:
    """Write a column's name as a formula needs it."""
    return syntax.written(syntax.alias(name))


def as_columns(values: Any, default: str) -> pd.DataFrame:
    """Return a vector, matrix or table of any library as a data frame. `default` names a nameless vector."""
    if isinstance(values, pd.DataFrame):
        return values
    if hasattr(values, "columns") and hasattr(values, "to_pandas"):
        return values.to_pandas()
    nested = isinstance(values, list | tuple) and len(values) and pd.api.types.is_list_like(values[0])
    if nested or (series := as_series(values)) is None:
        try:
            array = np.asarray(values)
        except (TypeError, ValueError, RuntimeError):
            array = np.array(None)
        if array.ndim == 2 and array.shape[1] != 1:
            return pd.DataFrame(array)
        if (series := as_series(array)) is None:
            raise RocError(f"{default} must be an array with a value for each row, not {values!r:.60}.")
    return series.to_frame(series.name if isinstance(series.name, str) and series.name else default)


def column(frame: pd.DataFrame, place: int, source: Any) -> Any:
    """Take a column, with an index only if the user's object had one."""
    found = frame.iloc[:, place]
    return found if isinstance(source, pd.Series | pd.DataFrame) else found.array
