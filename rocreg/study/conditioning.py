"""Keep a design matrix well conditioned, whatever the covariates' origins and units."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError, listing
from rocreg.formula.covariates import Factor
from rocreg.formula.syntax import Term
from rocreg.study.terms import Terms

_COLLINEAR = 1e-11  # the proportion of a column's variance that the earlier columns leave unexplained
_REMOTE = 1e5  # standard deviations from zero; a covariance of coefficients loses twice as many digits
_NEAR = 10.0


def choose_origins(
    formulas: Iterable[tuple[Term, ...]], factors: Mapping[str, Factor], chosen: Mapping[str, float]
) -> dict[str, float]:
    """Add to the `chosen` origins a round one for each covariate too far from zero to be fitted as it is.

    A covariate is moved only if every term that holds it is also there without it, as then the model is the
    same.
    """
    sides = [set(map(frozenset, ((), *terms))) for terms in formulas]
    numbers = {
        code: factor[:, 0]
        for code, factor in factors.items()
        if isinstance(factor, np.ndarray) and factor.shape[1] == 1 and len(factor)
    }
    distance = {code: _distance(values, chosen.get(code, 0.0)) for code, values in numbers.items()}
    origins = dict(chosen)
    for term in set().union(*sides):
        if math.prod(distance.get(code, 1.0) for code in term) > _REMOTE:
            for code in term:
                free = all(each - {code} in side for side in sides for each in side)
                if free and distance.get(code, 1.0) > _NEAR:
                    low, high = float(numbers[code].min()), float(numbers[code].max())
                    origins[code] = round(low / 2 + high / 2, -math.floor(math.log10(high - low)))
    return origins


def _distance(values: Floats, origin: float) -> float:
    """Count the standard deviations from the origin to the mean, as at least 1."""
    low, high = values.min(), values.max()
    # Values that differ by rounding alone are constant, and are left for the check of rank.
    if low <= origin <= high or high - low <= 1e-13 * abs(high):
        return 1.0
    scaled = (values - origin) / (high - low)
    return max(1.0, float(abs(scaled.mean()) / scaled.std()))


def check_rank(terms: Terms, truth: Bools) -> None:
    """Refuse a column that the earlier ones determine, naming them."""
    matrix = terms.given(truth)[:, 1:]
    low, high = matrix.min(axis=0), matrix.max(axis=0)
    size = np.maximum(np.abs(low), np.abs(high))
    if not np.isfinite(size).all():
        name = terms.names[1 + int(np.argmin(np.isfinite(size)))]
        raise RocError(f"The column {name!r} is too large for floating point. Give it a larger unit.")
    constant = high - low <= 1e-13 * size
    matrix /= np.where(size > 0, size, 1)
    matrix -= matrix.mean(axis=0)
    gram = matrix.T @ matrix
    scale = np.sqrt(np.where(constant, np.inf, np.diag(gram)))
    gram = gram / scale / scale[:, None]
    left = gram.copy()
    for j, name in enumerate(terms.names[1:]):
        if left[j, j] < _COLLINEAR:
            parts = np.abs(np.linalg.lstsq(gram[:j, :j], gram[:j, j], rcond=None)[0]) if j else np.empty(0)
            others = [terms.names[1 + i] for i in np.flatnonzero(parts > 1e-5)]
            cause = (
                f"collinear with {listing(others)}" if others else "constant, so collinear with the intercept"
            )
            remote = (~constant & (high - low < 0.1 * size))[: j + 1].any()
            raise RocError(
                f"The column {name!r} is {cause}. Remove the term {terms.terms[j + 1]!r} from the formula, "
                "or merge sparse levels. An identifier belongs in cluster=."
                + " If it is a power or product of a covariate far from zero, use poly() or center()."
                * int(remote)
            )
        left[j:, j:] -= np.outer(left[j:, j], left[j, j:] / left[j, j])
