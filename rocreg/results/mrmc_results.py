"""The result of `mrmc`."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from rocreg.display.blocks import printable
from rocreg.errors import RocError, check_choice, counted, warn
from rocreg.formula.table import caller_scope
from rocreg.inference.labels import Labels
from rocreg.inference.readers.components import VarianceComponents, estimate_components
from rocreg.inference.readers.covariance import ReaderCovariance
from rocreg.inference.readers.factors import factor_tests, marginal_weights
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.io import write_imrmc
from rocreg.pipeline.run import run
from rocreg.results import plots
from rocreg.results.base import Results
from rocreg.results.curves import Curves
from rocreg.results.docstrings import with_shared_help
from rocreg.results.estimates import Estimates
from rocreg.results.reporting import reader_figures
from rocreg.results.reporting.request import marked
from rocreg.study.reader_design import ReaderDesign
from rocreg.study.reads import long_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Study = TypeVar("_Study", bound="MrmcResults")
_ARGUMENTS = ("reader", "case", "by", "cluster", "fixed", "standalone", "vcov", "direction", "subset")


class ReaderCurves(Curves):
    """Each reader's own curves, as `MrmcResults.readers` gives them.

    They answer the same questions as the study does, with a row for each modality and reader. Their errors
    are over cases alone.
    """

    def __repr__(self) -> str:
        return f"<{len(self._curves.headings)} readers' curves: ask for auc(), sensitivity(), curve(), ...>"


@with_shared_help
class MrmcResults(Results):
    """A fitted reader study, as `mrmc` returns it. It cannot be changed, and can be pickled.

    It answers the questions of `RocResults` with one row for each modality: the mean of the readers'
    answers, with Obuchowski-Rockette errors and Hillis's degrees of freedom. The rows of an algorithm
    come first.

    Examples
    --------
    >>> from rocreg import mrmc, simulate
    >>> study = simulate.roe_metz(auc=[0.8, 0.88], seed=1)
    >>> fit = mrmc("score ~ disease", study, reader="reader", case="case", by="modality")
    >>> print(fit.design)
    crossed; random readers and cases
    >>> len(fit.auc()), len(fit.readers.auc())
    (2, 10)
    """

    _arguments: ClassVar[tuple[str, ...]] = ("method", "positive")
    """The arguments of its function, beside those that all reader studies take."""

    @property
    def vcov(self) -> str:
        """How the curves' covariances are estimated: "jackknife", "delong" or "unbiased"."""
        return str(self._fitted.call.vcov)

    @property
    def design(self) -> ReaderDesign:
        """The design found in the data."""
        assert self._fitted.design is not None
        return self._fitted.design

    @property
    def readers(self) -> ReaderCurves:
        """Each reader's own curves, which answer the same questions: `fit.readers.auc()`."""
        return ReaderCurves(self._fitted.readers, self._fitted.each_reader(self._model))

    def variance_components(self, of: Estimates | None = None) -> VarianceComponents:
        """Estimate the variances and covariances of the Obuchowski-Rockette model.

        Parameters
        ----------
        of : Estimates, optional
            An answer of this study with one row for each modality, such as `sensitivity(threshold=3)`.
            The default is the AUC. Given a single row, such as a difference, the components are those of
            the readers' own values of it, as if they were one modality.

        Returns
        -------
        VarianceComponents

        Examples
        --------
        >>> from rocreg import mrmc, simulate
        >>> study = simulate.roe_metz(seed=1)
        >>> fit = mrmc("score ~ disease", study, reader="reader", case="case", by="modality")
        >>> fit.variance_components().to_frame().component.tolist()
        ['reader', 'modality_reader', 'var', 'cov1', 'cov2', 'cov3']
        """
        covariance = self._own(of).covariance
        assert isinstance(covariance, ReaderCovariance)
        return estimate_components(covariance)

    def _own(self, of: Estimates | None) -> Table:
        answer = self.auc() if of is None else of
        covariance = answer._table.covariance if isinstance(answer, Estimates) else None
        plans = self._curves.plan, self._model.plan
        if not isinstance(covariance, ReaderCovariance) or covariance.anova.plan not in plans:
            raise RocError("of= must be an answer of this same study, such as fit.sensitivity(threshold=3).")
        return answer._table

    def anova(self, of: Estimates | None = None) -> pd.DataFrame:
        """Test the main effect of each column of `by`, and their interactions.

        Several ratings in the formula are a further factor, "marker". Each term has its own error: its
        interaction with the readers, and the case error that they share.

        Parameters
        ----------
        of : Estimates, optional
            An answer of this study with one row for each modality. The default is the AUC.

        Returns
        -------
        pandas.DataFrame
            A row for each term, with `term, statistic, df, df_denom, p_value`. The statistic is F where
            `df_denom` is finite, and chi-square otherwise.

        Examples
        --------
        >>> from rocreg import mrmc, simulate
        >>> study = simulate.roe_metz(auc=[0.8, 0.8, 0.9, 0.9], seed=1)
        >>> study = study.assign(dose=study.modality > 2, algorithm=study.modality % 2)
        >>> fit = mrmc("score ~ disease", study, reader="reader", case="case", by=["dose", "algorithm"])
        >>> fit.anova().term.tolist()
        ['dose', 'algorithm', 'dose:algorithm']
        """
        return factor_tests(self._own(of), self.design.factors)

    def marginal_means(self, factor: str, of: Estimates | None = None) -> Estimates:
        """Average over the other factors at each level of one. `compare()` then gives its main effect.

        Parameters
        ----------
        factor : str
            A column of `by`, or "marker" if the formula has several ratings.
        of : Estimates, optional
            An answer of this study with one row for each modality. The default is the AUC.

        Examples
        --------
        >>> from rocreg import mrmc, simulate
        >>> study = simulate.roe_metz(auc=[0.8, 0.8, 0.9, 0.9], seed=1)
        >>> study = study.assign(dose=study.modality > 2, algorithm=study.modality % 2)
        >>> fit = mrmc("score ~ disease", study, reader="reader", case="case", by=["dose", "algorithm"])
        >>> len(fit.marginal_means("dose")), len(fit.marginal_means("dose").compare())
        (2, 1)
        """
        table = self._own(of)
        levels, weights = marginal_weights(table, self.design.factors, factor)
        return Estimates(
            replace(
                table.take(np.argmax(weights, axis=1)),
                title=f"{table.title} by {factor}, over the other factors",
                labels=Labels({factor: levels}, (factor,)),
                values=weights @ table.values,
                covariance=table.covariance.combine(weights),
                test=None,
            )
        )

    def to_imrmc(self, path: str | os.PathLike[str]) -> None:
        """Write the reads that were analysed as an iMRMC file, in which others can check the analysis.

        Ratings for which lower values point to a case change sign. A free-response study needs figure="roc".

        Parameters
        ----------
        path : str or path
            The file to write, usually ending in ".imrmc".

        Returns
        -------
        None

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from rocreg import mrmc, read_study, simulate
        >>> study = simulate.roe_metz(seed=1)
        >>> fit = mrmc("score ~ disease", study, reader="reader", case="case", by="modality")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.to_imrmc(pathlib.Path(folder, "study.imrmc"))
        ...     len(read_study(pathlib.Path(folder, "study.imrmc")))
        1000
        """
        if "AFROC" in (self.design.figure or ""):
            raise RocError(
                "An iMRMC file holds one rating for each read. Write update(figure='roc') instead."
            )
        study = self._fitted.study
        if self.design.n_clusters or study.curves[0].sample.has_covariates:
            warn("An iMRMC file has no place for clusters or covariates, so iMRMC will give other results.")
        write_imrmc(long_table(study), path)

    def update(self: _Study, formula: str | None = None, data: Any = None, **changes: Any) -> _Study:
        """Fit again with some arguments changed.

        Parameters
        ----------
        formula : str, optional
            In it, "." is that side as it was.
        data : data frame, mapping or path, optional
        **changes
            Any other arguments of `mrmc`, or of `froc` for a free-response study.

        Returns
        -------
        MrmcResults or FrocResults

        Examples
        --------
        >>> from rocreg import mrmc, simulate
        >>> study = simulate.roe_metz(seed=1)
        >>> fit = mrmc("score ~ disease", study, reader="reader", case="case", by="modality")
        >>> print(fit.update(fixed="readers", subset="reader != 3").design)
        crossed; fixed readers, random cases
        """
        for name in changes:
            check_choice("The argument", name, (*_ARGUMENTS, *self._arguments))
        changes |= {
            name: value for name, value in (("formula", formula), ("data", data)) if value is not None
        }
        return type(self)(run(self._fitted.call.changed(changes), caller_scope()))

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: str = "roc",
        threshold: Any = None,
        modality: Any = None,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
        **look: Any,
    ) -> Any:
        """Draw the readers' curves, and in each modality their mean sensitivity at each specificity.

        Parameters
        ----------
        kind : {"roc", "thresholds", "precision-recall", "decision"}
            The last three draw the readers' means, and take the options of `RocResults.plot`.
        threshold : value, list, dict or "best", optional
            Mark the readers' mean sensitivity and specificity there. The point need not lie on the average.
        modality : label, optional
            Draw this modality alone. Up to six readers are then named.
        at : dict, optional
            One value of each covariate.
        **look
            `label`, `color`, `title`, `legend`, `show_auc`, `percent`, `reverse`, `panels` and the
            properties of lines, as in `RocResults.plot`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from rocreg import mrmc, simulate
        >>> study = simulate.roe_metz(seed=1)
        >>> fit = mrmc("score ~ disease", study, reader="reader", case="case", by="modality")
        >>> fit.plot(modality=1).get_ylabel()
        'Sensitivity'
        """
        if kind == "roc":
            accuracy = marked(self, options := Options(at, level, ci), threshold)
            return reader_figures.plot_study(self._fitted, options, ax, modality, accuracy, **look)
        if modality is not None:
            raise RocError("modality= applies to kind='roc'. For the other kinds, use panels=.")
        return plots.plot(self, ax, kind=kind, threshold=threshold, at=at, level=level, ci=ci, **look)

    def plot_forest(
        self, ax: Axes | None = None, *, at: Any = None, level: float = 0.95, ci: str | None = None
    ) -> Axes:
        """Draw each reader's AUC and each modality's mean, with their intervals.

        Examples
        --------
        >>> from rocreg import mrmc, simulate
        >>> study = simulate.roe_metz(seed=1)
        >>> fit = mrmc("score ~ disease", study, reader="reader", case="case", by="modality")
        >>> len(fit.plot_forest().get_yticks())
        12
        """
        return reader_figures.plot_forest(self._fitted, Options(at, level, ci), ax)

    def __repr__(self) -> str:
        readers = counted(len(self.design.readers), "reader")
        return printable(
            f"<{type(self).__name__}: {self.formula}; {readers}, {self.design.name}. See summary().>"
        )
