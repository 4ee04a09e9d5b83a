"""Two-by-two counts, and McNemar's exact test of two tests on the same subjects."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Floats
from rocreg.errors import RocError, gathered
from rocreg.inference import contrasts
from rocreg.inference.estimator import Estimator
from rocreg.inference.hypotheses import critical_value
from rocreg.inference.inversion import GivenInterval
from rocreg.inference.labels import free_name
from rocreg.inference.table import Table, Test
from rocreg.inference.tabulate import Options
from rocreg.inference.units import CurveUnits
from rocreg.results.questions.cuts import read_cuts
from rocreg.results.questions.observed import empirical, same_truth
from rocreg.results.questions.thresholds import Wanted, thresholds


def counts(curves: Estimator, threshold: Any) -> pd.DataFrame:
    """Count each curve's rows; in a reader study, each reader's."""
    curves.analysis.study.require_curves()
    cuts, frames = read_cuts(curves, "threshold", threshold), []
    for curve in curves.analysis.study.curves:
        if curve.weighting:
            raise RocError(
                "Some subjects' truth is censored or unverified, so cases and controls cannot be counted. "
                "Use thresholds(), whose rates allow for that."
            )
        sample, first = curve.sample, np.searchsorted(curve.sample.ranking.distinct, cuts[curve].oriented)
        mass = sample.mass * curve.weight_scale
        totals = [sample.ranking.totals(mass * group) for group in (sample.truth, ~sample.truth)]
        below = [np.append(0, np.cumsum(each))[first] for each in totals]
        above = [np.append(np.cumsum(each[::-1])[::-1], 0)[first] for each in totals]
        cells = pd.DataFrame(dict(zip(("tp", "fp", "fn", "tn"), above + below, strict=True)))
        cells = cells.astype(int) if curves.analysis.study.weights is None and not sample.weighted else cells
        cells.insert(0, "threshold", list(cuts[curve].shown))
        by = {free_name(name, list(cells)): level for name, level in curve.levels.items()}
        frames.append(pd.DataFrame({free_name("marker", by): curve.marker.name, **by, **cells}))
    return pd.concat(frames, ignore_index=True)


def mcnemar_test(curves: Estimator, threshold: Any, reference: Any, within: Any, level: float) -> Table:
    each = empirical(curves, "mcnemar_test()", "thresholds(...).compare()")
    study, units = each.analysis.study, each.analysis.units.curves
    if any(curve.sample.weighted or curve.weighting for curve in study.curves):
        raise RocError(
            "mcnemar_test() counts subjects, so it takes no weights or estimated truth. "
            "Use thresholds(...).compare()."
        )
    cuts, within = read_cuts(each, "threshold", threshold), same_truth(study, within)
    rates = thresholds(each, Options(level=level), threshold, Wanted(["sensitivity", "specificity"], None))
    rows = [(own, cut, case) for own in units for cut in cuts[own.curve].oriented for case in (True, False)]
    with gathered([]):  # Zero variance is no obstacle to an exact test.
        table = contrasts.compare(rates, reference=reference, within=within)
    found = []
    for first, second in zip(*rates.labels.pairs(reference, within)[:2], strict=True):
        (sizes, right), (others, also_right) = _correct(*rows[first]), _correct(*rows[second])
        if not np.array_equal(sizes, others):
            raise RocError(
                f"mcnemar_test() needs two tests of the same subjects, but {rows[first][0].curve.title} and "
                f"{rows[second][0].curve.title} have different ones. Use thresholds(...).compare(), or if "
                "the levels of by= share their subjects, name them in cluster=."
            )
        found.append(
            _paired(right - also_right, sizes, study.freq if study.cluster is None else np.ones(len(sizes)))
        )
    statistic, p_value, centre, error, first_only, second_only = np.transpose(found)
    half = critical_value(np.full(len(error), (1 - level) / 2), table.df) * error
    limits = np.clip([centre - half, centre + half], -1, 1)
    note = "The p-values are those of McNemar's exact test" + ", with whole clusters' signs flipped" * bool(
        study.cluster
    )
    return replace(
        table,
        interval=GivenInterval(**vars(table.interval), given=limits, title="Bonett-Price"),
        test=Test(statistic, p_value, "difference = 0", notes=(f"{note}.",)),
        details={"first_only": first_only.astype(int), "second_only": second_only.astype(int)},
    )


def _correct(units: CurveUnits, threshold: float, cases: bool) -> Floats:
    """Count each unit's rows of one group, and those of them that the threshold gets right."""
    sample = units.curve.sample
    members = (sample.truth == cases) * (1.0 if units.codes is None else sample.freq)
    right = members * ((sample.marker >= threshold) == cases)
    return np.array([np.bincount(units.ids, each, units.size) for each in (members, right)], float)


def _paired(gain: Floats, sizes: Floats, repeats: Floats) -> tuple[Any, ...]:
    """Test that each unit's gain is as likely to be negative as positive.

    Return McNemar's z, the exact p-value, the interval's centre and standard error, and the gains and
    losses. The interval adds one discordant subject of each kind (Bonett and Price 2012).
    """
    from scipy import signal, stats

    won, lost, chances = repeats @ np.maximum(gain, 0), repeats @ np.maximum(-gain, 0), np.ones(1)
    for size in np.unique(np.abs(gain[gain != 0])).astype(int):
        count = int(repeats @ (np.abs(gain) == size))
        spaced = np.zeros(size * count + 1)
        spaced[::size] = stats.binom.pmf(np.arange(count + 1), count, 0.5)
        chances = signal.convolve(chances, spaced)
    p_value = float(np.clip(2 * chances[: int(min(won, lost)) + 1].sum(), 0, 1))
    statistic = (won - lost) / np.sqrt(repeats @ gain**2 or 1)
    gain, sizes, repeats = np.append(gain, [1, -1]), np.append(sizes, [1, 1]), np.append(repeats, [1, 1])
    centre = repeats @ gain / (repeats @ sizes)
    return (
        statistic,
        p_value,
        centre,
        np.sqrt(repeats @ (gain - centre * sizes) ** 2) / (repeats @ sizes),
        won,
        lost,
    )
