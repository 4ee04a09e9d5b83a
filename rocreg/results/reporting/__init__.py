"""Ask a fit for what a summary, plot or report shows, and hand that to `display` as records."""
