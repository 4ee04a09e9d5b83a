"""Set blocks as LaTeX that needs no package. Every string is escaped, so no label becomes a command."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from rocreg.display.blocks import Block, Facts, Grid, printable, stacked
from rocreg.display.text import split

_ESCAPES = str.maketrans(
    {
        **{char: "\\" + char for char in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
        # At the start of a row, these would be read as arguments of the line break before it.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        # Common in the names of markers, and unknown to pdfLaTeX as text.
        "≥": r"$\geq$",
        "≤": r"$\leq$",
        "−": "$-$",
        "∞": r"$\infty$",
        **{
            letter: f"$\\{name}$"
            for letter, name in zip(
                "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
                "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "  # noqa: SIM905
                "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split(),
                strict=True,
            )
        },
    }
)
_ROWS_ON_A_PAGE = 40
_LONG_LABEL = 24
_ACROSS, _ACROSS_SMALL = 118, 136
"""The characters that fit across an A4 page with margins of an inch, in two sizes of type."""
_STACK = r"\begin{tabular}[t]{@{}r@{}}%s\end{tabular}"


def escape(text: str) -> str:
    """Return LaTeX that prints the text as it is."""
    return printable(text).translate(_ESCAPES).replace("--", "-{}-").replace("--", "-{}-")


def _row(cells: Sequence[str], labels: int, *, stack: bool = False) -> str:
    numbers = [
        [escape(re.sub("^-", "−", line)) for line in (stacked(c) if stack else [c])] for c in cells[labels:]
    ]
    shown = [_STACK % r"\\".join(lines) if len(lines) > 1 else lines[0] for lines in numbers]
    return " & ".join([*map(escape, cells[:labels]), *shown]) + r" \\"


def _tabular(columns: str, lines: Sequence[str]) -> list[str]:
    return [rf"\noindent\begin{{tabular}}{{@{{}}{columns}@{{}}}}", *lines, r"\end{tabular}\par"]


def _part(grid: Grid) -> list[str]:
    longest = [max(map(len, column)) for column in zip(grid.header, *grid.rows, strict=True)]
    wrapped = sum(size > _LONG_LABEL for size in longest[: grid.labels])
    paragraph = rf"p{{{0.24 / max(wrapped, 1):.2f}\linewidth}}"
    columns = "".join(paragraph if size > _LONG_LABEL else "l" for size in longest[: grid.labels])
    columns += "r" * (len(longest) - grid.labels)
    stack = sum(size + 2 for size in longest) > _ACROSS
    header, *rows = (_row(row, grid.labels, stack=stack) for row in (grid.header, *grid.rows))
    # A tabular cannot break across pages, so a long table is set as several.
    step = _ROWS_ON_A_PAGE // (1 + stack)
    pages = [
        [r"\hline", header, r"\hline", *rows[i : i + step], r"\hline"] for i in range(0, len(rows), step)
    ]
    return [line for page in pages for line in (*_tabular(columns, page), r"\smallskip")]


def _grid(grid: Grid) -> list[str]:
    size = r"\footnotesize" if len(split(grid, _ACROSS)) == 1 else r"\scriptsize"
    lines = [line for part in split(grid, _ACROSS_SMALL) for line in _part(part)]
    notes = [rf"\noindent {escape(note)}\par" for note in grid.footer]
    return ["{" + size + r"\setlength{\tabcolsep}{3.5pt}", *lines, *notes, "}"]


def _block(block: Block) -> list[str]:
    title = [rf"\noindent\textbf{{{escape(block.title)}}}\par\nopagebreak\smallskip"] if block.title else []
    if isinstance(block, Grid):
        return title + _grid(block)
    if isinstance(block, Facts):
        return title + _tabular(r"lp{0.72\linewidth}", [_row(item, 2) for item in block.items])
    return [*title, r"\begin{itemize}", *(rf"\item {escape(note)}" for note in block.items), r"\end{itemize}"]


def as_latex(blocks: Iterable[Block]) -> str:
    """Set blocks as a fragment for `\\input`."""
    return "\n\\medskip\n\n".join("\n".join(_block(block)) for block in blocks)
