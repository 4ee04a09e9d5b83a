"""Array types, and the record of arrays that passes from a method to a plot."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Panel:
    """The numbers behind one diagnostic plot."""

    title: str
    x_label: str
    y_label: str
    x: Floats
    y: Floats
    paths: Floats | None = None
    """Paths simulated under the model, (paths, len(x)). Without them, y is drawn as points against y = x."""
