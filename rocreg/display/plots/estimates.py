"""Any table of estimates: a forest plot, or lines with bands along a numeric label."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.display.blocks import capitalised, show_level
from rocreg.display.plots import chart, frame, style
from rocreg.display.plots.chart import Chart, Series
from rocreg.display.plots.look import Look
from rocreg.display.plots.style import Pen
from rocreg.display.text import wrap
from rocreg.errors import RocError
from rocreg.inference import nulls
from rocreg.inference.labels import Labels
from rocreg.inference.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FOREST_ROWS = 200
_FEWEST_FOR_A_LINE = 11


def plot_estimates(table: Table, ax: Any, **keywords: Any) -> Axes:
    """See `Estimates.plot`."""
    labels, look = table.labels, Look.of(**keywords)
    for name, values in reversed(list(labels.columns.items())):
        numeric = name not in labels.curve and all(isinstance(value, Real) for value in values)
        if numeric and len(set(values)) >= _FEWEST_FOR_A_LINE:
            drawn: Axes = chart.draw(ax, lines(_without_ratios(table), name), look)
            return drawn
    return plot_forest(table, ax, look)


def _without_ratios(table: Table) -> Table:
    """Leave out likelihood ratios, which would dwarf the proportions beside them."""
    labels = table.labels
    measures = set(labels.columns["measure"]) if "measure" in labels.apart else set()
    rates = sorted(name for name in measures if not name.startswith("lr_"))
    return table.select({"measure": rates}) if rates else table


def _reference(table: Table) -> float | None:
    """Return the value that stands for no effect, if there is one."""
    if table.centred:
        return float(nulls.is_ratio(table))
    return 0.5 if table.title.startswith(("AUC", "empirical AUC")) else None


def lines(table: Table, along: str) -> Chart:
    """Chart each run of estimates against one of their labels."""
    columns = table.labels.columns
    others = {name: values for name, values in columns.items() if name != along}
    runs = list(table.labels.groups(list(others)).values())
    against_rate = along == "specificity" and "sensitivity" in table.title
    alike, series = len(set(table.details.get("prevalence", ()))) == 1, []
    for run in runs:
        x, rows = np.array([columns[along][i] for i in run]), np.array(run)
        x = 1 - x if against_rate else x
        order = np.arange(len(x)) if x.dtype.kind == "U" else np.argsort(x)
        x, rows = x[order], rows[order]
        band, guides = (x, *table.limits[:, rows]), _guides(table, x, rows)
        series.append(Series((x, table.values[rows]), band=band, guides=guides, pooled=alike))
    bounded = table.centred or (table.interval.scale.high == 1).all()
    is_roc = against_rate and not table.centred
    drawn = Chart(
        Labels(others, table.labels.curve, table.labels.apart).take([run[0] for run in runs]),
        series,
        frame.X_LABEL if against_rate else along,
        capitalised(table.title),
        axes="roc"
        if is_roc
        else "marker"
        if along == "threshold" and "treat_all" not in table.details
        else "linear",
        rates="x" * against_rate + "y" * bool(bounded),
        keys={"band": chart.band_name(table)},
        notes=table.origin,
        null=_reference(table),
        corner="lower right" if is_roc else "best",
    )
    if "treat_all" in table.details:
        # Far below zero, no strategy is of interest.
        top = float(max(np.nanmax(table.values), table.details["prevalence"].max()))
        return replace(drawn, x_label="Threshold risk", rates="x", y_range=(-0.2 * top, 1.15 * top))
    if along == "sensitivity" and "prevalence" in table.details:
        axes = {"x_label": "Recall (sensitivity)", "y_label": "Precision (positive predictive value)"}
        return replace(drawn, axes="square", rates="xy", **axes)  # type: ignore[arg-type]
    return drawn


def _guides(table: Table, x: Floats, rows: Ints) -> dict[str, Any]:
    """Return what a decision curve or a precision-recall curve is held against."""
    if "treat_all" in table.details:
        return {"Treat all": (x, table.details["treat_all"][rows]), "Treat none": (x, np.zeros(len(x)))}
    if "prevalence" in table.details and table.title.startswith("precision"):
        return {"Chance (the prevalence)": ([0, 1], table.details["prevalence"][rows[[0, 0]]])}
    return {}


def _span(values: Floats, guides: Sequence[float]) -> tuple[float, float]:
    finite = np.append(values[np.isfinite(values)], guides)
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
    styles = [{"color": Pen.number(1).colour, "marker": "D"} if y in means else {} for y in range(len(names))]
    return _forest(ax, list(map(style.escaped, names)), values, styles, reference, ())


def _forest(
    ax: Axes | None,
    names: list[str],
    values: Floats,
    styles: Sequence[dict[str, Any]],
    reference: float | None,
    margins: Sequence[float],
) -> Axes:
    if len(names) > _MOST_FOREST_ROWS:
        raise RocError(
            f"A forest plot of {len(names):,} rows cannot be read; the limit is {_MOST_FOREST_ROWS}. Keep "
            "fewer with select()."
        )
    ax = style.canvas(ax, (1, 1))
    narrow = style.is_narrow(ax)
    lines = [wrap(name, 30 if narrow else 36) for name in names]
    longest, tallest = max(len(line) for name in lines for line in name), max(map(len, lines))
    style.canvas(ax, (5.8 + 0.075 * longest, 1.7 + (0.13 + 0.15 * (tallest + narrow)) * len(names)))
    ends = _span(values, [*margins, *([] if reference is None else [reference])])
    for y, (row, own) in enumerate(zip(values, styles, strict=True)):
        look: dict[str, Any] = {"color": Pen.number(0).colour, "marker": "s", "markersize": 5.5} | own
        middle, low, high = np.clip(row, *ends)
        ax.hlines(y, low, high, color=look["color"], linewidth=look.get("linewidth", 1.6))
        ax.plot(middle if np.isfinite(row[0]) else np.nan, y, **look)
        # An infinite estimate or limit is an arrow at the edge.
        for end, arrow, infinity in zip(ends, "<>", (-np.inf, np.inf), strict=True):
            if infinity in row:
                ax.plot(end, y, arrow, color=look["color"], clip_on=False)
        _write_row(ax, y, "\n".join(lines[y]), _figures(*row))
    if reference is not None:
        style.guide(ax, x=reference)
    for margin in margins:
        style.guide(ax, x=margin, color=Pen.number(1).colour, linestyle="--", linewidth=1.2)
    ticks = [] if narrow else ["\n".join(name) for name in lines]
    ax.set_yticks(range(len(ticks)), ticks)
    ax.set(xlim=ends, ylim=(len(names) - 0.4, -0.6 - 0.2 * narrow))
    ax.locator_params(axis="x", nbins=5)
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0, pad=8)
    return ax


def _write_row(ax: Axes, y: int, name: str, figures: str) -> None:
    """Write a row's figures beside its line, or in a narrow plot above it, with its name."""
    look: dict[str, Any] = {
        "xycoords": ax.get_yaxis_transform(),
        "textcoords": "offset points",
        "fontsize": 9,
    }
    if style.is_narrow(ax):
        look["bbox"] = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.annotate(name, (0, y), (0, 5), va="bottom", **look)
        ax.annotate(figures, (1, y), (0, 5), va="bottom", ha="right", **look)
    else:
        ax.annotate(figures, (1, y), (6, 0), va="center", **look)


def finish_forest(ax: Axes, table: Table, title: str, notes: Sequence[str] = ()) -> Axes:
    """Name a forest plot's quantity and its limits."""
    kind = "simultaneous " if table.interval.simultaneous else ""
    note = f"Lines and brackets: {show_level(table.interval.level)} {kind}confidence limits."
    return style.finish(ax, capitalised(table.title), "", title=title, notes=[note, *notes, *table.origin])


def plot_forest(table: Table, ax: Axes | None, look: Look) -> Axes:
    """Draw each estimate with its interval, and the margin that it was tested against."""
    if look.panels or look.percent or look.reverse:
        raise RocError("panels=, percent= and reverse= apply to curves, and this is a forest plot.")
    names, shared = look.names(table.labels, range(len(table.values)))
    styles = [
        {**look.line, **({} if each is None else {"color": each})} for each in look.colours(table.labels)
    ]
    margins = nulls.margins(table)
    ax = _forest(
        ax, names, np.column_stack([table.values, *table.limits]), styles, _reference(table), margins
    )
    if look.title or shared:
        style.entitle(ax, shared if look.title is None else look.title, own=look.title is None)
    where = " and ".join(f"{margin:g}" for margin in margins).replace("-", "−")
    return finish_forest(ax, table, "", [f"Dashed: the margin, at {where}."] * bool(margins))
