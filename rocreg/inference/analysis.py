"""A study's fitted curves, and the covariance of whatever is asked of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError
from rocreg.formula.covariates import At
from rocreg.inference import answer_warnings, degrees, pairs
from rocreg.inference.bootstrap import Bootstrap, Resampler
from rocreg.inference.jackknife import Jackknife
from rocreg.inference.resampling import Request
from rocreg.inference.root import Factored, Root, Sheet, Strip, diagonal
from rocreg.inference.spread import MatrixSpread, RootSpread, Spread
from rocreg.inference.units import Units
from rocreg.methods.base import Fit, Method
from rocreg.methods.empirical import Empirical
from rocreg.methods.questions import Answer, Area, Block, Coefficients, Product, Question
from rocreg.study.study import Curve, Study

Ask = Callable[[Curve], Sequence[Question]]


@dataclass(frozen=True, eq=False)
class Measured:
    """Answers for every curve, one after another, with their joint spread."""

    values: Floats
    widths: list[int]
    spread: Spread
    averaged: bool
    warnings: list[str]
    origin: tuple[str, ...] = ()
    """See `Analysis.origin`."""


def says_simulated(note: str) -> bool:
    """Whether a note marks its data as simulated."""
    return "data is simulated" in note


class Analysis:
    """The fits of a study, with one way of estimating covariances.

    `vcov` is "model", "sandwich", "jackknife" or a `Bootstrap`. See `Jackknife` for `whole_study`.
    """

    _instead_of_jackknife = "vcov='sandwich' or 'bootstrap'"

    def __init__(
        self, study: Study, method: Method, vcov: str | Bootstrap, *, whole_study: bool = False
    ) -> None:
        self.study, self.method, self.vcov = study, method, vcov
        self.units, self._whole_study = Units(study), whole_study
        fitted: dict[int, Fit] = {}
        for level in self.units.levels:
            fitted |= zip(level, self._fit([study.curves[i] for i in level]), strict=True)
        self.fits = [fitted[i] for i in range(len(fitted))]
        self.resampler = Resampler(vcov, self.units) if isinstance(vcov, Bootstrap) else None
        self._jackknife = (
            Jackknife(self.fits, self.units, self._instead_of_jackknife, whole_study=whole_study)
            if vcov == "jackknife"
            else None
        )
        self._model_roots = (
            [self._model_root(level) for level in self.units.levels] if vcov == "model" else []
        )

    def _fit(self, curves: list[Curve]) -> list[Fit]:
        try:
            return self.method._fit_markers([curve.sample for curve in curves])
        except RocError as error:
            place = ", ".join(f"{name} = {level}" for name, level in curves[0].levels.items())
            raise RocError(f"Where {place}: {error}" if place else str(error)) from None

    @cached_property
    def warnings(self) -> list[str]:
        """The fits' warnings, named by curve."""
        return self.named([fit.warnings for fit in self.fits])

    @property
    def origin(self) -> tuple[str, ...]:
        """The notes that call the data simulated. They go with every table and plot."""
        return tuple(filter(says_simulated, self.study.notes))

    def named(self, remarks: Sequence[Sequence[str]]) -> list[str]:
        """Give each kind of remark once, with the curves that it is about, unless that is all."""
        kinds: dict[str, dict[Curve, str]] = {}
        for curve, own in zip(self.study.curves, remarks, strict=True):
            for remark in own:
                kinds.setdefault(self._kind(remark), {}).setdefault(curve, remark)
        named = []
        for found in kinds.values():
            remark, *unlike = dict.fromkeys(found.values())
            named.append(remark if len(found) == len(remarks) and not unlike else self._attributed(found))
        return named

    def _kind(self, remark: str) -> str:
        """Return what remarks share if they are to be given as one."""
        return remark

    def _attributed(self, remarks: dict[Curve, str]) -> str:
        """Word one kind of remark about some of the curves."""
        return f"{_some([curve.title for curve in remarks])}: {next(iter(remarks.values()))}"

    def measure(self, ask: Ask, at: At | None) -> Measured:
        """Put questions to every curve."""
        curves = zip(self.fits, self.study.curves, strict=True)
        requests = [Request(fit, ask(curve), curve.profiles(at)) for fit, curve in curves]
        for request in requests:
            request.check_size()
        answers = [_joined([each.fit.answer(q, each.at) for q in each.questions]) for each in requests]
        spread, warnings = self._spread(requests, answers)
        own = [list(answer.warnings) for answer in answers]
        # A reader study averages its curves, so one reader's thin answer does not matter.
        if not self._whole_study:
            for found, request, answer, units in zip(own, requests, answers, self.units.curves, strict=True):
                found += answer_warnings.thin_answer(
                    request, answer.values, units, by_ranks=self.method._two_sample
                )
        return Measured(
            np.concatenate([answer.values for answer in answers]),
            [len(answer.values) for answer in answers],
            spread,
            any(answer.averaged for answer in answers),
            self.named(own) + warnings,
            self.origin,
        )

    def _spread(self, requests: list[Request], answers: list[Answer]) -> tuple[Spread, list[str]]:
        if self._jackknife is not None:
            spread, warnings = self._jackknife.spread(requests, [answer.values for answer in answers])
            remedy, by_ranks = self._instead_of_jackknife, self.method._two_sample
            rough = [
                d
                for each in requests
                for d in answer_warnings.rough_jackknife(each, remedy, by_ranks=by_ranks)
            ]
            return spread, rough[:1] + warnings
        widths = [len(answer.values) for answer in answers]
        blocks = [_blocks(request.fit, answer) for request, answer in zip(requests, answers, strict=True)]
        influence = self.units.root(blocks, widths, two_sample=self.method._two_sample)
        influence = replace(influence, rates=requests[0].asks_rates)
        if self.vcov == "model":
            return RootSpread(self._model_based(answers, widths), influence), []
        influence = replace(influence, shortfall=self._shortfall(requests, widths))
        if self.resampler is not None:
            return self.resampler.spread(requests, influence)
        first, *others = requests[0].questions
        if isinstance(self.method, Empirical) and not others and isinstance(first, Area) and first.is_auc:
            return self._auc_spread(self.method.variance, answers, influence), []
        return RootSpread(influence, influence), []

    def _shortfall(self, requests: list[Request], widths: list[int]) -> Floats:
        """Allow for a sandwich's bias. An average over the covariates has none of their leverage."""
        found = []
        for request, units in zip(requests, self.units.curves, strict=True):
            specific = request.at is not None or isinstance(request.questions[0], Coefficients)
            covariates = int(request.fit.sample.terms["main"].with_truth.sum()) - 1 if specific else 0
            corrected = self.method._two_sample
            found.append(degrees.shortfall(units.groups.min(), corrected=corrected, covariates=covariates))
        return np.repeat(found, widths)

    def _auc_spread(self, variance: str, answers: list[Answer], influence: Root) -> Spread:
        name, curves = f"The {variance} variance", self.units.curves
        if variance == "unbiased":
            return MatrixSpread(pairs.unbiased_cov(curves, name), influence)
        if variance == "delong":
            return RootSpread(influence, influence)
        pairs.require_independent(curves, name)
        wanted = [
            pairs.hanley_mcneil_variance(a.values[0], *c.groups[::-1])
            for a, c in zip(answers, curves, strict=True)
        ]
        ratio = np.divide(wanted, influence.variance, out=np.zeros(len(curves)), where=influence.variance > 0)
        return RootSpread(influence.combine(diagonal(np.sqrt(np.maximum(ratio, 0)))), influence)

    def _model_root(self, level: list[int]) -> Floats:
        """Return a root of the model-based covariance of one level's stacked parameters."""
        fits = [self.fits[i] for i in level]
        if any(self.study.curves[i].rows is not self.study.curves[level[0]].rows for i in level):
            raise RocError(
                "vcov='model' needs the markers on the same rows. Use the sandwich, or missing='drop'."
            )
        cov = fits[0].model_cov if len(fits) == 1 else self.method._markers_cov(fits)
        # Scaled first, because the parameters' units can differ by many orders.
        scale = np.sqrt(np.maximum(np.diag(cov), 0))
        divisor = np.where(scale > 0, scale, 1)
        values, vectors = np.linalg.eigh(cov / divisor / divisor[:, None])
        return np.asarray((vectors * np.sqrt(np.maximum(values, 0))).T * scale)

    def _model_based(self, answers: list[Answer], widths: list[int]) -> Root:
        """Take the parameters' part from the model, and the rest, such as an average, from the rows."""
        starts = [0, *accumulate(widths)]
        sheets: list[Sheet] = []
        if any(answer.direct for answer in answers):
            sheets += self.units.root([answer.direct for answer in answers], widths, two_sample=False).sheets
        for level, root in zip(self.units.levels, self._model_roots, strict=True):
            bases = np.split(root, list(accumulate(len(self.fits[i].params) for i in level))[:-1], axis=1)
            strips = [
                Strip(starts[i], widths[i], (Factored(basis, jacobian.T),))
                for i, basis in zip(level, bases, strict=True)
                if (jacobian := answers[i].jacobian) is not None
            ]
            sheets += [Sheet(len(root), tuple(strips))] if strips else []
        return Root(sheets, starts[-1])


def _some(titles: list[str]) -> str:
    return "; ".join(titles[:3]) + (f" and {len(titles) - 3} more" if len(titles) > 3 else "")


def _blocks(fit: Fit, answer: Answer) -> tuple[Block, ...]:
    return (
        answer.direct
        if answer.jacobian is None
        else (Product(fit.influence, answer.jacobian.T), *answer.direct)
    )


def _joined(answers: list[Answer]) -> Answer:
    """Put several answers of one fit side by side."""
    if len(answers) == 1:
        return answers[0]
    starts = [0, *accumulate(len(answer.values) for answer in answers)]
    jacobian, direct = None, list[Block]()
    for answer, start, stop in zip(answers, starts, starts[1:], strict=False):
        if answer.jacobian is not None:
            padded = np.pad(answer.jacobian, ((start, starts[-1] - stop), (0, 0)))
            jacobian = padded if jacobian is None else jacobian + padded
        direct += [replace(block, offset=start) for block in answer.direct]
    values = np.concatenate([answer.values for answer in answers])
    warnings = tuple(warning for answer in answers for warning in answer.warnings)
    return Answer(values, jacobian, tuple(direct), any(answer.averaged for answer in answers), warnings)
