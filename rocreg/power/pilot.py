"""Power and size from a pilot fit of `roc`."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from scipy import special

from rocreg.errors import RocError, check_choice, check_fraction, check_number, check_positive, check_whole
from rocreg.power.growth import Growth
from rocreg.power.hypothesis import Hypothesis, critical_value
from rocreg.power.plan import Power
from rocreg.power.sampling import Sampling
from rocreg.power.single import Single
from rocreg.power.solve import left_out, smallest, weakest
from rocreg.power.studies import OneValue
from rocreg.results.estimates import Estimates
from rocreg.results.roc_results import RocResults


def from_pilot(
    pilot: RocResults,
    *,
    of: Estimates | None = None,
    effect: float | None = None,
    n_cases: int | None = None,
    power: float | None = None,
    null: float | None = None,
    margin: float | None = None,
    width: float | None = None,
    ratio: float | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> Power:
    """Plan a larger study like a pilot that was fitted with `roc`.

    The new study has the pilot's method, covariates, ties, pairing and clusters, since all of them are in
    the pilot's standard error. Its variance falls in proportion to the number of cases.

    Parameters
    ----------
    pilot : RocResults
        The pilot's fit.
    of : Estimates, optional
        One row of the pilot's answers: a difference such as `pilot.sensitivity(0.9).compare()`, or a value
        between 0 and 1 with its default interval, such as `pilot.sensitivity(threshold=3)`. The default is
        the AUC of a pilot with one curve, and the difference of the AUCs of a pilot with two.
    effect, n_cases, power
        The true difference or value, the number of diseased rows in the whole study, and the power. Leave
        out the one to solve for. The effect is yours to choose; the pilot's estimate is not used for it.
    null : float, optional
        What a single value is tested against. The default for an AUC is 0.5.
    margin, alpha, alternative
        As in `two_aucs`. A margin is for a difference.
    width : float, optional
        In place of `effect`, `n_cases` and `power`: find the size at which the interval of level
        `1 - alpha` is expected to be this wide, if the pilot's estimate is the true value.
    ratio : float, optional
        Controls for each case, if not as in the pilot. It cannot be combined with `of`.

    Returns
    -------
    Power
        The plan, with the argument that was left out filled in.

    Examples
    --------
    >>> from rocreg import datasets, power, roc
    >>> pilot = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas())
    >>> plan = power.from_pilot(pilot, effect=0.1, power=0.9)
    >>> plan.n_cases, plan.n_controls
    (311, 177)
    """
    hypothesis, row = Hypothesis(alpha, alternative, margin), _row(pilot, of)
    growth = Growth(pilot.n_cases, pilot.n_controls, pilot.n_clusters).with_ratio(ratio, pilot, of)
    if width is not None:
        if any(given is not None for given in (effect, n_cases, power, null, margin)):
            raise RocError(
                "width= plans an interval, not a test. Leave out effect, n_cases, power, null and margin."
            )
        return _for_width(row, growth, check_positive("width", width), alpha)
    if "contrast" in row:
        if null is not None:
            raise RocError("A difference is tested against 0, or against a margin. Leave out null=.")
        return _for_difference(row, growth, hypothesis, effect, n_cases, power)
    check_choice("alternative", alternative, ("two-sided", "greater", "less"))
    if margin is not None or (null is None and of is not None):
        raise RocError("A single value is tested against null=. Give that, and no margin=.")
    plan = _one_value(row, growth, hypothesis, 0.5 if null is None else null).solve(
        "effect", effect, n_cases, power
    )
    return replace(plan, **growth.sizes(plan.n_cases))


def _row(pilot: RocResults, of: Estimates | None) -> dict[str, Any]:
    """Return the labels and numbers of the one answer that is planned."""
    if not isinstance(pilot, RocResults):
        raise RocError(
            f"The pilot must be a result of roc(), not a {type(pilot).__name__}. For a reader study, use "
            "power.reader_study."
        )
    if of is None:
        of = pilot.auc()
        of = of.compare() if len(of) == 2 else of
    if not isinstance(of, Estimates) or len(of) != 1:
        raise RocError(
            "Planning needs one row of the pilot's answers. Give it as of=, for example "
            "pilot.auc().compare(contrast=[1, -1, 0]) or pilot.auc().select({'marker': 'age'})."
        )
    row: dict[str, Any] = of.to_frame().iloc[0].to_dict()
    if not row["std_error"] > 0:
        raise RocError("The pilot's estimate has no variance, so nothing can be planned from it.")
    if "contrast" not in row and not _has_logit_limits(row):
        raise RocError(
            "of= must be a difference, or a value between 0 and 1 with its default logit interval. Leave out "
            "ci=, and ask for a partial area with normalize='mean'."
        )
    return row


def _has_logit_limits(row: dict[str, Any]) -> bool:
    low, value, high = special.logit([row[name] for name in ("conf_low", "estimate", "conf_high")])
    return bool(math.isfinite(low) and math.isfinite(high) and abs(low + high - 2 * value) < 1e-6)


def _scaled(row: dict[str, Any], growth: Growth, cases: int) -> tuple[float, float]:
    """Return the new study's standard error and degrees of freedom."""
    shrink = growth.shrink(cases)
    return row["std_error"] * math.sqrt(shrink), max(row["df"] / shrink, 1.0)


def _one_value(row: dict[str, Any], growth: Growth, hypothesis: Hypothesis, null: float) -> OneValue:
    """Match the pilot with a study of independent subjects that has the same standard error.

    The variance then changes with the true value as that of a proportion does, for a rate at a threshold,
    or as that of a binormal area.
    """
    proportion = "threshold" in row
    sampling = Sampling(growth.new_ratio, None, cases_only=proportion)
    single = Single(sampling, math.inf if proportion else 1.0, "logit", hypothesis.tail)
    efficiency = (
        single.std_error(row["estimate"], growth.cases) / _scaled(row, growth, growth.cases)[0]
    ) ** 2
    return OneValue(single, hypothesis, check_fraction("null", null), "The pilot's value", efficiency)


def _for_difference(
    row: dict[str, Any], growth: Growth, hypothesis: Hypothesis, effect: Any, cases: Any, target: Any
) -> Power:
    def power(effect: float, cases: int) -> float:
        return float(hypothesis.normal_power(effect, *_scaled(row, growth, cases)))

    solved = left_out(hypothesis.alpha, effect=effect, n_cases=cases, power=target)
    effect = None if effect is None else check_number("effect", effect)
    cases = None if cases is None else check_whole("n_cases", cases, growth.least)
    if cases is None:
        hypothesis.require_alternative(effect, f"effect={effect:g}")
        cases = smallest(lambda n: power(effect, n), target, growth.least, solved, "Choose a larger effect.")
    elif effect is None:
        widest = 100 * _scaled(row, growth, cases)[0] + (hypothesis.margin or 0)
        effect = weakest(lambda each: power(each, cases), target, hypothesis.effects(-widest, widest), solved)
    return Power(
        solved=solved,
        power=power(effect, cases),
        effect=effect,
        **growth.sizes(cases),
        std_error=_scaled(row, growth, cases)[0],
        alpha=hypothesis.alpha,
        test=f"The pilot's difference {row['contrast']}: {hypothesis}",
    )


def _for_width(row: dict[str, Any], growth: Growth, wanted: float, alpha: float) -> Power:
    value = row["estimate"]

    def width(cases: int) -> float:
        error, df = _scaled(row, growth, cases)
        half = float(critical_value(alpha / 2, df)) * error
        if "contrast" in row:
            return 2 * half
        centre, half = special.logit(value), half / (value * (1 - value))
        return float(special.expit(centre + half) - special.expit(centre - half))

    cases = smallest(
        lambda n: float(width(n) <= wanted), 1, growth.least, "n_cases", "Allow a wider interval."
    )
    return Power(
        solved="n_cases",
        power=math.nan,
        effect=value,
        **growth.sizes(cases),
        std_error=_scaled(row, growth, cases)[0],
        width=width(cases),
        alpha=alpha,
        test=f"The {100 * (1 - alpha):g}% interval of the pilot's {row.get('contrast', 'value')}",
    )
