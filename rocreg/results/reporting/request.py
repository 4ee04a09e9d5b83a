"""What a user asks a summary, table, paragraph or report to show."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rocreg.errors import RocError, suggestion
from rocreg.inference.estimator import Estimator
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.results.curves import Curves
from rocreg.results.estimates import Estimates
from rocreg.results.questions.counts import counts
from rocreg.study.reads import has_one_group

CRITERIA = ("youden", "corner", "cost", "accuracy", "f1", "sensitivity", "specificity")
_COMPARISON = ("reference", "margin", "alternative", "adjust", "within")
_OF_PROPORTIONS = ("wilson", "exact")
_RATES = ("sensitivity", "specificity")
_USUAL = {"measure": ["sensitivity", "specificity", "ppv", "npv"]}


@dataclass(frozen=True)
class Request:
    """The user's choices for the questions and their comparisons."""

    options: Options = field(default_factory=Options)
    _: KW_ONLY
    comparison: Mapping[str, Any] = field(default_factory=dict)
    """The arguments of `compare` that were given."""
    accuracy: Table | None = None
    """The accuracy of the thresholds that were asked for."""
    rate: Table | None = None
    """In its place, the one rate that a study of cases alone, or of controls alone, has."""
    rule: Mapping[str, Any] = field(default_factory=dict)
    """The arguments that gave it, with a "criterion" if the data chose the thresholds."""

    @classmethod
    def of(cls, result: Curves, options: Options, threshold: Any = None, **others: Any) -> Request:
        """Sort the arguments, and answer those about thresholds."""
        given = {name: value for name, value in others.items() if value is not None}
        comparison = {name: given.pop(name) for name in _COMPARISON if name in given}
        if comparison.get("alternative") == "two-sided":
            del comparison["alternative"]
        earlier = threshold._table if isinstance(threshold, Estimates) else None
        question, rule = _question(result, threshold if earlier is None else _values_in(earlier), given)
        if threshold is None:
            return cls(options, comparison=comparison)
        if has_one_group(study := result._curves.analysis.study) and list(rule) == ["values"]:
            rate = result.sensitivity if study.truth.values[0] else result.specificity
            return cls(
                options, comparison=comparison, rate=rate(threshold=threshold, **options._asdict())._table
            )
        accuracy = question(**rule, **options._asdict())._table
        if earlier is not None and _agrees(earlier, accuracy):
            if given or earlier.interval.level != options.level:
                raise RocError("threshold= is a table already. Give its options and level where it is made.")
            accuracy, rule = earlier, _rule_of(earlier)
        # Those limits are for the thresholds' proportions, and the areas keep their usual ones.
        if options.ci in _OF_PROPORTIONS:
            options, rule = options._replace(ci=None), rule | {"ci": options.ci}
        return cls(options, comparison=comparison, accuracy=accuracy, rule=rule)

    @property
    def main_accuracy(self) -> Table | None:
        """The measures for a paper's table: those that were named, or else the proportions."""
        return self.accuracy if "measures" in self.rule else self.accuracy and self.accuracy.select(_USUAL)

    @property
    def thresholds(self) -> Estimates | None:
        """The thresholds, as a plot takes them."""
        return None if self.accuracy is None else Estimates(self.accuracy)

    def counts(self, curves: Estimator) -> pd.DataFrame | None:
        """Count the two-by-two tables of the thresholds, unless the truth is of a kind that has none."""
        if self.accuracy is None or self.options.at is not None:
            return None
        labels = self.accuracy.labels
        wanted = pd.DataFrame(labels.columns)[[*labels.curve, "threshold"]].drop_duplicates()
        each = {name: list(own.threshold.unique()) for name, own in wanted.groupby(labels.curve[0])}
        with suppress(RocError):
            return (
                counts(curves, each).astype({"threshold": object}).merge(wanted.astype({"threshold": object}))
            )
        return None


def marked(
    result: Curves, options: Options, threshold: Any, measures: Sequence[str] = _RATES, prevalence: Any = None
) -> Table | None:
    """Estimate where thresholds lie on a plot whose axes are `measures`, with no correction for optimism."""
    if not isinstance(threshold, Estimates):
        given = {} if threshold is None else {"measures": measures, "prevalence": prevalence}
        return Request.of(result, options, threshold, **given).accuracy
    chosen = threshold._table
    values = _values_in(chosen)
    if result._curves.plan is not None:  # A reader study asks every modality the same.
        values = {key: list(dict.fromkeys(chosen.labels.columns["threshold"])) for key in values}
    own = result.thresholds(values, measures=measures, prevalence=prevalence, **options._asdict())
    names = list(own._table.labels.columns)[:-1]
    if names != list(chosen.labels.columns)[:-1]:
        return own._table
    # Each row of `at` may have chosen other thresholds.
    wanted = chosen.labels.groups(names)
    kept = [i for key, rows in own._table.labels.groups(names).items() if key in wanted for i in rows]
    return own._table.take(np.array(kept)) if kept else own._table


def _values_in(table: Table) -> dict[tuple[Any, ...], list[Any]]:
    """Take each curve's thresholds from a table of their accuracy."""
    labels = table.labels
    if not {"threshold", "measure"} <= labels.columns.keys() or table.centred:
        raise RocError(
            f"threshold= takes values, or a result of thresholds() or best_thresholds(), not {table.title!r}."
        )
    column = labels.columns["threshold"]
    return {
        key: list(dict.fromkeys(column[i] for i in rows)) for key, rows in labels.groups(labels.curve).items()
    }


def _agrees(earlier: Table, own: Table) -> bool:
    """Whether a table is this fit's. If it is another's, its thresholds are being tried on these data."""
    if list(earlier.labels.columns) != list(own.labels.columns):
        return False
    values = dict(zip(zip(*own.labels.columns.values(), strict=True), own.values, strict=True))
    rows = zip(*earlier.labels.columns.values(), strict=True)
    pairs = [
        (values[row], x)
        for row, x in zip(rows, earlier.details.get("apparent", earlier.values), strict=True)
        if row in values
    ]
    return bool(pairs) and all(np.isclose(x, y, rtol=1e-9, equal_nan=True) for x, y in pairs)


def _rule_of(table: Table) -> dict[str, Any]:
    """Recover what a table tells of how it was made."""
    measures = list(dict.fromkeys(table.labels.columns["measure"]))
    rule: dict[str, Any] = (
        {} if "lr_positive" in measures and "sensitivity" in measures else {"measures": measures}
    )
    if table.title.startswith("best"):
        rule |= {"criterion": table.title.split()[-1], "validate": "apparent" in table.details}
    return rule | {"ci": table.interval.ci}


def _question(result: Curves, threshold: Any, given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return the method that answers for `threshold`, and its arguments."""
    curves = result._curves.analysis.study.curves
    categories = [label for curve in curves for label in curve.marker.categories or ()]
    chosen = isinstance(threshold, str) and threshold in ("best", *CRITERIA) and threshold not in categories
    question = result.best_thresholds if chosen else result.thresholds
    known, of_best = (list(inspect.signature(q).parameters)[1:] for q in (question, result.best_thresholds))
    for name in given:
        if name not in of_best:
            hint = suggestion(name, ["threshold", *_COMPARISON, *of_best])
            raise RocError(f"There is no option {name}= here.{hint}")
        if threshold is None or name not in known:
            raise RocError(f"{name}= applies only with threshold={'' if name in known else repr('best')}.")
    first = {"criterion": threshold.replace("best", "youden")} if chosen else {"values": threshold}
    return question, first | given
