"""The ways in which a `RocResults` shows itself."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from rocreg.display.blocks import printable
from rocreg.display.findings import Request
from rocreg.display.roc import roc_findings
from rocreg.display.summary import Summary
from rocreg.errors import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rocreg.results.roc import RocResults


class Display:
    """Summaries, plots and reports. Each plot draws on `ax`, or on a new figure, and returns the axes."""

    @property
    def _result(self) -> RocResults:
        return cast("RocResults", self)

    def summary(self, *, level: float = 0.95, ci: str | None = None) -> Summary:
        """Describe the data and the model, with the coefficients, AUCs, comparisons, model check and notes.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> print(roc("ca199 ~ cancer", datasets.load_pancreas()).summary())
        ROC analysis
        Formula:    ca199 ~ cancer
        Method:     empirical (Mann-Whitney), chosen because the formula has no covariates
        Cases:      90 with cancer = 1
        ...
        """
        return roc_findings(self._result, Request(level=level, ci=ci)).summary()

    def plot(
        self,
        ax: Axes | None = None,
        *,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
        band: str | None = "pointwise",
        points: bool = True,
        binormal: bool = False,
        shade: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    ) -> Axes:
        """Draw the curves, one for each row of `at`, with their bands and the observed points.

        Parameters
        ----------
        band : {"pointwise", "simultaneous", None}
            Limits that hold at each specificity, or at all at once; or none.
        points : bool
            Mark the observed operating points, or about 30 of them. They ignore covariates.
        binormal : bool
            Use normal-deviate axes, on which a binormal curve is straight.
        shade : (float, float) or dict, optional
            Hatch the partial area over a range of specificities, or over `{"sensitivity": (low, high)}`.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> ax = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).plot(shade=(0.8, 1))
        >>> ax.get_ylabel()
        'Sensitivity'
        """
        from rocreg.display.plots.curves import plot_curves

        return plot_curves(
            self._result,
            ax,
            at=at,
            level=level,
            ci=ci,
            band=band,
            points=points,
            binormal=binormal,
            shade=shade,
        )

    def plot_marker(self, curve: int | str = 0, ax: Axes | None = None, *, log: bool | None = None) -> Axes:
        """Draw the marker's distribution among cases and controls: bars for ratings, otherwise histograms.

        Parameters
        ----------
        curve : int or str
            Which curve, by its position or by a title such as "ca125" or "rating, modality = CT".
        log : bool, optional
            Use a logarithmic axis for the histograms. By default, a positive and very skewed marker gets one.
        """
        from rocreg.display.plots.marker import plot_marker

        return plot_marker(self._result._analysis, curve, ax, log)

    def plot_auc(
        self,
        covariate: str | None = None,
        ax: Axes | None = None,
        *,
        at: Mapping[str, Any] | None = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Axes:
        """Draw the AUC against a covariate with a pointwise band, or at a factor's levels as a forest plot.

        Parameters
        ----------
        covariate : str, optional
            It may be left out if it is the only one that `at` does not give.
        at : dict, optional
            Values of the other covariates that affect the AUC; each combination gets a line. Values of
            `covariate` itself replace the grid over its range.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("glucose ~ diabetes * age", datasets.load_pima(), positive="Yes")
        >>> fit.plot_auc("age").get_xlabel()
        'age'
        """
        from rocreg.display.plots.covariate import plot_auc

        return plot_auc(self._result, covariate, ax, at=at, level=level, ci=ci)

    def plot_readers(
        self,
        reader: str,
        ax: Axes | None = None,
        *,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Axes:
        """Draw each reader's curve with the average of Lee and Rosner (2001), which pools their ratings.

        Parameters
        ----------
        reader : str
            The column that names the readers. The model is fitted again for each of them.
        """
        from rocreg.display.plots.readers import plot_readers

        return plot_readers(self._result, reader, ax, at=at, level=level, ci=ci)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
        margin: float | None = None,
    ) -> None:
        """Write one self-contained HTML page: tables, plots, diagnostics, a methods paragraph and versions.

        Parameters
        ----------
        path : str or path
            A file that is already there is replaced only once the new page is complete.
        at : dict or data frame, optional
            Give the AUCs and curves at these covariate values.
        margin : float, optional
            Test the differences for non-inferiority, as in `Estimates.compare`.
        """
        from rocreg.display.page import write_roc_report

        request = Request(level=level, ci=ci, at=at, margin=margin)
        write_roc_report(self._result, roc_findings(self._result, request), path)

    def __repr__(self) -> str:
        fit = self._result
        sizes = f"{counted(len(fit._analysis.fits), 'curve')}, {counted(fit.nobs, 'row')}"
        return printable(f"<RocResults: {fit.formula}; {fit.method._name}, {sizes}. See summary().>")
