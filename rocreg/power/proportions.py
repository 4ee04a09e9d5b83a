"""Power and size for a sensitivity or a specificity at a fixed threshold."""

from __future__ import annotations

import math
from dataclasses import replace

from rocreg.errors import RocError, check_choice, check_fraction
from rocreg.power.hypothesis import Hypothesis
from rocreg.power.influence import EmpiricalArea
from rocreg.power.plan import Power
from rocreg.power.sampling import Clusters, Sampling
from rocreg.power.single import Single
from rocreg.power.studies import Difference, OneValue


def one_proportion(
    proportion: float | None = None,
    *,
    null: float,
    measure: str = "sensitivity",
    n: int | None = None,
    power: float | None = None,
    prevalence: float | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    clusters: Clusters | None = None,
    ci: str = "logit",
) -> Power:
    """Plan the test `roc(...).sensitivity(threshold=t, ci=ci).test(null)`, or that of a specificity.

    For independent subjects the power is exact. It rises with `n` in a saw-tooth, as every binomial power
    does, so the size found is the smallest from which it stays at the target.

    Parameters
    ----------
    proportion, n, power
        The true sensitivity or specificity, the size and the power. Leave out the one to solve for. `n`
        counts the cases for a sensitivity, and the controls for a specificity.
    null : float
        The value under the null hypothesis, such as a performance goal.
    measure : {"sensitivity", "specificity"}
        Which of the two is planned.
    prevalence : float, optional
        The proportion of cases among those who are enrolled. With it, the plan also has the expected size
        of the other group. Mixed clusters need it.
    alpha, alternative, clusters
        As in `one_auc`. The correlation within a cluster is that of the scores behind the calls.
    ci : {"logit", "probit", "wald", "wilson", "exact"}
        The interval that must leave out the null. The last two are for independent subjects.

    Returns
    -------
    Power
        The plan, with the argument that was left out filled in.

    Examples
    --------
    >>> from rocreg import power
    >>> plan = power.one_proportion(0.9, null=0.8, power=0.8, prevalence=0.25)
    >>> plan.n_cases, plan.n_controls
    (113, 339)
    """
    check_choice("alternative", alternative, ("two-sided", "greater", "less"))
    hypothesis = Hypothesis(alpha, alternative)
    single = single_proportion(measure, prevalence, clusters, ci, hypothesis.tail)
    plan = OneValue(single, hypothesis, null, f"One {measure}").solve("proportion", proportion, n, power, "n")
    return in_groups(plan, measure, prevalence)


def two_proportions(
    proportion: float,
    *,
    measure: str = "sensitivity",
    difference: float | None = None,
    n: int | None = None,
    power: float | None = None,
    correlation: float = 0.0,
    paired: bool = True,
    margin: float | None = None,
    prevalence: float | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    clusters: Clusters | None = None,
) -> Power:
    """Plan the test `roc("new + old ~ truth").sensitivity(threshold=t).compare()`, or that of specificities.

    Parameters
    ----------
    proportion : float
        The old test's true sensitivity or specificity. The new one's is `proportion + difference`.
    difference, n, power
        Leave out the one to solve for.
    measure, prevalence
        As in `one_proportion`.
    correlation : float
        That of the two normal scores behind the calls (the tetrachoric correlation), which is larger than
        that of the calls themselves.
    paired, margin, alpha, alternative, clusters
        As in `two_aucs`.

    Returns
    -------
    Power
        The plan, with the argument that was left out filled in.

    Examples
    --------
    >>> from rocreg import power
    >>> plan = power.two_proportions(0.8, measure="specificity", difference=0.1, correlation=0.6, power=0.8)
    >>> plan.n_controls
    129
    """
    sampling = replace(_sampling(measure, prevalence, clusters), correlation=correlation)
    hypothesis, subject = Hypothesis(alpha, alternative, margin), f"{measure[:-1]}ies"
    sds = (math.inf, math.inf)
    study = Difference(EmpiricalArea, "proportion", proportion, sds, sampling, hypothesis, paired, subject)
    return in_groups(study.solve(difference, n, power, "n"), measure, prevalence)


def _sampling(measure: str, prevalence: float | None, clusters: Clusters | None) -> Sampling:
    """Describe the sample with the group that is measured in the place of the cases."""
    check_choice("measure", measure, ("sensitivity", "specificity"))
    odds = 1.0 if prevalence is None else check_fraction("prevalence", prevalence) / (1 - prevalence)
    sampling = Sampling(1 / odds if measure == "sensitivity" else odds, clusters, cases_only=True)
    if sampling.mixed and prevalence is None:
        raise RocError("In mixed clusters the prevalence decides how many rows count. Give prevalence=.")
    return sampling


def single_proportion(
    measure: str, prevalence: float | None, clusters: Clusters | None, ci: str, tail: float
) -> Single:
    """Check the arguments that describe one proportion."""
    check_choice("ci", ci, ("logit", "probit", "wald", "wilson", "exact"))
    if clusters is not None and ci in ("wilson", "exact"):
        raise RocError(f"ci={ci!r} needs independent subjects. With clusters=, use ci='logit'.")
    return Single(_sampling(measure, prevalence, clusters), math.inf, ci, tail, exact=clusters is None)


def in_groups(plan: Power, measure: str, prevalence: float | None) -> Power:
    """Give each group of a plan its own name. Without a prevalence, the other group is not counted."""
    own, other, patients = plan.n_cases, plan.n_controls, plan.n_clusters
    if prevalence is None:
        other, patients = 0, patients and patients // 2
    cases, controls = (own, other) if measure == "sensitivity" else (other, own)
    return replace(plan, n_cases=cases, n_controls=controls, n_clusters=patients)
