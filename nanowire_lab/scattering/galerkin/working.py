"""The full-wave model for an optimiser: fixed elements, and the adjoint of the solution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from nanowire_lab.arrays import Array, cross, dot, norm, running_sum
from nanowire_lab.scattering.galerkin.adjoint import by_nodes
from nanowire_lab.scattering.galerkin.solid import Plan, Solid
from nanowire_lab.scattering.galerkin.system import System
from nanowire_lab.scattering.seam import Sensitivity, Trial
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import (
    angles_in,
    make_frames,
    rotation_minimising_frames,
    turned_normals,
)
from nanowire_lab.structure.wire import Nodes

# The rules are made for one aspect ratio, and serve this far from it.
_STRETCH = 1.15


def _stays_round(design: Design) -> bool:
    return design.cross_section.is_round and not design.settings.optimize_aspect_ratio


def without_idle_twist(design: Design, nodes: Nodes) -> Nodes:
    """A round wire's twist changes nothing but the error of its elements, so it is taken out."""
    if not _stays_round(design):
        return nodes
    frames = rotation_minimising_frames(nodes.points, nodes.frames[:, 0])
    start = angles_in(frames[:1], nodes.frames[:1, 1]).repeat(len(frames))
    return nodes._replace(frames=make_frames(frames[:, 0], turned_normals(frames, start)))


@dataclass(frozen=True, eq=False)
class WorkingSolid:
    """A `Working`. Its elements lie at fixed parameter values of wires that resemble `like`.

    A change of the aspect ratio stretches the cross-section along b, and keeps its height.
    """

    design: Design
    like: Nodes
    plan: Plan
    degree: int
    deeper: Callable[[], "WorkingSolid | None"]

    @cached_property
    def _interpolation(self) -> Array:
        """From the evenly spaced samples to the elements' nodes."""
        count, nodes = len(self.like.points), self.plan.elements.nodes
        arc = running_sum(norm(np.diff(self.like.points, axis=0)))
        places = CubicSpline(arc / arc[-1], np.arange(count))(nodes / nodes[-1])
        matrix = CubicSpline(np.arange(count), np.eye(count))(places)
        return np.where(np.abs(matrix) < 1e-30, 0, matrix)

    def respond(self, nodes: Nodes, frequency_thz: float, aspect_ratio: float) -> Trial:
        design, origin = self.design, np.zeros(3)
        k = design.wavenumber_per_nm * design.thickness_nm * frequency_thz / design.frequency_thz
        axes = np.array([[each.real, each.imag] for each in self.plan.elements.fields.axes])
        axes[:, 1] *= aspect_ratio / design.aspect_ratio
        nodes = without_idle_twist(design, nodes)
        samples = np.concatenate([nodes.points[:, None] / k, nodes.frames[:, 1:]], axis=1)
        between = np.tensordot(self._interpolation, samples, 1)
        # Interpolated, a fast twist would thin the wire, and an optimiser would make use of that.
        lengths = norm(between[:, 1:])[..., None]
        directions = between[:, 1:] / lengths
        solid = Solid(self.plan, np.concatenate([between[:, :1], axes @ directions], axis=1))
        permittivity = design.relative_permittivity(frequency_thz)
        waves = solid.waves(k, self.degree, origin)
        system = System(solid.half_reactance(k), solid.inertia, permittivity, waves)

        def pull_back(by_parts: Array) -> Sensitivity:
            # With X = Z⁻¹W, dT = i (2 dWᵀ X - Xᵀ dZ X), and dZ = dA - 2i dW Wᵀ within these traces.
            amounts = system.amounts
            adjoint = amounts @ (by_parts[1] + 1j * by_parts[0])
            by_waves = 2 * (adjoint + adjoint @ system.matrix).real
            by_rings = by_nodes(solid, k, self.degree, (amounts, adjoint), permittivity, by_waves)
            by_ratio = np.vdot(axes[:, 1] @ by_rings[:, 1:], directions[:, 1])
            by_turning = axes.T @ by_rings[:, 1:]
            by_turning -= dot(by_turning, directions)[..., None] * directions
            by_rings[:, 1:] = by_turning / lengths
            by_samples = np.tensordot(self._interpolation.T, by_rings, 1)
            torque = cross(samples[:, 1:], by_samples[:, 1:]).sum(axis=1)
            if _stays_round(design):
                torque -= dot(torque, nodes.frames[:, 0])[:, None] * nodes.frames[:, 0]
            return Sensitivity(by_samples[:, 0] / k, torque, 0 * nodes.weights, float(by_ratio))

        return Trial(np.array([system.matrix.real, system.matrix.imag]), pull_back)

    def reach(self, aspect_ratio: float) -> tuple[float, float]:
        design = self.design
        outline = design.wavenumber_per_nm * design.thickness_nm * self._outline
        outline = outline.real + 1j * outline.imag * aspect_ratio / design.aspect_ratio
        farthest = outline[(np.abs(outline) + 1e-12 * np.abs(outline.imag)).argmax()]
        return abs(farthest), farthest.imag**2 / abs(farthest)

    @cached_property
    def _outline(self) -> Array:
        return self.design.cross_section.boundary(128)

    def suits(self, aspect_ratio: float) -> bool:
        return 1 / _STRETCH < aspect_ratio / self.design.aspect_ratio < _STRETCH
