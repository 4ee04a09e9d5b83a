"""Fit every reader's curve, so that one poor reader neither stops the study nor floods it with warnings."""

from __future__ import annotations

import re

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.formula.covariates import At
from rocreg.inference.analysis import Analysis, Ask, Measured
from rocreg.inference.resampling import FAILURES
from rocreg.methods.base import Fit, Method
from rocreg.methods.empirical import Empirical, EmpiricalFit
from rocreg.methods.ordinal.thresholds import repeated
from rocreg.methods.questions import Answer, Area, Coefficients, CurveParameters, Question
from rocreg.reader_studies.reads import phrases, place
from rocreg.study.sample import Profiles, Sample
from rocreg.study.study import Curve, Study

_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")


class _StandIn(Fit):
    """The empirical curve of a reader whose ratings vary too little for the model."""

    def __init__(self, curve: Curve, name: str, error: Exception) -> None:
        self.sample, self.error = curve.sample, error
        self._empirical, self._place = EmpiricalFit(curve.sample), place(curve)
        self.warnings = (
            f"The ratings are degenerate: they vary too little for the {name} model. The empirical curve, "
            "without covariates, stands in for it.",
        )

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        if isinstance(question, Coefficients | CurveParameters):
            raise RocError(
                f"The model could not be fitted where {self._place}, so it has no parameters there. Ask "
                "for auc(), or leave that reader out."
            )
        return repeated(self._empirical.answer(question, None), at)

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        return np.tile(self._empirical.value(question, None, freq, state), len(at["main"]) if at else 1)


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
    """The curves of all readers. `covariance` is "jackknife", "delong" or "unbiased"."""

    _instead_of_jackknife = "vcov='delong'"

    def __init__(self, study: Study, method: Method, covariance: str) -> None:
        self.covariance = covariance
        vcov = "jackknife" if covariance == "jackknife" else "sandwich"
        method = Empirical(variance="unbiased") if covariance == "unbiased" else method
        super().__init__(study, method, vcov, whole_study=True)
        if all(isinstance(fit, _StandIn) for fit in self.fits):
            raise RocError(str(getattr(self.fits[0], "error", "")))

    def _fit(self, curves: list[Curve]) -> list[Fit]:
        if isinstance(self.method, Empirical):
            return [self.method._fit(curve.sample) for curve in curves]
        (curve,) = curves
        flat = _flattening(curve.sample, self.study.of(self.study.ids["cluster"].codes, curve))
        try:
            fits = super()._fit(curves)
            for freq in flat if self.vcov == "jackknife" else ():
                fits[0].refit(freq)
        except FAILURES as error:
            if not flat:
                raise
            return [_StandIn(curve, self.method._name, error)]
        return fits

    def _kind(self, remark: str) -> str:
        """Remarks that differ only in their figures are given as one."""
        return _NUMBER.sub("", remark)

    def _attributed(self, remarks: dict[Curve, str]) -> str:
        (remark, *unlike), places = dict.fromkeys(remarks.values()), [place(curve) for curve in remarks]
        if unlike:
            return f"Where {places[0]}: {remark} Likewise where {phrases(places[1:])}."
        return f"Where {phrases(places)}: {remark}"

    def measure(self, ask: Ask, at: At | None) -> Measured:
        first, *others = ask(self.study.curves[0])
        if self.covariance == "unbiased" and (others or not (isinstance(first, Area) and first.is_auc)):
            raise RocError(
                "vcov='unbiased' exists only for the whole empirical AUC. For this question, fit with "
                "vcov='jackknife' or 'delong'."
            )
        if isinstance(first, Coefficients):
            self._check_coefficients()
        return super().measure(ask, at)

    def _check_coefficients(self) -> None:
        fitted = [(c, f) for c, f in zip(self.study.curves, self.fits, strict=True) if f.names]
        if odd := [place(curve) for curve, fit in fitted if fit.names != fitted[0][1].names]:
            raise RocError(
                f"The coefficients where {phrases(odd)} are not those where {place(fitted[0][0])}, because "
                "a factor's levels differ between their cases. Merge rare levels, or ask for auc()."
            )
