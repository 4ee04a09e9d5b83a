"""`kappa` and `icc`: how well readers agree with each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, check_fraction, warn
from rocreg.inference import agreement
from rocreg.inference.covariance import CrossProduct
from rocreg.inference.influence import CurveColumns, Factored, InfluenceMatrix, UnitRows
from rocreg.inference.intervals import Interval
from rocreg.inference.labels import Labels
from rocreg.inference.scales import Scale
from rocreg.inference.table import Table
from rocreg.results.estimates import Estimates
from rocreg.study.ratings import Grid, Ratings

_MOST_CATEGORIES = 101
_ICC = {"absolute": 2, "consistency": 3, "one-way": 1}
_UNDEFINED = "The ratings vary too little for some coefficient, or its limits, to be defined."


def kappa(
    rating: Any,
    data: Any,
    *,
    reader: Any,
    case: Any,
    by: Any = None,
    weights: str | None = None,
    pairs: bool = False,
    cluster: Any = None,
    subset: Any = None,
    level: float = 0.95,
    ci: str | None = None,
) -> Estimates:
    """Estimate how far readers agree beyond chance: Cohen's kappa for two readers, and Fleiss's for more.

    Every case with two or more reads counts once. The limits are for new cases, rated by these readers.

    Parameters
    ----------
    rating : name or array
        The categories that the readers chose.
    data : data frame, mapping or path
        One row for each read.
    reader, case, by, cluster, subset
        As in `mrmc`. There is a row for each modality, and `compare()` tests their differences.
    weights : {None, "linear", "quadratic"}
        Let a disagreement count by the distance between the two ratings, or by its square. Numbers are as far
        apart as their values, and ordered categories as their positions.
    pairs : bool
        Give Cohen's kappa for each pair of readers who share cases.
    level : float
        The confidence level.
    ci : {"logit", "wald"}, optional
        The default, "logit", is Fisher's z between -1 and 1. "wald" gives the symmetric limits.

    Returns
    -------
    Estimates

    References
    ----------
    Fleiss, Cohen and Everitt (1969), Psychological Bulletin 72, 323-327.
    Fleiss (1971), Psychological Bulletin 76, 378-382.

    Examples
    --------
    >>> from rocreg import kappa, simulate
    >>> reads = simulate.roe_metz(categories=5, seed=1)
    >>> found = kappa("score", reads, reader="reader", case="case", by="modality", weights="quadratic")
    >>> found.estimate.round(2).to_dict()
    {1: 0.75, 2: 0.75}
    """
    check_choice("weights", weights, (None, "linear", "quadratic"))
    check_choice("pairs", pairs, (True, False))
    check_choice("ci", ci, (None, "logit", "wald"))
    level, study = check_fraction("level", level), Ratings.of(rating, data, reader, case, by, cluster, subset)
    places, codes = np.unique(
        study.rating.values if weights is None else _numbers(study), return_inverse=True
    )
    if len(places) > _MOST_CATEGORIES:
        raise RocError(
            f"{study.rating.name!r} has {len(places):,} different values. For measurements, use icc()."
        )
    distance = 1 - np.eye(len(places))
    if weights is not None:
        distance = np.abs(places[:, None] - places) ** (1 if weights == "linear" else 2)
    grids, size = list(study.grids(codes.astype(float), pairs)), study.unit.max() + 1
    cohen = all(grid.ratings.shape[1] == 2 for grid in grids)
    found = [agreement.kappa(grid.ratings, distance, grid.units, size, level, cohen=cohen) for grid in grids]
    title = ("Cohen's" if cohen else "Fleiss's") + " kappa" + (f" with {weights} weights" if weights else "")
    return _estimates(title, study, grids, found, Interval.of(level, ci, Scale.between(-1, 1, len(found))))


def icc(
    rating: Any,
    data: Any,
    *,
    reader: Any,
    case: Any,
    by: Any = None,
    kind: str = "absolute",
    average: bool = False,
    pairs: bool = False,
    cluster: Any = None,
    subset: Any = None,
    level: float = 0.95,
) -> Estimates:
    """Estimate the intraclass correlation: the part of the ratings' variance that lies between cases.

    The limits are those of Shrout and Fleiss (1979), from the F distribution. The standard errors, which
    `compare()` and `test()` use, are the jackknife's over cases. With `cluster`, so are the limits.

    Parameters
    ----------
    rating : name or array
        The readers' scores or measurements.
    data, reader, case, by, pairs, cluster, subset, level
        As in `kappa`.
    kind : {"absolute", "consistency", "one-way"}
        "absolute" is ICC(2, 1), in which a reader who rates every case higher disagrees. "consistency" is
        ICC(3, 1), which forgives that. "one-way" is ICC(1, 1), for cases that each have readers of their own.
    average : bool
        Give the reliability of the mean of a case's ratings, such as ICC(2, k), and not that of one rating.

    Returns
    -------
    Estimates

    References
    ----------
    Shrout and Fleiss (1979), Psychological Bulletin 86, 420-428.

    Examples
    --------
    >>> from rocreg import icc, simulate
    >>> reads = simulate.roe_metz(seed=1)
    >>> icc("score", reads, reader="reader", case="case", by="modality").estimate.round(2).to_dict()
    {1: 0.79, 2: 0.75}
    """
    check_choice("kind", kind, tuple(_ICC))
    check_choice("average", average, (True, False))
    check_choice("pairs", pairs, (True, False))
    level, study = check_fraction("level", level), Ratings.of(rating, data, reader, case, by, cluster, subset)
    grids, size, found = list(study.grids(_numbers(study), pairs)), study.unit.max() + 1, []
    for grid in grids:
        mean_of = np.isfinite(grid.ratings).sum(axis=1).mean() if average else 1
        found.append(agreement.intraclass(grid.ratings, kind, mean_of, grid.units, size, level))
    interval = Interval.of(level, None, Scale.between(-1, 1, len(found)))
    if cluster is None:
        interval = _FromF(
            level, "wald", Scale.between(-np.inf, np.inf, len(found)), forced=np.ones(len(found), dtype=bool)
        )
    title = f"intraclass correlation ICC({_ICC[kind]}, {'k' if average else 1}), {kind}"
    return _estimates(title, study, grids, found, interval)


@dataclass(frozen=True, eq=False)
class _FromF(Interval):
    @property
    def name(self) -> str:
        return "Shrout-Fleiss"


def _numbers(study: Ratings) -> Floats:
    column = study.rating
    if column.labelled and not column.ordered:
        remedy = "To measure distances between labels, make them an ordered categorical."
        column = column.as_numbers(lambda rows: f"{len(rows):,} reads", remedy)
    if not np.isfinite(values := column.values.astype(float)).all():
        raise RocError(f"{column.name!r} has infinite values. Replace them, or set them to missing.")
    return np.asarray(values)


def _estimates(
    title: str,
    study: Ratings,
    grids: Sequence[Grid],
    found: Sequence[agreement.Agreement],
    interval: Interval,
) -> Estimates:
    values, influence, limits = (np.array(each) for each in zip(*found, strict=True))
    columns = CurveColumns(0, len(values), (Factored(influence.T),))
    matrix = InfluenceMatrix([UnitRows(influence.shape[1], (columns,))], len(values))
    names = {"marker": [study.rating.name] * len(grids)}
    names |= {name: [grid.labels[name] for grid in grids] for name in grids[0].labels}
    labels = Labels(names, tuple(names))
    table = Table(
        title, labels, values, CrossProduct(matrix, matrix), replace(interval, fallback=limits.T), False
    )
    warnings = study.warnings + [_UNDEFINED] * bool(np.isnan(table.limits).any())
    for warning in warnings:
        warn(warning)
    return Estimates(replace(table, notes=tuple(dict.fromkeys([*warnings, *study.notes]))))
