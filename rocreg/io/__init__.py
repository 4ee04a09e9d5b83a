"""Read a study's table from the files that clinicians and statisticians exchange."""

from rocreg.io.read import read_table
from rocreg.io.studies.api import read_study, write_imrmc

__all__ = ["read_study", "read_table", "write_imrmc"]
