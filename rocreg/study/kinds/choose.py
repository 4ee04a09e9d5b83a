"""Find the kind of truth that a call describes."""

from __future__ import annotations

from typing import Any

from rocreg.errors import RocError
from rocreg.formula.table import Table
from rocreg.study.formula import Formula
from rocreg.study.kinds.base import Kind
from rocreg.study.kinds.classes import Classes
from rocreg.study.kinds.surv import is_surv
from rocreg.study.kinds.times import Times
from rocreg.study.kinds.verification import PartlyVerified


def choose_kind(
    formula: Formula, table: Table, positive: Any, horizon: Any, classes: Any, against: str, verification: Any
) -> Kind | None:
    """Return the kind of truth, or None for two known classes."""
    timed = is_surv(formula.truth)
    given = {"Surv()": timed, "classes=": classes is not None, "verification=": verification is not None}
    if sum(given.values()) > 1:
        names = " and ".join(name for name, used in given.items() if used)
        raise RocError(
            f"{names} describe different kinds of truth, and cannot be combined. Give one of them."
        )
    if horizon is not None and not timed:
        raise RocError("horizon= applies to a time to an event. Write the truth as Surv(time, event).")
    if against != "pairs" and classes is None:
        raise RocError(f"against={against!r} needs classes=, the truth's values in the order of the markers.")
    if timed:
        return Times(formula, table, horizon, positive)
    if classes is not None:
        return Classes(formula, table, classes, against, positive)
    return None if verification is None else PartlyVerified(formula, table, verification, positive)
