"""The charge and the current on one ring, as sums of a few scalar *profiles*.

    charge(angle) = Σ c_m χ_m(angle),        current(x, y) = Σ J_m π_m(x, y)

There are fewer profiles than transverse functions, and they are the same on every ring. So the
Green's function is integrated against pairs of profiles, and the functions come in afterwards.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.basis.transverse import BOUNDARY_SAMPLES, TransverseBasis
from nanowire_lab.scattering.galerkin.mesh import FACE_EDGES, GAUSS_PLACES, GAUSS_WEIGHTS
from nanowire_lab.scattering.galerkin.quadrature.gauss import (
    exponents,
    gauss,
    lagrange,
    matched_weights,
    monomials,
)

# A profile is left out if it makes up less than this of every function's charge.
_LEAST_CHARGE_SHARE = 1e-3
# Charges below this share of the largest one count for less.
_LEAST_CHARGE_SIZE = 0.01
# A smaller amount is zero by symmetry. Products of such noise would be slow subnormal numbers.
_ROUNDING = 1e-10
# Enough for the highest rim function.
_FACE_FIT_POINTS = 12


def ring_factors(points: Array) -> Array:
    """The factors (1, x, y) on a ring's three vectors, along a new last axis."""
    return np.stack([np.ones(points.shape), points.real, points.imag], axis=-1)


@dataclass(frozen=True, eq=False)
class Sheets:
    """Copies of a cross-section's rim, each with the same profiles. They are ordered by sheet.

    Attributes:
        values: The profiles on one, shape (`ANGLES`, profiles). They have a mean square of 1.
        depths: How far each lies outside the rim (basis/shell.py).
    """

    section: TransverseBasis
    values: Array
    depths: tuple[float, ...] = (0.0,)

    def factors(self, points: Array) -> Array:
        """On a ring's vectors, from points (..., n) of the rim to (..., sheets·n, vectors)."""
        on_rim = ring_factors(points)
        if self.depths == (0.0,):
            return on_rim
        return np.concatenate([np.concatenate([on_rim, d * on_rim], -1) for d in self.depths], -2)

    def weights(self, on_one: Array) -> Array:
        """From a rule's weights (..., n, profiles) on one sheet to those on all."""
        return np.kron(np.eye(len(self.depths)), on_one)


@dataclass(frozen=True, eq=False)
class ChargeProfiles:
    """The χ, which are orthogonal and have a mean square of 1.

    Attributes:
        sheets: A solid's only one, with their values.
        on_side: The c of each transverse function, shape (profiles, functions).
    """

    sheets: Sheets
    on_side: Array


def _face_charges(basis: TransverseBasis, edges: tuple[float, ...]) -> Array:
    """Each f at an end face's Gauss points, shape (points, `ANGLES`, axial).

    It is fitted with a quadratic in each element, and not sampled, so that no charge gets lost.
    """
    places, weights = gauss(_FACE_FIT_POINTS)
    fit = lagrange(GAUSS_PLACES, places).T * weights / GAUSS_WEIGHTS[:, None]
    elements = [
        np.tensordot(fit, basis.face_flux(low + (high - low) * places), 1)
        for low, high in itertools.pairwise(edges)
    ]
    return np.concatenate(elements)


@lru_cache(maxsize=16)
def charge_profiles(basis: TransverseBasis) -> ChargeProfiles:
    """The fewest that hold all charges, by a singular value decomposition."""
    charges = np.hstack([basis.side_charges, *_face_charges(basis, FACE_EDGES)])
    # A high rim function is zero near the middle of a face, and must not be scaled up there.
    sizes = np.linalg.norm(charges, axis=0)
    charges /= sizes.clip(_LEAST_CHARGE_SIZE * sizes.max())
    vectors, sizes, _ = np.linalg.svd(charges, full_matrices=False)
    values = vectors[:, sizes > _LEAST_CHARGE_SHARE] * np.sqrt(BOUNDARY_SAMPLES)
    return ChargeProfiles(Sheets(basis, values), values.T @ basis.flux / BOUNDARY_SAMPLES)


@lru_cache(maxsize=16)
def face_profiles(basis: TransverseBasis, edges: tuple[float, ...]) -> Array:
    """The c of each f at the Gauss points of an end face with these edges, from its middle on.

    The shape is (Gauss points, profiles, axial).
    """
    return charge_profiles(basis).sheets.values.T @ _face_charges(basis, edges) / BOUNDARY_SAMPLES


@dataclass(frozen=True, eq=False)
class CurrentProfiles:
    """The π: orthonormal polynomials, up to one degree more than f has, or fewer on a thin wire."""

    basis: TransverseBasis

    @property
    def degree(self) -> int:
        """Of the polynomials."""
        return self.basis.current_degree

    @cached_property
    def _coefficients(self) -> Array:
        table = monomials(self.basis.points, self.degree) * np.sqrt(self.basis.weights)[:, None]
        return np.linalg.inv(np.linalg.qr(table, mode="r"))

    def values(self, points: Array) -> Array:
        """At the points x + iy, shape (points, profiles)."""
        return monomials(points, self.degree) @ self._coefficients

    @cached_property
    def of_functions(self) -> Array:
        """The parts of each function's J along the vectors p', u', v', u and v of its ring.

        The Piola map turns the reference field (s, x, y) into the current
        s·(p' + x u' + y v') + x·u + y·v. The shape is (5, profiles, functions).
        """
        points, (along, across_x, across_y) = self.basis.points[:, None], self.basis.values
        parts = np.array([along, points.real * along, points.imag * along, across_x, across_y])
        amounts = (self.values(self.basis.points).T * self.basis.weights) @ parts
        return np.where(np.abs(amounts) < _ROUNDING, 0, amounts)

    @cached_property
    def _moments(self) -> Array:
        table = monomials(self.basis.points, self.basis.degree + 2)
        return (table.T * self.basis.weights) @ self.values(self.basis.points)

    def weights(self, points: Array, weights: Array, exact_degree: int) -> Array:
        """From a rule for the area to one for ∫ π·field, shape (points, profiles).

        It is exact for a field that is a polynomial up to `exact_degree`.
        """
        guess = weights[:, None] * self.values(points)
        moments = self._moments[: exponents(exact_degree).shape[1]]
        return matched_weights(points, guess, moments, exact_degree)


current_profiles = lru_cache(maxsize=16)(CurrentProfiles)
