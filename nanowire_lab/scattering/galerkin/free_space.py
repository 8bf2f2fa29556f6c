"""The `Environment` of a lone wire in a uniform host. Its ports are the multipoles.

The regular vector waves A_m are real, and sum to the imaginary part of the Green's tensor:

    Im G(y, y') = k Σ A_m(ky) A_m(ky')ᵀ.

So U = V = W with W = k^(3/2) ∫ Q·A_m, nothing is left for a coupling, and S = I + 2T with the
T-matrix T. The waves may be centred anywhere, and the fewest are needed about the wire's centroid.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.scattering.galerkin.bodies import Bodies, BodiesGradient
from nanowire_lab.scattering.galerkin.body import Body, BodyGradient
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.environment import Ports, Probing, WithoutLattice
from nanowire_lab.scattering.galerkin.green import Outgoing
from nanowire_lab.scattering.galerkin.mesh import GAUSS_POINTS
from nanowire_lab.scattering.galerkin.quadrature.rules import current_samples
from nanowire_lab.scattering.kernel import kernel_factor
from nanowire_lab.scattering.measures import (
    cross_section_change,
    cross_sections,
    plane_waves,
    signed_jhs,
)
from nanowire_lab.scattering.multipoles import (
    MAX_WORKING_DEGREE,
    check_working_degree,
    degree_for_radii,
    ladders,
    plane_wave_amplitudes,
    scalar_waves,
)
from nanowire_lab.scattering.seam import Estimate, Response
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.wire import Nodes

# The accuracy that the manual states. A larger error is a warning.
JHS_ACCURACY = 0.01
CROSS_SECTION_ACCURACY = 0.05
# The share of a plane wave's intensity on the wire that the multipoles may leave out.
_REFINED_TRUNCATION = 1e-5
_WORKING_TRUNCATION = 1e-4
# Past this degree, waves that are made for the wire (kernel.py) are far fewer than the multipoles.
_KERNEL_DEGREE = MAX_WORKING_DEGREE
# The waves are evaluated on so many elements at a time, which bounds the memory of their table.
_BATCH_ELEMENTS = 60
_BATCH_WAVES = 32
_KERNEL_TRUNCATION = 1e-5
# Measured on helices from 10 to 40 wavelengths long, with a margin. A thick wire takes more waves,
# in proportion to k·radius.
_WAVES_PER_RADIAN, _WAVES_FOR_THICKNESS = 4, 12
_BYTES_PER_OVERLAP, _BYTES_PER_PORT_PAIR, _BYTES_PER_WAVE_VALUE = 60, 130, 20
# Smaller overlaps would turn into slow subnormal numbers in single precision.
_NEGLIGIBLE = 1e-15


@lru_cache(maxsize=40)
def _to_vector_waves(degree: int) -> sparse.csr_array:
    """From the overlaps of x, y and z with each scalar wave to those with the vector waves."""
    components = ladders(degree).vector
    modes = components.shape[0] // XYZ
    parts = [components[axis * modes : (axis + 1) * modes] for axis in range(XYZ)]
    return sparse.csr_array(sparse.hstack(parts))


def multipole_overlaps(bodies: Bodies, wavenumber: float, degree: int, centre: Array) -> Array:
    """W for the multipoles about a centre, shape (unknowns, modes)."""
    return np.vstack([_overlaps(body, wavenumber, degree, centre) for body in bodies.all])


def _overlaps(body: Body, wavenumber: float, degree: int, centre: Array) -> Array:
    dtype, step = body.discretisation.dtype, GAUSS_POINTS * _BATCH_ELEMENTS
    batches: list[Array] = []
    for start in range(0, len(body.points), step):
        points = wavenumber * (body.points[start : start + step] - centre)
        waves = scalar_waves(degree + 1, points.reshape(-1, XYZ)).T
        moments = body.samples.weights.T @ waves.reshape(*points.shape[:2], -1)
        moments = moments.reshape(len(points) // GAUSS_POINTS, -1, moments.shape[-1])
        batches.append(np.where(np.abs(moments) < _NEGLIGIBLE, 0, moments).astype(dtype))
    scalar = body.currents.test_scalars(np.concatenate(batches), body.elements.start)
    scalar = scalar.reshape(len(scalar), -1)
    return wavenumber**1.5 * (_to_vector_waves(degree) @ scalar.T).T


def _pull_back_overlaps(
    wavenumber: float,
    degree: int,
    centre: Array,
    grad_overlaps: Array,
    into: BodyGradient,
) -> None:
    """The steps of `_overlaps`, backwards. W changes with the currents and the points."""
    body, count = into.body, (degree + 2) ** 2
    grad_scalar = wavenumber**1.5 * (_to_vector_waves(degree).T @ grad_overlaps.T).T
    grad_scalar = body.by_element(grad_scalar)
    grad_scalar = grad_scalar.reshape(len(grad_scalar), -1, count)

    # The slopes of the scalar waves take one degree more.
    waves = scalar_waves(degree + 2, wavenumber * (body.points - centre).reshape(-1, XYZ))
    moments = body.moments(waves[:count].T.reshape(len(body.points), -1, count))
    into.currents += moments @ grad_scalar.swapaxes(1, 2)

    grad_waves = body.spread(body.currents.by_row[body.elements] @ grad_scalar).reshape(-1, count)
    slopes = (ladders(degree).gradient @ waves).reshape(XYZ, count, -1)
    # w: wave, p: point, x: component
    grad_points = np.einsum("wp,xwp->px", np.ascontiguousarray(grad_waves.T), slopes)
    into.points += wavenumber * grad_points.reshape(body.points.shape)


def _kernel_overlaps(bodies: Bodies, wavenumber: float) -> Array:
    """W for waves that are made for this wire. One helicity's table is held at a time."""
    points = wavenumber * bodies.points
    axes = np.broadcast_to(np.eye(XYZ), (len(points), XYZ, XYZ))
    nodes, parts = Nodes(points, axes, np.ones(len(points))), []
    for helicity in (1, -1):
        waves = kernel_factor(nodes, helicity, _KERNEL_TRUNCATION)
        batches = np.array_split(waves, len(waves) // _BATCH_WAVES + 1)
        # w: wave, x: component, p: point
        parts.append(np.hstack([bodies.overlaps(np.einsum("wxp->pxw", each)) for each in batches]))
        del waves, batches
    rank = max(part.shape[1] for part in parts)
    padded = [np.pad(part, ((0, 0), (0, rank - part.shape[1]))) for part in parts]
    return wavenumber**1.5 * np.hstack(padded)


def _kernel_wave_count(phase: float, wavenumber: float) -> int:
    """At most about so many such waves, for a wire that is `phase` radians long."""
    return int(phase * (_WAVES_PER_RADIAN + _WAVES_FOR_THICKNESS * wavenumber))


def _no_adjoint(grad_incoming: Array, grad_outgoing: Array, into: BodiesGradient) -> None:
    raise NotImplementedError("waves that are made for a wire change with it; use the multipoles")


def cross_section_estimate(before: Array, after: Array) -> Estimate:
    """From the extinction and the scattering on two refinement levels."""
    share = cross_section_change(before, after)
    warning = f"The full-wave cross sections settled only to {share:.1%}."
    return Estimate("cross_section_error", share, CROSS_SECTION_ACCURACY, warning)


@dataclass(frozen=True, eq=False)
class FreeSpace(WithoutLattice):
    """The multipoles about a centre.

    Attributes:
        radii, weights: How far the wire's parts lie from the centre, and their lengths.
        degree: Of the multipoles. With None it follows from those and the wavenumber.
    """

    centre: Array
    radii: Array
    weights: Array
    degree: int | None = None
    strands: int = 1

    image_depths = ()
    is_reducible = True

    @property
    def free_axes(self) -> tuple[bool, bool, bool]:
        """Strands keep their distance from the z axis."""
        return self.strands == 1, self.strands == 1, True

    @classmethod
    def around(cls, design: Design, nodes: Nodes, degree: int | None = None) -> "FreeSpace":
        """For the design's wires on these nodes, which are in nm."""
        # On average the metal lies about half the reach further out than the spine.
        centre_nm = nodes.centroid * ([1, 1, 1] if design.strands == 1 else [0, 0, 1])
        radii_nm = norm(nodes.points - centre_nm) + design.widest_reach_nm / 2
        unit_nm = design.thickness_nm
        return cls(centre_nm / unit_nm, radii_nm / unit_nm, nodes.weights, degree, design.strands)

    def _degree_for(self, wavenumber: float, truncation: float) -> int:
        return self.degree or degree_for_radii(wavenumber * self.radii, self.weights, truncation)

    def lit(self, incidence: Array | None) -> "FreeSpace":
        """The multipoles serve for any light."""
        return self

    def incident(self, points: Array, wavenumber: float, direction: Array, helicity: int) -> Array:
        """A plane wave."""
        return plane_waves(wavenumber * points, direction[None], helicity)[..., 0]

    def coupling(self, bodies: Bodies, wavenumber: float) -> None:
        """Nothing sends the wire's field back."""

    def ports(self, bodies: Bodies, wavenumber: float) -> Ports:
        """Those of positive helicity come first."""
        degree = self._degree_for(wavenumber, _REFINED_TRUNCATION)
        if self.degree is None and degree > _KERNEL_DEGREE:
            overlaps = _kernel_overlaps(bodies, wavenumber)
            return Ports(overlaps, overlaps, None, _no_adjoint)

        def pull_back(grad_incoming: Array, grad_outgoing: Array, into: BodiesGradient) -> None:
            grads = bodies.split((grad_incoming + grad_outgoing).real)
            for grad, own in zip(grads, into.all, strict=True):
                _pull_back_overlaps(wavenumber, degree, self.centre, grad, own)

        overlaps = multipole_overlaps(bodies, wavenumber, degree, self.centre)
        return Ports(overlaps, overlaps, None, pull_back)

    def probing(self, bodies: Bodies, wavenumber: float, points: Array) -> Probing:
        """All of the field comes through real space."""

        def of_waves(dipoles: Array) -> Array:
            return np.zeros((len(points), 2, *dipoles.shape[1:]), complex)

        return Probing(points, Outgoing(wavenumber), self.shifts, (), of_waves)

    def plane_wave(self, direction: Array, helicity: int) -> Array:
        """With the phase 0 at the centre."""
        assert self.degree is not None
        return plane_wave_amplitudes(self.degree, direction, helicity)

    def needed_bytes(
        self, wires: Sequence[Discretisation], strands: int, wavenumber: float
    ) -> float:
        """For W and its solutions, for the matrices between the ports, and for the waves' table."""
        degree = self._degree_for(wavenumber, _REFINED_TRUNCATION)
        ports = 2 * degree * (degree + 2)
        rings, waves = GAUSS_POINTS * _BATCH_ELEMENTS, (degree + 2) ** 2
        if self.degree is None and degree > _KERNEL_DEGREE:
            phase = strands * wavenumber * sum(each.mesh.edges[-1] for each in wires)
            ports = min(ports, _kernel_wave_count(phase, wavenumber))
            rings, waves = strands * sum(len(each.mesh.gauss_points) for each in wires), ports
        samples = max(
            sum(len(current_samples(basis, each.order).factors) for _, basis in each.bases)
            for each in wires
        )
        return (
            _BYTES_PER_OVERLAP * strands * sum(each.unknowns for each in wires) * ports
            + _BYTES_PER_PORT_PAIR * ports**2
            + _BYTES_PER_WAVE_VALUE * rings * samples * waves
        )

    def estimates(
        self, coarse: Response, fine: Response, incidence: Array | None
    ) -> list[Estimate]:
        """The change of JHS, and the largest change of a cross section as a share of itself."""
        jhs_error = abs(signed_jhs(fine.scattering.change) - signed_jhs(coarse.scattering.change))
        warning = f"The full-wave JHS settled only to {jhs_error:.2g}."
        return [
            Estimate("error_estimate", jhs_error, JHS_ACCURACY, warning),
            cross_section_estimate(*(cross_sections(each, incidence) for each in (coarse, fine))),
        ]

    def for_optimisation(self, wavenumbers: Array) -> "FreeSpace":
        """With one degree for all frequencies."""
        degree = self._degree_for(float(wavenumbers.max()), _WORKING_TRUNCATION)
        check_working_degree(degree)
        return replace(self, degree=degree)
