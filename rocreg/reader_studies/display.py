"""The ways in which an `MrmcResults` shows itself."""

from __future__ import annotations


class MrmcDisplay:
    """Summaries, plots and reports."""
