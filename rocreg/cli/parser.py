"""The command line's grammar. Options are named as the functions name them."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import fields
from itertools import chain
from typing import Any, NoReturn

from rocreg.cli import studies, values
from rocreg.display.paper_table import FORMATS
from rocreg.methods.registry import METHODS
from rocreg.results.reporting.charts import KINDS
from rocreg.results.reporting.request import CRITERIA
from rocreg.version import __version__

PLOT_FORMATS = ("png", "pdf", "svg", "tif", "tiff", "jpg", "jpeg")
_SWITCH = argparse.BooleanOptionalAction
_Add = Callable[..., Any]
MINIMA = ("sensitivity", "specificity", "ppv", "npv")
_TAKES = {name: [field.name for field in fields(method)] for name, method in METHODS.items()}  # type: ignore[arg-type]
METHOD_OPTIONS = {each: [name for name in _TAKES if each in _TAKES[name]] for each in chain(*_TAKES.values())}
"""The methods that take each option."""
_METHOD_HELP: dict[str, dict[str, Any]] = {
    "variance": {"help": "delong, unbiased or hanley-mcneil"},
    "transform": {"help": "boxcox"},
    "reml": {"action": _SWITCH, "help": "restricted maximum likelihood (default)"},
    "scale": {"metavar": "TERMS", "help": "the terms of the log SD"},
    "ties": {"help": "efron or breslow; for glm, midpoint or interpolate"},
    "engine": {"help": "native or lifelines"},
    "information": {"help": "expected or observed"},
    "joint": {"action": _SWITCH, "help": "the bivariate model for two markers"},
    "controls": {"help": "linear or strata"},
    "errors": {"help": "empirical or normal"},
    "link": {"help": "probit or logit"},
    "points": {"type": int, "metavar": "N", "help": "the size of the grid"},
    "fpr": {"type": values.span, "metavar": "LOW,HIGH", "help": "the grid's range of false-positive rates"},
    "slope": {"metavar": "TERMS", "help": "the covariates of the slope"},
}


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
    add("--use-t-clusters", dest="use_t", action="store_const", const="clusters", help="with G - 1 degrees")
    add("--horizon", type=values.numbers, metavar="A,B", help="for Surv(time, event): a curve at each time")
    add("--classes", type=values.labels, metavar="A,B,C", help="a truth of several classes, in their order")
    add("--against", choices=("pairs", "rest"), help="with --classes (default: pairs)")
    add("--verification", metavar="TERMS", help="a missing truth is unverified, depending on these terms")
    add("--estimator", help="with --verification: weighting, imputation, mean-score or doubly-robust")


def _mrmc(add: _Add) -> None:
    add("--reader", required=True, metavar="COLUMN", help="who read")
    add("--case", required=True, metavar="COLUMN", help="what was read")
    add("--by", action="append", metavar="COLUMN", help="the modality; repeat for crossed factors")
    add("--fixed", choices=("readers", "cases"), help="default: both are random")
    add("--standalone", action="append", metavar="READER", help="a reader that is an algorithm; repeatable")
    add("--vcov", choices=("jackknife", "delong", "unbiased"), help="default: jackknife")


def _method(add: _Add) -> None:
    add("--method", choices=("auto", *METHODS), default="auto", help="default: auto, from the formula")
    for option, owners in METHOD_OPTIONS.items():
        own = _METHOD_HELP.get(option, {})
        add(f"--{option}", **own | {"help": f"{', '.join(owners)}: {own.get('help', 'see the manual')}"})


def _questions(add: _Add) -> None:
    rates: dict[str, Any] = {"type": values.numbers, "metavar": "A,B"}
    add("--at", action="append", type=values.setting, metavar="NAME=A,B", help="covariate values; repeatable")
    add("--pauc", type=values.partial_range, metavar="[sensitivity=]LOW,HIGH", help="a partial area's range")
    add("--normalize", choices=("mean", "mcclish"), help="rescale the partial area")
    add("--specificity", **rates, help="give the sensitivity at these specificities")
    add("--sensitivity", **rates, help="give the specificity at these sensitivities")
    add("--average-precision", action="store_true", help="give the area under the precision-recall curve")
    add("--grey-zone", type=values.span, metavar="SENS,SPEC", help="find a rule-out and a rule-in threshold")
    add("--level", type=float, default=0.95, help="the confidence level (default: 0.95)")
    intervals = ("logit", "probit", "wald", "percentile", "bca", "wilson", "exact")
    add("--ci", choices=intervals, help="default: logit; the last two are for --threshold alone")


def _thresholds(add: _Add) -> None:
    what = f"give their accuracy and counts; or choose them by {', '.join(CRITERIA)}; 'best' is youden"
    add("--threshold", type=values.thresholds, metavar="A,B|MARKER=A,...|best", help=what)
    add("--prevalence", type=values.number_or_text, metavar="P|sample", help="add predictive values")
    add("--measures", type=values.items, metavar="A,B", help="such as sensitivity,ppv,accuracy,odds_ratio,f1")
    add("--cost-ratio", type=float, metavar="R", help="what a missed case costs, in false positives")
    for measure in MINIMA:
        add(f"--min-{measure}", type=float, metavar="P", help=f"choose only thresholds with this {measure}")
    add(
        "--validate",
        type=int,
        nargs="?",
        const=2000,
        metavar="N",
        help="correct for optimism, in N resamples",
    )


def _comparisons(add: _Add) -> None:
    add("--reference", metavar="LABEL", help="subtract this marker or level from the others")
    add("--margin", type=float, help="test non-inferiority, or equivalence")
    add("--alternative", choices=("two-sided", "greater", "less", "equivalence"), default="two-sided")
    add("--adjust", metavar="METHOD", help="for multiplicity: holm, bonferroni, fdr_bh, ...")
    add("--within", type=values.items, metavar="COLUMN", help="compare only inside each level of this")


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
    formats = ("text", "csv", "json", "latex", "table", "markdown", "methods")
    add("--format", choices=formats, default="text", help="the last three give a paper's table or paragraph")
    add("--save-table", metavar="FILE", help=f"save a paper's table as {', '.join(FORMATS)}")
    add("--digits", type=int, default=2, metavar="N", help="the decimals in that table (default: 2)")
    add("--percent", action="store_true", help="percentages in that table and on the plot's axes")
    add("--plot", metavar="FILE", help=f"save the curves as {', '.join(PLOT_FORMATS)}")
    add("--kind", choices=("roc", "afroc", "froc", *KINDS), help="of the plot (default: roc)")
    add("--panels", metavar="COLUMN", help="draw a panel for each level, or each 'marker'")
    add("--title", metavar="TEXT", help="of the plot")
    add("--reverse", action="store_const", const=True, help="plot the specificity, from 1 down to 0")
    add("--report", metavar="FILE.html", help="save a page with tables, plots and a methods paragraph")
    add("--save", metavar="FILE", help="save the fit, for 'rocreg load'")
    add("--imrmc", metavar="FILE", help="save a reader study's reads in the format of iMRMC")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of every command."""
    parser = _Parser(prog="rocreg", description="ROC analysis through R-style formulas.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"rocreg {__version__}")
    fitting = {"data": _data, "method": _method, "reading the file": _reading}
    asking = {"questions": _questions, "thresholds": _thresholds, "comparisons": _comparisons}
    verbs = {
        "fit": ("fit ROC curves", {"design": _fit, **fitting}),
        "mrmc": ("analyse a reader study", {"design": _mrmc, **fitting}),
        "froc": ("analyse free-response marks", {"design": studies.froc_options, **fitting}),
        "study": (
            "analyse a file of iMRMC, OR-DBM or JAFROC, or a wide sheet",
            {"design": studies.study_options, **fitting},
        ),
        "load": ("put questions to a fit that was saved", {}),
    }
    commands = parser.add_subparsers(dest="command", required=True, metavar="{" + ",".join(verbs) + "}")
    for name, (purpose, groups) in verbs.items():
        has_formula = name not in ("study", "load")
        command = commands.add_parser(
            name,
            help=purpose,
            usage=f"rocreg {name} {'FORMULA ' * has_formula}FILE [options]",
            prog=f"rocreg {name}",
            epilog="A formula is Python code, and must come from a source that you trust.",
            allow_abbrev=False,
        )
        if has_formula:
            command.add_argument("formula", metavar="FORMULA", help="such as 'score ~ disease + age'")
        files = "CSV, TSV, Excel, Stata, SPSS, SAS, R or Parquet" if groups else "from --save or save()"
        command.add_argument("file", metavar="FILE", help=files)
        for title, add_options in (groups | asking | {"output": _output}).items():
            add_options(command.add_argument_group(title).add_argument)
    return parser
