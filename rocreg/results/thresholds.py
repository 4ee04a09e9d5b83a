"""The accuracy of thresholds, and the best of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, check_choice, check_fraction
from rocreg.formula.covariates import At
from rocreg.inference.estimates import Estimates
from rocreg.inference.intervals import Interval, end_limits
from rocreg.inference.root import entries
from rocreg.inference.scales import Scale
from rocreg.inference.table import Table
from rocreg.methods.questions import Accuracy
from rocreg.results import arguments
from rocreg.results.questions import Questions
from rocreg.results.tabulate import Quantity, label, tabulate
from rocreg.study.study import Curve

_MOST_THRESHOLDS = 500
_BATCH = 2000
_TIED = 1e-12


@dataclass(frozen=True)
class _Measures:
    """Functions of a sensitivity and a specificity. Each is monotone in both."""

    prevalence: float | None

    @property
    def names(self) -> list[str]:
        return ["sensitivity", "specificity", "lr_positive", "lr_negative"] + ["ppv", "npv"] * bool(
            self.prevalence
        )

    def values(self, se: Floats, sp: Floats) -> Floats:
        """Return the measures along a new last axis."""
        with np.errstate(divide="ignore", invalid="ignore"):
            found = [se, sp, se / (1 - sp), (1 - se) / sp]
            if p := self.prevalence:
                found += [
                    p * se / (p * se + (1 - p) * (1 - sp)),
                    (1 - p) * sp / ((1 - p) * sp + p * (1 - se)),
                ]
        return np.stack(found, axis=-1)

    def gradient(self, se: Floats, sp: Floats) -> Floats:
        """Return their derivatives in the sensitivity and the specificity, with 0 where there are none."""
        one, zero = np.ones_like(se), np.zeros_like(se)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            found = [
                (one, zero),
                (zero, one),
                (1 / (1 - sp), se / (1 - sp) ** 2),
                (-1 / sp, (se - 1) / sp**2),
            ]
            if p := self.prevalence:
                positive, negative = (
                    p * (1 - p) / called**2
                    for called in (p * se + (1 - p) * (1 - sp), (1 - p) * sp + p * (1 - se))
                )
                found += [((1 - sp) * positive, se * positive), (sp * negative, (1 - se) * negative)]
        return np.asarray(np.nan_to_num(np.array(found).transpose(1, 2, 0), posinf=0, neginf=0))


class Thresholds(Questions):
    """The questions about thresholds that need both groups at once."""

    def thresholds(
        self,
        values: Any = None,
        *,
        prevalence: float | None = None,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Estimates:
        """Tabulate the accuracy of "marker >= threshold" (<= for "lower").

        The label `measure` is "sensitivity", "specificity", "lr_positive" or "lr_negative" (the likelihood
        ratios, with limits on the log scale), and with a prevalence also "ppv" or "npv".

        Parameters
        ----------
        values : sequence, optional
            The thresholds. By default each observed value, or 500 evenly ranked ones if there are more.
        prevalence : float, optional
            The share of cases where the test will be used, taken as known.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> table = roc("ca199 ~ cancer", datasets.load_pancreas()).thresholds(37, prevalence=0.1)
        >>> table.select({"measure": ["sensitivity", "ppv"]}).estimate.round(2).tolist()
        [0.76, 0.46]
        """
        if values is not None:
            given = arguments.as_list("values", values)
            return Estimates(self._accuracy(lambda curve: given, prevalence, self._read_at(at), level, ci))
        observed, thinned = {}, False
        for marker in dict.fromkeys(curve.marker for curve in self._analysis.study.curves):
            found = np.unique(
                np.concatenate(
                    [c.sample.ranking.distinct for c in self._analysis.study.curves if c.marker is marker]
                )
            )
            thinned |= len(found) > _MOST_THRESHOLDS
            picks = np.unique(np.linspace(0, len(found) - 1, _MOST_THRESHOLDS).round().astype(int))
            observed[marker] = marker.restore(found[picks])
        table = self._accuracy(lambda curve: observed[curve.marker], prevalence, self._read_at(at), level, ci)
        note = f"Only {_MOST_THRESHOLDS} evenly ranked observed values are shown; give values= for others."
        return Estimates(replace(table, notes=(*table.notes, note)) if thinned else table)

    def _accuracy(
        self,
        thresholds: Callable[[Curve], Sequence[Any]],
        prevalence: float | None,
        at: At | None,
        level: float,
        ci: str | None,
    ) -> Table:
        measures = _Measures(None if prevalence is None else check_fraction("prevalence", prevalence))
        names, headings = measures.names, self._headings()

        def points(curve: Curve) -> dict[str, list[Any]]:
            return {
                "threshold": [v for v in thresholds(curve) for _ in names],
                "measure": names * len(thresholds(curve)),
            }

        def ask(curve: Curve) -> list[Accuracy]:
            oriented = curve.marker.orient(thresholds(curve))
            return [Accuracy("sensitivity", oriented), Accuracy("specificity", oriented)]

        quantity = Quantity("accuracy at thresholds", points, (-np.inf, np.inf), ("measure",))
        labels, groups = label(headings, at, quantity)
        measured = self._measure(ask, at)
        base = np.where(measured.values > 1 - 1e-13, 1, np.where(measured.values < 1e-13, 0, measured.values))
        is_sensitivity = np.concatenate([np.arange(width) < width // 2 for width in measured.widths])
        se, sp = np.flatnonzero(is_sensitivity), np.flatnonzero(~is_sensitivity)

        def derived(both: Floats) -> Floats:
            return measures.values(both[..., se], both[..., sp]).reshape(*both.shape[:-1], -1)

        rows, columns = np.tile(np.arange(len(labels)), 2), np.repeat(np.concatenate([se, sp]), len(names))
        jacobian = entries(
            measures.gradient(base[se], base[sp]).ravel(), rows, columns, (len(labels), len(base))
        )
        result = replace(measured, values=derived(base), spread=measured.spread.derive(derived, jacobian))
        table = tabulate(result, (labels, groups), quantity, level, ci, self._use_t)
        sizes = np.empty(len(base))
        sizes[sp], sizes[se] = groups[:: len(names)].T
        unit = Interval.of(level, ci, Scale.between(0, 1, len(base)))
        unit = replace(unit, fallback=end_limits(base, unit.scale, sizes, level))
        # Where a rate is 0 or 1 its standard error is too, so the limits come from the two rates' own limits.
        corners = np.sort(derived(Table("", labels, base, measured.spread, unit, self._use_t).limits), axis=0)
        high = np.tile([np.inf if name.startswith("lr") else 1.0 for name in names], len(se))
        interval = Interval.of(level, ci, Scale(np.zeros(len(high)), high))
        behind = np.column_stack(
            [sizes[se], sizes[sp], *[np.minimum(sizes[se], sizes[sp])] * (len(names) - 2)]
        )
        interval = replace(interval, fallback=corners, sizes=behind.ravel())
        at_end = (base == 0) | (base == 1)
        forced = np.outer(at_end[se] | at_end[sp], np.arange(len(names)) > 1).ravel()
        return replace(table, interval=replace(interval, forced=forced))


class BestThresholds(Thresholds):
    """The choice among one curve's thresholds."""

    def best_thresholds(
        self,
        criterion: str = "youden",
        *,
        cost_ratio: float | None = None,
        prevalence: float | None = None,
        min_sensitivity: float | None = None,
        min_specificity: float | None = None,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Estimates:
        """Find the best observed thresholds, all of them if they tie, and tabulate them as `thresholds` does.

        The limits treat a threshold as given. Its accuracy on the data that chose it is optimistic.

        Parameters
        ----------
        criterion : {"youden", "cost", "sensitivity", "specificity"}
            Maximise sensitivity plus specificity; minimise the expected cost; or maximise one of the two,
            under a minimum for the other.
        cost_ratio : float
            For "cost": what a false negative costs, in false positives. `prevalence` is needed too.
        min_sensitivity, min_specificity : float, optional
            Consider only thresholds that reach these.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> best = roc("ca199 ~ cancer", datasets.load_pancreas()).best_thresholds()
        >>> best.to_frame().threshold.unique().tolist()
        [39.3]
        """
        weights = _criterion_weights(criterion, cost_ratio, prevalence, min_sensitivity, min_specificity)
        floors = [
            arguments.rates(n, v or 0)[0]
            for n, v in (("min_sensitivity", min_sensitivity), ("min_specificity", min_specificity))
        ]
        rows = self._read_at(at)
        best = {curve: self._optima(curve, rows, weights, floors) for curve in self._analysis.study.curves}
        union = {curve: np.unique(np.concatenate(found)) for curve, found in best.items()}
        shown = {
            curve: curve.marker.restore(curve.sample.ranking.distinct[found])
            for curve, found in union.items()
        }
        table = self._accuracy(shown.__getitem__, prevalence, rows, level, ci)
        kept = np.concatenate(
            [np.isin(union[curve], each) for curve, found in best.items() for each in found]
        )
        table = table.take(np.flatnonzero(np.repeat(kept, len(table.values) // len(kept))))
        note = "These data chose the thresholds, so their accuracy is optimistic; the limits ignore that."
        return Estimates(replace(table, title=f"best thresholds by {criterion}", notes=(*table.notes, note)))

    def _optima(
        self, curve: Curve, at: At | None, weights: tuple[float, float], floors: list[float]
    ) -> list[Ints]:
        """Return, for each row of `at`, the best thresholds' places among the distinct values."""
        fit, sample, profiles = self._fit_of(curve), curve.sample, curve.profiles(at)
        state, distinct = fit.refit(sample.freq), sample.ranking.distinct
        batches = np.array_split(distinct, -(-len(distinct) // _BATCH) if sample.has_covariates else 1)
        se, sp = (
            np.hstack(
                [
                    fit.value(Accuracy(measure, part), profiles, sample.freq, state).reshape(-1, len(part))
                    for part in batches
                ]
            )
            for measure in ("sensitivity", "specificity")
        )
        allowed = (se >= floors[0] - _TIED) & (sp >= floors[1] - _TIED)
        if not allowed.any(axis=1).all():
            raise RocError(
                f"No observed threshold of {curve.title} reaches min_sensitivity and min_specificity. Lower "
                "them."
            )
        score = np.where(allowed, weights[0] * se + weights[1] * sp, -np.inf)
        return [np.flatnonzero(row >= row.max() - _TIED) for row in score]


def _criterion_weights(
    criterion: str, cost_ratio: Any, prevalence: Any, min_sensitivity: Any, min_specificity: Any
) -> tuple[float, float]:
    """Return the weights of the sensitivity and the specificity in what is maximised."""
    check_choice("criterion", criterion, ("youden", "cost", "sensitivity", "specificity"))
    if criterion == "cost":
        if not isinstance(cost_ratio, Real) or not 0 < float(cost_ratio) < np.inf or prevalence is None:
            raise RocError("criterion='cost' needs a positive cost_ratio and a prevalence.")
        share = check_fraction("prevalence", prevalence)
        missed = float(cost_ratio) * share
        return missed / (missed + 1 - share), (1 - share) / (missed + 1 - share)
    if cost_ratio is not None:
        raise RocError("cost_ratio applies only with criterion='cost'.")
    if (criterion, None) in (("sensitivity", min_specificity), ("specificity", min_sensitivity)):
        raise RocError(
            f"criterion={criterion!r} needs a minimum for the other rate: min_specificity or min_sensitivity."
        )
    return float(criterion != "specificity"), float(criterion != "sensitivity")
