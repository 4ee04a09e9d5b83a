"""Read a study's table from the files that clinicians and statisticians exchange."""

from rocreg.io.read import read_table

__all__ = ["read_table"]
