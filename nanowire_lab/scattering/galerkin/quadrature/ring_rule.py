"""The integral over two rings, of the Green's function times a profile on each.

Between the point (x, y) of one ring and (x', y') of the other lies the vector

    (p - p') + x (u - u') + y (v - v') + (x - x') u' + (y - y') v'.

It is linear in five *offset vectors* of the two rings, so its squared length is linear in their 15
scalar products. All distances are therefore one matrix product. A second one sums over the points
of the second ring, and a third over those of the first.

A shell's rings have six vectors in place of three, and so eleven offset vectors.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.green import Green

# So many kernel values at a time stay in the processor's cache.
_BATCH_VALUES = 50_000
# But a matrix product with fewer columns than this runs at a fraction of its speed.
_LEAST_BATCH = 48
# Smaller entries are rounding noise, whose products would be slow subnormal numbers.
_NEGLIGIBLE = 1e-14


_pairs_of = cache(np.triu_indices)


def offset_vectors(first: Array, second: Array) -> Array:
    """From two sets of rings (n, xyz, pairs) to (2n - 1, xyz, pairs). These lose no digits."""
    return np.concatenate([first - second, second[1:]])


def scalar_products(vectors: Array) -> Array:
    """Of the offset vectors with each other, shape (products, pairs)."""
    # b: offset vector, x: component, p: pair
    rows = [np.einsum("xp,bxp->bp", vectors[a], vectors[a:]) for a in range(len(vectors))]
    return np.concatenate(rows)


def pull_back_products(vectors: Array, grad_products: Array) -> tuple[Array, Array]:
    """From a gradient by `scalar_products` to those by the first and by the second rings."""
    count = len(vectors)
    table = np.zeros((count, count, grad_products.shape[1]), vectors.dtype)
    table[_pairs_of(count)] = grad_products
    # d(a·b) = da·b + a·db. a, b: offset vectors, x: component, p: pair
    grad_vectors = np.einsum("abp,bxp->axp", table + table.swapaxes(0, 1), vectors)
    grad_first, grad_axes = np.split(grad_vectors, [(count + 1) // 2])
    grad_second = -grad_first
    grad_second[1:] += grad_axes
    return grad_first, grad_second


def padded(values: Array, count: int, axis: int) -> Array:
    """With zeros at the end of an axis, up to this length."""
    if values.shape[axis] == count:
        return values
    widths = [(0, 0)] * values.ndim
    widths[axis] = 0, count - values.shape[axis]
    return np.pad(values, widths)


class Samples(NamedTuple):
    """A rule on one ring.

    Attributes:
        factors: Those on the ring's vectors that give each point, shape (..., points, vectors).
        weights: For each profile, shape (..., points, profiles).
    """

    factors: Array
    weights: Array


class RingRule(NamedTuple):
    """m *outer* points on the first ring, and for each of them n *inner* ones on the second.

    Attributes:
        to_squares: From the scalar products to the squared distances, shape (m·n, products).
        outer_weights: Shape (profiles, m). They hold the factor 1/4π of G.
        inner_weights: Shape (m, profiles, n). m is 1 here if all share their inner points.
        least_distance: Points count as at least so far apart, which keeps the result finite when
            an optimiser lets two turns cross.
        vector_count: Of each ring's vectors, it reads so many.
    """

    to_squares: Array
    outer_weights: Array
    inner_weights: Array
    least_distance: float
    vector_count: int

    @classmethod
    def nested(cls, outer: Samples, inner: Samples, least_distance: float) -> "RingRule":
        """From a rule on the first ring, and for each of its points one on the second.

        The first axis of the `inner` rules is 1 long if all share one.
        """
        count = max(each.factors.shape[-1] for each in (outer, inner))
        starts, ends = (padded(each.factors, count, -1) for each in (outer, inner))
        steps = starts[:, None] - ends
        factors = np.dstack([np.broadcast_to(starts[:, None], steps.shape), steps[..., 1:]])
        left, right = _pairs_of(factors.shape[-1])
        to_squares = np.where(left == right, 1, 2) * factors[..., left] * factors[..., right]
        weights = outer.weights.T / (4 * np.pi), inner.weights.swapaxes(1, 2)
        return cls(to_squares.reshape(-1, len(left)), *weights, least_distance, count)

    @property
    def profile_counts(self) -> tuple[int, int]:
        """On the first ring and on the second."""
        return len(self.outer_weights), self.inner_weights.shape[1]

    @property
    def dtype(self) -> np.dtype:
        """Its precision."""
        return self.to_squares.dtype

    def astype(self, dtype: type) -> "RingRule":
        """The same rule in another precision."""
        tables: list[Array] = [
            np.ascontiguousarray(np.where(abs(table) < _NEGLIGIBLE, 0, table), dtype)
            for table in (self.to_squares, self.outer_weights, self.inner_weights)
        ]
        return RingRule(tables[0], tables[1], tables[2], self.least_distance, self.vector_count)

    def _distances(self, products: Array) -> Iterator[tuple[slice, Array]]:
        """For one batch of pairs of rings after another, shape (m, n, batch)."""
        size = max(_LEAST_BATCH, _BATCH_VALUES // len(self.to_squares))
        # NumPy compares with an array four times faster than with a number.
        floor = np.full(size * len(self.to_squares), self.least_distance**2, self.dtype)
        for start in range(0, products.shape[1], size):
            batch = slice(start, start + size)
            squares = (self.to_squares @ products[:, batch]).ravel()
            np.maximum(squares, floor[: len(squares)], out=squares)
            shape = self.outer_weights.shape[1], self.inner_weights.shape[2], -1
            yield batch, np.sqrt(squares, out=squares).reshape(shape)

    def integrate(self, green: Green, products: Array, out: Array) -> None:
        """Write the integrals for pairs of rings to `out`, shape (pairs, profiles²)."""
        for batch, distances in self._distances(products):
            potentials = self.inner_weights @ green.values(distances)
            integrals = self.outer_weights @ potentials.reshape(len(potentials), -1)
            out[batch] = integrals.reshape(out.shape[1], -1).T

    def pull_back(self, green: Green, products: Array, grad_integrals: Array, out: Array) -> None:
        """Write the gradient by the products to `out`. dG/d(r²) is dG/dr over 2r."""
        first_profiles, second_profiles = self.profile_counts
        for batch, distances in self._distances(products):
            grad = grad_integrals[batch].T.reshape(first_profiles, -1)
            grad_potentials = self.outer_weights.T @ grad
            grad_potentials = grad_potentials.reshape(len(distances), second_profiles, -1)
            slopes = green.slopes(distances)
            slopes *= self.inner_weights.swapaxes(1, 2) @ grad_potentials
            out[:, batch] = -0.5 * (self.to_squares.T @ slopes.reshape(len(self.to_squares), -1))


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
