"""The `Environment` of one wire, or one set of strands, on a substrate.

The wire and its mirror images act through cos(kr)/4πr in real space. The rest of their Green's
function is a sum of the plane waves that travel, in all directions u:

    i sin(kr)/(4πr) = ik/(16π²) ∮ exp(iku·r) du.

Its ports are the two helicities of one beam. A beam loses what its field does in work on the wire,
so the outgoing waves are the conjugates of the incoming ones, and -Re T is the extinction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError
from nanowire_lab.scattering.galerkin.bodies import Bodies, BodiesGradient
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.environment import (
    Coupling,
    Couplings,
    Ports,
    Probing,
    WithoutLattice,
)
from nanowire_lab.scattering.galerkin.free_space import cross_section_estimate
from nanowire_lab.scattering.galerkin.green import Outgoing
from nanowire_lab.scattering.galerkin.interpolation import Interpolation, may_keep
from nanowire_lab.scattering.galerkin.quadrature.gauss import even_angles
from nanowire_lab.scattering.galerkin.sample import echoes, waves
from nanowire_lab.scattering.galerkin.sample.ewald import with_images
from nanowire_lab.scattering.galerkin.sample.reflection import Reflection
from nanowire_lab.scattering.galerkin.sample.sommerfeld import polar_rule
from nanowire_lab.scattering.measures import cross_sections_on_substrate
from nanowire_lab.scattering.seam import Estimate, Response
from nanowire_lab.scattering.stack import Stack
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import FROM_ABOVE

# The sphere's rule is exact to one degree for each radian across the wire, and so many more.
_SPARE_DEGREES = 8
# Past this, one frequency takes minutes.
MAX_WAVES = 150_000
# For each entry of the matrix, beyond what a free wire needs: C with its work space, and each half
# of the near field in complex numbers. The waves' tables take a fixed amount.
_BYTES_PER_ENTRY, _BYTES_PER_HALF, _TABLE_BYTES = 24, 8, 150e6
# An interpolation is tested at so many distances.
_TEST_DISTANCES = 20


def sample_bytes(unknowns: int, images: int) -> float:
    """`Environment.needed_bytes` for a coupling of plane waves."""
    return (_BYTES_PER_ENTRY + _BYTES_PER_HALF * (1 + images)) * unknowns**2 + _TABLE_BYTES


def check_wave_count(count: int) -> None:
    """Refuse a wire that is too wide for its thickness."""
    if count > MAX_WAVES:
        raise InputError(
            f"the wire is so wide and so thin that the substrate's field takes {count} plane "
            f"waves; allowed: {MAX_WAVES}. Make it smaller or thicker, or lift it"
        )


def _sphere_rule(phase: float) -> tuple[Array, Array]:
    """Directions and weights for ∮ du. Each direction's opposite and mirror image are there."""
    count = int(phase + phase ** (1 / 3) + _SPARE_DEGREES) // 2
    heights, weights = np.polynomial.legendre.leggauss(count)
    around = np.outer(np.sqrt(1 - heights**2), np.exp(1j * even_angles(2 * count))).ravel()
    directions = np.column_stack([around.real, around.imag, heights.repeat(2 * count)])
    return directions, (weights * np.pi / count).repeat(2 * count)


def _interpolation(design: Design, outline: Array, wavenumbers: Array) -> Interpolation | None:
    """For C over some distinct wavenumbers. None if it would not pay, or if C may have a resonance.

    A bare dielectric guides no wave. Its C then varies no faster than the waves in either medium
    do, on their way from the wire down to the surface and back.
    """

    def permittivities(k: Array) -> Array:
        return np.array([Stack.of(design, each).permittivities[-1] for each in k.tolist()])

    if design.layers or permittivities(wavenumbers).real.min() <= 0:
        return None
    way = np.hypot(norm(np.ptp(outline[:, :2], axis=0)), 2 * outline[:, 2].max())
    distances = np.linspace(0, way, _TEST_DISTANCES)

    def kernels(k: Array) -> Array:
        below, phases = permittivities(k)[:, None], np.outer(k, distances)
        reflected = (below - 1) / (below + 1) * np.exp(1j * np.sqrt(below) * phases)
        # A small wire radiates in proportion to k³. That is little, so it is tested by itself.
        radiated = k[:, None] / wavenumbers.max()
        return k[:, None] ** 2 * np.hstack([np.exp(1j * phases), reflected, radiated])

    return Interpolation.if_it_pays(kernels, wavenumbers)


@dataclass(frozen=True, eq=False)
class OnSubstrate(WithoutLattice):
    """For a design, and one beam.

    Attributes:
        outline: Some points (n, xyz) that show where the wires are. The rules are made for them.
    """

    design: Design
    outline: Array
    incidence: tuple[float, ...] = tuple(FROM_ABOVE.axis)

    @property
    def free_axes(self) -> tuple[bool, bool, bool]:
        """The wire is put on the substrate wherever it is saved."""
        return self.design.strands == 1, self.design.strands == 1, True

    @property
    def image_depths(self) -> tuple[float, ...]:
        return Reflection(self.design).image_depths

    def lit(self, incidence: Array | None) -> "OnSubstrate":
        """The matrix is the same for every beam."""
        return self if incidence is None else replace(self, incidence=tuple(incidence))

    @property
    def _size(self) -> float:
        """The longest distance between the wires and their images."""
        extents, depths = np.ptp(self.outline, axis=0), self.image_depths
        if depths:
            extents[2] = 2 * self.outline[:, 2].max() + depths[-1]
        return float(norm(extents))

    def _products(self, stack: Stack, degree: int) -> list[waves.Product]:
        """The waves that travel, and the rest of the reflection."""
        k, reflection = stack.wavenumber, Reflection(self.design)
        depths, coefficients = self.image_depths, reflection.image_coefficients(stack)
        directions, weights = _sphere_rule(k * self._size)
        weights = 1j * k / (4 * np.pi) ** 2 * weights
        limit = reflection.limit(stack, degree)
        rule = polar_rule(stack, self.outline, limit)
        check_wave_count(len(rule[1]))
        return [
            with_images(k * directions, weights, k, depths, coefficients),
            reflection.rest(stack, *rule, limit),
        ]

    def coupling(self, bodies: Bodies, wavenumber: float, matrix: Array | None = None) -> Coupling:
        """A scan may give the matrix."""
        stack = Stack.of(self.design, wavenumber)
        products = cache(partial(self._products, stack, bodies.degree))

        def pull_back(left: Array, right: Array, into: BodiesGradient) -> None:
            for product in products():
                waves.pull_back_product(product, left, right, into)

        if matrix is None:
            dtype = np.result_type(bodies.dtype, np.complex64).type
            matrix = waves.coupling_matrix(bodies, products(), dtype, is_symmetric=True)
        strengths = -Reflection(self.design).image_coefficients(stack)
        return Coupling(matrix, pull_back, tuple(strengths))

    def couplings(self, bodies: Bodies, wavenumbers: Array) -> Couplings:
        """Interpolated if the substrate allows that, and if the nodes' matrices fit."""
        found = _interpolation(self.design, self.outline, np.unique(wavenumbers))
        entry_bytes = np.result_type(bodies.dtype, np.complex64).itemsize
        if found is None or not may_keep(len(found.nodes) * entry_bytes * bodies.unknowns**2):
            return super().couplings(bodies, wavenumbers)
        at_nodes = np.array([self.coupling(bodies, k).matrix for k in found.nodes.tolist()])

        def interpolated(lit: OnSubstrate, k: float) -> Coupling:
            if not wavenumbers.min() <= k <= wavenumbers.max():
                return lit.coupling(bodies, k)
            return lit.coupling(bodies, k, found.at(k, at_nodes))

        return interpolated

    def ports(self, bodies: Bodies, wavenumber: float) -> Ports:
        beam = Stack.of(self.design, wavenumber).beam(np.array(self.incidence))
        incoming = waves.overlaps(bodies, beam)

        def pull_back(grad_incoming: Array, grad_outgoing: Array, into: BodiesGradient) -> None:
            waves.pull_back_overlaps(beam, grad_incoming + grad_outgoing.conj(), into)

        return Ports(incoming, incoming.conj(), None, pull_back, is_in_coupling=True)

    def incident(self, points: Array, wavenumber: float, direction: Array, helicity: int) -> Array:
        return Stack.of(self.design, wavenumber).field(points, direction, helicity)

    def probing(self, bodies: Bodies, wavenumber: float, points: Array) -> Probing:
        """The whole kernel serves for the wires and their images, so only the rest is waves."""
        stack, reflection = Stack.of(self.design, wavenumber), Reflection(self.design)
        groups, most = [], reflection.limit(stack, bodies.degree)
        for numbers, limit in echoes.by_distance(stack, self.outline, points, most):
            rule = polar_rule(stack, np.vstack([self.outline, points[numbers]]), limit)
            check_wave_count(len(rule[1]))
            groups.append((numbers, reflection.rest(stack, *rule, limit)))
        strengths = tuple(-reflection.image_coefficients(stack))
        of_waves = echoes.field_of_waves(groups, bodies.points, points)
        return Probing(points, Outgoing(wavenumber), self.shifts, strengths, of_waves)

    def plane_wave(self, direction: Array, helicity: int) -> Array:
        return np.eye(2)[int(helicity < 0)]

    def estimates(
        self, coarse: Response, fine: Response, incidence: Array | None
    ) -> list[Estimate]:
        """There is no JHS, so both keys hold the change of the cross sections."""
        direction = np.array(self.incidence) if incidence is None else incidence
        before, after = (cross_sections_on_substrate(each, direction) for each in (coarse, fine))
        estimate = cross_section_estimate(before, after)
        return [estimate._replace(key="error_estimate", accuracy=np.inf), estimate]

    def needed_bytes(
        self, wires: Sequence[Discretisation], strands: int, wavenumber: float
    ) -> float:
        return sample_bytes(strands * sum(each.unknowns for each in wires), len(self.image_depths))

    def for_optimisation(self, wavenumbers: Array) -> "OnSubstrate":
        return self
