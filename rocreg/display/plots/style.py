"""The look that all plots share. It is set on each artist, never through matplotlib's global settings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rocreg.arrays import Floats
from rocreg.display.blocks import printable, show_label
from rocreg.display.text import wrap
from rocreg.errors import RocError, listing, suggestion
from rocreg.inference.labels import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# Okabe and Ito's palette without its yellow, which is too pale for a line. Seven colours and five dashes
# give 35 distinct lines, and the dashes alone tell five apart in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", (0, (5, 1.6)), (0, (1.2, 1.2)), (0, (5, 1.4, 1.2, 1.4)), (0, (9, 1.6, 2.5, 1.6)))
_SYMBOLS = "os^DvP"
GREY = "#666666"
SMALL = 8.5
_MOST_IN_LEGEND = 24

HIDDEN = "_nolegend_"
"""The label of an artist that `ax.legend([...])` must pass over."""
_OURS, _NARROW, _CAPTION = "rocreg", "rocreg, narrow", "caption"
_NARROW_WIDTH = 4.3
# matplotlib leaves a label that starts with an underscore out of the legend.
_GUARD = "\u200b"


class Pen(NamedTuple):
    """How one series is drawn."""

    colour: Any
    dashes: Any
    symbol: str

    @classmethod
    def number(cls, i: int) -> Pen:
        """Return the pen of the i-th series."""
        return cls(_COLOURS[i % len(_COLOURS)], _DASHES[i % len(_DASHES)], _SYMBOLS[i % len(_SYMBOLS)])

    @classmethod
    def next_on(cls, ax: Axes) -> Pen:
        """Return a pen whose colour is not yet used, so that a second fit on the axes looks different."""
        from matplotlib.colors import to_hex

        used = [to_hex(line.get_color()).upper() for line in series(ax)]
        pens = [cls.number(len(used) + i) for i in range(len(_COLOURS))]
        return next((pen for pen in pens if pen.colour not in used), pens[0])


def series(ax: Axes) -> list[Line2D]:
    """List the lines that the legend names."""
    return [line for line in ax.lines if not str(line.get_label()).startswith("_")]


def escaped(text: str) -> str:
    """Keep matplotlib from reading any of a text as mathematics."""
    import matplotlib

    return text.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else text


def literal(text: str, width: int = 70) -> str:
    """Wrap and escape text."""
    return escaped("\n".join(wrap(text, width)))


def _figure_options(label: str = _OURS) -> dict[str, Any]:
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    return {"layout": ConstrainedLayoutEngine(h_pad=0.12, w_pad=0.12, compress=True), "label": label}


def detached(*, narrow: bool = False) -> Axes:
    """Return axes for a file. pyplot does not know of them, so they need no display and are never shown.

    A `narrow` figure can still be read on a telephone.
    """
    from matplotlib.figure import Figure

    return Figure(**_figure_options(_NARROW if narrow else _OURS)).add_subplot()


def is_narrow(ax: Axes) -> bool:
    """Whether the axes are those of a narrow figure."""
    return ax.figure.get_label() == _NARROW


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
    if figure.get_label() in (_OURS, _NARROW):
        figure.set_size_inches(_NARROW_WIDTH if is_narrow(ax) else width, height or figure.get_figheight())


def can_split(ax: Any) -> bool:
    """Whether `ax` can take panels: it is several axes, or none, or the empty axes of a figure made here."""
    if ax is None or np.ndim(ax):
        return True
    return canvas(ax, (1, 1)).figure.get_label() == _OURS and not ax.has_data()


def panels(ax: Any, count: int) -> list[Axes]:
    """Return axes for several panels: those given, or a grid that fills a figure made here."""
    given = [canvas(each, (1, 1)) for each in np.ravel(np.array(ax, dtype=object))]
    if np.ndim(ax) or not can_split(ax):
        if len(given) < count:
            raise RocError(f"There are {count} panels, so ax= needs {count} axes, not {len(given)}.")
        return given[:count]
    figure: Any = given[0].figure
    across = 2 if count == 4 else min(count, 3)
    down = -(-count // across)
    figure.clear()
    figure.set(label="", size_inches=(4.6 * across, 4.6 * down + 0.3))
    return [figure.add_subplot(down, across, i + 1) for i in range(count)]


def name(artist: Any, label: str) -> None:
    """Name a series in the legend, by text that is escaped already."""
    artist.set_label(_GUARD * label.startswith("_") + label)


def line(ax: Axes, x: Any, y: Floats, pen: Pen, label: str, *, width: float = 1.8) -> Line2D:
    """Draw one series, and name it in the legend."""
    (drawn,) = ax.plot(x, y, color=pen.colour, linestyle=pen.dashes, linewidth=width, zorder=3)
    name(drawn, literal(label, 64))
    return drawn


def guide(ax: Axes, x: Any = None, y: Any = None, **look: Any) -> Line2D:
    """Draw a faint line for the eye: through points, or across the axes at one x or y."""
    look = {"color": "#BBBBBB", "linewidth": 0.8, "zorder": 0, "label": HIDDEN, **look}
    if x is None or y is None:
        return ax.axhline(y, **look) if x is None else ax.axvline(x, **look)
    return ax.plot(x, y, **look)[0]


def key(artist: Any, label: str) -> None:
    """Let an artist explain a kind of mark, after the series in the legend."""
    artist.set_label(HIDDEN)
    artist._rocreg_key = literal(label, 64)


def legend(ax: Axes, corner: Any = "best", **options: Any) -> None:
    """Draw the legend in a corner, or outside the axes if it is too large for one."""
    from matplotlib.lines import Line2D

    entries = list(zip(*ax.get_legend_handles_labels(), strict=True))
    if len(entries) > _MOST_IN_LEGEND:
        more = f"and {len(entries) - _MOST_IN_LEGEND} more"
        entries = [*entries[:_MOST_IN_LEGEND], (Line2D([], [], linestyle=""), more)]
    keys = {label: each for each in ax.get_children() if (label := getattr(each, "_rocreg_key", ""))}
    handles, labels = zip(*entries, *((handle, label) for label, handle in keys.items()), strict=True)
    lines = "\n".join(labels).split("\n")
    size, longest = len(lines), max(map(len, lines))
    place: dict[str, Any] = {"loc": corner, "framealpha": 0.85, "edgecolor": "none"}
    if is_narrow(ax):
        place = {"loc": "lower left", "bbox_to_anchor": (-0.14, 1), "frameon": False, "handlelength": 2.2}
        labels = tuple("\n".join(wrap(label, 56)) for label in labels)
        _resize(ax, 0, (4.4 if ax.get_box_aspect() else 3.5) + 0.19 * size)
    elif "loc" not in options and (size > 7 or longest > 52):
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False, "borderaxespad": 0}
        ax.set_anchor("W")
        _resize(ax, 5.9 + 0.064 * longest)
    place = {"fontsize": SMALL, "handlelength": 2.8, **place, **options}
    for text in ax.legend(handles, labels, **place).get_texts():
        text.set_text(text.get_text().removeprefix(_GUARD))


def entitle(ax: Axes, title: str, *, own: bool = True) -> None:
    """Set a title that is escaped already: the plot's `own`, or else the user's."""
    place = ax.figure.suptitle if is_narrow(ax) else ax.set_title
    lines = wrap(title, 48 if is_narrow(ax) else 60) if own else [title]
    place("\n".join(lines), fontsize=10.5, gid=_OURS if own else "")


def own_title(ax: Axes) -> str:
    """Return the title, unless it is the user's."""
    return ax.get_title() if ax.title.get_gid() == _OURS else ""


def finish(ax: Axes, x_label: str, y_label: str, *, title: str = "", notes: Iterable[str] = ()) -> Axes:
    """Label the axes, and put notes under them. Notes from earlier drawing on the same axes are kept."""
    narrow = is_narrow(ax)
    ax.set_xlabel(literal(x_label, 48 if narrow else 60))
    ax.set_ylabel(literal(y_label, 36 if narrow else 45))
    if title:
        entitle(ax, escaped(title))
    lines = [literal(note, 58 if narrow else 80) for note in dict.fromkeys(notes)]
    for earlier in [text for text in ax.texts if text.get_gid() == _CAPTION]:
        lines = [earlier.get_text(), *(each for each in lines if each not in earlier.get_text())]
        earlier.remove()
    if lines:
        place: dict[str, Any] = {"xytext": (0, -6), "textcoords": "offset points", "annotation_clip": False}
        look: dict[str, Any] = {"va": "top", "fontsize": 8, "color": GREY, "gid": _CAPTION}
        ax.annotate("\n".join(lines), (0, 0), xycoords=("axes fraction", ax.xaxis.label), **place, **look)
    return ax


def row_parts(
    labels: Labels, rows: Iterable[int], without: Sequence[str] = ()
) -> tuple[list[dict[str, str]], dict[str, str]]:
    """Find the labels that tell rows apart, and those that all share, each as {its wording: the label}."""
    rows = list(rows)
    columns = {name: values for name, values in labels.columns.items() if name not in without}
    varying = [name for name, values in columns.items() if len({values[i] for i in rows}) > 1] or [*columns]
    self_evident = {*labels.curve[:1], *labels.apart}

    def parts(row: int, names: Iterable[str]) -> dict[str, str]:
        shown = {name: show_label(columns[name][row]) for name in names}
        return {
            label if name in self_evident or label.startswith(name) else f"{name} = {label}": label
            for name, label in shown.items()
        }

    return [parts(row, varying) for row in rows], parts(rows[0], [n for n in columns if n not in varying])


def row_names(labels: Labels, rows: Iterable[int], without: Sequence[str] = ()) -> tuple[list[str], str]:
    """Name rows by the labels that tell them apart, and return too what they all share."""
    own, shared = row_parts(labels, rows, without)
    return [", ".join(each) for each in own], ", ".join(shared)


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
