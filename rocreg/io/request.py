"""What the caller asked of `read_table`, and what the readers have to tell in return."""

from __future__ import annotations

import importlib
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

import pandas as pd

from rocreg.errors import RocError


@dataclass(frozen=True, kw_only=True)
class Request:
    """The checked options of one call. The readers add to `notes`, `refusals` and `other_sheets`."""

    path: Path
    text: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    na_values: tuple[str, ...] = ()
    sheet: str | None = None
    table: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    dayfirst: bool | None = None
    header: int | tuple[str, ...] | None = None
    for_fit: bool = False
    """Whether an ambiguous column is to stop only an analysis that uses it, and not the reading."""
    notes: list[str] = field(default_factory=list)
    refusals: dict[str, str] = field(default_factory=dict)
    """Why a column cannot be used, by its name."""
    other_sheets: dict[str, list[str]] = field(default_factory=dict)
    """The columns of a workbook's sheets that were not read."""

    @property
    def na_numbers(self) -> list[float]:
        """Those of `na_values` that are numbers, and so are missing however they are spelled."""
        return [
            float(value) for value in pd.to_numeric(list(self.na_values), errors="coerce") if pd.notna(value)
        ]

    def refusal(self, problem: str) -> RocError:
        """An error that names the file."""
        return RocError(f"Cannot read {self.path.name!r}: {problem}")

    def defer(self, name: str, error: RocError) -> None:
        """Raise an error about one column, or keep it for an analysis that uses the column."""
        if not self.for_fit:
            raise error
        self.refusals[name] = str(error)

    def library(self, name: str) -> ModuleType:
        """Import an optional reader, or say how to install it."""
        try:
            return importlib.import_module(name)
        except ImportError as error:
            package = name.partition(".")[0].replace("_", "-")
            raise self.refusal(
                f"it needs the package {package} ({error}). Run: pip install {package}"
            ) from error
