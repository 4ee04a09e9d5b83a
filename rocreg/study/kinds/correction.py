"""The weights that correct for partial verification: the four estimators of Alonzo and Pepe (2005)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from rocreg.arrays import Bools, Floats, Ints
from rocreg.study.kinds.base import NOISE, orthonormal, weighted
from rocreg.study.kinds.newton import RIDGE, Refitted, maximise
from rocreg.study.sample import Sample
from rocreg.study.study import Curve
from rocreg.study.weighting import Effect, Pull, Weighting


class _Logit:
    """A weighted logistic likelihood at `params`."""

    def __init__(self, x: Floats, y: Bools, mass: Floats, params: Floats) -> None:
        self.x, self.y, self.mass, self.params = x, y, mass, params
        self._eta = np.clip(x @ params, -300, 300)
        self.yes, self.no = special.expit(self._eta), special.expit(-self._eta)
        self.residuals = np.where(y, self.no, -self.yes)
        self.score = (mass * self.residuals) @ x

    @cached_property
    def llf(self) -> float:
        return float(self.mass @ np.log(np.where(self.y, self.yes, self.no)))

    def solve(self, gradient: Floats) -> Floats:
        information = (self.x.T * (self.mass * self.yes * self.no)) @ self.x
        return np.linalg.solve(information + RIDGE * self.mass.sum() * np.eye(len(information)), gradient)

    @property
    def diverging(self) -> Bools:
        """Mark the rows whose probability tends to 0 or 1, as it does under separation."""
        return np.asarray(np.abs(self.x @ self.solve(self.score)) > 0.05)


def _fit_logit(name: str, x: Floats, y: Bools, weight: Floats, freq: Floats, full: _Logit | None) -> _Logit:
    mass, start = freq * weight, np.zeros(x.shape[1]) if full is None else full.params
    return maximise(partial(_Logit, x, y, mass), start, mass.sum(), name)


class Models:
    """The models of verification and of the truth, for some rows."""

    def __init__(self, estimator: str, x: Floats, verified: Bools, truth: Bools, sample: Sample) -> None:
        self.estimator, self.verified, self.truth, self.weight = estimator, verified, truth, sample.weight
        self.x = np.column_stack([np.ones(len(x)), orthonormal(x)])
        self.weighs, self.imputes = estimator in ("weighting", "doubly-robust"), estimator != "weighting"
        self.chance = Refitted(
            partial(_fit_logit, "verification", self.x, verified, self.weight), sample.freq
        )
        if self.imputes:
            fit = partial(_fit_logit, "the truth", self.x, truth, self.weight * verified)
            self.risk = Refitted(fit, sample.freq)


@dataclass(frozen=True, eq=False)
class _Factors:
    """All four estimators give a row, as a case or as a control, the factor p + c (y - p).

    Here y says whether it was found to be that, p is its modelled probability of being so, and c is 0 for an
    unverified row. Weighting sets p to 0; c is 0 for imputation, 1 for the mean score, and otherwise the
    inverse of the probability of verification.
    """

    models: Models
    source: Ints
    case: Bools

    @cached_property
    def observed(self) -> Bools:
        return np.asarray(self.models.verified[self.source] & (self.models.truth[self.source] == self.case))

    def _parts(self, freq: Floats | None) -> tuple[Floats, Floats]:
        models, rows = self.models, self.source
        p, c = np.zeros(len(rows)), models.verified[rows] * float(models.estimator != "imputation")
        if models.imputes:
            risk = models.risk.at(freq)
            p = np.where(self.case, risk.yes[rows], risk.no[rows])
        return p, c / models.chance.at(freq).yes[rows] if models.weighs else c

    def values(self, freq: Floats | None = None) -> Floats:
        return self._full if freq is None else self._combined(*self._parts(freq))

    @cached_property
    def _full(self) -> Floats:
        return self._combined(*self._parts(None))

    def _combined(self, p: Floats, c: Floats) -> Floats:
        return p * (1 - c) + c * self.observed

    def positive(self) -> Floats:
        """Return the mean score's factors, with a little left for each row so that it has influence."""
        p, c = self._parts(None)
        return np.maximum(self._combined(p, np.minimum(c, 0.999)), NOISE)

    def effects(self, pull: Pull, width: int) -> list[Effect]:
        models, rows, (p, c) = self.models, self.source, self._parts(None)
        slopes = []
        if models.weighs:
            chance = models.chance.full
            slopes.append((chance, c * chance.no[rows] * (p - self.observed), models.weight))
        if models.imputes:
            slope = (1 - c) * p * (1 - p) * np.where(self.case, 1, -1)
            slopes.append((models.risk.full, slope, models.weight * models.verified))
        return [
            Effect(fit.x, fit.solve(pull(fit.x[rows].T * (slope / self._full))), weight * fit.residuals)
            for fit, slope, weight in slopes
        ]


def corrected(whole: Curve, models: Models) -> Curve:
    """Enter each row as a case and as a control, wherever that has any weight."""
    size = len(whole.rows)
    every = _Factors(models, np.repeat(np.arange(size), 2), np.tile([True, False], size))
    kept = np.abs(every.values()) > NOISE
    factors = _Factors(models, every.source[kept], every.case[kept])
    curve = weighted(whole, Weighting(factors.source, factors.observed, factors), factors.case, {})
    if models.estimator != "doubly-robust":
        return curve
    start = curve.sample.weight * (factors.positive() / factors.values())
    return replace(curve, sample=replace(curve.sample, start=start))
