"""The questions that every result answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, warn
from rocreg.formula.covariates import At
from rocreg.inference import bands, contrasts
from rocreg.inference.analysis import Analysis, Ask, Measured
from rocreg.inference.estimates import Estimates
from rocreg.inference.root import diagonal, entries
from rocreg.inference.table import Table
from rocreg.methods.base import Fit
from rocreg.methods.questions import Accuracy, Area, Axis, Coefficients, CurveParameters, Cutoffs, Points
from rocreg.results import arguments
from rocreg.results.tabulate import Heading, Quantity, label, rescaled, tabulate
from rocreg.study.study import Curve

_FREE = (-np.inf, np.inf)


class Questions:
    """The methods that `RocResults` and `MrmcResults` share.

    Each takes `level`, `ci` and `at`. `ci` is "logit" by default for a bounded quantity; "probit"; "wald",
    R's symmetric interval; or after a bootstrap "percentile" or "bca". `at` is a dict of covariate values,
    which are crossed, or a data frame. Without it, a curve that depends on covariates is averaged over
    the cases' covariates.
    """

    _analysis: Analysis
    _use_t: bool | None

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"Results cannot be changed, so {name!r} cannot be set. Fit again instead.")

    def _headings(self) -> list[Heading]:
        """Describe each block of a table's rows."""
        return [
            Heading(units.curve, units.curve.levels, units.groups) for units in self._analysis.units.curves
        ]

    def _measure(self, ask: Ask, at: At | None) -> Measured:
        """Answer questions for each heading."""
        return self._analysis.measure(ask, at)

    def _fit_of(self, curve: Curve) -> Fit:
        return self._analysis.fits[self._analysis.study.curves.index(curve)]

    def _read_at(self, at: Any) -> At | None:
        return None if at is None else self._analysis.study.covariates.at(at)

    def _table(
        self,
        ask: Ask,
        quantity: Quantity,
        at: Any,
        level: float,
        ci: str | None,
        then: Callable[[Measured], Measured] = lambda measured: measured,
    ) -> Table:
        rows = self._read_at(at)
        labelled = label(self._headings(), rows, quantity)
        return tabulate(then(self._measure(ask, rows)), labelled, quantity, level, ci, self._use_t)

    def auc(self, *, at: Any = None, level: float = 0.95, ci: str | None = None) -> Estimates:
        """Estimate the area under the curve.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas())
        >>> round(fit.auc().estimate.item(), 4), round(fit.auc().std_error.item(), 4)
        (0.8614, 0.0306)
        """
        return Estimates(self._table(lambda curve: [Area()], Quantity("AUC"), at, level, ci))

    def pauc(
        self,
        specificity: Sequence[float] | None = None,
        sensitivity: Sequence[float] | None = None,
        normalize: str | None = None,
        *,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Estimates:
        """Estimate the partial area over a range of specificities or of sensitivities.

        Parameters
        ----------
        specificity, sensitivity : (float, float)
            The range. Give one of the two.
        normalize : {None, "mean", "mcclish"}
            The raw area; that over the range's width; or McClish's index, with 0.5 for chance and 1 at best.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas())
        >>> round(fit.pauc(specificity=(0.8, 1)).estimate.item(), 4)
        0.1427
        """
        check_choice("normalize", normalize, (None, "mean", "mcclish"))
        area = arguments.partial_area(*arguments.one_of(specificity=specificity, sensitivity=sensitivity))
        offset, factor = arguments.normalisation(area, normalize)
        low, high = area.edges
        title = f"partial AUC over {area.axis} {low:g} to {high:g}"
        title += {None: "", "mean": ", divided by the width", "mcclish": ", McClish's index"}[normalize]
        quantity = Quantity(title, bounds=(offset, 1.0 if normalize else high - low), area=area)
        return Estimates(
            self._table(lambda curve: [area], quantity, at, level, ci, lambda m: rescaled(m, offset, factor))
        )

    def sensitivity(
        self,
        specificity: Any = None,
        *,
        threshold: Any = None,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Estimates:
        """Estimate the sensitivity at given specificities, or of "marker >= threshold" (<= for "lower").

        At a specificity, the standard error includes that of the threshold which gives it. An empirical
        curve is interpolated linearly, taking the top of a vertical step.

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas())
        >>> fit.sensitivity(specificity=[0.8, 0.9]).estimate.round(3).tolist()
        [0.778, 0.756]
        """
        name, values = arguments.one_of(specificity=specificity, threshold=threshold)
        return Estimates(self._point("sensitivity", name, values, at, level, ci))

    def specificity(
        self,
        sensitivity: Any = None,
        *,
        threshold: Any = None,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Estimates:
        """Estimate the specificity at given sensitivities, or of "marker >= threshold" (<= for "lower")."""
        name, values = arguments.one_of(sensitivity=sensitivity, threshold=threshold)
        return Estimates(self._point("specificity", name, values, at, level, ci))

    def _point(self, measure: Axis, given: Any, values: Any, at: Any, level: float, ci: str | None) -> Table:
        if given == "threshold":
            thresholds = arguments.as_list(given, values)
            quantity = Quantity(
                measure, lambda curve: {given: thresholds}, group=int(measure == "sensitivity")
            )
            return self._table(
                lambda curve: [Accuracy(measure, curve.marker.orient(thresholds))], quantity, at, level, ci
            )
        rates = arguments.rates(given, values)
        # Every curve ends at (1, 1), and a smooth one also starts at (0, 0).
        smooth = bool(self._analysis.fits[0].curve_names)
        ends = [0, 1] if smooth else [0]
        quantity = Quantity(
            measure,
            lambda curve: {given: rates.tolist()},
            reined=not smooth,
            known=lambda labels: np.isin(labels.columns[given], ends),
        )
        return self._table(lambda curve: [Points(given, rates)], quantity, at, level, ci)

    def mean_sensitivity(
        self, weight: Any, *, at: Any = None, level: float = 0.95, ci: str | None = None
    ) -> Estimates:
        """Estimate the weighted mean of sensitivities of Wieand et al. (1989), equation 1.1.

        Parameters
        ----------
        weight : scipy distribution or dict
            A distribution over specificity, or point masses as {specificity: mass}, scaled to sum to 1.

        Examples
        --------
        >>> from scipy import stats
        >>> from rocreg import datasets, roc
        >>> fit = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas())
        >>> fit.mean_sensitivity(stats.uniform(0.8, 0.2)).estimate.round(3).tolist()
        [0.714, 0.226]
        """
        quantity = Quantity("mean sensitivity")
        masses = arguments.point_masses(weight)
        if masses is None:
            area = arguments.weighted_area(weight)
            return Estimates(self._table(lambda curve: [area], replace(quantity, area=area), at, level, ci))
        points = Points("specificity", masses[0])
        return Estimates(
            self._table(lambda curve: [points], quantity, at, level, ci, lambda m: _summed(m, masses[1]))
        )

    def curve(
        self,
        specificity: Any = None,
        *,
        simultaneous: bool = False,
        at: Any = None,
        level: float = 0.95,
        ci: str | None = None,
    ) -> Estimates:
        """Estimate the whole curve: the sensitivity, with limits, along a grid of specificities.

        Parameters
        ----------
        specificity : sequence of float, optional
            The grid; by default from 1 down to 0 in steps of 0.01.
        simultaneous : bool
            Give a band that holds at all points of the grid at once. `compare()` of the result then gives
            such a band for the difference of two curves. An empirical curve's band is open where fewer
            than five controls lie beyond the threshold.
        """
        grid = np.arange(100, -1, -1) / 100 if specificity is None else specificity
        table = self._point("sensitivity", "specificity", grid, at, level, ci)
        if not simultaneous:
            return Estimates(table)
        controls, parameters = None, self._analysis.fits[0].curve_names
        if not parameters:
            counts = [(each := heading.curve.sample).freq @ ~each.truth for heading in self._headings()]
            controls = np.repeat(counts, len(table.values) // len(counts))
        band = bands.curve_band(table, controls)
        return Estimates(bands.warn_of_small_band(band) if len(parameters) > 1 else band)

    def threshold(
        self, specificity: Any, *, at: Any = None, level: float = 0.95, ci: str | None = None
    ) -> Estimates:
        """Estimate the threshold that gives each specificity, for the covariate values in `at`.

        It is on the scale of the marker as the formula writes it, whatever the direction or Box-Cox power.
        """
        rates = arguments.rates("specificity", specificity)
        if not ((rates > 0) & (rates < 1)).all():
            raise RocError("A threshold needs a specificity strictly between 0 and 1.")
        headings = self._headings()
        if any(heading.curve.marker.categories for heading in headings):
            raise RocError(
                "The marker's categories have no scale to place a threshold on. Use thresholds() for each "
                "one's accuracy."
            )

        def oriented(measured: Measured) -> Measured:
            signs = np.repeat([heading.curve.marker.sign for heading in headings], measured.widths)
            return replace(
                measured, values=signs * measured.values, spread=measured.spread.combine(diagonal(signs))
            )

        quantity = Quantity("threshold", lambda curve: {"specificity": rates.tolist()}, _FREE)
        table = self._table(lambda curve: [Cutoffs(rates)], quantity, at, level, ci, oriented)
        return Estimates(_between_neighbours(table, headings) if (table.std_error == 0).any() else table)

    def coef(self, *, at: Any = None, level: float = 0.95, ci: str | None = None) -> Estimates:
        """Estimate the regression coefficients, and test each against zero. They do not depend on `at`."""
        return Estimates(contrasts.test(self._coefficients(level, ci), 0, "two-sided"))

    def _coefficients(self, level: float, ci: str | None) -> Table:
        quantity = Quantity(
            "coefficients", lambda curve: {"term": self._fit_of(curve).names}, _FREE, ("term",)
        )
        return replace(self._table(lambda curve: [Coefficients()], quantity, None, level, ci), centred=True)

    def curve_parameters(self, *, at: Any = None, level: float = 0.95, ci: str | None = None) -> Estimates:
        """Estimate the curve's own parameters: a and b, or the Lehmann curve's theta."""
        names = self._analysis.fits[0].curve_names
        bounds = (0, np.inf) if names == ("theta",) else _FREE
        quantity = Quantity("curve parameters", lambda curve: {"parameter": names}, bounds, ("parameter",))
        return Estimates(self._table(lambda curve: [CurveParameters()], quantity, at, level, ci))


def _between_neighbours(table: Table, headings: Sequence[Heading]) -> Table:
    """Give a threshold that a tie holds in place the observed values on either side as its limits."""
    limits = []
    for heading, values in zip(headings, np.split(table.values, len(headings)), strict=True):
        seen = np.sort(heading.curve.marker.sign * heading.curve.sample.ranking.distinct)
        places = [np.searchsorted(seen, values, "left") - 1, np.searchsorted(seen, values, "right")]
        below, above = seen.take(places, mode="clip")
        limits.append([np.minimum(below, values), np.maximum(above, values)])
    warning = (
        "A threshold lies within a large tie, so its standard error is zero (zero variance). Its limits are "
        "the observed values on either side."
    )
    warn(warning)
    interval = replace(table.interval, fallback=np.hstack(limits))
    return replace(table, interval=interval, notes=(*table.notes, warning))


def _summed(measured: Measured, masses: Floats) -> Measured:
    """Take the weighted sum of each run of points."""
    size, step = len(measured.values), len(masses)
    places = np.arange(size)
    matrix = entries(np.tile(masses, size // step), places // step, places, (size // step, size))
    widths = [width // step for width in measured.widths]
    return replace(
        measured, values=matrix @ measured.values, widths=widths, spread=measured.spread.combine(matrix)
    )
