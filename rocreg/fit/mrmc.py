"""`mrmc`: from one long table of reads to the analysis of a reader study."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rocreg.formula.table import caller_scope
from rocreg.methods.base import Method
from rocreg.pipeline.call import Call
from rocreg.pipeline.run import run
from rocreg.results.mrmc_results import MrmcResults


def mrmc(
    formula: str,
    data: Any,
    *,
    reader: Any,
    case: Any,
    by: Any = None,
    cluster: Any = None,
    fixed: str | None = None,
    standalone: Any = None,
    method: str | Method = "auto",
    vcov: str = "jackknife",
    positive: Any = None,
    direction: str | Mapping[str, str] = "higher",
    subset: Any = None,
) -> MrmcResults:
    """Analyse a multi-reader, multi-case study by the method of Obuchowski, Rockette and Hillis.

    The design is found from the data, and may have gaps. Reads with a missing value are left out, and noted.
    A study of cases alone, or of controls alone, gives the sensitivity or the specificity of a threshold.

    Parameters
    ----------
    formula : str
        `rating ~ truth + covariates`, as in `roc`. Each reader's curve in each modality is fitted on its
        own. Several ratings, as in `first + second ~ truth`, are compared as modalities are.
    data : data frame, mapping or path
        One row for each read.
    reader, case : name or array
        Who read, and what. A case has one id and one truth in all its reads.
    by : name, array or list of names, optional
        The modality, or several crossed factors, whose effects `anova()` tests.
    cluster : name or array, optional
        The patient, where the cases are lesions, eyes or cells.
    fixed : {None, "readers", "cases"}
        By default conclusions extend to new readers and new cases. With "readers" they hold for these
        readers only, and with "cases" for these cases only.
    standalone : label or list of labels, optional
        The reader that is an algorithm. It is fixed, is kept out of the readers' mean and has the first row
        of each answer, so that `compare()` gives algorithm minus readers. Its reads may be there once, under
        any modality or none, or under every modality.
    method, positive, direction, subset
        As in `roc`.
    vcov : {"jackknife", "delong", "unbiased"}
        The curves' covariances over cases: by leaving out each case or cluster; from influence values; or
        the unbiased estimator, which exists only for the empirical AUC without clusters.

    Returns
    -------
    MrmcResults

    References
    ----------
    Obuchowski and Rockette (1995), Communications in Statistics - Simulation and Computation 24, 285-308.
    Hillis (2007), Statistics in Medicine 26, 596-619. Hillis (2014), Statistics in Medicine 33, 330-360.

    Examples
    --------
    >>> from rocreg import mrmc, simulate
    >>> study = simulate.roe_metz(auc=[0.8, 0.88], seed=1)
    >>> areas = mrmc("score ~ disease", study, reader="reader", case="case", by="modality").auc()
    >>> len(areas), len(areas.compare(reference=2, margin=0.05))
    (2, 1)
    """
    return MrmcResults(run(Call("mrmc", **locals()), caller_scope()))
