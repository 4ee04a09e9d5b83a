"""Give the proportions in a table Wilson's or the exact limits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import check_choice
from rocreg.inference.binomial import NAMES as NAMES
from rocreg.inference.binomial import BinomialInterval, effective_trials
from rocreg.inference.estimator import Estimator
from rocreg.inference.intervals import RESAMPLED
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options
from rocreg.results.questions.cuts import members


def usual(options: Options) -> Options:
    """Return the options under which a table is made, before `binomial` changes its limits."""
    check_choice("ci", options.ci, (None, "logit", "probit", "wald", *NAMES, *RESAMPLED))
    return options._replace(ci=None) if options.ci in NAMES else options


def group_sizes(curves: Estimator) -> Floats:
    """Count each heading's controls and cases, as (headings, 2, 2): in rows, then in independent units.

    Unequal weights lower the second count, by Kish's factor.
    """
    found = []
    for heading, own in zip(curves.headings, members(curves), strict=True):
        groups = np.column_stack([~own[0].sample.truth, own[0].sample.truth])
        rows = [curve.counts[::-1] for curve in own]
        sample = own[0].sample
        kish = (sample.mass @ groups) ** 2 / np.maximum((sample.mass * sample.weight) @ groups, 1e-300)
        units = heading.groups if len(own) > 1 else np.minimum(heading.groups, kish)
        found.append([np.sum(rows, axis=0), units])
    return np.array(found)


def _counted(curves: Estimator) -> bool:
    """Whether the proportions are plain counts of independent rows."""
    analysis = curves.analysis
    plain = all(units.independent for units in analysis.units.curves)
    return plain and analysis.method._observed and curves.plan is None


def binomial(curves: Estimator, table: Table, options: Options, rows: Floats, units: Floats) -> Table:
    """Change a table's limits, given each denominator in `rows` and in `units`, or NaN if there is none."""
    assert options.ci is not None
    notes, trials = [], np.where(np.isfinite(table.values), rows, np.nan)
    if not _counted(curves):
        df = table.df if table.use_t else np.full(len(rows), np.inf)
        effective = effective_trials(table.values, table.std_error, df, table.interval.level)
        effective = np.where(np.isnan(effective), units, effective)
        most = trials if curves.analysis.method._observed else np.inf
        trials = np.where(np.isnan(trials), np.nan, np.minimum(effective, most))
        notes.append(
            f"The {NAMES[options.ci]} limits use an effective sample size (Korn and Graubard 1998), because "
            "the estimates are not plain counts of independent, unweighted rows. They are approximate."
        )
    if np.isnan(rows).any():
        notes.append(
            f"The {NAMES[options.ci]} limits apply to proportions of the sample: the sensitivity, the "
            "specificity and, with prevalence='sample', the predictive values and the accuracy. Other rows "
            "have their usual limits."
        )
    interval = BinomialInterval(**vars(table.interval), kind=options.ci, trials=trials)
    return replace(table, interval=interval, notes=(*table.notes, *notes))
