"""What can be asked of a fitted curve, and the form of its answer."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.study.sample import Profiles

Axis: TypeAlias = Literal["specificity", "sensitivity"]


@dataclass(frozen=True, eq=False)
class Area:
    """The curve integrated along `axis` against a weight that is constant between `edges`: one value.

    This is Wieand et al. (1989), equation 1.1, for one marker. The defaults ask for the AUC.
    """

    axis: Axis = "specificity"
    edges: tuple[float, ...] = (0.0, 1.0)
    density: tuple[float, ...] = (1.0,)

    @property
    def is_auc(self) -> bool:
        """Whether this is the whole, unweighted area."""
        return self.edges == (0.0, 1.0) and self.density == (1.0,)


@dataclass(frozen=True, eq=False)
class Points:
    """The curve's other coordinate where `axis` is held at each of `values`."""

    axis: Axis
    values: Floats


@dataclass(frozen=True, eq=False)
class Accuracy:
    """The sensitivity or specificity of "marker >= threshold", with thresholds oriented as the sample."""

    measure: Axis
    thresholds: Floats


@dataclass(frozen=True, eq=False)
class Cutoffs:
    """The threshold, oriented as the sample, that gives each specificity."""

    specificity: Floats


@dataclass(frozen=True, eq=False)
class CurveParameters:
    """The curve's own parameters, in the order of `Fit.curve_names`."""


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The regression coefficients, in the order of `Fit.names`."""


Question: TypeAlias = Area | Points | Accuracy | Cutoffs | CurveParameters | Coefficients


def is_auc(*questions: object) -> bool:
    """Whether the whole area is all that is asked."""
    return len(questions) == 1 and isinstance(questions[0], Area) and questions[0].is_auc


@dataclass(frozen=True, eq=False)
class Product:
    """Influence values held as `basis @ loading`: (rows, q) times (q, values)."""

    basis: Floats
    loading: Floats
    offset: int = 0
    """The first value that it affects, where several answers are joined."""


@dataclass(frozen=True, eq=False)
class Lookup:
    """Influence values held as `weight[:, None] * table[codes]`, for rows that fall into few kinds."""

    codes: Ints
    table: Floats
    weight: Floats
    offset: int = 0
    """See `Product.offset`."""


Block: TypeAlias = Product | Lookup


@dataclass(frozen=True, eq=False)
class Answer:
    """Values, and every row's influence on them.

    A row's influence is the derivative of the value with respect to that row's frequency: the effect
    of one more copy of it, sampling weight included. It is `fit.influence @ jacobian.T` plus the
    `direct` blocks, and it sums to zero over the repeated rows. A model-based covariance treats the two
    parts as uncorrelated, so whatever is correlated with the parameters belongs in the Jacobian.

    With `at`, values run by its rows, then by the points asked for.
    """

    values: Floats
    jacobian: Floats | None = None
    direct: tuple[Block, ...] = ()
    averaged: bool = False
    """Whether the values are averages over the sample's covariates."""
    warnings: tuple[str, ...] = ()
    """Reasons to distrust this answer in particular. Each becomes a warning."""


def dense(block: Block) -> Floats:
    """Write a block out as a (rows, values) matrix."""
    if isinstance(block, Product):
        return block.basis @ block.loading
    return np.asarray(block.weight[:, None] * block.table[block.codes])


def repeated(answer: Answer, at: Profiles | None) -> Answer:
    """Give an answer that depends on no covariate once for each row of `at`."""
    if at is None:
        return answer
    rows = len(at["main"])
    direct = tuple(
        replace(block, table=np.tile(block.table, rows))
        if isinstance(block, Lookup)
        else replace(block, loading=np.tile(block.loading, rows))
        for block in answer.direct
    )
    jacobian = None if answer.jacobian is None else np.tile(answer.jacobian, (rows, 1))
    return replace(answer, values=np.tile(answer.values, rows), jacobian=jacobian, direct=direct)


def combined(answer: Answer, matrix: Floats) -> Answer:
    """Return `matrix @ values`, with its influence."""

    def mapped(columns: Floats, offset: int) -> Floats:
        return columns @ matrix[:, offset : offset + columns.shape[1]].T

    direct = tuple(
        replace(block, table=mapped(block.table, block.offset), offset=0)
        if isinstance(block, Lookup)
        else replace(block, loading=mapped(block.loading, block.offset), offset=0)
        for block in answer.direct
    )
    jacobian = None if answer.jacobian is None else matrix @ answer.jacobian
    return replace(answer, values=matrix @ answer.values, jacobian=jacobian, direct=direct)
