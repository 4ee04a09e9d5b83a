"""Run a command: results go to standard output, and each problem to standard error as one line."""

from __future__ import annotations

import contextlib
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TextIO

from rocreg import MrmcResults, RocError
from rocreg.cli import analyse
from rocreg.cli.formats import as_csv, as_json
from rocreg.cli.parser import PLOT_FORMATS, UsageError, build_parser
from rocreg.display.blocks import printable
from rocreg.display.paper_table import FORMATS, PaperTable
from rocreg.display.plots import export, style
from rocreg.io.write import check_target, write_whole
from rocreg.results.reporting.findings import Findings
from rocreg.results.reporting.paper import paper_grid
from rocreg.results.reporting.paragraph import methods_text
from rocreg.results.reporting.report import write_report

_ENDINGS = {"plot": [f".{kind}" for kind in PLOT_FORMATS], "save_table": list(FORMATS)}
_KEYWORD = re.compile(r"(?<![\w(.'\"=-])([a-z_]+)=(True\b|False\b|(?=[\w'\"\[(]))?")


def _in_option_terms(message: str, options: Namespace) -> str:
    """Spell a message's keywords as options: "positive='Yes'" becomes "--positive 'Yes'"."""

    def respell(match: re.Match[str]) -> str:
        name, value = match.groups()
        if name not in vars(options):
            return match[0]
        return f"--{'no-' * (value == 'False')}{name.replace('_', '-')}{' ' * (value == '')}"

    return _KEYWORD.sub(respell, message)


def _write(stream: TextIO, text: str, encoding: str | None = None) -> None:
    """Write text, with escapes for any characters that the terminal lacks."""
    encoding = encoding or getattr(stream, "encoding", None) or "utf-8"
    content = text.encode(encoding, "backslashreplace")
    stream.flush()
    if hasattr(stream, "buffer"):
        stream.buffer.write(content)
    else:
        stream.write(content.decode(encoding))
    stream.flush()


def _say(kind: str, messages: Iterable[str], options: Namespace) -> None:
    for message in dict.fromkeys(messages):
        with contextlib.suppress(OSError, AttributeError):  # Standard error may be closed.
            _write(sys.stderr, f"rocreg: {kind}: {printable(_in_option_terms(message, options))}\n")


def _check_outputs(options: Namespace) -> None:
    """Refuse a bad output path before the work, not after it."""
    taken = {"the input file": Path(os.path.realpath(os.path.expanduser(options.file)))}
    for option in ("plot", "report", "save_table", "save", "imrmc"):
        name, path = "--" + option.replace("_", "-"), getattr(options, option)
        if path is None:
            continue
        target = check_target(path)
        for role, other in taken.items():
            if target == other or (target.exists() and other.exists() and target.samefile(other)):
                raise RocError(f"{name} {path!r} is {role}, which would be overwritten. Choose another path.")
        taken[f"the file of {name}"] = target
        if option in _ENDINGS and Path(path).suffix.lower() not in _ENDINGS[option]:
            raise RocError(f"{name} {path!r} must end in one of {', '.join(_ENDINGS[option])}.")


def _table(result: analyse.Result, found: Findings, options: Namespace) -> PaperTable:
    return PaperTable._of(paper_grid(result._fitted, found.request, options.digits, options.percent))


def _save(result: analyse.Result, found: Findings, options: Namespace) -> None:
    if options.plot is not None:
        figure = (ax := style.detached()).figure
        analyse.plot(result, found, options, ax)
        write_whole(options.plot, export.export(figure.axes[0], Path(options.plot).suffix.lower()[1:]))
    if options.save_table is not None:
        _table(result, found, options).save(options.save_table)
    if options.report is not None:
        write_report(result._fitted, found, options.report, options.digits, options.percent)
    if options.save is not None:
        result.save(options.save)
    if options.imrmc is not None:
        if not isinstance(result, MrmcResults):
            raise RocError("--imrmc applies only to a reader study.")
        result.to_imrmc(options.imrmc)


def _text(result: analyse.Result, found: Findings, options: Namespace) -> str:
    formats: dict[str, Callable[[], str]] = {
        "text": lambda: found.summary(most=None).as_text(),
        "latex": lambda: found.summary(most=None).as_latex(),
        "csv": lambda: as_csv(found),
        "json": lambda: as_json(found),
        "table": lambda: repr(_table(result, found, options)),
        "markdown": lambda: _table(result, found, options).to_markdown(),
        "methods": lambda: methods_text(result._fitted, found),
    }
    return formats[options.format]().removesuffix("\n") + "\n"


def _print(text: str, form: str) -> None:
    try:
        _write(sys.stdout, text, None if form in ("text", "table") else "utf-8")
    except OSError as error:
        # Python flushes again at exit, and would print a traceback then.
        with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        raise RocError(
            f"The results could not all be written to standard output: {error.strerror}."
        ) from None


def _beside_csv(result: analyse.Result, found: Findings) -> list[str]:
    """List what a reader must know and a table of numbers has no place for."""
    facts, analysis = dict(found.facts.items), result._curves.analysis
    names = ["Rows"] * bool(analysis.study.missing) + ["Variance"] * (analysis.resampler is not None)
    notes = [f"{name}: {facts[name]}." for name in names]
    if found.verdict and not result.method._observed:
        notes.append(f"Model check: {found.verdict}")
    return notes + [note for note in found.all_notes if note not in found.warnings]


def _run(options: Namespace) -> None:
    _check_outputs(options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = analyse.fit(options)
        found = analyse.ask(result, options)
        _save(result, found, options)
        text = _text(result, found, options)
    others = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
    _say("warning", [*found.warnings, *others], options)
    if options.format == "csv":
        _say("note", _beside_csv(result, found), options)
    elif options.format in ("table", "markdown", "methods"):
        _say("note", result._fitted.study.notes, options)
    _print(text, options.format)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. Return 0, or 1 for a refusal or failure, or 2 for a wrong command line.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments after the program's name; by default those of the process.
    """
    options = Namespace()
    try:
        options = build_parser().parse_args(argv)
        _run(options)
    except (UsageError, RocError, OSError) as error:
        _say("error", [str(error)], options)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        _say("error", ["Interrupted."], options)
        return 130
    except Exception as error:
        _say("error", [f"The analysis failed unexpectedly ({type(error).__name__}: {error})."], options)
        return 1
    return 0
