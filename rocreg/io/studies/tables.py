"""Make the long table of reads from any table, whether long or wide."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rocreg.errors import RocError, listing, suggestion
from rocreg.io.cells import MISSING, spell
from rocreg.io.studies.imrmc import is_truth, with_truth
from rocreg.io.studies.reads import LONG, READ, Place, as_ids, long_table
from rocreg.io.studies.wide import Columns, Labels, joined, label_columns

# The usual names for each role. The first pattern is preferred to the second.
_NAMES = {
    "reader": ("reader", "rdr|rater|observer|radiologist"),
    "case": ("case", "id|patient|subject|participant|image|exam"),
    "modality": ("modality|treatment", "trt|test|method"),
    "truth": ("(ground)?truth", "truestatus|diseased?|status|gold(standard)?|reference(standard)?|label"),
    "rating": ("rating|score", "ratings|scores|confidence"),
}
_BY_POSITION = ("reader", "modality", "case", "truth", "rating")


@dataclass(frozen=True)
class Roles:
    """The columns that the caller named, and how the headers of a wide table are to be read."""

    named: Mapping[str, str] = field(default_factory=dict)
    columns: Columns = None


def reads_of(frame: pd.DataFrame, roles: Roles, place: Place, notes: list[str]) -> pd.DataFrame:
    """The long table. Columns that have no role, such as covariates, are kept."""
    names = [joined(name) if isinstance(name, tuple) else str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        repeated = listing(dict.fromkeys(name for name in names if names.count(name) > 1))
        raise place.refusal(f"several columns are called {repeated}. Give each its own name.")
    frame = frame.set_axis(names, axis=1)
    found = _find_roles(names, roles, place)
    others = [name for name in names if name not in found.values()]
    if renamed := [
        f"{name!r} as the {role}" for role, name in found.items() if _is_inferred(role, name, roles)
    ]:
        notes.append(f"Read the column {', '.join(renamed)}.")
    is_long = roles.columns is None and {"reader", "rating"} <= found.keys()
    labels = {} if is_long or "rating" in roles.named else label_columns(others, roles.columns)
    for name in (*labels, found.get("rating", ""), found.get("truth", "")):
        if name in place.refusals:
            raise RocError(place.refusals[name])
    if labels:
        table = _stacked(frame, {r: n for r, n in found.items() if r != "rating"}, labels, place, notes)
    else:
        table = _renamed(frame, _with_positions(frame, found, place, notes), place)
        table["rating"] = _ratings(table, "rating", place)
    if "modality" not in table:
        table["modality"] = 1
        notes.append("No column names a modality, so all reads were taken to be in one.")
    if "truth" not in table and is_truth(table["modality"]).any():
        table = with_truth(table, place)
    for role in LONG:
        if role not in table:
            raise place.refusal(_lacking(role, names))
    table = long_table(table, place, notes)
    if meanings := frame.attrs.get("value_labels"):
        roles_of = {name: role for role, name in found.items()}
        table.attrs["value_labels"] = {roles_of.get(name, name): own for name, own in meanings.items()}
    return table


def _find_roles(names: list[str], roles: Roles, place: Place) -> dict[str, str]:
    found: dict[str, str] = {}
    for role, wanted in roles.named.items():
        alike = [name for name in names if name == str(wanted)] or [
            name for name in names if name.casefold() == str(wanted).casefold()
        ]
        if len(alike) != 1 or alike[0] in found.values():
            raise place.refusal(
                f"{role}={wanted!r} must name a column of its own.{suggestion(wanted, names)} "
                f"The columns are {listing(names, 12)}."
            )
        found[role] = alike[0]
    free = {name: re.sub(r"[\W_]", "", name).casefold() for name in names if name not in found.values()}
    for role, patterns in _NAMES.items():
        for pattern in patterns:
            fits = re.compile(f"({pattern})(id|no|nr|num|number|name)?").fullmatch
            alike = [] if role in found else [name for name, bare in free.items() if fits(bare)]
            if len(alike) > 1:
                raise place.refusal(
                    f"any of {listing(alike)} could be the {role}. Name one, as {role}={alike[0]!r}."
                )
            if alike:
                found[role] = alike[0]
    return found


def _is_inferred(role: str, name: str, roles: Roles) -> bool:
    return role not in roles.named and not re.match(_NAMES[role][0], name, re.IGNORECASE)


def _lacking(role: str, names: list[str]) -> str:
    wide = " For a column for each reader, give a pattern, such as columns='{reader}_{modality}'."
    return f"no column is known to hold the {role}. Name one of {listing(names, 12)} as {role}=." + wide * (
        role in ("reader", "rating")
    )


def _with_positions(
    frame: pd.DataFrame, found: dict[str, str], place: Place, notes: list[str]
) -> dict[str, str]:
    """OR-DBM's long text goes by position. Follow that only where neither names nor values contradict it."""
    placed = dict(zip(_BY_POSITION, frame.columns, strict=False))
    if len(found) == 5 or frame.shape[1] != 5 or not found.items() <= placed.items():
        return found
    binary = frame[placed["truth"]].isin([0, 1, "0", "1"])
    if binary.mean() < 0.9 or not frame[placed["reader"]].duplicated().any():
        return found
    place.check(frame, ~binary, "has a truth other than 0 or 1 in its fourth column. Correct it.")
    notes.append(
        f"The columns {listing(frame.columns)} were taken by position, as {', '.join(_BY_POSITION)}."
    )
    return placed


def _renamed(frame: pd.DataFrame, found: dict[str, str], place: Place) -> pd.DataFrame:
    for role in ("reader", "rating"):
        if role not in found:
            raise place.refusal(_lacking(role, list(frame.columns)))
    return _with_role_names(frame, found)


def _with_role_names(frame: pd.DataFrame, found: dict[str, str]) -> pd.DataFrame:
    """Name columns for their roles. Another column that has a role's name gives way."""
    names = {name: f"{name}_original" for name in frame.columns if name in LONG}
    return frame.rename(columns=names | {name: role for role, name in found.items()})


def _ratings(table: pd.DataFrame, name: str, place: Place) -> pd.Series:
    """A column as numbers, unless it has ordered categories."""
    values = table[name]
    if values.dtype.kind in "iufb" or getattr(values.dtype, "ordered", False):
        return values
    cells = values.astype(object).map(lambda cell: spell(cell).strip(), na_action="ignore")
    cells = cells.mask(cells.isin(MISSING))
    faulty = pd.to_numeric(cells, errors="coerce").isna() & cells.notna()
    place.check(
        pd.DataFrame({"cell": values}).assign(name=name),
        faulty,
        "has {cell} in column {name}; give a number.",
    )
    return cells.astype(float)


def _stacked(
    frame: pd.DataFrame, found: dict[str, str], labels: Labels, place: Place, notes: list[str]
) -> pd.DataFrame:
    """Stack the columns of ratings, beside copies of all the others."""
    fields = {role for each in labels.values() for role in each}
    if any(each.keys() != fields for each in labels.values()):
        raise place.refusal(
            f"only some of the columns {listing(labels)} name a modality. Say which hold ratings, with a "
            "pattern such as columns='{reader}_{modality}', or a dict from each to its (reader, modality)."
        )
    rest = _with_role_names(
        frame.drop(columns=list(labels)), {r: n for r, n in found.items() if r not in fields}
    )
    if "case" not in rest and set(rest.columns) == {"truth"}:
        rest["case"] = np.arange(1, len(rest) + 1)
        notes.append("No column names the cases, so they were numbered by row.")
    table = pd.concat([rest.assign(rating=_ratings(frame, name, place).array) for name in labels])
    described = []
    for role in (role for role in READ if role in fields):
        ids = as_ids([each[role] for each in labels.values()])
        table[role] = ids.repeat(len(frame))
        described.append(f"{role} {listing(ids.unique(), 12)}")
    unused = [name for name in rest if name not in LONG]
    kept = f" The other columns ({listing(unused)}) were not read as ratings." if unused else ""
    notes.append(f"The columns {listing(labels)} were read as the ratings of {' in '.join(described)}.{kept}")
    return table
