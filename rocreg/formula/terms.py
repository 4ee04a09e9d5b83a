"""The former place of `rocreg.study.terms`."""

from rocreg.study.terms import Terms

__all__ = ["Terms"]
