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
from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError, listing, suggestion
from rocreg.formula import syntax
from rocreg.formula.syntax import Term
from rocreg.formula.terms import Terms

Factor: TypeAlias = "Floats | pd.Categorical"
"""A factor's value in each row: (rows, columns) of numbers, or categories."""

_Shape: TypeAlias = int | tuple[tuple[Any, ...], Any]
"""A numeric factor's width, or a categorical one's levels and contrast."""

_COLLINEAR = 1e-11  # share of a column's variance that the earlier columns leave unexplained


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
    except patsy.PatsyError as error:
        raise RocError(f"Cannot code the formula's factors: {syntax.written(error.message)}.") from None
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

    @classmethod
    def learn(
        cls,
        terms: tuple[Term, ...],
        truth: str,
        factors: Mapping[str, Factor],
        contrasts: Mapping[str, Any],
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
            shapes[code] = (levels[code], contrasts[code])
            if len(levels[code]) < 2:
                raise RocError(
                    f"The covariate {syntax.label(code)!r} is constant ({listing(levels[code])}), so it is "
                    "collinear with the intercept. Remove it from the formula."
                )
        _check_size(terms, shapes, rows)
        # The cache takes 1 and True for the same level, and a contrast may be a list.
        plain = all(contrasts[code] is None and isinstance(found[0], str) for code, found in levels.items())
        return cls(truth, (_recipes if plain else _recipes.__wrapped__)(terms, tuple(shapes.items())), levels)

    def code(self, factors: Mapping[str, Factor], rows: int, lacking: Mapping[str, tuple[str, ...]]) -> Terms:
        """Build the matrix. `lacking` names the missing covariates of each factor that has no value."""
        positions = {
            code: self._positions(code, factors[code]) for code in self.levels if code not in lacking
        }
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
                        factors[code][:, part]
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


def _check_size(terms: tuple[Term, ...], shapes: Mapping[str, _Shape], rows: int) -> None:
    widths = {code: shape if isinstance(shape, int) else len(shape[0]) - 1 for code, shape in shapes.items()}
    columns = 1 + sum(math.prod(widths[code] for code in term) for term in terms)
    if columns > limits.DESIGN_COLUMNS or columns * rows > limits.DESIGN_CELLS:
        widest = max(widths, key=lambda code: widths[code])
        raise RocError(
            f"The formula needs {columns:,} columns for {rows:,} rows; the limit is {limits.DESIGN_COLUMNS} "
            f"columns and {limits.DESIGN_CELLS:,} cells. {syntax.label(widest)!r} alone takes "
            f"{widths[widest]:,}: if it identifies patients, pass it as cluster= and not as a covariate. "
            "Many strata for Adjusted(controls='strata') can be given as a numeric code."
        )


def check_rank(terms: Terms, truth: Bools) -> None:
    """Refuse a column that the earlier ones determine, naming them."""
    matrix = terms.given(truth)[:, 1:]
    constant = matrix.min(axis=0) == matrix.max(axis=0)
    matrix -= matrix.mean(axis=0)
    gram = matrix.T @ matrix
    scale = np.sqrt(np.where(constant, np.inf, np.diag(gram)))
    gram = gram / scale / scale[:, None]
    left = gram.copy()
    for j, name in enumerate(terms.names[1:]):
        if left[j, j] < _COLLINEAR:
            shares = np.abs(np.linalg.lstsq(gram[:j, :j], gram[:j, j], rcond=None)[0]) if j else np.empty(0)
            others = [terms.names[1 + i] for i in np.flatnonzero(shares > 1e-5)]
            cause = (
                f"collinear with {listing(others)}" if others else "constant, so collinear with the intercept"
            )
            raise RocError(
                f"The column {name!r} is {cause}. Remove the term {terms.terms[j + 1]!r} from the formula, "
                "or merge sparse levels. An identifier belongs in cluster=."
            )
        left[j:, j:] -= np.outer(left[j:, j], left[j, j:] / left[j, j])
