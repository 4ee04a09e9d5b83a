"""`RocModel`: statsmodels' way to `roc`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from rocreg.errors import RocError, check_choice, listing
from rocreg.formula.table import caller_scope
from rocreg.inference.bootstrap import Bootstrap
from rocreg.pipeline.arrays import as_columns, column, quoted, roc_call
from rocreg.pipeline.call import Call
from rocreg.pipeline.run import read, run
from rocreg.results.base import Results
from rocreg.results.wald import param_names
from rocreg.study.study import Study

_VCOV = {
    "nonrobust": "auto",
    "HC0": "sandwich",
    "robust": "sandwich",
    "cluster": "sandwich",
    "jackknife": "jackknife",
    "bootstrap": "bootstrap",
}


@cache
def model_class(results: type[Results]) -> type[RocModel]:
    """Derive the public class from statsmodels' `Model`, which is too slow to import with the package."""
    from statsmodels.base.model import Model

    members = {"__module__": "rocreg", "__doc__": RocModel.__doc__, "_results": results}
    return type("RocModel", (RocModel, Model), members)


class RocModel:
    """ROC curves as a statsmodels model. `roc(...)` is short for `RocModel.from_formula(...).fit()`.

    Parameters
    ----------
    endog : array or data frame
        The marker, or a column for each.
    exog : array or data frame
        The truth, then any covariates. A constant column is left out, since the model has its own.
    **options
        Any keyword of `roc`.

    Attributes
    ----------
    formula : str
    endog, exog : numpy.ndarray
        The marker and the design matrix of the rows used, for the first curve.
    endog_names, exog_names
        The markers; and after `fit`, the names of `params` as hypotheses spell them.

    Examples
    --------
    >>> from rocreg import RocModel, datasets
    >>> sera = datasets.load_pancreas()
    >>> RocModel(sera.ca199, sera.cancer).fit().params.round(3).to_dict()
    {'ca199': 0.861}
    """

    _results: ClassVar[type[Results]]
    data: Any

    def __init__(self, endog: Any, exog: Any, **options: Any) -> None:
        if isinstance(endog, str):
            raise RocError("RocModel() takes arrays. For a formula, use RocModel.from_formula().")
        markers, terms = _named(endog, "y"), _named(exog, "x")
        terms = {name: values for name, values in terms.items() if pd.Series(values).nunique() > 1}
        if not terms or terms.keys() & markers.keys():
            raise RocError("exog must hold the truth, with both classes, and no column named as a marker is.")
        formula = " ~ ".join(" + ".join(map(quoted, side)) for side in (markers, terms))
        self._hold(*read(roc_call(formula, markers | terms, options), caller_scope())[:2])

    def _hold(self, call: Call, study: Study) -> RocModel:
        sample = study.curves[0].sample
        main = sample.terms["main"]
        super().__init__(sample.sign * sample.marker, main.given(sample.truth), hasconst=True)  # type: ignore[call-arg]
        self._call, self._rows, self.formula = call, study.source_rows, call.formula
        self.data.ynames = " + ".join(dict.fromkeys(curve.marker.name for curve in study.curves))
        self.data.xnames = list(main.names)
        return self

    def _name_params(self, result: Results) -> RocModel:
        self.data.xnames = self.data.param_names = param_names(result)
        return self

    @classmethod
    def _of(cls, result: Results) -> RocModel:
        """Return the model of a result that `roc` made."""
        return cls.__new__(cls)._hold(result._fitted.call, result._fitted.study)._name_params(result)

    @classmethod
    def from_formula(cls, formula: str, data: Any = None, subset: Any = None, **options: Any) -> RocModel:
        """Describe a model by a formula, as `roc` does.

        Parameters
        ----------
        formula : str
            `marker ~ truth + covariates`.
        data : data frame, mapping or path, optional
            The variables. Other names come from the caller's scope.
        subset : str, array of bool or pandas.Index, optional
            The rows to use: a condition, true or false for each, or their labels in the data's index.
        **options
            Any other keyword of `roc`.

        Returns
        -------
        RocModel

        Examples
        --------
        >>> from rocreg import RocModel, datasets
        >>> RocModel.from_formula("ca199 ~ cancer", datasets.load_pancreas()).endog_names
        'ca199'
        """
        if isinstance(subset, pd.Index) and subset.dtype != bool and isinstance(data, pd.DataFrame):
            if len(unknown := subset.difference(data.index)):
                raise RocError(f"subset has the labels {listing(unknown)}, which the data's index lacks.")
            subset = data.index.isin(subset)
        call = roc_call(formula, data, {"subset": subset, **options})
        return cls.__new__(cls)._hold(*read(call, caller_scope())[:2])

    def fit(
        self,
        cov_type: str | Bootstrap | None = None,
        cov_kwds: Mapping[str, Any] | None = None,
        use_t: Any = None,
    ) -> Any:
        """Fit the curves.

        Parameters
        ----------
        cov_type : {"nonrobust", "HC0", "robust", "cluster", "jackknife", "bootstrap"} or Bootstrap, optional
            The default is `roc`'s. "nonrobust" takes the rows as independent, and is model-based for one
            marker's likelihood. "HC0", "robust" and "cluster" are the sandwich, which is that of R's coxph
            and has no factor G / (G - 1).
        cov_kwds : dict, optional
            `{"groups": ...}` gives the clusters, as a column's name or an array.
        use_t : bool or "clusters", optional
            As in `roc`.

        Returns
        -------
        RocResults

        Examples
        --------
        >>> from rocreg import RocModel, datasets
        >>> bones = datasets.load_vertebral()  # simulated
        >>> model = RocModel.from_formula("score ~ disease + age", bones, method="lehmann")
        >>> model.fit(cov_type="cluster", cov_kwds={"groups": bones.patient}).params.index.tolist()
        ['disease', 'age']
        """
        call = self._with_groups(cov_kwds or {})
        if cov_type is not None and not isinstance(cov_type, Bootstrap):
            check_choice("cov_type", cov_type, tuple(_VCOV))
            if cov_type == "cluster" and call.cluster is None:
                raise RocError("cov_type='cluster' needs the clusters, as in cov_kwds={'groups': 'patient'}.")
            if cov_type in ("nonrobust", "HC0") and call.cluster is not None:
                raise RocError(
                    f"cov_type={cov_type!r} would ignore the clusters. Use 'cluster', or give none."
                )
            cov_type = _VCOV[cov_type]
        call = replace(call, vcov=cov_type or call.vcov, use_t=call.use_t if use_t is None else use_t)
        result = self._results(run(call, caller_scope()))
        result.__dict__["model"] = self._name_params(result)
        return result

    def _with_groups(self, cov_kwds: Mapping[str, Any]) -> Call:
        call = self._call
        if not isinstance(cov_kwds, Mapping) or cov_kwds.keys() - {"groups"}:
            raise RocError(
                f"cov_kwds takes only 'groups', as in {{'groups': 'patient'}}; got {listing(cov_kwds)}."
            )
        if (groups := cov_kwds.get("groups")) is None:
            return call
        if call.cluster is not None:
            raise RocError(
                "The model has cluster= already. Give the clusters there or in cov_kwds, not both."
            )
        data = call.data
        if (
            isinstance(data, pd.DataFrame)
            and np.ndim(groups) == 1
            and len(groups) == len(self._rows) < len(data)
        ):
            # statsmodels takes the groups of the rows that were kept.
            index = data.index[self._rows]
            kept = groups.reindex(index) if isinstance(groups, pd.Series) and index.is_unique else groups
            groups = pd.Series(np.asarray(kept), self._rows).reindex(range(len(data))).to_numpy()
        return replace(call, cluster=groups)


def _named(values: Any, letter: str) -> dict[str, Any]:
    """Name an array's columns as statsmodels does, unless they have names."""
    frame = as_columns(values, letter)
    return {
        name if isinstance(name, str) else f"{letter}{j + 1}": column(frame, j, values)
        for j, name in enumerate(frame.columns)
    }
