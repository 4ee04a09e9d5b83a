"""From pairs of a sensitivity and a specificity, and a prevalence, to a table of measures."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from rocreg.arrays import Floats, Ints
from rocreg.formula.covariates import At
from rocreg.inference.analysis import Answers
from rocreg.inference.estimator import Estimator
from rocreg.inference.influence import diagonal, entries
from rocreg.inference.intervals import Interval, end_limits
from rocreg.inference.labels import Labels
from rocreg.inference.scales import Scale
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Options, Quantity, label, tabulate
from rocreg.methods.derived import Derived, Prevalence
from rocreg.methods.questions import Accuracy, Question
from rocreg.results.questions import proportions
from rocreg.results.questions.cuts import Cuts
from rocreg.results.questions.linear import moved
from rocreg.results.questions.measures import (
    MEASURES,
    Cells,
    Prevalences,
    evaluate,
    gradient,
    recovered_limits,
)
from rocreg.study.study import Curve


def with_prevalence(table: Table, used: Floats, *, estimated: bool) -> Table:
    """Record each row's prevalence in a column, and in a note."""
    figures = ", ".join(dict.fromkeys(f"{value:.3g}" for value in dict.fromkeys(used.tolist())))
    note = (
        f"The prevalence is the sample's ({figures}), and the limits allow for its uncertainty."
        if estimated
        else f"The prevalence is taken as known ({figures})."
    )
    return replace(table, details={**table.details, "prevalence": used}, notes=(*table.notes, note))


@dataclass(frozen=True, eq=False)
class Rates:
    """Estimated pairs of rates, which run by heading, then by row of `at`, then by point."""

    curves: Estimator
    quantity: Quantity
    labelled: tuple[Labels, Floats]
    answers: Answers
    heading: Ints
    """Each pair's heading."""
    places: Ints
    """Where the pairs' sensitivities, their specificities and any estimated prevalence are in `answers`."""
    known: Floats | None
    """Each pair's prevalence, if it was given."""
    fixed_sensitivity: bool = False
    """Whether the sensitivities were given, and so have no error."""

    @classmethod
    def of(
        cls,
        curves: Estimator,
        at: At | None,
        ask: Callable[[Curve], Sequence[Question | Derived]],
        prevalence: Prevalences,
        quantity: Quantity,
    ) -> Rates:
        """Put two questions to each curve: for some sensitivities, and for as many specificities."""
        labelled, extra = label(curves.headings, at, quantity), int(prevalence == "sample")
        answers = curves.measure(lambda curve: [*ask(curve), *[Prevalence()] * extra], at)
        widths = np.array(answers.widths)
        pairs, ends = widths // 2, np.cumsum(widths)
        heading = np.repeat(np.arange(len(pairs)), pairs)
        first = np.arange(len(heading)) + (ends - widths - np.cumsum(pairs) + pairs)[heading]
        places = np.array([first, first + pairs[heading], ends[heading] - 1][: 2 + extra])
        known = None
        if isinstance(prevalence, dict):
            known = np.array([prevalence[each.curve] for each in curves.headings])[heading]
        # Sums of rounded proportions can miss 0 or 1 by a hair.
        values = np.where(answers.values > 1 - 1e-13, 1, np.where(answers.values < 1e-13, 0, answers.values))
        return cls(curves, quantity, labelled, replace(answers, values=values), heading, places, known)

    @classmethod
    def at_thresholds(
        cls,
        curves: Estimator,
        at: At | None,
        cuts: Mapping[Curve, Cuts],
        prevalence: Prevalences,
        quantity: Quantity,
    ) -> Rates:
        """Estimate the rates of each curve's thresholds."""

        def ask(curve: Curve) -> list[Accuracy]:
            return [
                Accuracy("sensitivity", cuts[curve].oriented),
                Accuracy("specificity", cuts[curve].oriented),
            ]

        return cls.of(curves, at, ask, prevalence, quantity)

    @property
    def estimated(self) -> bool:
        """Whether the prevalence is the sample's."""
        return len(self.places) == 3

    def cells(self, values: Floats, harm: Any = np.nan) -> Cells:
        """Pick each pair's cells from the answers' values, or from a stack of them."""
        se, sp, *own = (values[..., places] for places in self.places)
        return Cells(se, sp, own[0] if own else np.nan if self.known is None else self.known, harm)

    def less(self, optimism: Floats) -> Rates:
        """Take (2, pairs) amounts off the sensitivities and the specificities.

        A proportion's variance follows its value, so the errors become those of the corrected rates.
        """
        old, new = self.answers.values, self.answers.values.copy()
        pairs = old[self.places[:2]]
        trivial = np.ptp(pairs, axis=0) == 1  # Calling everybody or nobody positive flatters nothing.
        new[self.places[:2]] = np.clip(pairs - optimism * ~trivial, 0, 1)
        ratio = np.divide(new * (1 - new), old * (1 - old), out=np.ones(len(old)), where=old * (1 - old) > 0)
        return replace(self, answers=moved(self.answers, new, np.sqrt(ratio)))

    def table(self, names: Sequence[str], options: Options, harm: Any = np.nan) -> Table:
        """Tabulate some measures for each pair."""
        base, size, usual = self.answers.values, len(self.labelled[0]), proportions.usual(options)

        def derived(values: Floats) -> Floats:
            return evaluate(names, self.cells(values, harm)).reshape(*values.shape[:-1], -1)

        cells = self.cells(base, harm)
        slopes = gradient(names, cells)[: len(self.places)].ravel()
        rows, columns = np.tile(np.arange(size), len(self.places)), np.repeat(self.places, len(names))
        jacobian = entries(slopes, rows, columns, (size, len(base)))
        covariance = self.answers.covariance.derive(derived, jacobian)
        # Errors of the two rates that cancel leave rounding noise, which must not pass for a standard error.
        noise = 1e-14 * (jacobian * jacobian) @ self.answers.covariance.variance
        if (cancelled := (covariance.variance > 0) & (covariance.variance < noise)).any():
            covariance = covariance.combine(sparse.csr_array(diagonal(1.0 - cancelled)))
        answers = replace(self.answers, values=derived(base), covariance=covariance)
        table = tabulate(answers, self.labelled, self.quantity, usual, self.curves.use_t)
        denominators = self._denominators(names)
        table = replace(table, interval=self._interval(names, cells, usual, denominators[1]))
        if (self.estimated or self.known is not None) and any(MEASURES[n].uses_prevalence for n in names):
            table = with_prevalence(table, np.repeat(cells.prevalence, len(names)), estimated=self.estimated)
        if options.ci in proportions.NAMES:
            return proportions.binomial(self.curves, table, options, *denominators.reshape(2, -1))
        return table

    def _denominators(self, names: Sequence[str]) -> Floats:
        """Return (2, pairs, measures) numbers of rows and of units; NaN for what is no proportion of them."""
        controls, cases = proportions.group_sizes(self.curves)[self.heading].T
        total, found = controls + cases, np.full((2, len(self.heading), len(names)), np.nan)
        cells = self.cells(self.answers.values)._replace(prevalence=cases / total)
        for j, measure in enumerate(MEASURES[name] for name in names):
            if measure.among is not None and (self.estimated or not measure.uses_prevalence):
                found[..., j] = total * measure.among(cells)
        if (cluster := self.curves.analysis.study.cluster) is not None:
            found[1] = np.minimum(found[1], len(cluster.labels))  # One cluster may hold both groups.
        return found

    def _own_limits(self, options: Options, groups: Floats) -> Table:
        """Return the answers themselves, with limits."""
        base, sizes = self.answers.values, np.empty(len(self.answers.values))
        for places, size in zip(self.places, [*groups.T[::-1], groups.sum(axis=1)], strict=False):
            sizes[places] = size
        if self.fixed_sensitivity:
            sizes[self.places[0]] = np.inf
        unit = Interval.of(options.level, options.ci, Scale.between(0, 1, len(base)))
        unit = replace(unit, fallback=end_limits(base, unit.scale, sizes, options.level))
        return Table("", self.labelled[0], base, self.answers.covariance, unit, self.curves.use_t)

    def _interval(self, names: Sequence[str], cells: Cells, options: Options, units: Floats) -> Interval:
        """Give each measure its scale, and limits for when a rate is 0 or 1, and so has no standard error.

        A proportion of the sample then needs only its denominator. The rest follow from the rates' limits.
        """
        groups = self.labelled[1][:: len(names)]
        own = self._own_limits(options, groups)
        rates = np.array([name in ("sensitivity", "specificity") for name in names])
        counted = (units > 0) & ~rates
        with np.errstate(invalid="ignore", divide="ignore"):
            binomial = end_limits(evaluate(names, cells), Scale.between(0, 1, 1), units, options.level)
        ends = self.cells(own.limits, cells.harm)
        fallback = np.where(counted, binomial, recovered_limits(names, cells, ends))
        flat = (own.std_error == 0) | (own.values == 0) | (own.values == 1)
        forced = flat[self.places[self.fixed_sensitivity : 2]].any(axis=0)[:, None] & ~rates & ~counted
        sizes = np.where(counted, units, groups.min(axis=1, keepdims=True))
        for j in np.flatnonzero(rates).tolist():
            sizes[:, j] = groups[:, int(names[j] == "sensitivity")]
        scale = Scale(*np.tile(np.array([MEASURES[name].bounds for name in names], float).T, len(groups)))
        interval = Interval.of(options.level, options.ci, scale)
        return replace(interval, fallback=fallback.reshape(2, -1), forced=forced.ravel(), sizes=sizes.ravel())
