"""Power and size for studies of one marker or of two."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, check_fraction, warn
from rocreg.power.areas import rejection_rate
from rocreg.power.influence import EmpiricalArea, MeanSensitivity, NormalDeviate, Weight
from rocreg.power.sampling import Clusters, Sampling
from rocreg.power.solve import Hypothesis, Power, left_out, smallest, weakest
from rocreg.simulate.checks import each, number, positive, whole

_EDGE = 1e-4
_FEW_UNITS = 15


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
    ratio : float
        Controls for each case.
    alpha : float
    alternative : {"two-sided", "greater", "less"}
    sd_ratio : float
        The SD of the cases' scores over the controls', which is 1/b.
    clusters : Clusters, optional
        Several rows a patient. `n_cases` then counts diseased rows.
    ci : {"logit", "probit", "wald"}
        The scale of the test.

    Examples
    --------
    >>> from rocreg import power
    >>> power.one_auc(0.85, null=0.75, power=0.8).n_cases
    77
    """
    check_choice("alternative", alternative, ("two-sided", "greater", "less"))
    check_choice("ci", ci, ("logit", "probit", "wald"))
    null, sd = check_fraction("null", null), positive("sd_ratio", sd_ratio)
    study = _Study(
        lambda area: [EmpiricalArea(_probit("auc", area), sd)],
        Sampling(ratio, clusters),
        Hypothesis(alpha, alternative),
        f"One empirical AUC against {null:g}",
        null=null,
        scale=ci,
    )
    return study.solve("auc", auc, n_cases, power, (_EDGE, 1 - _EDGE))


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
    study = _Study(
        _both(EmpiricalArea if method == "empirical" else NormalDeviate, auc, sd_ratio),
        _paired(Sampling(ratio, clusters, correlation), paired),
        Hypothesis(alpha, alternative, margin),
        f"Two {'paired' if paired else 'unpaired'} {method} AUCs",
    )
    return study.solve("difference", difference, n_cases, power, (_EDGE - auc, 1 - _EDGE - auc))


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
    study = _Study(
        _both(lambda delta, sd: MeanSensitivity(delta, sd, masses), auc, sd_ratio),
        _paired(Sampling(ratio, clusters, correlation), paired),
        Hypothesis(alpha, alternative, margin),
        f"Two {'paired' if paired else 'unpaired'} mean sensitivities",
    )
    return study.solve("difference", difference, n_cases, power, (_EDGE - auc, 1 - _EDGE - auc))


def _probit(name: str, area: float) -> float:
    return float(special.ndtri(check_fraction(name, area)))


def _both(make: Callable[[float, float], Any], auc: float, sd_ratio: Any) -> Callable[[float], list[Any]]:
    new, old = (positive("sd_ratio", value) for value in each("sd_ratio", sd_ratio, 2))
    reference = make(_probit("auc", auc), old)
    return lambda difference: [make(_probit("auc + difference", auc + difference), new), reference]


def _paired(sampling: Sampling, paired: bool) -> Sampling:
    check_choice("paired", paired, (True, False))
    if not paired and sampling.correlation:
        raise RocError(
            "Markers on different subjects have no correlation. Leave out correlation= or paired=."
        )
    return sampling


@dataclass(frozen=True, eq=False)
class _Study:
    """One statistic against `null`, or the difference of two, as a function of the effect."""

    statistics: Callable[[float], list[Any]]
    sampling: Sampling
    hypothesis: Hypothesis
    subject: str
    null: float = 0.0
    scale: str = "wald"

    def _distance(self, statistics: Sequence[Any]) -> Any:
        return statistics[0].value - (statistics[1].value if len(statistics) > 1 else self.null)

    def _std_error(self, statistics: Sequence[Any], cases: int, *, estimated: bool = False) -> Floats:
        cov = self.sampling.cov(statistics, cases, estimated=estimated)
        return np.asarray(
            np.sqrt(np.maximum(cov[0][0] + (cov[1][1] - 2 * cov[0][1] if cov[1:] else 0), 1e-300))
        )

    def power(self, effect: float, cases: int) -> float:
        statistics, df = self.statistics(effect), self.sampling.df(cases)
        if not isinstance(statistics[0], EmpiricalArea):
            error = self._std_error(statistics, cases)
            reach = self.hypothesis.reach(error, df)
            return float(self.hypothesis.normal_power(self._distance(statistics), float(error), reach))
        if self.scale == "logit" and self.sampling.clusters is None:
            df = self.sampling.logit_df(statistics[0], cases)

        def excess(areas: list[EmpiricalArea]) -> Floats:
            distance, error = self._distance(areas), self._std_error(areas, cases, estimated=True)
            if self.scale == "logit":
                distance = special.logit(areas[0].value) - special.logit(self.null)
                error = error / (areas[0].value * (1 - areas[0].value))
            elif self.scale == "probit":
                distance = areas[0].delta - special.ndtri(self.null)
                error = error * math.sqrt(2 * math.pi) * np.exp(areas[0].delta ** 2 / 2)
            return self.hypothesis.beyond(distance) - self.hypothesis.reach(error, df)

        return rejection_rate(statistics, np.array(self.sampling.cov(statistics, cases)), excess)

    def solve(self, name: str, effect: Any, cases: Any, target: Any, limits: tuple[float, float]) -> Power:
        hypothesis, sampling = self.hypothesis, self.sampling
        solved = left_out(hypothesis.alpha, **{name: effect}, n_cases=cases, power=target)
        effect = None if effect is None else number(name, effect)
        cases = None if cases is None else whole("n_cases", cases, sampling.least)
        if cases is None:
            hypothesis.require_alternative(self._distance(self.statistics(effect)), f"{name}={effect:g}")
            remedy = "Choose an effect further from the null."
            cases = smallest(lambda n: self.power(effect, n), target, sampling.least, "n_cases", remedy)
        elif effect is None:
            ends = [self._effect_at(end, limits) for end in hypothesis.effects(-math.inf, math.inf)]
            effect = weakest(lambda e: self.power(e, cases), target, (ends[0], ends[1]), name)
        if cases / sampling.least * 2 < _FEW_UNITS:
            warn(
                f"With under {_FEW_UNITS} subjects or clusters in a group, the power is a rough "
                "approximation. Check it with rocreg.simulate."
            )
        return Power(
            solved=solved,
            power=self.power(effect, cases),
            effect=effect,
            n_cases=cases,
            n_controls=sampling.controls(cases),
            n_clusters=sampling.patients(cases),
            std_error=float(self._std_error(self.statistics(effect), cases)),
            alpha=hypothesis.alpha,
            test=f"{self.subject}: {hypothesis}",
        )

    def _effect_at(self, distance: float, limits: tuple[float, float]) -> float:
        """Find the effect that puts the statistic this far from the null, or as near as the limits allow."""
        from scipy.optimize import brentq

        def excess(effect: float) -> float:
            return float(self._distance(self.statistics(effect)) - distance)

        if excess(limits[0]) >= 0 or excess(limits[1]) <= 0:
            return limits[excess(limits[1]) <= 0]
        return float(brentq(excess, *limits, xtol=1e-12))
