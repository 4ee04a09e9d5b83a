"""The public functions that fit a study. Each makes a call, runs the pipeline and wraps the result."""
