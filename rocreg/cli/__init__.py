"""The `rocreg` command."""

from rocreg.cli.run import main

__all__ = ["main"]
