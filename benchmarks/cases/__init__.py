"""Each module lists benchmarks in `CASES`. They go through the public call, on simulated data."""
