"""What the methods share when `strata()` confines each comparison to the rows of one stratum."""

from __future__ import annotations

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError, counted, listing
from rocreg.methods.codes import representatives, sums
from rocreg.methods.polygon import Polygon
from rocreg.methods.questions import Accuracy, Answer, Cutoffs, repeated
from rocreg.study.sample import Profiles, Sample


def are_small(strata: Ints, freq: Floats) -> bool:
    """Whether the typical row's stratum holds no more rows than the square root of their number.

    The strata are then the independent units, as matched sets are. A variance from rows has a relative
    bias of order 1 / size, and one from strata a squared relative error of order 1 / count; this is where
    they meet.
    """
    sizes = np.bincount(strata, freq)
    return bool(2 * sizes[sizes**2 <= sizes.sum()].sum() >= sizes.sum())


def centred(columns: Floats, strata: Ints, mass: Floats) -> Floats:
    """Take from (rows, p) columns their mean in each stratum, among the rows that have mass."""
    totals = np.bincount(strata, mass)
    proportion = mass / np.where(totals != 0, totals, 1)[strata]
    out = columns - columns[:1]
    for column in out.T:
        column -= np.bincount(strata, proportion * column)[strata]
    return out


def absorbed(sample: Sample) -> Bools:
    """Mark the main formula's columns that the strata determine: the intercept, and what was matched on."""
    main = sample.terms["main"]
    if sample.strata is None:
        return np.asarray(np.arange(len(main.names)) == 0)
    example = representatives(sample.strata, int(sample.strata.max()) + 1)
    within = np.abs(main.values - main.values[example[sample.strata]]).max(axis=0)
    return np.asarray((within <= 1e-12 * np.abs(main.values).max(axis=0)) & ~main.with_truth)


def group_counts(sample: Sample, strata: Ints) -> tuple[Floats, Floats]:
    """Count the controls and the cases in each stratum."""
    return sums(strata, sample.freq * ~sample.truth), sums(strata, sample.freq * sample.truth)


def describe(sample: Sample) -> tuple[str, ...]:
    """Say for the summary what the strata do, and refuse those that allow no comparison."""
    if sample.strata is None:
        return ()
    controls, cases = group_counts(sample, sample.strata)
    if not (mixed := (controls > 0) & (cases > 0)).any():
        raise RocError(
            "No stratum holds both a case and a control, so there is nothing to compare. strata() takes the "
            "matched set; a subject's own identifier belongs in cluster=."
        )
    notes = ["Each stratum has its own controls, but a threshold is common to all strata."]
    if not mixed.all():
        notes.append(
            f"Cases or controls are lacking in {(~mixed).sum():,} of the {len(mixed):,} strata, which leaves "
            f"{counted(cases[~mixed].sum(), 'case')} and {counted(controls[~mixed].sum(), 'control')} "
            "without a comparison."
        )
    if names := [sample.terms["main"].names[j] for j in np.flatnonzero(absorbed(sample))[1:]]:
        notes.append(f"The strata already adjust for {listing(names)}, so no coefficient is given for that.")
    return tuple(notes)


def common_threshold(
    sample: Sample, question: Accuracy | Cutoffs, at: Profiles | None, freq: Floats
) -> Answer:
    """Answer for one threshold in all strata, from the observed proportions."""
    if at is not None and sample.has_covariates:
        raise RocError(
            "With strata() the marker's level differs between strata, so covariates alone do not fix a "
            "threshold's accuracy. Leave out at= for one threshold in all rows, or write a few large strata "
            "as a factor, C(x), and give it in at=."
        )
    return repeated(Polygon.of(sample, freq).answer(question), at)
