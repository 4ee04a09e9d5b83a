"""Read `Surv(time, status, ...)` and `horizon=`."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, check_choice, listing, suggestion
from rocreg.formula import syntax
from rocreg.formula.columns import Column
from rocreg.formula.labels import as_number, find_label
from rocreg.formula.scalars import DURATIONS, in_days, plain

CENSORED, EVENT, COMPETING = 0, 1, 2
_OPTIONS = ("censoring", "competing", "censored")
_FORM = "Surv(time, event), with the options censoring=, competing= and censored="


class Surv(NamedTuple):
    """The arguments of `Surv()`: the code of two expressions, and constants."""

    time: str
    event: str | None = None
    censoring: str | None = None
    competing: str | None = None
    censored: Any = None


def is_surv(code: str) -> bool:
    """Whether a truth is a time to an event."""
    return code.startswith("Surv(")


def read_surv(code: str) -> Surv:
    """Split the call into its arguments."""
    call, written = syntax.tree(code), syntax.written(code)
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        raise RocError(f"Cannot read {written}. Write {_FORM}.")
    if len(call.args) > 2:
        raise RocError(
            f"{written} has entry times or intervals, and only right censoring is supported. Write {_FORM}."
        )
    nodes = dict(zip(("time", "event"), call.args, strict=False))
    for keyword in call.keywords:
        if keyword.arg in nodes or keyword.arg not in Surv._fields:
            hint = suggestion(keyword.arg, _OPTIONS)
            raise RocError(f"{written} cannot take {keyword.arg}= there.{hint} Write {_FORM}.")
        nodes[keyword.arg] = keyword.value
    if "time" not in nodes:
        raise RocError(f"{written} has no time. Write {_FORM}.")
    given = {name: ast.get_source_segment(code, node) or "" for name, node in nodes.items()}
    for name in given.keys() & _OPTIONS:
        try:
            given[name] = ast.literal_eval(given[name])
        except (ValueError, SyntaxError):
            text = syntax.written(given[name])
            raise RocError(f'In {written}, put the value of {name}= in quotes: {name}="{text}".') from None
    surv = Surv(**given)
    check_choice("competing", surv.competing, (None, "controls", "excluded"))
    if not isinstance(surv.censoring, str | None):
        raise RocError(f'In {written}, censoring= must be terms in quotes, such as "age + site".')
    return surv


def read_horizons(horizon: Any) -> list[Any]:
    """Return the horizons in the order given, with a duration in days as a column of durations has it."""
    if horizon is None:
        return []
    given = list(horizon) if pd.api.types.is_list_like(horizon) else [plain(horizon)]
    found = [in_days(each) if isinstance(each, DURATIONS) else plain(each) for each in given]
    if not found or not all(
        isinstance(each, Real) and not isinstance(each, bool) and np.isfinite(float(each)) for each in found
    ):
        raise RocError(
            f"horizon={horizon!r} is not valid; give a finite number or a list of them, in the times' unit."
        )
    return list(dict.fromkeys(found))


def read_times(column: Column, where: Callable[[Ints], str]) -> Floats:
    """Check the times."""
    remedy = "Give the time from each subject's start, as in Surv(end - start, event)."
    if column.labelled:
        column = column.as_numbers(where, remedy)
    if column.kind != "number":
        found = "dates" if column.kind == "date" else "only true and false; the time comes first in Surv()"
        raise RocError(f"The time {column.name!r} holds {found}. {remedy}")
    time = np.asarray(column.values, dtype=float)
    if len(bad := np.flatnonzero(~np.isfinite(time) | (time < 0))):
        raise RocError(
            f"The time {column.name!r} is {'negative' if time[bad[0]] < 0 else 'infinite'} in {where(bad)}: "
            f"{listing(time[bad])}. Correct those times, or leave the rows out with subset=. {remedy}"
        )
    return time


class Status(NamedTuple):
    """Each row's status as `CENSORED`, `EVENT` or `COMPETING`, and the labels of the three."""

    codes: Ints
    labels: tuple[list[Any], ...]
    notes: tuple[str, ...] = ()


def read_status(column: Column, positive: Any, surv: Surv, meanings: Mapping[Any, str]) -> Status:
    """Tell the event from censoring and from competing events."""
    codes, found = column.levels()
    name, labels = column.name, [plain(label) for label in found[:51]]
    numbers = list(map(as_number, labels))
    if len(labels) > 50 or (len(labels) > 2 and any(number and number % 1 for number in numbers)):
        raise RocError(f"The status {name!r} has {len(found):,} values. The time comes first in Surv().")

    def place(label: Any) -> int | None:
        own = find_label(label, labels)
        return find_label(label, [meanings.get(each, each) for each in labels]) if own is None else own

    if positive is None and not (set(numbers) <= {0, 1} and surv.censored in (None, 0)):
        written, last = syntax.written(syntax.alias(name)), labels[-1]
        raise RocError(
            f"The status {name!r} has the values {listing(labels)}, not 0 and 1. Say which is the event, as "
            f"in positive={last!r}. Of two values the other is then censoring; of more, 0 is censoring and "
            f"the rest are competing events. To censor all the rest, write Surv(time, {written} == {last!r})."
        )
    event = (
        [number == 1 for number in numbers] if positive is None else np.arange(len(labels)) == place(positive)
    )
    if not any(event):
        wanted = "1" if positive is None else f"positive={positive!r}"
        raise RocError(
            f"There are no events: {wanted} does not occur in {name!r}.{suggestion(positive, labels)} Its "
            f"values are {listing(labels)}."
        )
    notes: tuple[str, ...] = ()
    if surv.censored is not None:
        lost = np.arange(len(labels)) == place(surv.censored)
        if (lost & event).any() or not (lost.any() or surv.censored == 0):
            raise RocError(
                f"censored={surv.censored!r} must be a value of {name!r} other than the event's. Its values "
                f"are {listing(labels)}."
            )
    else:
        lost = np.array([number == 0 for number in numbers]) & ~np.array(event)
        if not lost.any() and len(labels) == 2 and not surv.competing:
            lost = ~np.array(event)
            notes = (
                f"{name} = {labels[int(lost.argmax())]!r} is read as censoring. If it is a competing event, "
                'write Surv(..., competing="controls").',
            )
        elif not lost.any() and len(labels) > 2 and not (surv.competing and None not in numbers):
            raise RocError(
                f"The status {name!r} has the values {listing(labels)}, and no 0 for censoring. Say which is "
                f"censoring, as in Surv(..., censored={labels[0]!r}); censored=0 says that none is."
            )
    kinds = np.where(event, EVENT, np.where(lost, CENSORED, COMPETING))
    named = tuple([label for label, own in zip(labels, kinds, strict=True) if own == k] for k in range(3))
    return Status(kinds[codes], named, notes)
