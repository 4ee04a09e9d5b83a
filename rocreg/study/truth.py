"""Tell cases from controls."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from rocreg.arrays import Bools, Ints
from rocreg.errors import RocError, listing, suggestion
from rocreg.formula.columns import Column
from rocreg.formula.expression import Expression
from rocreg.formula.labels import as_number, canonical, find_label, loose
from rocreg.formula.scalars import EXACT_INTEGERS, plain


@dataclass(frozen=True, eq=False)
class Truth:
    """Which rows are cases, and the labels that say so."""

    name: str
    case: Any
    control: Any
    values: Bools
    warnings: tuple[str, ...] = ()
    _: KW_ONLY
    # The rest is for the kinds in `kinds/`, whose curves each have their own cases and controls.
    facts: tuple[tuple[str, str], ...] = ()
    """Lines for a summary, in place of the numbers of cases and controls."""
    sentences: tuple[str, ...] = ()
    """Sentences for a methods paragraph."""
    references: Mapping[str, str] | None = None
    """The works that they may cite, under their citations."""
    strata: Ints | None = None
    """The groups whose sizes a resample keeps, in place of `values`."""
    label: str | None = None
    """The entry of a curve's levels within which markers and `by` levels are compared, such as "horizon"."""
    refusal: str | None = None
    """Why there are no cases and controls, if there are none."""

    @property
    def plain(self) -> bool:
        """Whether there are two classes, known for every row."""
        return self.strata is None


class Outcome:
    """The expressions behind a truth that is read only once the rows are chosen."""

    needed: Sequence[Expression] = ()
    """A row that lacks a column of these is incomplete."""
    optional: Sequence[Expression] = ()


def _key(label: object) -> object:
    number = as_number(label)
    if number in (0, 1):
        return bool(number)
    return number if number is not None and abs(number) < EXACT_INTEGERS else str(plain(label))


def read_truth(
    column: Column, positive: Any, advice: Callable[[], str], meanings: Mapping[Any, str], one_group: bool
) -> Truth:
    """Code the truth.

    `advice` may give a better remedy for a column with more than two values. `meanings` are the value labels
    of a Stata or SPSS column, which `positive` may name.
    """
    named = [code for code, text in meanings.items() if canonical(text) == canonical(positive)]
    if isinstance(positive, str) and len(named) == 1 and not column.labelled:
        positive = named[0]
    codes, found = column.levels()
    labels = [plain(label) for label in found[:50]]
    keys = [_key(label) for label in labels]
    name, warnings = column.name, []
    if column.kind == "text" and len(set(keys)) > 2:
        # A truth has two values, so letter case cannot tell more of them apart.
        keys = [_key(loose(label)) for label in labels]
        warnings = [f"In the truth {name!r}, the spellings {listing(labels)} count as two labels."]
    if column.kind == "category" and len(labels) > 2:
        keys = labels
    if len(set(keys)) > 2 or len(found) > len(labels):
        remedy = advice() or (
            f"Correct the other rows, say which are cases with a term such as I({name} == "
            f"{labels[-1]!r}), or leave rows out with subset=. The truth is the first term after the '~'."
            + f" For several classes, give roc() their order, as in classes={labels}."
            * (len(found) <= 12)
        )
        raise RocError(
            f"The truth {name!r} must have two values, but has {len(found)}: {listing(found)}. {remedy}"
        )
    if positive is None and not all(isinstance(key, bool) for key in keys):
        shown = [meanings.get(label, label) for label in labels]
        raise RocError(
            f"The truth {name!r} has the values {listing(shown)}. Say which is a case, as in "
            f"{' or '.join(f'positive={label!r}' for label in reversed(shown))}."
        )
    place = find_label(positive, labels)
    wanted = True if positive is None else _key(loose(positive)) if place is None else keys[place]
    if one_group and len(set(keys)) == 1:
        case, control = (labels[0], None) if wanted in keys else (None, labels[0])
        return Truth(name, case, control, np.full(len(codes), wanted in keys))
    if wanted not in keys and positive is not None:
        raise RocError(
            f"positive={positive!r} does not occur in {name!r}, so there are no cases."
            f"{suggestion(positive, [*labels, *meanings.values()])} Its values are {listing(labels)}."
        )
    is_case = np.array([key == wanted for key in keys])
    if is_case.all() or not is_case.any():
        raise RocError(
            f"There are no {'controls' if is_case.all() else 'cases'}: the truth {name!r} is {labels[0]!r} "
            "in every row used. An ROC curve needs both cases and controls."
        )
    return Truth(
        name, labels[int(is_case.argmax())], labels[int(is_case.argmin())], is_case[codes], tuple(warnings)
    )
