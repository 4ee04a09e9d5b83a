"""`roc`: from a formula and data to fitted curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from rocreg.formula.table import caller_scope
from rocreg.inference.bootstrap import Bootstrap
from rocreg.methods.base import Method
from rocreg.pipeline.call import Call
from rocreg.pipeline.run import run
from rocreg.results.roc_results import RocResults
from rocreg.study.kinds.verification import Verification


def roc(
    formula: str,
    data: Any = None,
    *,
    method: str | Method = "auto",
    cluster: Any = None,
    by: Any = None,
    positive: Any = None,
    direction: str | Mapping[str, str] = "higher",
    freq: Any = None,
    weights: Any = None,
    missing: str = "drop",
    vcov: str | Bootstrap = "auto",
    use_t: bool | str | None = None,
    subset: Any = None,
    horizon: float | Sequence[float] | None = None,
    classes: Sequence[Any] | None = None,
    against: str = "pairs",
    verification: Verification | str | None = None,
) -> RocResults:
    """Fit ROC curves.

    Parameters
    ----------
    formula : str
        `marker ~ truth + covariates`. `truth:x` lets x change accuracy; a plain `x` shifts the marker in both
        groups. `a + b ~ truth` gives one curve for each marker. A formula is Python code, and must come from
        a source that you trust.
    data : data frame, mapping or path, optional
        A pandas, polars or Arrow table, or a file for `read_table`. Other names come from the caller's scope.
    method : str or method object
        "empirical", "binormal", "lehmann", "ordinal", "adjusted" or "glm", or an object such as
        `Lehmann(ties="breslow")`. "auto" is empirical without covariates; with them it is Lehmann, or ordinal
        for an ordered categorical marker.
    cluster : name or array, optional
        Rows with the same value are correlated, within a curve and across curves.
    by : name, list of names or array, optional
        Fit one curve for each level. Without `cluster`, the levels are independent samples.
    positive : optional
        The truth's value for a case. Only 0/1 and booleans may go without it. With `Surv`, it is the status
        of the event of interest.
    direction : {"higher", "lower"} or dict
        Which values point to a case, for all markers or by marker. It is never chosen from the data.
    freq : name or array, optional
        Whole numbers; the result is that of repeating each row so often.
    weights : name or array, optional
        Sampling weights, of any scale.
    missing : {"drop", "available", "raise"}
        Drop rows that lack any variable used; let each marker keep its own rows; or refuse.
    vcov : {"auto", "model", "sandwich", "jackknife", "bootstrap"} or Bootstrap
        "auto" is model-based for a likelihood fit of one marker to independent, unweighted rows, and
        otherwise the sandwich of influence values.
    use_t : bool or "clusters", optional
        Use t and F references, with Bell and McCaffrey's degrees of freedom. That is the default with
        `cluster`, and for a parametric curve's areas and points with sandwich errors. Other tests use the
        normal, as pROC and coxph do, and a logit interval that rests on few rows uses t; False turns all
        that off. "clusters" takes the number of clusters less one as the degrees of freedom, as Stata does.
    subset : str or array of bool, optional
        The rows to use: a condition in R's syntax, such as "age > 30 & site != 'B'", or true or false for
        each row.
    horizon : number or list of numbers, optional
        For the truth `Surv(time, event)`: a curve for each, whose cases have the event at or before it.
        Without a horizon, only `concordance()` can be asked for. `Surv` also takes `censoring="age + site"`
        for censoring that depends on covariates, `competing="excluded"` to keep competing events out of the
        controls, and `censored=` for a censoring code other than 0.
    classes : list, optional
        The values of a truth with several classes, in the order in which the marker rises.
    against : {"pairs", "rest"}
        With `classes`: a curve for each pair of them, or for the k-th class against the rest by the k-th
        marker, as for a classifier's probabilities.
    verification : Verification or str, optional
        Treat a missing truth as unverified, and correct for that. Text is short for `Verification(text)`.

    Returns
    -------
    RocResults

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> sera = datasets.load_pancreas()
    >>> roc("ca199 + ca125 ~ cancer", sera).auc().estimate.round(3).tolist()
    [0.861, 0.706]
    """
    return RocResults(run(Call("roc", **locals()), caller_scope()))
