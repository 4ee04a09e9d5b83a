"""Power and size for a reader study, from a pilot or from conjectured values."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from rocreg.errors import RocError, check_number, check_whole, warn
from rocreg.power.components import Components
from rocreg.power.conjecture import Conjecture, conjectured
from rocreg.power.growth import Growth
from rocreg.power.hypothesis import Hypothesis
from rocreg.power.plan import Power
from rocreg.power.solve import left_out, smallest, weakest
from rocreg.results.estimates import Estimates
from rocreg.results.mrmc_results import MrmcResults

_LAYOUTS = {
    "crossed": "crossed",
    "split-plot": "crossed",
    "cases nested in modalities": "cases nested in modalities",
}
"""The designs of pilot that serve, and what each is within one group of readers."""


def reader_study(
    pilot: MrmcResults | Conjecture,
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
    groups: int | None = None,
    ratio: float | None = None,
) -> Power:
    """Plan the test `mrmc(...).auc().compare(margin=margin, alternative=alternative)`.

    The new study compares two modalities, or an algorithm with the readers. It has the pilot's design,
    fixed effects and mix of cases, controls and clusters. As in Hillis, Obuchowski and Berbaum (2011), the
    variance between readers carries over, and the case terms fall in proportion to the number of cases.

    Parameters
    ----------
    pilot : MrmcResults or Conjecture
        A crossed or split-plot study of ratings or of free-response marks, or values that stand in for one.
    difference, n_readers, n_cases, power
        Leave out the one to solve for. `n_cases` counts diseased cases; controls follow in proportion. Both
        sizes are those of the whole study, over all its groups.
    of : Estimates, optional
        One of the pilot's differences, such as `pilot.sensitivity(threshold=3).compare()`. The default is
        that of its two areas. Only its variances are used, not its estimate.
    margin, alpha, alternative
        As in `two_aucs`.
    reader_variance : float, optional
        The variance between readers of their true difference, in place of the pilot's estimate, which rests
        on few readers. For two modalities it is twice the modality-by-reader variance.
    groups : int, optional
        Plan a split-plot, in which readers and cases are divided equally among this many groups, and
        readers read only their own group's cases. 1 is a crossed study. The default is as in the pilot.
    ratio : float, optional
        Controls for each case, if not as in the pilot. It cannot be combined with `of`.

    Returns
    -------
    Power
        The plan, with the argument that was left out filled in.

    See Also
    --------
    reader_tradeoff : The cases that each number of readers needs, as a table and a plot.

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
    study = components_of(pilot, of, reader_variance, groups, ratio)
    plan = solve(study, hypothesis, difference, n_readers, n_cases, power)
    rate = study.rejection(hypothesis, plan.effect, plan.n_readers or 0, plan.n_cases)
    if rate > plan.power + 0.03 and hypothesis.beyond(plan.effect) > 0:
        warn(
            f"With {plan.n_readers} readers the test rejects in {rate:.0%} of such studies, but partly "
            "because its size is above alpha. The power given is the lower one that holds with any number of "
            "further cases. Plan for more readers."
        )
    return plan


def solve(
    study: Components, hypothesis: Hypothesis, effect: Any, readers: Any, cases: Any, target: Any
) -> Power:
    """Find whichever of the last four arguments is None."""
    solved = left_out(hypothesis.alpha, difference=effect, n_readers=readers, n_cases=cases, power=target)
    groups, fewest, least = study.groups, 1 if study.fixed == "readers" else 2, study.growth.least
    effect = None if effect is None else check_number("difference", effect)
    readers = None if readers is None else check_whole("n_readers", readers, fewest * groups)
    cases = None if cases is None else check_whole("n_cases", cases, least * groups)
    if readers is not None and readers % groups:
        raise RocError(
            f"n_readers={readers} cannot be divided equally among {groups} groups. Give a multiple."
        )

    def power(effect: float, readers: int, cases: int) -> float:
        return study.power(hypothesis, effect, readers, cases)

    if solved in ("n_readers", "n_cases"):
        hypothesis.require_alternative(effect, f"difference={effect:g}")
    if readers is None:
        remedy = "Readers cannot make up for the error of the cases that they share: raise n_cases."
        readers = groups * smallest(
            lambda r: power(effect, r * groups, cases), target, fewest, solved, remedy
        )
    elif cases is None:
        remedy = "Cases cannot make up for the differences between readers: raise n_readers."
        cases = groups * smallest(lambda n: power(effect, readers, n * groups), target, least, solved, remedy)
    elif effect is None:
        ends = hypothesis.effects(-study.widest, study.widest)
        effect = weakest(lambda each: power(each, readers, cases), target, ends, solved)
    return Power(
        solved=solved,
        power=power(effect, readers, cases),
        effect=effect,
        **study.growth.sizes(cases),
        n_readers=readers,
        std_error=math.sqrt(sum(study.terms(readers, cases))),
        alpha=hypothesis.alpha,
        test=f"{study}: {hypothesis}",
    )


def components_of(
    pilot: MrmcResults | Conjecture,
    of: Estimates | None,
    reader_variance: float | None,
    groups: int | None,
    ratio: float | None,
) -> Components:
    """Read the arguments of `reader_study` that describe the variances and the design."""
    if not isinstance(pilot, Conjecture):
        study = _estimated(pilot, of, ratio)
    elif of is None:
        study = conjectured(pilot, ratio)
    else:
        raise RocError(
            "of= picks one of a pilot's answers. With a Conjecture, give measure= to that instead."
        )
    if reader_variance is not None:
        study = replace(study, between=check_number("reader_variance", reader_variance, 0))
    if study.between < 0 and study.fixed != "readers":
        warn(
            "The pilot estimates the variance between readers below zero. It is taken as zero, which is "
            "optimistic: try a plausible value in reader_variance=."
        )
    groups = study.groups if groups is None else check_whole("groups", groups)
    return replace(study, between=max(study.between, 0), groups=groups)


def _difference(pilot: MrmcResults, of: Estimates | None) -> Estimates:
    if not isinstance(pilot, MrmcResults):
        raise RocError(
            "The pilot must be a result of mrmc() or froc(), or a power.Conjecture, not a "
            f"{type(pilot).__name__}."
        )
    design = pilot.design
    if design.name not in _LAYOUTS or min(map(len, design.reader_groups)) < 2:
        raise RocError(
            "Planning needs a pilot in which several readers read the same cases, but its design is "
            f"{design.name!r} with {len(design.readers)} reader(s). Use subset= to fit a part that is "
            "crossed."
        )
    if not design.n_cases:
        raise RocError(
            "Sizes are counted in cases, so fit a pilot of controls alone with those as positive=."
        )
    if of is None and len(areas := pilot.auc()) == 2:
        return areas.compare()
    if not isinstance(of, Estimates) or len(of) != 1 or "contrast" not in of.to_frame():
        raise RocError(
            "Planning needs one difference of the pilot, between two modalities or between an algorithm and "
            "the readers. Give it as of=, for example pilot.auc().compare(contrast=[1, -1, 0])."
        )
    return of


def _estimated(pilot: MrmcResults, of: Estimates | None, ratio: float | None) -> Components:
    difference, design = _difference(pilot, of), pilot.design
    groups, parts = len(design.reader_groups), pilot.variance_components(difference)
    error = float(difference.std_error.item())
    if not (error > 0 and parts.var > 0):
        raise RocError("The pilot's difference has no variance, so nothing can be planned from it.")
    return Components(
        between=parts.reader,
        own=(parts.var - parts.cov2) / groups,
        shared=max(parts.cov2, 0) / groups,
        growth=Growth(design.n_cases, design.n_controls, design.n_clusters).with_ratio(ratio, pilot, of),
        fixed=design.fixed,
        widest=1.0 if of is None else max(1.0, 100 * error),
        standalone=bool(design.standalone) and len(design.modalities) == 1,
        groups=groups,
        layout=_LAYOUTS[design.name],
    )
