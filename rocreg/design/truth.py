"""Tell cases from controls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocreg._errors import RocError, listing, suggestion
from rocreg._typing import Bools
from rocreg.design.columns import Column, canonical, plain

_BINARY = {"0": False, "1": True, "0.0": False, "1.0": True, "false": False, "true": True}


@dataclass(frozen=True, eq=False)
class Truth:
    """Which rows are cases, and the labels that say so."""

    name: str
    case: Any
    control: Any
    values: Bools


def _key(label: object) -> object:
    text = canonical(plain(label))
    return _BINARY.get(text, text)


def read_truth(column: Column, positive: Any, advice: Callable[[], str]) -> Truth:
    """Code the truth. `advice` may give a better remedy for a column with more than two values."""
    codes, found = column.levels()
    labels = [plain(label) for label in found[:50]]
    keys = [_key(label) for label in labels]
    name = column.name
    if len(set(keys)) > 2:
        remedy = advice() or (
            f"Correct or remove the other rows, or say which are cases with a term such as I({name} == "
            f"{labels[-1]!r})."
        )
        raise RocError(
            f"The truth {name!r} must have two values, but has {len(found)}: {listing(found)}. {remedy}"
        )
    if positive is None and not all(isinstance(key, bool) for key in keys):
        raise RocError(
            f"The truth {name!r} has the values {listing(labels)}. Say which is a case with positive=, "
            f"such as positive={labels[-1]!r}."
        )
    wanted = True if positive is None else _key(positive)
    if wanted not in keys and positive is not None:
        raise RocError(
            f"positive={positive!r} does not occur in {name!r}, so there are no cases."
            f"{suggestion(positive, labels)} Its values are {listing(labels)}."
        )
    is_case = np.array([key == wanted for key in keys])
    if is_case.all() or not is_case.any():
        raise RocError(
            f"There are no {'controls' if is_case.all() else 'cases'}: the truth {name!r} is {labels[0]!r} "
            "in every row used. An ROC curve needs both cases and controls."
        )
    return Truth(name, labels[int(is_case.argmax())], labels[int(is_case.argmin())], is_case[codes])
