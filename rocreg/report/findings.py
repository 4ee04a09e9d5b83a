"""The tables and tests that a summary shows, asked of the result once and then set in any format."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from rocreg._errors import RocError
from rocreg.inference.estimates import Estimates
from rocreg.inference.hypotheses import JointTest
from rocreg.inference.intervals import RESAMPLED, Interval
from rocreg.inference.scales import Scale
from rocreg.inference.table import Table
from rocreg.report import facts
from rocreg.report.blocks import Block, Facts, Notes
from rocreg.report.remarks import attempt
from rocreg.report.summary import Summary
from rocreg.report.tables import MOST_ROWS, estimates_grid, interval_name, joint_test_facts

if TYPE_CHECKING:
    from rocreg.results.questions import Questions
    from rocreg.results.roc import RocResults

MOST_COMPARED = 8
"""With more curves than this, a summary gives their joint test without the pairs."""


@dataclass
class Findings:
    """A summary's parts in order, under names that a program can rely on, and the remarks on them."""

    facts: Facts
    parts: dict[str, Estimates | JointTest | Block] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    @property
    def notes(self) -> tuple[str, ...]:
        """Every warning and note, once."""
        own = (note for part in self.parts.values() if isinstance(part, Estimates) for note in part.notes)
        return tuple(dict.fromkeys([*self.remarks, *own]))

    def blocks(self, most: int | None) -> list[Block]:
        """Lay out the parts, cutting the tables that have more than `most` rows."""
        blocks: list[Block] = [self.facts]
        for part in self.parts.values():
            if isinstance(part, Estimates):
                blocks.append(estimates_grid(part, most))
            else:
                blocks.append(joint_test_facts(part, "Comparison") if isinstance(part, JointTest) else part)
        return blocks

    def summary(self, most: int | None = MOST_ROWS) -> Summary:
        """Lay out the parts and the notes."""
        return Summary([*self.blocks(most), *([Notes("Notes", self.notes)] if self.notes else [])])

    def compare(self, areas: Estimates, subject: str) -> None:
        """Add the joint test and the differences of several AUCs."""
        if len(areas) < 2:
            return
        with attempt("The joint test", self.remarks):
            self.parts["joint_test"] = replace(areas.joint_test(), null=f"all {subject} have the same AUC")
        if len(areas) > MOST_COMPARED:
            pairs = len(areas) * (len(areas) - 1) // 2
            self.remarks.append(f"The {pairs:,} pairs of {subject} are not listed; see auc().compare().")
            return
        with attempt("The differences", self.remarks):
            self.parts["auc_differences"] = areas.compare()
            if len(areas) > 2:
                self.remarks.append("The differences' p-values are not adjusted for multiplicity.")


def _facts(fit: RocResults, areas: Table | None) -> Facts:
    analysis = fit._analysis
    study, method = analysis.study, analysis.method
    items = [("Formula", " ".join(fit.formula.split())), ("Method", f"{method._describe()}, {fit._why}")]
    items += [*facts.truth_facts(study, facts.group_sizes(study)), facts.rows_fact(study)]
    items.append(facts.cluster_fact(analysis))
    if study.by:
        paired = "independent samples" if study.cluster is None else "correlated through shared clusters"
        items.append(("Curves", f"by {', '.join(each.name for each in study.by)}; levels are {paired}"))
    if study.weights is not None:
        items.append(("Weights", f"{study.weights} (sampling weights)"))
    variance = facts.variance(analysis)
    if analysis.resampler is not None and areas is not None:
        variance += f"; {facts.failed_resamples(analysis, areas):,} failed"
    items += [("Ties", method._ties()), ("Variance", variance)]
    if areas is not None:
        reference = "t and F references" if fit._use_t else "normal and chi-square references"
        items.append(("Intervals", f"{interval_name(areas)} for the AUC; {reference}"))
    return Facts("ROC analysis", tuple(items))


def roc_findings(fit: RocResults, level: float, ci: str | None, most: int | None = MOST_ROWS) -> Findings:
    """Ask a fit for everything that its summary shows."""
    remarks = list(fit.notes)
    areas = ask_areas(fit, level, ci, remarks)
    found = Findings(_facts(fit, None if areas is None else areas._table), remarks=remarks)
    if (curves := facts.curves_grid(fit._analysis, most)) is not None:
        found.parts["curves"] = curves
    if any(each.names for each in fit._analysis.fits):
        with attempt("The coefficients", remarks):
            found.parts["coef"] = fit.coef(level=level, ci=ci)
    if areas is not None:
        found.parts["auc"] = areas
        found.compare(areas, "curves")
    with attempt("The model check", remarks):
        found.parts["model_check"] = Facts("", (("Model check", fit.diagnostics(paths=0).verdict),))
    return found


def ask_areas(fit: Questions, level: float, ci: str | None, remarks: list[str]) -> Estimates | None:
    """Ask for the AUCs. A bad `level` or `ci` is the caller's error, and any other refusal a remark."""
    Interval.of(level, ci, Scale.between(0, 1, 1))
    if ci in RESAMPLED and fit._analysis.resampler is None:
        raise RocError(f"ci={ci!r} needs resamples. Fit with vcov='bootstrap', or choose another ci.")
    with attempt("The AUC", remarks):
        return fit.auc(level=level, ci=ci)
    return None
