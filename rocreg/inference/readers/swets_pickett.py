"""The standard error of a difference between two modalities, from Swets and Pickett's components."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, phrases, warn
from rocreg.study.reader_design import find_design
from rocreg.study.reads import Reads, place
from rocreg.study.study import Study


@dataclass(frozen=True, kw_only=True)
class SwetsPickett:
    """The terms of McNeil and Hanley's (1984) equation 7, as `swets_pickett` returns them.

    Attributes
    ----------
    case_variance, case_correlation : float
        The variance of one reader's index over samples of cases, and its correlation between the two
        modalities: S^2(c+wr) and r(c-wr). Both include the variation within a reader.
    reader_variance, reader_correlation : float
        The same over readers, for one sample of cases: S^2(br+wr) and r(br-wr).
    within_variance : float
        The variance over repeated readings of one sample by one reader: S^2(wr).
    n_readers : int
    difference : float
        The first modality's mean index less the second's; NaN without data.
    """

    case_variance: float
    case_correlation: float
    reader_variance: float
    reader_correlation: float
    within_variance: float
    n_readers: int
    difference: float = math.nan

    @property
    def _case_term(self) -> float:
        return self.case_variance * (1 - self.case_correlation) - self.within_variance

    @property
    def _variance(self) -> float:
        return 2 * (self._case_term + self.reader_variance * (1 - self.reader_correlation) / self.n_readers)

    @property
    def std_error(self) -> float:
        """The standard error of the difference."""
        return math.sqrt(self._variance)

    @property
    def statistic(self) -> float:
        """The critical ratio."""
        return self.difference / self.std_error

    @property
    def p_value(self) -> float:
        """Its two-sided p-value, from the normal distribution as in the paper."""
        return float(2 * special.ndtr(-abs(self.statistic)))


def gather_sessions(study: Study, has_modality: bool) -> list[list[int]]:
    """Gather the curves of each modality and reader, in the order of their sessions."""
    count = len(study.by[0].labels) if has_modality else 1
    if count != 2:
        raise RocError(f"The Swets-Pickett error compares two modalities, but by= gives {count}. Choose two.")
    found: dict[tuple[int, int], list[int]] = {}
    for index, curve in enumerate(study.curves):
        found.setdefault((study.by[0].codes[curve.rows[0]], study.by[-1].codes[curve.rows[0]]), []).append(
            index
        )
    return list(found.values())


def first_reads(study: Study, sessions: list[list[int]]) -> Ints:
    """Return the curve of each modality's and reader's first session."""
    first = np.array([own[0] for own in sessions])
    reads = Reads.of(
        replace(study, by=(study.by[0], study.by[-1]), curves=tuple(study.curves[i] for i in first)), None
    )
    name = find_design(reads, None, clustered=False)[0].name
    if name not in ("crossed", "cases nested in modalities"):
        raise RocError(
            f"The components are estimated where all readers read the same cases in both modalities, but "
            f"the design is {name!r}. Use mrmc(), or give the components yourself."
        )
    return np.asarray(first[reads.cells])


def within_readers(study: Study, sessions: list[list[int]], values: Floats) -> float:
    """Pool the variance between sessions over the readers and modalities that have several."""
    repeated = [own for own in sessions if len(own) > 1]
    if not repeated:
        raise RocError(
            "No reader read a modality twice, so the variance within readers cannot be estimated. Name the "
            "occasion of each read in session=, or give within_variance=."
        )
    cases = [np.sort(study.of(study.ids["case"].codes, curve)) for curve in study.curves]
    odd = [i for own in repeated for i in own if not np.array_equal(cases[i], cases[own[0]])]
    if odd:
        raise RocError(
            "A re-read must cover the same cases as the first session, which it does not where "
            f"{phrases([place(study.curves[i]) for i in odd])}. Estimate within_variance on the re-read "
            "cases alone, multiply it by their proportion of all cases, and give it with the first sessions."
        )
    squares = sum(len(own) * values[own].var() for own in repeated)
    return float(squares / sum(len(own) - 1 for own in repeated))


def between_readers(values: Floats, cov: Floats, cells: Ints) -> SwetsPickett:
    """Average the two modalities' variances, which the equation takes to be equal."""
    over_readers = np.cov(values)
    case, reader = float(np.diag(cov)[cells].mean()), float(np.trace(over_readers) / 2)
    return SwetsPickett(
        case_variance=case,
        case_correlation=float(cov[cells[0], cells[1]].mean() / case) if case else 0.0,
        reader_variance=reader,
        reader_correlation=float(over_readers[0, 1] / reader) if reader else 0.0,
        within_variance=0.0,
        n_readers=values.shape[1],
        difference=float(values[0].mean() - values[1].mean()),
    )


def capped(found: SwetsPickett) -> SwetsPickett:
    if found._case_term >= 0:
        return found
    cap = found.case_variance * (1 - found.case_correlation)
    warn(
        f"The variance within readers is estimated at {found.within_variance:.3g}, above the case term that "
        f"includes it. It is truncated at that term, {cap:.3g}."
    )
    return replace(found, within_variance=cap)


def checked(found: SwetsPickett) -> SwetsPickett:
    inconsistent = (
        f"within_variance={found.within_variance:g} is part of case_variance * (1 - case_correlation), which "
        f"is only {found._case_term + found.within_variance:g}. Check that all are variances, on one scale."
    )
    if found._variance <= 0:
        cause = inconsistent if found._case_term < 0 else "The modalities agree for every reader and case."
        raise RocError(f"The components leave no variance for the difference. {cause}")
    if found._case_term < 0:
        warn(inconsistent)
    return found
