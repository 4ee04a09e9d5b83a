"""The tables and tests that a summary shows, asked of the result once and then set in any format."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from rocreg.display.blocks import Block, Facts, Grid, Notes, show_label
from rocreg.display.summary import Summary
from rocreg.display.tables import MOST_ROWS, estimates_grid, joint_test_facts, shortened
from rocreg.errors import RocError, gathered
from rocreg.inference import contrasts
from rocreg.inference.estimator import Estimator
from rocreg.inference.hypotheses import JointTest
from rocreg.inference.intervals import RESAMPLED, Interval
from rocreg.inference.scales import Scale
from rocreg.inference.table import Table
from rocreg.pipeline.call import Fitted
from rocreg.results.checks import Diagnostics
from rocreg.results.questions.areas import auc
from rocreg.results.questions.parameters import coef
from rocreg.results.reporting.request import Request

_AVERAGED = "What is averaged over covariates depends on them. Use at= for specific values."
_MOST_COMPARED = 8
"""With more curves than this, a summary gives their joint test without the pairs."""


class Listing(NamedTuple):
    """A table without intervals, for reading and for programs."""

    grid: Grid
    frame: pd.DataFrame

    @classmethod
    def of(cls, title: str, frame: pd.DataFrame, labels: int, *footer: str) -> Listing:
        """Show a table of labels and counts as it is."""
        shown = frame.round(dict.fromkeys(frame.columns[labels:], 2))  # Weighted counts are not whole.
        rows = tuple(tuple(map(show_label, row)) for row in shown.itertuples(index=False))
        return cls(Grid(title, tuple(frame.columns), rows, labels, footer), frame)

    def to_frame(self) -> pd.DataFrame:
        return self.frame


@dataclass(eq=False)
class Findings:
    """A summary's parts in order, under names that a program can rely on, and the notes on them."""

    request: Request
    warnings: list[str]
    notes: list[str]
    facts: Facts = field(default=Facts("", ()))
    parts: dict[str, Table | JointTest | Listing] = field(default_factory=dict)
    footers: dict[str, str] = field(default_factory=dict)
    """What is said under some of the parts."""
    checks: Diagnostics | None = None
    """The quick checks of the model."""
    verdict: str | None = None

    @property
    def areas(self) -> Table | None:
        """The AUCs, unless they could not be estimated."""
        areas = self.parts.get("auc")
        return areas if isinstance(areas, Table) else None

    @property
    def all_notes(self) -> tuple[str, ...]:
        """Every warning and note, once."""
        own = (note for part in self.parts.values() if isinstance(part, Table) for note in part.all_notes)
        # Under several tables, "this" would point at none of them.
        own = (_AVERAGED if note.startswith("This is averaged") else note for note in own)
        return tuple(dict.fromkeys([*self.warnings, *self.notes, *own]))

    @contextmanager
    def attempt(self, what: str, *, asked: bool = False) -> Iterator[None]:
        """Keep a block's warnings. Unless the user `asked` for it, a refusal becomes a note."""
        try:
            with gathered(self.warnings):
                yield
        except RocError as error:
            if asked:
                raise
            self.notes.append(f"{what} cannot be shown: {error}")

    def ask_areas(self, curves: Estimator) -> Table | None:
        """Ask for the AUCs. A bad `level`, `ci` or `at` is the caller's error."""
        at, level, ci = options = self.request.options
        Interval.of(level, ci, Scale.between(0, 1, 1))
        unusable = ci in RESAMPLED and curves.analysis.resampler is None
        with self.attempt("The AUC", asked=unusable or at is not None):
            areas = auc(curves, options)
            _ = areas.limits  # Limits are made on demand, and may be refused then.
            return areas
        return None

    def add_coefficients(self, fit: Fitted, whose: str) -> None:
        """Add the coefficients of a fit in one part, if it has any."""
        if fit.regression is None and any(each.names for each in fit.model.analysis.fits):
            with self.attempt("The coefficients"):
                self.parts["coef"] = retitled(whose, coef(fit.model, self.request.options))

    def add_areas(self, areas: Table | None, null: str) -> None:
        """Add the AUCs and, if there are several curves, their joint test and differences."""
        if areas is None:
            return
        self.parts["auc"] = areas
        if _curves(areas) > 1:
            with self.attempt("The joint test"):
                self.parts["joint_test"] = replace(contrasts.joint_test(areas), null=null)
        self.add_differences("auc", areas)

    def add_differences(self, name: str, estimates: Table) -> None:
        """Add the differences between curves, unless there are too many pairs to read."""
        request, curves = self.request, _curves(estimates)
        if curves > _MOST_COMPARED and not request.comparison:
            pairs = curves * (curves - 1) // 2
            self.notes.append(f"The {pairs:,} pairs are not listed. See compare(reference=...).")
        elif curves > 1 or request.comparison:
            with self.attempt("The differences", asked=bool(request.comparison)):
                differences = contrasts.compare(estimates, **request.comparison)
                self.parts[f"{name}_differences"] = differences
                if len(differences.values) > 1 and "adjust" not in request.comparison:
                    self.notes.append("The differences' p-values are not adjusted for multiplicity.")

    def tables(self, most: int | None) -> dict[str, Block]:
        """Lay out the parts, cutting the tables that have more than `most` rows."""
        blocks = {name: _block(part, most) for name, part in self.parts.items()}
        for name, footer in self.footers.items():
            if isinstance(grid := blocks.get(name), Grid):
                blocks[name] = replace(grid, footer=(*grid.footer, footer))
        return blocks

    def summary(self, most: int | None = MOST_ROWS) -> Summary:
        """Lay out everything."""
        check = [] if self.verdict is None else [Facts("", (("Model check", self.verdict),))]
        notes, tables = [Notes("Notes", self.all_notes)] if self.all_notes else [], self.tables(most)
        return Summary([self.facts, *tables.values(), *check, *notes], tables.get("coef", tables.get("auc")))


def retitled(whose: str, table: Table) -> Table:
    """Say in a table's title whose it is."""
    return replace(table, title=whose + table.title)


def _curves(estimates: Table) -> int:
    labels = estimates.labels
    return len(labels.groups(labels.curve))


def _block(part: Table | JointTest | Listing, most: int | None) -> Block:
    if isinstance(part, Table):
        return estimates_grid(part, most)
    return joint_test_facts(part, "Comparison") if isinstance(part, JointTest) else shortened(part.grid, most)
