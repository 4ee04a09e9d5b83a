"""Run the simulations and store their results. With no part named, run all and rewrite the manual's page."""

from __future__ import annotations

import argparse
import importlib
import re
from pathlib import Path

import pandas as pd

from validation import harness, tables

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "validation.md"
PARTS = sorted(path.stem for path in HERE.glob("*.py") if "\nPART = " in path.read_text(encoding="utf-8"))


def _part(name: str) -> harness.Part:
    return importlib.import_module(f"validation.{name}").PART


def _tables(name: str) -> dict[str, str]:
    results = harness.stored(name)
    shown = {} if results is None else _part(name).show(results)
    named = {name: shown} if isinstance(shown, pd.DataFrame) else shown
    return {key: tables.markdown(table) for key, table in named.items()}


def filled(text: str) -> str:
    """Put each table between the comments that bear its name, or at the end if it is new."""
    for part in PARTS:
        for name, table in _tables(part).items():
            block = f"<!-- {name} -->\n\n{table}\n\n<!-- /{name} -->"
            place = re.search(f"<!-- {name} -->.*<!-- /{name} -->", text, flags=re.DOTALL)
            text = text.replace(place[0], block) if place else f"{text}\n## {name}\n\n{block}\n"
    return text


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--runs", type=int, help="for each design; by default the part's own number")
    parser.add_argument("--seed", type=int, default=0, help="another set of random numbers")
    parser.add_argument("--jobs", type=int, default=1, help="processes; -1 for one on each core")
    parser.add_argument("--only", nargs="+", default=[], metavar="NAME=VALUE", help="just these designs")
    parser.add_argument("--resume", action="store_true", help="skip the designs that are already stored")
    parser.add_argument("--stored", action="store_true", help="simulate nothing, and show the stored results")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    options = {name: getattr(args, name) for name in ("runs", "seed", "jobs", "only", "resume")}
    for name in args.parts or PARTS:
        if not args.stored:
            harness.run(name, _part(name), **options)
        if args.parts:
            print(*_tables(name).values(), sep="\n\n")
    if not args.parts:
        PAGE.write_text(filled(PAGE.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
