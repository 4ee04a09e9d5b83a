"""Seeded simulations of coverage, test size and bias. Run them with `python -m validation`."""
