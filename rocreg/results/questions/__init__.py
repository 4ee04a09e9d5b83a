"""Each question as a function from an `Estimator` and the user's arguments to a `Table`."""
