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
from rocreg.inference import answer_warnings, degrees
from rocreg.inference.bootstrap import Bootstrap, Resampler
from rocreg.inference.covariance import Covariance, CrossProduct, ExplicitCovariance
from rocreg.inference.jackknife import Jackknife
from rocreg.inference.matching import with_matched_sets
from rocreg.inference.model_based import ModelBased
from rocreg.inference.resampling import Request
from rocreg.inference.table import says_simulated
from rocreg.inference.units import Units
from rocreg.methods.base import Fit, Method
from rocreg.methods.derived import Derived
from rocreg.methods.one_step import fit_markers
from rocreg.methods.questions import Answer, Block, Product, Question, is_auc
from rocreg.study.reads import place
from rocreg.study.study import Curve, Study

Ask = Callable[[Curve], Sequence[Question | Derived]]


@dataclass(frozen=True, eq=False)
class Answers:
    """Answers for every curve, one after another, with their joint covariance."""

    values: Floats
    widths: list[int]
    covariance: Covariance
    averaged: bool
    warnings: list[str]
    origin: tuple[str, ...] = ()
    """See `Analysis.origin`."""


class Analysis:
    """The fits of a study, with one way of estimating covariances.

    `vcov` is "model", "sandwich", "jackknife" or a `Bootstrap`.
    """

    _instead_of_jackknife = "vcov='sandwich' or 'bootstrap'"
    _whole_study = False
    """Whether the curves are only steps towards their mean. See `Jackknife`."""

    def __init__(self, study: Study, method: Method, vcov: str | Bootstrap) -> None:
        study = study if vcov == "model" else with_matched_sets(study)
        self.study, self.method, self.vcov, self.units = study, method, vcov, Units(study)
        fitted: dict[int, Fit] = {}
        for level in self.units.alike():
            fitted |= zip(level, self._fit([study.curves[i] for i in level]), strict=True)
        self.fits = [fitted[i] for i in range(len(fitted))]
        self.resampler = Resampler(vcov, self.units) if isinstance(vcov, Bootstrap) else None
        self._jackknife = (
            Jackknife(self.fits, self.units, self._instead_of_jackknife, whole_study=self._whole_study)
            if vcov == "jackknife"
            else None
        )
        self._model_based = ModelBased(method, self.fits, self.units) if vcov == "model" else None

    def _fit(self, curves: list[Curve]) -> list[Fit]:
        try:
            return fit_markers(self.method, [curve.sample for curve in curves])
        except RocError as error:
            where = place(curves[0])
            raise RocError(f"Where {where}: {error}" if where else str(error)) from None

    @cached_property
    def design(self) -> degrees.Design:
        """The source of a sandwich's degrees of freedom."""
        return degrees.Design(self.units)

    @cached_property
    def warnings(self) -> list[str]:
        """The fits' warnings, named by curve."""
        return self.named([fit.warnings for fit in self.fits])

    @property
    def origin(self) -> tuple[str, ...]:
        """The notes that call the data simulated. They go with every table and plot."""
        return tuple(filter(says_simulated, self.study.notes))

    def named(self, messages: Sequence[Sequence[str]]) -> list[str]:
        """Give each kind of message once, with the curves that it is about, unless that is all."""
        kinds: dict[str, dict[Curve, str]] = {}
        for curve, own in zip(self.study.curves, messages, strict=True):
            for message in own:
                kinds.setdefault(self._kind(message), {}).setdefault(curve, message)
        named = []
        for found in kinds.values():
            message, *unlike = dict.fromkeys(found.values())
            named.append(message if len(found) == len(messages) and not unlike else self._attributed(found))
        return named

    def _kind(self, message: str) -> str:
        """Return what messages share if they are to be given as one."""
        return message

    def _attributed(self, messages: dict[Curve, str]) -> str:
        """Word one kind of message about some of the curves."""
        return f"{_some([curve.title for curve in messages])}: {next(iter(messages.values()))}"

    def measure(self, ask: Ask, at: At | None) -> Answers:
        """Put questions to every curve."""
        self.study.require_curves()
        curves = zip(self.fits, self.study.curves, strict=True)
        requests = [Request(fit, ask(curve), curve.profiles(at)) for fit, curve in curves]
        for request in requests:
            request.check_size()
        parts = [each.answers() for each in requests]
        answers = list(map(_joined, parts))
        covariance, warnings = self._covariance(requests, answers, parts)
        own = [list(answer.warnings) for answer in answers]
        # A reader study averages its curves, so one reader's thin answer does not matter.
        if not self._whole_study:
            for found, request, answer, units in zip(own, requests, answers, self.units.curves, strict=True):
                found += answer_warnings.thin_answer(
                    request, answer.values, units, by_ranks=self.method._two_sample
                )
        return Answers(
            np.concatenate([answer.values for answer in answers]),
            [len(answer.values) for answer in answers],
            covariance,
            any(answer.averaged for answer in answers),
            self.named(own) + warnings,
            self.origin,
        )

    def _covariance(
        self, requests: list[Request], answers: list[Answer], parts: list[list[Answer]]
    ) -> tuple[Covariance, list[str]]:
        if self._jackknife is not None:
            covariance, warnings = self._jackknife.covariance(requests, [answer.values for answer in answers])
            remedy, by_ranks = self._instead_of_jackknife, self.method._two_sample
            rough = [
                w for r in requests for w in answer_warnings.rough_jackknife(r, remedy, by_ranks=by_ranks)
            ]
            return covariance, rough[:1] + warnings
        widths = [len(answer.values) for answer in answers]
        blocks = [_blocks(request.fit, answer) for request, answer in zip(requests, answers, strict=True)]
        influence = self.units.influence(blocks, widths, two_sample=self.method._two_sample)
        influence = replace(influence, rates=requests[0].asks_rates)
        if self._model_based is not None:
            return CrossProduct(self._model_based.factor(answers, widths), influence), []
        influence = self.design.attached(influence, requests, [[len(a.values) for a in own] for own in parts])
        if self.resampler is not None:
            return self.resampler.covariance(requests, influence)
        if self.method._auc_variance and is_auc(*requests[0].questions):
            cov = self.method._auc_cov(self.fits, self.units.curves, influence.cov)
            return ExplicitCovariance(cov, influence), []
        return CrossProduct(influence, influence), []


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
