"""The same models fitted by statsmodels, for a result's `backend`. Each starts from our estimates."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError
from rocreg.study.sample import Sample

_MOST_ROWS = 2_000_000
_MOST_CATEGORIES = 100  # statsmodels differentiates the ordered model's cut points numerically


def written_out(sample: Sample) -> Ints:
    """Repeat each row's number by its frequency, for a library that has no such weights."""
    if sample.freq.sum() > max(_MOST_ROWS, len(sample)):
        raise RocError(
            f"The library needs freq= written out as rows, and there are {sample.freq.sum():,.0f} of them "
            f"(the limit is {_MOST_ROWS:,}). Use rocreg's own fit, engine='native', and its results."
        )
    return np.repeat(np.arange(len(sample)), sample.freq.astype(np.intp))


def _columns(sample: Sample, names: Sequence[str], rows: Ints) -> pd.DataFrame:
    main = sample.terms["main"]
    return pd.DataFrame(main.given(sample.truth)[rows], columns=list(main.names))[list(names)]


def least_squares(y: Floats, x: Floats, weights: Floats, names: Sequence[str], name: str, rows: float) -> Any:
    """Fit by weighted least squares. `rows` counts the repeated rows."""
    from statsmodels.regression.linear_model import WLS

    model = WLS(pd.Series(y, name=name), pd.DataFrame(x, columns=list(names)), weights=weights)
    model.df_resid = rows - len(names)
    return model.fit()


def binomial(link: str, y: Floats, x: Floats, weights: Floats, names: Sequence[str], start: Floats) -> Any:
    """Fit a binomial GLM of proportions."""
    from statsmodels.genmod import families, generalized_linear_model
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    family = families.Binomial(families.links.Probit() if link == "probit" else families.links.Logit())
    model = generalized_linear_model.GLM(y, x, family, var_weights=weights)
    model.exog_names[:] = names
    # Two points fit a line exactly, which statsmodels takes for separation.
    with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        warnings.simplefilter("ignore", PerfectSeparationWarning)
        return model.fit(start_params=start)


def cox(sample: Sample, names: Sequence[str], ties: str, start: Floats) -> Any:
    """Fit the Cox model to the marker's ranks, or return None: `PHReg` takes no weights."""
    from statsmodels.duration.hazard_regression import PHReg

    if sample.weighted:
        return None
    rows = written_out(sample)
    ranks, strata = sample.ranking.codes[rows] + 1.0, None if sample.strata is None else sample.strata[rows]
    return PHReg(ranks, _columns(sample, names, rows), strata=strata, ties=ties).fit(start_params=start)


def ordered_probit(sample: Sample, names: Sequence[str], slopes: Floats, cuts: Floats) -> Any:
    """Fit an ordered probit model, or return None: `OrderedModel` takes no weights and few categories."""
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    if sample.weighted or len(sample.ranking.distinct) > min(_MOST_CATEGORIES, len(cuts) + 1):
        return None
    rows = written_out(sample)
    model = OrderedModel(sample.ranking.codes[rows], _columns(sample, names, rows), distr="probit")
    return model.fit(np.concatenate([slopes, cuts[:1], np.log(np.diff(cuts))]), method="bfgs", disp=False)
