"""The result of `froc`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rocreg.errors import RocError, check_choice
from rocreg.inference.tabulate import Options
from rocreg.results.curves import Curves
from rocreg.results.docstrings import with_shared_help
from rocreg.results.estimates import Estimates
from rocreg.results.mrmc_results import MrmcResults, ReaderCurves
from rocreg.results.questions import lesions
from rocreg.results.reporting import reader_figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def lesion_sensitivity(
    self: Curves, false_marks: Any = lesions.USUAL_RATES, *, level: float = 0.95, ci: str | None = None
) -> Estimates:
    """Estimate the proportion of lesions that are found, at given numbers of false marks per case.

    Every lesion counts once, and false marks are counted on all cases, whatever the figure of merit. The
    standard errors come from the cases' influence values, and include that of the threshold.

    Parameters
    ----------
    false_marks : float or sequence of float
        The false marks per case. The default is 1/8, 1/4, 1/2, 1, 2, 4 and 8.

    Examples
    --------
    >>> from rocreg import froc, simulate
    >>> marks, lesions = simulate.free_response(n_readers=1, n_modalities=1, false_marks=10, seed=2)
    >>> fit = froc("rating ~ lesion", marks, truth=lesions, case="case")
    >>> fit.lesion_sensitivity([1, 4]).estimate.round(2).to_dict()
    {1.0: 0.46, 4.0: 0.77}
    """
    return Estimates(
        lesions.lesion_sensitivity(self._curves, Options(None, level, ci), false_marks, mean=False)
    )


def mean_lesion_sensitivity(
    self: Curves, false_marks: Any = lesions.USUAL_RATES, *, level: float = 0.95, ci: str | None = None
) -> Estimates:
    """Estimate the mean of `lesion_sensitivity` over several rates, which detection challenges call the CPM.

    Parameters
    ----------
    false_marks : sequence of float
        The false marks per case. The default is 1/8, 1/4, 1/2, 1, 2, 4 and 8.

    Examples
    --------
    >>> from rocreg import froc, simulate
    >>> marks, lesions = simulate.free_response(n_readers=1, n_modalities=1, false_marks=10, seed=2)
    >>> fit = froc("rating ~ lesion", marks, truth=lesions, case="case")
    >>> round(fit.mean_lesion_sensitivity().estimate.item(), 2)
    0.5
    """
    return Estimates(
        lesions.lesion_sensitivity(self._curves, Options(None, level, ci), false_marks, mean=True)
    )


class _MarkedCurves(ReaderCurves):
    """Each reader's own curves in a free-response study."""

    lesion_sensitivity = lesion_sensitivity
    mean_lesion_sensitivity = mean_lesion_sensitivity


@with_shared_help
class FrocResults(MrmcResults):
    """A fitted free-response study, as `froc` returns it.

    It answers as `MrmcResults` does, about the curve whose area is the figure of merit. So `auc()` is that
    figure, sensitivity is the proportion of lesions found, and specificity that of cases with no false mark.

    Examples
    --------
    >>> from rocreg import froc, simulate
    >>> marks, lesions = simulate.free_response(seed=1)
    >>> fit = froc("rating ~ lesion", marks, truth=lesions, reader="reader", case="case", by="modality")
    >>> fit.design.figure, len(fit.auc()), len(fit.readers.lesion_sensitivity(0.5))
    ('wAFROC', 2, 10)
    """

    _arguments = ("truth", "reads", "weight", "figure")

    lesion_sensitivity = lesion_sensitivity
    mean_lesion_sensitivity = mean_lesion_sensitivity

    @property
    def readers(self) -> _MarkedCurves:
        """Each reader's own curves, which answer the same questions: `fit.readers.lesion_sensitivity()`."""
        return _MarkedCurves(self._fitted.readers)

    @property
    def nobs(self) -> int:
        """The number of marks used."""
        return len(lesions.marked_study(self._curves).marks.read)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: str = "afroc",
        threshold: Any = None,
        modality: Any = None,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
        **look: Any,
    ) -> Any:
        """Draw the readers' curves, and their mean in each modality.

        Parameters
        ----------
        kind : {"afroc", "froc"}
            The curve whose area is the figure of merit ("roc" is the same), or
            lesion sensitivity against false marks per case.
        threshold, modality, **look
            As in `MrmcResults.plot`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from rocreg import froc, simulate
        >>> marks, lesions = simulate.free_response(seed=1)
        >>> fit = froc("rating ~ lesion", marks, truth=lesions, reader="reader", case="case", by="modality")
        >>> fit.plot(kind="froc").get_xlabel()
        'False marks per case'
        """
        check_choice("kind", kind, ("afroc", "froc", "roc"))
        if kind != "froc":
            return super().plot(ax, threshold=threshold, modality=modality, at=at, level=level, ci=ci, **look)
        if threshold is not None:
            raise RocError("threshold= marks points on kind='afroc' alone. Leave it out.")
        return reader_figures.plot_froc(self._fitted, Options(at, level, ci), ax, modality, **look)
