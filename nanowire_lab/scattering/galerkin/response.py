"""What a solved wire gives for any incident field E: with the loads b = ∫ Q·E, it is x = Z⁻¹ b."""

from dataclasses import dataclass

import numpy as np

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.free_space import multipole_overlaps
from nanowire_lab.scattering.galerkin.mesh import SIDE
from nanowire_lab.scattering.galerkin.solve import Solution, mixed_product
from nanowire_lab.scattering.galerkin.strands import Strands
from nanowire_lab.scattering.seam import Estimate, ScatteringMatrix


@dataclass(frozen=True, eq=False)
class SolidResponse:
    """A `Response`. The wavenumber also takes the solid's lengths to those for k = 1."""

    strands: Strands
    environment: Environment
    solution: Solution
    wavenumber: float
    permittivity: complex
    mass_blocks: Array
    cautions: tuple[str, ...] = ()
    estimates: tuple[Estimate, ...] = ()

    # The kernel is in single precision.
    noise = 1e-5

    @property
    def scattering(self) -> ScatteringMatrix:
        return self.solution.scattering

    @property
    def points(self) -> Array:
        return self.wavenumber * self.strands.points.reshape(-1, XYZ)

    def doubts(self, energy_gain: float) -> list[str]:
        unsettled = [each.warning for each in self.estimates if each.error > each.accuracy]
        return [*self.cautions, *unsettled]

    def about_origin(self, degree: int) -> Array:
        waves = multipole_overlaps(self.strands, self.wavenumber, degree, np.zeros(XYZ))
        return 1j * waves.T @ self.solution.coefficients(waves)

    def incident(self, direction: Array, helicity: int) -> Array:
        points = self.strands.points.reshape(-1, XYZ)
        return self.environment.incident(points, self.wavenumber, direction, helicity)[..., None]

    def _coefficients(self, fields: Array) -> Array:
        return self.solution.coefficients(self.strands.overlaps(fields))

    def dipoles(self, fields: Array) -> Array:
        return self.wavenumber**3 * self.strands.dipoles(self._coefficients(fields))

    def outgoing(self, fields: Array) -> Array:
        return self.wavenumber**1.5 * self.solution.outgoing(self.strands.overlaps(fields))

    def _heat(self, coefficients: Array) -> Array:
        """Im(eps_r) ∫ |E|² over all strands, for each column."""
        squares = np.zeros(coefficients.shape[1])
        for own in self.strands.split(coefficients):
            local = self.strands.first.currents.by_element(own)[SIDE]
            squares += (local.conj() * mixed_product(self.mass_blocks, local)).real.sum(axis=(0, 1))
        return self.permittivity.imag / abs(self.permittivity - 1) ** 2 * squares

    def absorbed(self, fields: Array) -> Array:
        return self.wavenumber**3 * self._heat(self._coefficients(fields))

    def absorptances(self) -> Array:
        # S = background + 2T, so a port's own amplitude drives twice the polarisation Z⁻¹U.
        return self._heat(2 * self.solution.port_coefficients())

    def along(self, field: Array) -> tuple[Array, Array, Array]:
        k, solid = self.wavenumber, self.strands.first
        mesh = solid.discretisation.mesh
        coefficients = self.strands.split(self._coefficients(field))[0]
        dipoles = solid.dipoles(coefficients).reshape(solid.points.shape).sum(axis=1)
        lengths = mesh.gauss_weights * norm(solid.slopes[:, 0])
        arcs = mesh.arcs(mesh.gauss_points)
        return k * arcs, k**2 * dipoles / lengths[:, None], k**2 * solid.flux(coefficients)
