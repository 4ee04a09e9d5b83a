"""The plots that are methods of `RocResults`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rocreg.display.plots.chart import draw
from rocreg.display.plots.look import Look
from rocreg.errors import RocError, check_choice
from rocreg.inference.tabulate import Options
from rocreg.results.base import Results
from rocreg.results.reporting import charts, figures, reader_figures
from rocreg.results.reporting.request import marked

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    self: Results,
    ax: Axes | None = None,
    *,
    kind: str = "roc",
    threshold: Any = None,
    prevalence: float | None = None,
    at: Any = None,
    level: float = 0.95,
    ci: str | None = None,
    band: str | None = "pointwise",
    points: bool = True,
    binormal: bool = False,
    shade: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    label: Any = None,
    color: Any = None,
    title: str | None = None,
    legend: Any = True,
    show_auc: bool = True,
    percent: bool = False,
    reverse: bool = False,
    panels: str | None = None,
    **line: Any,
) -> Any:
    """Draw the curves, one for each row of `at`, with their bands and the observed points.

    Parameters
    ----------
    kind : {"roc", "thresholds", "precision-recall", "decision"}
        The ROC curve; sensitivity and specificity against the threshold; the positive predictive value
        against the sensitivity; or the net benefit of a predicted risk against the threshold.
    threshold : value, list, dict, str or Estimates, optional
        Mark these thresholds, given as in `table`.
    prevalence : float, optional
        For the last two kinds, the proportion of cases where the test will be used. The default is the
        sample's.
    band : {"pointwise", "simultaneous", None}
        Limits that hold at each point, or at all points of an ROC curve at once; or none.
    points : bool
        Mark the observed operating points on an ROC curve, or about 30 of them. They ignore covariates.
    binormal : bool
        Use normal-deviate axes, on which a binormal curve is straight.
    shade : (float, float) or dict, optional
        Hatch the partial area over a range of specificities, or over `{"sensitivity": (low, high)}`.
    label, color : value, list or dict, optional
        The curves' names in the legend, and their colours: one for all, one for each, or a dict keyed by
        marker or level.
    title : str, optional
    legend : bool, str or dict
        Whether to draw the legend; or its place, such as "lower right"; or matplotlib's options for it.
    show_auc : bool
        Put each curve's area and its limits after its name.
    percent : bool
        Label the axes in percentages. The coordinates stay proportions.
    reverse : bool
        Show the specificity from 1 down to 0, in place of 1 - specificity.
    panels : str, optional
        Draw a panel for each "marker", or each level of a column of `by` or `at`. `ax` may then hold one
        axes for each.
    **line
        Properties of matplotlib's lines, such as `linewidth`, `linestyle` and `alpha`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on, or an array of them if there are panels.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas())
    >>> ax = fit.plot(threshold="best", label=["CA 19-9", "CA 125"], reverse=True)
    >>> ax.get_xlabel()
    'Specificity'
    """
    check_choice("kind", kind, ("roc", *charts.KINDS))
    if kind != "roc" and (binormal or shade is not None):
        raise RocError(f"binormal= and shade= apply only to an ROC curve, not to kind={kind!r}.")
    if kind in ("roc", "thresholds") and prevalence is not None:
        raise RocError("prevalence= applies only to kind='precision-recall' and kind='decision'.")
    look = Look.of(label=label, color=color, title=title, legend=legend, **line)
    look = replace(look, show_auc=show_auc, percent=percent, reverse=reverse, panels=panels)
    options = Options(at, level, ci)
    if kind != "roc":
        return charts.plot_kind(self, ax, kind, options, look, threshold, prevalence, band)
    check_choice("band", band, ("pointwise", "simultaneous", None))
    accuracy = marked(self, options, threshold)
    shape: dict[str, Any] = {"band": band, "points": points, "binormal": binormal, "shade": shade}
    return draw(ax, charts.roc_chart(self._curves, options, accuracy, **shape), look)


def plot_marker(
    self: Results, curve: int | str = 0, ax: Axes | None = None, *, log: bool | None = None
) -> Axes:
    """Draw the marker's distribution among cases and controls: bars for ratings, otherwise histograms.

    Parameters
    ----------
    curve : int or str
        Which curve, by its position or by a title such as "ca125" or "rating, modality = CT".
    log : bool, optional
        Use a logarithmic axis for the histograms. By default, a positive and very skewed marker gets one.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).plot_marker("ca125").get_xlabel()
    'ca125'
    """
    return figures.plot_marker(self._curves.analysis, curve, ax, log)


def plot_auc(
    self: Results,
    covariate: str | None = None,
    ax: Axes | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    level: float = 0.95,
    ci: str | None = None,
    **look: Any,
) -> Axes:
    """Draw the AUC against a covariate with a pointwise band, or at a factor's levels as a forest plot.

    Parameters
    ----------
    covariate : str, optional
        It may be left out if it is the only one that `at` does not give. For a time to an event,
        "horizon" draws the AUC against the horizons with a simultaneous band, as is done without covariates.
    at : dict, optional
        Values of the other covariates that affect the AUC; each combination gets a line. Values of
        `covariate` itself replace the grid over its range.
    **look
        `label`, `color`, `title`, `legend`, `panels` and the properties of lines, as in `plot`.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("glucose ~ diabetes * age", datasets.load_pima(), positive="Yes")
    >>> fit.plot_auc("age").get_xlabel()
    'age'
    """
    drawn: Axes = figures.plot_auc(self._curves, Options(at, level, ci), ax, covariate, Look.of(**look))
    return drawn


def plot_readers(
    self: Results,
    reader: str,
    ax: Axes | None = None,
    *,
    at: Any = None,
    level: float = 0.95,
    ci: str | None = None,
    **look: Any,
) -> Axes:
    """Draw each reader's curve with the average of Lee and Rosner (2001), which pools their ratings.

    Parameters
    ----------
    reader : str
        The column that names the readers. The model is fitted again for each of them.
    **look
        `label`, `color`, `title` and the other options of `plot` that change the look.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> counts = datasets.load_neonatal_counts()
    >>> fit = roc("rating ~ disease", counts, by="modality", freq="count", direction="lower")
    >>> fit.plot_readers("reader").get_ylabel()
    'Sensitivity'
    """
    drawn: Axes = reader_figures.plot_readers(self._fitted, Options(at, level, ci), ax, reader, **look)
    return drawn
