"""Whole, partial and weighted areas."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import check_choice
from rocreg.inference import hypotheses
from rocreg.inference.analysis import Answers
from rocreg.inference.estimator import Estimator
from rocreg.inference.influence import entries
from rocreg.inference.ranks import null_variance
from rocreg.inference.table import Table, Test
from rocreg.inference.tabulate import Options, Quantity
from rocreg.methods.questions import Area, Points
from rocreg.results import arguments
from rocreg.results.questions.linear import moved
from rocreg.results.questions.observed import empirical


def auc(curves: Estimator, options: Options) -> Table:
    return curves.table(lambda curve: [Area()], Quantity(curves.analysis.method._area), options)


def pauc(
    curves: Estimator,
    options: Options,
    specificity: Any = None,
    sensitivity: Any = None,
    normalize: str | None = None,
) -> Table:
    check_choice("normalize", normalize, (None, "mean", "mcclish"))
    area = arguments.partial_area(*arguments.one_of(specificity=specificity, sensitivity=sensitivity))
    offset, factor = arguments.normalisation(area, normalize)
    low, high = area.edges
    title = f"partial AUC over {area.axis} {low:g} to {high:g}"
    title += {None: "", "mean": ", divided by the width", "mcclish": ", McClish's index"}[normalize]
    quantity = Quantity(title, bounds=(offset, 1.0 if normalize else high - low), area=area)
    return curves.table(lambda curve: [area], quantity, options, lambda m: _rescaled(m, offset, factor))


def mean_sensitivity(curves: Estimator, options: Options, weight: Any) -> Table:
    quantity = Quantity("mean sensitivity")
    masses = arguments.point_masses(weight)
    if masses is None:
        area = arguments.weighted_area(weight)
        return curves.table(lambda curve: [area], replace(quantity, area=area), options)
    points = Points("specificity", masses[0])
    return curves.table(lambda curve: [points], quantity, options, lambda m: summed(m, masses[1]))


def rank_test(curves: Estimator, options: Options) -> Table:
    ranks = empirical(curves, "rank_test()", "auc().test(0.5)")
    table = ranks.table(lambda curve: [Area()], Quantity("empirical AUC, with the rank test"), options)
    variances, notes = zip(*map(null_variance, ranks.analysis.units.curves), strict=True)
    error, df = np.sqrt(variances), np.full(len(variances), np.inf)
    statistic, p_value = hypotheses.wald_test(table.values - 0.5, error, df, "two-sided")
    hypotheses.warn_untestable(p_value)
    return table.tested(Test(statistic, p_value, "AUC = 0.5", error, tuple(dict.fromkeys(notes))))


def _rescaled(answers: Answers, offset: float, factor: float) -> Answers:
    """Return `offset + factor * answers`."""
    if (offset, factor) == (0, 1):
        return answers
    return moved(answers, offset + factor * answers.values, np.full(len(answers.values), factor))


def summed(answers: Answers, masses: Floats) -> Answers:
    """Take the weighted sum of each run of points."""
    size, step = len(answers.values), len(masses)
    places = np.arange(size)
    matrix = entries(np.tile(masses, size // step), places // step, places, (size // step, size))
    widths = [width // step for width in answers.widths]
    return replace(
        answers, values=matrix @ answers.values, widths=widths, covariance=answers.covariance.combine(matrix)
    )
