"""The result of `mrmc`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rocreg.display.blocks import printable
from rocreg.errors import RocError, counted
from rocreg.inference.readers.components import VarianceComponents, estimate_components
from rocreg.inference.readers.covariance import ReaderCovariance
from rocreg.inference.tabulate import Options
from rocreg.results.base import Results
from rocreg.results.curves import Curves
from rocreg.results.estimates import Estimates
from rocreg.results.reporting import reader_figures
from rocreg.study.reader_design import ReaderDesign

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ReaderCurves(Curves):
    """Each reader's own curves, as `MrmcResults.readers` gives them.

    They answer the same questions as the study does, with a row for each modality and reader. Their errors
    are over cases alone.
    """

    def __repr__(self) -> str:
        return f"<{len(self._curves.headings)} readers' curves: ask for auc(), sensitivity(), curve(), ...>"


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

        Examples
        --------
        >>> from rocreg import mrmc, simulate
        >>> study = simulate.roe_metz(seed=1)
        >>> fit = mrmc("score ~ disease", study, reader="reader", case="case", by="modality")
        >>> fit.variance_components().to_frame().component.tolist()
        ['reader', 'modality_reader', 'var', 'cov1', 'cov2', 'cov3']
        """
        answer = self.auc() if of is None else of
        covariance = answer._table.covariance if isinstance(answer, Estimates) else None
        if not isinstance(covariance, ReaderCovariance) or covariance.anova.plan is not self._curves.plan:
            raise RocError("of= must be an answer of this same study, such as fit.sensitivity(threshold=3).")
        return estimate_components(covariance)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        modality: Any = None,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Axes:
        """Draw the readers' curves, and in each modality their mean sensitivity at each specificity.

        Parameters
        ----------
        modality : label, optional
            Draw this modality alone. Up to six readers are then named.
        at : dict, optional
            One value of each covariate.
        """
        return reader_figures.plot_study(self._fitted, Options(at, level, ci), ax, modality)

    def plot_forest(
        self, ax: Axes | None = None, *, at: Any = None, level: float = 0.95, ci: str | None = None
    ) -> Axes:
        """Draw each reader's AUC and each modality's mean, with their intervals."""
        return reader_figures.plot_forest(self._fitted, Options(at, level, ci), ax)

    def __repr__(self) -> str:
        readers = counted(len(self.design.readers), "reader")
        return printable(f"<MrmcResults: {self.formula}; {readers}, {self.design.name}. See summary().>")
