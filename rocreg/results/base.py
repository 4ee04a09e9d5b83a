"""What the results of `roc` and `mrmc` have in common, beyond the questions."""

from __future__ import annotations

import os
from typing import Any

import pandas as pd

from rocreg.display.paper_table import PaperTable
from rocreg.display.summary import Summary
from rocreg.errors import RocError, warned_once
from rocreg.inference.tabulate import Options
from rocreg.io.write import check_target
from rocreg.methods.base import Method
from rocreg.pipeline.call import Fitted
from rocreg.results import saving
from rocreg.results.checks import Diagnostics
from rocreg.results.curves import Curves
from rocreg.results.observed import observed_points
from rocreg.results.reporting.paper import paper_grid
from rocreg.results.reporting.paragraph import methods_text
from rocreg.results.reporting.report import write_report
from rocreg.results.reporting.request import Request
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

    save = saving.save

    def operating_points(self) -> pd.DataFrame:
        """Return the observed specificity and sensitivity at each marker value, ignoring covariates.

        Returns
        -------
        pandas.DataFrame
            A row for each curve and threshold.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> roc("ca199 ~ cancer", datasets.load_pancreas()).operating_points().columns.tolist()
        ['marker', 'threshold', 'specificity', 'sensitivity']
        """
        return observed_points(self._fitted.study)

    def diagnostics(self, *, paths: int = 1000, seed: int = 0) -> Diagnostics:
        """Check the model's assumptions, allowing for clusters and weights.

        Parameters
        ----------
        paths : int
            How many paths to simulate for the tests that need them; 0 keeps to the quick tests.
        seed : int
            The seed of those paths.

        Returns
        -------
        Diagnostics
            The tests, with a verdict and plots.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("log(ca125) ~ cancer", datasets.load_pancreas(), method="lehmann")
        >>> fit.diagnostics(paths=0).to_frame().test.unique().tolist()
        ['grambsch-therneau']
        """
        return Diagnostics(self._model.analysis, paths, seed, gives_accuracy=self._fitted.regression is None)

    def summary(
        self, *, at: Any = None, level: float = 0.95, ci: str | None = None, **choices: Any
    ) -> Summary:
        """Describe the data and the model, with the AUCs, comparisons, coefficients, model check and notes.

        A reader study shows its design, each reader's AUC and the variance components too.

        Parameters
        ----------
        **choices
            `threshold`, `reference`, `margin` and the other choices of `table`.

        Returns
        -------
        Summary
            It prints as text, and can be set as HTML or LaTeX.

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
        return summarise(self._fitted, Request.of(self, Options(at, level, ci), **choices)).summary()

    def table(
        self,
        threshold: Any = None,
        *,
        reference: Any = None,
        digits: int = 2,
        percent: bool = False,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
        **choices: Any,
    ) -> PaperTable:
        """Make a paper's table: a row for each curve, with its cases, controls and AUC, as formatted text.

        Parameters
        ----------
        threshold : value, list, dict, str or Estimates, optional
            Add the accuracy of these thresholds, with a row for each. A dict gives each marker its own.
            "best" takes those with the highest Youden index; any other criterion of `best_thresholds` may be
            named too, or its result given. Another fit's result lends only its thresholds.
        reference : label, optional
            Add each curve's difference in AUC from this marker or level, with its p-value.
        digits : int
            The decimals of the estimates and their limits.
        percent : bool
            Write sensitivities, specificities and predictive values as percentages.
        ci : str, optional
            As in any question. "wilson" and "exact" apply to the thresholds' accuracy alone.
        **choices
            The options of `thresholds` or `best_thresholds`, such as `measures`, `prevalence` and
            `min_sensitivity`; and `margin`, `alternative`, `adjust` and `within`, as in `Estimates.compare`.

        Returns
        -------
        PaperTable
            A data frame with footnotes, whose `save` writes it for Word, Excel, Markdown, LaTeX or HTML.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> table = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).table(37, reference="ca125")
        >>> table[["Marker", "AUC (95% CI)", "Threshold", "p-value"]].to_numpy().tolist()
        [['ca199', '0.86 (0.79–0.91)', '≥ 37', '0.006'], ['ca125', '0.71 (0.61–0.79)', '≥ 37', '']]
        """
        with warned_once():
            request = Request.of(self, Options(at, level, ci), threshold, reference=reference, **choices)
            if request.comparison and reference is None:
                raise RocError(
                    f"{next(iter(request.comparison))}= needs reference=, the curve to compare with."
                )
            return PaperTable._of(paper_grid(self._fitted, request, digits, percent))

    def methods_text(
        self,
        threshold: Any = None,
        *,
        references: bool = True,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
        **choices: Any,
    ) -> str:
        """Write the paragraph on this analysis for a paper's methods section.

        Add to it how the subjects were chosen and how their truth was established.

        Parameters
        ----------
        threshold, **choices
            As they were given to `table`, so that the paragraph describes its thresholds and comparisons.
        references : bool
            Follow the paragraph with a blank line and the works that it cites, one to a line.

        Returns
        -------
        str

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> print(roc("ca199 ~ cancer", datasets.load_pancreas()).methods_text())
        The accuracy of ca199 was assessed by receiver operating characteristic (ROC) analysis of 90 cases ...
        """
        found = summarise(self._fitted, Request.of(self, Options(at, level, ci), threshold, **choices))
        return methods_text(self._fitted, found, references)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        threshold: Any = None,
        reference: Any = None,
        margin: float | None = None,
        digits: int = 2,
        percent: bool = False,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
        **choices: Any,
    ) -> None:
        """Write one self-contained HTML page: tables, plots, diagnostics, a methods paragraph and versions.

        Parameters
        ----------
        path : str or path
            A file that is already there is replaced only once the new page is complete.
        threshold : value, list, dict, str or Estimates, optional
            Give the accuracy of these thresholds, as in `table`, and mark them on the curves.
        reference : label, optional
            Compare every other marker or level with this one.
        margin : float, optional
            Test the differences for non-inferiority, as in `Estimates.compare`.
        digits, percent, **choices
            The other choices of `table`.

        Examples
        --------
        >>> import tempfile
        >>> from rocreg import datasets, roc
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     roc("ca199 ~ cancer", datasets.load_pancreas()).report(f"{folder}/sera.html", threshold=37)
        """
        check_target(path)
        choices |= {"reference": reference, "margin": margin}
        request = Request.of(self, Options(at, level, ci), threshold, **choices)
        write_report(self._fitted, summarise(self._fitted, request), path, digits, percent)
