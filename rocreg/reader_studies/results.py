"""The result of `mrmc`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from rocreg.errors import RocError
from rocreg.formula.covariates import At
from rocreg.inference.analysis import Ask, Measured
from rocreg.inference.estimates import Estimates
from rocreg.inference.root import diagonal
from rocreg.methods.base import Method
from rocreg.reader_studies.analysis import ReaderAnalysis
from rocreg.reader_studies.anova import Anova, Plan
from rocreg.reader_studies.components import VarianceComponents, estimate_components
from rocreg.reader_studies.design import ReaderDesign
from rocreg.reader_studies.display import MrmcDisplay
from rocreg.reader_studies.spread import ReaderSpread
from rocreg.results.diagnostics import Diagnostics
from rocreg.results.roc import observed_points
from rocreg.results.tabulate import Heading
from rocreg.results.thresholds import Thresholds

_NOT_FINITE = (
    "Some reader's estimate or its variance is not finite, as under separation, so the mean has no standard "
    "error. Ask the same question of `readers` to see whose."
)


class ReaderCurves(Thresholds):
    """Each reader's own curves, as `MrmcResults.readers` gives them.

    They answer the same questions as the study does, with a row for each modality and reader. Their errors
    are over cases alone.
    """

    def __init__(self, analysis: ReaderAnalysis, use_t: bool) -> None:
        self.__dict__.update(_analysis=analysis, _use_t=use_t)

    def __repr__(self) -> str:
        return f"<{len(self._analysis.fits)} readers' curves: ask for auc(), sensitivity(), curve(), ...>"


class MrmcResults(Thresholds, MrmcDisplay):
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

    _analysis: ReaderAnalysis
    _plan: Plan
    _design: ReaderDesign
    _blocks: list[Heading]
    _why: str
    """Why this method was used."""
    _warnings: tuple[str, ...]
    _notes: tuple[str, ...]

    def __init__(
        self,
        analysis: ReaderAnalysis,
        plan: Plan,
        design: ReaderDesign,
        blocks: list[Heading],
        why: str,
        warnings: tuple[str, ...],
        notes: tuple[str, ...],
    ) -> None:
        self.__dict__.update(_analysis=analysis, _plan=plan, _design=design, _blocks=blocks, _use_t=True)
        self.__dict__.update(_why=why, _warnings=warnings, _notes=notes)

    def _headings(self) -> list[Heading]:
        return self._blocks

    def _measure(self, ask: Ask, at: At | None) -> Measured:
        measured = self._analysis.measure(ask, at)
        anova = Anova(self._plan, measured.values.reshape(self._plan.size, -1), measured.spread)
        spread = ReaderSpread(anova, diagonal(np.ones(len(anova.means))))
        warnings = measured.warnings + [_NOT_FINITE] * bool(anova.unknown.any())
        widths = [anova.points] * len(self._blocks)
        return replace(measured, values=anova.means, widths=widths, spread=spread, warnings=warnings)

    def _with_influence(self) -> MrmcResults:
        """Return the study with vcov="delong", which answers every question, and quickly."""
        method = self.method if self.vcov != "unbiased" else type(self.method)()
        analysis = ReaderAnalysis(self._analysis.study, method, "delong")
        return MrmcResults(
            analysis, self._plan, self._design, self._blocks, self._why, self._warnings, self._notes
        )

    @property
    def formula(self) -> str:
        """The formula, as it was written."""
        return self._analysis.study.formula.text

    @property
    def method(self) -> Method:
        """The method of each reader's curve, with its options."""
        return self._analysis.method

    @property
    def vcov(self) -> str:
        """How the curves' covariances are estimated: "jackknife", "delong" or "unbiased"."""
        return self._analysis.covariance

    @property
    def nobs(self) -> int:
        """The number of reads used."""
        return len(self._analysis.study.freq)

    @property
    def design(self) -> ReaderDesign:
        """The design found in the data."""
        return self._design

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings of the fit, then what else was done to the data or found in it.

        Truncation at zero depends on the question, so it is in the notes of each answer and of
        `variance_components()`.
        """
        analysis = self._analysis
        fits = analysis.named([fit.notes for fit in analysis.fits])
        return (*self._warnings, *analysis.study.notes, *self._notes, *fits)

    @property
    def readers(self) -> ReaderCurves:
        """Each reader's own curves, which answer the same questions: `fit.readers.auc()`."""
        return ReaderCurves(self._analysis, self._plan.clustered)

    def operating_points(self) -> pd.DataFrame:
        """Return each reader's observed specificity and sensitivity at each rating, ignoring covariates."""
        return observed_points(self._analysis.study)

    def diagnostics(self, *, paths: int = 1000, seed: int = 0) -> Diagnostics:
        """Check the model's assumptions for each reader's curve, as `RocResults.diagnostics` does."""
        return Diagnostics(self._analysis, paths, seed)

    def variance_components(self, of: Estimates | None = None) -> VarianceComponents:
        """Estimate the variances and covariances of the Obuchowski-Rockette model.

        Parameters
        ----------
        of : Estimates, optional
            An answer of this study with one row for each modality, such as `sensitivity(threshold=3)`.
            The default is the AUC.

        Examples
        --------
        >>> from rocreg import mrmc, simulate
        >>> study = simulate.roe_metz(seed=1)
        >>> fit = mrmc("score ~ disease", study, reader="reader", case="case", by="modality")
        >>> fit.variance_components().to_frame().component.tolist()
        ['reader', 'modality_reader', 'var', 'cov1', 'cov2', 'cov3']
        """
        return estimate_components(self._spread_of(self.auc() if of is None else of))

    def _spread_of(self, answer: Estimates) -> ReaderSpread:
        spread = answer._table.spread if isinstance(answer, Estimates) else None
        if not isinstance(spread, ReaderSpread) or spread.anova.plan is not self._plan:
            raise RocError("of= must be an answer of this same study, such as fit.sensitivity(threshold=3).")
        return spread
