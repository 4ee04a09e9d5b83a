"""The Lehmann family of curves: a Cox model for the marker."""

from rocreg.methods.lehmann.method import Lehmann

__all__ = ["Lehmann"]
