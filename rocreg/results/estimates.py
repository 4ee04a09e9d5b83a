"""The table that every question returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from rocreg.arrays import Floats
from rocreg.display.html import as_html
from rocreg.display.plots.estimates import plot_estimates
from rocreg.display.tables import estimates_blocks
from rocreg.display.text import as_text
from rocreg.errors import RocError
from rocreg.inference import contrasts, hypotheses, nulls
from rocreg.inference.table import Table, Test
from rocreg.results.docstrings import with_shared_help

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ONE_FIT = (
    "Curves to be compared belong in one fit, which knows how they are correlated. For markers measured on "
    "the same subjects, write roc('a + b ~ truth', data).auc().compare(). For separate groups, stack their "
    "rows and give by='group'; add cluster= if a subject is in more than one."
)


@with_shared_help
class Estimates:
    """Estimates with their standard errors, limits and covariance. Results make these; users do not.

    Rows run by marker in formula order, then by `by` level, then by the rows of `at`, then by the
    points asked for. Each series is indexed by the labels, without the marker if there is only one.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> areas = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).auc()
    >>> areas.estimate.round(3).to_dict()
    {'ca199': 0.861, 'ca125': 0.706}
    >>> round(areas.compare().p_value.item(), 4)
    0.0065
    """

    __slots__ = ("_table",)

    def __init__(self, table: Table) -> None:
        self._table = table

    def __len__(self) -> int:
        return len(self._table.values)

    def _series(self, name: str, values: Floats) -> pd.Series:
        return pd.Series(values, index=self._table.labels.index(), name=name, copy=True)

    @property
    def _test(self) -> Test:
        if self._table.test is None:
            raise AttributeError("These estimates hold no test. Call test(null) or compare() first.")
        return self._table.test

    @property
    def estimate(self) -> pd.Series:
        """The estimates."""
        return self._series("estimate", self._table.values)

    @property
    def std_error(self) -> pd.Series:
        """Their standard errors."""
        return self._series("std_error", self._table.shown_error)

    @property
    def conf_low(self) -> pd.Series:
        """The lower limits of the two-sided intervals."""
        return self._series("conf_low", self._table.limits[0])

    @property
    def conf_high(self) -> pd.Series:
        """The upper limits of the two-sided intervals."""
        return self._series("conf_high", self._table.limits[1])

    @property
    def df(self) -> pd.Series:
        """The degrees of freedom of each row's t reference; infinite for the normal."""
        return self._series("df", self._table.df)

    @property
    def statistic(self) -> pd.Series:
        """Each row's z or t statistic. Only tests have it."""
        return self._series("statistic", self._test.statistic)

    @property
    def p_value(self) -> pd.Series:
        """Each row's p-value. Only tests have it."""
        return self._series("p_value", self._test.p_value)

    @property
    def cov(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        index = self._table.labels.index()
        return pd.DataFrame(self._table.covariance.cov, index=index, columns=index, copy=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the table should know, warnings included."""
        return self._table.all_notes

    def to_frame(self) -> pd.DataFrame:
        """Return the table as a data frame.

        Returns
        -------
        pandas.DataFrame
            The labels, then `estimate, std_error, conf_low, conf_high, df`, and for a test
            `statistic, p_value`.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> roc("ca199 ~ cancer", datasets.load_pancreas()).auc().to_frame().shape
        (1, 6)
        """
        return self._table.to_frame()

    def select(self, where: dict[str, Any]) -> Estimates:
        """Keep the rows with the given labels.

        Parameters
        ----------
        where : dict
            A label for each column named, or a list of labels of which any will do.

        Returns
        -------
        Estimates

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> table = roc("ca199 ~ cancer", datasets.load_pancreas()).thresholds(37)
        >>> round(table.select({"measure": "sensitivity"}).estimate.item(), 2)
        0.76
        """
        if not isinstance(where, Mapping | pd.Series):
            example = {name: column[0] for name, column in self._table.labels.columns.items()}
            raise RocError(f"select() takes a dict of labels by column, such as {example}; got {where!r}.")
        return Estimates(nulls.restated(self._table.select(dict(where))))

    def compare(
        self,
        reference: Any = None,
        contrast: Any = None,
        scale: str = "identity",
        margin: Any = None,
        alternative: str = "two-sided",
        adjust: str | None = None,
        *,
        within: str | Sequence[str] | None = None,
    ) -> Estimates:
        """Estimate and test differences or ratios: by default each pair of curves, first minus second.

        Curves are compared at each row of `at` and each point. With one curve, its rows are compared.
        The limits are two-sided whatever the alternative. Where a difference has zero variance, they come
        from the sample size.

        Parameters
        ----------
        reference : label, tuple or dict, optional
            Subtract this marker or level from each of the others. A one-sided test warns without it.
        contrast : dict, series, data frame, sequence or matrix, optional
            Weights by label, as in `{"a": 1, "b": -1}`, or one for each row in order. For several contrasts,
            give a list of these, a dict that names them, or a data frame with a row for each.
        scale : {"identity", "ratio", "log", "logit", "probit"}
            "ratio" divides, with limits and tests on the log scale. The last three transform and then
            subtract. "probit" gives the parametric tests of McNeil and Hanley (1984) and of Wieand et al.
            (1989); "logit" that of Gönen and Heller.
        margin : float, dict or series, optional
            Test non-inferiority: the null is that the difference is at most `-margin`, and the p-value is
            one-sided. With `alternative="less"`, the null is that it is at least `margin`. The margin of a
            ratio is a ratio, such as 0.9. A dict gives margins by the labels of the result.
        alternative : {"two-sided", "greater", "less", "equivalence"}
            "equivalence" needs a margin, and gives the larger p-value of two one-sided tests.
        adjust : {"holm", "bonferroni", "sidak", "holm-sidak", "hochberg", "hommel", "fdr_bh", "fdr_by"}
            Adjust the p-values for the number of rows. "bonferroni" and "sidak" widen the limits too.
        within : str or list of str, optional
            Pair only rows that agree in these labels, such as the markers within each site.

        Returns
        -------
        Estimates

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> areas = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).auc()
        >>> areas.compare(reference="ca125", scale="ratio").estimate.round(2).to_dict()
        {'ca199 / ca125': 1.22}
        """
        self._refuse_another_fit(reference, contrast)
        return Estimates(
            contrasts.compare(self._table, reference, contrast, scale, margin, alternative, adjust, within)
        )

    def test(self, null: Any, alternative: str = "two-sided") -> Estimates:
        """Test each row against a value, on the scale of its interval, so that the two agree.

        Ask the question with `ci="wald"` for the statistic (estimate - null) / std_error. An estimate at the
        end of its range has no standard error, and its test inverts the limit from the sample size.

        Parameters
        ----------
        null : float, dict, series or sequence of float
            One value for all rows, values by label, or one for each row in order.
        alternative : {"two-sided", "greater", "less"}
            Where the estimate lies if the null is false.

        Returns
        -------
        Estimates

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> areas = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).auc()
        >>> areas.test({"ca125": 0.6, "ca199": 0.8}, "greater").p_value.round(2).to_dict()
        {'ca199': 0.04, 'ca125': 0.02}
        """
        self._refuse_another_fit(null)
        result = Estimates(nulls.test(self._table, null, alternative))
        hypotheses.warn_untestable(result._test.p_value)
        return result

    def joint_test(
        self, contrast: Any = None, *, within: str | Sequence[str] | None = None
    ) -> hypotheses.JointTest:
        """Test that all curves are equal at every row of `at` and every point, by chi-square or F.

        With one curve, the null is that its rows are equal; for differences, or for one curve's
        coefficients, that all are zero.

        Parameters
        ----------
        contrast : dict, series, data frame, sequence or matrix, optional
            Test instead that all these contrasts are zero. See `compare`.
        within : str or list of str, optional
            Test only that the rows which agree in these labels are equal.

        Returns
        -------
        JointTest

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).auc().joint_test()
        Joint test that all curves are equal: chi-square(1) = 7.41, p = 0.006488
        """
        self._refuse_another_fit(contrast)
        return contrasts.joint_test(self._table, contrast, within)

    def _refuse_another_fit(self, *given: Any) -> None:
        for each in given:
            for other in each if isinstance(each, list | tuple) else [each]:
                if isinstance(other, Estimates) or callable(getattr(other, "summary", None)):
                    raise RocError(_ONE_FIT)

    def plot(self, ax: Axes | None = None, **look: Any) -> Axes:
        """Draw a forest plot, or for the points of curves or of their differences, a line with a band.

        A forest plot shows the margin of a test of non-inferiority or equivalence as a dashed line.

        Parameters
        ----------
        **look
            `label`, `color`, `title`, `legend` and the properties of lines, as in `RocResults.plot`.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> areas = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).auc()
        >>> areas.compare("ca125", margin=0.05).plot(title="Non-inferiority").get_xlabel()
        'Differences in AUC'
        """
        return plot_estimates(self._table, ax, **look)

    def __repr__(self) -> str:
        return as_text(estimates_blocks(self._table), "\n")

    def _repr_html_(self) -> str:
        return as_html(estimates_blocks(self._table))
