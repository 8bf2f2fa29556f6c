"""One wire on a discretisation: its rings, and the currents that the unknowns stand for.

The point (s, x, y) of the straight reference wire goes to

    r = p(s) + x u(s) + y v(s),    with the Jacobian  F = (p' + x u' + y v',  u,  v).

The Piola map takes a reference field P̂ to P = F P̂/det F, so that P dV = F P̂ ds dx dy.
"""

from functools import cached_property

import numpy as np

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.basis.profiles import current_profiles
from nanowire_lab.scattering.galerkin.basis.sources import Sources
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.mesh import (
    FACE_ELEMENTS,
    GAUSS_POINTS,
    SIDE,
    SPLINES_PER_ELEMENT,
)
from nanowire_lab.scattering.galerkin.quadrature.regular import sample_rule

RING = (3, XYZ)
_RING_VALUES = 3 * XYZ


def ring_factors(points: Array) -> Array:
    """The factors (1, x, y) on a ring's three vectors, shape (points, 3)."""
    return np.column_stack([np.ones(len(points)), points.real, points.imag])


class Solid:
    """A wire whose rings at the mesh's nodes are `node_rings`, shape (nodes, 3, xyz).

    Attributes:
        rings, slopes: (p, u, v) and (p', u', v') at the Gauss points, shape (Gauss points, 3, xyz).
        currents: The `Sources` of P dV.
    """

    def __init__(self, discretisation: Discretisation, node_rings: Array) -> None:
        self.discretisation, self.node_rings = discretisation, node_rings
        self._nodes = node_rings.reshape(-1, _RING_VALUES)
        to_rings, to_slopes = discretisation.mesh.to_gauss_points
        self.rings = (to_rings @ self._nodes).reshape(-1, *RING)
        self.slopes = (to_slopes @ self._nodes).reshape(-1, *RING)
        self._sample_points, self._sample_weights = sample_rule(
            discretisation.basis, discretisation.order
        )
        self.currents = self._currents()

    def _currents(self) -> Sources:
        mesh, basis = self.discretisation.mesh, self.discretisation.basis
        vectors = np.concatenate([self.slopes, self.rings[:, 1:]], axis=1)
        # Each function's current, shape (Gauss points, profiles, xyz, functions).
        currents = np.tensordot(vectors, current_profiles(basis).of_functions, (1, 0))
        currents = currents.swapaxes(1, 2)
        flat = currents.reshape(len(currents), -1, currents.shape[-1])
        by_unknown = flat @ self.discretisation.weighted_splines

        rows = GAUSS_POINTS * currents.shape[1]
        shape = mesh.surface_count, rows, XYZ, SPLINES_PER_ELEMENT, basis.field_count
        blocks: Array = np.zeros(shape, self.discretisation.dtype)
        blocks[SIDE] = by_unknown.reshape(blocks[SIDE].shape)
        return Sources(blocks)

    @cached_property
    def quadrature_rings(self) -> Array:
        """All rings between which the Green's function is integrated, shape (3, xyz, rings)."""
        interpolation, scales = self.discretisation.to_quadrature_rings
        rings = (interpolation @ self._nodes).reshape(-1, *RING) * scales
        return np.ascontiguousarray(np.moveaxis(rings, 0, -1))

    @cached_property
    def points(self) -> Array:
        """Where a smooth field is sampled, shape (Gauss points, samples, xyz)."""
        return ring_factors(self._sample_points) @ self.rings

    def moments(self, values: Array) -> Array:
        """∫ profile·value on each ring, from (Gauss points, samples, m) to (elements, rows, m)."""
        moments = self._sample_weights.T.astype(values.real.dtype) @ values
        return moments.reshape(len(values) // GAUSS_POINTS, -1, values.shape[-1])

    def spread(self, moments: Array) -> Array:
        """The transpose of `moments`, from (elements, rows, m) to (Gauss points, samples, m)."""
        return self._sample_weights @ moments.reshape(len(self.rings), -1, moments.shape[-1])

    def overlaps(self, fields: Array) -> Array:
        """∫ Q·E for fields E (points, xyz, m) at the `points`, shape (unknowns, m)."""
        moments = self.moments(fields.reshape(*self.points.shape[:2], -1))
        moments = moments.reshape(*moments.shape[:2], XYZ, -1)
        return self.currents.test_vectors(moments, FACE_ELEMENTS)

    def dipoles(self, coefficients: Array) -> Array:
        """The transpose of `overlaps`: the dipoles at the `points` for a polarisation."""
        currents = self.currents.expand(coefficients)[SIDE]
        dipoles = self.spread(currents.reshape(*currents.shape[:2], -1))
        return dipoles.reshape(-1, XYZ, coefficients.shape[1])

    def flux(self, coefficients: Array) -> Array:
        """That of a polarisation (unknowns, 1) through the ring at each Gauss point."""
        mesh, basis = self.discretisation.mesh, self.discretisation.basis
        of_functions = basis.weights @ basis.values[0]
        of_unknowns = of_functions @ self.discretisation.splines
        of_unknowns = of_unknowns.reshape(mesh.count, GAUSS_POINTS, -1)
        return (of_unknowns @ self.currents.by_element(coefficients)[SIDE]).ravel()


class SolidGradient:
    """Collects the gradients by a solid's arrays, and pulls them back to its nodes' rings.

    Attributes:
        rings, slopes, quadrature_rings, points: Shaped like the solid's.
        currents: Shaped like `Sources.by_row`, on the side alone.
    """

    def __init__(self, solid: Solid) -> None:
        self.solid = solid
        self.rings = np.zeros_like(solid.rings)
        self.slopes = np.zeros_like(solid.slopes)
        self.quadrature_rings = np.zeros_like(solid.quadrature_rings)
        self.points = np.zeros_like(solid.points)
        blocks = solid.currents.blocks[SIDE]
        self.currents = np.zeros((*blocks.shape[:2], blocks[0, 0].size))

    def _through_currents(self) -> Array:
        """The gradient by the vectors p', u', v', u and v, shape (Gauss points, 5, xyz)."""
        discretisation = self.solid.discretisation
        splines = discretisation.weighted_splines
        count, functions, local_unknowns = splines.shape
        grad_blocks = self.currents.reshape(count, -1, local_unknowns, XYZ).swapaxes(2, 3)
        grad_currents = grad_blocks.reshape(count, -1, local_unknowns) @ splines.swapaxes(1, 2)
        grad_currents = grad_currents.reshape(count, -1, XYZ, functions)
        # Sum over the profiles and the functions.
        of_functions = current_profiles(discretisation.basis).of_functions
        return np.tensordot(grad_currents, of_functions, ((1, 3), (1, 2))).swapaxes(1, 2)

    def by_node_rings(self) -> Array:
        """The whole gradient, shape (nodes, 3, xyz)."""
        discretisation = self.solid.discretisation
        grad_slopes, grad_axes = np.split(self._through_currents(), [RING[0]], axis=1)
        grad_slopes = grad_slopes + self.slopes
        sample_points, _ = sample_rule(discretisation.basis, discretisation.order)
        grad_rings = self.rings + ring_factors(sample_points).T @ self.points
        grad_rings[:, 1:] += grad_axes

        to_rings, to_slopes = discretisation.mesh.to_gauss_points
        interpolation, scales = discretisation.to_quadrature_rings
        grad_quadrature = np.moveaxis(self.quadrature_rings, -1, 0) * scales
        total = interpolation.T @ grad_quadrature.reshape(-1, _RING_VALUES)
        total += to_rings.T @ grad_rings.reshape(-1, _RING_VALUES)
        total += to_slopes.T @ grad_slopes.reshape(-1, _RING_VALUES)
        return total.reshape(-1, *RING)
