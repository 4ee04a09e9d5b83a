"""Sizes beyond which a request is refused at once. Each is far above real use."""

FORMULA_LENGTH = 10_000
FORMULA_NESTING = 30
FORMULA_TERMS = 300
INTERACTION_ORDER = 8
POLYNOMIAL_DEGREE = 12
DESIGN_COLUMNS = 500
DESIGN_CELLS = 100_000_000
CURVES = 1_000
ESTIMATES = 200_000
"""Rows of one table of estimates."""
ANSWER_CELLS = 200_000_000
"""Influence values that one answer holds at once."""
COVARIANCE_ROWS = 10_000
"""Rows of a table whose whole covariance matrix is wanted."""
