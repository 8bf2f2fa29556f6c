"""The integral over two rings, of the Green's function times a profile on each.

Between the point (x, y) of one ring and (x', y') of the other lies the vector

    (p - p') + x (u - u') + y (v - v') + (x - x') u' + (y - y') v'.

It is linear in five *offset vectors* of the two rings, so its squared length is linear in their 15
scalar products. All distances are therefore one matrix product, and all integrals a second one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.green import Green

_RING_VECTORS = 3
_OFFSET_VECTORS = 5
_LEFT, _RIGHT = np.triu_indices(_OFFSET_VECTORS)
# So many kernel values at a time stay in the processor's cache.
_BATCH_VALUES = 40_000
# But a matrix product with fewer rows than this runs at a fraction of its speed.
_LEAST_BATCH = 16
# Smaller entries are rounding noise, whose products would be slow subnormal numbers.
_NEGLIGIBLE = 1e-14


def offset_vectors(first: Array, second: Array) -> Array:
    """From two sets of rings (3, xyz, pairs) to (5, xyz, pairs). Differences lose no digits."""
    return np.concatenate([first - second, second[1:]])


def scalar_products(vectors: Array) -> Array:
    """Of the five offset vectors with each other, shape (pairs, 15)."""
    rows = [(vectors[i] * vectors[i:]).sum(axis=1) for i in range(_OFFSET_VECTORS)]
    return np.ascontiguousarray(np.concatenate(rows).T)


def pull_back_products(vectors: Array, grad_products: Array) -> tuple[Array, Array]:
    """From a gradient by `scalar_products` to those by the first and by the second rings."""
    table = np.zeros((_OFFSET_VECTORS, _OFFSET_VECTORS, len(grad_products)), vectors.dtype)
    table[_LEFT, _RIGHT] = grad_products.T
    # d(a·b) = da·b + a·db. a, b: offset vectors, x: component, p: pair
    grad_vectors = np.einsum("abp,bxp->axp", table + table.swapaxes(0, 1), vectors)
    grad_first = grad_vectors[:_RING_VECTORS]
    grad_second = -grad_first
    grad_second[1:] += grad_vectors[_RING_VECTORS:]
    return grad_first, grad_second


class RingRule(NamedTuple):
    """A list of pairs of points, one on each ring.

    Attributes:
        to_squares: From the scalar products to the squared distances, shape (15, point pairs).
        weights: From 4πG to the integrals, shape (point pairs, profiles²).
        least_distance: Points count as at least so far apart, which keeps the result finite when
            an optimiser lets two turns cross.
    """

    to_squares: Array
    weights: Array
    least_distance: float

    @classmethod
    def nested(
        cls, outer: tuple[Array, Array], inner: tuple[Array, Array], least_distance: float
    ) -> "RingRule":
        """From a rule on the first ring, and for each of its points one on the second.

        Args:
            outer: Points x + iy (m,) and weights (m, profiles).
            inner: Points (m, n) and weights (m, n, profiles). m is 1 if all share one rule.
        """
        (outer_points, outer_weights), (inner_points, inner_weights) = outer, inner
        steps = outer_points[:, None] - inner_points
        starts = np.broadcast_to(outer_points[:, None], steps.shape)
        factors = np.array([np.ones(steps.shape), starts.real, starts.imag, steps.real, steps.imag])
        factors = factors.reshape(_OFFSET_VECTORS, -1)
        multiplicity = np.where(_LEFT == _RIGHT, 1, 2)[:, None]
        to_squares = multiplicity * factors[_LEFT] * factors[_RIGHT]
        weights = outer_weights[:, None, :, None] * inner_weights[:, :, None, :] / (4 * np.pi)
        return cls(to_squares, weights.reshape(steps.size, -1), least_distance)

    @property
    def profile_count(self) -> int:
        """On each ring."""
        return round(np.sqrt(self.weights.shape[1]))

    def astype(self, dtype: type) -> "RingRule":
        """The same rule in another precision."""
        tables: list[Array] = [
            np.where(abs(table) < _NEGLIGIBLE, 0, table).astype(dtype)
            for table in (self.to_squares, self.weights)
        ]
        return RingRule(tables[0], tables[1], self.least_distance)

    def _distances(self, products: Array) -> Iterator[tuple[slice, Array]]:
        """For one batch of pairs of rings after another, shape (batch, point pairs)."""
        size = max(_LEAST_BATCH, _BATCH_VALUES // len(self.weights))
        # NumPy compares with an array four times faster than with a number.
        floor = np.full((size, len(self.weights)), self.least_distance**2, self.weights.dtype)
        for start in range(0, len(products), size):
            batch = slice(start, start + size)
            squares = products[batch] @ self.to_squares
            np.maximum(squares, floor[: len(squares)], out=squares)
            yield batch, np.sqrt(squares, out=squares)

    def integrate(self, green: Green, products: Array, out: Array) -> None:
        """Write the integrals for pairs of rings to `out`, shape (pairs, profiles²)."""
        for batch, distances in self._distances(products):
            np.matmul(green.values(distances), self.weights, out=out[batch])

    def pull_back(self, green: Green, products: Array, grad_integrals: Array, out: Array) -> None:
        """Write the gradient by the products to `out`. dG/d(r²) is dG/dr over 2r."""
        for batch, distances in self._distances(products):
            slopes = green.slopes(distances)
            slopes *= grad_integrals[batch] @ self.weights.T
            out[batch] = -0.5 * (slopes @ self.to_squares.T)


class RingPairs(NamedTuple):
    """A rule along the wire: pairs of rings that do not lie at the mesh's Gauss points.

    Attributes:
        elements: The surface elements of the first and of the second ring, shape (2, pairs).
        places: Where in those they lie, from 0 to 1, shape (2, pairs).
        weights: For the integral over both places, shape (pairs,).
    """

    elements: Array
    places: Array
    weights: Array
