"""The test that whole curves are equal, and its result."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rocreg.display.blocks import Grid, show_label, show_p
from rocreg.display.html import as_html
from rocreg.display.tables import with_notes
from rocreg.display.text import as_text
from rocreg.errors import RocError, check_whole
from rocreg.inference.labels import Labels
from rocreg.inference.tabulate import Quantity, label
from rocreg.inference.venkatraman import permutation_test
from rocreg.results.cutoffs import HasCurves
from rocreg.results.questions.observed import empirical, same_truth

_INSTEAD = "curve(simultaneous=True).compare()"


class CurveTest:
    """Permutation tests that pairs of whole curves are equal, as `curve_test` returns them.

    Attributes
    ----------
    statistic, p_value : float or pandas.Series
        Numbers for two curves; for more, a series with an entry for each pair. The statistic is Venkatraman's
        E: for paired curves the sum, over the ranks, of the difference in the number of errors, and otherwise
        the area between the two error rates.
    reps, seed : int
        The number of permutations, and the seed that repeats them.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> test = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).curve_test(seed=1)
    >>> bool(test.p_value < 0.01), test.reps
    (True, 2000)
    """

    def __init__(self, pairs: Labels, results: Any, reps: int, seed: int, notes: tuple[str, ...]) -> None:
        self._pairs, self._results, self._notes = pairs, np.array(results), notes
        self.reps, self.seed = reps, seed
        self.statistic, self.p_value = (
            values[0] if len(pairs) == 1 else pd.Series(values, pairs.index(), name=name)
            for name, values in zip(("statistic", "p_value"), self._results.T, strict=True)
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the tests as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each pair of curves, with its labels, `statistic` and `p_value`.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).curve_test(200, 1).to_frame().shape
        (1, 3)
        """
        statistic, p_value = self._results.T
        return pd.DataFrame({**self._pairs.columns, "statistic": statistic, "p_value": p_value})

    def _blocks(self) -> list[Any]:
        names = self._pairs.columns
        rows = tuple(
            (*(show_label(column[i]) for column in names.values()), f"{statistic:.6g}", show_p(p_value))
            for i, (statistic, p_value) in enumerate(self._results)
        )
        footer = (
            f"{self.reps:,} permutations (seed {self.seed}). Null hypothesis: the two curves are the same."
        )
        title = "Venkatraman's test of whole empirical curves"
        return with_notes(Grid(title, (*names, "E", "p-value"), rows, len(names), (footer,)), self._notes)

    def __repr__(self) -> str:
        return as_text(self._blocks(), "\n")

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def curve_test(
    self: HasCurves, reps: int = 2000, seed: int | None = None, *, reference: Any = None, within: Any = None
) -> CurveTest:
    """Test that two empirical curves are the same everywhere, by Venkatraman's permutation test.

    It can tell apart curves that cross and have equal areas. Markers on the same subjects are swapped within
    each subject, and the subjects of separate groups are dealt out again. Clusters move whole.

    Parameters
    ----------
    reps : int
        The number of permutations.
    seed : int, optional
        Without one, a seed is drawn and reported. The order of the rows or of the curves changes nothing.
    reference : label, optional
        Test each other curve against this marker or level. The default is every pair.
    within : str or sequence of str, optional
        Pair only the curves that share these labels, as in `Estimates.compare`.

    Returns
    -------
    CurveTest
        The statistic and the p-value, which is not adjusted for the number of pairs.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> test = roc("age + bmi ~ diabetes", datasets.load_pima(), positive="Yes").curve_test(seed=1)
    >>> round(float(test.p_value), 2)
    0.11
    """
    check_whole("reps", reps)
    seed = int(np.random.default_rng().integers(2**31)) if seed is None else check_whole("seed", seed, 0)
    curves = empirical(self._curves, "curve_test()", _INSTEAD)
    study, units = curves.analysis.study, curves.analysis.units.curves
    if any(curve.weighting for curve in study.curves):
        raise RocError(f"curve_test() cannot permute subjects whose truth is estimated. Use {_INSTEAD}.")
    if study.strata is not None:
        raise RocError(f"curve_test() cannot allow for strata(). Fit without it, or use {_INSTEAD}.")
    if len(units) == 1:
        raise RocError("curve_test() compares curves, and this fit has one. Give several markers, or by=.")
    first, second, pairs = label(curves.headings, None, Quantity(""))[0].pairs(
        reference, same_truth(study, within)
    )
    results = [permutation_test(units[i], units[j], reps, seed) for i, j in zip(first, second, strict=True)]
    notes = [] if study.cluster is None else [f"Whole clusters of {study.cluster.name} were permuted."]
    return CurveTest(pairs, results, reps, seed, (*notes, *curves.analysis.origin))
