"""The size that gives a confidence interval a wanted width."""

from __future__ import annotations

from typing import Any

import numpy as np

from rocreg.errors import RocError, check_choice, check_fraction, check_positive, check_whole
from rocreg.power.plan import Power
from rocreg.power.proportions import in_groups, single_proportion
from rocreg.power.sampling import Clusters, Sampling
from rocreg.power.single import Single
from rocreg.power.solve import left_out, smallest, steady
from rocreg.power.studies import planned, tooth_run


def interval_width(
    value: float,
    *,
    measure: str = "auc",
    width: float | None = None,
    n: int | None = None,
    power: float | None = None,
    level: float = 0.95,
    prevalence: float | None = None,
    sd_ratio: float = 1.0,
    clusters: Clusters | None = None,
    ci: str = "logit",
) -> Power:
    """Plan a study for the width of the confidence interval of an AUC, a sensitivity or a specificity.

    The width varies from one study to the next, so the plan is for the chance that it is no more than
    `width`. The textbook formula, which holds the standard error fixed, is close to `power=0.5`.

    Parameters
    ----------
    value : float
        The true AUC, sensitivity or specificity.
    measure : {"auc", "sensitivity", "specificity"}
        What is estimated: an empirical AUC, or a proportion at a fixed threshold.
    width, n, power
        The distance from the lower limit to the upper, the size, and the chance that the interval is no
        wider. Leave out the one to solve for. `n` counts the controls for a specificity, and otherwise the
        cases.
    level : float
        The level of the interval.
    prevalence : float, optional
        The proportion of cases among those who are enrolled. For an AUC the default is one half.
    sd_ratio, clusters
        As in `one_auc`.
    ci : str
        The kind of interval, as in `one_auc` or `one_proportion`.

    Returns
    -------
    Power
        The plan, with the argument that was left out filled in.

    See Also
    --------
    from_pilot : The expected width of any estimate or difference, from a pilot study.

    Examples
    --------
    >>> from rocreg import power
    >>> power.interval_width(0.9, measure="sensitivity", width=0.1, power=0.8).n_cases
    168
    """
    check_choice("measure", measure, ("auc", "sensitivity", "specificity"))
    value, alpha = check_fraction("value", value), 1 - check_fraction("level", level)
    if measure == "auc":
        check_choice("ci", ci, ("logit", "probit", "wald"))
        ratio = 1.0 if prevalence is None else 1 / check_fraction("prevalence", prevalence) - 1
        single = Single(Sampling(ratio, clusters), check_positive("sd_ratio", sd_ratio), ci, alpha / 2)
    elif sd_ratio != 1:
        raise RocError(f"sd_ratio has no bearing on a {measure} at a fixed threshold. Leave it out.")
    else:
        single = single_proportion(measure, prevalence, clusters, ci, alpha / 2)
    solved = left_out(0, width=width, n=n, power=power)
    width, n = _solve(single, value, width, n, power)
    plan = planned(
        single.sampling,
        n,
        solved=solved,
        power=_chance(single, value, width, n),
        effect=value,
        std_error=single.std_error(value, n),
        width=width,
        alpha=alpha,
        test=f"The {100 * level:g}% {ci} interval of {'an AUC' if measure == 'auc' else f'a {measure}'} "
        f"of {value:g}",
    )
    return plan if measure == "auc" else in_groups(plan, measure, prevalence)


def _chance(single: Single, value: float, width: float, n: int) -> float:
    widths, below = single.widths(value, n)
    if single.exact:
        return min(float(below[widths <= width].max(initial=0)), 1.0)
    return float(np.interp(width, widths, below, left=0, right=1))


def _solve(single: Single, value: float, width: Any, n: Any, target: Any) -> tuple[float, int]:
    least = single.sampling.least
    n = None if n is None else check_whole("n", n, least)
    if width is None:
        widths, below = single.widths(value, n)
        exact = widths[min(np.searchsorted(below, target), len(widths) - 1)]
        return float(exact if single.exact else np.interp(target, below, widths)), n
    width = check_fraction("width", width)
    if n is not None:
        return width, n

    def chance(size: int) -> float:
        return _chance(single, value, width, size)

    remedy = "Allow a wider interval."
    guess = smallest(
        lambda size: float(single.typical_width(value, size) <= width), target, least, "n", remedy
    )
    n = smallest(chance, target, least, "n", remedy, guess)
    return width, steady(chance, target, n, tooth_run(value)) if single.exact else n
