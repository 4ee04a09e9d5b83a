"""Read `subset=`: the rows that an analysis may use."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rocreg.errors import RocError
from rocreg.formula import syntax
from rocreg.formula.columns import Column
from rocreg.formula.expression import Expression
from rocreg.formula.table import Table
from rocreg.formula.text import read_text

_FUNCTIONS = {"is_na": pd.isna}


def read_subset(table: Table, spec: Any) -> Column:
    """Return a condition's value in each row. It is missing where R's would be."""
    column = _evaluate(table, spec) if isinstance(spec, str) else _array(table, spec)
    if (
        not isinstance(column, Column)
        or column.kind not in ("boolean", "number")
        or not np.isin(column.values[~column.missing], (0, 1)).all()
    ):
        raise RocError("subset must be true or false in each row, as subset='age > 30' is.")
    return Column(spec if isinstance(spec, str) else "subset", "boolean", column.values == 1, column.missing)


def leave_out(groups: Iterable[Mapping[str, Any]]) -> str:
    """Advise the `subset=` that leaves out some combinations of `by` levels."""
    conditions = []
    for levels in groups:
        tests = [
            f"{syntax.written(syntax.alias(name))} != {_literal(level)}" for name, level in levels.items()
        ]
        conditions.append(tests[0] if len(tests) == 1 else f"({' | '.join(tests)})")
    return f"go on without it: subset={' & '.join(dict.fromkeys(conditions))!r}."


def _literal(level: Any) -> str:
    return repr(level if isinstance(level, int | float) else str(level))


def _evaluate(table: Table, text: str) -> Any:
    try:
        expression = Expression(syntax.expression(text), table, _FUNCTIONS)
        if not expression.bare and "is_na(" not in expression.code:
            read_text(expression, table.where)
        return expression.evaluate(expression.columns)
    except RocError as error:
        raise RocError(f"subset={text!r}: {str(error).replace(' in the formula', '')}") from None


def _array(table: Table, spec: Any) -> Column:
    try:
        return table.argument("subset", spec)
    except RocError as error:
        raise RocError(f"{error} subset takes a condition, or true or false for each row.") from None
