"""The measures of a test's accuracy, as functions of its sensitivity, its specificity and the prevalence."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, listing
from rocreg.inference.estimator import Estimator
from rocreg.results import arguments
from rocreg.results.questions.cuts import for_each_curve
from rocreg.study.study import Curve

_STEP = 1e-30


class Cells(NamedTuple):
    """A two-by-two table of proportions. `harm` is a false positive's cost, in true positives."""

    se: Any
    sp: Any
    prevalence: Any
    harm: Any = np.nan

    @property
    def tp(self) -> Any:
        return self.prevalence * self.se

    @property
    def fp(self) -> Any:
        return (1 - self.prevalence) * (1 - self.sp)

    @property
    def fn(self) -> Any:
        return self.prevalence * (1 - self.se)

    @property
    def tn(self) -> Any:
        return (1 - self.prevalence) * self.sp


class Measure(NamedTuple):
    """A function of the cells that is monotone in the sensitivity and in the specificity."""

    formula: Callable[[Cells], Any]
    bounds: tuple[float, float] = (0.0, 1.0)
    uses_prevalence: bool = True
    among: Callable[[Cells], Any] | None = None
    """If it is a proportion of some of the sample, what part of the sample that is."""


MEASURES = {
    "sensitivity": Measure(lambda c: c.se, uses_prevalence=False, among=lambda c: c.prevalence),
    "specificity": Measure(lambda c: c.sp, uses_prevalence=False, among=lambda c: 1 - c.prevalence),
    "lr_positive": Measure(lambda c: c.se / (1 - c.sp), (0.0, np.inf), uses_prevalence=False),
    "lr_negative": Measure(lambda c: (1 - c.se) / c.sp, (0, np.inf), uses_prevalence=False),
    "ppv": Measure(lambda c: c.tp / (c.tp + c.fp), among=lambda c: c.tp + c.fp),
    "npv": Measure(lambda c: c.tn / (c.tn + c.fn), among=lambda c: c.tn + c.fn),
    "accuracy": Measure(lambda c: c.tp + c.tn, among=lambda c: np.ones_like(c.se)),
    "youden": Measure(lambda c: c.se + c.sp - 1, (-1.0, 1.0), uses_prevalence=False),
    "odds_ratio": Measure(
        lambda c: c.se * c.sp / ((1 - c.se) * (1 - c.sp)), (0, np.inf), uses_prevalence=False
    ),
    "f1": Measure(lambda c: 2 * c.tp / (2 * c.tp + c.fp + c.fn)),
    "net_benefit": Measure(lambda c: c.tp - c.harm * c.fp, (-np.inf, np.inf)),
    "positive_rate": Measure(lambda c: c.tp + c.fp, among=lambda c: np.ones_like(c.se)),
    "negative_rate": Measure(lambda c: c.tn + c.fn, among=lambda c: np.ones_like(c.se)),
}
DEFAULT = tuple(MEASURES)[:6]


def evaluate(names: Sequence[str], cells: Cells) -> Floats:
    """Return the measures along a new last axis."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        whole = Cells(*np.broadcast_arrays(*cells))
        return np.stack([MEASURES[name].formula(whole) for name in names], axis=-1)


def gradient(names: Sequence[str], cells: Cells) -> Floats:
    """Return their derivatives in the two rates and the prevalence, with 0 where there are none.

    The measures are rational functions, for which a complex step is exact (Squire and Trapp 1998).
    """
    stepped = (cells._replace(**{part: getattr(cells, part) + _STEP * 1j}) for part in Cells._fields[:3])
    slopes = np.array([evaluate(names, each).imag / _STEP for each in stepped])
    return np.where(np.isfinite(evaluate(names, cells)) & np.isfinite(slopes), slopes, 0)


def recovered_limits(names: Sequence[str], cells: Cells, ends: Cells) -> Floats:
    """Return the measures' limits as (2, pairs, measures), given `ends`, the limits of the cells' own parts.

    A ratio or a predictive value takes both rates' limits at once. For a sum, their separate effects are
    added in squares (Zou and Donner 2008).
    """
    limits = np.sort(evaluate(names, ends._replace(prevalence=cells.prevalence)), axis=0)
    for j, name in enumerate(names):
        if name in ("accuracy", "youden", "f1", "net_benefit", "positive_rate", "negative_rate"):
            value, squares = evaluate([name], cells)[:, 0], np.zeros(limits.shape[:2])
            for part in Cells._fields[:3]:
                moved = evaluate([name], cells._replace(**{part: getattr(ends, part) + 0 * squares}))[..., 0]
                squares += np.sort(moved - value, axis=0) ** 2
            limits[..., j] = np.clip(value + [[-1], [1]] * np.sqrt(squares), *MEASURES[name].bounds)
    return limits


Prevalences = dict[Curve, float] | str | None
"""Each curve's known prevalence, or "sample", or none."""


def read_prevalence(curves: Estimator, prevalence: Any, at: Any) -> Prevalences:
    """Read a number, a dict of numbers or "sample"."""
    if prevalence is None:
        return None
    if "AFROC" in (area := curves.analysis.method._area):
        raise RocError(
            f"The {area} sets lesions against cases, so it has no prevalence and no predictive values. Ask "
            "for lesion_sensitivity(), or fit with figure='roc' for measures of whole cases."
        )
    if isinstance(prevalence, str) and prevalence == "sample":
        if at is not None:
            raise RocError(
                "The sample's prevalence is that of all its rows, not that at the covariate values in at=. "
                "Give the prevalence there as a number, as in prevalence=0.2, or leave out at=."
            )
        return prevalence
    found = for_each_curve(curves, "prevalence", prevalence)
    for value in found.values():
        if not isinstance(value, Real) or not 0 < float(value) < 1:
            raise RocError(
                f"prevalence={value!r} is not valid; give a number between 0 and 1, not a percentage, or "
                "'sample' for the sample's own."
            )
    return {curve: float(value) for curve, value in found.items()}


def read_measures(measures: Any, prevalence: Prevalences) -> list[str]:
    """Read the names of the measures wanted."""
    if measures is None:
        return [name for name in DEFAULT if prevalence or not MEASURES[name].uses_prevalence]
    names = arguments.as_list("measures", measures)
    for name in names:
        check_choice("measures", name, tuple(MEASURES))
    if not prevalence and (needy := [name for name in names if MEASURES[name].uses_prevalence]):
        raise RocError(
            f"A prevalence is needed for {listing(needy)}. Give prevalence='sample' if the sample has the "
            "proportion of cases of the population that will be tested, or give that proportion as a number."
        )
    return list(dict.fromkeys(names))
