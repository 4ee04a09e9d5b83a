"""The latent binormal model for ordered ratings."""

from rocreg.methods.ordinal.method import Ordinal

__all__ = ["Ordinal"]
