"""Distribution regression: covariate-specific curves with no set shape."""

from rocreg.methods.distribution.method import Distribution

__all__ = ["Distribution"]
