"""Tables as text."""

from __future__ import annotations

from rocreg.inference.estimates import Estimates


def estimates_text(estimates: Estimates) -> str:
    """Print a table of estimates."""
    return f"{estimates._table.title}\n{estimates.to_frame().to_string(index=False)}"
