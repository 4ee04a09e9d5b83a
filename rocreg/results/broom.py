"""A fit's likelihood criteria, and the two tables of R's broom."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rocreg.errors import RocError, check_choice
from rocreg.methods.base import Fit
from rocreg.results.curves import Curves
from rocreg.results.wald import params_table

_GLANCED = ("nobs", "n_cases", "n_controls", "n_clusters", "df_model", "df_resid", "llf", "aic", "bic")


def _likelihood_fits(result: Curves, name: str) -> list[Fit]:
    analysis = result._model.analysis
    if not analysis.method._likelihood:
        raise AttributeError(f"The {analysis.method._name} method has no likelihood, and so no {name}.")
    if analysis.study.weights is not None or any(fit.sample.weighted for fit in analysis.fits):
        raise AttributeError(f"With weights the likelihood is a pseudo-likelihood, which gives no {name}.")
    return analysis.fits


def criterion(result: Curves, name: str) -> float:
    """Return the "aic" or the "bic" as R does, which counts the mean's coefficients out of REML's rows."""
    total = 0.0
    for fit in _likelihood_fits(result, name):
        size = fit.sample.freq.sum() - fit.restricted * len(fit.sample.terms["main"].names)
        total += (2 if name == "aic" else np.log(size)) * fit.llf_df - 2 * (fit.llf or 0)
    return float(total)


def coefficient_names(result: Curves, name: str) -> list[str]:
    """Return all curves' coefficients, for the attribute that needs them."""
    analysis = result._model.analysis
    if not analysis.fits[0].names:
        raise AttributeError(f"The {analysis.method._name} method has no coefficients, and so no {name}.")
    return [each for fit in analysis.fits for each in fit.names]


def tidy(self: Curves, *, level: float = 0.95, exponentiate: bool = False) -> pd.DataFrame:
    """Tabulate `params` with their tests and limits, as R's broom does.

    Parameters
    ----------
    exponentiate : bool
        Give the exponentials of the coefficients and of their limits, such as the Lehmann model's ratios
        of theta. As in broom, the standard errors stay those of the coefficients.

    Returns
    -------
    pandas.DataFrame
        The labels, then `estimate, std_error, conf_low, conf_high, df, statistic, p_value`.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("glucose ~ diabetes * age", datasets.load_pima(), positive="Yes")
    >>> fit.tidy().term.tolist()
    ['diabetes', 'age', 'diabetes:age']
    """
    check_choice("exponentiate", exponentiate, (False, True))
    table = params_table(self, level)
    frame = table.to_frame()
    if exponentiate:
        if not table.centred:
            raise RocError("This method's params are areas, not coefficients. Leave exponentiate= out.")
        with np.errstate(over="ignore"):
            frame[["estimate", "conf_low", "conf_high"]] = np.exp([table.values, *table.limits]).T
    return frame


def glance(self: Any) -> pd.DataFrame:
    """Describe the fit in one row, as R's broom does, so that several fits can be stacked.

    Returns
    -------
    pandas.DataFrame
        `formula, method, nobs, n_cases, n_controls, n_clusters, df_model, df_resid, llf, aic, bic` and `auc`.
        What the fit lacks is NaN, as is the AUC of a fit with several curves.

    Examples
    --------
    >>> from rocreg import datasets, roc
    >>> fit = roc("glucose ~ diabetes * age", datasets.load_pima(), positive="Yes")
    >>> fit.glance()[["nobs", "aic"]].round(1).to_dict("records")
    [{'nobs': 532, 'aic': 5489.3}]
    """
    found = {name: getattr(self, name, None) for name in _GLANCED}
    found["auc"] = self.auc().estimate.item() if len(self._curves.headings) == 1 else None
    numbers = {name: np.nan if value is None else value for name, value in found.items()}
    return pd.DataFrame([{"formula": self.formula, "method": self.method._name, **numbers}])
