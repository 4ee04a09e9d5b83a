"""The tables and tests that a summary shows, asked of the result once and then set in any format."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from rocreg.display.blocks import Block, Facts, Grid, Notes
from rocreg.display.remarks import gathered
from rocreg.display.summary import Summary
from rocreg.display.tables import MOST_ROWS, estimates_grid, joint_test_facts, shortened
from rocreg.errors import RocError
from rocreg.inference.estimates import Estimates
from rocreg.inference.hypotheses import JointTest
from rocreg.inference.intervals import RESAMPLED, Interval
from rocreg.inference.scales import Scale

if TYPE_CHECKING:
    from rocreg.results.questions import Questions

MOST_COMPARED = 8
"""With more curves than this, a summary gives their joint test without the pairs."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """The user's choices for the questions and their comparisons."""

    level: float = 0.95
    ci: str | None = None
    at: Any = None
    reference: Any = None
    margin: float | None = None
    alternative: str = "two-sided"
    adjust: str | None = None

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that every question takes."""
        return {"at": self.at, "level": self.level, "ci": self.ci}

    @property
    def compares(self) -> bool:
        """Whether a comparison was asked for in so many words."""
        chosen = (self.reference, self.margin, self.adjust)
        return self.alternative != "two-sided" or any(choice is not None for choice in chosen)


@dataclass(frozen=True, eq=False)
class Listing:
    """A table without intervals, for reading and for programs."""

    grid: Grid
    frame: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.frame


@dataclass(eq=False)
class Findings:
    """A summary's parts in order, under names that a program can rely on, and the remarks on them."""

    request: Request
    warnings: list[str]
    remarks: list[str]
    facts: Facts = field(default=Facts("", ()))
    parts: dict[str, Estimates | JointTest | Listing] = field(default_factory=dict)
    verdict: str | None = None

    @property
    def areas(self) -> Estimates | None:
        """The AUCs, unless they could not be estimated."""
        areas = self.parts.get("auc")
        return areas if isinstance(areas, Estimates) else None

    @property
    def notes(self) -> tuple[str, ...]:
        """Every warning and note, once."""
        own = (note for part in self.parts.values() if isinstance(part, Estimates) for note in part.notes)
        return tuple(dict.fromkeys([*self.warnings, *self.remarks, *own]))

    @contextmanager
    def attempt(self, what: str, *, asked: bool = False) -> Iterator[None]:
        """Keep a block's warnings. Unless the user `asked` for it, a refusal becomes a remark."""
        try:
            with gathered(self.warnings):
                yield
        except RocError as error:
            if asked:
                raise
            self.remarks.append(f"{what} cannot be shown: {error}")

    def ask_areas(self, fit: Questions) -> Estimates | None:
        """Ask for the AUCs. A bad `level`, `ci` or `at` is the caller's error."""
        request = self.request
        Interval.of(request.level, request.ci, Scale.between(0, 1, 1))
        unusable = request.ci in RESAMPLED and fit._analysis.resampler is None
        with self.attempt("The AUC", asked=unusable or request.at is not None):
            areas = fit.auc(**request.options)
            _ = areas.conf_low  # Limits are made on demand, and may be refused then.
            return areas
        return None

    def add_areas(self, areas: Estimates | None, null: str) -> None:
        """Add the AUCs and, if there are several curves, their joint test and differences."""
        if areas is None:
            return
        self.parts["auc"] = areas
        if _curves(areas) > 1:
            with self.attempt("The joint test"):
                self.parts["joint_test"] = replace(areas.joint_test(), null=null)
        self.add_differences("auc", areas)

    def add_differences(self, name: str, estimates: Estimates) -> None:
        """Add the differences between curves, unless there are too many pairs to read."""
        request, curves = self.request, _curves(estimates)
        if curves > MOST_COMPARED and not request.compares:
            pairs = curves * (curves - 1) // 2
            self.remarks.append(f"The {pairs:,} pairs are not listed. See compare(reference=...).")
        elif curves > 1 or request.compares:
            with self.attempt("The differences", asked=request.compares):
                self.parts[f"{name}_differences"] = differences = estimates.compare(
                    request.reference,
                    margin=request.margin,
                    alternative=request.alternative,
                    adjust=request.adjust,
                )
                if len(differences) > 1 and request.adjust is None:
                    self.remarks.append("The differences' p-values are not adjusted for multiplicity.")

    def tables(self, most: int | None) -> list[Block]:
        """Lay out the parts, cutting the tables that have more than `most` rows."""
        return [_block(part, most) for part in self.parts.values()]

    def summary(self, most: int | None = MOST_ROWS) -> Summary:
        """Lay out everything."""
        check = [] if self.verdict is None else [Facts("", (("Model check", self.verdict),))]
        notes = [Notes("Notes", self.notes)] if self.notes else []
        return Summary([self.facts, *self.tables(most), *check, *notes])


def _curves(estimates: Estimates) -> int:
    labels = estimates._table.labels
    return len(labels.groups(labels.curve))


def _block(part: Estimates | JointTest | Listing, most: int | None) -> Block:
    if isinstance(part, Estimates):
        return estimates_grid(part, most)
    return joint_test_facts(part, "Comparison") if isinstance(part, JointTest) else shortened(part.grid, most)
