"""Print the speed table as Markdown, for all cases or those named. Exit with 1 if a target is missed."""

from __future__ import annotations

import argparse
import importlib
import pkgutil
import warnings

from benchmarks import cases

CASES = {
    case.__name__: case
    for module in pkgutil.iter_modules(cases.__path__)
    for case in importlib.import_module(f"{cases.__name__}.{module.name}").CASES
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    names = parser.parse_args().cases or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    warnings.simplefilter("ignore")
    print("| work | rocreg | against | ratio | target |\n|---|---|---|---|---|")
    missed = False
    for name in names:
        for result in CASES[name]():
            ratio = f"{result.ratio:.3g} times {'faster' if result.at_least else 'as much'}"
            target = f"{'at least' if result.at_least else 'at most'} {result.target:g}"
            target += "" if result.met else " (missed)"
            print(f"| {result.work} | {result.ours} | {result.against} | {ratio} | {target} |", flush=True)
            missed |= not result.met
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
