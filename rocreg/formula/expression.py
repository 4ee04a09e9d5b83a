"""Evaluate one expression of a formula, on the data and later on new rows."""

from __future__ import annotations

import builtins
import keyword
import re
import warnings
from collections.abc import Mapping
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
import patsy

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, RocWarning
from rocreg.formula import syntax
from rocreg.formula.columns import Column, read_column
from rocreg.formula.functions import FUNCTIONS, NAMESPACE, undefined
from rocreg.formula.operators import rewritten
from rocreg.formula.table import Table

_MOST_REPEATS = 10_000_000
_ORDERED = re.compile(rf"(as_)?ordered\(.*\)|(C|factor)\(.*\bordered\s*=\s*(True|{syntax.alias('TRUE')}).*\)")
_PRIVATE = re.compile(r"^[\w.<>]+\(\) (?=got|takes|missing)")  # the name of the function behind a call
_CALL = re.compile(r"""(?:"[^"]*"|'[^']*')|(?<![\w.])([^\W\d]\w*)\s*\(""")


class Expression:
    """An expression with the columns that it reads, and what transforms such as `center` learnt from them."""

    def __init__(self, code: str, table: Table, functions: Mapping[str, Any] | None = None) -> None:
        self.code, self.label = code, syntax.label(code)
        self.bare = syntax.is_bare(code)
        names = syntax.variables(code)
        table.find_size(names)
        found = {name: table.find(name, bare=self.bare) for name in names}
        self.columns = {name: value for name, value in found.items() if isinstance(value, Column)}
        if not self.columns:
            # The name may also be a column's in another letter case; if not, this says what is wrong.
            self.columns = {name: table.find(name, bare=True) for name in names[:1]}
        if not self.columns:
            raise RocError(f"{self.label} in the formula reads no column.")
        self._objects = {syntax.alias(name): v for name, v in found.items() if name not in self.columns}
        self._objects |= functions or {}
        for name in _CALL.findall(code):
            known = name in FUNCTIONS or name in self._objects or hasattr(builtins, name)
            if name and not known and not keyword.iskeyword(name):
                if (own := table.function(name)) is not None:
                    self._objects[name] = own
                elif name not in NAMESPACE:
                    raise undefined(name)
        self._repeats: Ints | None = None
        self._state: dict[str, Any] | None = None
        self.contrast: Any = None

    @property
    def ordered(self) -> bool:
        """Whether the value is an ordered factor, as far as the formula and the columns' types tell."""
        if self.bare:
            return all(column.ordered for column in self.columns.values())
        return _ORDERED.fullmatch(self.code) is not None

    def __getstate__(self) -> bytes:
        # Patsy's transforms cannot be pickled, so they learn again from the stored columns.
        # A formula may call lambdas and modules, which plain pickle cannot hold either.
        kept = {**self.__dict__, "_state": None, "contrast": None}
        return bytes(cloudpickle.dumps(kept))

    def __setstate__(self, state: bytes) -> None:
        self.__dict__.update(cloudpickle.loads(state))

    def keep(self, rows: Ints | None, freq: Floats) -> None:
        """Keep the given rows, whose frequencies are `freq`, for transforms to learn from."""
        self.columns = {name: column.take(rows) for name, column in self.columns.items()}
        if not self.bare and freq.max() > 1:
            # Means and knots are those of the repeated rows; huge counts keep their proportions.
            self._repeats = np.ceil(freq * min(1, _MOST_REPEATS / freq.sum())).astype(np.intp)

    def learn(self, rows: Ints | None, freq: Floats) -> Column | Floats:
        """Keep the given rows, and evaluate the expression on them."""
        self.keep(rows, freq)
        return self.evaluate(self.columns)

    def evaluate(self, columns: Mapping[str, Column]) -> Column | Floats:
        """Return one column, or a matrix such as a spline's basis."""
        first = next(iter(columns.values()))
        if self.bare:
            return first
        try:
            factor = patsy.EvalFactor(rewritten(self.code))
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                value = factor.eval(self._learnt(factor), _operands(columns))
            return self._shaped(value, len(first.values))
        except (SyntaxError, RecursionError):
            raise RocError(
                f"Cannot read {self.label} in the formula. Put a name with spaces or signs in backticks."
            ) from None
        except RocWarning:
            raise
        except Exception as error:
            # An expression may call anything, and so raise anything.
            if isinstance(error.__cause__, RocWarning):
                raise error.__cause__ from None
            reason = syntax.written(str(error.__cause__ or getattr(error, "message", error)))
            reason = _PRIVATE.sub("the function ", reason) or type(error.__cause__ or error).__name__
            reason += "" if reason.endswith((".", "?")) else "."
            raise RocError(f"Cannot evaluate {self.label} in the formula: {reason}") from None

    def _shaped(self, value: Any, rows: int) -> Column | Floats:
        if np.ndim(value) not in (1, 2) or len(value) != rows or not np.size(value):
            raise RocError("it must give one value for each row")
        if np.ndim(value) == 2:
            matrix = np.asarray(value, dtype=float)
            if matrix.shape[1] > 1:
                return matrix
            value = matrix[:, 0]
        series = pd.Series(value)
        if isinstance(value, pd.Series) and isinstance(value.dtype, pd.CategoricalDtype):
            self.contrast = value.attrs.get("contrast")
        return read_column(self.label, series, typed=False)

    def _learnt(self, factor: Any) -> dict[str, Any]:
        if self._state is None:
            state: dict[str, Any] = {}
            passes = factor.memorize_passes_needed(state, patsy.EvalEnvironment([self._objects, NAMESPACE]))
            for each in range(passes):
                rows = None if self._repeats is None else np.arange(len(self._repeats)).repeat(self._repeats)
                factor.memorize_chunk(state, each, _operands(self.columns, rows))
                factor.memorize_finish(state, each)
            self._state = state
        return self._state


def _operands(columns: Mapping[str, Column], rows: Ints | None = None) -> dict[str, pd.Series]:
    return {syntax.alias(name): column.take(rows).operand() for name, column in columns.items()}
