"""Split a formula into markers, the truth, terms and strata."""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass
from functools import lru_cache

from rocreg.errors import RocError
from rocreg.formula.syntax import Term, aliased, expand, is_bare, label, tree, unwrapped, variables, written

_DOT = re.compile(r"(`[^`]*`)|(?<![\w.)\]])\.(?![\w.])")


def _right_side(code: str) -> tuple[Term, ...]:
    if re.search(r"\(\s*1\s*\||\bcluster\(", code):
        raise RocError("Clusters are not formula terms here: use the argument cluster=.")
    if "|" in re.sub(r"""(?s)\(.*\)|"[^"]*"|'[^']*'""", "", code):
        raise RocError("A '|' outside I() has no meaning here. For one curve in each group, use by=.")
    return expand(code)


def _markers(code: str) -> tuple[str, ...]:
    """Split the left-hand side at `+`. Any other arithmetic there is arithmetic, as in R."""
    code = code.strip()
    pending = [tree(code)]
    if pending[0] is None:
        raise RocError(
            f"Cannot read the markers {written(code)!r}. Put a name with spaces or signs in backticks."
        )
    markers: list[str] = []
    while pending:
        node = pending.pop()
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
            pending += [node.right, node.left]
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "cbind" and not node.keywords:
            markers += [ast.get_source_segment(code, arg) or "" for arg in node.args]
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub):
            raise RocError(
                f"The '-' in {written(code)!r} is ambiguous. For a difference write I(a - b); "
                "put a name with a hyphen in backticks."
            )
        else:
            markers.append(ast.get_source_segment(code, node) or "")
    if not markers or not all(map(variables, markers)):
        raise RocError(f"Each marker in {written(code)!r} must name a column. For a sum write I(a + b).")
    return tuple(dict.fromkeys(markers))


@dataclass(frozen=True)
class Formula:
    """A parsed formula. Terms run as in R: main effects, then interactions by their order."""

    text: str
    markers: tuple[str, ...]
    truth: str
    terms: tuple[Term, ...]
    strata: tuple[str, ...] = ()
    """The code of each variable inside `strata()`. They cross, and are not among the terms."""

    def side(self, text: str) -> tuple[Term, ...]:
        """Parse a further right-hand side, such as a scale formula."""
        code = aliased(text).strip().removeprefix("~")
        if "~" in code:
            raise RocError(f"{text!r} must be a right-hand side alone, such as 'disease + age'.")
        terms, strata = _without_strata(_right_side(code))
        if strata:
            raise RocError(f"strata() cannot stand in {text!r}. Put it in the main formula.")
        return _arranged(terms, self.truth)


def _without_strata(terms: tuple[Term, ...]) -> tuple[tuple[Term, ...], tuple[str, ...]]:
    """Return the other terms, and the arguments of the `strata()` terms."""
    others, strata = [], []
    for term in terms:
        code = next((code for code in term if code.startswith("strata(")), None)
        if code is None:
            others.append(term)
            continue
        call = tree(code)
        whole = isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.keywords
        if not whole or not call.args:
            raise RocError(f"Cannot read {written(code)}. Give it only variables, as in strata(site, sex).")
        arguments = [ast.get_source_segment(code, each) or "" for each in call.args]
        if len(term) > 1:
            raise RocError(
                f"{written(code)} cannot be part of an interaction, as it has no coefficient. Add it with "
                f"'+'. For an effect that differs between the strata, write C({written(arguments[0])}) in "
                "the interaction; to cross strata, write strata(a, b)."
            )
        strata += arguments
    return tuple(others), tuple(dict.fromkeys(strata))


def _arranged(terms: tuple[Term, ...], truth: str) -> tuple[Term, ...]:
    """Sort terms, and read `C(truth)` as the truth, which is always coded 0/1."""
    spellings = (f"C({truth})", f"factor({truth})")
    terms = tuple(tuple(dict.fromkeys(truth if f in spellings else f for f in term)) for term in terms)
    for factor in {f for term in terms for f in term} - {truth}:
        if is_bare(truth) and truth in factor:
            raise RocError(
                f"The truth {label(truth)!r} is used inside {label(factor)}. "
                f"Write an interaction as {written(truth)}:x."
            )
    return tuple(sorted(dict.fromkeys(terms), key=len))


@lru_cache(maxsize=256)
def parse(text: str) -> Formula:
    """Parse `markers ~ truth + covariates`."""
    left, _, right = aliased(text).partition("~")
    terms, strata = _without_strata(_right_side(right) if left.strip() and right.strip() else ())
    if not terms:
        raise RocError(f"The formula {text!r} must have the form 'marker ~ truth + covariates'.")
    if len(terms[0]) > 1:
        raise RocError(
            f"The first term after '~' in {text!r} must be the truth alone, as in 'score ~ disease'."
        )
    truth = unwrapped(terms[0][0])
    markers = _markers(left)
    if both := [code for code in markers if code != truth and any(code in term for term in terms)]:
        raise RocError(
            f"{label(both[0])!r} is both a marker and a covariate in {text!r}. Remove one of them."
        )
    if own := [code for code in strata if code == truth or code in markers]:
        raise RocError(
            f"strata() holds {label(own[0])!r}, so no case could be compared with a control that differs in "
            "it. Give the variable that the rows were matched on."
        )
    return Formula(text, markers, truth, _arranged(terms, truth), strata)


def revise(old: str, new: str) -> str:
    """Replace a lone '.' on either side of `new` with that side of `old`, as R's update does."""
    sides = zip(map(written, aliased(old).split("~", 1)), new.split("~", 1), strict=False)
    markers = parse(old).markers
    parts: list[str] = []
    for before, after in sides:
        if not parts and "+" not in after and len(markers) > 1 and after.strip(" ."):
            # log(.) of `a + b` is two markers still, not the log of their sum.
            parts.append(" + ".join(dict.fromkeys(_filled(after, written(code)) for code in markers)))
        else:
            crossed = re.search(r"\.\s*[*:/]|[*:/]\s*\.", after)
            parts.append(_filled(after, f"({before.strip()})" if crossed else before.strip()))
    return " ~ ".join(parts)


def _filled(side: str, filling: str) -> str:
    return _DOT.sub(lambda match: match[1] or filling, side.strip() or ".")
