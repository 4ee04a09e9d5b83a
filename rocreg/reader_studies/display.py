"""The ways in which an `MrmcResults` shows itself."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, cast

from rocreg.display.blocks import printable
from rocreg.display.findings import Request
from rocreg.display.mrmc import mrmc_findings
from rocreg.display.summary import Summary
from rocreg.errors import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rocreg.reader_studies.results import MrmcResults


class MrmcDisplay:
    """Summaries, plots and reports. Each plot draws on `ax`, or on a new figure, and returns the axes."""

    @property
    def _result(self) -> MrmcResults:
        return cast("MrmcResults", self)

    def summary(self, *, level: float = 0.95, ci: str | None = None) -> Summary:
        """Show the design, each reader's AUC, the means, their comparison and the variance components.

        Examples
        --------
        >>> from rocreg import mrmc, simulate
        >>> study = simulate.roe_metz(auc=[0.8, 0.88], seed=1)
        >>> print(mrmc("score ~ disease", study, reader="reader", case="case", by="modality").summary())
        Reader study
        ...
        Design:      crossed; random readers and cases
        ...
        """
        return mrmc_findings(self._result, Request(level=level, ci=ci)).summary()

    def plot(
        self,
        ax: Axes | None = None,
        *,
        modality: Any = None,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Axes:
        """Draw the readers' curves, and in each modality their mean sensitivity at each specificity.

        Parameters
        ----------
        modality : label, optional
            Draw this modality alone. Up to six readers are then named.
        at : dict, optional
            One value of each covariate.
        """
        from rocreg.display.plots.mrmc import plot_study

        return plot_study(self._result, ax, modality=modality, at=at, level=level, ci=ci)

    def plot_forest(
        self, ax: Axes | None = None, *, at: Any = None, level: float = 0.95, ci: str | None = None
    ) -> Axes:
        """Draw each reader's AUC and each modality's mean, with their intervals."""
        from rocreg.display.plots.mrmc import plot_forest

        return plot_forest(self._result, ax, at=at, level=level, ci=ci)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
        margin: float | None = None,
    ) -> None:
        """Write one self-contained HTML page. The arguments are those of `RocResults.report`."""
        from rocreg.display.page import write_mrmc_report

        request = Request(level=level, ci=ci, at=at, margin=margin)
        write_mrmc_report(self._result, mrmc_findings(self._result, request), path)

    def __repr__(self) -> str:
        fit = self._result
        readers = counted(len(fit.design.readers), "reader")
        return printable(f"<MrmcResults: {fit.formula}; {readers}, {fit.design.name}. See summary().>")
