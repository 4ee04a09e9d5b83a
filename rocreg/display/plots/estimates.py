"""Any table of estimates: a forest plot, or lines with bands along a numeric label."""

from __future__ import annotations

from collections.abc import Collection
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from rocreg.arrays import Floats
from rocreg.display.blocks import capitalised, show_level
from rocreg.display.plots import frame, style
from rocreg.display.plots.style import Pen
from rocreg.errors import RocError
from rocreg.inference.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FOREST_ROWS = 200
_FEWEST_FOR_A_LINE = 11


def plot_estimates(table: Table, ax: Axes | None) -> Axes:
    """See `Estimates.plot`."""
    labels = table.labels
    for name, values in reversed(list(labels.columns.items())):
        numeric = name not in labels.curve and all(isinstance(value, Real) for value in values)
        if numeric and len(set(values)) >= _FEWEST_FOR_A_LINE:
            return plot_lines(_without_ratios(table), name, ax)
    return plot_forest(table, ax)


def _without_ratios(table: Table) -> Table:
    """Leave out likelihood ratios, which would dwarf the proportions beside them."""
    labels = table.labels
    measures = set(labels.columns["measure"]) if "measure" in labels.apart else set()
    rates = sorted(name for name in measures if not name.startswith("lr_"))
    return table.select({"measure": rates}) if rates else table


def _reference(table: Table) -> float | None:
    """Return the value that stands for no effect, if there is one."""
    return 0.0 if table.centred else 0.5 if table.title.startswith(("AUC", "empirical AUC")) else None


def plot_lines(table: Table, along: str, ax: Axes | None) -> Axes:
    """Draw each run of estimates against one of their labels."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    labels = table.labels
    runs = list(labels.groups([name for name in labels.columns if name != along]).values())
    names, shared = style.row_names(labels, [rows[0] for rows in runs], without=[along])
    against_rate = along == "specificity" and "sensitivity" in table.title
    is_roc = against_rate and not table.centred
    ax = frame.square(ax) if is_roc else style.canvas(ax, (6.2, 4.4))
    for rows, name in zip(runs, names, strict=True):
        x = np.array([labels.columns[along][i] for i in rows])
        x = 1 - x if against_rate else x
        order, pen = np.argsort(x), Pen.next_on(ax)
        ordered = np.array(rows)[order]
        style.line(ax, x[order], table.values[ordered], pen, name)
        style.band(ax, x[order], table.limits[:, ordered], pen, len(runs))
    if (reference := _reference(table)) is not None:
        ax.axhline(reference, color="#BBBBBB", linewidth=0.8, zorder=0)
    if along == "threshold" and style.is_skewed(np.array(labels.columns[along], dtype=float)):
        style.log_axis(ax)
    if isinstance(locator := ax.xaxis.get_major_locator(), AutoDateLocator):
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    style.band_key(ax, table)
    style.legend(ax, "lower right" if is_roc else "best")
    x_label = frame.X_LABEL if against_rate else along
    return style.finish(ax, x_label, capitalised(table.title), title=shared, notes=table.origin)


def _span(values: Floats, reference: float | None) -> tuple[float, float]:
    finite = np.append(values[np.isfinite(values)], [] if reference is None else [reference])
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
    margin = 0.06 * (high - low) or 0.5
    return low - margin, high + margin


def _figures(estimate: float, low: float, high: float) -> str:
    spec = "z.3f" if 0.005 <= np.fmax(abs(low), abs(high)) < 1000 else "z.3g"
    limits = "no limits" if np.isnan(low) or np.isnan(high) else f"{low:{spec}} to {high:{spec}}"
    return f"{estimate:{spec}} ({limits})".replace("-", "−")


def forest(
    ax: Axes | None, names: list[str], values: Floats, reference: float | None, means: Collection[int] = ()
) -> Axes:
    """Draw rows of (estimate, low, high). The rows in `means` sum up others, and stand out."""
    if len(names) > _MOST_FOREST_ROWS:
        raise RocError(
            f"A forest plot of {len(names):,} rows cannot be read; the limit is {_MOST_FOREST_ROWS}. Keep "
            "fewer with select()."
        )
    names = [style.literal(name, 36) for name in names]
    tallest = max(name.count("\n") for name in names)
    longest = max(len(line) for name in names for line in name.split("\n"))
    ax = style.canvas(ax, (5.8 + 0.075 * longest, 1.7 + (0.28 + 0.15 * tallest) * len(names)))
    ends = _span(values, reference)
    for y, row in enumerate(values):
        stands_out = y in means
        colour, (middle, low, high) = Pen.number(int(stands_out)).colour, np.clip(row, *ends)
        ax.hlines(y, low, high, color=colour, linewidth=1.6)
        # An infinite estimate or limit is an arrow at the edge.
        symbol = "D" if stands_out else "s"
        ax.plot(middle if np.isfinite(row[0]) else np.nan, y, symbol, color=colour, markersize=5.5)
        for end, arrow, infinity in zip(ends, "<>", (-np.inf, np.inf), strict=True):
            if infinity in row:
                ax.plot(end, y, arrow, color=colour, clip_on=False)
        ax.text(1.02, y, _figures(*row), transform=ax.get_yaxis_transform(), va="center", fontsize=9)
    if reference is not None:
        ax.axvline(reference, color="#BBBBBB", linewidth=0.8, zorder=0)
    ax.set_yticks(range(len(names)), names)
    ax.set(xlim=ends, ylim=(len(names) - 0.4, -0.6))
    ax.locator_params(axis="x", nbins=5)
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0, pad=8)
    return ax


def finish_forest(ax: Axes, table: Table, title: str) -> Axes:
    """Name a forest plot's quantity and its limits."""
    kind = "simultaneous " if table.interval.simultaneous else ""
    note = f"Lines and brackets: {show_level(table.interval.level)} {kind}confidence limits."
    return style.finish(ax, capitalised(table.title), "", title=title, notes=[note, *table.origin])


def plot_forest(table: Table, ax: Axes | None) -> Axes:
    """Draw each estimate with its interval."""
    names, shared = style.row_names(table.labels, range(len(table.values)))
    ax = forest(ax, names, np.column_stack([table.values, *table.limits]), _reference(table))
    return finish_forest(ax, table, shared)
