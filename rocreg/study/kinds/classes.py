"""A truth of several classes: a curve for each pair of them, or for each against the rest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Ints
from rocreg.errors import RocError, check_choice, listing, suggestion
from rocreg.formula import syntax
from rocreg.formula.columns import Column
from rocreg.formula.expression import Expression
from rocreg.formula.labels import find_label
from rocreg.formula.scalars import plain
from rocreg.formula.table import Table
from rocreg.study.formula import Formula
from rocreg.study.kinds.base import Kind, check_count, level_name, part, read_values, where
from rocreg.study.sample import Sample
from rocreg.study.study import Curve, Study
from rocreg.study.subset import leave_out
from rocreg.study.truth import Truth

_REFERENCES = {
    "Hand and Till 2001": (
        "Hand DJ, Till RJ (2001). A simple generalisation of the area under the ROC curve for multiple class "
        "classification problems. Machine Learning 45, 171–186."
    ),
    "Nakas and Yiannoutsos 2004": (
        "Nakas CT, Yiannoutsos CT (2004). Ordered multiple-class ROC analysis with continuous measurements. "
        "Statistics in Medicine 23, 3437–3449."
    ),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class ClassTruth(Truth):
    """Several classes. `strata` holds each row's place among them."""

    strata: Ints
    classes: tuple[Any, ...]
    against_rest: bool
    wholes: tuple[Curve, ...]
    """Each marker's rows of all classes, within each `by` level."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ClassSample(Sample):
    """A sample that knows each row's place among three classes. Its truth marks the last."""

    classes: Ints

    @classmethod
    def of(cls, sample: Sample, classes: Ints) -> ClassSample:
        """Add the classes to a sample."""
        return cls(**sample.fields() | {"truth": classes == 2}, classes=classes)


class Classes(Kind):
    """The truth under `classes=`."""

    def __init__(self, formula: Formula, table: Table, classes: Any, against: str, positive: Any) -> None:
        check_choice("against", against, ("pairs", "rest"))
        ordered = pd.api.types.is_list_like(classes) and not isinstance(classes, set | frozenset | dict)
        self.classes = [plain(each) for each in classes] if ordered else []
        if len(self.classes) < 2:
            raise RocError(
                f"classes={classes!r} is not valid; list at least two of the truth's values, in the order in "
                "which the marker rises."
            )
        if positive is not None:
            raise RocError("positive= does not apply with classes=, whose order says which are the cases.")
        self.table, self.rest, self.needed = table, against == "rest", [Expression(formula.truth, table)]
        if self.rest and len(formula.markers) % len(self.classes):
            raise RocError(
                f"against='rest' needs one marker for each of the {len(self.classes)} classes, in their "
                f"order, but the formula has {len(formula.markers)}. For one class against the rest, write "
                f"the truth as I({syntax.written(formula.truth)} == {self.classes[-1]!r})."
            )

    def split(self, study: Study) -> Study:
        column = read_values(self.needed[0], study, self.table)
        codes, labels = self._code(column)
        for whole in study.curves:
            _check_sizes(study, whole, codes, labels)
        name = level_name("class" if self.rest else "classes", study)
        if self.rest:
            curves = tuple(_against_rest(study, codes, labels, name))
        else:
            pairs = list(combinations(range(len(labels)), 2))
            check_count(len(study.curves) * len(pairs), "classes=")
            curves = tuple(
                pair(whole, study.of(codes, whole), low, high, {name: f"{labels[low]} vs {labels[high]}"})
                for whole in study.curves
                for low, high in pairs
            )
        counts = zip(labels, np.bincount(codes, study.freq), strict=True)
        sizes = "; ".join(f"{count:,.0f} with {column.name} = {label}" for label, count in counts)
        how = (
            "each class against the rest, by its own marker"
            if self.rest
            else "each pair of classes, with the later class as the cases"
        )
        truth = ClassTruth(
            column.name,
            "the class" if self.rest else "the later class",
            "the rest" if self.rest else "the earlier class",
            codes == len(labels) - 1,
            facts=(("Classes", sizes), ("Compared", how)),
            sentences=(
                f"There were {len(labels)} classes ({sizes}), and a curve was estimated for {how}.",
                "Standard errors allowed for the observations that the curves share.",
            ),
            references=_REFERENCES,
            strata=codes,
            label=None if self.rest else name,
            classes=tuple(labels),
            against_rest=self.rest,
            wholes=study.curves,
        )
        return replace(
            study, truth=truth, curves=curves, notes=(*study.notes, *self._misnamed(study, labels))
        )

    def _code(self, column: Column) -> tuple[Ints, list[Any]]:
        """Return each row's place among the classes, and their labels as the data spells them."""
        codes, found = column.levels()
        labels, meanings = [plain(label) for label in found], self.table.value_labels(column.name)
        places = []
        for wanted in self.classes:
            place = find_label(wanted, labels)
            place = (
                find_label(wanted, [meanings.get(each, each) for each in labels]) if place is None else place
            )
            if place is None:
                raise RocError(
                    f"classes= lists {wanted!r}, which does not occur in {column.name!r} in the rows used."
                    f"{suggestion(wanted, labels)} Its values are {listing(labels, 12)}."
                )
            if place in places:
                raise RocError(f"classes= lists {labels[place]!r} twice. Give each class once.")
            places.append(place)
        if others := [label for i, label in enumerate(labels) if i not in places]:
            raise RocError(
                f"The truth {column.name!r} also has {listing(others)}, which classes= does not list. Add "
                f"that, or {leave_out({column.name: label} for label in others[:6])}"
            )
        return np.argsort(places)[codes], [labels[place] for place in places]

    def _misnamed(self, study: Study, labels: Sequence[Any]) -> list[str]:
        """Say which marker went with which class, if their names suggest another order."""
        names = [syntax.label(code) for code in study.formula.markers]
        places = [find_label(name, labels) for name in names]
        if not self.rest or all(place in (None, k % len(labels)) for k, place in enumerate(places)):
            return []
        return [
            f"The markers {listing(names, 12)} go with the classes {listing(labels, 12)} by their order, not "
            "by their names."
        ]


def _check_sizes(study: Study, whole: Curve, codes: Ints, labels: Sequence[Any]) -> None:
    def counts(curve: Curve) -> Any:
        return np.bincount(study.of(codes, curve), curve.sample.freq, len(labels))

    if (own := counts(whole)).min() < 2:
        thin = [curve.levels for curve in study.curves if counts(curve).min() < 2]
        raise RocError(
            f"{where(whole)}The class {labels[int(own.argmin())]!r} has "
            f"{'only one row' if own.min() else 'no rows'} with {whole.marker.name}, and a standard error "
            "needs two. Merge it with another class" + (f", or {leave_out(thin)}" if whole.levels else ".")
        )


def pair(whole: Curve, codes: Ints, control: int, case: int, levels: dict[str, Any]) -> Curve:
    """Make the curve of two classes."""
    rows = np.flatnonzero((codes == control) | (codes == case))
    return part(whole, rows, codes[rows] == case, levels)


def _against_rest(study: Study, codes: Ints, labels: Sequence[Any], name: str) -> Iterator[Curve]:
    levels = len(study.curves) // len(study.formula.markers)
    for i, whole in enumerate(study.curves):
        own = i // levels % len(labels)
        sample = replace(whole.sample, truth=study.of(codes, whole) == own)
        yield replace(whole, levels={**whole.levels, name: labels[own]}, sample=sample)
