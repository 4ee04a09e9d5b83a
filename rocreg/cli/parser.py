"""The command line's grammar. Options are named as the functions name them."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from rocreg.cli import values
from rocreg.methods.registry import METHODS
from rocreg.version import __version__

PLOT_FORMATS = ("png", "pdf", "svg", "tif", "tiff", "jpg", "jpeg")
_SWITCH = argparse.BooleanOptionalAction
_Add = Callable[..., Any]


class UsageError(Exception):
    """A command line that cannot be understood."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See '{self.prog} --help'.")


def _data(add: _Add) -> None:
    add("--positive", metavar="LABEL", help="the truth's value for a case, unless it is 0/1")
    add("--direction", action="append", metavar="[MARKER=]higher|lower", help="which values point to a case")
    add("--cluster", metavar="COLUMN", help="rows with the same value are correlated")
    add("--subset", metavar="CONDITION", help="the rows to use, such as 'age > 30'")


def _fit(add: _Add) -> None:
    add("--by", action="append", metavar="COLUMN", help="one curve for each level; repeat for more columns")
    add("--freq", metavar="COLUMN", help="how often each row is repeated")
    add("--weights", metavar="COLUMN", help="sampling weights")
    add("--missing", choices=("drop", "available", "raise"), help="default: drop")
    add("--vcov", choices=("auto", "model", "sandwich", "jackknife", "bootstrap"), help="default: auto")
    add("--reps", type=int, metavar="N", help="bootstrap resamples (default: 2000)")
    add("--seed", type=int, metavar="N", help="the bootstrap's seed (default: drawn and reported)")
    add("--n-jobs", "--jobs", type=int, metavar="N", help="the bootstrap's workers; -1 for all cores")
    add("--use-t", action=_SWITCH, help="t and F references (default: with --cluster)")


def _mrmc(add: _Add) -> None:
    add("--reader", required=True, metavar="COLUMN", help="who read")
    add("--case", required=True, metavar="COLUMN", help="what was read")
    add("--by", action="append", metavar="COLUMN", help="the modality")
    add("--fixed", choices=("readers", "cases"), help="default: both are random")
    add("--standalone", action="append", metavar="READER", help="a reader that is an algorithm; repeatable")
    add("--vcov", choices=("jackknife", "delong", "unbiased"), help="default: jackknife")


def _method(add: _Add) -> None:
    add("--method", choices=("auto", *METHODS), default="auto", help="default: auto, from the formula")
    add("--variance", help="empirical: delong, unbiased or hanley-mcneil")
    add("--transform", help="binormal: boxcox")
    add("--reml", action=_SWITCH, help="binormal: restricted maximum likelihood (default)")
    add("--scale", metavar="TERMS", help="binormal, ordinal: the terms of the log SD")
    add("--ties", help="lehmann: efron or breslow; glm: midpoint or interpolate")
    add("--engine", help="lehmann: native or lifelines")
    add("--information", help="ordinal: expected or observed")
    add("--joint", action=_SWITCH, help="ordinal: the bivariate model for two markers")
    add("--controls", help="adjusted, glm: linear or strata")
    add("--errors", help="adjusted, glm: empirical or normal")
    add("--link", help="glm: probit or logit")
    add("--points", type=int, metavar="N", help="glm: the size of the grid of false-positive rates")
    add("--fpr", type=values.span, metavar="LOW,HIGH", help="glm: the range of that grid")
    add("--slope", metavar="TERMS", help="glm: the covariates of the slope")


def _questions(add: _Add) -> None:
    add("--at", action="append", type=values.setting, metavar="NAME=A,B", help="covariate values; repeatable")
    add(
        "--pauc", type=values.partial_range, metavar="[sensitivity=]LOW,HIGH", help="a range of specificities"
    )
    add("--normalize", choices=("mean", "mcclish"), help="rescale the partial area")
    add(
        "--specificity",
        type=values.numbers,
        metavar="A,B",
        help="give the sensitivity at these specificities",
    )
    add(
        "--sensitivity",
        type=values.numbers,
        metavar="A,B",
        help="give the specificity at these sensitivities",
    )
    add("--threshold", type=values.items, metavar="A,B", help="give the accuracy of these thresholds")
    add("--prevalence", type=float, help="with --threshold, add predictive values")
    add("--level", type=float, default=0.95, help="the confidence level (default: 0.95)")
    add("--ci", choices=("logit", "probit", "wald", "percentile", "bca"), help="default: logit")


def _comparisons(add: _Add) -> None:
    add("--reference", metavar="LABEL", help="subtract this marker or level from the others")
    add("--margin", type=float, help="test non-inferiority, or equivalence")
    add("--alternative", choices=("two-sided", "greater", "less", "equivalence"), default="two-sided")
    add("--adjust", metavar="METHOD", help="for multiplicity: holm, bonferroni, fdr_bh, ...")


def _reading(add: _Add) -> None:
    add("--sheet", metavar="NAME", help="a workbook's sheet")
    add("--table", metavar="NAME", help="a data frame in an R file")
    add("--encoding", help="such as cp1252")
    add("--delimiter", type=values.delimiter, metavar="CHAR", help="between fields; 'tab' for a tab")
    add("--decimal", metavar="CHAR", help="the decimal mark")
    add("--thousands", metavar="CHAR", help="the mark that groups thousands")
    add("--dayfirst", action=_SWITCH, help="whether 01/02/2024 is in February")
    add("--header", type=values.header, metavar="LINE|A,B", help="the line with the names, or the names")
    add("--na-values", action="extend", type=values.items, metavar="A,B", help="more spellings of missing")
    add("--text", action="append", metavar="COLUMN", help="keep a column as text; repeatable")
    add("--labels", action="append", metavar="COLUMN", help="read a column's value labels; repeatable")


def _output(add: _Add) -> None:
    add("--format", choices=("text", "csv", "json", "latex"), default="text", help="default: text")
    add("--plot", metavar="FILE", help=f"save the curves as {', '.join(PLOT_FORMATS)}")
    add("--report", metavar="FILE.html", help="save a page with tables, plots and a methods paragraph")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of `rocreg fit` and `rocreg mrmc`."""
    parser = _Parser(prog="rocreg", description="ROC analysis through R-style formulas.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"rocreg {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{fit,mrmc}")
    for name, purpose, design in (("fit", "fit ROC curves", _fit), ("mrmc", "analyse a reader study", _mrmc)):
        command = commands.add_parser(
            name,
            help=purpose,
            usage=f"rocreg {name} FORMULA FILE [options]",
            prog=f"rocreg {name}",
            epilog="A formula is Python code, and must come from a source that you trust.",
            allow_abbrev=False,
        )
        command.add_argument("formula", metavar="FORMULA", help="such as 'score ~ disease + age', in quotes")
        command.add_argument("file", metavar="FILE", help="CSV, TSV, Excel, Stata, SPSS, SAS, R or Parquet")
        groups = {"design": design, "data": _data, "method": _method, "questions": _questions}
        groups |= {"comparisons": _comparisons, "reading the file": _reading, "output": _output}
        for title, add_options in groups.items():
            add_options(command.add_argument_group(title).add_argument)
    return parser
