"""The estimating equations of the normal model with mean x'beta and log SD z'gamma.

With e the standardised residual, they sum these terms over the rows' mass:

    beta:   x e / sd
    gamma:  z (e^2 - 1 + h)
    power:  t - e y' / sd

For REML, h is the row's leverage (Verbyla 1993); for ML it is zero. With sampling weights it stays the
leverage of the weighted fit, so that their scale never matters. y' is the derivative of the Box-Cox
transform in the power. Arrays have rows along their last axis.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from rocreg.arrays import Bools, Floats
from rocreg.methods.binormal import boxcox
from rocreg.methods.regression import triangle


@dataclass(frozen=True, eq=False)
class Rows:
    """A sample with whitened columns, each set led by the intercept. For Box-Cox, `y` is t."""

    y: Floats
    x: Floats
    z: Floats
    truth: Bools
    mass: Floats
    weight: Floats
    reml: bool


class Equations:
    """The equations at given log-SD coefficients and power, with the mean's solved by least squares.

    Derivatives are taken in the coordinates `root @ beta`, whose information is the identity.
    """

    def __init__(self, rows: Rows, y: Floats, gamma: Floats, power: float | None) -> None:
        self.rows, self.y, self.gamma, self.power = rows, y, gamma, power
        self.log_sd = gamma @ rows.z
        self.precision = np.exp(-self.log_sd)
        scaled = rows.x * self.precision
        self.root = triangle(scaled * np.sqrt(rows.mass))
        self.unroot = lapack.dtrtri(self.root)[0]
        self.u = self.unroot.T @ scaled
        self.residual = y * self.precision
        self.beta = np.zeros(len(scaled))
        # The second pass removes the rounding error of the first, which grows with the ratio of the SDs.
        for _ in range(2):
            self.beta += self.unroot @ (self.u @ (rows.mass * self.residual))
            self.residual = (y - self.beta @ rows.x) * self.precision
        self.leverage = rows.weight * np.einsum("ji,ji->i", self.u, self.u) if rows.reml else np.zeros(len(y))
        self.excess = self.residual**2 - 1 + self.leverage

    def scale_score(self) -> Floats:
        """Return the equations for gamma."""
        return self.rows.z @ (self.rows.mass * self.excess)

    @cached_property
    def _grams(self) -> tuple[Floats, Floats]:
        """The sums of z_k u u' over the mass, and over the mass times the weight."""
        rows = self.rows
        plain = np.array([(self.u * (rows.mass * z)) @ self.u.T for z in rows.z])
        if rows.weight.min() == 1 == rows.weight.max():
            return plain, plain
        return plain, np.array([(self.u * (rows.mass * rows.weight * z)) @ self.u.T for z in rows.z])

    def expected_information(self) -> Floats:
        """Return the expected information about gamma."""
        z = self.rows.z
        return 2 * ((z * (self.rows.mass * (1 - 2 * self.leverage))) @ z.T + self._traces)

    @cached_property
    def _traces(self) -> Floats:
        """The part of the leverages' derivative that comes through the other rows' weights."""
        size = len(self.rows.z)
        if not self.rows.reml:
            return np.zeros((size, size))
        plain, weighted = (gram.reshape(size, -1) for gram in self._grams)
        return weighted @ plain.T

    @cached_property
    def curvature(self) -> Floats:
        """Minus the derivative of the equations for the mean and the SD."""
        z, mass, size = self.rows.z, self.rows.mass, len(self.u)
        matrix = np.eye(size + len(z))
        matrix[size:, :size] = 2 * (z * (mass * self.residual)) @ self.u.T
        matrix[:size, size:] = matrix[size:, :size].T
        matrix[size:, size:] = 2 * ((z * (mass * (self.excess + 1))) @ z.T - self._traces)
        return matrix

    @cached_property
    def _by_power(self) -> tuple[Floats, Floats]:
        assert self.power is not None
        first, second = boxcox.power_derivatives(self.rows.y, self.power)
        return first * self.precision, second * self.precision

    @cached_property
    def _power_terms(self) -> Floats:
        # REML is that of the transform scaled by the geometric mean, whose Jacobian counts n - p rows.
        mass = self.rows.mass
        return np.asarray(
            self.rows.y * (1 - mass @ self.leverage / mass.sum()) - self.residual * self._by_power[0]
        )

    def power_score(self) -> float:
        """Return the equation for the power."""
        return float(self.rows.mass @ self._power_terms)

    @cached_property
    def full_curvature(self) -> Floats:
        """Minus the derivative of all the equations: the observed information."""
        if self.power is None:
            return self.curvature
        first, second = self._by_power
        moved = self.rows.mass * first
        edge = -np.concatenate([self.u @ moved, 2 * self.rows.z @ (moved * self.residual)])
        corner = moved @ first + self.rows.mass @ (self.residual * second)
        return np.block([[self.curvature, edge[:, None]], [edge, corner]])

    def terms(self) -> Floats:
        """Return the derivative of the equations with respect to each row's mass."""
        size, z = len(self.u), self.rows.z
        terms = np.empty((len(self.full_curvature), len(self.y)))
        np.multiply(self.u, self.residual, out=terms[:size])
        np.multiply(z, self.excess, out=terms[size : size + len(z)])
        if self.rows.reml:
            for k, gram in enumerate(self._grams[1]):
                terms[size + k] -= np.einsum("ji,ji->i", gram @ self.u, self.u)
        if self.power is not None:
            terms[-1] = self._power_terms
        return terms

    def log_likelihood(self) -> float:
        """Return the (restricted) log likelihood of y, for the whitened columns."""
        mass = self.rows.mass
        total = -mass @ (self.log_sd + self.residual**2 / 2) - mass.sum() * np.log(2 * np.pi) / 2
        if self.rows.reml:
            total += len(self.u) * np.log(2 * np.pi) / 2 - np.log(np.abs(self.root.diagonal())).sum()
        return float(total)
