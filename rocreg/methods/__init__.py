"""Models of the ROC curve. A method sees arrays only: no clusters, no printing, no pandas."""
