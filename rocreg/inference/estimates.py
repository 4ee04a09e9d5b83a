"""Moved."""

from rocreg.results.estimates import Estimates as Estimates
