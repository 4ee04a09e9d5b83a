"""Each reader's curve with the readers' average."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes

from rocreg.arrays import Floats
from rocreg.display.blocks import show_label
from rocreg.display.plots import frame, style
from rocreg.display.plots.curves import area_labels, area_note, fitted_paths
from rocreg.display.plots.estimates import origin
from rocreg.display.plots.style import Pen
from rocreg.display.remarks import gathered, warned_once
from rocreg.errors import RocError
from rocreg.formula.columns import canonical
from rocreg.inference.table import Table
from rocreg.methods.empirical import Empirical

if TYPE_CHECKING:
    from rocreg.results.questions import Questions
    from rocreg.results.roc import RocResults

_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class Panel:
    """The readers of one modality: their average's path, and each one's by name."""

    average: Floats
    readers: Mapping[str, Floats]


def draw_readers(
    ax: Axes | None, panels: Sequence[Panel], areas: Table, notes: Sequence[str], *, limits: bool = True
) -> Axes:
    """Draw thin lines for readers and a thick one for their average. A lone panel names a few readers."""
    ax = frame.square(ax)
    names, shared = style.row_names(areas.labels, range(len(panels)))
    named = len(panels) == 1 and len(panels[0].readers) <= _MOST_NAMED
    labels = area_labels(areas, ["Average"] if len(panels) == 1 else names, limits=limits)
    for panel, label in zip(panels, labels, strict=True):
        pen = Pen("black", "-", "") if named else Pen.next_on(ax)
        for i, (reader, path) in enumerate(panel.readers.items()):
            if named:
                style.line(ax, path[0], path[1], Pen.number(i), reader, width=1.1)
            else:
                ax.plot(*path, color=pen.colour, linestyle=pen.dashes, linewidth=0.8, alpha=0.5)
        style.line(ax, panel.average[0], panel.average[1], pen, label, width=2.6)
    if not named:
        style.key(ax.plot([], [], color=style.GREY, linewidth=0.8)[0], "Single readers")
    style.legend(ax, "lower right")
    title = names[0] if len(panels) == 1 else shared
    notes = [*[area_note(areas)] * limits, *notes, *origin(areas)]
    return style.finish(ax, frame.X_LABEL, frame.Y_LABEL, title=title, notes=notes)


def curve_paths(fit: Questions, at: Any) -> list[Floats]:
    """Return the path of each curve of a fit."""
    if isinstance(fit._analysis.method, Empirical):
        return [frame.observed_path(curve) for curve in fit._analysis.study.curves]
    grid = frame.grid(smooth=any(each.curve_names for each in fit._analysis.fits))
    return fitted_paths(fit.curve(grid, at=at)._table, grid)


def _pooled_and_split(fit: RocResults, reader: str) -> tuple[RocResults, RocResults]:
    """Return the fit with the readers pooled, and the fit with `reader` as its last `by`."""
    given = fit._call.by
    several = isinstance(given, list | tuple) and all(isinstance(each, str) for each in given)
    if not (several or given is None or isinstance(given, str)):
        raise RocError("plot_readers() needs by= to be given as column names, not as an array.")
    names = list(given) if several else [] if given is None else [given]
    others = [name for name in names if canonical(name) != canonical(reader)]
    # Only the readers' curves are drawn, so neither their errors nor the warnings about those matter.
    with gathered([]):
        method = Empirical() if isinstance(fit.method, Empirical) else fit.method
        split = fit.update(by=[*others, reader], vcov="auto", method=method)
        return (fit if others == names else fit.update(by=others or None)), split


def plot_readers(
    fit: RocResults, reader: str, ax: Axes | None, *, at: Any, level: float, ci: str | None
) -> Axes:
    """See `RocResults.plot_readers`."""
    if not isinstance(reader, str):
        raise RocError(f"reader must be the name of a column, not a {type(reader).__name__}.")
    pooled, split = _pooled_and_split(fit, reader)
    with warned_once():
        areas, averages = pooled.auc(at=at, level=level, ci=ci)._table, curve_paths(pooled, at)
    with gathered([]):
        paths = curve_paths(split, at)
    study = pooled._analysis.study
    if len(averages) != len(study.curves):
        raise RocError("plot_readers() draws one set of covariate values. Give at= a single row.")
    readers: dict[tuple[Any, ...], dict[str, Floats]] = {}
    for curve, path in zip(split._analysis.study.curves, paths, strict=True):
        *others, (name, level_) = curve.levels.items()
        readers.setdefault((curve.marker.name, *others), {})[f"{name} = {show_label(level_)}"] = path
    panels = [
        Panel(path, readers[curve.marker.name, *curve.levels.items()])
        for curve, path in zip(study.curves, averages, strict=True)
    ]
    notes = ["Thick: the average curve, from all readers' ratings pooled."]
    # Without clusters the limits would count a case once for each reader.
    return draw_readers(ax, panels, areas, notes, limits=study.cluster is not None)
