"""Questions about the marker's own scale, which depend on the cut points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from rocreg.arrays import Bools, Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.families import normal_density
from rocreg.methods.ordinal.likelihood import Maximum
from rocreg.methods.ordinal.limits import Limit
from rocreg.methods.ordinal.table import MOST_RATINGS, Solution, Table
from rocreg.methods.polygon import Polygon
from rocreg.methods.questions import Accuracy, Answer, Cutoffs, Lookup, repeated
from rocreg.methods.regression import group_proportions
from rocreg.methods.smooth import averaging_influence
from rocreg.study.sample import Profiles

_MOST_ENTRIES = 30_000_000  # cells times values, in one answer's influence


def cuts_below(used: Bools, cuts: Floats, distinct: Floats, thresholds: Floats) -> tuple[Ints, Floats]:
    """Return the cut point under "marker >= threshold": its place, counting minus infinity, and its value."""
    place = np.searchsorted(distinct[used], thresholds)
    return place, np.concatenate([[-1e30], cuts, [1e30]])[place]


class _Latent(NamedTuple):
    """The latent distribution of one group, for rows of covariates."""

    location: Floats
    scale: Floats
    mean: Floats
    sd: Floats

    def deviates(self, cuts: Floats) -> Floats:
        return np.asarray((cuts - self.mean[:, None]) / self.sd[:, None])


@dataclass(frozen=True, eq=False)
class Thresholds:
    """Answers from a fit that has a cut point between every two distinct values."""

    table: Table
    solution: Solution

    def answer(self, question: Accuracy | Cutoffs, at: Profiles | None) -> Answer:
        """Answer with the influence of the coefficients and of the cut points."""
        self._check(question, at)
        found = self.solution.found
        if isinstance(found, Limit):
            return repeated(self._polygon(self.table.sample.freq, at).answer(question), at)
        if isinstance(question, Accuracy):
            return self._accuracy(found, question, at)
        return self._cutoffs(found, question, at)

    def value(self, question: Accuracy | Cutoffs, at: Profiles | None, freq: Floats) -> Floats:
        """Return the values alone, for other frequencies."""
        sample, solution = self.table.sample, self.table.solve(freq, self.solution)
        found, distinct = solution.found, sample.ranking.distinct
        if isinstance(found, Limit):
            return repeated(Answer(self._polygon(freq, at).value(question)), at).values
        if isinstance(question, Cutoffs):
            target = self._targets(self._latent(found, at, False), question)
            return distinct[solution.used][_first_reaching(found.cuts, target)]
        cases = question.measure == "sensitivity"
        cuts = cuts_below(solution.used, found.cuts, distinct, question.thresholds)[1]
        rows = special.ndtr(self._latent(found, at, cases).deviates(cuts) * (-1 if cases else 1))
        if at is None and sample.has_covariates:
            return np.asarray(np.average(rows, 0, (freq * sample.weight)[sample.truth == cases]))
        return np.asarray(rows.ravel())

    def _check(self, question: Accuracy | Cutoffs, at: Profiles | None) -> None:
        sample = self.table.sample
        if isinstance(question, Cutoffs) and self.table.size <= MOST_RATINGS:
            raise RocError(
                f"{sample.name!r} has only {self.table.size} categories, so no threshold gives a chosen "
                "specificity. Ask for specificity(threshold=...) at each rating instead."
            )
        if isinstance(question, Cutoffs) and at is None and sample.has_covariates:
            raise RocError("The threshold for a specificity depends on the covariates; give them in at=.")
        asked = len(question.thresholds if isinstance(question, Accuracy) else question.specificity)
        asked *= 1 if at is None else len(at["main"])
        held = len(sample) if at is None and sample.has_covariates else len(self.table.mass)
        if asked > MOST_RATINGS and asked * held > _MOST_ENTRIES:
            raise RocError(
                f"{asked:,} thresholds are too many for an ordinal fit of this size; ask for at most "
                f"{max(_MOST_ENTRIES // held, MOST_RATINGS):,} at a time, or use method='empirical'."
            )

    def _polygon(self, freq: Floats, at: Profiles | None) -> Polygon:
        """A limiting fit reproduces the observed proportions, but says nothing of the covariates."""
        sample = self.table.sample
        if at is not None and sample.has_covariates:
            raise RocError(
                "The ordinal fit is degenerate, so it does not tell how thresholds depend on the "
                "covariates. Leave out at=."
            )
        return Polygon.of(sample, freq)

    def _latent(self, found: Maximum, at: Profiles | None, cases: bool) -> _Latent:
        sample = self.table.sample
        if at is None:
            rows = np.flatnonzero(sample.truth == cases)[: None if sample.has_covariates else 1]
            at = {name: terms.take(rows) for name, terms in sample.terms.items()}
        location, scale = self.table.coding.whiten(at, cases)
        beta, gamma = np.split(self.table.padded(found.theta), [location.shape[1]])
        return _Latent(location, scale, location @ beta, np.exp(np.clip(scale @ gamma, -50, 50)))

    def _accuracy(self, found: Maximum, question: Accuracy, at: Profiles | None) -> Answer:
        sample, cases = self.table.sample, question.measure == "sensitivity"
        place, cuts = cuts_below(self.solution.used, found.cuts, sample.ranking.distinct, question.thresholds)
        latent, sign = self._latent(found, at, cases), -1 if cases else 1
        deviates = latent.deviates(cuts)
        rows, density = special.ndtr(sign * deviates), sign * normal_density(deviates)
        by_cut, by_log_sd = density / latent.sd[:, None], -density * deviates
        if at is not None or not sample.has_covariates:
            parts = (-by_cut, latent.location), (by_log_sd, latent.scale)
            by_theta = np.hstack([by.reshape(-1, 1) * np.repeat(x, len(cuts), 0) for by, x in parts])
            return self._linearized(found, rows.ravel(), by_theta, np.tile(place, len(rows)), by_cut.ravel())
        members = sample.truth == cases
        proportion = group_proportions(sample, cases, sample.freq)
        by_theta = np.hstack(
            [-(by_cut.T * proportion) @ latent.location, (by_log_sd.T * proportion) @ latent.scale]
        )
        answer = self._linearized(
            found, np.average(rows, 0, proportion), by_theta, place, proportion @ by_cut
        )
        direct = (*answer.direct, averaging_influence(sample, members, rows))
        return replace(answer, direct=direct, averaged=True)

    def _linearized(
        self, found: Maximum, values: Floats, by_theta: Floats, place: Ints, by_cut: Floats
    ) -> Answer:
        """Build the answer for values that each depend on the coefficients and on one cut point.

        A cut point's influence is its drift with the coefficients, which goes into the Jacobian, plus its
        influence at fixed coefficients, which is uncorrelated with theirs.
        """
        table, point = self.table, found.point
        chosen = np.zeros((table.size + 1, len(values)))
        chosen[place, np.arange(len(values))] = by_cut
        by_theta[:, : len(found.theta)] += chosen[1:-1].T @ point.observed.drift
        coding = table.coding.jacobian(table.padded(found.theta))
        jacobian = linalg.solve_triangular(coding, by_theta.T, trans="T").T
        own = point.scores(None, point.observed.solve_cuts(chosen[1:-1]))
        return Answer(values, jacobian, (Lookup(table.cell, own, table.sample.weight),))

    @staticmethod
    def _targets(controls: _Latent, question: Cutoffs) -> Floats:
        deviates = np.clip(special.ndtri(question.specificity), -40, 40)
        return np.asarray((controls.mean[:, None] + controls.sd[:, None] * deviates).ravel())

    def _cutoffs(self, found: Maximum, question: Cutoffs, at: Profiles | None) -> Answer:
        """The lowest observed value whose cut point reaches the controls' latent quantile.

        The marker is a step function of the latent scale. As in Woodruff (1952), its slope is taken as the
        chord over the 95% interval of the gap between that quantile and the cut point.
        """
        sample, controls, count = self.table.sample, self._latent(found, at, False), len(question.specificity)
        distinct, target = sample.ranking.distinct, self._targets(controls, question)
        place = _first_reaching(found.cuts, target)
        spread = (target - np.repeat(controls.mean, count))[:, None]
        by_theta = np.hstack([controls.location.repeat(count, 0), spread * controls.scale.repeat(count, 0)])
        on_cuts = np.zeros((len(found.cuts), len(target)))
        on_cuts[place - 1, np.arange(len(target))] = -1
        solved = found.point.observed.solve(by_theta.T, on_cuts)
        half = 1.96 * np.sqrt((by_theta.T * solved[0]).sum(axis=0) + (on_cuts * solved[1]).sum(axis=0))
        low = np.clip(_first_reaching(found.cuts, target - half), 1, len(found.cuts) - 1)
        high = np.maximum(_first_reaching(found.cuts, target + half), low + 1)
        if not np.isfinite(distinct[[low, high]]).all():
            raise RocError(f"{sample.name!r} is infinite near this threshold; choose another specificity.")
        slope = (distinct[high] - distinct[low]) / (found.cuts[high - 1] - found.cuts[low - 1])
        answer = self._linearized(found, distinct[place], by_theta * slope[:, None], place, -slope)
        if ((target > found.cuts[-1]) | (target < found.cuts[0])).any():
            beyond = "A threshold lies beyond the observed values; the nearest usable one is given."
            return replace(answer, warnings=(beyond,))
        return answer


def _first_reaching(cuts: Floats, target: Floats) -> Ints:
    """Return the lowest category whose lower cut point is at least the target, or the highest of all."""
    return np.asarray(np.minimum(np.searchsorted(cuts, target) + 1, len(cuts)))
