"""What a user asks a summary, table, paragraph or report to show."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from rocreg.errors import RocError, suggestion
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.results.curves import Curves
from rocreg.results.estimates import Estimates

_COMPARISON = ("reference", "margin", "alternative", "adjust", "within")
_OF_PROPORTIONS = ("wilson", "exact")
_USUAL = {"measure": ["sensitivity", "specificity", "ppv", "npv"]}
CRITERIA = {
    "best": "youden",
    **{name: name for name in ("youden", "closest", "f1", "cost", "sensitivity", "specificity")},
}


@dataclass(frozen=True)
class Request:
    """The user's choices for the questions and their comparisons."""

    options: Options = field(default_factory=Options)
    _: KW_ONLY
    comparison: Mapping[str, Any] = field(default_factory=dict)
    """The arguments of `compare` that were given."""
    accuracy: Table | None = None
    """The accuracy of the thresholds that were asked for."""
    rule: Mapping[str, Any] = field(default_factory=dict)
    """The arguments that gave it, with a "criterion" if the data chose the thresholds."""

    @property
    def main_accuracy(self) -> Table | None:
        """The measures for a paper's table: those that were named, or else the proportions."""
        return self.accuracy if "measures" in self.rule else self.accuracy and self.accuracy.select(_USUAL)

    @classmethod
    def of(cls, result: Curves, options: Options, threshold: Any = None, **others: Any) -> Request:
        """Sort the arguments, and answer those about thresholds."""
        given = {name: value for name, value in others.items() if value is not None}
        comparison = {name: given.pop(name) for name in _COMPARISON if name in given}
        if comparison.get("alternative") == "two-sided":
            del comparison["alternative"]
        question, rule = _question(result, threshold, given)
        if threshold is None:
            return cls(options, comparison=comparison)
        answer = question(**rule, **options._asdict())
        # Those limits are for the thresholds' proportions, and the areas keep their usual ones.
        if options.ci in _OF_PROPORTIONS:
            options, rule = options._replace(ci=None), rule | {"ci": options.ci}
        return cls(options, comparison=comparison, accuracy=answer._table, rule=rule)


def _question(result: Curves, threshold: Any, given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return the method that answers for `threshold`, and its arguments."""
    if isinstance(threshold, Estimates):
        raise RocError(
            "threshold= takes values, or the name of a criterion with its options, as in "
            "threshold='specificity', min_sensitivity=0.9. It does not take a table of estimates."
        )
    curves = result._curves.analysis.study.curves
    categories = [label for curve in curves for label in curve.marker.categories or ()]
    chosen = isinstance(threshold, str) and threshold in CRITERIA and threshold not in categories
    best = getattr(result, "best_thresholds", None)
    if chosen and best is None:
        raise RocError(f"threshold={threshold!r} cannot be chosen for a mean over readers. Give its value.")
    question: Any = best if chosen else result.thresholds
    known = list(inspect.signature(question).parameters)[1:]
    of_best = list(inspect.signature(best or question).parameters)[1:]
    for name in given:
        if name not in (*known, *of_best):
            hint = suggestion(name, ["threshold", "digits", *_COMPARISON, *of_best])
            raise RocError(f"There is no option {name}=.{hint}")
        if threshold is None or name not in known:
            raise RocError(f"{name}= applies only with threshold={'' if name in known else repr('best')}.")
    return question, ({"criterion": CRITERIA[threshold]} if chosen else {"values": threshold}) | given
