"""Moved."""

from rocreg.results.roc_results import RocResults as RocResults
