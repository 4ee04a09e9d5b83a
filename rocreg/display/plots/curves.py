"""The words that go with ROC curves."""

from __future__ import annotations

from rocreg.display.blocks import show_level
from rocreg.inference.table import Table


def area_texts(areas: Table, name: str = "AUC", *, limits: bool = True) -> list[str]:
    """Write each curve's area and its limits."""
    return [
        f"{name} {value:.3f}" + (f" ({low:.3f} to {high:.3f})" if limits and low <= high else "")
        for value, low, high in zip(areas.values, *areas.limits, strict=True)
    ]


def area_note(areas: Table) -> str:
    """Explain the limits in `area_texts`."""
    return f"In brackets: {show_level(areas.interval.level)} confidence limits."
