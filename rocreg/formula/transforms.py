"""R's transforms that learn from the data, in the form that patsy remembers for new rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import patsy

from rocreg import limits
from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.formula.operators import numeric


def _floats(x: Any) -> Floats:
    return np.asarray(numeric(x), dtype=float)


def _check_basis(rows: int, df: Any, knots: Any = None, degree: Any = 3) -> None:
    """Refuse a spline's size before anything of that size is made."""
    if degree not in range(limits.POLYNOMIAL_DEGREE + 1):
        raise RocError(f"the degree must be a whole number up to {limits.POLYNOMIAL_DEGREE}")
    columns = max(df or 0, np.size(knots))
    if columns > limits.DESIGN_COLUMNS or columns * rows > limits.DESIGN_CELLS:
        raise RocError(
            f"it needs {columns:,.0f} columns for {rows:,} rows, and the limit is {limits.DESIGN_COLUMNS} "
            f"columns and {limits.DESIGN_CELLS:,} cells. Give a smaller df"
        )


def bounded(spline: Any) -> Any:
    """Return patsy's `cr` or `cc`, held to the limits on size."""

    class Bounded(spline.__patsy_stateful_transform__):  # type: ignore[misc]
        def memorize_chunk(self, x: Any, df: Any = None, knots: Any = None, *more: Any, **named: Any) -> None:
            _check_basis(len(x) if named.get("constraints") is not None else 1, df, knots)
            super().memorize_chunk(x, df, knots, *more, **named)

        def transform(self, x: Any, df: Any = None, knots: Any = None, *more: Any, **named: Any) -> Any:
            _check_basis(len(x), df, knots)
            return super().transform(x, df, knots, *more, **named)

    return patsy.stateful_transform(Bounded)


def _inner_knots(x: Floats, df: int | None, least: int) -> Floats:
    """Place knots at quantiles, for a basis that has `least` columns without any."""
    inner = 0 if df is None else df - least
    if inner < 0:
        raise RocError(f"df must be at least {least}")
    return np.asarray(np.quantile(x, np.linspace(0, 1, int(inner) + 2)[1:-1]))


def _basis(inner: Any, bounds: Sequence[float], degree: int) -> Any:
    from scipy.interpolate import BSpline

    knots = np.sort(np.concatenate([np.repeat(bounds, degree + 1), np.atleast_1d(inner)]))
    return BSpline(knots, np.eye(len(knots) - degree - 1), degree)


class _Transform:
    """Patsy shows a transform all rows in one chunk, and repeats the settings at each later call."""

    def memorize_finish(self) -> None:
        pass

    def transform(self, x: Any, *_settings: Any, **_named: Any) -> Floats:
        return self._apply(_floats(x))

    def _apply(self, x: Floats) -> Floats:
        raise NotImplementedError


class Scale(_Transform):
    """R's `scale`: subtract the mean, and divide by the root mean square on n - 1."""

    def memorize_chunk(self, x: Any, center: bool | float = True, scale: bool | float = True) -> None:
        x = _floats(x)
        self._center = x.mean() if center is True else float(center)
        spread = np.sqrt(np.sum((x - self._center) ** 2) / (len(x) - 1))
        self._scale = spread if scale is True else 1.0 if scale is False else float(scale)

    def _apply(self, x: Floats) -> Floats:
        return np.asarray((x - self._center) / self._scale)


class BSplines(_Transform):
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
        _check_basis(1, df, knots, degree)
        x = _floats(x)
        inner = _inner_knots(x, df, degree + include_intercept) if knots is None else knots
        bounds = [
            x.min() if lower_bound is None else lower_bound,
            x.max() if upper_bound is None else upper_bound,
        ]
        self._spline, self._first = _basis(inner, bounds, int(degree)), 0 if include_intercept else 1

    def _apply(self, x: Floats) -> Floats:
        _check_basis(len(x), len(self._spline.c) - self._first)
        return np.asarray(self._spline(x)[:, self._first :])


class NaturalSplines(_Transform):
    """Cubic B-splines, combined so that they have no curvature at the ends, and linear beyond them."""

    def memorize_chunk(self, x: Any, df: int | None = None, knots: Sequence[float] | None = None) -> None:
        _check_basis(1, df, knots)
        x = _floats(x)
        self._ends = [x.min(), x.max()]
        self._spline = _basis(_inner_knots(x, df, 1) if knots is None else knots, self._ends, 3)
        curvature = self._spline(self._ends, nu=2)[:, 1:]
        self._straight = np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]

    def _apply(self, x: Floats) -> Floats:
        _check_basis(len(x), self._straight.shape[1])
        inside = np.clip(x, *self._ends)
        basis = self._spline(inside) + (x - inside)[:, None] * self._spline(inside, nu=1)
        return np.asarray(basis[:, 1:] @ self._straight)


class Polynomials(_Transform):
    """R's `poly`: polynomials that are orthonormal over the data, or with `raw` the plain powers."""

    def memorize_chunk(self, x: Any, degree: int = 1, raw: bool = False) -> None:
        x = _floats(x)
        most = min(len(np.unique(x)) - 1, limits.POLYNOMIAL_DEGREE)
        if np.ndim(degree) or degree not in range(1, most + 1):
            raise RocError(f"the degree must be a whole number from 1 to {most}")
        self._center = 0.0 if raw else float(x.mean())
        self._scale = 1.0 if raw else float(x.std())
        self._mixing = np.eye(int(degree) + 1)
        if not raw:
            triangle = np.linalg.qr(self._powers(x), mode="r")
            self._mixing = np.linalg.inv(triangle) * np.sign(np.diag(triangle))

    def _powers(self, x: Floats) -> Floats:
        return np.asarray(np.vander((x - self._center) / self._scale, len(self._mixing), increasing=True))

    def _apply(self, x: Floats) -> Floats:
        return np.asarray(self._powers(x) @ self._mixing[:, 1:])
