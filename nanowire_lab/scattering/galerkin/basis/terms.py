"""The plain functions of (x, y) from which the transverse functions are made.

    monomials       f = xⁱ yʲ up to a degree            h = xⁱ yʲ up to one degree more
    rim functions   f = ρ^(2p)·(1, x, y)                h = ρ^(2p)·(x, y)

ρ rises in proportion from 0 on the spine to 1 on the rim. With a high power p, a rim function
follows the singular field at the edge of a flat end, which polynomials reach only slowly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.quadrature.gauss import exponents, monomials


@dataclass(frozen=True, eq=False)
class Terms:
    """Points and vectors are complex numbers x + iy.

    Attributes:
        rim_powers: The p of the rim functions.
        outline: Points of the rim, or None for the unit circle. Rim functions need it star-shaped.
    """

    degree: int
    rim_powers: tuple[int, ...]
    outline: Array | None

    @cached_property
    def _inverse_radius(self) -> CubicSpline:
        """Of the rim, as a function of the polar angle."""
        assert self.outline is not None
        outline = self.outline[np.argsort(np.angle(self.outline))]
        angles = np.append(np.angle(outline), np.angle(outline[0]) + 2 * np.pi)
        return CubicSpline(angles, 1 / np.abs([*outline, outline[0]]), bc_type="periodic")

    def _rho(self, points: Array) -> tuple[Array, Array]:
        """ρ and its gradient."""
        radii, angles = np.abs(points), np.angle(points)
        if self.outline is None or not self.rim_powers:
            return radii, np.exp(1j * angles)
        inverse, slope = self._inverse_radius(angles), self._inverse_radius(angles, 1)
        return radii * inverse, np.exp(1j * angles) * (inverse + 1j * slope)

    @property
    def degrees(self) -> Array:
        """Each f is homogeneous, of this degree."""
        linear = exponents(1).sum(axis=0)
        of_rim = [2 * power + linear for power in self.rim_powers]
        return np.concatenate([exponents(self.degree).sum(axis=0), *of_rim])

    def axial(self, points: Array) -> Array:
        """The f, along a new last axis."""
        rho = self._rho(points)[0][..., None]
        of_rim = [rho ** (2 * power) * monomials(points, 1) for power in self.rim_powers]
        return np.concatenate([monomials(points, self.degree), *of_rim], axis=-1)

    def curls(self, points: Array) -> Array:
        """∂h/∂y - i ∂h/∂x for each h but the constant one, shape (points, functions)."""
        i, j = exponents(self.degree + 1)[:, 1:]
        x, y = points.real[:, None], points.imag[:, None]
        x_slopes = i * x ** (i - 1).clip(0) * y**j
        y_slopes = j * x**i * y ** (j - 1).clip(0)
        gradients = [x_slopes + 1j * y_slopes]
        rho, rho_gradient = (each[:, None] for each in self._rho(points))
        for power in self.rim_powers:
            of_factor = 2 * power * rho ** (2 * power - 1) * rho_gradient
            gradients.append(of_factor * np.hstack([x, y]) + rho ** (2 * power) * np.array([1, 1j]))
        return -1j * np.hstack(gradients)
