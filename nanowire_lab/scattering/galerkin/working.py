"""The full-wave model for an optimiser: one fixed discretisation, on which the wire moves.

The optimiser gives points and frames at evenly spaced parameter values. A spline takes them to the
rings at the mesh's nodes, which are then put on the substrate,

    (p, t, n, b) at the samples  ->  the same at the nodes, with unit vectors  ->  the rings,

and the gradient goes back the same way.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from scipy.interpolate import CubicSpline

from nanowire_lab.arrays import Array, cross, dot, norm, running_sum
from nanowire_lab.scattering.galerkin.adjoint import Beam, differentiable_solve
from nanowire_lab.scattering.galerkin.basis.profiles import ring_factors
from nanowire_lab.scattering.galerkin.basis.transverse import ANGLES, TransverseBasis
from nanowire_lab.scattering.galerkin.bodies import Bodies
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.near_field import NearField
from nanowire_lab.scattering.galerkin.refinement import wavenumber_of
from nanowire_lab.scattering.seam import Sensitivity, Trial, Wave
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import (
    angles_in,
    make_frames,
    rotation_minimising_frames,
    turned_normals,
)
from nanowire_lab.structure.grid import NEGLIGIBLE
from nanowire_lab.structure.wire import Nodes

# The quadrature is made for one aspect ratio, and serves within this factor of it.
_MOST_STRETCH = 1.15
# Two wires may come closer by so many reaches before their pairs of rings are chosen anew.
_MOST_TRAVEL = 1.5
_OUTLINE_SAMPLES = 128
# Of equally distant points of an outline, the one furthest along b grows most with the ratio.
_TIE_BREAK = 1e-12


def _stays_round(design: Design) -> bool:
    return design.cross_section.is_round and not design.settings.optimize_aspect_ratio


def without_idle_twist(design: Design, nodes: Nodes) -> Nodes:
    """A round wire's twist changes nothing but the error of its elements, so it is taken out."""
    if not _stays_round(design):
        return nodes
    frames = rotation_minimising_frames(nodes.points, nodes.frames[:, 0])
    start = angles_in(frames[:1], nodes.frames[:1, 1]).repeat(len(frames))
    return nodes._replace(frames=make_frames(frames[:, 0], turned_normals(frames, start)))


def _lowest_point(rings: Array, basis: TransverseBasis) -> tuple[int, Array]:
    """Its ring, and the factors (1, x, y) on that ring's vectors."""
    slopes = rings[:, 1, 2] + 1j * rings[:, 2, 2]
    if basis.is_ellipse:
        points = -np.exp(1j * np.angle(slopes))
    else:
        rim = basis.edge(ANGLES)
        points = rim[(slopes.conj()[:, None] * rim).real.argmin(axis=1)]
    factors = ring_factors(points)
    lowest = int(dot(factors, rings[:, :, 2]).argmin())
    return lowest, factors[lowest]


def _normalised(vectors: Array) -> tuple[Array, Callable[[Array], Array]]:
    """e = v/|v|, and the way back for a gradient: de is the part of dv across e, over |v|.

    Interpolated frames are shorter where the twist is fast. Left so, they would thin the wire
    there, and an optimiser would make use of that.
    """
    lengths = norm(vectors)[..., None]
    directions = vectors / lengths

    def pull_back(grad: Array) -> Array:
        return (grad - dot(grad, directions)[..., None] * directions) / lengths

    return directions, pull_back


def _lifted(
    rings: Array, design: Design, discretisation: Discretisation
) -> tuple[Array, Callable[[Array], Array]]:
    """The rings on the design's substrate, if it has one, and the way back for a gradient.

    Every centre rises by lift - z, where z = (1, x, y)·(p, u, v)_z is the lowest point's height on
    the outermost surface. So what all centres gain by rising, the ring that holds that point loses.
    """
    if not design.has_substrate:
        return rings, lambda grad: grad
    to_outermost = np.kron([1, discretisation.outer_depth], np.eye(3))[:, : rings.shape[1]]
    lowest, factors = _lowest_point(to_outermost @ rings, discretisation.section)
    factors = factors @ to_outermost
    lifted = rings.copy()
    lifted[:, 0, 2] += design.lift_nm / design.thickness_nm - factors @ rings[lowest, :, 2]

    def pull_back(grad_lifted: Array) -> Array:
        grad = grad_lifted.copy()
        grad[lowest, :, 2] -= factors * grad_lifted[:, 0, 2].sum()
        return grad

    return lifted, pull_back


@dataclass(frozen=True, eq=False)
class WorkingSolid:
    """A `Working`. Its elements lie at fixed parameter values of wires that resemble `like`.

    A change of the aspect ratio stretches the cross-section along b, and keeps its height.
    """

    design: Design
    like: Nodes
    discretisation: Discretisation
    environment: Environment
    deeper: Callable[[], "WorkingSolid | None"]

    @property
    def free_axes(self) -> tuple[bool, bool, bool]:
        return self.environment.free_axes

    @cached_property
    def _interpolation(self) -> Array:
        """From the samples to the mesh's nodes, shape (nodes, samples)."""
        numbers = np.arange(len(self.like.points))
        arc = running_sum(norm(np.diff(self.like.points, axis=0)))
        mesh = self.discretisation.mesh
        places = CubicSpline(arc / arc[-1], numbers)(mesh.arcs(mesh.nodes) / mesh.length)
        matrix = CubicSpline(numbers, np.eye(len(numbers)))(places)
        return np.where(np.abs(matrix) < NEGLIGIBLE, 0, matrix)

    def _rings(
        self, nodes: Nodes, aspect_ratio: float
    ) -> tuple[Array, Callable[[Array], Sensitivity]]:
        """Those at the mesh's nodes, and the way back for a gradient by them."""
        design, unit = self.design, wavenumber_of(self.design)
        nodes = without_idle_twist(design, nodes)
        directions, to_frames = _normalised(np.tensordot(self._interpolation, nodes.frames, 1))
        parts = self.discretisation.ring_parts(aspect_ratio / design.aspect_ratio)
        floating = parts @ directions
        floating[:, 0] += self._interpolation @ (nodes.points / unit)
        rings, to_floating = _lifted(floating, design, self.discretisation)

        def pull_back(grad_rings: Array) -> Sensitivity:
            grad_floating = to_floating(grad_rings)
            # The parts are linear in the stretch.
            growing = parts - self.discretisation.ring_parts(0.0)
            grad_log_ratio = float(np.vdot(growing @ directions, grad_floating))
            grad_directions = to_frames(parts.swapaxes(1, 2) @ grad_floating)
            grad_frames = np.tensordot(self._interpolation.T, grad_directions, 1)
            grad_points = self._interpolation.T @ grad_floating[:, 0] / unit

            # A small rotation ω moves n by ω × n, so the gradient by ω is n × (that by n).
            torque = cross(nodes.frames, grad_frames).sum(axis=1)
            if _stays_round(design):
                tangents = nodes.frames[:, 0]
                torque -= dot(torque, tangents)[:, None] * tangents
            return Sensitivity(grad_points, torque, np.zeros_like(nodes.weights), grad_log_ratio)

        return rings, pull_back

    def _bodies(self, rings: Array) -> Bodies:
        return Bodies([(self.discretisation, rings)], self.design.strands)

    @cached_property
    def _near_fields(self) -> Callable[[bool], NearField]:
        """Without a lattice's phases, and with them."""
        rings, _ = self._rings(self.like, self.design.aspect_ratio)
        return cache(partial(NearField, self._bodies(rings), self.environment))

    def _stretch(self, period_nm: float | None) -> float:
        return period_nm / self.design.period_nm[0] if period_nm and self.design.period_nm else 1.0

    def respond(
        self, nodes: Nodes, waves: Sequence[Wave], aspect_ratio: float, period_nm: float | None
    ) -> Trial:
        design, (rings, to_nodes) = self.design, self._rings(nodes, aspect_ratio)
        bodies, beams = self._bodies(rings), []
        for frequency_thz, direction in waves:
            wavenumber = wavenumber_of(design) * frequency_thz / design.frequency_thz
            permittivities = bodies.permittivities([design.relative_permittivities(frequency_thz)])
            beams.append(Beam(wavenumber, permittivities, direction))
        is_oblique = any(each is not None and each[:2].any() for _, each in waves)
        near_field = self._near_fields(is_oblique and design.is_array)
        environment = self.environment.stretched(self._stretch(period_nm))
        scattering, to_bodies = differentiable_solve(bodies, environment, near_field, beams)

        def pull_back(grad_changes: Sequence[Array]) -> Sensitivity:
            gradient = to_bodies(grad_changes)
            return to_nodes(gradient.by_node_rings())._replace(log_period=gradient.log_period)

        return Trial(scattering, pull_back)

    def plane_wave(self, direction: Array, helicity: int) -> Array:
        return self.environment.plane_wave(direction, helicity)

    @cached_property
    def _outline(self) -> Array:
        """Of the outermost surface where it is widest, for k = 1."""
        section = self.design.cross_section
        widest = self.design.wavenumber_per_nm * self.design.reach_nm / section.reach
        return widest * section.boundary(_OUTLINE_SAMPLES)

    def reach(self, aspect_ratio: float) -> tuple[float, float]:
        stretch = aspect_ratio / self.design.aspect_ratio
        outline = self._outline.real + 1j * stretch * self._outline.imag
        farthest = outline[(np.abs(outline) + _TIE_BREAK * np.abs(outline.imag)).argmax()]
        return abs(farthest), farthest.imag**2 / abs(farthest)

    def suits(self, nodes: Nodes, aspect_ratio: float, period_nm: float | None) -> bool:
        if not 1 / _MOST_STRETCH < aspect_ratio / self.design.aspect_ratio < _MOST_STRETCH:
            return False
        design = self.design
        if design.is_free and design.strands == 1:
            return True
        # The pairs of rings to other wires were chosen for `like`.
        moves = nodes.points - self.like.points
        moves -= moves.mean(axis=0) * self.free_axes
        travel_nm = 2 * float(norm(moves).max()) / design.wavenumber_per_nm
        travel_nm += abs(self._stretch(period_nm) - 1) * max(design.period_nm or (0,))
        return travel_nm < _MOST_TRAVEL * design.reach_nm
