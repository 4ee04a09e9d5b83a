"""Moved."""

from rocreg.results.mrmc_results import MrmcResults as MrmcResults
