"""What a solved wire gives for any incident field E: with the loads b = ∫ Q·E, it is x = Z⁻¹ b."""

from dataclasses import dataclass

import numpy as np

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.scattering.galerkin.bodies import Bodies
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.free_space import multipole_overlaps
from nanowire_lab.scattering.galerkin.mass import Masses
from nanowire_lab.scattering.galerkin.probing.total import HELICITIES, total_fields
from nanowire_lab.scattering.galerkin.solve import Solution
from nanowire_lab.scattering.seam import Estimate, Probes, ScatteringMatrix


@dataclass(frozen=True, eq=False)
class BodiesResponse:
    """A `Response`. The wavenumber also takes the bodies' lengths to those for k = 1."""

    bodies: Bodies
    environment: Environment
    solution: Solution
    wavenumber: float
    permittivities: list[complex]
    masses: Masses
    cautions: tuple[str, ...] = ()
    estimates: tuple[Estimate, ...] = ()
    advice: tuple[str, ...] = ()

    # The kernel is in single precision.
    noise = 1e-5

    @property
    def scattering(self) -> ScatteringMatrix:
        return self.solution.scattering

    @property
    def points(self) -> Array:
        return self.wavenumber * self.bodies.points

    def doubts(self, energy_gain: float) -> list[str]:
        unsettled = [each.warning for each in self.estimates if each.error > each.accuracy]
        return [*self.cautions, *unsettled, *self.advice]

    def about_origin(self, degree: int) -> Array:
        waves = multipole_overlaps(self.bodies, self.wavenumber, degree, np.zeros(XYZ))
        return 1j * waves.T @ self.solution.coefficients(waves)

    def incident(self, direction: Array, helicity: int) -> Array:
        points = self.bodies.points
        return self.environment.incident(points, self.wavenumber, direction, helicity)[..., None]

    def _coefficients(self, fields: Array) -> Array:
        return self.solution.coefficients(self.bodies.overlaps(fields))

    def dipoles(self, fields: Array) -> Array:
        return self.wavenumber**3 * self.bodies.dipoles(self._coefficients(fields))

    def outgoing(self, fields: Array) -> Array:
        return self.wavenumber**1.5 * self.solution.outgoing(self.bodies.overlaps(fields))

    def absorbed(self, fields: Array) -> Array:
        return self.wavenumber**3 * self.masses.heat(
            self.permittivities, self._coefficients(fields)
        )

    def absorptances(self, amplitudes: Array) -> Array:
        # S = background + 2T, so a port's own amplitude drives twice the polarisation Z⁻¹U.
        coefficients = 2 * self.solution.port_coefficients() @ amplitudes
        return self.masses.heat(self.permittivities, coefficients)

    def along(self, field: Array) -> tuple[Array, Array, Array]:
        k, bodies = self.wavenumber, self.bodies
        coefficients = bodies.split(self._coefficients(field))
        parts = [bodies.all[number].along_side(coefficients[number]) for number in bodies.wires[0]]
        dipoles, flux = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        mesh = bodies.all[0].discretisation.mesh
        lengths = mesh.gauss_weights * norm(mesh.to_side_points[1] @ bodies.all[0].node_rings[:, 0])
        return k * mesh.arcs(mesh.gauss_points), k**2 * dipoles / lengths[:, None], k**2 * flux

    def fields_at(self, probes: Probes, direction: Array) -> Array:
        k, beams = self.wavenumber, [self.incident(direction, each) for each in HELICITIES]
        coefficients = self._coefficients(np.dstack(beams))
        where = probes.points / k, probes.least_distance / k
        fields = total_fields(self.bodies, self.environment, k, direction, coefficients, *where)
        return fields * np.array([1, 1 / k])[:, None, None]
