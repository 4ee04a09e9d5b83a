"""Reasons to distrust a ROC-GLM."""

from __future__ import annotations

from collections.abc import Iterable

from rocreg.arrays import Floats
from rocreg.errors import counted, listing
from rocreg.methods.placement.equations import Equations

_REMEDY = "Raise points=, narrow fpr=, or use method='adjusted'."


def solution_warnings(equations: Equations, unidentified: Iterable[str]) -> list[str]:
    """Report separation and a failure to converge."""
    solution, grid = equations.solution, equations.design.grid
    if equations.limit:
        side, rate = ("above", grid[0]) if equations.limit > 0 else ("below", grid[-1])
        return [
            f"Perfect separation on the ROC-GLM's grid: every case lies {side} the threshold of "
            f"false-positive rate {rate:.3g}. The curve is the limiting one and has no standard error. "
            + _REMEDY
        ]
    warnings = []
    if not solution.free.all():
        held = "free of covariates" if solution.free[equations.first_slope] else "at 1"
        warnings.append(
            "Quasi-complete separation: a curve rises from 0 to 1 around one point of the ROC-GLM's grid, "
            f"so its slope has no finite estimate. The slope is held {held}, and the standard errors "
            f"assume that. {_REMEDY}"
        )
    if solution.status == "separated":
        warnings.append(
            "Quasi-complete separation: at some covariate values every case lies on one side of the "
            f"ROC-GLM's grid. Their curves are the limiting ones, and {listing(unidentified)} cannot be "
            "estimated. Merge levels, drop terms or raise points=."
        )
    if solution.status == "unfinished":
        warnings.append("The ROC-GLM did not converge, so it is unreliable. Drop terms or raise points=.")
    return warnings


def slope_warnings(coefficients: Floats, covariates: Floats, where: str) -> list[str]:
    """Report a slope under which the curve does not rise."""
    if (coefficients[0] + covariates @ coefficients[1:] > 1e-6).all():
        return []
    return [
        f"The ROC-GLM's slope is not positive {where}, so the fitted curve does not rise and is no ROC "
        "curve. Simplify slope=, raise points=, or use method='adjusted'."
    ]


def grid_warnings(equations: Equations, fpr: tuple[float, float]) -> list[str]:
    """Report placement values that are too coarse or too few for the grid."""
    controls, warnings = equations.controls, []
    width = controls.proportion @ (controls.placements.high - controls.placements.low)
    if not equations.design.interpolate and width > 0.05:
        warnings.append(
            f"{controls.model.sample.name!r} is heavily tied (a case ties with {width:.0%} of its controls "
            "on average), so mid-point placements jump across the ROC-GLM's grid, which biases the curve "
            "and its standard errors. Use RocGLM(ties='interpolate') or method='ordinal'."
        )
    response = equations.regression.response
    between = (response[-1] - response[0]) @ equations.regression.proportion * controls.case_size
    if between < 5 - 1e-9 and equations.solution.status == "converged":
        warnings.append(
            f"The ROC-GLM's grid holds only about {counted(round(between), 'case')}, too few to fix its "
            "slope, so its intervals may miss their level. Use more points=, or method='adjusted'."
        )
    inside = controls.sizes[controls.needed].sum() * (fpr[1] - fpr[0])
    if fpr != (0, 1) and not controls.model.normal and inside < 10 - 1e-9:
        warnings.append(
            f"Only about {int(inside)} controls lie in the ROC-GLM's range of false-positive rates, too few "
            "to place its thresholds. Widen fpr= or use errors='normal'."
        )
    return warnings


def range_warnings(specificity: Floats, fpr: tuple[float, float]) -> list[str]:
    """Report an answer that reaches beyond the fitted range."""
    low, high = fpr
    if ((1 - specificity > low - 1e-9) & (1 - specificity < high + 1e-9)).all():
        return []
    return [
        f"The ROC-GLM was fitted at false-positive rates {low:g} to {high:g}, and this answer extrapolates "
        f"beyond them. Ask within specificities {1 - high:g} to {1 - low:g}, or widen fpr=."
    ]
