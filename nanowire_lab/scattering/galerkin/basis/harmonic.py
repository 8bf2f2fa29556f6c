"""Gradients of harmonic functions on a cross-section: the static fields of charges on its boundary.

Points and vectors are complex numbers n + ib. The conjugate of such a field is analytic, so
Cauchy's formula continues it from the boundary to the inside. A charge σ sends the flux

    (K* - 1/2) σ

out through the boundary, where K* is the Neumann-Poincaré operator. Charges and fluxes are those of
each boundary point, shape (boundary, fields). Fields have the boundary's rows first, and then those
of the inner points.
"""

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.structure.boundary_integral import neumann_poincare

# The inner points are taken in so many parts, which keeps Cauchy's matrix within a few megabytes.
_BATCHES = 16


class HarmonicFields:
    """For one boundary, and some points inside it."""

    def __init__(self, boundary: Array, inner_points: Array) -> None:
        self._boundary, self._inner_points = boundary, inner_points
        self._operator, self._normals = neumann_poincare(boundary)
        # A conductor's charge has no field inside. Adding the mean makes the matrix invertible.
        self._to_flux = self._operator - np.eye(len(boundary)) / 2 + 1 / len(boundary)

    def flux(self, fields: Array) -> Array:
        """Of any vector fields."""
        return (fields[: len(self._boundary)].conj() * self._normals[:, None]).real

    def conductor_charge(self) -> Array:
        """How a unit of charge spreads over a conductor, shape (boundary,)."""
        count = len(self._boundary)
        return np.linalg.solve(self._to_flux, np.full(count, 1 / count))

    def _on_boundary(self, charges: Array) -> Array:
        """The conjugate of the charges' field, just inside the boundary."""
        numbers = np.arange(len(self._boundary))
        # The trapezoidal rule on every other point gives Cauchy's principal value.
        is_odd = (numbers[:, None] - numbers) % 2 == 1
        offsets = np.where(is_odd, self._boundary[:, None] - self._boundary, np.inf)
        principal_value = (1 / offsets) @ charges / np.pi
        jump = charges / (2 * self._normals[:, None])
        return principal_value - jump

    def of_charges(self, charges: Array) -> Array:
        """Their fields. In barycentric form, Cauchy's formula holds next to the boundary too."""
        parts = [on_boundary := self._on_boundary(charges)]
        for batch in np.array_split(self._inner_points, _BATCHES):
            shares = self._normals / (self._boundary - batch[:, None])
            parts.append(shares @ on_boundary / shares.sum(axis=1)[:, None])
        return np.vstack(parts).conj()

    def with_flux(self, flux: Array) -> Array:
        """The fields that send out these fluxes, each of which sums to zero."""
        fields = self.of_charges(np.linalg.solve(self._to_flux, flux))
        # The polygon's small error is taken out of the flux, so that a loop has no charge at all.
        missing = flux - self.flux(fields)
        fields[: len(flux)] += missing / self._normals.conj()[:, None]
        return fields

    def of_polynomials(self, degree: int) -> Array:
        """The gradients of Re zᵐ and Im zᵐ for m from 1 to a degree, but for a factor m."""
        points = np.concatenate([self._boundary, self._inner_points])
        gradients = points.conj()[:, None] ** np.arange(degree)
        return np.stack([gradients, 1j * gradients], axis=-1).reshape(len(points), -1)

    def of_corners(self, degree: int) -> Array:
        """The fields of the charges ν, K*ν, K*²ν and so on, up to this power of K*.

        A uniform field puts the charge ν on the boundary, whose own field adds K*ν, and so on. So
        these span the Padé approximants of the static response, for every permittivity. Polynomials
        reach that response only slowly near a corner.
        """
        charges = [np.column_stack([self._normals.real, self._normals.imag])]
        for _ in range(degree):
            charges.append(self._operator @ charges[-1])
        return self.of_charges(np.hstack(charges))
