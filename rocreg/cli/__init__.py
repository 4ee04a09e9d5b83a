"""The `rocreg` command."""

from rocreg.cli._main import main

__all__ = ["main"]
