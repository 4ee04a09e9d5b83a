"""Power and size for a reader study, from a pilot."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from rocreg.errors import RocError, warn
from rocreg.inference.estimates import Estimates
from rocreg.power.solve import Hypothesis, Power, left_out, smallest, weakest
from rocreg.reader_studies.results import MrmcResults
from rocreg.simulate.checks import number, whole

_QUANTILES = (np.arange(400) + 0.5) / 400


def reader_study(
    pilot: MrmcResults,
    *,
    difference: float | None = None,
    n_readers: int | None = None,
    n_cases: int | None = None,
    power: float | None = None,
    of: Estimates | None = None,
    margin: float | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    reader_variance: float | None = None,
) -> Power:
    """Plan the test `mrmc(...).auc().compare(margin=margin, alternative=alternative)` from a pilot.

    The new study compares two modalities, or an algorithm with the readers. It has the pilot's design,
    fixed effects and mix of cases, controls and clusters. As in Hillis, Obuchowski and Berbaum (2011), the
    variance between readers carries over, and the case terms fall in proportion to the number of cases.

    Parameters
    ----------
    pilot : MrmcResults
        A study in which all readers read the same cases.
    difference, n_readers, n_cases, power
        Leave out the one to solve for. `n_cases` counts diseased cases; controls follow in proportion.
    of : Estimates, optional
        One of the pilot's differences, such as `pilot.sensitivity(threshold=3).compare()`. The default is
        that of its two AUCs. Only its variances are used, not its estimate.
    margin, alpha, alternative
        As in `two_aucs`.
    reader_variance : float, optional
        The variance between readers of their true difference, in place of the pilot's estimate, which rests
        on few readers. For two modalities it is twice the modality-by-reader variance.

    References
    ----------
    Hillis, Obuchowski and Berbaum (2011), Academic Radiology 18, 129-142.

    Examples
    --------
    >>> from rocreg import mrmc, power, simulate
    >>> study = simulate.roe_metz(n_readers=8, seed=2)
    >>> pilot = mrmc("score ~ disease", study, reader="reader", case="case", by="modality")
    >>> power.reader_study(pilot, difference=0.08, n_cases=100, power=0.8).n_readers
    4
    """
    hypothesis = Hypothesis(alpha, alternative, margin)
    solved = left_out(alpha, difference=difference, n_readers=n_readers, n_cases=n_cases, power=power)
    study = _scaled_pilot(pilot, of, reader_variance, hypothesis)
    fewest = 1 if study.fixed == "readers" else 2
    effect: Any = None if difference is None else number("difference", difference)
    readers: Any = None if n_readers is None else whole("n_readers", n_readers, fewest)
    cases: Any = None if n_cases is None else whole("n_cases", n_cases, study.least)
    target = power or 0.0
    if solved in ("n_readers", "n_cases"):
        hypothesis.require_alternative(effect, f"difference={effect:g}")
    if readers is None:
        remedy = "Readers cannot make up for the error of the cases that they share: raise n_cases."
        readers = smallest(lambda r: study.power(effect, r, cases), target, fewest, solved, remedy)
    elif cases is None:
        remedy = "Cases cannot make up for the differences between readers: raise n_readers."
        cases = smallest(lambda n: study.power(effect, readers, n), target, study.least, solved, remedy)
    elif effect is None:
        ends = hypothesis.effects(-study.widest, study.widest)
        effect = weakest(lambda e: study.power(e, readers, cases), target, ends, solved)
    design = pilot.design
    return Power(
        solved=solved,
        power=study.power(effect, readers, cases),
        effect=effect,
        n_cases=cases,
        n_controls=study.grown(design.n_controls, cases),
        n_clusters=design.n_clusters and study.grown(design.n_clusters, cases),
        n_readers=readers,
        std_error=math.sqrt(sum(study.terms(readers, cases))),
        alpha=alpha,
        test=f"Reader study ({design}): {hypothesis}",
    )


@dataclass(frozen=True, kw_only=True)
class _Pilot:
    """The parts of the variance of one reader's difference, at the pilot's number of cases."""

    between: float
    own: float
    shared: float
    cases: int
    clusters: int | None
    least: int
    fixed: str | None
    widest: float
    hypothesis: Hypothesis

    def grown(self, count: int, cases: int) -> int:
        return -(-count * cases // self.cases)

    def terms(self, readers: int, cases: int) -> tuple[float, float]:
        """Return the part of the variance that the readers' scatter shows, and the rest."""
        shrink = self.cases / cases
        return (self.between + self.own * shrink) / readers, self.shared * shrink

    def power(self, effect: float, readers: int, cases: int) -> float:
        scatter, shared = self.terms(readers, cases)
        error = math.sqrt(scatter + shared)
        if self.fixed == "readers":
            df: Any = self.grown(self.clusters, cases) - 1 if self.clusters else math.inf
            return float(
                self.hypothesis.normal_power(effect, error, self.hypothesis.reach(np.array(error), df))
            )
        # The mean square sets both the test's standard error and its degrees of freedom, so the power is
        # averaged over its chi-square distribution.
        found = scatter * special.chdtri(readers - 1, _QUANTILES) / (readers - 1)
        df = (readers - 1) * (1 + shared / np.maximum(found, 1e-12 * error**2)) ** 2
        reach = self.hypothesis.reach(np.sqrt(found + shared), np.where(df < 1e9, df, np.inf))
        return float(self.hypothesis.normal_power(effect, error, reach).mean())


def _difference(pilot: MrmcResults, of: Estimates | None) -> Estimates:
    if not isinstance(pilot, MrmcResults):
        raise RocError(f"The pilot must be a result of mrmc(), not a {type(pilot).__name__}.")
    design = pilot.design
    if design.name not in ("crossed", "cases nested in modalities") or len(design.readers) < 2:
        raise RocError(
            "Planning needs a pilot in which several readers all read the same cases, but its design is "
            f"{design.name!r} with {len(design.readers)} reader(s). Fit a part of the data that is crossed."
        )
    if of is None and len(pilot.auc()) == 2:
        return pilot.auc().compare()
    if not isinstance(of, Estimates) or len(of) != 1 or not hasattr(of, "p_value"):
        raise RocError(
            "Planning needs one difference of the pilot, between two modalities or between an algorithm and "
            "the readers. Give it as of=, for example pilot.auc().compare(contrast=[1, -1, 0])."
        )
    return of


def _scaled_pilot(
    pilot: MrmcResults, of: Estimates | None, reader_variance: float | None, hypothesis: Hypothesis
) -> _Pilot:
    difference = _difference(pilot, of)
    spread, design = pilot._spread_of(difference), pilot.design
    anova, readers = spread.anova, len(design.readers)
    scatter, own, case = (
        float(spread.of(term)[0]) for term in (anova.scatter, anova.case_in_scatter, anova.case)
    )
    if not (spread.variance[0] > 0 and case > 0):
        raise RocError("The pilot's difference has no variance, so nothing can be planned from it.")
    between = readers * (scatter - own)
    if reader_variance is not None:
        between = number("reader_variance", reader_variance, 0)
    if between < 0 and design.fixed != "readers":
        warn(
            "The pilot estimates the variance between readers below zero. It is taken as zero, which is "
            "optimistic: try a plausible value in reader_variance=."
        )
    return _Pilot(
        between=0.0 if design.fixed == "readers" else max(between, 0),
        own=readers * own,
        shared=0.0 if design.fixed == "cases" else max(case - own, 0),
        cases=design.n_cases,
        clusters=design.n_clusters,
        least=math.ceil(
            2 * design.n_cases / min(design.n_cases, design.n_controls, design.n_clusters or math.inf)
        ),
        fixed=design.fixed,
        widest=1.0 if of is None else max(1.0, 100 * math.sqrt(spread.variance[0])),
        hypothesis=hypothesis,
    )
