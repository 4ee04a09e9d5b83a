"""The rows behind a concordance: each event as a case, and every row as a control for earlier events."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError
from rocreg.study.kinds.base import weighted, where
from rocreg.study.kinds.censoring import InverseCensoring
from rocreg.study.kinds.surv import COMPETING, EVENT
from rocreg.study.kinds.times import FollowUp
from rocreg.study.sample import Sample
from rocreg.study.study import Curve
from rocreg.study.weighting import Weighting

_MOST_COPIES = 5_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class PairedSample(Sample):
    """A sample in which a case meets only the controls of its `block` with a higher `turn`."""

    block: Ints
    turn: Ints


def paired(each: FollowUp, horizon: float, uno: bool, competing: bool, levels: Mapping[str, Any]) -> Curve:
    """Lay out the comparable pairs up to a horizon.

    With `uno`, a pair is weighted by the inverse of the probability that both were uncensored at the case's
    time (Uno et al. 2011; Gerds et al. 2013). With `competing`, a case is also compared with those who had
    a competing event before it (Wolbers et al. 2014).
    """
    model, size = each.censoring, len(each.time)
    events = np.flatnonzero((each.status == EVENT) & (each.time <= horizon))
    # The control's part of the weight depends on its covariates, so each kind of control has its own block.
    examples: Ints = np.zeros(1, dtype=np.intp)
    kinds: Ints = np.zeros(size, dtype=np.intp)
    if uno and model.x.shape[1]:
        _, examples, kinds = np.unique(model.fits.full.risk.round(12), return_index=True, return_inverse=True)
    if len(events) * len(examples) > max(size, _MOST_COPIES):
        raise RocError(
            f"{where(each.whole)}Uno's concordance needs a weight for each of {len(events):,} events and "
            f"{len(examples):,} patterns of the censoring's covariates, beyond the limit of "
            f"{_MOST_COPIES:,}. Group those covariates with cut()."
        )
    # Each piece has its rows, whether they are cases, and their blocks. Competing events have the last block.
    pieces = [
        (np.arange(size), False, kinds),
        (np.tile(events, len(examples)), True, np.repeat(np.arange(len(examples)), len(events))),
    ]
    others = np.flatnonzero(each.status == COMPETING)
    if competing and len(others):
        pieces += [
            (rows, case, np.full(len(rows), len(examples)))
            for rows, case in ((others, False), (events, True))
        ]
    source, block = (np.concatenate([piece[i] for piece in pieces]) for i in (0, 2))
    truth = np.repeat([piece[1] for piece in pieces], [len(piece[0]) for piece in pieces])
    backwards = block == len(examples)
    # At one time, the events as controls come first, then the cases, and then those who are still at risk.
    place = 3 * model.ranking.codes[source]
    turn = np.where(
        backwards, 3 * size - place + truth, place + np.where(each.status[source] == EVENT, truth, 2)
    )
    own = model.passed[source] * ((truth | backwards) & uno)
    terms = [(source, own), (examples.take(block, mode="clip"), own * ~backwards)]
    observed = np.arange(len(source)) < size + len(events)
    curve = weighted(each.whole, Weighting(source, observed, InverseCensoring(model, terms)), truth, levels)
    if curve.sample.strata is not None:
        block = block + curve.sample.strata * (len(examples) + 1)
    return replace(curve, sample=PairedSample(**curve.sample.fields(), block=block, turn=turn))


def rarest(curve: Curve) -> float:
    """Return the lowest probability of remaining uncensored behind the weights of Uno's pairs."""
    assert curve.weighting is not None
    factors: Floats = curve.weighting.factors.values()
    return float(factors.max() ** -0.5)
