"""The degrees of freedom of Bell and McCaffrey (2002), which depend on a study's design.

Each answer stands for a contrast in a linear model of the marker on the formula's terms: an AUC for the
cases' mean less the controls', a coefficient for its own. The rows of a cluster share one correlation, as in
Imbens and Kolesár (2016). Several contrasts at once follow Pustejovsky and Tipton (2018).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rocreg.arrays import Floats, Ints
from rocreg.methods.questions import Accuracy, Coefficients, Cutoffs
from rocreg.methods.regression import balanced
from rocreg.study.sample import Profiles, Sample

_KEPT = 1000
"""So many units, those of most leverage, enter one by one. As many again stand for all the others."""
_CELLS = 4_000_000
_ZERO = 1e-10


class _Sums(NamedTuple):
    """For each unit that is kept, matrices on the orthonormal columns."""

    repeats: Floats
    hat: Floats
    """Q'WQ, which has the non-zero eigenvalues of the unit's block of the hat matrix."""
    adjustment: Floats
    """The inverse root of the identity less that."""
    cov: Floats
    """The working covariance of Q'Wy."""


def inverse_root(matrices: Floats) -> Floats:
    """Return the Moore-Penrose inverse's root, for symmetric matrices whose eigenvalues are about 1."""
    values, vectors = np.linalg.eigh(matrices)
    scale = np.where(values > _ZERO, np.maximum(values, _ZERO) ** -0.5, 0)
    return np.asarray(vectors * scale[..., None, :] @ vectors.swapaxes(-1, -2))


class WorkingModel:
    """One curve's linear model. `units` numbers each row's cluster, or else the subject that it repeats."""

    def __init__(self, sample: Sample, units: Ints, clustered: bool) -> None:
        self.sample, self.units, self.clustered = balanced(sample), units, clustered
        self.terms = sample.terms["main"]
        self._known: dict[bytes, Floats] = {}

    def affordable(self, units: int) -> bool:
        """Whether a matrix for each of so many units fits in memory, as it does up to at least 44 columns."""
        return min(units, 2 * _KEPT) * len(self.terms.names) ** 2 <= _CELLS

    @cached_property
    def _mass(self) -> Floats:
        return np.abs(self.sample.mass)

    @cached_property
    def _mean_rows(self) -> Floats:
        """The controls' mean row and the cases', both as if they were cases."""
        mass = self._mass * [~self.sample.truth, self.sample.truth]
        return np.asarray(
            mass @ np.nan_to_num(self.terms.values) / (mass.sum(axis=1, keepdims=True) + 1e-300)
        )

    def contrasts(self, question: object, at: Profiles | None) -> Floats:
        """Return the contrast that stands for an answer, for each row of `at` or once without it."""
        measure = question.measure if isinstance(question, Accuracy) else None
        controls = isinstance(question, Cutoffs) or measure == "specificity"
        rows = self._mean_rows[[int(not controls)]]
        if at is not None:
            rows = np.where([j in at["main"].lacking for j in range(rows.size)], rows, at["main"].values)
        return rows if measure == "sensitivity" else np.where(self.terms.with_truth != controls, rows, 0)

    def columns(self, coefficients: Sequence[str]) -> Floats:
        """Return the coefficients' contrasts. One without a column, such as a slope, takes the truth's."""
        names = self.terms.names

        def column(name: str) -> int:
            ends = [j for j, own in enumerate(names) if f":{name}".endswith((f":{own}", f" {own}"))]
            return max(ends, key=lambda j: len(names[j]), default=1)

        return np.eye(len(names))[[column(name) for name in coefficients]]

    @cached_property
    def _basis(self) -> tuple[Floats, Floats]:
        """Orthonormal columns for the design, and the map that takes a row or a contrast onto them."""
        design, mass = np.nan_to_num(self.terms.given(self.sample.truth)), self._mass
        centring = np.eye(design.shape[1])
        centring[0, 1:] = -mass @ design[:, 1:] / mass.sum()
        design[:, 1:] += centring[0, 1:]
        gram = design.T * mass @ design
        scale = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1))
        root = inverse_root(gram / scale / scale[:, None]) / scale[:, None]
        return design @ root, centring @ root

    @cached_property
    def correlation(self) -> float:
        """That of two residuals of one cluster, from the marker's ranks, so that its scale plays no part."""
        codes, freq, basis = self.sample.ranking.codes, self.sample.freq, self._basis[0]
        tied = np.bincount(codes, self._mass)
        ranks = (np.cumsum(tied) - tied / 2)[codes] / tied.sum()
        residuals = ranks - basis @ (self._mass * ranks @ basis)
        sizes, sums = (np.bincount(self.units, freq * each) for each in (1, residuals))
        pairs, squares = sizes @ (sizes - 1), freq @ residuals**2
        if not pairs or squares < _ZERO**2 * sizes.sum():
            return 0.0
        return float(np.clip((sums @ sums - squares) / pairs / (squares / sizes.sum()), 0, 0.99))

    def _kept(self) -> tuple[Ints, Floats]:
        """Choose the units that enter the sums, and say how many each stands for."""
        basis, freq = self._basis[0], self.sample.freq
        repeats = np.zeros(self.units.max() + 1)
        repeats[self.units] = 1 if self.clustered else freq
        present = np.flatnonzero(repeats)
        if len(present) <= 2 * _KEPT:
            return present, repeats[present]
        leverage = np.bincount(self.units, self._mass * np.einsum("ij,ij->i", basis, basis))[present]
        order = present[np.argsort(-leverage / repeats[present])]
        edges = np.append(np.arange(_KEPT), np.linspace(_KEPT, len(order), _KEPT + 1).astype(int))
        return order[(edges[:-1] + edges[1:]) // 2], np.add.reduceat(repeats[order], edges[:-1])

    @cached_property
    def _sums(self) -> _Sums:
        kept, repeats = self._kept()
        place = np.full(self.units.max() + 1, -1)
        place[kept] = np.arange(len(kept))
        rows = np.flatnonzero(place[self.units] >= 0)
        basis, weight = self._basis[0][rows], np.abs(self.sample.weight[rows])
        mass = self._mass[rows] if self.clustered else weight
        entries = (mass, place[self.units[rows]], np.arange(len(rows) + 1))
        summed = sparse.csc_array(entries, (len(kept), len(rows)))

        def gram(left: Floats) -> Floats:
            return np.stack([summed @ (left * column[:, None]) for column in basis.T], axis=1)

        hat, totals = gram(basis), summed @ basis
        own = gram(basis * weight[:, None]) if self.sample.weighted else hat
        shared = self.correlation if self.clustered else 0
        cov = (1 - shared) * own + shared * totals[:, :, None] * totals[:, None]
        return _Sums(repeats, hat, inverse_root(np.eye(basis.shape[1]) - hat), cov)

    def each(self, contrasts: Floats) -> Floats:
        """Return the mean and the standard deviation of each contrast's own sandwich, as two rows.

        Most questions share one contrast, but for a factor, so the last ones are remembered.
        """
        scale = contrasts[np.arange(len(contrasts)), np.abs(contrasts).argmax(axis=1)]
        units = contrasts / np.where(scale, scale, 1)[:, None] + 0.0
        keys = [unit.tobytes() for unit in units]
        known = {key: self._known[key] for key in keys if key in self._known}
        if new := {key: row for row, key in enumerate(keys) if key not in known}:
            means, variances = self.moments(units[list(new.values()), None])
            unseen = self._unseen(units[list(new.values())]) * means.ravel()
            deviations = np.sqrt(np.maximum(variances, 2 * unseen**2))
            known |= zip(new, np.column_stack([means.ravel(), deviations]), strict=True)
            self._known = known
        return np.asarray(np.array([known[key] for key in keys]).T * scale**2)

    def _unseen(self, contrasts: Floats) -> Floats:
        """Return the share of each contrast's variance that a unit fits exactly, leaving no residual.

        A level of a factor that only one cluster has is such a case. The share gets one degree of freedom.
        """
        hat, adjustment = self._sums.hat, self._sums.adjustment
        alone = np.einsum("cii->c", hat) > 0.5
        if not alone.any():
            return np.zeros(len(contrasts))
        identity, mapped = np.eye(hat.shape[1]), contrasts @ self._basis[1]
        exact = (identity - adjustment[alone] @ (identity - hat[alone]) @ adjustment[alone]).sum(axis=0)
        return np.asarray((mapped @ exact * mapped).sum(axis=1) / ((mapped**2).sum(axis=1) + 1e-300))

    def standardised(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """Return a root of the mean sandwich of some contrasts, and contrasts that it maps onto them."""
        repeats, hat, adjustment, cov = self._sums
        residual = cov - hat @ cov - cov @ hat + hat @ (cov.T @ repeats) @ hat
        mapped = contrasts @ self._basis[1]
        mean = mapped @ ((adjustment @ residual @ adjustment).T @ repeats) @ mapped.T
        scale = np.sqrt(np.where(np.diag(mean) > 0, np.diag(mean), 1))[:, None]
        values, vectors = np.linalg.eigh(mean / scale / scale.T)
        real = values > _ZERO
        values, vectors = np.sqrt(values[real]), vectors[:, real]
        return scale * vectors * values, (vectors / values / scale).T @ contrasts

    def wishart_df(self, basis: Floats) -> float:
        """Return those of the Wishart matrix that varies as the sandwich of `standardised` contrasts."""
        if 4 * basis.size**2 > _CELLS:
            return float(2 / self.moments(basis[:, None])[1].mean())
        return float(len(basis) * (len(basis) + 1) / self.moments(basis[None])[1][0])

    def _terms(self, contrasts: Floats) -> tuple[Floats, Floats, Floats]:
        """Factor the covariances of the units' terms in the sandwich, for contrasts (sets, q, columns).

        Between unit c on contrast s and unit d on t, that is `own[c, s, t] * (c == d) - left[c, s] @
        right[d, t]`. Each array has the sets first.
        """
        sums = self._sums
        adjusted = (contrasts @ self._basis[1])[:, None] @ sums.adjustment
        fitted, direct = adjusted @ sums.hat, adjusted @ sums.cov
        rest = direct - fitted @ (sums.cov.T @ sums.repeats) / 2
        own = adjusted @ direct.swapaxes(2, 3)
        return own, np.concatenate([fitted, rest], axis=3), np.concatenate([rest, fitted], axis=3)

    def moments(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """Return the mean of the sandwich of each set of contrasts, and the sum of its entries' variances."""
        step = max(_CELLS // self._sums.hat.size // contrasts.shape[1] ** 2, 1)
        if len(contrasts) > step:
            parts = [self.moments(contrasts[i : i + step]) for i in range(0, len(contrasts), step)]
            return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
        (own, left, right), repeats = self._terms(contrasts), self._sums.repeats
        fitted = left @ right.swapaxes(2, 3)
        trace, fitted_trace = np.einsum("ncss->nc", own), np.einsum("ncss->nc", fitted)
        within = (own * (own - 2 * fitted)).sum(axis=(2, 3)) + trace * (trace - 2 * fitted_trace)
        sets, units, count, width = left.shape
        cross = right.reshape(sets, units, -1).swapaxes(1, 2) * repeats @ left.reshape(sets, units, -1)
        cross = cross.reshape(sets, count, width, count, width)
        between = np.einsum("nsitj,nsjti->n", cross, cross) + np.einsum("nsitj,ntjsi->n", cross, cross)
        return np.einsum("c,ncst->nst", repeats, own - fitted), within @ repeats + between


class Asked(NamedTuple):
    """The questions put to one curve, with the number of values that each gave."""

    questions: Sequence[object]
    widths: Sequence[int]
    at: Profiles | None
    names: Sequence[str]
    """The fit's coefficients."""


@dataclass(frozen=True, eq=False)
class Working:
    """The working models behind the values of several curves."""

    models: Sequence[WorkingModel]
    samples: Sequence[int]
    """A number for each curve. Curves with different numbers share no units."""
    asked: Sequence[Asked]
    partial: bool
    """Whether there are estimated weights, which the models take as known."""

    @cached_property
    def starts(self) -> Ints:
        """Where each curve's values begin."""
        return np.cumsum([0, *(sum(each.widths) for each in self.asked)])

    def of(self, curve: int) -> tuple[Ints, Floats]:
        """Return the outcome and the contrast of each of a curve's values.

        Values that differ only in their covariates are contrasts of one outcome, as coefficients are.
        """
        model, (questions, widths, at, names) = self.models[curve], self.asked[curve]
        outcomes, contrasts, start = [], [], 0
        for question, width in zip(questions, widths, strict=True):
            if isinstance(question, Coefficients):
                own = np.where(np.isin(names, model.terms.names), -1, np.arange(width))
                own = np.where(own < 0, own.argmin(), own)
                contrasts.append(model.columns(names))
            else:
                rows = model.contrasts(question, at if at is None or width % len(at["main"]) == 0 else None)
                own = np.arange(width) % (width // len(rows))
                contrasts.append(np.repeat(rows, width // len(rows), axis=0))
            outcomes.append(start + own)
            start += width
        return np.concatenate(outcomes), np.vstack(contrasts)
