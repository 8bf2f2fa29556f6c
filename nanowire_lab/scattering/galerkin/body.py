"""One body on a discretisation: its rings, and the currents that the unknowns stand for.

A *solid* is the core of a wire. The point (s, x, y) of the straight reference wire goes to

    r = p(s) + x u(s) + y v(s),    with the Jacobian  F = (p' + x u' + y v',  u,  v).

A *shell* lies around it (basis/shell.py). Its rings have three more vectors, which lead outwards.
For the point (x, y) of the rim at the angle θ, and the depth d,

    r = p + x u + y v + d (w + x u₂ + y v₂),    with  F = (∂r/∂t,  ∂r/∂d,  ∂r/∂θ).

The Piola map takes a reference field P̂ to P = F P̂/det F, so that P dV is F P̂ times the steps of
the three coordinates.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.basis.profiles import current_profiles
from nanowire_lab.scattering.galerkin.basis.shell import Basis, ShellBasis
from nanowire_lab.scattering.galerkin.basis.sources import Sources
from nanowire_lab.scattering.galerkin.discretisation import Discretisation, Expansion
from nanowire_lab.scattering.galerkin.mesh import GAUSS_POINTS
from nanowire_lab.scattering.galerkin.quadrature.rules import current_samples


def current_parts(basis: Basis) -> Array:
    """Of each function's current, along a ring's slopes and then its vectors after the first."""
    return (
        basis.current_parts
        if isinstance(basis, ShellBasis)
        else current_profiles(basis).of_functions
    )


class _ToGaussPoints(NamedTuple):
    """With the nodes' rings R: rings = scales·(values R) and slopes = slopes R + growth·(values R).

    On a face, a ring is a scaled copy of that at the rim.
    """

    values: sparse.csr_array
    slopes: sparse.csr_array
    scales: Array | float = 1.0
    growth: Array | float = 0.0


def _to_gauss_points(discretisation: Discretisation, expansion: Expansion) -> _ToGaussPoints:
    mesh = discretisation.mesh
    if not expansion.is_shell:
        return _ToGaussPoints(*mesh.to_side_points)
    shares, growth = mesh.gauss_face_shares
    scales, at_middle = (discretisation.face_scales(each) for each in (shares, 0 * shares))
    return _ToGaussPoints(*mesh.to_surface_points, scales, growth[:, None, None] * (1 - at_middle))


class Body:
    """For a wire whose rings at the mesh's nodes are `node_rings`, shape (nodes, vectors, xyz).

    Attributes:
        elements: The surface elements that hold its volume.
        rings, slopes: The vectors and their derivatives along the meridian, at those elements'
            Gauss points, shape (Gauss points, vectors, xyz). A solid has only its own three.
        currents: The `Sources` of P dV.
    """

    def __init__(
        self, discretisation: Discretisation, expansion: Expansion, node_rings: Array
    ) -> None:
        self.discretisation, self.expansion, self.node_rings = discretisation, expansion, node_rings
        self.elements = expansion.splines.elements
        self.samples = current_samples(expansion.basis, discretisation.order)
        self.to_gauss_points = to_points = _to_gauss_points(discretisation, expansion)
        shape = -1, self.samples.factors.shape[1], XYZ
        nodes = node_rings[:, : shape[1]].reshape(len(node_rings), -1)
        unscaled = (to_points.values @ nodes).reshape(shape)
        self.rings = to_points.scales * unscaled
        self.slopes = (to_points.slopes @ nodes).reshape(shape) + to_points.growth * unscaled
        self.currents = self._currents()

    def _currents(self) -> Sources:
        expansion, splines = self.expansion, self.expansion.splines
        vectors = np.concatenate([self.slopes, self.rings[:, 1:]], axis=1)
        # Each function's current, shape (Gauss points, profiles, xyz, functions).
        currents = np.tensordot(vectors, current_parts(expansion.basis), (1, 0)).swapaxes(1, 2)
        by_unknown = currents.reshape(len(currents), -1, currents.shape[-1]) @ splines.weighted
        return Sources(expansion.blocks_of(by_unknown, XYZ), splines.slots, splines.count)

    @cached_property
    def quadrature_rings(self) -> Array:
        """All rings between which the Green's function is integrated, (vectors, xyz, rings)."""
        interpolation, scales = self.discretisation.to_quadrature_rings
        rings = interpolation @ self.node_rings.reshape(len(self.node_rings), -1)
        return np.ascontiguousarray(np.moveaxis(rings.reshape(len(rings), -1, XYZ) * scales, 0, -1))

    @cached_property
    def points(self) -> Array:
        """Where a smooth field is sampled, shape (Gauss points, samples, xyz)."""
        return self.samples.factors @ self.rings

    def by_element(self, values: Array) -> Array:
        """From (unknowns, m) to those of each of the `elements`, shape (elements, n, m)."""
        return self.currents.by_element(values)[self.elements]

    def moments(self, values: Array) -> Array:
        """∫ profile·value on each ring, from (Gauss points·samples, ...) to (elements, rows, m)."""
        weights = self.samples.weights.T.astype(values.real.dtype)
        width = values.size // (len(self.rings) * weights.shape[1])
        moments = weights @ values.reshape(len(self.rings), -1, width)
        return moments.reshape(len(self.rings) // GAUSS_POINTS, -1, width)

    def spread(self, moments: Array) -> Array:
        """The transpose of `moments`, from (elements, rows, m) to (Gauss points, samples, m)."""
        return self.samples.weights @ moments.reshape(len(self.rings), -1, moments.shape[-1])

    def overlaps(self, fields: Array) -> Array:
        """∫ Q·E for fields E (points, xyz, m) at the `points`, shape (unknowns, m)."""
        moments = self.moments(fields)
        moments = moments.reshape(*moments.shape[:2], XYZ, -1)
        return self.currents.test_vectors(moments, self.elements.start)

    def dipoles(self, coefficients: Array) -> Array:
        """The transpose of `overlaps`: the dipoles at the `points` for a polarisation."""
        currents = self.currents.expand(coefficients)[self.elements]
        dipoles = self.spread(currents.reshape(*currents.shape[:2], -1))
        return dipoles.reshape(-1, XYZ, coefficients.shape[1])

    def along_side(self, coefficients: Array) -> tuple[Array, Array]:
        """At the side's Gauss points: the dipole (points, xyz) and the flux of a polarisation."""
        basis, local = self.expansion.basis, self.by_element(coefficients)
        of_unknowns = basis.axial_flux @ self.expansion.splines.factors
        flux = of_unknowns.reshape(len(local), GAUSS_POINTS, -1) @ local
        dipoles = self.dipoles(coefficients).reshape(len(local), GAUSS_POINTS, -1, XYZ).sum(axis=2)
        side = self.discretisation.mesh.side if self.expansion.is_shell else slice(None)
        return dipoles[side].reshape(-1, XYZ), flux[side].ravel()


class BodyGradient:
    """Collects the gradients by a body's arrays, and pulls them back to its nodes' rings.

    Attributes:
        rings, slopes, quadrature_rings, points: Shaped like the body's.
        currents: Shaped like `Sources.by_row`, on the body's `elements` alone.
    """

    def __init__(self, body: Body) -> None:
        self.body = body
        self.rings = np.zeros_like(body.rings)
        self.slopes = np.zeros_like(body.slopes)
        self.quadrature_rings = np.zeros_like(body.quadrature_rings)
        self.points = np.zeros_like(body.points)
        blocks = body.currents.blocks[body.elements]
        self.currents = np.zeros((*blocks.shape[:2], blocks[0, 0].size))

    def _through_currents(self) -> Array:
        """The gradient by the vectors of `current_parts`, shape (Gauss points, vectors, xyz)."""
        expansion = self.body.expansion
        splines = expansion.splines.weighted
        count, functions, local_unknowns = splines.shape
        grad_blocks = self.currents.reshape(count, -1, local_unknowns, XYZ).swapaxes(2, 3)
        grad_currents = grad_blocks.reshape(count, -1, local_unknowns) @ splines.swapaxes(1, 2)
        grad_currents = grad_currents.reshape(count, -1, XYZ, functions)
        # Sum over the profiles and the functions.
        parts = current_parts(expansion.basis)
        return np.tensordot(grad_currents, parts, ((1, 3), (1, 2))).swapaxes(1, 2)

    def by_node_rings(self) -> Array:
        """The whole gradient, shaped like the nodes' rings."""
        body, (count, vectors, _) = self.body, self.rings.shape
        grad_slopes, grad_axes = np.split(self._through_currents(), [vectors], axis=1)
        grad_slopes = grad_slopes + self.slopes
        grad_rings = self.rings + body.samples.factors.T @ self.points
        grad_rings[:, 1:] += grad_axes

        to_points = body.to_gauss_points
        grad_unscaled = to_points.scales * grad_rings + to_points.growth * grad_slopes
        through_points = to_points.values.T @ grad_unscaled.reshape(count, -1)
        through_points += to_points.slopes.T @ grad_slopes.reshape(count, -1)

        interpolation, scales = body.discretisation.to_quadrature_rings
        grad_quadrature = np.moveaxis(self.quadrature_rings, -1, 0) * scales
        total = interpolation.T @ grad_quadrature.reshape(len(grad_quadrature), -1)
        total[:, : vectors * XYZ] += through_points
        return total.reshape(body.node_rings.shape)
