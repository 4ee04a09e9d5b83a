"""The parts of the methods' help that would otherwise be written dozens of times."""

from __future__ import annotations

import inspect
import re
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

_ARGUMENTS = {
    "at": """at : dict or data frame, optional
    Covariate values: a dict's are crossed, and a data frame's rows are taken as they are. Covariates that
    are left out are averaged over.""",
    "level": """level : float
    The confidence level, such as 0.95.""",
    "ci": """ci : {"logit", "probit", "wald", "percentile", "bca"}, optional
    The kind of interval. The default is "logit" for a bounded quantity, and otherwise the symmetric "wald".
    The last two need a bootstrap.""",
    "ax": """ax : matplotlib.axes.Axes, optional
    Where to draw. The default is a new figure.""",
}
_RETURNS = {
    "Estimates": "Estimates\n    The estimates, with their standard errors, limits and covariance.",
    "Axes": "matplotlib.axes.Axes\n    The axes that were drawn on.",
}
_ORDER = ("Parameters", "Returns", "Raises", "See Also", "Notes", "References", "Examples")


def sections(text: str) -> dict[str, str]:
    """Split a numpydoc docstring by its headings. The opening's is empty."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(text), flags=re.MULTILINE)
    return dict(zip(["", *parts[1::2]], (part.strip("\n") for part in parts[::2]), strict=True))


def listed(section: str) -> list[str]:
    """Return the names that a section of arguments describes."""
    lines = re.findall(r"^(\S[^:\n]*)", section, flags=re.MULTILINE)
    return [name.strip(" *\\") for line in lines for name in line.split(",")]


def with_shared_help(cls: _Class) -> _Class:
    """Complete the docstrings of a class's public methods, inherited ones too, with the text above."""
    for name, method in inspect.getmembers(cls, inspect.isfunction):
        if name.startswith("_") or not method.__doc__:
            continue
        parts = sections(method.__doc__)
        own = parts.get("Parameters", "")
        shared = [_ARGUMENTS[x] for x in method.__annotations__ if x in _ARGUMENTS and x not in listed(own)]
        parts["Parameters"] = "\n".join([own, *shared]).strip("\n")
        parts.setdefault("Returns", _RETURNS.get(method.__annotations__.get("return", ""), ""))
        headings = [heading for heading in dict.fromkeys([*_ORDER, *parts]) if heading and parts.get(heading)]
        method.__doc__ = "\n\n".join([parts[""], *(f"{h}\n{'-' * len(h)}\n{parts[h]}" for h in headings)])
    return cls
