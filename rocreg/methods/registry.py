"""The methods by name, and the choice that `method="auto"` makes."""

from __future__ import annotations

from rocreg.errors import RocError, check_choice
from rocreg.formula.expression import Expression
from rocreg.formula.table import Table
from rocreg.methods.base import Method
from rocreg.methods.binormal import Binormal
from rocreg.methods.distribution.method import CrossedDistribution, DefaultDistribution, Distribution
from rocreg.methods.empirical import Empirical
from rocreg.methods.lehmann import Lehmann
from rocreg.methods.location_scale import LocationScale
from rocreg.methods.ordinal import Ordinal
from rocreg.methods.placement import Adjusted, AucGLM, RocGLM
from rocreg.methods.proper import Proper
from rocreg.study.formula import Formula

METHODS: dict[str, type[Method]] = {
    each._name: each
    for each in (
        Empirical,
        Distribution,
        Binormal,
        Lehmann,
        Ordinal,
        Proper,
        Adjusted,
        RocGLM,
        LocationScale,
        AucGLM,
    )
}
SHAPE_FREE: Method = Distribution()
"""What the answers of a rejected model are set against."""
FULLY_CROSSED: Method = CrossedDistribution()
"""What tests whether a covariate changes the AUC."""


def choose_method(method: str | Method, formula: Formula, table: Table) -> tuple[Method, str]:
    """Return the method, and why. "auto" reads the formula and the markers' types, never their values."""
    if isinstance(method, Method):
        return method, "as requested"
    if isinstance(method, type) and issubclass(method, Method):
        raise RocError(f"method is the class {method.__name__}; call it, as in method={method.__name__}().")
    check_choice("method", method, ("auto", *METHODS))
    if method != "auto":
        return METHODS[method](), "as requested"
    if len(formula.terms) == 1:
        return Empirical(), "chosen because the formula has no covariates"
    if all(Expression(code, table).ordered for code in formula.markers) and not formula.strata:
        return Ordinal(), "chosen because the formula has covariates and the marker is an ordered categorical"
    return Lehmann(), "chosen because the formula has covariates"


def accuracy_method(asked: str | Method, chosen: Method) -> Method | None:
    """Return the method behind every area, point and threshold, if that is not the chosen one."""
    return DefaultDistribution() if asked == "auto" and isinstance(chosen, Lehmann) else None
