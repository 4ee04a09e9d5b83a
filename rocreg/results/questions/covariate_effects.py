"""Whether each covariate changes the AUC, with no assumption about the curve's shape."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from rocreg.errors import RocError
from rocreg.formula.scalars import dates
from rocreg.formula.syntax import wants_labels
from rocreg.inference import hypotheses
from rocreg.inference.estimator import Estimator
from rocreg.inference.influence import entries
from rocreg.inference.labels import free_name
from rocreg.methods.questions import Area
from rocreg.methods.registry import FULLY_CROSSED
from rocreg.study.study import Study

_COLUMNS = ("covariate", "compared", "statistic", "df", "df_denom", "p_value")
_FEWEST = 5  # cases, and controls, in a level whose AUC is compared
_MOST_LEVELS = 20


def covariate_tests(curves: Estimator) -> pd.DataFrame:
    """Test, for each curve and covariate, that the AUC is the same at some of the covariate's values.

    Those are a factor's levels, a number's quartiles, or three quantiles where its effect is curved. The
    other covariates are averaged over the cases. The statistic is F, or chi-square if `df_denom` is infinite.
    """
    study = curves.analysis.study
    curves, names = _crossed(curves)
    rows = []
    for name in names:
        values = _compared(study, name)
        if not 2 <= len(values) <= _MOST_LEVELS:
            continue
        answers = curves.measure(lambda curve: [Area()], study.covariates.at({name: values}))
        count, steps = len(values), np.arange(len(values) - 1)
        for place, heading in enumerate(curves.headings):
            columns = count * place + np.concatenate([steps, steps + 1])
            signs, shape = np.repeat([-1.0, 1.0], count - 1), (count - 1, len(answers.values))
            areas = answers.values[columns]
            # The logit scale holds the test's size better, but an area of 0 or 1 is not on it.
            inside = ((areas > 0) & (areas < 1)).all()
            scaled, slopes = (special.logit(areas), 1 / (areas * (1 - areas))) if inside else (areas, 1.0)
            covariance = answers.covariance.combine(
                entries(signs * slopes, np.tile(steps, 2), columns, shape)
            )
            test = hypotheses.joint_wald(
                np.diff(scaled.reshape(2, -1), axis=0)[0], covariance, curves.use_t, ""
            )
            own = (name, tuple(values), test.statistic, test.df, test.df_denom, test.p_value)
            rows.append((heading.curve.marker.name, *heading.levels.values(), *own))
    by = [free_name(name, _COLUMNS) for name in curves.headings[0].levels]
    table = pd.DataFrame(rows, columns=[free_name("marker", by), *by, *_COLUMNS])
    return table if len(curves.headings) > 1 else table[list(_COLUMNS)]


def _crossed(curves: Estimator) -> tuple[Estimator, list[str]]:
    """Fit again with each covariate free to act on the groups differently, and name those that are."""
    analysis = curves.analysis
    study, main = analysis.study, analysis.fits[0].sample.terms["main"]
    names = list(study.covariates.columns)
    crossed = [own for own, with_truth in zip(main.variables, main.with_truth, strict=True) if with_truth]
    if all(crossed.count(own) * 2 >= main.variables.count(own) for own in main.variables):
        return curves, names
    if not any(FULLY_CROSSED._too_few(fit.sample) for fit in analysis.fits):
        with suppress(RocError):
            return replace(curves, analysis=type(analysis)(study, FULLY_CROSSED, "sandwich")), names
    return curves, [name for name in names if any(name in own for own in crossed)]


def _compared(study: Study, name: str) -> list[Any]:
    """Choose the values of a covariate at which to compare."""
    column, covariates = study.covariates.columns[name], study.covariates
    seen, codes = np.unique(column.values, return_inverse=True)
    whole = len(codes) == len(study.freq)  # Otherwise the covariate is one that only cases have.
    totals = np.bincount(codes, study.freq if whole else None)
    if column.labelled or len(seen) == 2 or any(wants_labels(code, name) for code in covariates.expressions):
        for curve in study.curves if whole else ():
            cells = np.bincount(2 * codes[curve.rows] + curve.sample.truth, curve.sample.freq, 2 * len(seen))
            totals = np.minimum(totals, cells.reshape(-1, 2).min(axis=1))
        seen = seen[totals >= _FEWEST]
    else:
        main = study.curves[0].sample.terms["main"]
        plain = [own for own, crossed in zip(main.variables, main.with_truth, strict=True) if not crossed]
        wanted = (0.1, 0.5, 0.9) if plain.count((name,)) > 1 else (0.25, 0.75)
        shares = np.cumsum(totals) / totals.sum()
        chosen = np.unique(seen[np.searchsorted(shares, wanted)])
        seen = chosen if len(chosen) > 1 else seen[[0, -1]]
    if column.labelled:
        return [column.labels[i] for i in seen]
    return list(dates(seen)) if column.kind == "date" else list(seen.tolist())
