"""The rules by which one threshold is better than another."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError, check_choice
from rocreg.methods.base import Fit
from rocreg.methods.questions import Accuracy
from rocreg.results import arguments
from rocreg.results.questions.measures import MEASURES, Cells
from rocreg.results.questions.thresholds import Wanted
from rocreg.study.sample import Profiles

_BATCH = 2000
_TIED = 1e-12
_SCORES: dict[str, Callable[[Cells], Any]] = {
    "youden": MEASURES["youden"].formula,
    "cost": lambda c: (c.tp + c.harm * c.tn) / (c.prevalence + c.harm * (1 - c.prevalence)),
    "sensitivity": MEASURES["sensitivity"].formula,
    "specificity": MEASURES["specificity"].formula,
    "corner": lambda c: -np.hypot(1 - c.se, 1 - c.sp),
    "accuracy": MEASURES["accuracy"].formula,
    "f1": MEASURES["f1"].formula,
}
_OPPOSED = {"sensitivity": ("specificity", "ppv"), "specificity": ("sensitivity", "npv")}


@dataclass(frozen=True)
class Rule:
    """What to maximise, and the least value of some measures."""

    criterion: str
    floors: Mapping[str, float]
    harm: float = np.nan

    @classmethod
    def read(cls, criterion: str, minima: Mapping[str, Any], wanted: Wanted) -> Rule:
        """Check the user's arguments. `minima` is keyed by measure."""
        check_choice("criterion", criterion, tuple(_SCORES))
        floors = {
            name: arguments.rate(f"min_{name}", least) for name, least in minima.items() if least is not None
        }
        if criterion == "cost" and (wanted.cost_ratio is None or wanted.prevalence is None):
            raise RocError("criterion='cost' needs a positive cost_ratio and a prevalence.")
        if wanted.cost_ratio is not None and criterion != "cost" and "net_benefit" not in wanted.names:
            raise RocError("cost_ratio applies only with criterion='cost', or to the measure 'net_benefit'.")
        if criterion in _OPPOSED and not floors.keys() & _OPPOSED[criterion]:
            one, other = _OPPOSED[criterion]
            raise RocError(
                f"criterion={criterion!r} needs a minimum that holds it back: min_{one} or min_{other}."
            )
        rule = cls(criterion, floors, 1 / (wanted.cost_ratio or np.nan))
        if rule.needs_prevalence and wanted.prevalence is None:
            raise RocError(
                f"{rule.needs_prevalence[0]} needs a prevalence. Give a number, or prevalence='sample' for "
                "the sample's own."
            )
        return rule

    @property
    def needs_prevalence(self) -> list[str]:
        """The arguments that do."""
        own = [f"criterion={self.criterion!r}"] * (self.criterion in ("cost", "accuracy", "f1"))
        return own + [f"min_{name}" for name in self.floors if MEASURES[name].uses_prevalence]

    def optima(self, rates: Floats, prevalence: float, usable: Bools) -> Ints:
        """Return the places of the best among rising thresholds, given their sensitivities and specificities.

        Of those that tie, one is left out if another equals it in one rate and beats it in the other.
        """
        cells = Cells(rates[0], rates[1], prevalence, self.harm)
        with np.errstate(invalid="ignore", divide="ignore"):
            for name, least in self.floors.items():
                usable = usable & (MEASURES[name].formula(cells) >= least - _TIED)
            score = np.where(usable, _SCORES[self.criterion](cells), -np.inf)
        best: Ints = np.flatnonzero(usable & (score >= score.max() - _TIED))
        if len(best) < 2:
            return best
        se, sp = rates[:, best]
        last, first = np.searchsorted(-se, _TIED - se, "right") - 1, np.searchsorted(sp, sp - _TIED)
        best = best[(sp[last] <= sp + _TIED) & (se[first] <= se + _TIED)]
        # Calling everybody or nobody positive is shown only if no observed threshold does the same.
        for end, inner in ((0, 1), (len(score) - 1, -2)):
            if len(best) > 1 and np.abs(rates[:, end] - rates[:, best[inner]]).max() <= _TIED:
                best = best[best != end]
        return np.asarray(best)


def candidates(observed: Floats) -> Floats:
    """Add the thresholds at which everybody and nobody is positive to the observed values."""
    return np.concatenate([[-np.inf], observed[np.isfinite(observed)], [np.inf]])


def rates_of(fit: Fit, thresholds: Floats, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
    """Return the sensitivities and specificities, without errors, as (rows of `at`, 2, thresholds)."""
    batches = np.array_split(thresholds, -(-len(thresholds) // _BATCH) if fit.sample.has_covariates else 1)
    found = [
        np.hstack(
            [fit.value(Accuracy(measure, part), at, freq, state).reshape(-1, len(part)) for part in batches]
        )
        for measure in ("sensitivity", "specificity")
    ]
    return np.stack(found, axis=1)
