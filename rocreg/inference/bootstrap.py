"""The bootstrap: rows within each group, or whole clusters. A resample is a new set of frequencies."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse, special

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, check_whole
from rocreg.inference.covariance import Covariance, Function, InfluenceCovariance
from rocreg.inference.influence import CurveColumns, Factored, InfluenceMatrix, Matrix, UnitRows
from rocreg.inference.resampling import FAILURES, Request, progress, refit
from rocreg.inference.units import Units
from rocreg.study.weighting import Weighting

# Each batch has a seed of its own, so it does not matter which worker runs it.
_BATCH = 50

_State = list[Floats] | None


@dataclass(frozen=True)
class Bootstrap:
    """Bootstrap errors, given as `vcov=Bootstrap(...)`.

    Rows are resampled within the cases and the controls of each `by` level. With `cluster`, whole
    clusters are resampled, within each truth if no cluster holds both. An answer that uses the sample's
    prevalence is resampled without regard to the truth, as are censored and partly verified data, whose
    weights are estimated again in each resample. Ask for `ci="percentile"` or
    `ci="bca"` to take the limits from the resamples too.

    Parameters
    ----------
    reps : int
        The number of resamples.
    seed : int, optional
        The same seed gives the same result for any `n_jobs`. Without one, a seed is drawn and reported.
    n_jobs : int, optional
        joblib's number of workers. The default follows `joblib.parallel_config`, and so a Dask backend.

    Examples
    --------
    >>> from rocreg import Bootstrap, datasets, roc
    >>> fit = roc("ca199 ~ cancer", datasets.load_pancreas(), vcov=Bootstrap(reps=500, seed=1))
    >>> round(fit.auc(ci="bca").std_error.item(), 2)
    0.03
    """

    reps: int = 2000
    seed: int | None = None
    n_jobs: int | None = None

    def __post_init__(self) -> None:
        check_whole("reps", self.reps, 2)
        check_whole("seed", 0 if self.seed is None else self.seed, 0)
        if self.n_jobs is not None and (not isinstance(self.n_jobs, Integral) or self.n_jobs == 0):
            raise RocError(
                f"n_jobs={self.n_jobs!r} is not valid; give a number of workers, or -1 for all cores."
            )


@dataclass(frozen=True, eq=False)
class _Plan:
    """How to draw a resample, and turn it into each curve's frequencies."""

    size: int
    strata: Sequence[Ints]
    repeats: Floats | None
    """How often each unit occurs, if the units are repeated rows."""
    curves: list[tuple[Ints | None, Floats | None]]
    """Each curve's rows' units, if not simply all, and their frequencies within a unit."""
    weightings: list[Weighting | None]

    @classmethod
    def of(cls, units: Units, by_truth: bool) -> _Plan:
        study, sampled = units.study, [each.sampled for each in units.curves]
        groups = (study.truth.values if study.truth.strata is None else study.truth.strata) * np.int64(
            by_truth
        )
        if study.cluster is None:
            kinds: Ints = groups
            for grouping in study.by:
                kinds = kinds * len(grouping.labels) + grouping.codes
        else:
            kinds = np.zeros(units.size, dtype=np.int64)
            kinds[study.cluster.codes] = groups
            kinds *= np.array_equal(kinds[study.cluster.codes], groups)
        order = np.argsort(kinds, kind="stable")
        strata = np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1)
        weightings = [curve.weighting for curve in study.curves]
        if study.cluster is not None:
            clusters = [(each.codes, each.curve.sample.freq) for each in sampled]
            return cls(units.size, strata, None, list(clusters), weightings)
        rows = [(None if len(each.curve.rows) == units.size else each.curve.rows, None) for each in sampled]
        return cls(units.size, strata, study.freq if study.freq.max() > 1 else None, list(rows), weightings)

    @cached_property
    def _places(self) -> Ints:
        """Where each unit stands when the strata are put end to end."""
        return np.argsort(np.concatenate(self.strata))

    def _counts(self, rng: np.random.Generator, members: Ints) -> Ints:
        if self.repeats is None:
            return np.bincount(rng.integers(len(members), size=len(members)), minlength=len(members))
        repeats = self.repeats[members]
        return rng.multinomial(int(repeats.sum()), repeats / repeats.sum())

    def draw(self, rng: np.random.Generator) -> list[Floats]:
        counts = np.concatenate([self._counts(rng, members) for members in self.strata], dtype=float)
        counts = counts.take(self._places)
        taken = (counts if units is None else counts[units] for units, _ in self.curves)
        freqs = (
            each if freq is None else each * freq for each, (_, freq) in zip(taken, self.curves, strict=True)
        )
        return [
            own.frequencies(freq) if own else freq for freq, own in zip(freqs, self.weightings, strict=True)
        ]


def _run_batch(
    plan: _Plan, requests: Sequence[Request], seed: Sequence[int], size: int, states: list[_State] | None
) -> tuple[list[_State], list[Floats]]:
    """Answer the requests for one batch. `states` are its refits from an earlier question, if any."""
    rng = np.random.default_rng(seed)
    kept: list[_State] = []
    rows = []
    for i in range(size):
        state = None if states is None else states[i]
        try:
            freqs = plan.draw(rng)
            if states is None:
                state = [refit(request.fit, freq) for request, freq in zip(requests, freqs, strict=True)]
            if state is not None:
                rows.append(np.concatenate(list(map(Request.values, requests, freqs, state))))
        except FAILURES:
            pass  # The caller counts the rows that it did not get.
        kept.append(state)
    return kept, rows


class Resampler:
    """The same resamples for every question put to a fit, each refitted once."""

    def __init__(self, options: Bootstrap, units: Units) -> None:
        self.options = options
        self.seed = int(np.random.default_rng().integers(2**31) if options.seed is None else options.seed)
        self._units = units
        self._states: dict[tuple[bool, int], list[_State]] = {}

    def covariance(
        self, requests: Sequence[Request], influence: InfluenceMatrix
    ) -> tuple[Covariance, list[str]]:
        """Return the covariance of the answers, and a warning if resamples failed."""
        reps = self.options.reps
        rows, by_truth = [], not requests[0].uses_prevalence
        for batch, (states, values) in enumerate(
            progress(self._batches(requests, by_truth), reps, "bootstrap", _BATCH)
        ):
            self._states[by_truth, batch] = states
            rows += [row for row in values if np.isfinite(row).all()]
        failed = f"{reps - len(rows)} of {reps} bootstrap resamples failed"
        if len(rows) < max(2, reps / 2):
            raise RocError(
                f"{failed}: a group, stratum or level is too small to resample, or separation makes the "
                "answer infinite. Use vcov='sandwich'."
            )
        warnings = (
            [f"{failed} and were left out, which can make the errors too small."] if len(rows) < reps else []
        )
        return BootstrapCovariance(np.array(rows), influence), warnings

    def _batches(self, requests: Sequence[Request], by_truth: bool) -> Iterable[Any]:
        from joblib import Parallel, delayed

        reps, plan = self.options.reps, _Plan.of(self._units, by_truth)
        jobs = (
            delayed(_run_batch)(
                plan, requests, (self.seed, i), min(_BATCH, reps - start), self._states.get((by_truth, i))
            )
            for i, start in enumerate(range(0, reps, _BATCH))
        )
        try:
            parallel = Parallel(n_jobs=self.options.n_jobs, return_as="generator")
        except ValueError:  # Some backends hand back results only at the end.
            parallel = Parallel(n_jobs=self.options.n_jobs)
        batches: Iterable[Any] = parallel(jobs)
        return batches


@dataclass(frozen=True, eq=False)
class BootstrapCovariance(InfluenceCovariance):
    draws: Floats
    influence: InfluenceMatrix
    exact: Floats | None = None
    """The resamples' own values, infinite ones included, where `draws` holds a linearisation."""

    @cached_property
    def _deviations(self) -> InfluenceMatrix:
        reps, width = self.draws.shape
        shifted = self.draws - self.draws[0]
        deviations = Factored((shifted - shifted.mean(axis=0)) / np.sqrt(reps - 1))
        return InfluenceMatrix([UnitRows(reps, (CurveColumns(0, width, (deviations,)),))], width)

    @property
    def cov(self) -> Floats:
        return self._deviations.cov

    @property
    def variance(self) -> Floats:
        return self._deviations.variance

    def combine(self, matrix: Matrix) -> Covariance:
        # In a sparse product a weight of zero also cancels a value that is not finite.
        exact = None if self.exact is None else (sparse.csr_array(matrix) @ self.exact.T).T
        return BootstrapCovariance(np.asarray(matrix @ self.draws.T).T, self.influence.combine(matrix), exact)

    def derive(self, function: Function, jacobian: Matrix) -> Covariance:
        """Apply the function to the resamples, or its linearisation where one of them falls off its scale."""
        draws, influence = function(self.draws), self.influence.combine(jacobian)
        finite = np.isfinite(draws).all(axis=0)
        if finite.all() and self.exact is None:
            return BootstrapCovariance(draws, influence)
        centre = self.draws.mean(axis=0)
        linear = np.nan_to_num(function(centre), posinf=0, neginf=0) + (jacobian @ (self.draws - centre).T).T
        exact = draws if self.exact is None else function(self.exact)
        return BootstrapCovariance(np.where(finite, draws, linear), influence, exact)

    def resampled_limits(self, estimate: Floats, tail: Floats, ci: str) -> tuple[Floats, Floats]:
        """Percentile limits, or Efron's (1987) BCa with the acceleration from the influence values."""
        draws = self.draws if self.exact is None else self.exact
        levels = np.stack([tail, 1 - tail])
        if ci == "bca":
            reps = len(draws)
            tied = np.isclose(draws, estimate, rtol=1e-12, atol=0)
            below = ((draws < estimate) & ~tied).mean(axis=0) + tied.mean(axis=0) / 2
            bias = special.ndtri(np.clip(below, 0.5 / reps, 1 - 0.5 / reps))
            moments = self.influence.moments
            acceleration = moments.third / (6 * np.maximum(moments.second, 1e-200) ** 1.5)
            z = bias + special.ndtri(levels)
            levels = special.ndtr(bias + z / np.maximum(1 - acceleration * z, 1e-9))
        limits = np.array([_quantiles(*column) for column in zip(draws.T, levels.T, strict=True)])
        return limits[:, 0], limits[:, 1]


def _quantiles(draws: Floats, levels: Floats) -> Floats:
    """Infinite values cannot be interpolated, and 0 / 0 has no place in the order."""
    known = draws[~np.isnan(draws)]
    if not len(known) or np.isnan(levels).any():
        return np.full(len(levels), np.nan)
    return np.asarray(
        np.quantile(known, levels, method="linear" if np.isfinite(known).all() else "inverted_cdf")
    )
