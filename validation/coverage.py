"""Coverage of the default intervals and size of the default tests, where the method's model holds."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from rocreg import Estimates
from validation import tables
from validation.harness import Check, Design, coverage_part
from validation.scenarios import PAIRS, RANGE, SPECIFICITY, Scenario

MODELS = [
    ("empirical", "continuous"),
    ("empirical", "five-point"),
    ("adjusted", "continuous"),
    ("binormal", "continuous"),
    ("lehmann", "continuous"),
    ("ordinal", "five-point"),
    ("ordinal", "continuous"),
    ("glm", "continuous"),
]
SIZES = [
    *product((40, 200, 1000), ("15% cases", "50% cases")),
    *product((20, 50, 200), ("pure", "mixed")),
]
FURTHER = [(80, "30% cases", 0.7), (120, "75% cases", 0.9), (30, "mixed", 0.9), (60, "uneven", 0.7)]
"""Designs that played no part in choosing any rule."""
_END = 1e-4


def _each(quantity: str, answer: Estimates, truth: float, width: float = 1) -> Iterator[Check]:
    shares = answer._table.values / width
    for row, share in enumerate(shares):
        yield Check(quantity, answer, truth, row, discrete=min(share, 1 - share) < _END)


def study(rng: np.random.Generator, **design: Any) -> Iterator[Check]:
    scenario = Scenario(**design)
    data, truths = scenario.draw(rng), scenario.truths()
    fit = scenario.fit(data)
    areas = fit.auc()
    differences = areas.compare(contrast=PAIRS)
    yield from (Check("difference", differences, 0, row) for row in range(len(PAIRS)))
    if scenario.alone_differs:
        fit = scenario.fit(data, paired=False)
        areas = fit.auc()
    yield from _each("AUC", areas, truths["AUC"])
    yield from _each("partial AUC", fit.pauc(specificity=RANGE), truths["partial AUC"], RANGE[1] - RANGE[0])
    yield from _each("sensitivity", fit.sensitivity(specificity=SPECIFICITY), truths["sensitivity"])
    if scenario.method not in ("empirical", "adjusted"):
        data = scenario.draw(rng, shift=0.5, slope=-0.25)
        areas = scenario.fit(data, "disease * x", paired=False).auc(at={"x": 1})
        yield from _each("AUC at x", areas, data.attrs["auc_at"][1][0])


def _designs() -> Iterator[Design]:
    """Cross everything in small studies, where intervals fail, but take only the corners of the largest."""
    corners = (("15% cases", 0.95), ("50% cases", 0.6), ("pure", 0.95), ("mixed", 0.6))
    grid = [(*size, auc) for size, auc in product(SIZES, (0.6, 0.8, 0.95))]
    for (size, layout, auc), (method, marker) in product([*grid, *FURTHER], MODELS):
        costly = size >= (1000 if "%" in layout else 200) or (method, marker) == ("ordinal", "continuous")
        if not costly or (layout, auc) in corners:
            yield {"method": method, "marker": marker, "size": size, "layout": layout, "auc": auc}


def _show(cells: pd.DataFrame) -> dict[str, pd.DataFrame]:
    further = pd.MultiIndex.from_frame(cells[["size", "layout", "auc"]]).isin(FURTHER)
    independent = cells.layout.str.contains("%")
    units = np.where(independent, " subjects, ", " clusters, ")
    cells = cells.assign(
        model=cells.method + np.where(cells.marker == "five-point", ", five ratings", ""),
        design=cells["size"].astype(str) + units + cells.layout + np.where(further, " (new)", ""),
    )
    cells["true AUC"] = cells.auc
    small = cells["size"] < np.where(independent, 80, 30)
    studies = np.where(small, "40 subjects or 20 clusters", np.where(further, "new designs", "larger"))
    headline = pd.concat([cells.assign(studies="all"), cells.assign(studies=studies)])
    return {
        "headline": tables.tally(headline, "studies"),
        "by-quantity": tables.tally(cells, "quantity"),
        "by-model": tables.tally(cells, "model"),
        "sizes": _sizes(cells[cells.quantity == "difference"]),
        "shortest": _shortest(cells),
    }


def _shortest(cells: pd.DataFrame) -> pd.DataFrame:
    """List the cells under the least coverage, with the bias and the standard error in simulated SDs."""
    short = cells[cells.coverage.round(6) < tables.LEAST].sort_values("coverage")
    figures = {
        "coverage": tables.fixed(short.coverage),
        "bias over SD": tables.fixed(short.bias / short.simulated_se, 2),
        "SE over SD": tables.fixed(short.mean_se / short.simulated_se, 2),
    }
    return short[["model", "design", "true AUC", "quantity"]].assign(**figures)


def _sizes(cells: pd.DataFrame) -> pd.DataFrame:
    groups = cells.groupby("true AUC").rejects
    columns = {
        "cells": groups.size(),
        "mean size": tables.fixed(groups.mean()),
        "range": groups.apply(tables.span),
    }
    return pd.DataFrame(columns).reset_index()


PART = coverage_part(study, list(_designs()), runs=250)._replace(show=_show)
