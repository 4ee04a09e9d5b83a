"""The commands for free-response studies, and for the files of other reader-study programs."""

from __future__ import annotations

import argparse
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from rocreg import MrmcResults, RocError, froc, mrmc, read_study
from rocreg.io.studies.api import has_fixed_layout

_READING = ("sheet", "encoding", "delimiter", "decimal", "header", "na_values")
_ROLES = ("reader", "case", "modality", "truth", "rating", "columns", "marks")
_MARKS = ("figure", "reads", "weight")


def _analysis(add: Callable[..., Any]) -> None:
    add(
        "--figure", choices=("wafroc", "afroc", "wafroc1", "afroc1", "roc"), help="of marks (default: wafroc)"
    )
    add("--reads", metavar="all|listed|FILE", help="who read what, since a read may leave no mark")
    add("--fixed", choices=("readers", "cases"), help="default: both are random")
    add("--standalone", action="append", metavar="READER", help="a reader that is an algorithm; repeatable")
    add("--vcov", choices=("jackknife", "delong", "unbiased"), help="default: jackknife")


def froc_options(add: Callable[..., Any]) -> None:
    add("--truth", metavar="FILE", help="the table of lesions, unless FILE is a JAFROC workbook")
    add("--case", required=True, metavar="COLUMN", help="what was read")
    add("--reader", metavar="COLUMN", help="who read; leave it out for an algorithm alone")
    add("--by", action="append", metavar="COLUMN", help="the modality; repeat for crossed factors")
    add("--weight", metavar="COLUMN", help="the lesions' weights")
    _analysis(add)


def study_options(add: Callable[..., Any]) -> None:
    for role in _ROLES[:5]:
        add(f"--{role}", metavar="COLUMN", help=f"a table's column for the {role}, if its name is unusual")
    add("--columns", metavar="PATTERN", help="a wide table's headers, such as '{modality}_{reader}'")
    add("--marks", action=argparse.BooleanOptionalAction, help="whether a JAFROC workbook holds marks")
    _analysis(add)


def _given(options: Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def read(options: Namespace) -> Any:
    """Read the file as a reader study, if the command or the file's layout calls for that; or return None."""
    reading = _given(options, _READING)
    if options.command == "study":
        return read_study(options.file, **reading, **_given(options, _ROLES))
    if options.command != "fit" and has_fixed_layout(options.file, reading):
        return read_study(options.file, **reading, marks=True if options.command == "froc" else None)
    return None


def call(options: Namespace, data: Any, arguments: dict[str, Any]) -> Callable[[], MrmcResults]:
    """Choose between `mrmc` and `froc`, and complete the arguments."""
    marked = isinstance(data, tuple) or options.command == "froc"
    data, truth = data if isinstance(data, tuple) else (data, getattr(options, "truth", None))
    formula = getattr(options, "formula", "rating ~ lesion" if marked else "rating ~ truth")
    if options.command == "study":
        arguments = arguments | {"reader": "reader", "case": "case", "by": "modality"}
    if not marked:
        if unused := list(_given(options, _MARKS)):
            raise RocError(f"--{unused[0]} applies to free-response marks, but the file holds ratings.")
        return partial(mrmc, formula, data, **arguments)
    if options.command == "mrmc":
        raise RocError("The workbook holds free-response marks. Analyse it with 'rocreg study FILE'.")
    if truth is None:
        raise RocError("Give the table of lesions as --truth FILE.")
    if arguments.pop("method") != "auto" or "positive" in arguments:
        raise RocError("--method and --positive do not apply to free-response marks. See --figure.")
    weight = {"weight": "weight"} if isinstance(truth, pd.DataFrame) else {}
    return partial(froc, formula, data, truth=truth, **arguments, **weight | _given(options, _MARKS))
