"""The ways in which a `RocResults` shows itself."""

from __future__ import annotations


class Display:
    """Summaries, plots and reports."""
