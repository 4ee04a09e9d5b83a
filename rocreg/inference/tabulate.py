"""Label a fit's answers, and give them their ranges and warnings."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from rocreg import limits
from rocreg.arrays import Floats
from rocreg.errors import RocError, warn
from rocreg.formula.covariates import At
from rocreg.inference.analysis import Answers
from rocreg.inference.covariance import UseT
from rocreg.inference.intervals import Interval, area_sizes, end_limits
from rocreg.inference.labels import Labels, free_name
from rocreg.inference.scales import Scale
from rocreg.inference.table import Table
from rocreg.methods.questions import Area
from rocreg.study.study import Curve

_AVERAGED = "This is averaged over the {} covariates, on which it depends. Use at= for specific values."


class Options(NamedTuple):
    """The arguments that every question takes."""

    at: Any = None
    level: float = 0.95
    ci: str | None = None


class Heading(NamedTuple):
    """One block of a table's rows: a curve, or in a reader study the mean of several."""

    curve: Curve
    """The curve, or one of those averaged."""
    levels: Mapping[str, Any]
    groups: Floats
    """The numbers of independent units with controls and with cases."""


@dataclass(frozen=True, eq=False)
class Quantity:
    """What a question's answers are."""

    title: str
    points: Callable[[Curve], Mapping[str, Sequence[Any]]] = lambda curve: {}
    """Label columns for the answers within one row of `at`."""
    bounds: tuple[float, float] = (0.0, 1.0)
    apart: tuple[str, ...] = ()
    group: int | None = None
    """0 or 1 if the quantity is a proportion of the controls or of the cases alone."""
    capped: bool = False
    """See `Interval.capped`."""
    known: Callable[[Labels], Any] = field(default=lambda labels: False)
    """Marks the rows that are fixed by definition, as a curve's ends are."""
    area: Area | None = None
    """The range and the weight, if the quantity is a partial or weighted area."""


def label(headings: Sequence[Heading], at: At | None, quantity: Quantity) -> tuple[Labels, Floats]:
    """Return the rows' labels, and each row's numbers of units as (rows, 2)."""
    profiles = {} if at is None else at.labels
    columns: dict[str, list[Any]] = {}
    groups = []
    for heading in headings:
        points = quantity.points(heading.curve)
        width, height = len(next(iter(points.values()), [0])), 1 if at is None else len(at)
        if len(headings) * width * height > limits.ESTIMATES:
            raise RocError(
                f"The table would be beyond the limit of {limits.ESTIMATES:,} rows. Ask for fewer points."
            )
        users = [(name, [level] * (width * height)) for name, level in heading.levels.items()]
        users += [
            (name, [value for value in values for _ in range(width)]) for name, values in profiles.items()
        ]
        block: dict[str, list[Any]] = {}
        for name, values in users:
            block[free_name(name, [*block, *points])] = values
        block = {free_name("marker", block): [heading.curve.marker.name] * (width * height), **block}
        for name, values in (
            block | {name: list(values) * height for name, values in points.items()}
        ).items():
            columns.setdefault(name, []).extend(values)
        groups.append(np.tile(heading.groups, (width * height, 1)))
    labels = Labels(columns, tuple(columns)[: 1 + len(headings[0].levels)], quantity.apart)
    return replace(labels, matched=headings[0].curve.matched), np.vstack(groups)


def tabulate(
    answers: Answers,
    labelled: tuple[Labels, Floats],
    quantity: Quantity,
    options: Options,
    use_t: UseT,
) -> Table:
    """Make the table, and issue its warnings."""
    (labels, groups), (_, level, ci) = labelled, options
    low, high = quantity.bounds
    values = answers.values
    interval = Interval.of(level, ci, Scale.between(low, high, len(values)))
    if np.isfinite(high):
        # Sums of rounded proportions can miss an end of the range by a hair.
        hair = 1e-13 * (high - low)
        values = np.where(values > high - hair, high, np.where(values < low + hair, low, values))
        sizes = groups.min(axis=1) if quantity.group is None else groups[:, quantity.group]
        sizes = np.where(quantity.known(labels), np.inf, sizes)
        if quantity.area is not None:
            sizes = area_sizes(quantity.area, sizes, values > (low + high) / 2, level)
        fallback = end_limits(values, interval.scale, sizes, level)
        interval = replace(interval, fallback=fallback, sizes=sizes, capped=quantity.capped)
    for warning in answers.warnings:
        warn(warning)
    whose = (
        "controls'" if quantity.group == 0 else "two groups' own" if "measure" in quantity.apart else "cases'"
    )
    notes = [_AVERAGED.format(whose)] if answers.averaged else []
    title = quantity.title + (f", averaged over the {whose} covariates" if answers.averaged else "")
    notes += [*answers.warnings, *answers.origin]
    use_t = True if use_t is None and answers.covariance.needs_t else use_t
    return Table(title, labels, values, answers.covariance, interval, use_t, tuple(notes))
