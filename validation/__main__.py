"""Run the simulations, all or those named, and rewrite their tables in docs/."""

from __future__ import annotations

import argparse
import re
from pathlib import Path

import pandas as pd

from validation import bands, coverage, papers, power, readers, tables, wrong_models

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "docs" / name for name in ("validation.md", "validation-cells.md")]
KEPT = ROOT / "build" / "validation"
RUNS = 2000
PARTS = {
    "coverage": (coverage.run, tables.coverage),
    "bands": (bands.run, tables.bands),
    "wrong-models": (wrong_models.run, tables.wrong_models),
    "gonen-heller": (papers.gonen_heller, lambda results: {"gonen-heller": tables.markdown(results)}),
    "wieand": (papers.wieand, lambda results: {"wieand": tables.markdown(results)}),
    "readers": (readers.run, tables.readers),
    "power": (power.run, tables.power),
}


def fill(found: dict[str, str]) -> None:
    """Put each table between the comments that bear its name."""
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for name, table in found.items():
            block = f"<!-- {name} -->\n\n{table}\n\n<!-- /{name} -->"
            text = re.sub(f"<!-- {name} -->.*<!-- /{name} -->", block, text, flags=re.DOTALL)
        page.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument(
        "--runs", type=int, default=RUNS, help="other than 2000: print, and leave docs/ alone"
    )
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default one for each core")
    parser.add_argument("--reuse", action="store_true", help="rewrite the tables from the last full run")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    KEPT.mkdir(parents=True, exist_ok=True)
    for name in args.parts or PARTS:
        simulate, tabulate = PARTS[name]
        results = pd.read_pickle(KEPT / f"{name}.pkl") if args.reuse else simulate(args.runs, args.jobs)
        if args.runs == RUNS:
            results.to_pickle(KEPT / f"{name}.pkl")
            fill(tabulate(results))
        else:
            print(*tabulate(results).values(), sep="\n\n")


if __name__ == "__main__":
    main()
