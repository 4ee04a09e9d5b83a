"""The checks of a fit's assumptions."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from rocreg.display.blocks import Block
from rocreg.display.html import as_html
from rocreg.display.plots import style
from rocreg.display.plots.diagnostics import plot_check
from rocreg.display.tables import checks_block, with_notes
from rocreg.display.text import as_text
from rocreg.errors import RocError, check_whole
from rocreg.inference.analysis import Analysis
from rocreg.inference.labels import free_name
from rocreg.methods.advice import advice
from rocreg.methods.base import Check, Panel
from rocreg.results.docstrings import with_shared_help
from rocreg.study.study import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("test", "term", "statistic", "df", "p_value")


class _CurveChecks(NamedTuple):
    """One curve's tests, and the numbers for its plots."""

    curve: Curve
    checks: list[Check]
    panels: list[Panel]


@with_shared_help
class Diagnostics:
    """Tests of a model's assumptions, from a result's `diagnostics`. A small p-value speaks against it."""

    __slots__ = ("_curves", "_method", "_origin")

    def __init__(self, analysis: Analysis, paths: int, seed: int, *, gives_accuracy: bool = True) -> None:
        paths, seed = check_whole("paths", paths, 0), check_whole("seed", seed, 0)
        self._method = analysis.method if gives_accuracy else None
        self._origin = analysis.origin
        self._curves = [
            _CurveChecks(units.curve, *fit.checks(units, paths, seed))
            for fit, units in zip(analysis.fits, analysis.units.curves, strict=True)
        ]

    def to_frame(self) -> pd.DataFrame:
        """Return the tests as a table.

        Returns
        -------
        pandas.DataFrame
            The columns `test, term, statistic, df, p_value`, after the curves' labels if there are several.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas(), method="lehmann")
        >>> fit.diagnostics(paths=0).to_frame().term.tolist()
        ['cancer', 'GLOBAL']
        """
        rows = [(each.curve, check) for each in self._curves for check in each.checks]
        columns = {name: [getattr(check, name) for _, check in rows] for name in _COLUMNS}
        if len(self._curves) == 1:
            return pd.DataFrame(columns)
        by = {
            free_name(name, columns): [curve.levels[name] for curve, _ in rows]
            for name in self._curves[0].curve.levels
        }
        return pd.DataFrame(
            {free_name("marker", by): [curve.marker.name for curve, _ in rows], **by, **columns}
        )

    @property
    def verdict(self) -> str:
        """One line: the main test's result, and what to try if it fails. Several are Bonferroni-adjusted."""
        main = [(c.p_value, c.test, each.curve) for each in self._curves for c in each.checks if c.headline]
        main = [entry for entry in main if np.isfinite(entry[0])]
        if not main:
            return "no assumption is tested"
        p_value, test, curve = min(main, key=lambda entry: entry[0])
        p_value = min(1.0, p_value * len(main))
        result = f"{test} p {'< 0.0001' if p_value < 1e-4 else f'= {p_value:.2g}'}"
        result += f" (the worst of {len(main)}, {curve.title}; adjusted)" if len(main) > 1 else ""
        if p_value >= 0.05:
            return f"{result}: no evidence against the model"
        if self._method is None:
            return f"{result}: the model fits poorly. The areas, points and thresholds do not rest on it."
        failed = [check for each in self._curves for check in each.checks if check.p_value < 0.05]
        samples = [each.curve.sample for each in self._curves]
        return f"{result}: the model fits poorly. {advice(self._method, samples, failed)}"

    def plot(self, panel: int | str = 0, ax: Axes | None = None) -> Axes:
        """Draw one diagnostic plot.

        Parameters
        ----------
        panel : int or str
            The plot's position or its title among `panels`.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas(), method="binormal")
        >>> fit.diagnostics().plot("Cases").get_xlabel()
        'Normal quantile'
        """
        titles = self.panels
        if not titles:
            raise RocError(
                "These diagnostics have no plots: the method assumes no model, the fit is degenerate or too "
                "small, or they were made with paths=0."
            )
        position = style.pick("panel", panel, titles)
        chosen = [each for curve in self._curves for each in curve.panels][position]
        return plot_check(ax, titles[position], self._origin, chosen)

    @property
    def panels(self) -> tuple[str, ...]:
        """The titles of the plots."""
        several = len(self._curves) > 1
        return tuple(
            f"{c.curve.title}: {p.title}" if several else p.title for c in self._curves for p in c.panels
        )

    def _blocks(self) -> list[Block]:
        return with_notes(checks_block(self.to_frame(), self.verdict), self._origin)

    def __repr__(self) -> str:
        return as_text(self._blocks(), "\n")

    def _repr_html_(self) -> str:
        return as_html(self._blocks())
