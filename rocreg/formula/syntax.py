"""Split a formula into markers, the truth and terms.

Each name is swapped for an alias that is a plain Python identifier, so that any column name works and
none can shadow a function. Names are never evaluated; the expressions around them are Python code.
"""

from __future__ import annotations

import ast
import keyword
import math
import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import Any, TypeAlias

import patsy
from patsy.parse_formula import parse_formula

from rocreg import limits
from rocreg.errors import RocError

Term: TypeAlias = tuple[str, ...]
"""The code of each factor in a product."""

_MARKS = r"""\s~+\-*/:^%@&|!<>=,;()\[\]{}'"`#\\"""
_TOKEN = re.compile(
    rf"""(?:`(?P<ticked>[^`]+)`|Q\(\s*(?P<quote>["'])(?P<quoted>.*?)(?P=quote)\s*\))
    |(?P<literal>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
    |(?P<operator>%in%|!(?!=)|\^|(?:splines|stats|base|survival)::)
    |(?P<name>[^{_MARKS}]+)(?P<subscript>(?:\[[^\[\]]*\])*)(?P<next>\s*(?:\(|=(?!=)))?""",
    re.VERBOSE,
)
_ALIAS = re.compile(r"\b_v([0-9a-f]+)_")
_R_OPERATORS = {"%in%": " in ", "!": " not ", "^": "**"}
_R_NAMES = {
    "as.factor": "factor",
    "as.character": "factor",
    "as.numeric": "as_numeric",
    "as.double": "as_numeric",
}
_AS_FACTOR = re.compile(r"(?:C|factor|relevel|ordered)\((_v[0-9a-f]+_)\s*[,)]")


def alias(name: str) -> str:
    """Return the identifier that stands for a name in code."""
    return f"_v{name.encode().hex()}_"


def variables(code: str) -> tuple[str, ...]:
    """List the names that an expression reads."""
    return tuple(dict.fromkeys(bytes.fromhex(found).decode() for found in _ALIAS.findall(code)))


def is_bare(code: str) -> bool:
    """Whether an expression is a name alone."""
    return _ALIAS.fullmatch(code) is not None


def is_factor(code: str) -> bool:
    """Whether an expression makes a level of each value of one variable."""
    return _AS_FACTOR.match(code) is not None and code.endswith(")") and not re.search(r"labels|c\(|\[", code)


def written(code: str) -> str:
    """Return an expression as it would stand in a formula."""

    def restore(match: re.Match[str]) -> str:
        name = bytes.fromhex(match[1]).decode()
        token = _TOKEN.fullmatch(name)
        plain = token and token["name"] and not token["next"] and not keyword.iskeyword(name)
        return name if plain else f"`{name}`"

    return _ALIAS.sub(restore, code)


def label(code: str) -> str:
    """Return an expression's name for display."""
    return variables(code)[0] if is_bare(code) else written(code)


def wants_labels(code: str, name: str) -> bool:
    """Whether an expression uses a variable as categories, even if they look like numbers."""
    this = alias(name)
    return this in _AS_FACTOR.findall(code) or bool(
        re.search(rf"""{this}(\s*[=!]=\s*["']|\s+(not\s+)?in\b|\.isin)|["']\s*[=!]=\s*{this}""", code)
    )


def _aliased(text: str) -> str:
    def swap(token: re.Match[str]) -> str:
        if token["literal"]:
            return token[0]
        if token["operator"]:
            return _R_OPERATORS.get(token[0], "")
        if not token["name"]:
            return alias(token["ticked"] or token["quoted"])
        name, subscript, following = token["name"], token["subscript"], token["next"] or ""
        if name == ".":
            raise RocError("The formula uses '.'; name each marker and covariate instead.")
        # These are Python's words too, but common as column names and of no use in a formula.
        reserved = keyword.iskeyword(name) and name not in (
            "class",
            "lambda",
            "return",
            "from",
            "global",
            "pass",
        )
        if reserved or name.startswith(".") or following.endswith("="):
            return name + _TOKEN.sub(swap, subscript) + following
        if following and name.startswith(("as.", "is.")):
            return _R_NAMES.get(name, name.replace(".", "_")) + following
        if following:
            owner, dot, function = name.rpartition(".")
            return (alias(owner) if dot else "") + dot + function + subscript + following
        return alias(name + subscript)

    if len(text) > limits.FORMULA_LENGTH:
        raise RocError(f"The formula has {len(text):,} characters; the limit is {limits.FORMULA_LENGTH:,}.")
    code = " ".join(_TOKEN.sub(swap, text).splitlines())
    if max(accumulate((c in "([{") - (c in ")]}") for c in code), default=0) > limits.FORMULA_NESTING:
        raise RocError(f"The formula nests brackets beyond the limit of {limits.FORMULA_NESTING} levels.")
    return code


def expression(text: str) -> str:
    """Return the code of one expression that stands outside a formula."""
    code = _aliased(text).strip()
    if not variables(code):
        raise RocError(f"{text!r} reads no column.")
    return code


def _count_terms(node: Any) -> float:
    """Bound the number of terms before patsy expands them, since `*` and `**` grow exponentially."""
    counts = [_count_terms(arg) for arg in node.args]
    if len(counts) < 2:
        return counts[0] if counts else 1
    left, right = counts
    if node.type == "**":
        power = node.args[1].token.extra if node.args[1].type in ("ONE", "NUMBER") else "1"
        if left == 1:
            raise RocError(
                "A power of one term is that term itself in a formula, as in R. For a square write I(x^2), "
                "or poly(x, 2)."
            )
        order = int(min(left, float(power)))
        total = float(sum(math.comb(int(left), k) for k in range(1, order + 1)))
    else:
        total = {"*": left + right + left * right, ":": left * right}.get(node.type, left + right)
    if total > limits.FORMULA_TERMS:
        raise RocError(f"The formula expands beyond the limit of {limits.FORMULA_TERMS} terms; simplify it.")
    return total


def _terms(code: str) -> tuple[Term, ...]:
    """Expand a right-hand side, in the order written."""
    if re.search(r"\(\s*1\s*\||\bcluster\(", code):
        raise RocError("Clusters are not formula terms here: use the argument cluster=.")
    if "|" in re.sub(r"""(?s)\(.*\)|"[^"]*"|'[^']*'""", "", code):
        raise RocError("A '|' outside I() has no meaning here. For one curve in each group, use by=.")
    try:
        tree = parse_formula(code)
        if len(tree.args) > 1 or re.match(r"\s*~", code):
            raise RocError("The formula has one '~' too many. Write 'marker ~ truth + covariates'.")
        _count_terms(tree)
        expanded = patsy.ModelDesc.from_formula(tree).rhs_termlist
    except RecursionError:
        raise RocError(
            f"The formula is beyond the limit of {limits.FORMULA_TERMS} terms; simplify it."
        ) from None
    except (patsy.PatsyError, SyntaxError) as error:
        reason = written(getattr(error, "message", str(error)))
        raise RocError(f"Cannot read {written(code).strip()!r} in the formula: {reason}.") from None
    if patsy.INTERCEPT not in expanded:
        raise RocError(
            "The formula removes the intercept, which every model here needs. Drop the '0' or '- 1'."
        )
    terms = tuple(tuple(factor.code for factor in term.factors) for term in expanded if term.factors)
    if any(len(term) > limits.INTERACTION_ORDER for term in terms):
        raise RocError(f"An interaction is beyond the limit of {limits.INTERACTION_ORDER} factors.")
    return terms


def _tree(code: str) -> Any:
    """Parse an expression as Python, or return None."""
    try:
        # Python allows no `not` after `&`. The stand-in keeps every position.
        return ast.parse(re.sub(r"\bnot\b", "~  ", code), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _markers(code: str) -> tuple[str, ...]:
    """Split the left-hand side at `+`. Any other arithmetic there is arithmetic, as in R."""
    code = code.strip()
    pending = [_tree(code)]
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
        code = _aliased(text).strip().removeprefix("~")
        if "~" in code:
            raise RocError(f"{text!r} must be a right-hand side alone, such as 'disease + age'.")
        terms, strata = _without_strata(_terms(code))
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
        call = _tree(code)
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
    left, _, right = _aliased(text).partition("~")
    terms, strata = _without_strata(_terms(right) if left.strip() and right.strip() else ())
    if not terms:
        raise RocError(f"The formula {text!r} must have the form 'marker ~ truth + covariates'.")
    if len(terms[0]) > 1:
        raise RocError(
            f"The first term after '~' in {text!r} must be the truth alone, as in 'score ~ disease'."
        )
    wrapped = _AS_FACTOR.fullmatch(terms[0][0])
    truth = wrapped[1] if wrapped else terms[0][0]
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
    sides = zip(map(written, _aliased(old).split("~", 1)), new.split("~", 1), strict=False)
    dot = re.compile(r"(`[^`]*`)|(?<![\w.)\]])\.(?![\w.])")
    parts: list[str] = []
    for before, after in sides:
        if not parts and "+" not in after and len(markers := parse(old).markers) > 1 and after.strip(" ."):
            # log(.) of `a + b` is two markers still, not the log of their sum.
            each = (dot.sub(lambda m, code=code: m[1] or written(code), after.strip()) for code in markers)  # type: ignore[misc]
            parts.append(" + ".join(dict.fromkeys(each)))
            continue
        crossed = re.search(r"\.\s*[*:/]|[*:/]\s*\.", after)
        filled = f"({before.strip()})" if crossed else before.strip()
        parts.append(dot.sub(lambda match: match[1] or filled, after.strip() or "."))  # noqa: B023
    return " ~ ".join(parts)
