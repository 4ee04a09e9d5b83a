"""Array types, and the record of arrays that passes from a method to a plot."""

from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
_Record = TypeVar("_Record", bound=Any)


def take_rows(record: _Record, rows: Ints) -> _Record:
    """Copy a dataclass whose arrays run over a table's rows along their last axis, keeping some rows."""
    arrays = {name: value[..., rows] for name, value in vars(record).items() if isinstance(value, np.ndarray)}
    return replace(record, **arrays)


class Panel(NamedTuple):
    """The numbers behind one diagnostic plot."""

    title: str
    x_label: str
    y_label: str
    x: Floats
    y: Floats
    paths: Floats | None = None
    """Paths simulated under the model, (paths, len(x)). Without them, y is drawn as points against y = x."""
