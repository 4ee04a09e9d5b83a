"""Estimates, tests and diagnostics as tables for reading."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rocreg.arrays import Floats
from rocreg.display.blocks import (
    Block,
    Facts,
    Grid,
    Notes,
    capitalised,
    show_df,
    show_label,
    show_level,
    show_number,
    show_p,
    show_test,
)
from rocreg.inference.binomial import BinomialInterval
from rocreg.inference.hypotheses import JointTest
from rocreg.inference.table import Table

MOST_ROWS = 60
_KEPT_AT_EACH_END = 10


def interval_name(table: Table) -> str:
    """Name a table's intervals, as in "95% logit intervals"."""
    together = {
        None: "",
        "band": ", simultaneous along each curve",
        "bonferroni": ", Bonferroni-adjusted",
        "sidak": ", Sidak-adjusted",
    }[table.interval.simultaneous]
    return f"{show_level(table.interval.level)} {table.interval.name} intervals{together}"


def _cut(size: int, row: Callable[[int], Sequence[str]], most: int | None) -> tuple[tuple[str, ...], ...]:
    """Write a table's rows, or of a long one only the first and last few."""
    if most is None or size <= most:
        return tuple(tuple(row(i)) for i in range(size))
    ends = [tuple(row(i)) for i in (*range(_KEPT_AT_EACH_END), *range(size - _KEPT_AT_EACH_END, size))]
    return (*ends[:_KEPT_AT_EACH_END], ("...",) * len(ends[0]), *ends[_KEPT_AT_EACH_END:])


def _cut_note(size: int, most: int | None) -> list[str]:
    return [] if most is None or size <= most else [f"{size:,} rows in all; to_frame() has every one."]


def shortened(grid: Grid, most: int | None) -> Grid:
    """Cut a table that is already laid out."""
    rows = _cut(len(grid.rows), grid.rows.__getitem__, most)
    return (
        grid if rows == grid.rows else replace(grid, rows=rows, footer=(f"{len(grid.rows):,} rows in all.",))
    )


def _decimals(errors: Floats) -> int:
    """Give the smallest standard error two digits, with four to six decimals."""
    usable = errors[np.isfinite(errors) & (errors >= 1e-5)]
    return int(np.clip(1 - np.floor(np.log10(usable.min(initial=1))), 4, 6))


def _detail(name: str, value: object) -> str:
    rate = isinstance(value, float) and not name.startswith("threshold") and not name.endswith("_only")
    return show_number(value) if rate else show_label(value)  # type: ignore[arg-type]


def estimates_grid(table: Table, most: int | None = MOST_ROWS) -> Grid:
    """Lay out estimates, with their interval type and null hypothesis underneath."""
    labels, test, errors = table.labels.columns, table.test, table.shown_error
    uses_t, decimals = bool(np.isfinite(table.df).any()), _decimals(errors)
    # A test with a standard error of its own, as the rank test has, refers to the normal.
    statistic = "t" if uses_t and (test is None or test.std_error is None) else "z"

    # A note gives the prevalence.
    details = {name: column for name, column in table.details.items() if name != "prevalence"}

    def row(i: int) -> list[str]:
        numbers = [table.values[i], errors[i], *table.limits[:, i]]
        tiny = 0 < errors[i] < 1e-5 and abs(table.values[i]) < 1e-2
        cells = [f"{value:.3e}" if tiny else show_number(value, decimals) for value in numbers]
        if 0 < errors[i] < 1e-5:
            cells[1] = f"{errors[i]:.3e}"
        cells += [show_df(table.df[i])] if uses_t else []
        cells += [] if test is None else [show_number(test.statistic[i], 2), show_p(test.p_value[i])]
        cells += [_detail(name, column[i]) for name, column in details.items()]
        return [*(show_label(column[i]) for column in labels.values()), *cells]

    header = [*labels, "estimate", "std. error", "lower", "upper", *["df"] * uses_t]
    header += [] if test is None else [statistic, "p-value"]
    header += list(details)
    about = f"{interval_name(table)}; {'t' if uses_t else 'normal'} reference."
    if isinstance(table.interval, BinomialInterval) and table.interval.kind == "exact":
        about = f"{interval_name(table)}."
    about += "" if test is None else f" Null hypothesis: {test.null}."
    footer = (about, *_cut_note(len(errors), most))
    return Grid(capitalised(table.title), tuple(header), _cut(len(errors), row, most), len(labels), footer)


def with_notes(block: Block, notes: Sequence[str]) -> list[Block]:
    """Put any notes under a table, each once."""
    return [block, Notes("", tuple(dict.fromkeys(notes)))] if notes else [block]


def estimates_blocks(table: Table) -> list[Block]:
    """Lay out estimates on their own."""
    return with_notes(estimates_grid(table), table.all_notes)


def joint_test_facts(test: JointTest, title: str) -> Facts:
    """Lay out a joint test."""
    p_value = "p < 0.0001" if test.p_value < 1e-4 else f"p = {show_p(test.p_value)}"
    result = f"{show_test(test.statistic, test.df, test.df_denom)}, {p_value}"
    return Facts(title, (("Null hypothesis", test.null), ("Joint test", result)))


def checks_block(frame: pd.DataFrame, verdict: str, most: int | None = MOST_ROWS) -> Block:
    """Lay out the tests of a model, with the verdict underneath."""
    title, verdict = "Model checks", f"Verdict: {verdict.rstrip('.')}."
    if frame.empty:
        return Notes(title, (verdict,))
    rows = frame.to_numpy(dtype=object)

    def row(i: int) -> list[str]:
        *labels, statistic, df, p_value = rows[i]
        return [*map(show_label, labels), show_number(statistic, 3), show_df(df), show_p(p_value)]

    header = (*frame.columns[:-1], "p-value")
    return Grid(
        title, header, _cut(len(rows), row, most), len(header) - 3, (verdict, *_cut_note(len(rows), most))
    )
