"""Plots. matplotlib is slow to import, so it is imported only by the functions that need it."""
