"""The curve and its derivatives, in the parameters m and c.

Metz and Pan's c is (b - 1) / (b + 1), and m is d_a * sqrt(1 + c**2) / 2. With s = -1 for controls and 1 for
cases, a group's rate above the latent value v is

    Phi(s m - (1 + s c) v) + Phi(m / c - (1 + s c) v) - [c > 0].

The second term is the far tail, which the likelihood ratio folds over at v = m / (2 c).
"""

from __future__ import annotations

import numpy as np
from scipy import special

from rocreg.arrays import Floats
from rocreg.methods.families import normal_density
from rocreg.methods.questions import Area, Points

LEVEL = -1e-30
"""Stands for c = 0, by which the formulas divide."""

_SIDES = np.array([[-1.0], [1.0]])
# The curve is steep at one end, so the pieces over which it is integrated shrink towards both.
_MESH = special.expit(np.sinh(np.linspace(-3.8, 3.8, 121)))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Rates:
    """Both groups' rates at the cuts of several curves. Arrays end in the axes (curves, 2, cuts)."""

    def __init__(self, theta: Floats, cuts: Floats) -> None:
        self.m, self.c, self.v = theta[:, 0, None, None], theta[:, 1, None, None], cuts[:, None]
        self.k = 1 + _SIDES * self.c
        self.near, self.far = _SIDES * self.m - self.k * self.v, self.m / self.c - self.k * self.v

    def tails(self) -> tuple[Floats, Floats]:
        """Return the rates above and below the cuts, each with its own digits."""
        sign = -np.sign(self.c)
        folded = sign * special.ndtr(sign * self.far)
        return special.ndtr(self.near) + folded, special.ndtr(-self.near) - folded

    def density(self) -> Floats:
        """Return the latent densities at the cuts."""
        return np.asarray(self.k * (normal_density(self.near) + normal_density(self.far)))

    def _parts(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the two terms' densities, and their arguments' derivatives in m and c."""
        near, far = np.empty((2, 2, *self.near.shape))
        near[0], near[1] = _SIDES, -_SIDES * self.v
        far[0], far[1] = 1 / self.c, near[1] - self.m / self.c**2
        return normal_density(self.near), normal_density(self.far), near, far

    def slopes(self) -> tuple[Floats, Floats]:
        """Return the derivatives of the rates above: in m and c along a first axis, and in their own cuts."""
        one, two, near, far = self._parts()
        return one * near + two * far, -self.k * (one + two)

    def curvature(self, weight: Floats) -> tuple[Floats, Floats, Floats]:
        """Sum the weighted second derivatives: in theta twice, in theta and a cut, and in a cut twice."""
        one, two, near, far = self._parts()
        one, two = one * weight, two * weight
        bend_near, bend_far = one * self.near * near, two * self.far * far
        corner = -np.einsum("ibgk,jbgk->bij", bend_near, near) - np.einsum("ibgk,jbgk->bij", bend_far, far)
        folded = two.sum(axis=(1, 2)) / self.c[:, 0, 0] ** 2
        corner[:, 0, 1] -= folded
        corner[:, 1, 0] -= folded
        corner[:, 1, 1] += 2 * folded * (self.m / self.c)[:, 0, 0]
        border = self.k * (bend_near + bend_far)
        border[1] -= _SIDES * (one + two)
        return corner, border.sum(axis=2), -(self.k**2 * (one * self.near + two * self.far)).sum(axis=1)


def _cuts_at(theta: Floats, group: int, above: Floats) -> Floats:
    """Invert one group's rate. The folded tail is at most as large as the near one, which brackets it."""
    (m, c), side = theta, 2 * group - 1
    sign, shift = -np.sign(c), m * (1 / c - side)
    tail = above if c < 0 else 1 - above
    low, high = special.ndtri(tail / 2), special.ndtri(tail)
    for _ in range(52):
        middle = (low + high) / 2
        short = special.ndtr(middle) + special.ndtr(middle + sign * shift) < tail
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.asarray((side * m - sign * high) / (1 + side * c))


def points(theta: Floats, question: Points) -> tuple[Floats, Floats]:
    """Return the curve's other coordinate, and its (values, 2) Jacobian."""
    held = int(question.axis == "sensitivity")
    above = question.values if held else 1 - question.values
    inner = (above > 0) & (above < 1)
    rates = Rates(theta[None], _cuts_at(theta, held, np.where(inner, above, 0.5))[None])
    by_theta, by_cut = (slope[..., 0, :, :] for slope in rates.slopes())
    other = 1 - held
    jacobian = by_theta[:, other] - by_theta[:, held] / by_cut[held] * by_cut[other]
    values = np.where(inner, np.clip(rates.tails()[held][0, other], 0, 1), 1 - above if held else above)
    return values, (jacobian * inner * (other - held)).T


def area(theta: Floats, question: Area) -> tuple[Floats, Floats]:
    """Return an area and its Jacobian: the whole one through Owen's T, and any other by quadrature."""
    if question.is_auc:
        m, c = theta
        h, angle = m * np.sqrt(2 / (1 + c**2)), 2 * np.arctan(abs(c))
        by_h = normal_density(h) * special.erf(h / np.tan(angle) / np.sqrt(2))
        by_angle = np.exp(-((h / np.sin(angle)) ** 2) / 2) / np.pi
        by_c = (2 * np.sign(c) * by_angle - by_h * h * c) / (1 + c**2)
        value = 1 - 2 * special.owens_t(h, 1 / np.tan(angle))
        return np.array([value]), np.array([[by_h * np.sqrt(2 / (1 + c**2)), by_c]])
    edges = np.array(question.edges)
    mesh = np.union1d(edges, _MESH[(edges[0] < _MESH) & (edges[-1] > _MESH)])
    half = np.diff(mesh)[:, None] / 2
    density = np.array(question.density)[np.searchsorted(edges, mesh[:-1], "right") - 1]
    weights = (density[:, None] * half * _WEIGHTS).reshape(1, -1)
    values, jacobian = points(theta, Points(question.axis, (mesh[:-1, None] + half * (1 + _NODES)).ravel()))
    return weights @ values, weights @ jacobian


def reported(theta: Floats) -> tuple[Floats, Floats]:
    """Return d_a and c, with their Jacobian."""
    m, c = theta
    factor = 2 / np.sqrt(1 + c**2)
    return np.array([m * factor, c * (c != LEVEL)]), np.array([[factor, -m * c * factor**3 / 4], [0, 1]])
