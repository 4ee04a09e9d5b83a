"""Turn the simulations' results into the Markdown tables of the manual."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

TARGET, LEAST = (93, 97.5), 92


def markdown(frame: pd.DataFrame) -> str:
    """Write a frame as a table. Format its numbers first, with `fixed`."""
    cells = frame.astype(object).where(frame.notna(), "").astype(str)
    rows = [list(frame), ["---"] * frame.shape[1], *cells.to_numpy()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def fixed(values: pd.Series, digits: int = 1) -> pd.Series:
    """Format numbers with so many decimals, leaving missing ones blank."""
    return values.map(lambda value: "" if pd.isna(value) else f"{round(value, digits) + 0:.{digits}f}")


def span(values: pd.Series) -> str:
    """Give the range of some rates."""
    ends = dict.fromkeys(f"{end:.1f}" for end in (values.min(), values.max()))
    return " to ".join(ends) if values.notna().any() else ""


def overview(cells: pd.DataFrame, by: str | Sequence[str] = "quantity") -> pd.DataFrame:
    """Count the cells that meet the target, for each level of `by`. Discrete estimates get rows apart."""
    keys = [by] if isinstance(by, str) else list(by)
    cells = cells.reindex(columns=cells.columns.union(["rejects", "peer_coverage", "peer_length"]))
    rows = []
    for (*levels, discrete), group in cells.groupby([*keys, "discrete"], sort=False, dropna=False):
        levels[-1] = f"{levels[-1]} (discrete)" if discrete else levels[-1]
        ratio = (group.length / group.peer_length).dropna()
        row = {
            "cells": len(group),
            "on target": group.coverage.between(*TARGET).sum(),
            "coverage": span(group.coverage),
            "test rejects": span(group.rejects),
            "peer's coverage": span(group.peer_coverage),
            "length over peer's": f"{ratio.median():.2f}" if len(ratio) else "",
        }
        rows.append(dict(zip(keys, levels, strict=True)) | row)
    table = pd.DataFrame(rows)
    return table.loc[:, (table != "").any()]


def tally(cells: pd.DataFrame, by: str) -> pd.DataFrame:
    """Count the cells by their coverage, for each level of `by`."""
    rows = []
    for name, group in cells.groupby(by, sort=False):
        coverage = group.coverage.round(6)
        counts = {
            "cells": len(group),
            "on target": coverage.between(*TARGET).sum(),
            "too long, discrete": ((coverage > TARGET[1]) & group.discrete).sum(),
            "too long": ((coverage > TARGET[1]) & ~group.discrete).sum(),
            f"{LEAST} to {TARGET[0]}": coverage.between(LEAST, TARGET[0], inclusive="left").sum(),
            f"under {LEAST}": (coverage < LEAST).sum(),
        }
        rows.append({by: name, **counts, "mean": f"{coverage.mean():.1f}", "range": span(coverage)})
    return pd.DataFrame(rows)
