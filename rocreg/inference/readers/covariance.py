"""The Obuchowski-Rockette covariance of means over readers, with Hillis's degrees of freedom."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse, special

from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError
from rocreg.inference.analysis import Answers
from rocreg.inference.covariance import Covariance
from rocreg.inference.influence import Matrix, diagonal
from rocreg.inference.readers.anova import BY_DESIGN, Anova, Plan, by_point, pooled

_ROUNDING = 1e-10
_NEGLIGIBLE = 1e-6
_UNLIKELY = 0.025
_TRUNCATED = (
    "The case error that readers share (Cov2 for a mean, Cov2 - Cov3 for a difference) is estimated below "
    "zero{}, and is truncated at zero."
)
_FLOORED = (
    "The readers agree more closely than the sampling of cases allows{}. The variance between them is taken "
    "as zero, and the standard error is that over cases alone."
)
_NOT_FINITE = (
    "Some reader's estimate or its variance is not finite, as under separation or with degenerate ratings, "
    "so the mean or its standard error is not either. Ask the same question of `readers` to see whose."
)


def _quadratic(weights: Matrix, cov: Floats) -> Floats:
    """Return the diagonal of W C W'."""
    return np.asarray((weights * (weights @ cov)).sum(axis=1)).ravel()


def _with_diagonal(cov: Floats, variance: Floats) -> Floats:
    """Rescale a covariance to the given variances."""
    own = np.diag(cov)
    scale = np.sqrt(np.divide(variance, own, out=np.zeros(len(own)), where=own > 0))
    scaled = cov * scale * scale[:, None]
    np.fill_diagonal(scaled, variance)
    return scaled


def _truncated(cov: Floats) -> Floats:
    """Extend max(x, 0) to a matrix: the nearest covariance, with each variance truncated on its own."""
    own = np.diag(cov)
    scale = np.sqrt(np.where(own != 0, np.abs(own), 1.0))
    values, vectors = np.linalg.eigh(cov / scale / scale[:, None])
    return _with_diagonal((vectors * np.maximum(values, 0)) @ vectors.T, np.maximum(own, 0))


@dataclass(frozen=True, eq=False)
class ReaderCovariance(Covariance):
    """The covariance of `weights` times the means. Each row is analysed on its own.

    A contrast between modalities takes the pooled mean square (Obuchowski and Rockette 1995) if the design
    treats all modalities alike. Any other row takes the mean square of that same combination of each
    reader's values, which for one modality is the analysis of its data alone (Hillis 2007).
    """

    anova: Anova
    weights: Matrix
    joint: bool = False
    """Whether all rows are about to be tested at once."""
    term: Floats | None = None
    """The projection on one factor's contrasts, if the rows are to have that term's own mean square."""

    def combine(self, matrix: Matrix) -> ReaderCovariance:
        return replace(self, weights=matrix @ self.weights)

    def for_joint_test(self) -> ReaderCovariance:
        return replace(self, joint=True)

    @cached_property
    def _size(self) -> Floats:
        return np.asarray(abs(self.weights).sum(axis=1)).ravel()

    def _weight_on(self, marked: Bools) -> Floats:
        return np.asarray(abs(self.weights) @ marked.astype(float))

    @cached_property
    def _pooled(self) -> Bools:
        plan, points = self.anova.plan, self.anova.points
        sums = self.weights @ by_point(np.ones((1, len(plan.human))), points).T
        stray = np.asarray(abs(sums).sum(axis=1)).ravel() + self._weight_on(np.repeat(~plan.human, points))
        contrast = (stray <= _ROUNDING * self._size) & (self._size > 0)
        if self.joint:
            return np.full(len(contrast), contrast[self._size > 0].all())
        return np.asarray(contrast & plan.structure.alike)

    def of(self, cov: Floats) -> Floats:
        """Return each row's variance under a covariance of the means, pooled where the row is."""
        own = _quadratic(self.weights, cov)
        if not self._pooled.any():
            return own
        return np.where(self._pooled, _quadratic(self.weights, pooled(cov, self._projection)), own)

    @property
    def _projection(self) -> Floats:
        return self.anova.plan.differences if self.term is None else self.term

    @cached_property
    def _estimated(self) -> Floats:
        """Each row's two terms of `Anova.terms`."""
        found = np.array([self.of(term) for term in self.anova.terms])
        # Terms that cancel leave rounding noise, which must not pass for a standard error.
        scale = sum(np.sqrt(np.abs(np.diag(term))) for term in self.anova.terms)
        found[np.abs(found) <= 1e-13 * (abs(self.weights) @ scale) ** 2] = 0
        return found

    @cached_property
    def _case(self) -> Floats:
        """Each row's variance over cases alone."""
        case = self.of(self.anova.case)
        return np.where(
            case > 1e-13 * (abs(self.weights) @ np.sqrt(np.abs(np.diag(self.anova.case)))) ** 2, case, 0
        )

    @cached_property
    def _counterbalanced(self) -> Bools:
        """The rows whose second term is negative by design, since hard cases cancel in the mean alone."""
        shared, yardstick = (
            self.of(np.kron(each, np.eye(self.anova.points))) for each in self.anova.plan.overlap
        )
        return (shared < -BY_DESIGN * yardstick) & (self.anova.plan.fixed != "cases")

    @cached_property
    def _floored(self) -> Bools:
        """The rows whose readers agree so closely that case error alone must set the variance.

        The scatter may fall short of case error by chance, which its degrees of freedom allow for. Where it
        is the only term, a shortfall beyond chance counts too.
        """
        first, second = self._estimated
        if self.anova.plan.fixed is not None:
            return np.zeros(len(first), dtype=bool)
        least: Floats | float = _NEGLIGIBLE
        if self.anova.plan.separate:
            least = np.maximum(
                special.chdtri(self._scatter_df, 1 - _UNLIKELY) / self._scatter_df, _NEGLIGIBLE
            )
        return np.asarray(first + np.maximum(second, 0) < least * self._case)

    @cached_property
    def _terms(self) -> tuple[Floats, Floats]:
        """The part of each variance that the readers' scatter estimates, and the part taken as known."""
        first, second = self._estimated
        # The scatter then holds more case error than the mean has, and gives up its share of the excess.
        excess = np.where(self._counterbalanced, np.maximum(-second, 0), 0)
        taken = np.divide(
            excess, np.maximum(first, self._case + excess), out=np.zeros(len(first)), where=excess > 0
        )
        return np.where(self._floored, 0, first * (1 - taken)), np.where(
            self._floored, self._case, np.maximum(second, 0)
        )

    @cached_property
    def variance(self) -> Floats:
        return np.where(self._weight_on(self.anova.unknown) > 0, np.nan, np.maximum(np.add(*self._terms), 0))

    @cached_property
    def _covs(self) -> tuple[Floats, Floats]:
        """The covariance's first term, and the whole of it."""
        terms = [*self.anova.terms, *([self.anova.case] if self._floored.any() else [])]
        terms = [pooled(term, self._projection) for term in terms] if self._pooled.all() else terms
        first, second, *case = (np.asarray(self.weights @ (self.weights @ term).T) for term in terms)
        if case:
            second = np.where(self._floored | self._floored[:, None], case[0], second)
        first = _with_diagonal(first, np.maximum(self._terms[0], 0))
        return first, _with_diagonal(first + _truncated(second), self.variance)

    @cached_property
    def cov(self) -> Floats:
        if not self.joint or self.anova.plan.fixed == "readers":
            return self._covs[1]
        # This factor turns Hotelling's statistic into F. It is 1 for a single mean square.
        df, dimensions = self._joint
        return self._covs[1] * (df / max(df - dimensions + 1, 1.0) if np.isfinite(df) else 1.0)

    @cached_property
    def _over_cases(self) -> Covariance:
        return self.anova.combined(self.weights @ by_point(self.anova.plan.mean, self.anova.points))

    @cached_property
    def df(self) -> Floats:
        """Hillis (2007): Satterthwaite's rule, with the covariances of the curves taken as known."""
        plan = self.anova.plan
        readerless = self._weight_on(np.repeat(plan.human, self.anova.points)) == 0
        without_readers = readerless | (plan.fixed == "readers")
        df = np.full(len(readerless), np.inf) if without_readers.all() else self._hillis()
        if without_readers.any():
            df = np.where(without_readers, self._over_cases.df if plan.clustered else np.inf, df)
        return df

    @cached_property
    def _scatter_df(self) -> Floats:
        """The degrees of freedom of each row's mean square."""
        plan = self.anova.plan
        panels = plan.structure.panel[:, None] == np.unique(plan.structure.panel)
        scatter = np.asarray(self.weights @ self.anova.residuals.T) ** 2 @ panels
        total = scatter.sum(axis=1, keepdims=True)
        proportions = np.divide(
            scatter, total, out=np.full(scatter.shape, 1 / panels.shape[1]), where=total > 0
        )
        squares = (self.weights * self.weights) @ np.repeat(
            np.eye(len(plan.human)), self.anova.points, axis=0
        )
        df = np.column_stack([plan.scatter_df(np.asarray(squares), readers) for readers in panels.T])
        own = 1 / (proportions**2 / df).sum(axis=1)
        return (
            np.where(self._pooled, plan.mean_square_df(self._projection), own) if self._pooled.any() else own
        )

    def _hillis(self) -> Floats:
        first, second = self._terms
        ratio = np.divide(second, first, out=np.where(second > 0, np.inf, 0.0), where=first > 0)
        return np.asarray(self._scatter_df * (1 + ratio) ** 2)

    @cached_property
    def _joint(self) -> tuple[float, float]:
        """The covariance's degrees of freedom, and how many dimensions have a mean square of their own.

        This is the rule of Krishnamoorthy and Yu (2004) with the second term taken as known, which in
        one dimension is Hillis's.
        """
        used = self.variance > 0
        if not used.any():
            return np.inf, 1
        scale = np.sqrt(self.variance[used])
        first, whole = (cov[np.ix_(used, used)] / scale / scale[:, None] for cov in self._covs)
        values, vectors = np.linalg.eigh(whole)
        real = values > _ROUNDING * values.max()
        whitening = vectors[:, real] / np.sqrt(values[real])
        proportions = np.clip(np.linalg.eigvalsh(whitening.T @ first @ whitening), 0, 1)
        dimensions = len(proportions)
        if self._pooled.all():
            weights = self.weights.toarray() if sparse.issparse(self.weights) else np.asarray(self.weights)
            by_modality = (weights[used] / self._size[used, None]).reshape(-1, self.anova.points)
            dimensions = min(dimensions, int(np.linalg.matrix_rank(by_modality)))
        noise = (np.mean(proportions**2) + dimensions * proportions.mean() ** 2) * np.mean(
            1 / self._scatter_df[used]
        )
        return (float((dimensions + 1) / noise) if noise > _ROUNDING**2 else np.inf), dimensions

    def joint_df(self, rank: int) -> float:
        plan = self.anova.plan
        if plan.fixed == "readers":
            return self._over_cases.joint_df(rank) if plan.clustered else np.inf
        df, dimensions = self._joint
        return max(df - dimensions + 1, 1.0)

    def joint_factor(self, rank: int) -> float:
        plan = self.anova.plan
        return self._over_cases.joint_factor(rank) if plan.fixed == "readers" and plan.clustered else 1.0

    @property
    def notes(self) -> tuple[str, ...]:
        truncated = (self._estimated[1] < 0) & ~self._counterbalanced & ~self._floored
        return tuple(
            note.format("" if len(rows) == 1 else f" in {rows.sum()} of the {len(rows)} rows")
            for note, rows in ((_TRUNCATED, truncated), (_FLOORED, self._floored))
            if rows.any()
        )


def reader_means(plan: Plan, answers: Answers) -> Answers:
    """Average the curves' answers over readers, whose own variation then enters the covariance."""
    if len(set(answers.widths)) > 1:
        raise RocError("The ratings have different numbers of thresholds. Give the same number for each.")
    anova = Anova(plan, answers.values.reshape(plan.size, -1), answers.covariance)
    return replace(
        answers,
        values=anova.means,
        widths=[anova.points] * len(plan.members),
        covariance=ReaderCovariance(anova, diagonal(np.ones(len(anova.means)))),
        warnings=answers.warnings + [_NOT_FINITE] * bool(anova.unknown.any()),
    )
