"""Solve the normal model's equations: least squares within Newton's method for the SDs and the power."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.methods.binormal import boxcox
from rocreg.methods.binormal.equations import Equations, Rows

_ITERATIONS = 200
_NO_SPREAD = (
    "The binormal model leaves no spread in some rows: the formula fits the marker there exactly, so an SD "
    "tends to zero. Drop a term from the formula or from scale=, or use method='lehmann' or 'ordinal'."
)


def solve(rows: Rows, power: float | None) -> Equations:
    """Fit the model. For Box-Cox, `power` is where the search starts."""
    return _solve_scale(rows, rows.y, None) if power is None else _solve_power(rows, power)


def _starting_scale(rows: Rows, y: Floats, least: float) -> Floats:
    """Start from each group's residual SD, which is the solution when the groups share no coefficient."""
    weighted = rows.x * rows.mass
    solved = np.linalg.inv(weighted @ rows.x.T)
    residual = y - (solved @ (weighted @ y)) @ rows.x
    count = rows.mass
    if rows.reml:
        count = count * (1 - rows.weight * np.einsum("ji,ji->i", solved @ rows.x, rows.x))
    squares, counts = (np.bincount(rows.truth, each, 2) for each in (rows.mass * residual**2, count))
    log_sd = np.log(np.maximum(squares / np.maximum(counts, 1e-9 * rows.mass.min()), least**2 / 4)) / 2
    return np.linalg.solve(rows.z @ rows.z.T, rows.z @ np.where(rows.truth, log_sd[1], log_sd[0]))


def _solve_scale(rows: Rows, y: Floats, power: float | None) -> Equations:
    least = 1e-11 * float(np.abs(y).max())  # Residuals of this size are little more than rounding.
    gamma, size = _starting_scale(rows, y, least), len(rows.x)
    previous = np.inf
    for iteration in range(_ITERATIONS):
        equations = Equations(rows, y, gamma, power)
        if equations.log_sd.min() < np.log(least):
            break
        curvature = equations.curvature
        profile = curvature[size:, size:] - curvature[size:, :size] @ curvature[:size, size:]
        concave = not lapack.dpotrf(profile + profile.T - 1e-9 * rows.mass.min() * np.eye(len(gamma)))[1]
        matrix = profile if concave else 2 * (rows.z * rows.mass) @ rows.z.T
        step = np.linalg.solve(matrix, equations.scale_score())
        reach = float(np.abs(step @ rows.z).max())
        if reach < 1e-10 or previous / 2 < reach < 1e-5 * concave:
            if concave:
                return equations
            break
        gamma, previous = gamma + step / max(1.0, reach) / (1 if iteration < 50 else 2), reach
    raise RocError(_NO_SPREAD)


def _solve_power(rows: Rows, power: float) -> Equations:
    """Run Newton's method on the profile likelihood, inside a bracket once there is one."""
    unit = 1 / float(rows.y.std())  # A change of this size bends the marker markedly.
    low, high = -np.inf, np.inf
    for _ in range(_ITERATIONS):
        if abs(power) > 12 * unit or (power * rows.y).max() > 100:
            break
        try:
            equations = _solve_scale(rows, boxcox.transformed(rows.y, power), power)
        except RocError:
            if power == 0:
                raise
            break
        score, matrix = equations.power_score(), equations.full_curvature
        profile = matrix[-1, -1] - matrix[-1, :-1] @ np.linalg.solve(matrix[:-1, :-1], matrix[:-1, -1])
        step = float(score / profile if profile * unit > abs(score) else np.copysign(unit, score))
        if profile > 0 and min(abs(step), high - low) < 1e-10 * unit:
            return equations
        low, high = (power, high) if step > 0 else (low, power)
        power = power + step if low < power + step < high else (low + high) / 2
    raise RocError(
        "The Box-Cox likelihood has no maximum at any usable power. Transform the marker in the formula, "
        "as in log(marker), or use method='lehmann' or 'ordinal', which need no transformation."
    )
