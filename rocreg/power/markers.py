"""Power and size for studies of one marker or of two."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rocreg.errors import RocError, check_choice, check_positive
from rocreg.power.hypothesis import Hypothesis
from rocreg.power.influence import EmpiricalArea, MeanSensitivity, NormalDeviate, Weight
from rocreg.power.plan import Power
from rocreg.power.sampling import Clusters, Sampling
from rocreg.power.single import Single
from rocreg.power.studies import Difference, OneValue
from rocreg.simulate.checks import each


def one_auc(
    auc: float | None = None,
    *,
    null: float = 0.5,
    n_cases: int | None = None,
    power: float | None = None,
    ratio: float = 1.0,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    sd_ratio: float = 1.0,
    clusters: Clusters | None = None,
    ci: str = "logit",
) -> Power:
    """Plan the test `roc(...).auc(ci=ci).test(null, alternative)` of an empirical AUC.

    Parameters
    ----------
    auc, n_cases, power
        The true area, the number of cases and the power. Leave out the one to solve for. An area is sought
        above the null, unless the alternative is "less".
    null : float
        The area under the null hypothesis.
    ratio : float
        Controls for each case.
    alpha : float
        The size of the test.
    alternative : {"two-sided", "greater", "less"}
        The side of the null on which the test looks.
    sd_ratio : float
        The SD of the cases' scores over the controls', which is 1/b.
    clusters : Clusters, optional
        Several rows for each patient. `n_cases` then counts diseased rows.
    ci : {"logit", "probit", "wald"}
        The scale of the test.

    Returns
    -------
    Power
        The plan, with the argument that was left out filled in.

    Examples
    --------
    >>> from rocreg import power
    >>> power.one_auc(0.85, null=0.75, power=0.8).n_cases
    78
    """
    check_choice("alternative", alternative, ("two-sided", "greater", "less"))
    check_choice("ci", ci, ("logit", "probit", "wald"))
    hypothesis = Hypothesis(alpha, alternative)
    single = Single(Sampling(ratio, clusters), check_positive("sd_ratio", sd_ratio), ci, hypothesis.tail)
    return OneValue(single, hypothesis, null, "One empirical AUC").solve("auc", auc, n_cases, power)


def two_aucs(
    auc: float,
    *,
    difference: float | None = None,
    n_cases: int | None = None,
    power: float | None = None,
    correlation: float = 0.0,
    paired: bool = True,
    margin: float | None = None,
    ratio: float = 1.0,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    sd_ratio: float | Sequence[float] = 1.0,
    clusters: Clusters | None = None,
    method: str = "empirical",
) -> Power:
    """Plan the test `roc("new + old ~ truth").auc().compare(margin=margin, alternative=alternative)`.

    Parameters
    ----------
    auc : float
        The old marker's true area. The new one's is `auc + difference`.
    difference, n_cases, power
        Leave out the one to solve for. The difference found is the one nearest the null that has the power.
    correlation : float
        Of the two markers' scores within cases and within controls, not of their estimated areas.
    paired : bool
        Whether both markers are measured on the same subjects. If not, each needs `n_cases` of its own.
    margin, alternative
        As in `Estimates.compare`. With a margin the test is one-sided at `alpha`, so give `alpha=0.025` to
        match the lower limit of a 95% interval.
    ratio, alpha, clusters
        As in `one_auc`.
    sd_ratio : float or (float, float)
        As in `one_auc`: for both markers, or for the new and the old.
    method : {"empirical", "binormal"}
        "binormal" is the parametric test of Wieand et al. (1989), section 3: `method="binormal"` with
        `compare(scale="probit")`. It takes no margin.

    Returns
    -------
    Power
        The plan, with the argument that was left out filled in.

    Examples
    --------
    >>> from rocreg import power
    >>> power.two_aucs(0.85, difference=0, margin=0.05, correlation=0.7, alpha=0.025, power=0.9).n_cases
    214
    """
    check_choice("method", method, ("empirical", "binormal"))
    if method == "binormal" and margin is not None:
        raise RocError(
            "The parametric test compares probits, not areas, so it takes no margin. Use 'empirical'."
        )
    study = Difference(
        EmpiricalArea if method == "empirical" else NormalDeviate,
        "auc",
        auc,
        _sds(sd_ratio),
        Sampling(ratio, clusters, correlation),
        Hypothesis(alpha, alternative, margin),
        paired,
        f"{method} AUCs",
    )
    return study.solve(difference, n_cases, power)


def mean_sensitivity(
    weight: Any,
    auc: float,
    *,
    difference: float | None = None,
    n_cases: int | None = None,
    power: float | None = None,
    correlation: float = 0.0,
    paired: bool = True,
    margin: float | None = None,
    ratio: float = 1.0,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    sd_ratio: float | Sequence[float] = 1.0,
    clusters: Clusters | None = None,
) -> Power:
    """Plan the test `roc("new + old ~ truth").mean_sensitivity(weight).compare()`.

    The power is the asymptotic one of Wieand et al. (1989), theorem 2.1. It covers a partial area, whose
    weight is uniform, and the sensitivity at one specificity, whose weight is a point mass.

    Parameters
    ----------
    weight : scipy distribution or dict
        A distribution over specificity, or point masses as {specificity: mass}.
    auc, difference
        These describe the two binormal curves by their whole areas, `auc + difference` and `auc`. One
        through sensitivity s at specificity p has the area Phi((z(p) + k z(s)) / sqrt(1 + k^2)), where k
        is `sd_ratio`.
    margin : float, optional
        A difference in mean sensitivity.
    n_cases, power, correlation, paired, ratio, alpha, alternative, sd_ratio, clusters
        As in `two_aucs`.

    Returns
    -------
    Power
        The plan, with the argument that was left out filled in.

    Examples
    --------
    >>> from scipy import stats
    >>> from rocreg import power
    >>> high = stats.uniform(0.8, 0.2)
    >>> power.mean_sensitivity(high, 0.8, difference=0.1, correlation=0.5, power=0.8).n_cases
    89
    """
    masses = Weight.of(weight)
    if not masses.masses[np.abs(masses.scores) < 6].any():
        raise RocError("All curves agree at specificities 0 and 1. Put the weight between them.")
    study = Difference(
        partial(MeanSensitivity, weight=masses),
        "auc",
        auc,
        _sds(sd_ratio),
        Sampling(ratio, clusters, correlation),
        Hypothesis(alpha, alternative, margin),
        paired,
        "mean sensitivities",
    )
    return study.solve(difference, n_cases, power)


def _sds(sd_ratio: float | Sequence[float]) -> list[float]:
    return [check_positive("sd_ratio", value) for value in each("sd_ratio", sd_ratio, 2)]
