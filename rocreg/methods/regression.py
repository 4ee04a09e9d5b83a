"""What the regressions of the marker share: well-conditioned columns, and the rows behind a threshold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from rocreg.arrays import Floats
from rocreg.errors import RocError, listing
from rocreg.methods.questions import Answer, Lookup, Product, dense
from rocreg.study.ranking import Ranking
from rocreg.study.sample import Profiles, Sample
from rocreg.study.terms import Terms

_COARSE = 0.1  # the chance that two controls tie
_COLLINEAR = "The formula's columns are collinear on these rows. Drop a term, or merge rare levels."


def triangle(columns: Floats) -> Floats:
    """Return the upper triangular R with R'R = columns @ columns.T, for (p, rows) columns, by QR."""
    return np.asarray(np.triu(lapack.dgeqrf(columns.T)[0][: len(columns)]))


def _in_range(root: Floats) -> Floats:
    """Refuse columns whose coefficients' variances would overflow or underflow."""
    size = np.abs(root).max(axis=0)
    if not (((size > 1e-140) | (size == 0)) & (size < 1e140)).all():
        raise RocError("A covariate is too large or too small for floating point. Change its unit.")
    return root


def check_rank(columns: Floats) -> None:
    """Refuse a subset of the rows of orthonormal columns on which they have become collinear."""
    spread = np.linalg.eigvalsh(columns @ columns.T)
    if not spread[0] > 1e-11 * max(spread[-1], 1.0):
        raise RocError(_COLLINEAR)


@dataclass(frozen=True, eq=False)
class Whitening:
    """The map `(values - centre) @ forward`, which gives uncorrelated columns of mean square 1.

    Coefficients of the new columns, multiplied by `forward`, are those of the centred old ones.
    """

    centre: Floats
    forward: Floats
    backward: Floats

    @classmethod
    def of(cls, columns: Floats) -> tuple[Whitening, Floats]:
        """Whiten (p, rows) columns, which must not hold the intercept."""
        size, rows = columns.shape
        centre = columns @ np.full(rows, 1 / rows)
        if not size:
            return cls(centre, np.eye(0), np.eye(0)), columns
        centred = columns - centre[:, None]
        backward = _in_range(triangle(centred) / np.sqrt(rows))
        if rows <= size or not (np.abs(backward.diagonal()) > 1e-13 * np.abs(backward).max(axis=0)).all():
            raise RocError(_COLLINEAR)
        forward = lapack.dtrtri(backward)[0]
        return cls(centre, forward, backward), forward.T @ centred

    @classmethod
    def weighted(
        cls, columns: Floats, proportion: Floats, names: Sequence[str], group: str, slack: float = 1.0
    ) -> Whitening:
        """Find the map for (rows, p) columns in proportions that sum to 1, or name a column that is lost.

        `group` names the rows in that error, and `slack` scales the tolerance for it.
        """
        size, centre = len(names), proportion @ columns
        if not size:
            return cls(centre, np.eye(0), np.eye(0))
        root = np.zeros((size, size))
        root[: len(columns)] = _in_range(triangle((columns - centre).T * np.sqrt(proportion)))
        spread = np.linalg.norm(root, axis=0)
        constant = spread <= 1e-11 * slack * np.abs(centre)
        if len(lost := np.flatnonzero(constant | (np.abs(np.diag(root)) <= 1e-7 * slack * spread))):
            found = "is constant" if constant[lost[0]] else "is collinear with the terms before it"
            raise RocError(
                f"{names[lost[0]]!r} {found} among the {group}, so its effect cannot be estimated from "
                f"them. Drop the term, or merge the levels that have no {group}."
            )
        return cls(centre, lapack.dtrtri(root)[0], root)

    @property
    def spread(self) -> Floats:
        """The columns' standard deviations."""
        return np.asarray(np.hypot.reduce(self.backward, axis=0, initial=0))

    def apply(self, columns: Floats) -> Floats:
        """Map (rows, p) columns."""
        return np.asarray(np.dot(columns - self.centre, self.forward))

    def restoring(self) -> Floats:
        """Return the matrix that turns an intercept and whitened slopes into the columns' own."""
        matrix = np.eye(len(self.centre) + 1)
        matrix[0, 1:], matrix[1:, 1:] = -self.centre @ self.forward, self.forward
        return matrix


def require_numbers(sample: Sample, model: str, instead: str = "'distribution' or 'ordinal'") -> None:
    """Refuse a marker that has no mean. `instead` names methods that use only its ranks."""
    if sample.categories is not None:
        raise RocError(
            f"{model} needs a numeric marker, but {sample.name!r} is an ordered categorical. Use "
            f"method={instead}."
        )
    if infinite := int(np.isinf(sample.marker).sum()):
        raise RocError(
            f"{model} needs a finite marker, but {sample.name!r} is infinite in {infinite} of its rows (the "
            f"log of zero is). Correct them, or use method={instead}."
        )
    if not 1e-100 < (size := float(np.abs(sample.marker).max())) < 1e100 and size:
        raise RocError(
            f"The marker {sample.name!r} is of size {size:.3g}, too extreme for its variance to be computed. "
            "Change its unit, or take its log."
        )


def heavy_ties(sample: Sample, model: str, remedy: str) -> tuple[str, ...]:
    """Warn of a marker with too few values for a model that takes it to be continuous."""
    # A few thousand evenly spaced rows settle this without another sort of the whole marker.
    rows = np.flatnonzero(~sample.truth)
    rows = rows[:: len(rows) // 4096 + 1]
    counts = Ranking.of(sample.marker[rows]).totals(sample.freq[rows])
    if (chance := counts @ (counts - 1) / max(counts.sum() * (counts.sum() - 1), 1)) <= _COARSE:
        return ()
    return (
        f"{sample.name!r} is heavily tied ({chance:.0%} of pairs of controls), but {model} treats it as "
        f"continuous, so estimates and standard errors may be off. {remedy}",
    )


def balanced(sample: Sample) -> Sample:
    """Give the weights mean 1 in each group, since a curve does not depend on the groups' ratio."""
    if not sample.weighted:
        return sample
    counts, totals = (np.bincount(sample.truth, each, 2) for each in (sample.freq, sample.mass))
    return replace(
        sample, weight=sample.weight * (counts / np.where(totals > 0, totals, 1)).take(sample.truth)
    )


def joined(answers: list[Answer]) -> Answer:
    """Put side by side the equally long answers for several rows of `at`, each with one `Lookup` or none."""
    values, width = np.concatenate([each.values for each in answers]), len(answers[0].values)
    warnings = tuple(dict.fromkeys(warning for each in answers for warning in each.warnings))
    if not answers[0].direct:
        return Answer(values, warnings=warnings)
    jacobian = np.vstack([each.jacobian for each in answers if each.jacobian is not None])
    blocks = [block for each in answers for block in each.direct if isinstance(block, Lookup)]
    if width < len(blocks) or width == 1:
        direct = Product(np.vstack([dense(block).T for block in blocks]).T, np.eye(len(values)))
        return Answer(values, jacobian, (direct,), warnings=warnings)
    padded = (
        replace(block, table=np.pad(block.table, ((0, 0), (i * width, len(values) - (i + 1) * width))))
        for i, block in enumerate(blocks)
    )
    return Answer(values, jacobian, tuple(padded), warnings=warnings)


def _truth_alone(main: Terms) -> Terms:
    return Terms(main.values[:, :2], main.names[:2], main.terms[:2], main.with_truth[:2])


def without_covariates(sample: Sample) -> Sample:
    """Return the sample with the intercept and the truth for its only terms."""
    return (
        replace(sample, terms={"main": _truth_alone(sample.terms["main"])})
        if sample.has_covariates
        else sample
    )


def scale_terms(profiles: Profiles) -> Terms:
    """Return the terms of the scale formula, which by default are the intercept and the truth."""
    return profiles["scale"] if "scale" in profiles else _truth_alone(profiles["main"])


def _covariates(sample: Sample, truth: bool) -> list[str]:
    """Name the terms on which the marker's distribution in one group depends."""
    plain = sample.terms["main"].names[:2]
    return [
        term
        for terms in sample.terms.values()
        for name, term, with_truth in zip(terms.names, terms.terms, terms.with_truth, strict=True)
        if name not in plain and (truth or not with_truth)
    ]


def group_profiles(sample: Sample, truth: bool) -> Profiles:
    """Return the covariates of the cases or of the controls, or of one of them if they make no difference."""
    rows = np.flatnonzero(sample.truth == truth)
    rows = rows if _covariates(sample, truth) else rows[:1]
    return {name: terms.take(rows) for name, terms in sample.terms.items()}


def cutoff_profiles(sample: Sample, at: Profiles | None) -> Profiles:
    """Return the rows at which thresholds are wanted; an average of thresholds would mean nothing."""
    if at is not None:
        return at
    if covariates := _covariates(sample, False):
        raise RocError(
            f"The threshold for a specificity depends on {listing(dict.fromkeys(covariates))}. "
            "Give the covariates' values with at=."
        )
    return group_profiles(sample, False)


def group_proportions(sample: Sample, truth: bool, freq: Floats) -> Floats:
    """Return each case's, or each control's, proportion of the group's mass."""
    mass = (freq * sample.weight)[sample.truth == truth]
    return np.asarray(mass / mass.sum())


def mean_probability(proportion: Floats, rows: Floats) -> Floats:
    """Average rows of probabilities, so that a column of ones gives exactly 1 despite rounding."""
    return np.asarray(np.clip(rows[0] + proportion @ (rows - rows[0]), 0, 1))
