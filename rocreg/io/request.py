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
    """The checked options of one call. The readers append to `notes`."""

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
    refusals: dict[str, str] | None = None
    """If a dict, it takes the reason why a column cannot be read, and the other columns are still read."""
    notes: list[str] = field(default_factory=list)

    @property
    def na_numbers(self) -> list[float]:
        """Those of `na_values` that are numbers, and so are missing however they are spelled."""
        return [
            float(value) for value in pd.to_numeric(list(self.na_values), errors="coerce") if pd.notna(value)
        ]

    def refusal(self, problem: str) -> RocError:
        """An error that names the file."""
        return RocError(f"Cannot read {self.path.name!r}: {problem}")

    def library(self, name: str) -> ModuleType:
        """Import an optional reader, or say how to install it."""
        try:
            return importlib.import_module(name)
        except ImportError as error:
            raise self.refusal(f"it needs the package {name} ({error}). Run: pip install {name}") from error
