"""The mass matrix, which holds all that the equation knows of the wire's material:

    M = ∫ Q·P dV = ∫ Q̂ᵀ (FᵀF/det F) P̂ ds dx dy,

with the Jacobian F of solid.py. The *metric* FᵀF/det F is smooth, so it is sampled at a few points
of each ring and interpolated. The transverse functions are integrated against that once for all.
"""

from functools import lru_cache

import numpy as np

from nanowire_lab.arrays import XYZ, Array, cross, dot
from nanowire_lab.scattering.galerkin.basis.splines import idle_unknowns
from nanowire_lab.scattering.galerkin.basis.transverse import TransverseBasis
from nanowire_lab.scattering.galerkin.mesh import GAUSS_POINTS, SIDE, SPLINES_PER_ELEMENT
from nanowire_lab.scattering.galerkin.quadrature.gauss import concentric_rule, monomials
from nanowire_lab.scattering.galerkin.solid import Solid, SolidGradient, ring_factors
from nanowire_lab.scattering.galerkin.strands import Strands

# Past a fold det F is negative, and the wire would amplify. It is kept above this share of its
# value on the spine, so that an optimiser can pass through such a shape.
_LEAST_VOLUME = 0.02
# Polynomials that the samples can hardly tell apart are left out of the interpolation.
_LEAST_SINGULAR_VALUE = 1e-6
# Of the interpolation. In a bend of twice the wire's radius, it leaves an error of 2e-4.
_HIGHEST_DEGREE = 6


@lru_cache(maxsize=8)
def _metric_rule(basis: TransverseBasis, order: int) -> tuple[Array, Array]:
    """The samples x + iy, and the weights on the metric there, (3·3·samples, functions²)."""
    # That of a product of two transverse functions.
    degree = min(2 * (basis.degree + 1), _HIGHEST_DEGREE)
    points, _ = concentric_rule(basis.edge, order * degree // 2, order * (2 * degree + 2))
    fit = np.linalg.pinv(monomials(points, degree), _LEAST_SINGULAR_VALUE)
    interpolation = monomials(basis.points, degree) @ fit

    functions = basis.values.shape[2]
    values = basis.values.swapaxes(0, 1).reshape(len(basis.points), -1)
    table = np.array([(values.T * share) @ values for share in interpolation.T * basis.weights])
    table = table.reshape(len(points), XYZ, functions, XYZ, functions)
    # p: sample, a and b: components, f and g: functions
    return points, np.einsum("pafbg->abpfg", table).reshape(-1, functions**2)


class MassMatrix:
    """M for a solid.

    Attributes:
        blocks: Each element's part, between its own unknowns, shape (elements, n, n) with
            n = SPLINES_PER_ELEMENT·fields. An idle unknown gets a 1 on the diagonal.
    """

    def __init__(self, solid: Solid) -> None:
        self._discretisation = discretisation = solid.discretisation
        points, self._weights = _metric_rule(discretisation.basis, discretisation.order)
        self._factors = ring_factors(points)

        # The columns of F, shape (Gauss points, samples, 3, xyz).
        self._columns = np.empty((len(solid.rings), len(points), 3, XYZ))
        self._columns[:, :, 0] = self._factors @ solid.slopes
        self._columns[:, :, 1:] = solid.rings[:, None, 1:]
        facing = cross(solid.rings[:, 1], solid.rings[:, 2])[:, None]
        least_volume = _LEAST_VOLUME * dot(solid.slopes[:, :1], facing)
        volume = np.maximum(dot(self._columns[:, :, 0], facing), least_volume)
        self._volume = volume[..., None, None]
        self._metric = self._columns @ self._columns.swapaxes(2, 3) / self._volume
        self.blocks = self._blocks()

    def _blocks(self) -> Array:
        discretisation = self._discretisation
        count, functions, size = discretisation.splines.shape
        metric = np.moveaxis(self._metric, 1, -1).reshape(count, -1)
        on_rings = (metric @ self._weights).reshape(count, functions, functions)
        # With an element's Gauss points stacked, one product also sums over them.
        stacked = discretisation.mesh.count, -1, size
        right = (on_rings @ discretisation.weighted_splines).reshape(stacked)
        blocks = discretisation.splines.reshape(stacked).swapaxes(1, 2) @ right
        idle = idle_unknowns(discretisation.basis)
        blocks[-1, idle, idle] = 1
        return blocks

    def pull_back(self, grad_blocks: Array, into: SolidGradient) -> None:
        """Add the gradient by the solid, for a symmetric one by the blocks.

        d(FᵀF/det F) = (dFᵀF + FᵀdF - metric · d det F)/det F, and det F changes by F's cofactors.
        """
        splines, weighted = self._discretisation.splines, self._discretisation.weighted_splines
        grad_on_rings = splines @ grad_blocks.repeat(GAUSS_POINTS, axis=0) @ weighted.swapaxes(1, 2)
        grad_metric = grad_on_rings.reshape(len(splines), -1) @ self._weights.T
        grad_metric = np.moveaxis(grad_metric.reshape(len(splines), XYZ, XYZ, -1), -1, 1)
        grad_metric = grad_metric / self._volume

        columns = self._columns
        cofactors = cross(np.roll(columns, -1, axis=2), np.roll(columns, 1, axis=2))
        grad_volume = -(grad_metric * self._metric).sum(axis=(2, 3), keepdims=True)
        grad_columns = 2 * grad_metric @ columns + grad_volume * cofactors
        into.slopes += self._factors.T @ grad_columns[:, :, 0]
        into.rings[:, 1:] += grad_columns[:, :, 1:].sum(axis=1)


def mass_times(strands: Strands, blocks: Array, vectors: Array) -> Array:
    """M times some vectors (unknowns, m), from the blocks of one strand's M."""
    discretisation, products = strands.discretisation, []
    count, fields = discretisation.mesh.count, discretisation.basis.field_count
    for own in strands.split(vectors):
        local = blocks.astype(own.dtype) @ strands.first.currents.by_element(own)[SIDE]
        local = local.reshape(count, SPLINES_PER_ELEMENT, fields, -1)
        product = np.zeros((discretisation.mesh.spline_count, *local.shape[2:]), own.dtype)
        for piece in range(SPLINES_PER_ELEMENT):
            product[piece : piece + count] += local[:, piece]
        products.append(product.reshape(own.shape))
    return np.vstack(products)
