"""ROC analysis through R-style formulas."""

from rocreg import datasets, simulate
from rocreg._errors import RocError, RocWarning
from rocreg._version import __version__
from rocreg.readers import read_table

__all__ = ["RocError", "RocWarning", "__version__", "datasets", "read_table", "simulate"]
