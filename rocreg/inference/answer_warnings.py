"""Warnings for the answers whose intervals miss their level in simulation, and cannot be mended."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rocreg.arrays import Floats
from rocreg.inference.resampling import Request
from rocreg.inference.units import CurveUnits
from rocreg.methods.questions import Area, Cutoffs, Points

SMALL_GROUP = 10
_FEW_ERRORS = 1.5
THIN_TAIL = 5
_WHOLE_CURVE = 20  # More points than this are a curve, whose ends are always thin.


def rough_jackknife(request: Request, remedy: str, *, by_ranks: bool) -> list[str]:
    """Warn where leaving one out moves a threshold by a jump: the jackknife is then inconsistent."""
    sample = request.fit.sample
    quantile = any(isinstance(q, Cutoffs) or (by_ranks and isinstance(q, Points)) for q in request.questions)
    if not quantile or len(sample.ranking.distinct) <= max(20, sample.freq.sum() / 5):
        return []
    return [f"The jackknife is unreliable for a point that rests on a sample quantile. Use {remedy}."]


def _thin_threshold(question: Cutoffs, units: CurveUnits) -> Iterator[str]:
    sample = units.curve.sample
    count = (sample.freq @ ~sample.truth) * np.minimum(question.specificity, 1 - question.specificity).min()
    if count < THIN_TAIL - 1e-9:
        yield (
            f"Only about {count:.0f} controls lie beyond the threshold for a specificity asked for, so it "
            "is poorly determined. Ask at a less extreme specificity."
        )


def thin_answer(request: Request, values: Floats, units: CurveUnits, *, by_ranks: bool) -> Iterator[str]:
    """Warn of an area, a point or a threshold that rests on a handful of observations."""
    question = request.questions[0]
    proportion: Floats
    if isinstance(question, Cutoffs):
        yield from _thin_threshold(question, units)
        return
    if isinstance(question, Area) and question.is_auc:
        reach, proportion = 1.0, values
    elif isinstance(question, Area):
        reach = question.edges[-1] - question.edges[0]
        proportion = values / (np.diff(question.edges) @ question.density)
    elif isinstance(question, Points) and len(question.values) <= _WHOLE_CURVE:
        reach = np.minimum(question.values, 1 - question.values)[question.values > 0].min(initial=1)
        proportion = values.reshape(-1, len(question.values))[
            :, (question.values > 0) & (question.values < 1)
        ]
    else:
        return
    smaller = min(units.groups)
    if smaller < SMALL_GROUP and units.codes is None:
        return  # The fit itself has warned.
    if (smaller * np.minimum(proportion, 1 - proportion) < _FEW_ERRORS).any():
        yield (
            f"An estimate is too near the end of its range for {smaller:.0f} "
            f"{'subjects' if units.codes is None else 'clusters'} in the smaller group: it rests on very few "
            "errors, so its intervals and tests may miss their level."
        )
    sample, controls = units.curve.sample, question.axis == "specificity"
    count = (sample.freq @ (sample.truth != controls)) * reach
    if by_ranks and count < THIN_TAIL - 1e-9:
        yield (
            f"Only about {count:.0f} {'controls' if controls else 'cases'} set the thresholds at this "
            f"{question.axis}, so the estimate is optimistic and its interval may miss its level. Ask at a "
            f"less extreme {question.axis}, or use a smooth curve such as method='ordinal'."
        )
