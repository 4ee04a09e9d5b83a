"""The proper binormal curve of Metz and Pan (1999)."""

from rocreg.methods.proper.method import Proper

__all__ = ["Proper"]
