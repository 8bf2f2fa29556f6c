"""The mass matrix, which holds all that the equation knows of a body's material:

    M = ∫ Q·P dV = ∫ Q̂ᵀ (FᵀF/det F) P̂ ds dx dy,

with the Jacobian F of body.py. The *metric* FᵀF/det F is smooth, so it is sampled at a few points
of each ring and interpolated. The transverse functions are integrated against that once for all.

A shell has a second matrix K of the same kind, for what its sheets miss of the current's term
(basis/shell.py). So each body adds M/(eps_r - 1) - k² K to the equation.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import XYZ, Array, cross, dot
from nanowire_lab.scattering.galerkin.basis.profiles import ring_factors
from nanowire_lab.scattering.galerkin.basis.shell import Basis, ShellBasis
from nanowire_lab.scattering.galerkin.bodies import Bodies, BodiesGradient
from nanowire_lab.scattering.galerkin.body import Body, BodyGradient
from nanowire_lab.scattering.galerkin.mesh import GAUSS_POINTS, SPLINE_DEGREE, SPLINES_PER_ELEMENT
from nanowire_lab.scattering.galerkin.quadrature.gauss import concentric_rule, monomials

# Past a fold det F is negative, and the wire would amplify. It is kept above this share of its
# mean over the ring, so that an optimiser can pass through such a shape.
_LEAST_VOLUME = 0.02
# Polynomials that the samples can hardly tell apart are left out of the interpolation.
_LEAST_SINGULAR_VALUE = 1e-6
# Of the interpolation. In a bend of twice the wire's radius, it leaves an error of 2e-4.
_HIGHEST_DEGREE = 6
# A coat or a core of the host's own permittivity is given this much more.
_LEAST_CONTRAST = 1e-6


@lru_cache(maxsize=8)
def _metric_rule(basis: Basis, order: int) -> tuple[Array, Array]:
    """As `ShellBasis.metric_rule`. A solid has only the weights for M."""
    if isinstance(basis, ShellBasis):
        return basis.metric_rule(order)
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
    weights = np.einsum("pafbg->abpfg", table).reshape(1, -1, functions**2)
    factors = np.repeat(np.eye(3)[:, None], len(points), axis=1)
    factors[0] = ring_factors(points)
    return factors, weights


def contrast(permittivity: complex) -> complex:
    """eps_r - 1, which is real for a material without loss, and never 0."""
    value = permittivity - 1 if abs(permittivity - 1) > _LEAST_CONTRAST else _LEAST_CONTRAST
    return value if value.imag else value.real


class MassMatrix:
    """M for a body, and K if it is a shell.

    Attributes:
        blocks: Each element's part, between its own unknowns, shape (1 or 2, elements, n, n) with
            n = SPLINES_PER_ELEMENT·fields. An idle unknown gets a 1 on the diagonal of M.
    """

    def __init__(self, body: Body) -> None:
        self._splines, self._size = body.expansion.splines, body.discretisation.mesh.size
        self._factors, self._weights = _metric_rule(body.expansion.basis, body.discretisation.order)

        # The columns of F, shape (Gauss points, samples, 3, xyz).
        pairs = zip(self._factors, (body.slopes, body.rings, body.rings), strict=True)
        self._columns = columns = np.stack(
            [factors @ vectors for factors, vectors in pairs], axis=2
        )
        volume = dot(columns[:, :, 0], cross(columns[:, :, 1], columns[:, :, 2]))
        least_volume = _LEAST_VOLUME * np.abs(volume.mean(axis=1, keepdims=True))
        self._volume = np.maximum(volume, least_volume)[..., None, None]
        self._metric = columns @ columns.swapaxes(2, 3) / self._volume
        self.blocks = self._blocks()

    def _blocks(self) -> Array:
        splines = self._splines
        count, functions, size = splines.factors.shape
        metric = np.moveaxis(self._metric, 1, -1).reshape(count, -1)
        on_rings = (metric @ self._weights).reshape(-1, count, functions, functions)
        # With an element's Gauss points stacked, one product also sums over them.
        stacked = count // GAUSS_POINTS, -1, size
        right = (on_rings @ splines.weighted).reshape(len(on_rings), *stacked)
        blocks = splines.factors.reshape(stacked).swapaxes(1, 2) @ right
        elements, idle = np.nonzero(splines.is_idle)
        blocks[0, elements, idle, idle] = 1
        return blocks

    def shares(self, wavenumber: float, permittivity: complex) -> Array:
        """The factors on M and K. K holds two lengths in the wire's own thickness."""
        return np.array(
            [1 / contrast(permittivity), -((wavenumber * self._size) ** 2)][: len(self.blocks)]
        )

    def pull_back(self, grad_blocks: Array, into: BodyGradient) -> None:
        """Add the gradient by the body, for a symmetric one by the blocks.

        d(FᵀF/det F) = (dFᵀF + FᵀdF - metric · d det F)/det F, and det F changes by F's cofactors.
        """
        splines, weighted = self._splines.factors, self._splines.weighted
        grad_on_rings = splines @ grad_blocks.repeat(GAUSS_POINTS, axis=1) @ weighted.swapaxes(1, 2)
        grad_on_rings = grad_on_rings.reshape(len(grad_blocks), len(splines), -1)
        grad_metric = (grad_on_rings @ self._weights.swapaxes(1, 2)).sum(axis=0)
        grad_metric = np.moveaxis(grad_metric.reshape(len(splines), XYZ, XYZ, -1), -1, 1)
        grad_metric = grad_metric / self._volume

        columns = self._columns
        cofactors = cross(np.roll(columns, -1, axis=2), np.roll(columns, 1, axis=2))
        grad_volume = -(grad_metric * self._metric).sum(axis=(2, 3), keepdims=True)
        grad_columns = 2 * grad_metric @ columns + grad_volume * cofactors
        for column, grad in enumerate((into.slopes, into.rings, into.rings)):
            grad += self._factors[column].T @ grad_columns[:, :, column]


class Band(NamedTuple):
    """A banded matrix, as the sum of square blocks on its diagonal that begin at some unknowns."""

    starts: Array
    blocks: Array
    is_of_shell: bool


def _first_splines(body: Body) -> Array:
    return body.expansion.splines.slots[body.elements] - SPLINE_DEGREE


def _times(body: Body, blocks: Array, vectors: Array) -> Array:
    """One body's matrix with these blocks, times some vectors (unknowns, m)."""
    splines, firsts = body.expansion.splines, _first_splines(body)
    local = blocks.astype(vectors.real.dtype) @ body.by_element(vectors)
    local = local.reshape(len(firsts), SPLINES_PER_ELEMENT, splines.field_count, -1)
    product = np.zeros((splines.count, *local.shape[2:]), vectors.dtype)
    for piece in range(SPLINES_PER_ELEMENT):
        product[firsts + piece] += local[:, piece]
    return product.reshape(vectors.shape)


class Masses:
    """Those of all bodies. A strand's copy of a body has the same as the first.

    Each M and each K of the first strand is one *term*. Permittivities are those of its bodies.
    """

    def __init__(self, bodies: Bodies) -> None:
        self._bodies, self._matrices = bodies, [MassMatrix(body) for body in bodies.first]

    def _copies(self, number: int) -> list[tuple[Body, slice]]:
        """One of the first bodies on each strand, with its unknowns."""
        bodies, which = self._bodies, slice(number, None, len(self._matrices))
        return list(zip(bodies.all[which], bodies.places[which], strict=True))

    def shares(self, wavenumber: float, permittivities: Sequence[complex]) -> list[Array]:
        """For each body, the factors on its terms."""
        pairs = zip(self._matrices, permittivities, strict=True)
        return [matrix.shares(wavenumber, permittivity) for matrix, permittivity in pairs]

    def bands(self, wavenumber: float, permittivities: Sequence[complex]) -> list[Band]:
        """The sum of all terms, for one body after another."""
        bands = []
        for number, shares in enumerate(self.shares(wavenumber, permittivities)):
            blocks = np.tensordot(shares, self._matrices[number].blocks, 1)
            for body, place in self._copies(number):
                starts = place.start + _first_splines(body) * body.expansion.basis.field_count
                bands.append(Band(starts, blocks, body.expansion.is_shell))
        return bands

    def times(self, vectors: Array) -> list[Array]:
        """Each term times some vectors (unknowns, m)."""
        products = []
        for number, matrix in enumerate(self._matrices):
            for blocks in matrix.blocks:
                products.append(np.zeros_like(vectors))
                for body, place in self._copies(number):
                    products[-1][place] = _times(body, blocks, vectors[place])
        return products

    def heat(self, permittivities: Sequence[complex], coefficients: Array) -> Array:
        """Im(eps_r) ∫ |E|² over all bodies, for each column."""
        heat = np.zeros(coefficients.shape[1])
        for number, (matrix, permittivity) in enumerate(
            zip(self._matrices, permittivities, strict=True)
        ):
            for body, place in self._copies(number):
                # The real and the imaginary part of each column are two real columns.
                parts = np.ascontiguousarray(coefficients[place], complex).view(float)
                squares = (parts * _times(body, matrix.blocks[0], parts)).sum(axis=0)
                heat -= (1 / contrast(permittivity)).imag * squares.reshape(-1, 2).sum(axis=1)
        return heat

    def pull_back(
        self, gradients: Sequence[tuple[Array, Array, list[Array]]], into: BodiesGradient
    ) -> None:
        """For the gradient left·rightᵀ by the sum of all terms, and their `shares`, at each k."""
        lefts, rights, all_shares = zip(*gradients, strict=True)
        left, right, counts = np.hstack(lefts), np.hstack(rights), [each.shape[1] for each in lefts]
        for number, matrix in enumerate(self._matrices):
            # Side by side, all wavenumbers sum in one product.
            shares = np.repeat([each[number] for each in all_shares], counts, axis=0)
            grad = np.zeros_like(matrix.blocks)
            for body, place in self._copies(number):
                weighted = body.by_element(left[place]) * shares.T[:, None, None]
                grad += (weighted @ body.by_element(right[place]).swapaxes(1, 2)).real
            # The matrices are symmetric, so only the symmetric part of a gradient counts.
            matrix.pull_back((grad + grad.swapaxes(2, 3)) / 2, into.all[number])
