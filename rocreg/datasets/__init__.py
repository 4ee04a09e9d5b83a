"""Example studies that ship with the package. Each call returns a new data frame; none needs a network.

>>> from rocreg import datasets
>>> datasets.load("pancreas").shape
(141, 3)
"""

from __future__ import annotations

import pandas as pd

from rocreg.datasets.published import (
    load_ct_ratings,
    load_gallium,
    load_head_ct,
    load_neonatal_counts,
    load_ovarian,
    load_pancreas,
    load_pbcseq,
    load_pima,
    load_retinopathy,
)
from rocreg.datasets.vertebral import load_vertebral
from rocreg.errors import check_choice

__all__ = [
    "load",
    "load_ct_ratings",
    "load_gallium",
    "load_head_ct",
    "load_neonatal_counts",
    "load_ovarian",
    "load_pancreas",
    "load_pbcseq",
    "load_pima",
    "load_retinopathy",
    "load_vertebral",
    "names",
]

_LOADERS = {
    "ct_ratings": load_ct_ratings,
    "gallium": load_gallium,
    "head_ct": load_head_ct,
    "neonatal_counts": load_neonatal_counts,
    "ovarian": load_ovarian,
    "pancreas": load_pancreas,
    "pbcseq": load_pbcseq,
    "pima": load_pima,
    "retinopathy": load_retinopathy,
    "vertebral": load_vertebral,
}


def names() -> list[str]:
    """List the names that `load` takes. All are real studies except ``"vertebral"``, which is simulated.

    Returns
    -------
    list of str

    Examples
    --------
    >>> names()[:3]
    ['ct_ratings', 'gallium', 'head_ct']
    """
    return list(_LOADERS)


def load(name: str) -> pd.DataFrame:
    """Load an example study by name.

    Parameters
    ----------
    name
        One of `names`. The function ``load_<name>`` describes its columns and gives its credit.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> list(load("ct_ratings"))
    ['disease', 'rating', 'count']
    """
    check_choice("name", name, names())
    return _LOADERS[name]()
