"""What the results of `roc` and `mrmc` have in common, beyond the questions."""

from __future__ import annotations

import os
from typing import Any

import pandas as pd

from rocreg.display.summary import Summary
from rocreg.inference.tabulate import Options
from rocreg.methods.base import Method
from rocreg.pipeline.call import Fitted
from rocreg.results.checks import Diagnostics
from rocreg.results.curves import Curves
from rocreg.results.observed import observed_points
from rocreg.results.reporting.findings import Request
from rocreg.results.reporting.report import write_report
from rocreg.results.reporting.summary import summarise


class Results(Curves):
    """A fitted study. Each plot draws on `ax`, or on a new figure, and returns the axes."""

    _fitted: Fitted

    def __init__(self, fitted: Fitted) -> None:
        super().__init__(fitted.curves, fitted.model)
        self.__dict__.update(_fitted=fitted)

    @property
    def formula(self) -> str:
        """The formula, as it was written."""
        return self._fitted.study.formula.text

    @property
    def method(self) -> Method:
        """The method, with its options."""
        return self._model.analysis.method

    @property
    def nobs(self) -> int:
        """The number of rows used, each counted as often as `freq` says."""
        return int(self._fitted.study.freq.sum())

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings of the fit, then what else was done to the data or found in it.

        In a reader study, truncation at zero depends on the question, so it is in the notes of each answer
        and of `variance_components()`.
        """
        return self._fitted.notes

    def operating_points(self) -> pd.DataFrame:
        """Return the observed specificity and sensitivity at each marker value, ignoring covariates."""
        return observed_points(self._fitted.study)

    def diagnostics(self, *, paths: int = 1000, seed: int = 0) -> Diagnostics:
        """Check the model's assumptions, allowing for clusters and weights.

        Parameters
        ----------
        paths : int
            How many paths to simulate for the tests that need them; 0 keeps to the quick tests.
        seed : int
            The seed of those paths.
        """
        return Diagnostics(self._model.analysis, paths, seed)

    def summary(self, *, level: float = 0.95, ci: str | None = None) -> Summary:
        """Describe the data and the model, with the coefficients, AUCs, comparisons, model check and notes.

        A reader study shows its design, each reader's AUC and the variance components too.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> print(roc("ca199 ~ cancer", datasets.load_pancreas()).summary())
        ROC analysis
        Formula:    ca199 ~ cancer
        Method:     empirical (Mann-Whitney), chosen because the formula has no covariates
        Cases:      90 with cancer = 1
        ...
        """
        return summarise(self._fitted, Request(Options(None, level, ci))).summary()

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
        margin: float | None = None,
    ) -> None:
        """Write one self-contained HTML page: tables, plots, diagnostics, a methods paragraph and versions.

        Parameters
        ----------
        path : str or path
            A file that is already there is replaced only once the new page is complete.
        at : dict or data frame, optional
            Give the AUCs and curves at these covariate values.
        margin : float, optional
            Test the differences for non-inferiority, as in `Estimates.compare`.
        """
        write_report(
            self._fitted, summarise(self._fitted, Request(Options(at, level, ci), margin=margin)), path
        )
