"""The functions that a formula may call without an import."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from rocreg._errors import RocError, listing
from rocreg._typing import Floats
from rocreg.design import limits


@dataclass(frozen=True, eq=False)
class Categories:
    """Values to be coded as a factor, with a patsy contrast."""

    values: Any
    contrast: Any = None


def as_factor(values: Any, contrast: Any = None, levels: Sequence[Any] | None = None) -> Categories:
    """Stand in for patsy's `C`, which loops over the rows in Python."""
    series = pd.Series(values)
    if levels is not None:
        unlisted = series[~series.isin(levels)]
        if len(unlisted):
            raise RocError(f"levels= leaves out {listing(unlisted.unique())}")
        series = pd.Series(pd.Categorical(series.astype(object), list(levels)))
    return Categories(series, contrast)


class _BSpline:
    """The basis of R's `bs`. Patsy's has the same arguments, but cannot go beyond its boundary knots."""

    def memorize_chunk(
        self,
        x: Any,
        df: int | None = None,
        knots: Sequence[float] | None = None,
        degree: int = 3,
        include_intercept: bool = False,
        lower_bound: float | None = None,
        upper_bound: float | None = None,
    ) -> None:
        x = np.asarray(x, dtype=float)
        if knots is None:
            inner = 0 if df is None else df - degree - include_intercept
            if not 0 <= inner <= limits.DESIGN_COLUMNS:
                raise RocError(f"df must be from {degree + include_intercept} to {limits.DESIGN_COLUMNS}")
            knots = list(np.quantile(x, np.linspace(0, 1, inner + 2)[1:-1]))
        bounds = [
            x.min() if lower_bound is None else lower_bound,
            x.max() if upper_bound is None else upper_bound,
        ]
        self._knots = np.sort(np.concatenate([np.repeat(bounds, degree + 1), knots]))
        self._degree, self._first = degree, 0 if include_intercept else 1

    def memorize_finish(self) -> None:
        pass

    def transform(self, x: Any, *_settings: Any, **_named: Any) -> Floats:
        from scipy.interpolate import BSpline

        basis = BSpline(self._knots, np.eye(len(self._knots) - self._degree - 1), self._degree)
        return np.asarray(basis(np.asarray(x, dtype=float))[:, self._first :])


FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "round")},
    **{name: getattr(patsy, name) for name in ("center", "standardize", "scale", "cr", "cc")},
    **{name: getattr(patsy, name) for name in ("Treatment", "Sum", "Poly", "Helmert", "Diff")},
    "I": lambda values: values,
    "C": as_factor,
    "factor": as_factor,
    "bs": patsy.stateful_transform(_BSpline),
    "np": np,
    "pd": pd,
    "TRUE": True,
    "FALSE": False,
}
