"""The findings as CSV and JSON, at full precision."""

from __future__ import annotations

import csv
import io
import json
import math
from typing import Any

import numpy as np

from rocreg.display.blocks import inert, show_label
from rocreg.display.tables import interval_name
from rocreg.inference.hypotheses import JointTest
from rocreg.inference.labels import NUMBER_COLUMNS, free_name
from rocreg.inference.table import Table
from rocreg.results.reporting.findings import Findings, Listing
from rocreg.version import __version__

_LAST_COLUMNS = (*NUMBER_COLUMNS, "df_denom", "correlation")


def _builtin(value: Any) -> bool | int | float | str:
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    return value if isinstance(value, int | float | str) else show_label(value)


def _records(part: Table | JointTest | Listing) -> list[dict[str, Any]]:
    rows = part.to_frame().to_dict("records")
    return [{name: _builtin(value) for name, value in row.items()} for row in rows]


def _cell(value: object) -> object:
    missing = isinstance(value, float) and math.isnan(value)
    return inert(value) if isinstance(value, str) else "" if missing else value


def as_csv(found: Findings) -> str:
    """Stack all tables of results in one, whose first column names the quantity."""
    rows = [(name, row) for name, part in found.parts.items() if name != "sizes" for row in _records(part)]
    names = list(dict.fromkeys(column for _, row in rows for column in row))
    columns = [name for name in names if name not in _LAST_COLUMNS] + [n for n in _LAST_COLUMNS if n in names]
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_cell, [free_name("quantity", columns), *columns]))
    writer.writerows([name, *(_cell(row.get(column, "")) for column in columns)] for name, row in rows)
    return file.getvalue()


def _strict(row: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN and no infinity."""
    return {name: None if isinstance(v, float) and not math.isfinite(v) else v for name, v in row.items()}


def _about(part: Table | JointTest | Listing) -> dict[str, str]:
    if not isinstance(part, Table):
        return {"null": part.null} if isinstance(part, JointTest) else {"title": part.grid.title}
    null = {"null": part.test.null} if part.test else {}
    return {"title": part.title, "intervals": interval_name(part)} | null


def as_json(found: Findings) -> str:
    """Write one object, with a list of rows for each table."""
    warnings = list(dict.fromkeys(found.warnings))
    content = {
        "version": __version__,
        "analysis": {name.lower(): fact for name, fact in found.facts.items},
        "level": found.request.options.level,
        **{name: list(map(_strict, _records(part))) for name, part in found.parts.items()},
        "about": {name: _about(part) for name, part in found.parts.items()},
        "model_check": found.verdict,
        "warnings": warnings,
        "notes": [note for note in found.all_notes if note not in warnings],
    }
    return json.dumps(content, indent=2, allow_nan=False) + "\n"
