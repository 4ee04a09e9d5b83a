"""The table of a paper: a row for each curve, or for each of its thresholds."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from rocreg.display.blocks import Grid, capitalised, show_briefly, show_label, show_level, show_number
from rocreg.errors import check_whole, counted
from rocreg.inference import contrasts
from rocreg.inference.labels import free_name
from rocreg.inference.table import Table
from rocreg.pipeline.call import Fitted
from rocreg.results.questions.areas import auc
from rocreg.results.questions.kinds import concordance
from rocreg.results.reporting import facts
from rocreg.results.reporting.request import Request
from rocreg.results.reporting.rules import Rule, rules

MEASURES = {
    "ppv": ("PPV", "positive predictive value"),
    "npv": ("NPV", "negative predictive value"),
    "lr_positive": ("LR+", "positive likelihood ratio"),
    "lr_negative": ("LR−", "negative likelihood ratio"),
    "youden": ("Youden index", "Youden index"),
    "odds_ratio": ("Odds ratio", "diagnostic odds ratio"),
    "f1": ("F1", "F1 score"),
    "net_benefit": ("Net benefit", "net benefit"),
}
"""Each measure's heading and its name in a sentence, unless both are its own name."""
_FOR_READERS = {
    r" (Use at=|Give validate=).*": "",
    r"^This is (averaged over the cases' covariates).*": r"The AUC is \1.",
    r"^This is (averaged over .* covariates).*": r"The thresholds' accuracy is \1.",
    r"^The (.+?) limits apply to proportions.*": r"Proportions of the sample have \1 limits.",
    r"^(Few of the .*? clusters carry).*": r"\1 some of the estimates, whose intervals are therefore wide.",
    "threshold_low and threshold_high are": "the brackets after a threshold hold",
}
"""A note speaks to the analyst. These changes make it fit for a paper's readers."""
_PROPORTIONS = ("sensitivity", "specificity", "ppv", "npv", "accuracy")


def _signs(number: str) -> str:
    return number.replace("inf", "∞").replace("-", "−")


def _interval(table: Table, row: int, digits: int, percent: bool = False) -> str:
    """Write "0.79 (0.75–0.83)". A dash would be misread beside a minus, so those columns have "to"."""
    numbers = np.array([table.values[row], *table.limits[:, row]]) * (100 if percent else 1)
    digits = max(digits - 2, 0) if percent else digits
    value, low, high = (_signs(show_number(x, digits)) for x in numbers)
    signed = table.interval.scale.low[row] < 0
    limits = "" if np.isnan(numbers[1:]).any() else f" ({low}{' to ' if signed else '–'}{high})"
    return value + "%" * percent + limits


def _p(p_value: float) -> str:
    return "<0.001" if p_value < 0.001 else ">0.999" if p_value > 0.999 else show_number(p_value, 3)


def _threshold_limits(rule: Rule) -> str:
    """Write the limits that a validated threshold has."""
    details, row = rule.accuracy.details, next(iter(rule.rows.values()))
    ends = [details[name][row] for name in ("threshold_low", "threshold_high") if name in details]
    shown = [_signs(show_briefly(end)) if isinstance(end, float) else str(end) for end in ends]
    return f" ({' to '.join(shown)})" * bool(ends)


def _accuracy(found: Sequence[Rule], digits: int, percent: bool, limits: str) -> dict[str, list[str]]:
    heading = "Threshold" + limits * bool(_threshold_limits(found[0]))
    columns = {heading: [rule.text + _threshold_limits(rule) for rule in found]}
    for name in found[0].rows:
        columns[MEASURES.get(name, [capitalised(name)])[0] + limits] = [
            _interval(rule.accuracy, rule.rows[name], digits, percent and name in _PROPORTIONS)
            for rule in found
        ]
    return columns


def _differences(areas: Table, differences: Table, request: Request, digits: int) -> list[list[str]]:
    """Write the columns of the differences and their p-values."""
    assert differences.test is not None
    first, second, _ = areas.labels.pairs(request.comparison["reference"], request.comparison.get("within"))
    cells = [["Reference" * (row in second), ""] for row in range(len(areas.values))]
    for i, row in enumerate(first):
        cells[row] = [_interval(differences, i, digits), _p(differences.test.p_value[i])]
    return [list(column) for column in zip(*cells, strict=True)]


def _study_notes(fit: Fitted) -> list[str]:
    study, method, notes = fit.study, fit.curves.analysis.method, []
    if not method._observed:
        notes.append(f"Method: {method._describe()}.")
    if fit.call.reader is not None:
        notes.append(f"Each figure is a mean over readers. Design: {fit.design}.")
    elif fit.design is None and (cluster := study.cluster):
        notes.append(
            f"The counts are of observations, in {len(cluster.labels):,} clusters by {cluster.name}. The "
            "intervals allow for the clusters."
        )
    notes += [f"{name}: {fact}." for name, fact in study.truth.facts]
    if study.dropped:
        notes.append(f"Left out for missing values: {counted(study.dropped, 'row')}.")
    if study.weights:
        notes.append(f"The estimates are weighted by {study.weights}, and the counts are not.")
    if study.strata:
        notes.append(f"Cases are compared with controls of the same {study.strata.name}.")
    return notes + [warning for warning in fit.warnings if warning not in study.warnings]


def _notes(fit: Fitted, name: str, main: Table, differences: Table | None, request: Request) -> list[str]:
    accuracy = request.main_accuracy
    used = dict.fromkeys(accuracy.labels.columns["measure"] if accuracy else ())
    short = [", ".join(MEASURES[each]) for each in used if MEASURES.get(each, "a")[0].isupper()]
    area = ["AUC, area under the ROC curve"] * (name == "AUC")
    notes = ["; ".join([*area, "CI, confidence interval", *short]) + ".", *_study_notes(fit)]
    if request.options.at is not None:
        notes.append("Cases and controls are counted over all covariate values.")
    if differences is not None:
        plain = request.comparison.keys().isdisjoint({"margin", "alternative"})
        tests = "two-sided tests" if plain else f"the null hypothesis that {null_in_words(differences)}"
        notes.append(f"Differences are in {name}, from the reference. P-values are for {tests}.")
    own = [note for table in (main, accuracy, differences) if table for note in table.all_notes]
    for old, new in _FOR_READERS.items():
        own = [re.sub(old, new, note) for note in own]
    return list(dict.fromkeys([*notes, *own]))


def null_in_words(differences: Table) -> str:
    """State a comparison's null hypothesis with the curves' names."""
    return differences.test.null.rpartition("that is, ")[2] if differences.test else ""


def _main(fit: Fitted, request: Request) -> tuple[str, Table]:
    """Return the table's main quantity with its name: the area, or what a study without one has instead."""
    if request.rate is not None:
        return request.rate.title, request.rate
    if fit.study.truth.refusal:
        table = concordance(fit.curves, request.options, "harrell")
        return table.title, table
    return fit.curves.analysis.method._area, auc(fit.curves, request.options)


def paper_grid(fit: Fitted, request: Request, digits: int = 2, percent: bool = False) -> Grid:
    """See `Results.table`."""
    digits, (quantity, areas) = check_whole("digits", digits, 0), _main(fit, request)
    limits = f" ({show_level(areas.interval.level)} CI)"
    found = rules(fit.curves, areas.labels, request.main_accuracy)
    rows = [row for row, own in enumerate(found) for _ in range(len(own) or 1)]
    columns = {}
    if not fit.study.truth.refusal:
        curves = list(areas.labels.groups(areas.labels.curve).values())
        sizes = {row: size for own, size in zip(curves, facts.curve_sizes(fit), strict=True) for row in own}
        columns = {
            name: [f"{sizes[row][j]:,}" for row in rows] for j, name in enumerate(("Cases", "Controls"))
        }
    is_rate = percent and request.rate is not None
    columns[capitalised(quantity) + limits] = [_interval(areas, row, digits, is_rate) for row in rows]
    if request.main_accuracy is not None:
        columns |= _accuracy([rule for own in found for rule in own], digits, percent, limits)
    differences = None
    if "reference" in request.comparison:
        differences = contrasts.compare(areas, **request.comparison)
        cells = _differences(areas, differences, request, digits)
        for name, column in zip(("Difference" + limits, "p-value"), cells, strict=True):
            columns[name] = [column[row] for row in rows]
    (_, markers), *levels = areas.labels.columns.items()
    shown = [("Marker", markers)] * (not levels or len(set(markers)) > 1) + levels
    labels: dict[str, list[str]] = {}
    for name, values in shown:
        labels[free_name(name, [*labels, *columns])] = [show_label(values[row]) for row in rows]
    columns = labels | columns
    title = f"Accuracy of {facts.markers(fit.study)} for {facts.condition(fit.study)}"
    notes = tuple(_notes(fit, quantity, areas, differences, request))
    return Grid(title, tuple(columns), tuple(zip(*columns.values(), strict=True)), len(labels), notes)
