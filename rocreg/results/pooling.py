"""`pool`: one answer from several imputations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from rocreg.errors import RocError, listing
from rocreg.inference import pooling
from rocreg.results.estimates import Estimates
from rocreg.results.roc_results import RocResults


def pool(imputations: Iterable[Estimates | RocResults]) -> Estimates:
    """Pool the answers from multiply imputed data by Rubin's rules, on the scale of their intervals.

    The degrees of freedom are those of Barnard and Rubin (1999), and `joint_test()` of the result is that of
    Li, Raghunathan and Rubin (1991). A test that the answers hold is made again.

    Parameters
    ----------
    imputations : list of Estimates or of RocResults
        The same question, asked of the fit to each completed data set. Of fits, the `params` are pooled.

    Returns
    -------
    Estimates

    Examples
    --------
    >>> from rocreg import datasets, pool, roc
    >>> sera = datasets.load_pancreas()
    >>> imputed = [sera.assign(ca125=sera.ca125.mask(sera.index < 3, guess)) for guess in (5, 10, 20)]
    >>> pool([roc("ca125 ~ cancer", each).auc() for each in imputed]).notes
    ("Pooled over 3 imputations by Rubin's rules.",)
    """
    given = imputations.values() if isinstance(imputations, Mapping) else imputations
    found = [
        x._params if isinstance(x, RocResults) else x
        for x in (given if isinstance(given, Iterable) else [given])
    ]
    if len(found) < 2 or not all(isinstance(each, Estimates) for each in found):
        raise RocError(
            "pool() takes a list of at least two answers, as in pool([fit.auc() for fit in fits]); got "
            f"{listing(type(each).__name__ for each in found) or 'none'}."
        )
    return Estimates(pooling.pool([each._table for each in found]))
