"""What every summary says of its model and its data."""

from __future__ import annotations

from rocreg.display.blocks import show_label
from rocreg.inference.analysis import Analysis
from rocreg.study.study import Study

Fact = tuple[str, str]


def group_sizes(study: Study) -> tuple[int, int]:
    """Count the rows of cases and of controls, each as often as `freq` says."""
    cases = int(study.freq @ study.truth.values)
    return cases, int(study.freq.sum()) - cases


def direction(study: Study) -> str:
    """Say which values point to a case."""
    markers = {curve.marker.name: curve.marker.direction for curve in study.curves}
    if len(set(markers.values())) == 1:
        return f"{study.curves[0].marker.direction} values point to a case"
    sides = [
        f"{side} values of {', '.join(name for name, own in markers.items() if own == side)}"
        for side in ("higher", "lower")
    ]
    return f"{' and '.join(sides)} point to a case"


def data_facts(study: Study, sizes: tuple[int, int]) -> list[Fact]:
    """State the numbers and labels of cases and controls, the direction and the rows."""
    truth = study.truth
    return [
        ("Cases", f"{sizes[0]:,} with {truth.name} = {show_label(truth.case)}"),
        ("Controls", f"{sizes[1]:,} with {truth.name} = {show_label(truth.control)}"),
        ("Direction", direction(study)),
        ("Rows", _rows(study)),
    ]


def _rows(study: Study) -> str:
    """State the rows used and dropped."""
    total = int(study.freq.sum())
    used = f"{total:,} used" + (
        f" ({len(study.freq):,} with frequencies)" if total != len(study.freq) else ""
    )
    missing = ", ".join(f"{name}: {count:,}" for name, count in study.missing.items() if count)
    if study.dropped:
        return f"{used}; {study.dropped:,} dropped for missing values ({missing})"
    return f"{used}; none dropped" + (f", though values are missing ({missing})" if missing else "")


def model_facts(analysis: Analysis, why: str) -> list[Fact]:
    """State the formula, the method and why it is used."""
    formula = " ".join(analysis.study.formula.text.split())
    return [("Formula", formula), ("Method", f"{analysis.method._describe()}, {why}")]
