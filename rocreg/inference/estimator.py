"""From a question to its table: the one way down that every result takes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rocreg.formula.covariates import At
from rocreg.inference.analysis import Analysis, Answers, Ask
from rocreg.inference.audit import Audit
from rocreg.inference.covariance import UseT
from rocreg.inference.readers.anova import Plan
from rocreg.inference.readers.covariance import reader_means
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Heading, Options, Quantity, label, tabulate
from rocreg.methods.base import Fit
from rocreg.study.study import Curve


@dataclass(frozen=True, eq=False)
class Estimator:
    """Fitted curves, with the way in which their answers are combined, labelled and referred."""

    analysis: Analysis
    use_t: UseT
    headings: Sequence[Heading]
    plan: Plan | None = None
    """In a reader study, how the curves are averaged."""
    audit: Audit | None = None

    @classmethod
    def of(cls, analysis: Analysis, use_t: UseT) -> Estimator:
        """Give each curve its own rows."""
        headings = [Heading(units.curve, units.curve.levels, units.groups) for units in analysis.units.curves]
        return cls(analysis, use_t, headings)

    def fit_of(self, curve: Curve) -> Fit:
        """Return one curve's fit."""
        return self.analysis.fits[self.analysis.study.curves.index(curve)]

    def read_at(self, at: Any) -> At | None:
        """Check the user's covariate values."""
        return None if at is None else self.analysis.study.covariates.at(at)

    def measure(self, ask: Ask, at: At | None) -> Answers:
        """Answer questions for each heading."""
        answers = self.analysis.measure(ask, at)
        if self.audit and (found := self.audit.warnings(ask, at, answers)):
            answers = replace(answers, warnings=answers.warnings + found)
        return answers if self.plan is None else reader_means(self.plan, answers)

    def table(
        self, ask: Ask, quantity: Quantity, options: Options, then: Callable[[Answers], Answers] | None = None
    ) -> Table:
        """Answer them, pass the answers through `then`, and give them labels and intervals."""
        at = self.read_at(options.at)
        labelled, answers = label(self.headings, at, quantity), self.measure(ask, at)
        return tabulate(then(answers) if then else answers, labelled, quantity, options, self.use_t)
