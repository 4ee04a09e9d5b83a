"""A regression of the marker in each group, with the residuals' own distributions (Pepe 1998)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rocreg import limits
from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.base import Check, Dependence, Fit, Method, Panel, check_right_side, right_side
from rocreg.methods.binormal.fit import BinormalFit
from rocreg.methods.moments import Moments, score_tests, spanning, with_headline
from rocreg.methods.polygon import Polygon
from rocreg.methods.questions import (
    Accuracy,
    Answer,
    Area,
    Coefficients,
    CurveParameters,
    Cutoffs,
    Lookup,
    Points,
    Question,
    repeated,
)
from rocreg.methods.regression import (
    cutoff_profiles,
    group_proportions,
    heavy_ties,
    joined,
    require_numbers,
    scale_terms,
)
from rocreg.study.ranking import Ranking
from rocreg.study.sample import Profiles, Sample

_OfCurve: TypeAlias = Area | Points | Accuracy | Cutoffs

_RUNS = 2048
_REFERENCES = {
    "Pepe 1998": (
        "Pepe MS (1998). Three approaches to regression analysis of receiver operating characteristic curves "
        "for continuous test results. Biometrics 54, 124–135."
    ),
}


@dataclass(frozen=True)
class LocationScale(Method):
    """Curves from a regression of the marker whose residuals may have any distribution in each group.

    The formula gives the marker's mean, so ``disease * age`` is a line for each group. The curve at given
    covariates is the empirical curve of all the residuals, moved and stretched to those covariates (Pepe
    1998). Standard errors allow for the regression and for the residuals' distributions.

    Parameters
    ----------
    scale : str, optional
        The right-hand side of a formula for the log SD, such as ``"age"`` or ``"disease * age"``. Each group
        always has an SD of its own.

    Examples
    --------
    >>> from rocreg import LocationScale, datasets, roc
    >>> fit = roc("glucose ~ diabetes * age", datasets.load_pima(), positive="Yes", method=LocationScale())
    >>> fit.auc(at={"age": [25, 50]}).estimate.round(2).tolist()
    [0.78, 0.76]
    """

    _: KW_ONLY
    scale: str | None = None

    _name = "location-scale"
    _references = _REFERENCES
    _two_sample = True

    def __post_init__(self) -> None:
        check_right_side("scale", self.scale, "'age' or 'disease * age'")

    def _describe(self) -> str:
        scale = "" if self.scale is None else f", log SD ~ {right_side(self.scale)}"
        return f"location-scale (empirical residuals{scale})"

    def _how_estimated(self, covariates: bool) -> str:
        scale = "" if self.scale is None else f" and a log SD that is linear in {right_side(self.scale)}"
        return (
            "under a location-scale model (Pepe 1998), by linear regression of the marker with the empirical "
            f"distribution of each group's residuals{scale}."
        )

    def _formulas(self, truth: str) -> Mapping[str, str]:
        return {} if self.scale is None else {"scale": f"{truth} + {right_side(self.scale)}"}

    def _fit(self, sample: Sample) -> Fit:
        require_numbers(sample, "The location-scale model")
        return LocationScaleFit(sample)


class _Move(NamedTuple):
    """A map `shift + stretch * residual` for the controls and one for the cases, with their derivatives."""

    shift: Floats
    stretch: Floats
    by_shift: Floats
    by_stretch: Floats


class _Group(NamedTuple):
    """One group's rising residuals in short runs, over which a kernel changes little."""

    values: Floats
    sums: Floats
    """Each run's mass, and its totals of the residuals and of their slopes, as (columns, runs)."""
    width: float
    """Half the width of a uniform kernel with Silverman's (1986) bandwidth."""


class _Residuals:
    """Standardised residuals of the oriented marker from x and z, which are (columns, rows)."""

    def __init__(self, sample: Sample, params: Floats, x: Floats, z: Floats, freq: Floats) -> None:
        self.beta, self.gamma = sample.sign * params[: len(x)], params[len(x) :]
        self._sample, self._freq, self.x, self._z, self._sd = sample, freq, x, z, np.exp(self.gamma @ z)
        self.values = (sample.marker - self.beta @ x) / self._sd
        self._noise = 1e-13 * (np.abs(sample.marker).max() / self._sd.min() + 100)

    @cached_property
    def slopes(self) -> Floats:
        """Minus the residuals' derivatives in the coefficients, as (coefficients, rows)."""
        return np.vstack([self.x / self._sd, self._z * self.values])

    @cached_property
    def _rising(self) -> tuple[Ints, Ints]:
        """The controls' and the cases' rows, by their residuals."""
        order = Ranking.of(self.values).order
        cases = self._sample.truth[order]
        return order[~cases], order[cases]

    @cached_property
    def _groups(self) -> list[_Group]:
        groups = []
        for rows in self._rising:
            values, mass = self.values[rows], self._sample.mass[rows]
            starts = np.arange(0, len(rows), len(rows) // _RUNS + 1)
            parts = (mass, mass * values, *(mass * slope[rows] for slope in self.slopes))
            sums, total = np.array([np.add.reduceat(part, starts) for part in parts]), mass.sum()
            sd = np.sqrt(mass @ np.square(values - sums[1].sum() / total) / total)
            low, high = values[np.searchsorted(np.cumsum(mass), total * (np.array([0.25, 0.75]) + 1e-9))]
            spread = min(sd, (high - low) / 1.34) if high - low > self._noise else sd
            size = total**2 / (mass @ self._sample.weight[rows])
            groups.append(_Group(sums[1] / sums[0], sums, 0.9 * np.sqrt(3) * spread * size**-0.2))
        return groups

    @cached_property
    def still(self) -> _Move:
        """No move. A curve ignores what moves both groups alike, so the controls' mean drift is undone."""
        mass = self._sample.mass * ~self._sample.truth
        x, z = self.x @ (mass / self._sd) / mass.sum(), self._z @ mass / mass.sum()
        by_shift, by_stretch = np.append(x, 0 * z), np.append(0 * x, z)
        return _Move(np.zeros(2), np.ones(2), np.tile(by_shift, (2, 1)), np.tile(by_stretch, (2, 1)))

    def moves(self, question: Question, at: Profiles) -> Iterator[_Move]:
        """Move to each row of `at`: on the marker's scale for a threshold, and else on the controls'."""
        main, scale, still, size = at["main"], scale_terms(at), self.still, len(self.beta)
        if isinstance(question, Accuracy | Cutoffs):
            truth = isinstance(question, Accuracy) and question.measure == "sensitivity"
            for x, z in zip(main.given(truth), scale.given(truth), strict=True):
                sd = np.exp(z @ self.gamma)
                one = x @ self.beta, sd, np.append(x, 0 * z), np.append(0 * x, sd * z)
                yield _Move(*(np.array([part, part]) for part in one))
            return
        apart = np.zeros_like(main.values)
        apart[:, main.with_truth] = main.columns(main.with_truth)
        for x, controls, cases in zip(apart, scale.given(False), scale.given(True), strict=True):
            x = x * np.exp(-controls @ self.gamma)
            a, b, drift = x @ self.beta, np.exp((cases - controls) @ self.gamma), still.by_stretch[0, size:]
            by_shift, by_stretch = still.by_shift.copy(), still.by_stretch.copy()
            by_shift[1] += np.append(x, a * (drift - controls))
            by_stretch[1, size:] = b * (cases - controls + drift)
            yield _Move(np.array([0, a]), np.array([1, b]), by_shift, by_stretch)

    def answer(self, question: _OfCurve, move: _Move, derive: bool) -> Answer:
        """Answer from the empirical curve of the moved residuals."""
        sample, noise = self._sample, self._noise * move.stretch.max()
        values = move.shift.take(sample.truth) + move.stretch.take(sample.truth) * self.values
        if not np.isfinite(values).all():
            raise RocError("The curve's parameters overflow at these covariate values; check at=.")
        rows = np.concatenate(self._rising)
        order = rows[np.argsort(values[rows], kind="stable")]  # This only merges two sorted runs.
        # Rounding must neither break a tie nor put a value under a threshold that it equals.
        rising = values[order]
        ranking = Ranking(values, order, np.append(True, np.diff(rising) > noise))
        if isinstance(question, Accuracy):
            question = replace(question, thresholds=question.thresholds - noise)
        polygon = Polygon(ranking, sample.truth, self._freq, sample.weight)
        if not derive:
            return Answer(polygon.value(question))
        answer = polygon.answer(question)
        if isinstance(question, Cutoffs):  # A quantile moves as a typical control with its residual does.
            own, still = (answer.values[:, None] - move.shift[0]) / move.stretch[0], self.still
            jacobian = move.by_shift[0] + own * move.by_stretch[0]
            jacobian -= move.stretch[0] * (still.by_shift[0] + own * still.by_stretch[0])
        else:
            jacobian = self._smoothed(answer, order, rising, move)
        jacobian[:, : len(self.beta)] *= sample.sign
        return replace(answer, jacobian=jacobian)

    def _smoothed(self, answer: Answer, order: Ints, rising: Floats, move: _Move) -> Floats:
        """Differentiate in the coefficients. A row's move counts by the slope of its influence function."""
        (block,) = answer.direct
        assert isinstance(block, Lookup)
        half, middles = len(block.table) // 2, (rising[1:] + rising[:-1]) / 2
        jacobian = np.zeros((len(answer.values), len(self.slopes)))
        for g, (own, sums, width) in enumerate(self._groups):
            ends = move.shift[g] + move.stretch[g] * (own + np.array([[width], [-width]]))
            # A polygon's table holds the controls' influence at each place, and then the cases'.
            up, down = block.table[block.codes[order[np.searchsorted(middles, ends)]] % half + g * half]
            moved = sums @ (up - down) / (2 * width * move.stretch[g])
            jacobian += np.outer(moved[0], move.by_shift[g]) + np.outer(moved[1], move.by_stretch[g])
            jacobian -= move.stretch[g] * moved[2:].T
        return jacobian


class LocationScaleFit(Fit):
    """The coefficients are the binormal model's, whose equations do not need the marker to be normal."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self._normal = sample, BinormalFit(sample, transform=False, reml=True)
        self.params, self.names = self._normal.params, self._normal.names
        self.coefficient_terms = self._normal.coefficient_terms
        if sample.has_covariates:
            self.warnings = heavy_ties(
                sample, "the location-scale model", "Use method='distribution' or 'ordinal'."
            )
        self._kept: dict[bool, _Residuals] = {}

    @property
    def influence(self) -> Floats:
        return self._normal.influence

    @property
    def backend(self) -> Any:
        """The weighted least squares fit of the mean, by statsmodels."""
        return self._normal.backend

    def fitted_and_residuals(self) -> tuple[Floats, Floats]:
        return self._normal.fitted_and_residuals()

    def _residuals(self, own: bool, params: Floats, freq: Floats) -> _Residuals:
        """Measure each row from its `own` group's regression, or every row from the controls'."""
        sample, full = self.sample, params is self.params
        if full and own in self._kept:
            return self._kept[own]
        x, z = (
            np.ascontiguousarray(each.given(sample.truth if own else False).T)
            for each in (sample.terms["main"], scale_terms(sample.terms))
        )
        found = _Residuals(sample, params, x, z, freq)
        return self._kept.setdefault(own, found) if full else found

    def _answer(self, question: _OfCurve, at: Profiles | None, params: Floats, freq: Floats) -> Answer:
        sample, derive = self.sample, params is self.params
        if not sample.has_covariates or (at is None and isinstance(question, Accuracy)):
            return repeated(Polygon.of(sample, freq).answer(question), at)
        if isinstance(question, Cutoffs):
            at = cutoff_profiles(sample, at)
        residuals = self._residuals(at is not None, params, freq)
        if at is None:  # Each case is placed among controls with its covariates, which averages the curves.
            return replace(residuals.answer(question, residuals.still, derive), averaged=True)
        if derive and len(sample) * len(at["main"]) > limits.ANSWER_CELLS:
            raise RocError(
                f"at= has too many rows for the errors of {len(sample):,} residuals. Ask for fewer."
            )
        return joined([residuals.answer(question, move, derive) for move in residuals.moves(question, at)])

    def answer(self, question: Question, at: Profiles | None) -> Answer:
        if isinstance(question, Coefficients):
            return Answer(self.params, np.eye(len(self.params)))
        if isinstance(question, CurveParameters):
            raise RocError("The location-scale curve has no parameters. Ask for coef() or auc(at=...).")
        return self._answer(question, at, self.params, self.sample.freq)

    def refit(self, freq: Floats) -> Floats:
        return self._normal.refit(freq)

    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        if isinstance(question, Coefficients | CurveParameters):
            return state
        return self._answer(question, at, state.copy(), freq).values

    def checks(self, dependence: Dependence, paths: int, seed: int) -> tuple[list[Check], list[Panel]]:
        """Test each group's residuals for a bend in their mean, and their size for a trend."""
        sample, residuals = self.sample, self._residuals(True, self.params, self.sample.freq)
        signs, moments = np.where(np.arange(len(self.params)) < len(residuals.x), sample.sign, 1), []
        for group, truth in (("controls", False), ("cases", True)):
            rows = np.flatnonzero(sample.truth == truth)
            x, slopes, e = (each.take(rows, -1) for each in (residuals.x, residuals.slopes, residuals.values))
            proportion = group_proportions(sample, truth, sample.freq)
            own = spanning(x, proportion)
            fitted = (own @ (proportion * (residuals.beta @ x))) @ own
            bend, size = (
                spanning(np.square(fitted)[None], proportion, own),
                np.abs(e) - proportion @ np.abs(e),
            )
            for test, columns, value, slope in (("mean", bend, e, 1.0), ("spread", own, size, np.sign(e))):
                if len(columns):
                    terms = columns * (proportion * value)
                    influence = (-(columns * (proportion * slope)) @ slopes.T * signs) @ self.influence.T
                    influence[:, rows] += terms / sample.freq[rows]
                    moments.append(Moments(f"residual-{test}", group, terms.sum(axis=1), influence.T))
        return with_headline(score_tests(moments, dependence)), []
