"""Lines with bands and marks, on one pair of axes or in panels. Every kind of curve is drawn here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from rocreg.arrays import Floats
from rocreg.display.blocks import capitalised, show_level
from rocreg.display.plots import frame, style
from rocreg.display.plots.look import Look
from rocreg.display.plots.style import HIDDEN, Pen
from rocreg.display.text import wrap
from rocreg.errors import RocError, check_choice
from rocreg.inference.labels import Labels
from rocreg.inference.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HATCHES = ("///", "\\\\\\", "...", "|||", "---")
_MOST_PANELS = 24


@dataclass(frozen=True, eq=False)
class Series:
    """One line, and what goes with it. Each path and set of points is a pair (x, y)."""

    path: Any
    _: KW_ONLY
    band: Any = None
    """(x, low, high)."""
    area: str = ""
    """What follows its name in the legend."""
    points: Floats | None = None
    """Observed points."""
    pooled: bool = False
    """Whether its points or its guides belong to other series too."""
    marks: Sequence[tuple[float, float, str]] = ()
    """Thresholds, each with its text."""
    shade: Floats | None = None
    """The outline of a region to hatch."""
    thin: Sequence[Floats] = ()
    """The paths of which it is the average."""
    guides: Mapping[str, Any] = field(default_factory=dict)
    """Paths to hold it against, under their names."""
    drawstyle: str = "default"


@dataclass(frozen=True, eq=False)
class Chart:
    """A series for each row of `labels`."""

    labels: Labels
    series: Sequence[Series]
    x_label: str
    y_label: str
    _: KW_ONLY
    axes: Literal["roc", "binormal", "square", "linear", "marker"] = "linear"
    """A "marker" axis is logarithmic if its values are very skewed."""
    rates: str = ""
    """Which of the axes "x" and "y" show proportions."""
    keys: Mapping[str, str] = field(default_factory=dict)
    """What the legend says of each "band", "points" and "thin"."""
    notes: Sequence[str] = ()
    source: str = ""
    """How the series were estimated. It is said under their names, since other fits may share the axes."""
    null: float | None = None
    """The height that stands for no effect."""
    y_range: tuple[float, float] | None = None
    corner: str = "best"


def band_name(table: Table) -> str:
    """Say what a table's limits are, when they are drawn as a band."""
    kind = "simultaneous" if table.interval.simultaneous else "pointwise"
    return f"{show_level(table.interval.level)} {kind} confidence band"


def draw(ax: Any, chart: Chart, look: Look) -> Any:
    """Draw a chart, and return its axes, or an array of them if it has panels."""
    colours, labels = look.colours(chart.labels), chart.labels
    look.names(labels, [0])  # A bad label= is refused before anything is drawn.
    if look.reverse and chart.axes not in ("roc", "binormal"):
        raise RocError("reverse=True applies only to the specificity axis of an ROC curve.")
    if look.percent and not chart.rates:
        raise RocError(f"percent=True needs an axis of proportions, but this plot shows {chart.y_label}.")
    if look.panels is None:
        return _draw_panel(ax, chart, look, range(len(labels)), colours)
    check_choice("panels", look.panels, list(labels.columns))
    groups = labels.groups([look.panels])
    if len(groups) > _MOST_PANELS:
        raise RocError(f"panels={look.panels!r} has {len(groups):,} levels; the limit is {_MOST_PANELS}.")
    axes = style.panels(ax, len(groups))
    if chart.source:
        chart = replace(chart, source="", notes=[f"{capitalised(chart.source)}.", *chart.notes])
    for each, rows in zip(axes, groups.values(), strict=True):
        notes = chart.notes if each is axes[0] and np.ndim(ax) else ()
        _draw_panel(each, replace(chart, notes=notes), replace(look, title=None), rows, colours)
        if len(rows) == 1:
            each.set_title(replace(look, label=None).names(labels, rows)[0][0], fontsize=10.5)
    if not np.ndim(ax):
        caption = style.literal(" ".join(dict.fromkeys(chart.notes)), 75 * min(len(axes), 2))
        axes[0].figure.supxlabel(caption, x=0.02, ha="left", fontsize=8, color=style.GREY)
    if look.title:
        axes[0].figure.suptitle(look.title)
    return np.array(axes)


def _draw_panel(
    given: Axes | None, chart: Chart, look: Look, rows: Sequence[int], colours: list[Any]
) -> Axes:
    is_roc, binormal = chart.axes in ("roc", "binormal"), chart.axes == "binormal"
    if is_roc or chart.axes == "square":
        ax = frame.square(given, binormal=binormal, diagonal=is_roc, reverse=look.reverse)
    else:
        ax = style.canvas(given, (6.2, 4.4))
    names, shared = look.names(chart.labels, rows)
    names, shared = _beside_earlier(ax, names, shared)
    for i, name in zip(rows, names, strict=True):
        series, pen = chart.series[i], Pen.next_on(ax)
        pen = pen if colours[i] is None else pen._replace(colour=colours[i])
        pen = pen._replace(dashes="-") if colours[i] is not None and colours.count(colours[i]) == 1 else pen
        if any(chart.series[j].points is series.points for j in rows if j < i):
            series = replace(series, points=None)
        area = series.area * look.show_auc
        entry = area if look.panels and len(rows) == 1 and look.label is None else ""
        entry = entry or ": ".join(filter(None, [name, area]))
        _draw_series(ax, series, pen, "\n".join(wrap(entry, 64)), look.line, len(rows), is_roc)
    _draw_keys(ax, chart.keys)
    if chart.null is not None:
        style.guide(ax, y=chart.null)
    if chart.y_range:
        ax.set_ylim(chart.y_range)
    look.draw_legend(ax, chart.corner)
    x_label = "Specificity" if is_roc and ax.xaxis_inverted() else chart.x_label
    scale = " (normal-deviate scale)" * binormal
    whose = shared or ("; ".join(names) if len(names) < 4 else f"{names[0]} to {names[-1]}")
    source = [f"{whose}: {chart.source}.".replace(r"\$", "$")] * bool(chart.source)
    style.finish(ax, x_label + scale, chart.y_label + scale, notes=[*source, *chart.notes])
    _format_axes(ax, chart, look)
    if look.title is not None or (shared and not ax.get_title()):
        style.entitle(ax, shared if look.title is None else look.title, own=look.title is None)
    return ax


def _beside_earlier(ax: Axes, names: list[str], shared: str) -> tuple[list[str], str]:
    """Move what a title says into the legend, once it no longer holds for every curve on the axes."""
    earlier, title = style.series(ax), style.own_title(ax)
    if not earlier or title == shared:
        return names, shared
    if title:
        ax.set_title("")
        for line in earlier:
            style.name(line, f"{title}, {line.get_label()}")
    return [", ".join(filter(None, [shared, name])) for name in names], ""


def _draw_series(
    ax: Axes, series: Series, pen: Pen, entry: str, line: Mapping[str, Any], among: int, is_roc: bool
) -> None:
    def placed(path: Any) -> list[Any]:
        return [frame.across(ax, np.asarray(path[0])) if is_roc else path[0], *path[1:]]

    colour, position = pen.colour, len(style.series(ax))
    edge = style.GREY if series.pooled else colour
    x, y = placed(series.path)
    drawn = style.line(ax, x, y, pen, "", width=2.6 if series.thin else 1.8)
    drawn.set(**{"drawstyle": series.drawstyle, **line})
    style.name(drawn, entry)
    if series.band is not None:
        step: Any = series.drawstyle.partition("steps-")[2] or None
        alpha = 0.2 / among**0.4
        x, low, high = placed(series.band)
        ax.fill_between(x, low, high, step=step, color=colour, alpha=alpha, lw=0, label=HIDDEN)
    for path in series.thin:
        ax.plot(*placed(path), color=colour, linestyle=pen.dashes, linewidth=0.8, alpha=0.5, label=HIDDEN)
    for (name, path), dashes in zip(series.guides.items(), ("-.", "-"), strict=False):
        style.guide(ax, *path, color=edge, linestyle=dashes, linewidth=0.9)
        style.key(style.guide(ax, [], [], color=style.GREY, linestyle=dashes, linewidth=0.9), name)
    if series.shade is not None:
        hatch = _HATCHES[position % len(_HATCHES)]
        ax.fill(*placed(series.shade), fc="none", ec=colour, hatch=hatch, lw=0.6, alpha=0.6, label=HIDDEN)
    if series.points is not None:
        x, y = placed(series.points)
        ax.scatter(x, y, s=15, marker=pen.symbol, fc="white", ec=edge, zorder=4, label=HIDDEN)
    for x, y, text in map(placed, series.marks):
        if not (isinstance(x, float) and np.isinf(x)) and np.isfinite(y):
            _draw_mark(ax, x, y, text, pen)


def _draw_mark(ax: Axes, x: Any, y: float, text: str, pen: Pen) -> None:
    """Mark a threshold. Its text goes under that of any mark close by."""
    ax.scatter(
        [x], [y], s=48, marker=pen.symbol, color=pen.colour, ec="black", lw=0.6, zorder=5, label=HIDDEN
    )
    x = float(ax.convert_xunits(x))  # type: ignore[no-untyped-call]
    span = np.abs(np.diff([ax.get_xlim(), ax.get_ylim()])).ravel()
    earlier: list[Any] = [each for each in ax.texts if each.get_gid() == "mark"]
    near = sum(bool((np.abs(np.subtract(each.xy, (x, y))) < span * (0.14, 0.05)).all()) for each in earlier)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.8}
    look: dict[str, Any] = {"color": pen.colour, "fontsize": style.SMALL, "bbox": box, "zorder": 6}
    ax.annotate(
        style.literal(text), (x, y), (7, -12 - 14 * near), textcoords="offset points", gid="mark", **look
    )


def _draw_keys(ax: Axes, keys: Mapping[str, str]) -> None:
    samples: dict[str, Any] = {
        "band": lambda: ax.fill_between([], [], color=style.GREY, alpha=0.25, linewidth=0),
        "points": lambda: ax.scatter([], [], s=15, facecolor="white", edgecolor=style.GREY),
        "thin": lambda: style.guide(ax, [], [], color=style.GREY),
    }
    for kind, label in keys.items():
        style.key(samples[kind](), label)


def _format_axes(ax: Axes, chart: Chart, look: Look) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    drawn = [np.asarray(line.get_xdata()) for line in style.series(ax)]
    if (
        chart.axes == "marker"
        and all(x.dtype.kind == "f" for x in drawn)
        and style.is_skewed(np.concatenate(drawn))
    ):
        style.log_axis(ax)
    if isinstance(locator := ax.xaxis.get_major_locator(), AutoDateLocator):
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    for name in chart.rates if look.percent else "":
        getattr(ax, f"{name}axis").set_major_formatter(lambda rate, _: f"{100 * rate:.10g}%")
