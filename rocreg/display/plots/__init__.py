"""Plots. Importing this package imports matplotlib, so results import it only when they are asked to plot."""

from rocreg.display.plots.diagnostics import plot_diagnostics
from rocreg.display.plots.estimates import plot_estimates

__all__ = ["plot_diagnostics", "plot_estimates"]
