"""What a solved wire gives for any incident field E: with the loads b = ∫ Q·E, it is x = Z⁻¹ b."""

from dataclasses import dataclass

import numpy as np

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.free_space import multipole_overlaps
from nanowire_lab.scattering.galerkin.solid import Solid
from nanowire_lab.scattering.galerkin.solve import Solution
from nanowire_lab.scattering.seam import Estimate, ScatteringMatrix


@dataclass(frozen=True, eq=False)
class SolidResponse:
    """A `Response`. The wavenumber also takes the solid's lengths to those for k = 1."""

    solid: Solid
    solution: Solution
    wavenumber: float
    cautions: tuple[str, ...] = ()
    estimates: tuple[Estimate, ...] = ()

    # The kernel is in single precision.
    noise = 1e-5

    @property
    def scattering(self) -> ScatteringMatrix:
        return self.solution.scattering

    @property
    def points(self) -> Array:
        return self.wavenumber * self.solid.points.reshape(-1, XYZ)

    def doubts(self, energy_gain: float) -> list[str]:
        unsettled = [each.warning for each in self.estimates if each.error > each.accuracy]
        return [*self.cautions, *unsettled]

    def about_origin(self, degree: int) -> Array:
        waves = multipole_overlaps(self.solid, self.wavenumber, degree, np.zeros(XYZ))
        return 1j * waves.T @ self.solution.coefficients(waves)

    def _coefficients(self, fields: Array) -> Array:
        return self.solution.coefficients(self.solid.overlaps(fields))

    def dipoles(self, fields: Array) -> Array:
        return self.wavenumber**3 * self.solid.dipoles(self._coefficients(fields))

    def outgoing(self, fields: Array) -> Array:
        return self.wavenumber**1.5 * self.solution.outgoing(self.solid.overlaps(fields))

    def along(self, field: Array) -> tuple[Array, Array, Array]:
        k, mesh = self.wavenumber, self.solid.discretisation.mesh
        coefficients = self._coefficients(field)
        dipoles = self.solid.dipoles(coefficients).reshape(self.solid.points.shape)
        per_length = dipoles.sum(axis=1) / mesh.gauss_weights[:, None]
        return k * mesh.gauss_points, k**2 * per_length, k**2 * self.solid.flux(coefficients)
