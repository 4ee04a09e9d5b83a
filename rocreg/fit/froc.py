"""`froc`: from marks and lesions to the analysis of a free-response study."""

from __future__ import annotations

from typing import Any

from rocreg.formula.table import caller_scope
from rocreg.pipeline.call import Call
from rocreg.pipeline.run import run
from rocreg.results.froc_results import FrocResults


def froc(
    formula: str,
    data: Any,
    *,
    truth: Any,
    case: str,
    reader: str | None = None,
    by: str | list[str] | None = None,
    weight: str | None = None,
    figure: str = "wafroc",
    reads: Any = None,
    cluster: str | None = None,
    fixed: str | None = None,
    standalone: Any = None,
    vcov: str = "jackknife",
    direction: str = "higher",
    subset: str | None = None,
) -> FrocResults:
    """Analyse a free-response study, in which readers mark and rate the places that they find suspicious.

    Each reader's figure of merit is analysed as `mrmc` analyses the AUC.

    Parameters
    ----------
    formula : str
        `rating ~ lesion`. The second column has the id of the lesion that a mark hits, or 0 if it is false.
    data : data frame, mapping or path
        One row for each mark.
    truth : data frame, mapping or path
        One row for each lesion, and one with lesion 0 for each control. Its columns of cases and of lesions
        have the same names as in `data`.
    case : str
        The column of cases.
    reader : str, optional
        The column of readers. Leave it out for an algorithm alone, whose errors are then over cases only.
    by : str or list of str, optional
        The column of modalities, or those of crossed factors.
    weight : str, optional
        The column of `truth` with the lesions' weights, which add up to 1 in each case. Without it, and where
        they are all 0, a case's lesions count equally.
    figure : {"wafroc", "afroc", "wafroc1", "afroc1", "roc"}
        What `auc()` measures. "wafroc" compares each lesion's rating, weighted within its case, with each
        control's highest false mark. "afroc" counts every lesion once. Their "1" forms take the highest false
        mark of diseased cases too. "roc" compares the highest marks of whole cases.
    reads : {"all", "listed"} or table, optional
        Who read what, since a read may leave no mark. With "all", every reader read every case in every
        modality. With "listed", only those with a row in `data`, whose rating may be empty. A table has a row
        for each read. By default the lists of a JAFROC workbook decide, and without those, a reader with any
        mark in a modality read all its cases.
    cluster : str, optional
        The column of `truth` that names the patient, where a patient has several cases.
    fixed, standalone, direction
        As in `mrmc`.
    vcov : {"jackknife", "delong"}
        The covariances over cases: by leaving out each whole case or cluster, or from influence values.
    subset : str, optional
        A condition on the reads, in `reader`, `by`, `case` and the columns of `truth` that describe cases.

    Returns
    -------
    FrocResults
        It answers the questions of `mrmc`, and gives the lesion sensitivity at given false marks per case.

    References
    ----------
    Chakraborty and Berbaum (2004), Medical Physics 31, 2313-2330.

    Examples
    --------
    >>> from rocreg import froc, simulate
    >>> marks, lesions = simulate.free_response(separation=[1.5, 2], seed=1)
    >>> fit = froc("rating ~ lesion", marks, truth=lesions, reader="reader", case="case", by="modality")
    >>> len(fit.auc().compare()), len(fit.lesion_sensitivity())
    (1, 14)
    """
    return FrocResults(run(Call("froc", method="empirical", positive=None, **locals()), caller_scope()))
