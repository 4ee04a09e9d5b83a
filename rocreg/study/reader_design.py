"""Find a reader study's design from who read what."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError, phrases
from rocreg.study.reads import Reads

# Up to this proportion of a design's reads may be missing before it counts as partly paired.
_FEW = 0.1
EFFECTS = {
    None: "random readers and cases",
    "readers": "fixed readers, random cases",
    "cases": "random readers, fixed cases",
}


@dataclass(frozen=True, kw_only=True)
class ReaderDesign:
    """The design that `mrmc` found in the data. An algorithm is not counted among the readers.

    Attributes
    ----------
    name : str
        "crossed", "cases nested in readers", "cases nested in modalities", "readers nested in modalities",
        "readers and cases nested in modalities", "split-plot", "crossover", "partly paired" or "readers
        partly paired".
    modalities, readers, standalone : tuple
        Their labels. Without `by`, `modalities` is `(None,)`. With several `factors`, each is a tuple.
    factors : tuple of str
        The columns of `by`, after "marker" if the formula has several ratings.
    reader_groups : tuple of tuples
        The readers, in the groups within which they are compared: one group, unless readers are nested in
        modalities or the design is a split-plot or a crossover.
    n_cases, n_controls : int
        The numbers of diseased and of other cases that the readers saw.
    n_clusters : int or None
        The number of clusters, if `cluster` was given.
    missing_reads : int
        Reads that the design calls for but the data lacks. A partly paired design is held against the
        crossed one.
    fixed : {None, "readers", "cases"}
    figure : str or None
        The name of a free-response study's figure of merit, such as "wAFROC".
    """

    name: str
    modalities: tuple[Any, ...]
    readers: tuple[Any, ...]
    standalone: tuple[Any, ...]
    reader_groups: tuple[tuple[Any, ...], ...]
    n_cases: int
    n_controls: int
    n_clusters: int | None
    missing_reads: int
    fixed: str | None
    factors: tuple[str, ...] = ()
    figure: str | None = None

    def __str__(self) -> str:
        grouped = self.name in ("split-plot", "crossover") and len(self.reader_groups) > 1
        name = self.name + f" in {len(self.reader_groups)} groups" * grouped
        if self.missing_reads and "partly paired" not in self.name:
            name += f", with {self.missing_reads:,} missing read{'s' * (self.missing_reads > 1)}"
        return f"{name}; {EFFECTS[self.fixed]}"


class Structure(NamedTuple):
    """What the analysis of variance needs to know of a design. Readers are the columns of `Reads.cells`."""

    panel: Ints
    """The set of modalities that each reader belongs to: all the same one, unless readers are nested."""
    group: Ints
    """Each reader's group within a panel."""
    alike: bool
    """Whether the design gives every pair of modalities the same precision, so that they can be pooled."""
    overlap: Floats | float = 1.0
    """The covariance of the curves, as (curves, curves), if all readers found the same cases hard."""


def linked(has: Bools) -> Ints:
    """Number the sets of rows that are linked, directly or through others, by a column that they share."""
    bits, sets = np.packbits(has, axis=1), np.arange(len(has))
    for row in bits:
        joined = sets[(bits & row).any(axis=1)]
        sets[(sets[:, None] == joined).any(axis=1)] = joined.min(initial=len(has))
    return np.unique(sets, return_inverse=True)[1]


def _check_readers(reads: Reads) -> None:
    if len(alone := np.flatnonzero((reads.cells >= 0).sum(axis=1) < 2)):
        there = f" where {phrases(list(map(reads.modality_place, alone.tolist())))}" if reads.factors else ""
        raise RocError(
            f"There is only one reader{there}, so the variance between readers cannot be estimated. Use "
            "fixed='readers', or standalone= if that reader is an algorithm."
        )


def _alike(reads: Reads, seen: Bools, panel: Ints) -> bool:
    if len(seen) < 3:
        return True
    present, counts = reads.cells >= 0, seen.sum(axis=(1, 2))
    if len(reads.factors) > 1 or np.ptp(present.sum(axis=1)) or _gaps(present, panel).any():
        return False
    # Equal precision needs the same overlap for each pair of modalities: among all readers, and within each.
    for cases in (reads.diseased, ~reads.diseased):
        for own in (seen[:, :, cases].any(axis=1), seen[:, :, cases].reshape(len(seen), -1)):
            shared = own.astype(float) @ own.T
            sizes = np.diag(shared)
            if max(np.ptp(sizes), np.ptp(shared[np.triu_indices(len(seen), 1)])) > _FEW * sizes.max():
                return False
    return bool(np.ptp(counts) <= _FEW * counts.max())


def _gaps(present: Bools, panel: Ints) -> Bools:
    """Mark the modalities of their own panel that readers did not read."""
    return np.asarray(present @ (panel[:, None] == panel) & ~present)


def _overlap(reads: Reads) -> Floats:
    overlap = np.zeros((len(reads.seen),) * 2)
    for cases in (reads.diseased, ~reads.diseased):
        seen = reads.seen[:, cases]
        shared = np.array([np.count_nonzero(seen & row, axis=1) for row in seen])
        sizes = np.maximum(np.diag(shared), 1)
        overlap += shared / np.outer(sizes, sizes)
    return overlap


def _name(seen: Bools, panel: Ints, block: Ints) -> tuple[str, int]:
    """Name the design, and count the reads that it lacks. `seen` is (modalities, readers, cases)."""
    by_reader, present = np.asarray(seen.any(axis=0)), seen.any(axis=2)
    own_cases = len(seen) > 1 and seen.any(axis=1).sum(axis=0).max() == 1
    nested = len(seen) > 1 and present.sum(axis=0).max() == 1
    crossover = not own_cases and block.max() > linked(by_reader).max() and seen.sum(axis=0).max() == 1
    each = 1 if own_cases or nested or crossover else len(seen)
    wanted = each * sum(
        (block == b).sum() * by_reader[block == b].any(axis=0).sum() for b in np.unique(block)
    )
    missing = int(wanted - seen.sum())
    if len(panel) > 1 and by_reader.sum(axis=0).max() == 1:
        return "cases nested in readers", missing
    if nested:
        return (
            "readers and cases nested in modalities" if own_cases else "readers nested in modalities",
            missing,
        )
    if not present.all():
        return "readers partly paired", missing
    if missing > _FEW * wanted:
        return "partly paired", missing
    if block.max():
        return "crossover" if crossover else "split-plot", missing
    return "cases nested in modalities" if own_cases else "crossed", missing


def find_design(reads: Reads, fixed: str | None, clustered: bool) -> tuple[ReaderDesign, Structure]:
    """Describe the design, or refuse one that cannot be analysed."""
    if fixed != "readers":
        _check_readers(reads)
    present = reads.cells >= 0
    seen = reads.seen[reads.cells] & present[:, :, None]
    panel, block = linked(present.T), linked(np.hstack(list(seen)))
    name, missing = _name(seen, panel, block)
    if fixed == "cases" and name == "cases nested in readers":
        raise RocError(
            "fixed='cases' needs readers who share cases, but here each reader has other cases, so readers "
            "and cases cannot be told apart. Leave fixed= out."
        )
    # A reader alone with a set of reads can be compared only with readers of other sets.
    group = panel if (present.astype(int) @ (block[:, None] == block) == 1).any() else block
    read, study = seen.any(axis=(0, 1)), reads.study
    readers = [reads.reader_label(j) for j in range(len(panel))]
    algorithms = (study.curves[cell].levels[study.by[-1].name] for cell, _ in reads.standalone)
    modalities = (reads.modality_levels(i) or (None,) for i in range(len(seen)))
    design = ReaderDesign(
        name=name,
        modalities=tuple(levels if len(levels) > 1 else levels[0] for levels in modalities),
        readers=tuple(readers),
        standalone=tuple(dict.fromkeys(algorithms)),
        reader_groups=tuple(tuple(readers[j] for j in np.flatnonzero(group == g)) for g in np.unique(group)),
        n_cases=int((read & reads.diseased).sum()),
        n_controls=int((read & ~reads.diseased).sum()),
        n_clusters=len(study.ids["cluster"].labels) if clustered else None,
        missing_reads=missing,
        fixed=fixed,
        factors=reads.factors,
    )
    return design, Structure(panel, group, _alike(reads, seen, panel), _overlap(reads))


def design_warnings(reads: Reads, design: ReaderDesign) -> list[str]:
    """Notice designs that more often come from a wrong column than from a protocol."""
    case, warnings = reads.study.ids["case"], []
    if len(reads.seen) > len(reads.study.formula.markers) and len(case.labels) == len(case.codes):
        warnings.append(
            f"No id in {case.name!r} occurs twice, so every read is taken to be of a different case. If "
            "cases were read more than once, case= must be the column that identifies them."
        )
    if design.fixed == "cases" and (
        design.name in ("partly paired", "crossover") or "cases nested" in design.name
    ):
        warnings.append(
            "The modalities or readers saw different cases. With fixed='cases', chance differences between "
            "those sets of cases count as real."
        )
    return warnings


def design_notes(reads: Reads, design: ReaderDesign, structure: Structure) -> list[str]:
    """Say what the design implies for the analysis."""
    notes = []
    if reads.study.dropped:
        counts = ", ".join(f"{name!r} in {count}" for name, count in reads.study.missing.items())
        notes.append(f"Rows left out for missing values: {reads.study.dropped:,} ({counts}).")
    if design.missing_reads:
        notes.append(
            "Each reader's curve uses the reads that are there. This assumes that whether a read is missing "
            "has nothing to do with how hard the case is."
        )
    gaps = np.argwhere(_gaps(reads.cells >= 0, structure.panel).T)
    if places := [
        f"{reads.study.by[-1].name} = {reads.reader_label(j)} where {reads.modality_place(i)}"
        for j, i in gaps
    ]:
        notes.append(
            f"There are no reads by {phrases(places)}. Each modality's mean is over the readers who read it, "
            "which assumes that the gaps have nothing to do with a reader's skill."
        )
    if not structure.alike:
        notes.append(
            "The design does not give all pairs of modalities the same precision, so each difference has its "
            "own standard error. The joint test pools them."
        )
    read = design.n_cases + design.n_controls
    if any(reads.seen[cell].sum() != read for cell, _ in reads.standalone) or read != len(reads.diseased):
        notes.append("The algorithm and the readers did not rate the same set of cases; each uses its own.")
    return notes
