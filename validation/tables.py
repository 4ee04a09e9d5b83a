"""Turn the simulations' results into the Markdown tables of the manual."""

from __future__ import annotations

import numpy as np
import pandas as pd

COVERAGE, SIZE = (93, 97.5), (3, 7)
QUANTITIES = {
    "auc": "AUC",
    "pauc": "partial AUC",
    "sensitivity": "sensitivity",
    "at": "AUC at x",
    "difference": "difference",
}


def markdown(frame: pd.DataFrame) -> str:
    """Write a frame of ready strings or integers as a table."""
    rows = [list(frame), ["---"] * frame.shape[1], *frame.astype(str).to_numpy()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _fixed(values: pd.Series, digits: int = 1) -> pd.Series:
    return values.map(lambda value: f"{round(value, digits) + 0:.{digits}f}")


def _judged(cells: pd.DataFrame) -> pd.DataFrame:
    """Mark the cells whose intervals are too short or too long, as are those behind a test of wrong size."""
    tested = cells.quantity == "difference"
    coverage, rejects = cells.coverage.round(6), cells.rejects.round(6)
    return cells.assign(
        low=(coverage < COVERAGE[0]) | (tested & (rejects > SIZE[1])),
        high=(coverage > COVERAGE[1]) | (tested & (rejects < SIZE[0])),
        model=cells.method + ", " + cells.marker,
        design=cells["size"].astype(str) + " " + cells.unit + ", " + cells.kind,
    )


def _span(values: pd.Series) -> str:
    return f"{values.min():.1f} to {values.max():.1f}"


def _overview(cells: pd.DataFrame, by: str) -> pd.DataFrame:
    rows = [
        {
            by: name,
            "cells": len(group),
            "on target": (~group.low & ~group.high).sum(),
            "too short": group.low.sum(),
            "too long": group.high.sum(),
            "coverage": _span(group.coverage),
            "Wald on target": group.wald.between(*COVERAGE).sum(),
            "Wald coverage": _span(group.wald),
        }
        for name, group in [*cells.groupby(by, sort=False), ("**all**", cells)]
    ]
    return pd.DataFrame(rows)


def _cells(cells: pd.DataFrame) -> pd.DataFrame:
    mark = np.where(cells.low, " ▼", np.where(cells.high, " ▲", ""))
    columns = {
        "design": cells.design,
        "AUC": cells.auc,
        "quantity": cells.quantity.map(QUANTITIES),
        "covers": _fixed(cells.coverage) + mark,
        "Wald": _fixed(cells.wald),
        "rejects": _fixed(cells.rejects).where(cells.quantity == "difference", ""),
        "bias": _fixed(cells.bias, 4),
        "mean SE": cells.mean_se.map("{:.3g}".format),
        "simulated SE": cells.simulated_se.map("{:.3g}".format),
        "warns": _fixed(cells.warned, 0),
        "refused": cells.refused,
    }
    return pd.DataFrame(columns)


def coverage(results: pd.DataFrame) -> dict[str, str]:
    """Return the overviews, the short cells that mostly go without a warning, and every cell."""
    cells = _judged(results)
    named = cells.assign(quantity=cells.quantity.map(QUANTITIES))
    quiet = cells[cells.low & (cells.warned < 50)]
    shown = ["design", "AUC", "quantity", "covers", "Wald", "warns"]
    sections = (
        f"## {name}\n\n{markdown(_cells(group))}" for name, group in cells.groupby("model", sort=False)
    )
    return {
        "by-quantity": markdown(_overview(named, "quantity")),
        "by-design": markdown(_overview(cells, "design")[:-1]),
        "by-model": markdown(_overview(cells, "model")[:-1]),
        "quiet": markdown(pd.concat([quiet.model, _cells(quiet)[shown]], axis=1)),
        "cells": "\n\n".join(sections),
    }


def bands(results: pd.DataFrame) -> dict[str, str]:
    rates = results.select_dtypes(float).apply(_fixed)
    return {"bands": markdown(results.assign(**rates))}


def wrong_models(results: pd.DataFrame) -> dict[str, str]:
    table = results.assign(
        bias=_fixed(results.bias, 3), coverage=_fixed(results.coverage), caught=_fixed(results.caught)
    )
    names = {"size": "in each group", "coverage": "covers", "caught": "check rejects"}
    return {"wrong-models": markdown(table.rename(columns=names))}


def readers(results: pd.DataFrame) -> dict[str, str]:
    rates = {"rejects": _fixed(100 * results["size"]), "covers": _fixed(100 * results.coverage)}
    return {"readers": markdown(results.drop(columns=["runs", "size", "coverage"]).assign(**rates))}


def power(results: pd.DataFrame) -> dict[str, str]:
    sizes = {"cases": results.n_cases, "controls": results.n_controls}
    rates = {name: _fixed(100 * results[name]) for name in ("predicted", "simulated")}
    return {"power": markdown(results[["study"]].assign(**sizes, **rates))}
