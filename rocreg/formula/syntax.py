"""Read R's formula syntax into terms and expressions.

Each name is swapped for an alias that is a plain Python identifier, so that any column name works and
none can shadow a function. Names are never evaluated; the expressions around them are Python code.
"""

from __future__ import annotations

import ast
import keyword
import math
import re
from itertools import accumulate, pairwise
from tokenize import TokenError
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
    |(?P<operator>%in%|%/?%|!(?!=)|\^|(?:splines|stats|base|survival)::)
    |(?P<name>[^{_MARKS}]+)(?P<subscript>(?:\[[^\[\]]*\])*)(?P<next>\s*(?:\(|=(?!=)))?""",
    re.VERBOSE,
)
_ALIAS = re.compile(r"\b_v((?:[0-9a-f]{2})+)_")
_R_OPERATORS = {"%in%": " in ", "!": " not ", "^": "**", "%%": "%", "%/%": "//"}
_R_NAMES = {"as.factor": "factor", "as.character": "factor", "as.double": "as_numeric"}
# These are Python's words too, but common as column names and of no use in a formula.
_COLUMN_WORDS = ("class", "lambda", "return", "from", "global", "pass")
_AS_FACTOR = re.compile(r"(?:C|factor|relevel|ordered)\((_v[0-9a-f]+_)\s*[,)]")
_BEFORE_LABEL = re.compile(r"""\s*[=!]=\s*["']|\s+(not\s+)?in\b|\.isin""")
_AFTER_LABEL = re.compile(r"""["']\s*[=!]=\s*$""")


def alias(name: str) -> str:
    """Return the identifier that stands for a name in code."""
    return f"_v{name.encode(errors='replace').hex()}_"


def _name(digits: str) -> str:
    return bytes.fromhex(digits).decode(errors="replace")


def variables(code: str) -> tuple[str, ...]:
    """List the names that an expression reads."""
    return tuple(dict.fromkeys(_name(found) for found in _ALIAS.findall(code)))


def is_bare(code: str) -> bool:
    """Whether an expression is a name alone."""
    return _ALIAS.fullmatch(code) is not None


def unwrapped(code: str) -> str:
    """Return the variable in `C(x)` or `factor(x)`, and any other expression as it is."""
    wrapped = _AS_FACTOR.fullmatch(code)
    return wrapped[1] if wrapped else code


def is_factor(code: str) -> bool:
    """Whether an expression makes a level of each value of one variable."""
    return _AS_FACTOR.match(code) is not None and code.endswith(")") and not re.search(r"labels|c\(|\[", code)


def written(code: str) -> str:
    """Return an expression as it would stand in a formula."""

    def restore(match: re.Match[str]) -> str:
        name = _name(match[1])
        token = _TOKEN.fullmatch(name)
        plain = token and token["name"] and not token["next"] and not keyword.iskeyword(name)
        return name if plain else f"`{name}`"

    # A name such as 24h is taken for a number and a name, whose alias then starts no word.
    return re.sub(_ALIAS.pattern.removeprefix(r"\b"), restore, code)


def label(code: str) -> str:
    """Return an expression's name for display."""
    return variables(code)[0] if is_bare(code) else written(code)


def wants_labels(code: str, name: str) -> bool:
    """Whether an expression uses a variable as categories, even if they look like numbers."""
    this = alias(name)
    if this in _AS_FACTOR.findall(code):
        return True
    return any(
        _BEFORE_LABEL.match(after) or _AFTER_LABEL.search(before)
        for before, after in pairwise(code.split(this))
    )


def _ends_in_product(text: str) -> bool:
    while (outside := re.sub(r"\([^()]*\)", "x", text)) != text:
        text = outside
    return re.search(r"[*/]\s*-?[^-+<>=&|,(~*/]*$", text) is not None


def aliased(text: str) -> str:
    """Turn text in R's syntax into code."""

    def swap(token: re.Match[str]) -> str:
        if token["literal"]:
            return token[0]
        if token[0] in ("%%", "%/%") and _ends_in_product(token.string[: token.start()]):
            raise RocError(f"R's {token[0]} binds before * and /. Add brackets, as in (a * b) {token[0]} c.")
        if token["operator"]:
            return _R_OPERATORS.get(token[0], "")
        if not token["name"]:
            return alias(token["ticked"] or token["quoted"])
        name, subscript, following = token["name"], token["subscript"], token["next"] or ""
        if name == ".":
            raise RocError("The formula uses '.'; name each variable instead.")
        reserved = keyword.iskeyword(name) and name not in _COLUMN_WORDS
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
    code = aliased(text).strip()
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


def expand(code: str) -> tuple[Term, ...]:
    """Expand a right-hand side, in the order written."""
    try:
        node = parse_formula(code)
        if len(node.args) > 1 or re.match(r"\s*~", code):
            raise RocError("The formula has one '~' too many. Keep one.")
        _count_terms(node)
        expanded = patsy.ModelDesc.from_formula(node).rhs_termlist
    except RecursionError:
        raise RocError(f"The formula has over the limit of {limits.FORMULA_TERMS} terms.") from None
    except (patsy.PatsyError, SyntaxError, AssertionError, TokenError) as error:
        reason = written(getattr(error, "message", str(error))) or "it has a stray sign"
        raise RocError(f"Cannot read {written(code).strip()!r} in the formula: {reason}.") from None
    if patsy.INTERCEPT not in expanded:
        raise RocError(
            "The formula removes the intercept, which every model here needs. Drop the '0' or '- 1'."
        )
    terms = tuple(tuple(factor.code for factor in term.factors) for term in expanded if term.factors)
    if any(len(term) > limits.INTERACTION_ORDER for term in terms):
        raise RocError(f"An interaction is beyond the limit of {limits.INTERACTION_ORDER} factors.")
    return terms


def tree(code: str) -> Any:
    """Parse an expression as Python, or return None."""
    try:
        # Python allows no `not` after `&`. The stand-in keeps every position.
        return ast.parse(re.sub(r"\bnot\b", "~  ", code), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
