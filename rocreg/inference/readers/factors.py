"""Main effects and interactions, where the modalities are the combinations of crossed factors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from rocreg.arrays import Floats
from rocreg.errors import RocError, listing
from rocreg.inference.hypotheses import joint_wald
from rocreg.inference.readers.covariance import ReaderCovariance
from rocreg.inference.table import Table


def _levels(table: Table, factors: Sequence[str]) -> tuple[ReaderCovariance, pd.DataFrame]:
    """Return the covariance of the readers' means, and each one's levels."""
    covariance = table.covariance
    assert isinstance(covariance, ReaderCovariance)
    human = covariance.anova.plan.human
    if len(table.values) != len(human) or table.centred:
        raise RocError("of= must have one row for each modality, as sensitivity(threshold=3) has.")
    levels = pd.DataFrame({name: table.labels.columns[name] for name in factors})[human]
    levels = levels.loc[:, levels.nunique() > 1]
    if levels.empty:
        raise RocError("The study has one modality, so there are no effects to test. Give by=.")
    if levels.nunique().prod() != len(levels):
        raise RocError(
            f"The factors {listing(levels)} are not crossed: some combinations were not read. Use "
            "compare(contrast=...) for those that were."
        )
    return covariance, levels


def _projections(levels: pd.DataFrame) -> Iterator[tuple[str, Floats]]:
    """Yield each term's name, and the projection of the modalities on its contrasts."""
    same = {name: np.equal.outer(*[pd.factorize(levels[name])[0]] * 2) for name in levels}
    sizes = levels.nunique()
    for order in range(1, len(same) + 1):
        for term in combinations(same, order):
            parts = (same[name] * sizes[name] - 1 if name in term else np.ones(1) for name in same)
            yield ":".join(term), reduce(np.multiply, parts) / len(levels)


def factor_tests(table: Table, factors: Sequence[str]) -> pd.DataFrame:
    """Test each term against its own interaction with the readers, and its own shared case error."""
    covariance, levels = _levels(table, factors)
    algorithms, tests = len(table.values) - len(levels), {}
    for name, projection in _projections(levels):
        term = np.pad(projection, (algorithms, 0))
        basis = linalg.orth(term, 1e-8).T
        own = replace(covariance.combine(basis), term=term)
        values = np.where(np.abs(basis @ table.values) > 1e-13, basis @ table.values, 0)
        tests[name] = joint_wald(values, own, bool(table.use_t), f"{name} has no effect")
    frame = pd.concat([test.to_frame() for test in tests.values()]).set_axis(list(tests))
    frame.insert(0, "term", list(tests))
    return frame


def marginal_weights(table: Table, factors: Sequence[str], factor: Any) -> tuple[list[Any], Floats]:
    """Return one factor's levels, and the weights that average each over the other factors."""
    _, levels = _levels(table, factors)
    if factor not in list(levels):
        raise RocError(f"factor={factor!r} is not a factor of the study. Choose from {listing(levels)}.")
    codes, labels = pd.factorize(levels[factor])
    weights = np.eye(len(labels))[codes].T * len(labels) / len(levels)
    return list(labels), np.pad(weights, ((0, 0), (len(table.values) - len(levels), 0)))
