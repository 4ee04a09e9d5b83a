"""Parametric families of ROC curves, as functions of the false-positive rate t.

An `index` holds one curve's parameters in each row, (curves, d). A function of it returns values,
(curves, len(t)), and a list of their d derivatives in the same shape.
"""

from __future__ import annotations

from typing import Protocol, TypeAlias

import numpy as np
from scipy import special

from rocreg.arrays import Floats

Evaluated: TypeAlias = tuple[Floats, list[Floats]]

# Stands for an infinite deviate at t = 0 or 1, where products with a zero density must give zero.
_FAR = 1e50


def normal_density(x: Floats) -> Floats:
    """Return the standard normal density."""
    return np.asarray(np.exp(-0.5 * np.square(x)) / np.sqrt(2 * np.pi))


def bivariate_normal_cdf(h: Floats, k: Floats, rho: Floats | float) -> Floats:
    """Return P(X <= h, Y <= k) for standard normals with correlation |rho| < 1 (Owen 1956)."""
    # The formula divides by h and k; moving a zero by 1e-100 changes nothing else.
    h, k = (np.where(x == 0, 1e-100, np.clip(x, -40, 40)) for x in (h, k))
    root = np.sqrt(np.maximum((1 - rho) * (1 + rho), 1e-300))
    wedges = special.owens_t(h, (k - rho * h) / (h * root)) + special.owens_t(k, (h - rho * k) / (k * root))
    opposite = np.sign(h) != np.sign(k)
    return np.asarray(np.clip((special.ndtr(h) + special.ndtr(k) - opposite) / 2 - wedges, 0, 1))


class Family(Protocol):
    """A family of curves."""

    names: tuple[str, ...]

    def curve(self, index: Floats, t: Floats) -> Evaluated:
        """Return the true-positive rate at t."""

    def area(self, index: Floats, t: Floats) -> Evaluated:
        """Return the area under the curve from 0 to t."""

    def slope(self, index: Floats, t: Floats) -> Floats:
        """Return the curve's derivative in t, for 0 < t < 1."""


class PowerCurves:
    """ROC(t) = t ** theta: Gönen and Heller, equations 3 and 8."""

    names: tuple[str, ...] = ("theta",)

    def curve(self, index: Floats, t: Floats) -> Evaluated:
        value = t**index
        return value, [value * np.log(np.where(t > 0, t, 1.0))]

    def area(self, index: Floats, t: Floats) -> Evaluated:
        value = t ** (index + 1) / (index + 1)
        return value, [value * (np.log(np.where(t > 0, t, 1.0)) - 1 / (index + 1))]

    def slope(self, index: Floats, t: Floats) -> Floats:
        return np.asarray(index * t ** (index - 1))


class BinormalCurves:
    """ROC(t) = Phi(a + b * probit(t)): McNeil and Hanley (1984), equation 2."""

    names: tuple[str, ...] = ("a", "b")

    def curve(self, index: Floats, t: Floats) -> Evaluated:
        z = np.clip(special.ndtri(t), -_FAR, _FAR)
        deviate = index[:, :1] + index[:, 1:] * z
        density = normal_density(deviate)
        return special.ndtr(deviate), [density, density * z]

    def area(self, index: Floats, t: Floats) -> Evaluated:
        a, b = index[:, :1], index[:, 1:]
        z = np.clip(special.ndtri(t), -_FAR, _FAR)
        spread = np.hypot(1, b)
        delta = a / spread
        value = special.ndtr(delta) * (t == 1)
        inner = (t > 0) & (t < 1)
        if inner.any():
            value[:, inner] = bivariate_normal_cdf(delta, z[inner], -b / spread)
        edge = spread * z + b * delta
        by_a = normal_density(delta) * special.ndtr(edge) / spread
        by_b = -by_a * b * delta / spread - normal_density(delta) * normal_density(edge) / spread**2
        return value, [by_a, by_b]

    def slope(self, index: Floats, t: Floats) -> Floats:
        z = special.ndtri(t)
        return np.asarray(index[:, 1:] * np.exp((z**2 - (index[:, :1] + index[:, 1:] * z) ** 2) / 2))


class BilogisticCurves:
    """ROC(t) = expit(a + b * logit(t))."""

    names: tuple[str, ...] = ("a", "b")

    def curve(self, index: Floats, t: Floats) -> Evaluated:
        z = np.clip(special.logit(t), -_FAR, _FAR)
        value = special.expit(index[:, :1] + index[:, 1:] * z)
        density = value * (1 - value)
        return value, [density, density * z]

    def area(self, index: Floats, t: Floats) -> Evaluated:
        # There is no closed form. The tanh-sinh rule copes with the infinite slopes at the ends.
        step = 1 / 16
        grid = np.arange(-3, 3 + step / 2, step)
        nodes = special.expit(np.pi * np.sinh(grid))
        weights = step * np.pi * np.cosh(grid) * nodes * (1 - nodes)
        totals = np.zeros((3, len(index), len(t)))
        for node, weight in zip(nodes, weights, strict=True):
            value, gradient = self.curve(index, node * t)
            totals += weight * t * np.stack([value, *gradient])
        return totals[0], [totals[1], totals[2]]

    def slope(self, index: Floats, t: Floats) -> Floats:
        return np.asarray(self.curve(index, t)[1][0] * index[:, 1:] / (t * (1 - t)))
