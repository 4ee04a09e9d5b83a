"""Turn evaluated factors into a design matrix, with patsy's choice of contrasts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import patsy
from patsy.builtins import C

from rocreg import limits
from rocreg.arrays import Floats
from rocreg.errors import RocError, listing, suggestion
from rocreg.formula import syntax
from rocreg.formula.covariates import Factor
from rocreg.formula.expression import Expression
from rocreg.formula.syntax import Term
from rocreg.study.terms import Terms

_Shape: TypeAlias = int | tuple[tuple[Any, ...], Any]
"""A numeric factor's width, or a categorical one's levels and contrast."""


@dataclass(frozen=True, eq=False)
class _Recipe:
    """One column: the product of, for each factor, one of its columns or a contrast's value at its level."""

    name: str
    term: Term
    parts: tuple[tuple[str, int | Floats], ...]


@lru_cache(maxsize=256)
def _recipes(terms: tuple[Term, ...], shapes: tuple[tuple[str, _Shape], ...]) -> tuple[_Recipe, ...]:
    """Ask patsy how to code the terms, showing it one value of each level in place of the data."""
    examples = {
        code: np.ones((1, shape)) if isinstance(shape, int) else C(pd.Categorical([], shape[0]), shape[1])
        for code, shape in shapes
    }
    lookups = {term: patsy.Term([patsy.LookupFactor(code) for code in term]) for term in ((), *terms)}
    try:
        (info,) = patsy.design_matrix_builders(
            [list(lookups.values())], lambda: [examples], patsy.EvalEnvironment([])
        )
    except (patsy.PatsyError, AttributeError, LookupError, TypeError, ValueError) as error:
        reason = syntax.written(getattr(error, "message", str(error)))
        raise RocError(f"Cannot code the formula's factors: {reason}. Check the contrasts in C().") from None
    recipes = []
    for term, lookup in lookups.items():
        for subterm in info.term_codings[lookup]:
            choices = [_choices(info, subterm, factor) for factor in subterm.factors]
            # As in R, the first factor varies fastest.
            for chosen in (each[::-1] for each in product(*choices[::-1])):
                name = ":".join(name for name, _ in chosen) or "Intercept"
                recipes.append(_Recipe(name, term, tuple(part for _, part in chosen)))
    return tuple(recipes)


def _choices(info: Any, subterm: Any, factor: Any) -> list[tuple[str, tuple[str, int | Floats]]]:
    code = factor.name()
    name = syntax.label(code)
    if factor in subterm.contrast_matrices:
        contrast = subterm.contrast_matrices[factor]
        return [
            (name + suffix, (code, contrast.matrix[:, j]))
            for j, suffix in enumerate(contrast.column_suffixes)
        ]
    width = info.factor_infos[factor].num_columns
    return [(name if width == 1 else f"{name}[{j}]", (code, j)) for j in range(width)]


@dataclass(frozen=True, eq=False)
class Coder:
    """The columns of one formula for one curve. It holds no patsy object, so it can be pickled."""

    truth: str
    recipes: tuple[_Recipe, ...]
    levels: Mapping[str, tuple[Any, ...]]
    origins: Mapping[str, float]
    """What is subtracted from the covariates that lie far from zero."""
    variables: tuple[tuple[str, ...], ...]
    """The data's variables behind each column, other than the truth."""

    @classmethod
    def learn(
        cls,
        terms: tuple[Term, ...],
        truth: str,
        factors: Mapping[str, Factor],
        expressions: Mapping[str, Expression],
        origins: Mapping[str, float],
        rows: int,
    ) -> Coder:
        """Choose the columns, from the levels that occur in these rows."""
        shapes: dict[str, _Shape] = {truth: 1}
        levels = {}
        for code in dict.fromkeys(code for term in terms for code in term if code != truth):
            factor = factors[code]
            if isinstance(factor, np.ndarray):
                shapes[code] = factor.shape[1]
                continue
            levels[code] = tuple(factor.remove_unused_categories().categories)
            shapes[code] = (levels[code], expressions[code].contrast)
            if len(levels[code]) < 2:
                raise RocError(
                    f"The covariate {syntax.label(code)!r} is constant ({listing(levels[code])}), so it is "
                    "collinear with the intercept. Remove it from the formula."
                )
        widths = {code: each if isinstance(each, int) else len(each[0]) - 1 for code, each in shapes.items()}
        check_size(terms, widths, rows)
        # The cache takes 1 and True for the same level, and a contrast may be a list.
        plain = all(
            expressions[code].contrast is None and set(map(type, found)) == {str}
            for code, found in levels.items()
        )
        recipes = (_recipes if plain else _recipes.__wrapped__)(terms, tuple(shapes.items()))
        behind = {code: tuple(expression.columns) for code, expression in expressions.items()}
        variables = (
            dict.fromkeys(name for code in each.term for name in behind.get(code, ())) for each in recipes
        )
        return cls(truth, recipes, levels, origins, tuple(map(tuple, variables)))

    def code(self, factors: Mapping[str, Factor], rows: int, lacking: Mapping[str, tuple[str, ...]]) -> Terms:
        """Build the matrix. `lacking` names the missing covariates of each factor that has no value."""
        positions = {
            code: self._positions(code, factors[code]) for code in self.levels if code not in lacking
        }
        moved = {code: factors[code] - origin for code, origin in self.origins.items() if code in factors}
        values = np.ones((rows, len(self.recipes)), order="F")
        unknown = {}
        for j, recipe in enumerate(self.recipes):
            if absent := tuple(name for code in recipe.term for name in lacking.get(code, ())):
                unknown[j], values[:, j] = absent, np.nan
                continue
            for code, part in recipe.parts:
                if code != self.truth:
                    # The appended zero is for controls, in a factor that only cases have.
                    values[:, j] *= (
                        moved.get(code, factors[code])[:, part]
                        if isinstance(part, int)
                        else np.append(part, 0)[positions[code]]
                    )
        shifting = {code for recipe in self.recipes if self.truth not in recipe.term for code in recipe.term}
        return Terms(
            values,
            tuple(recipe.name for recipe in self.recipes),
            tuple(":".join(map(syntax.label, recipe.term)) or "Intercept" for recipe in self.recipes),
            np.array([self.truth in recipe.term for recipe in self.recipes]),
            {
                syntax.label(code): factor[:, 0] if isinstance(factor, np.ndarray) else factor
                for code, factor in factors.items()
                if code in shifting
            },
            unknown,
            self.variables,
        )

    def _positions(self, code: str, factor: Any) -> Any:
        known = self.levels[code]
        places = {level: i for i, level in enumerate(known)}
        positions = np.array([places.get(level, -2) for level in factor.categories] + [-1])[factor.codes]
        if (positions == -2).any():
            unseen = factor[positions == -2][0]
            raise RocError(
                f"at= gives {syntax.label(code)} the level {listing([unseen])}, which the fitted rows lack."
                f"{suggestion(unseen, known)} The levels are {listing(known, 12)}."
            )
        return positions


def check_size(terms: tuple[Term, ...], widths: Mapping[str, int], rows: int) -> None:
    """Refuse a design matrix beyond the limits, given the columns that each covariate takes."""
    columns = 1 + sum(math.prod(widths.get(code, 1) for code in term) for term in terms)
    if widths and (columns > limits.DESIGN_COLUMNS or columns * rows > limits.DESIGN_CELLS):
        widest = max(widths, key=lambda code: widths[code])
        raise RocError(
            f"The formula needs {columns:,} columns for {rows:,} rows; the limit is {limits.DESIGN_COLUMNS} "
            f"columns and {limits.DESIGN_CELLS:,} cells. {syntax.label(widest)!r} alone takes "
            f"{widths[widest]:,}. Give a spline a smaller df, put matched sets in strata(), and pass an "
            "identifier of patients as cluster=."
        )
