"""Find a reader study's design from who read what."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rocreg.arrays import Bools, Ints
from rocreg.errors import RocError, phrases
from rocreg.study.reads import Reads

# Up to this proportion of a design's reads may be missing before it counts as partly paired.
_FEW = 0.1


@dataclass(frozen=True, kw_only=True)
class ReaderDesign:
    """The design that `mrmc` found in the data. An algorithm is not counted among the readers.

    Attributes
    ----------
    name : str
        "crossed", "cases nested in readers", "cases nested in modalities", "readers nested in modalities",
        "readers and cases nested in modalities", "split-plot" or "partly paired".
    modalities, readers, standalone : tuple
        Their labels. Without `by`, `modalities` is `(None,)`.
    reader_groups : tuple of tuples
        The readers, in the groups within which they are compared: one group, unless readers are nested in
        modalities or the design is a split-plot.
    n_cases, n_controls : int
        The numbers of diseased and of other cases that the readers saw.
    n_clusters : int or None
        The number of clusters, if `cluster` was given.
    missing_reads : int
        Reads that the design calls for but the data lacks. A partly paired design is held against the
        crossed one.
    fixed : {None, "readers", "cases"}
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

    def __str__(self) -> str:
        name = self.name + (f" in {len(self.reader_groups)} groups" if self.name == "split-plot" else "")
        if self.missing_reads and self.name != "partly paired":
            name += f", with {self.missing_reads:,} missing read{'s' * (self.missing_reads > 1)}"
        effects = {
            None: "random readers and cases",
            "readers": "fixed readers, random cases",
            "cases": "random readers, fixed cases",
        }
        return f"{name}; {effects[self.fixed]}"


class Structure(NamedTuple):
    """What the analysis of variance needs to know of a design. Readers are the columns of `Reads.cells`."""

    panel: Ints
    """The set of modalities that each reader reads: all the same one, unless readers are nested."""
    group: Ints
    """Each reader's group within a panel."""
    alike: bool
    """Whether the design gives every pair of modalities the same precision, so that they can be pooled."""


def _panels(reads: Reads, fixed: str | None) -> Ints:
    present = reads.cells >= 0
    nested = bool((present.sum(axis=0) == 1).all())
    if not nested and not present.all():
        modality, reader = (each.name for each in reads.study.by)
        gaps = [
            f"{reader} = {reads.reader_label(j)} is missing where {modality} = {reads.modality_label(i)}"
            for j, i in np.argwhere(~present.T)
        ]
        raise RocError(
            f"Each reader must read every modality, or each reader only one. The gaps are: {phrases(gaps)}. "
            "Leave out those readers or modalities. If one of the readers is an algorithm, name it in "
            "standalone=."
        )
    alone = np.flatnonzero(present.sum(axis=1) < 2)
    if len(alone) and fixed != "readers":
        where = [f"{reads.study.by[0].name} = {reads.modality_label(i)}" for i in alone.tolist()]
        there = f" where {phrases(where)}" if len(reads.study.by) > 1 else ""
        raise RocError(
            f"There is only one reader{there}, so the variance between readers cannot be estimated. Use "
            "fixed='readers', or standalone= if that reader is an algorithm."
        )
    return np.asarray(present.argmax(axis=0))


def _seen(reads: Reads, cells: Ints) -> Bools:
    """Mark the cases that each row of `cells` holds in any of its curves."""
    seen = np.zeros((len(cells), len(reads.study.ids["case"].labels)), dtype=bool)
    for row, own in zip(seen, cells, strict=True):
        for cell in own[own >= 0]:
            row[reads.cases[cell]] = True
    return seen


def _blocks(by_reader: Bools, panel: Ints) -> Ints:
    """Number the sets of a panel's readers who are linked by shared cases."""
    block = np.full(len(panel), -1)
    while (block < 0).any():
        start = int(np.argmax(block < 0))
        members, size = np.arange(len(panel)) == start, 0
        while members.sum() > size:
            size = members.sum()
            members = (by_reader & by_reader[members].any(axis=0)).any(axis=1) & (panel == panel[start])
        block[members] = block.max() + 1
    return block


def _alike(reads: Reads, by_modality: Bools) -> bool:
    if len(by_modality) < 3:
        return True
    truth = _truth(reads)
    present = reads.cells >= 0
    if np.ptp(present.sum(axis=1)):
        return False
    counts = [sum(len(reads.cases[cell]) for cell in own[own >= 0]) for own in reads.cells]
    for group in (truth, ~truth):
        seen = by_modality[:, group].astype(float)
        shared = seen @ seen.T
        sizes = np.diag(shared)
        if max(np.ptp(sizes), np.ptp(shared[~np.eye(len(seen), dtype=bool)])) > _FEW * sizes.max():
            return False
    return bool(np.ptp(counts) <= _FEW * max(counts))


def _truth(reads: Reads) -> Bools:
    case = reads.study.ids["case"]
    truth = np.zeros(len(case.labels), dtype=bool)
    truth[case.codes] = reads.study.truth.values
    return truth


def _name(reads: Reads, by_reader: Bools, by_modality: Bools, panel: Ints, block: Ints) -> tuple[str, int]:
    """Name the design, and count the reads that it lacks."""
    modalities, readers, panels, blocks = len(by_modality), len(panel), panel.max() + 1, block.max() + 1
    own_cases = modalities > 1 and by_modality.sum(axis=0).max() == 1
    each = 1 if own_cases or panels > 1 else modalities
    wanted = each * sum((block == b).sum() * by_reader[block == b].any(axis=0).sum() for b in range(blocks))
    missing = int(wanted - sum(len(reads.cases[cell]) for cell in np.flatnonzero(~reads.algorithm)))
    if readers > 1 and by_reader.sum(axis=0).max() == 1:
        name = "cases nested in readers"
    elif panels > 1:
        name = "readers and cases nested in modalities" if own_cases else "readers nested in modalities"
    elif missing > _FEW * wanted:
        name = "partly paired"
    else:
        name = "split-plot" if blocks > 1 else "cases nested in modalities" if own_cases else "crossed"
    return name, missing


def find_design(reads: Reads, fixed: str | None, clustered: bool) -> tuple[ReaderDesign, Structure]:
    """Describe the design, or refuse one that cannot be analysed."""
    panel = _panels(reads, fixed)
    by_reader, by_modality = _seen(reads, reads.cells.T), _seen(reads, reads.cells)
    block = _blocks(by_reader, panel)
    name, missing = _name(reads, by_reader, by_modality, panel, block)
    # A reader alone with a set of cases can be compared only with readers of other sets.
    group = block if np.bincount(block).min() > 1 else panel
    if fixed == "cases" and name == "cases nested in readers":
        raise RocError(
            "fixed='cases' needs readers who share cases, but here each reader has other cases, so readers "
            "and cases cannot be told apart. Leave fixed= out."
        )
    seen, truth, study = by_reader.any(axis=0), _truth(reads), reads.study
    readers = [reads.reader_label(j) for j in range(len(panel))]
    algorithms = (study.curves[cell].levels[study.by[-1].name] for cell, _ in reads.standalone)
    design = ReaderDesign(
        name=name,
        modalities=tuple(reads.modality_label(i) for i in range(len(by_modality))),
        readers=tuple(readers),
        standalone=tuple(dict.fromkeys(algorithms)),
        reader_groups=tuple(tuple(readers[j] for j in np.flatnonzero(group == g)) for g in np.unique(group)),
        n_cases=int((seen & truth).sum()),
        n_controls=int((seen & ~truth).sum()),
        n_clusters=len(study.ids["cluster"].labels) if clustered else None,
        missing_reads=missing,
        fixed=fixed,
    )
    return design, Structure(panel, group, _alike(reads, by_modality))


def design_warnings(reads: Reads, design: ReaderDesign) -> list[str]:
    """Notice designs that more often come from a wrong column than from a protocol."""
    case, warnings = reads.study.ids["case"], []
    if len(reads.cases) > 1 and len(case.labels) == len(case.codes):
        warnings.append(
            f"No id in {case.name!r} occurs twice, so every read is taken to be of a different case. If "
            "cases were read more than once, case= must be the column that identifies them."
        )
    if design.fixed == "cases" and (design.name == "partly paired" or "cases nested" in design.name):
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
    if not structure.alike:
        notes.append(
            "The design does not give all pairs of modalities the same precision, so each difference has its "
            "own standard error. The joint test pools them."
        )
    read = design.n_cases + design.n_controls
    if any(len(reads.cases[cell]) != read for cell, _ in reads.standalone) or read != len(_truth(reads)):
        notes.append("The algorithm and the readers did not rate the same set of cases; each uses its own.")
    return notes
