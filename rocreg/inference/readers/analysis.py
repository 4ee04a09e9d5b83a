"""Fit every reader's curve, so that one poor reader neither stops the study nor floods it with warnings."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, phrases
from rocreg.formula.covariates import At
from rocreg.inference.analysis import Analysis, Answers, Ask
from rocreg.inference.resampling import FAILURES
from rocreg.methods.base import Fit, Method
from rocreg.methods.one_group import OneGroup
from rocreg.methods.questions import Coefficients, CurveParameters, is_auc
from rocreg.methods.stand_in import StandIn
from rocreg.study.reads import has_one_group, place
from rocreg.study.sample import Sample
from rocreg.study.study import Curve, Study

_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")
_DEGENERATE = (
    "The fit is degenerate, so its parameters have no estimate, and nor has their mean over readers. Ask for "
    "auc(), or leave that reader out with subset=."
)


def _flattening(sample: Sample, clusters: Floats) -> list[Floats]:
    """Return the frequencies, whole or less one cluster, under which a group's ratings are all the same."""
    found = []
    for members in (sample.truth, ~sample.truth):
        codes = sample.ranking.codes[members]
        others = np.unique(clusters[members][codes != np.bincount(codes).argmax()])
        if len(others) < 2:
            found.append(sample.freq * ~np.isin(clusters, others))
    return found


class ReaderAnalysis(Analysis):
    """The curves of all readers, with "jackknife" or "sandwich" covariances over cases."""

    _instead_of_jackknife = "vcov='delong'"
    _whole_study = True

    def __init__(self, study: Study, method: Method, vcov: str) -> None:
        super().__init__(study, method, vcov)
        if isinstance(first := self.fits[0], StandIn) and all(isinstance(fit, StandIn) for fit in self.fits):
            raise RocError(str(first.error))

    def _fit(self, curves: list[Curve]) -> list[Fit]:
        if has_one_group(self.study):
            return [OneGroup(curve.sample, self.method) for curve in curves]
        if self.method._observed:
            return self.method._fit_markers([curve.sample for curve in curves])
        return [self._fit_model(curve) for curve in curves]

    def _fit_model(self, curve: Curve) -> Fit:
        flat = _flattening(curve.sample, self.study.of(self.study.ids["cluster"].codes, curve))
        try:
            (fit,) = super()._fit([curve])
            for freq in flat if self.vcov == "jackknife" else ():
                fit.refit(freq)
        except FAILURES as error:
            if not flat:
                raise
            return StandIn(curve.sample, self.method._name, place(curve), error)
        return fit

    def _kind(self, message: str) -> str:
        """Messages that differ only in their figures are given as one."""
        return _NUMBER.sub("", message)

    def _attributed(self, messages: dict[Curve, str]) -> str:
        (message, *unlike), places = dict.fromkeys(messages.values()), [place(curve) for curve in messages]
        if unlike:
            return f"Where {places[0]}: {message} Likewise where {phrases(places[1:])}."
        return f"Where {phrases(places)}: {message}"

    def measure(self, ask: Ask, at: At | None) -> Answers:
        questions = ask(self.study.curves[0])
        if isinstance(first := self.fits[0], OneGroup):
            first.check(questions[0])
        if self.method._auc_variance and not is_auc(*questions):
            raise RocError(
                f"vcov={self.method._auc_variance!r} exists only for the whole empirical AUC. For this "
                "question, fit with vcov='jackknife' or 'delong'."
            )
        if isinstance(questions[0], Coefficients):
            self._check_coefficients()
        answers = super().measure(ask, at)
        degenerate = [fit.degenerate for fit in self.fits]
        if not (isinstance(questions[0], Coefficients | CurveParameters) and any(degenerate)):
            return answers
        values = np.where(np.repeat(degenerate, answers.widths), np.nan, answers.values)
        warnings = self.named([[_DEGENERATE] * each for each in degenerate])
        return replace(answers, values=values, warnings=answers.warnings + warnings)

    def _check_coefficients(self) -> None:
        fitted = [(c, f) for c, f in zip(self.study.curves, self.fits, strict=True) if f.names]
        if odd := [place(curve) for curve, fit in fitted if fit.names != fitted[0][1].names]:
            raise RocError(
                f"The coefficients where {phrases(odd)} are not those where {place(fitted[0][0])}, because "
                "a factor's levels differ between their cases. Merge rare levels, or ask for auc()."
            )
