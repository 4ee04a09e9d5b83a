"""Warn of an answer that comes from a model which its own check rejects, where that matters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError
from rocreg.formula.covariates import At
from rocreg.inference.analysis import Analysis, Answers, Ask
from rocreg.methods.base import Check, Fit, Method
from rocreg.methods.questions import Accuracy, Area, Coefficients, Cutoffs, Points, Question
from rocreg.study.sample import Profiles, Sample

_Plain = Area | Points | Accuracy | Cutoffs
_SIZE = 0.05
_MATERIAL = 0.02
"""A smaller difference in a rate or an area is not worth a warning, however large the study."""
_ENOUGH = 4000
"""Rows of one group that settle whether a difference is that large."""


class Audit:
    """Sets a model's answers against those of a fit with no set shape, once the model's check has failed.

    A difference counts if it is material and also beyond one standard error, a bias at which a 95% interval
    covers 83%. Nothing is computed until an answer is asked for.
    """

    def __init__(self, analysis: Analysis, shape_free: Method) -> None:
        self._analysis, self._shape_free = analysis, shape_free

    @cached_property
    def _rejected(self) -> dict[int, tuple[Check, Fit, Ints]]:
        """The curves whose check fails after Bonferroni's correction, with shape-free fits to some rows."""
        analysis, found = self._analysis, dict[int, tuple[Check, Fit, Ints]]()
        checks = [
            (i, check)
            for i, (fit, units) in enumerate(zip(analysis.fits, analysis.units.curves, strict=True))
            for check in fit.checks(units, 0, 0)[0]
            if check.headline and np.isfinite(check.p_value)
        ]
        for i, check in checks:
            sample = analysis.fits[i].sample
            # Covariates that only an option names would be missing from the other fit.
            named = {name for terms in sample.terms.values() for name in terms.names}
            if check.p_value * len(checks) < _SIZE and named == set(sample.terms["main"].names):
                kept = _evenly(sample)
                part = sample if kept.all() else sample.repeated(sample.freq * kept)
                with suppress(RocError):
                    if not self._shape_free._too_few(part):
                        found[i] = check, self._shape_free._fit(part), np.flatnonzero(kept)
        return found

    def by_auc(self, at: At | None = None) -> list[str]:
        """Compare the AUCs, by which parameters and other derived answers are judged."""
        return self.warnings(_auc, at, self._analysis.measure(_auc, at)) if self._rejected else []

    def warnings(self, ask: Ask, at: At | None, answers: Answers) -> list[str]:
        """Compare the answers to some questions."""
        analysis = self._analysis
        first = ask(analysis.study.curves[0])[0]
        if isinstance(first, Coefficients) or not self._rejected:
            return []
        if not isinstance(first, _Plain):
            return self.by_auc(at)
        found: list[list[str]] = [[] for _ in analysis.fits]
        ends = np.cumsum(answers.widths)
        for i, (check, other, rows) in self._rejected.items():
            curve, own = analysis.study.curves[i], slice(ends[i] - answers.widths[i], ends[i])
            try:
                plain = takewhile(lambda question: isinstance(question, _Plain), ask(curve))
                parts = list(_compared(other, plain, _within(curve.profiles(at), rows), answers.values[own]))
            except RocError:
                continue
            names, ours, theirs, gaps = (np.concatenate(each) for each in zip(*parts, strict=True))
            gaps = np.where((ours - theirs) ** 2 > answers.covariance.variance[own][: len(ours)], gaps, 0)
            if gaps[worst := int(np.argmax(np.nan_to_num(gaps)))] > _MATERIAL:
                p_value = "< 0.0001" if check.p_value < 1e-4 else f"= {check.p_value:.2g}"
                found[i].append(
                    f"The {analysis.method._name} model is rejected by its own check ({check.test} p "
                    f"{p_value}). It gives {names[worst]} of {ours[worst]:.3g}, where a curve with no set "
                    f"shape gives about {theirs[worst]:.3g}. Use method={self._shape_free._name!r}."
                )
        told = [i for i, messages in enumerate(found) if messages]
        return analysis.named([messages * (i in told[:3]) for i, messages in enumerate(found)])


def _evenly(sample: Sample) -> Bools:
    """Mark all rows, or in a large group some that are evenly spaced in the marker's order."""
    kept, order = np.zeros(len(sample), dtype=bool), sample.ranking.order
    for group in (order[sample.truth[order]], order[~sample.truth[order]]):
        step = 1 if sample.weighted or sample.freq.max() > 1 else -(-len(group) // _ENOUGH)
        kept[group[step // 2 :: step]] = True
    return kept


def _within(at: Profiles | None, rows: Ints) -> Profiles | None:
    """Let the covariates that `at` leaves out be those of some of the sample's rows."""
    if at is None:
        return None
    completions = [partial(lambda own, members: own(rows[members]), each) for each in at["main"].completions]
    return {"main": replace(at["main"], completions=tuple(completions))}


def _auc(_: object) -> list[Question]:
    return [Area()]


def _compared(
    other: Fit, questions: Iterable[Any], at: Profiles | None, values: Floats
) -> Iterator[tuple[NDArray[np.str_], Floats, Floats, Floats]]:
    """Yield what each value is, both fits' values as the user sees them, and their gap from 0 to 1."""
    sample = other.sample
    for question in questions:
        theirs = other.value(question, at, sample.freq, other.params)
        ours, values = values[: len(theirs)], values[len(theirs) :]
        if len(ours) < len(theirs):
            raise RocError("The model has one answer where the other fit has several.")
        if isinstance(question, Cutoffs):
            below = np.concatenate([[0], np.cumsum(sample.ranking.totals(sample.mass))]) / sample.mass.sum()
            gaps = np.ptp(below[np.searchsorted(sample.ranking.distinct, [ours, theirs])], axis=0)
            yield np.full(len(ours), "a threshold"), sample.sign * ours, sample.sign * theirs, gaps
            continue
        name, span = "an AUC", 1.0
        if isinstance(question, Area) and not question.is_auc:
            name, span = "an area", float(np.diff(question.edges) @ question.density)
        elif isinstance(question, Accuracy):
            name = f"a {question.measure}"
        elif isinstance(question, Points):
            name = "a sensitivity" if question.axis == "specificity" else "a specificity"
        yield np.full(len(ours), name), ours, theirs, np.abs(ours - theirs) / span
