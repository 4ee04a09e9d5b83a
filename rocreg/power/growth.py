"""How a pilot's counts and its variance over cases change with the size of the new study."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocreg.errors import RocError, check_positive


@dataclass(frozen=True)
class Growth:
    """A pilot's numbers of cases, controls and clusters, and the new study's controls for each case."""

    cases: int
    controls: float
    clusters: int | None = None
    ratio: float | None = None
    """None keeps the pilot's."""
    from_cases: float = 1.0
    """The proportion of the pilot's variance that its diseased cases cause. It matters only with `ratio`."""

    @property
    def new_ratio(self) -> float:
        return self.ratio or self.controls / self.cases

    @property
    def least(self) -> int:
        """The fewest cases that leave two cases, two controls and two clusters."""
        clusters = self._clusters(1) if self.clusters else 1
        return math.ceil(round(2 / min(1, self.new_ratio or 1, clusters), 9))

    def _clusters(self, cases: int) -> float:
        return (self.clusters or 0) * cases * (1 + self.new_ratio) / (self.cases + self.controls)

    def sizes(self, cases: int) -> dict[str, Any]:
        """Return the new study's sizes, by their names in `Power`."""
        controls, clusters = (math.ceil(round(n, 9)) for n in (cases * self.new_ratio, self._clusters(cases)))
        return {"n_cases": cases, "n_controls": controls, "n_clusters": clusters or None}

    def shrink(self, cases: int) -> float:
        """Return the new study's variance over cases, as a multiple of the pilot's."""
        from_controls = (1 - self.from_cases) * self.controls / (self.new_ratio or 1)
        return (self.from_cases * self.cases + from_controls) / cases

    def with_ratio(self, ratio: float | None, pilot: Any, of: Any) -> Growth:
        """Change the mix of cases and controls, for the AUCs of `pilot`."""
        if ratio is None:
            return self
        ratio = check_positive("ratio", ratio)
        from_cases = None if of is not None else _from_cases(pilot, self)
        if from_cases is None:
            raise RocError(
                "ratio= can be changed only for the default answer, and only if that is the area under the "
                "ROC curve of whole cases. Leave out ratio=, and the new study keeps the pilot's mix."
            )
        return replace(self, ratio=ratio, from_cases=from_cases)


def _from_cases(pilot: Any, growth: Growth) -> float | None:
    """Split DeLong's variance of the pilot's empirical curves between the cases and the controls."""
    if "AFROC" in pilot.method._area:
        return None
    points = pilot.operating_points()
    if not {"threshold", "specificity", "sensitivity"} <= set(points):
        return None
    labels = list(points)[: list(points).index("threshold")]
    parts = []
    for _, curve in points.groupby(labels, observed=True, dropna=False):
        # Both rates are monotone along a curve, so sorting each keeps the points together.
        specificity = np.sort([0, *curve.specificity, 1])
        sensitivity = np.sort([0, *curve.sensitivity, 1])[::-1]
        sides = ((specificity, -np.diff(sensitivity)), (sensitivity, np.diff(specificity)))
        parts.append([np.cov((rate[1:] + rate[:-1]) / 2, aweights=mass, ddof=0) for rate, mass in sides])
    cases, controls = np.sum(parts, axis=0) / [growth.cases, growth.controls]
    return float(cases / (cases + controls)) if cases + controls > 0 else None
