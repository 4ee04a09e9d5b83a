"""The plots that are methods of `RocResults`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rocreg.inference.tabulate import Options
from rocreg.results.base import Results
from rocreg.results.reporting import figures, reader_figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    self: Results,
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
    look = figures.Look(band=band, points=points, binormal=binormal, shade=shade)
    return figures.plot_curves(self._curves, Options(at, level, ci), ax, look)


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
    return figures.plot_auc(self._curves, Options(at, level, ci), ax, covariate)


def plot_readers(
    self: Results,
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
    return reader_figures.plot_readers(self._fitted, Options(at, level, ci), ax, reader)
