"""The binormal curve: normal regression of the marker's location and scale."""

from rocreg.methods.binormal.method import Binormal

__all__ = ["Binormal"]
