"""Summaries, plots and reports. Nothing is estimated here."""
