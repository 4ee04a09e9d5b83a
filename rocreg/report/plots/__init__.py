"""Plots. Importing this package imports matplotlib, so results import it only when they are asked to plot."""

from rocreg.report.plots.diagnostics import plot_diagnostics
from rocreg.report.plots.estimates import plot_estimates

__all__ = ["plot_diagnostics", "plot_estimates"]
