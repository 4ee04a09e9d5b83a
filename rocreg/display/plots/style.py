"""The look that all plots share. It is set on each artist, never through matplotlib's global settings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rocreg.arrays import Floats
from rocreg.display.blocks import printable, show_label, show_level
from rocreg.display.text import wrap
from rocreg.errors import RocError, listing, suggestion
from rocreg.inference.labels import Labels
from rocreg.inference.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette without its yellow, which is too pale for a line. Seven colours and five dashes
# give 35 distinct lines, and the dashes alone tell five apart in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", (0, (5, 1.6)), (0, (1.2, 1.2)), (0, (5, 1.4, 1.2, 1.4)), (0, (9, 1.6, 2.5, 1.6)))
_SYMBOLS = "os^DvP"
GREY = "#666666"
SMALL = 8.5
_MOST_IN_LEGEND = 24

_OURS, _SERIES, _KEY, _CAPTION = "rocreg", "series", "key", "caption"
# matplotlib leaves a label that starts with an underscore out of the legend.
_GUARD = "\u200b"


class Pen(NamedTuple):
    """How one series is drawn."""

    colour: str
    dashes: Any
    symbol: str

    @classmethod
    def number(cls, i: int) -> Pen:
        """Return the pen of the i-th series."""
        return cls(_COLOURS[i % len(_COLOURS)], _DASHES[i % len(_DASHES)], _SYMBOLS[i % len(_SYMBOLS)])

    @classmethod
    def next_on(cls, ax: Axes) -> Pen:
        """Return the first pen not yet used, so that a second fit on the same axes looks different."""
        return cls.number(sum(getattr(line, "_rocreg", None) == _SERIES for line in ax.lines))


def literal(text: str, width: int = 70) -> str:
    """Wrap text, and keep matplotlib from reading any of it as mathematics."""
    import matplotlib

    text = "\n".join(wrap(text, width))
    return text.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else text


def _figure_options() -> dict[str, Any]:
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    return {"layout": ConstrainedLayoutEngine(h_pad=0.12, w_pad=0.12, compress=True), "label": _OURS}


def detached() -> Axes:
    """Return axes for a file. pyplot does not know of them, so they need no display and are never shown."""
    from matplotlib.figure import Figure

    return Figure(**_figure_options()).add_subplot()


def canvas(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return the axes to draw on. Only a figure made here is resized."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(**_figure_options()).add_subplot()
    if not isinstance(ax, Axes):
        raise RocError(f"ax must be a matplotlib Axes or None, not a {type(ax).__name__}.")
    if not ax.has_data():
        _resize(ax, *size)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _resize(ax: Axes, width: float, height: float | None = None) -> None:
    figure: Any = ax.figure
    if figure.get_label() == _OURS:
        figure.set_size_inches(width, height or figure.get_figheight())


def _label(text: str) -> str:
    return _GUARD * text.startswith("_") + literal(text, 64)


def line(ax: Axes, x: Any, y: Floats, pen: Pen, label: str, *, width: float = 1.8) -> None:
    """Draw one series, and name it in the legend."""
    (drawn,) = ax.plot(
        x, y, color=pen.colour, linestyle=pen.dashes, linewidth=width, label=_label(label), zorder=3
    )
    drawn._rocreg = _SERIES  # type: ignore[attr-defined]


def band(ax: Axes, x: Any, limits: Floats, pen: Pen, among: int) -> None:
    """Shade between limits, more faintly the more bands there are."""
    ax.fill_between(x, limits[0], limits[1], color=pen.colour, alpha=0.2 / among**0.4, linewidth=0, zorder=1)


def key(artist: Any, label: str) -> None:
    """Let an artist explain a kind of mark, after the series in the legend."""
    artist.set_label(_label(label))
    artist._rocreg = _KEY


def band_key(ax: Axes, table: Table) -> None:
    """Say in the legend what the bands are."""
    kind = "simultaneous" if table.interval.simultaneous else "pointwise"
    patch = ax.fill_between([], [], color=GREY, alpha=0.25, linewidth=0)
    key(patch, f"{show_level(table.interval.level)} {kind} confidence band")


def legend(ax: Axes, corner: Any = "best") -> None:
    """Draw the legend in a corner, or beside the axes if it is too large for one."""
    from matplotlib.lines import Line2D

    entries = list(zip(*ax.get_legend_handles_labels(), strict=True))
    keys = {label: handle for handle, label in entries if getattr(handle, "_rocreg", None) == _KEY}
    series = [entry for entry in entries if getattr(entry[0], "_rocreg", None) != _KEY]
    if len(series) > _MOST_IN_LEGEND:
        more = f"and {len(series) - _MOST_IN_LEGEND} more"
        series = [*series[:_MOST_IN_LEGEND], (Line2D([], [], linestyle=""), more)]
    handles, labels = zip(*series, *((handle, label) for label, handle in keys.items()), strict=True)
    lines = "\n".join(labels).split("\n")
    place: dict[str, Any] = {"loc": corner, "framealpha": 0.85, "edgecolor": "none"}
    if len(lines) > 7 or max(map(len, lines)) > 52:
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False, "borderaxespad": 0}
        ax.set_anchor("W")
        _resize(ax, 5.9 + 0.064 * max(map(len, lines)))
    for text in ax.legend(handles, labels, fontsize=SMALL, handlelength=2.8, **place).get_texts():
        text.set_text(text.get_text().removeprefix(_GUARD))


def finish(ax: Axes, x_label: str, y_label: str, *, title: str = "", notes: Iterable[str] = ()) -> Axes:
    """Label the axes, and put notes under them. Notes from earlier drawing on the same axes are kept."""
    ax.set_xlabel(literal(x_label, 60))
    ax.set_ylabel(literal(y_label, 45))
    if title:
        ax.set_title(literal(title, 60), fontsize=10.5, loc="center")
    lines = [literal(note, 80) for note in dict.fromkeys(notes)]
    for earlier in [text for text in ax.texts if text.get_gid() == _CAPTION]:
        lines = [earlier.get_text(), *(each for each in lines if each not in earlier.get_text())]
        earlier.remove()
    if lines:
        ax.annotate(
            "\n".join(dict.fromkeys(lines)),
            (0, 0),
            xycoords=("axes fraction", ax.xaxis.label),
            xytext=(0, -6),
            textcoords="offset points",
            va="top",
            fontsize=8,
            color=GREY,
            gid=_CAPTION,
            annotation_clip=False,
        )
    return ax


def row_names(labels: Labels, rows: Iterable[int], without: Sequence[str] = ()) -> tuple[list[str], str]:
    """Name rows by the labels that tell them apart, and return too what they all share."""
    rows = list(rows)
    columns = {name: values for name, values in labels.columns.items() if name not in without}
    varying = [name for name, values in columns.items() if len({values[i] for i in rows}) > 1]
    self_evident = {*labels.curve[:1], *labels.apart}

    def name_of(row: int, names: Iterable[str]) -> str:
        shown = {name: show_label(columns[name][row]) for name in names}
        return ", ".join(
            label if name in self_evident or label.startswith(name) else f"{name} = {label}"
            for name, label in shown.items()
        )

    if not varying:
        return [name_of(row, columns) for row in rows], ""
    return [name_of(row, varying) for row in rows], name_of(rows[0], [n for n in columns if n not in varying])


def pick(argument: str, wanted: int | str, titles: Sequence[str]) -> int:
    """Find one of several things by its position or its title."""
    if isinstance(wanted, int | np.integer) and -len(titles) <= wanted < len(titles):
        return int(wanted) % len(titles)
    if wanted in titles:
        return titles.index(wanted)
    raise RocError(
        f"{argument}={wanted!r} is not valid.{suggestion(wanted, titles)} Give a position from 0 to "
        f"{len(titles) - 1}, or one of {listing(map(printable, titles), 12)}."
    )


def is_skewed(values: Floats, proportions: Floats | None = None) -> bool:
    """Whether positive values, in the given proportions, would crowd one end of a linear axis."""
    if not len(values) or not 0 < 30 * values.min() < values.max() < np.inf:
        return False
    return bool(np.average(values < values.min() + np.ptp(values) / 15, weights=proportions) > 0.45)


def log_axis(ax: Axes) -> None:
    """Make the horizontal axis logarithmic, with plain numbers on it."""
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}")
