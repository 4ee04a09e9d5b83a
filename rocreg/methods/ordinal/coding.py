"""The model's columns: as the user wrote them, and as the solver wants them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rocreg.arrays import Bools, Floats, Ints
from rocreg.methods.codes import distinct_rows, representatives
from rocreg.methods.regression import Whitening, scale_terms
from rocreg.study.sample import Profiles, Sample
from rocreg.study.terms import Terms

# A scale covariate whose mean is this many SDs from zero would overflow the coefficients at zero.
_REMOTE = 50


class Coding:
    """Translates between the solver's coefficients, `theta`, and the reported ones, `params`."""

    def __init__(self, sample: Sample) -> None:
        self._sample, main, scale = sample, sample.terms["main"], scale_terms(sample.terms)
        self.split = len(main.names) - 1
        self.names = main.names[1:] + tuple(f"scale:{name}" for name in scale.names[1:])
        self.terms = main.terms[1:] + tuple(f"scale:{term}" for term in scale.terms[1:])
        if sample.has_covariates:
            proportion, names = (
                sample.mass / sample.mass.sum(),
                (self.names[: self.split], self.names[self.split :]),
            )
            self._location, self._scale = (
                Whitening.weighted(terms.given(sample.truth)[:, 1:], proportion, own, "rows", slack=1e-4)
                for terms, own in zip((main, scale), names, strict=True)
            )
        else:
            cases = np.array([sample.mass @ sample.truth / sample.mass.sum()])
            sd, width = np.sqrt(cases * (1 - cases)), len(scale.names) - 1
            self._location = Whitening(cases, np.diag(1 / sd), np.diag(sd))
            self._scale = Whitening(cases[:width], np.diag(1 / sd[:width]), np.diag(sd[:width]))
        remote = (np.abs(self._scale.centre) > _REMOTE * self._scale.spread) & ~scale.with_truth[1:]
        self.origin = np.where(remote, self._scale.centre, 0.0)
        """The values of the scale columns at which the latent standard deviation is 1."""

    @cached_property
    def patterns(self) -> tuple[Ints, Floats, Floats]:
        """Each row's pattern of covariates and truth, and the patterns' location and scale columns.

        If few rows are alike, each is a pattern, numbered by its marker so that sums run along memory.
        """
        sample = self._sample
        codes: Ints = sample.truth.astype(np.intp)
        count = int(codes.max()) + 1
        columns = [column for terms in sample.terms.values() for column in terms.values.T[1:]]
        for column in columns if sample.has_covariates else ():
            codes, count = distinct_rows(column[:, None], codes)
            if count > len(sample) / 2 + 100:
                codes[sample.ranking.order], count = np.arange(len(sample)), len(sample)
                break
        rows = representatives(codes, count)
        profiles = {name: terms.take(rows) for name, terms in sample.terms.items()}
        location, scale = self.whiten(profiles, sample.truth[rows])
        return codes, np.asfortranarray(location), np.asfortranarray(scale)

    def whiten(self, profiles: Profiles, truth: Bools | bool) -> tuple[Floats, Floats]:
        """Return the solver's location and scale columns."""
        location, scale = profiles["main"].given(truth), scale_terms(profiles).given(truth)
        return self._location.apply(location[:, 1:]), self._scale.apply(scale[:, 1:])

    def params(self, theta: Floats) -> Floats:
        """Return the reported coefficients."""
        gamma = self._scale.forward @ theta[self.split :]
        return np.concatenate([self._unit(gamma) * (self._location.forward @ theta[: self.split]), gamma])

    def jacobian(self, theta: Floats) -> Floats:
        """Return the derivative of `params`, an upper triangular matrix."""
        params, split = self.params(theta), self.split
        matrix = np.zeros((len(theta), len(theta)))
        matrix[:split, :split] = self._unit(params[split:]) * self._location.forward
        matrix[:split, split:] = np.outer(params[:split], self._offset @ self._scale.forward)
        matrix[split:, split:] = self._scale.forward
        return matrix

    def loosest(self, cov: Floats) -> list[str]:
        """Name the columns that make up the worst determined combination of `theta`."""
        direction = np.pad(np.linalg.eigh(cov)[1][:, -1], (0, len(self.names) - len(cov)))
        parts = (self._location, direction[: self.split]), (self._scale, direction[self.split :])
        size = np.abs(np.concatenate([each.spread * (each.forward @ part) for each, part in parts]))
        return [name for name, large in zip(self.names, size > 0.2 * size.max(), strict=True) if large]

    @property
    def _offset(self) -> Floats:
        return self._scale.centre - self.origin

    def _unit(self, gamma: Floats) -> float:
        # The solver's latent SD is 1 at the centre of the scale columns; the reported one, at the origin.
        return float(np.exp(np.clip(self._offset @ gamma, -200, 200)))

    def index(self, params: Floats, at: Profiles) -> tuple[Floats, Floats]:
        """Return a = (mean1 - mean0) / sd1 and b = sd0 / sd1 for each row, with their derivatives."""
        main, scale = at["main"], scale_terms(at)
        shift = _truth_part(main)[:, 1:]
        spread = scale.given(True)[:, 1:] - self.origin
        ratio = spread * scale.with_truth[1:]
        beta, gamma = params[: self.split], params[self.split : len(self.names)]
        jacobian = np.zeros((len(main), 2, len(params)))
        with np.errstate(over="ignore", invalid="ignore"):  # The caller refuses what is not finite.
            precision, b = np.exp(-spread @ gamma), np.exp(-ratio @ gamma)
            a = shift @ beta * precision
            jacobian[:, 0, : self.split] = shift * precision[:, None]
            jacobian[:, 0, self.split : len(self.names)] = -a[:, None] * spread
            jacobian[:, 1, self.split : len(self.names)] = -b[:, None] * ratio
        return np.column_stack([a, b]), jacobian


def _truth_part(terms: Terms) -> Floats:
    """Return a case's columns less a control's, which needs no covariate that is absent from the truth's."""
    matrix = np.zeros_like(terms.values)
    matrix[:, terms.with_truth] = terms.columns(terms.with_truth)
    return matrix
