"""The kernel between two rings, integrated against the patterns of charge or current on both.

A rule is a list of pairs of reference points. The offset between the two points of a pair is linear
in five vectors of the rings, so all squared distances are one matrix product with those vectors'
scalar products, and all integrals are a second one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, running_sum
from nanowire_lab.scattering.galerkin.fields import (
    ANGLES,
    Fields,
    concentric,
    fan,
    gauss,
    monomials,
    periodic,
)

_FIRST, _SECOND = np.triu_indices(5)
# So many kernel values at a time stay in the processor's cache.
_BATCH = 40_000
# The rules for charge serve rings from these distances on, in short semi-axes.
_CLOSENESS = (0.002, 0.15)
END_SHARES = np.array([0.0, 0.6, 0.9, 1.0])


class Rule(NamedTuple):
    """A quadrature over two rings.

    Attributes:
        squares: From the 15 scalar products to the squared distances, shape (15, pairs).
        weights: From the kernel's values to the integrals, shape (pairs, patterns²).
        floor: The least squared distance, which keeps strands that cross finite.
    """

    squares: Array
    weights: Array
    floor: float

    @classmethod
    def of(cls, outer: Array, first: Array, inner: Array, second: Array, floor: float) -> "Rule":
        """From outer points (m,) and the inner ones (m, n) of each, with weights by pattern."""
        gap = outer[:, None] - inner
        start = np.broadcast_to(outer[:, None], gap.shape)
        shares = np.reshape([0 * gap.real + 1, start.real, start.imag, gap.real, gap.imag], (5, -1))
        squares = (2 - (_FIRST == _SECOND))[:, None] * shares[_FIRST] * shares[_SECOND]
        weights = first[:, None, :, None] * second[..., None, :] / (4 * np.pi)
        return cls(squares, weights.reshape(gap.size, -1), floor)

    def astype(self, dtype: type) -> "Rule":
        """The same rule in another precision. Rounding noise would turn into slow subnormals."""
        arrays: list[Array] = [np.where(abs(x) < 1e-14, 0, x).astype(dtype) for x in self[:2]]
        return Rule(arrays[0], arrays[1], self.floor)

    def _distances(self, products: Array) -> Iterator[tuple[slice, Array]]:
        size = max(16, _BATCH // len(self.weights))
        # NumPy compares with an array four times faster than with a number.
        floor = np.full((size, len(self.weights)), self.floor, self.weights.dtype)
        for low in range(0, len(products), size):
            squares = products[low : low + size] @ self.squares
            np.maximum(squares, floor[: len(squares)], out=squares)
            yield slice(low, low + size), np.sqrt(squares, out=squares)

    def integrate(self, products: Array, wavenumber: float, out: Array) -> None:
        """∫∫ cos(kr)/(4πr) for each pair of rings, shape (rings, patterns²)."""
        for rows, distances in self._distances(products):
            kernel = wavenumber * distances
            np.cos(kernel, out=kernel)
            kernel /= distances
            np.matmul(kernel, self.weights, out=out[rows])

    def pull_back(self, products: Array, wavenumber: float, by_out: Array, by: Array) -> None:
        """The gradient `by` the products: d/d(r²) of cos(kr)/r is -(cos + kr sin)/(2r³)."""
        for rows, distances in self._distances(products):
            phases = wavenumber * distances
            slopes = np.sin(phases)
            slopes *= phases
            slopes += np.cos(phases, out=phases)
            slopes /= distances
            slopes /= np.square(distances, out=distances)
            slopes *= by_out[rows] @ self.weights.T
            by[rows] = -0.5 * (slopes @ self.squares.T)


def offsets(first: Array, second: Array) -> Array:
    """The five vectors of pairs of rings (3, 3, pairs). As differences they lose no digits."""
    return np.concatenate([first - second, second[1:]])


def scalar_products(vectors: Array) -> Array:
    """Of the five `offsets` with each other, shape (pairs, 15)."""
    rows = [(vectors[i] * vectors[i:]).sum(axis=1) for i in range(5)]
    return np.ascontiguousarray(np.concatenate(rows).T)


def by_rings(vectors: Array, by_products: Array) -> tuple[Array, Array]:
    """A gradient by `scalar_products`, as gradients by the first and by the second rings."""
    square = np.zeros((5, 5, len(by_products)), vectors.dtype)
    square[_FIRST, _SECOND] = by_products.T
    by = np.einsum("abp,bcp->acp", square + square.transpose(1, 0, 2), vectors)
    second = -by[:3]
    second[1:] += by[3:]
    return by[:3], second


def _count(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


def _fitted(points: Array, guess: Array, moments: Array, degree: int) -> Array:
    """The nearest weights (points, patterns) that give each pattern its exact moments."""
    table = monomials(points, degree).T
    return guess + np.linalg.lstsq(table, moments - table @ guess, rcond=1e-4)[0]


@dataclass(frozen=True, eq=False)
class Patterns:
    """The patterns of charge and of current on a ring, and the rules that integrate them."""

    fields: Fields
    dtype: type

    @cached_property
    def _charges(self) -> tuple[Array, Array, Array]:
        shares = (END_SHARES[:-1, None] + np.diff(END_SHARES)[:, None] * gauss(3)[0]).ravel()
        side, end = self.fields.flux, self.fields.end_flux(shares)
        both = np.hstack([side[:, self.fields.axial :], *end])
        vectors, sizes, _ = np.linalg.svd(both / np.linalg.norm(both, axis=0), full_matrices=False)
        patterns = vectors[:, sizes > 1e-4]
        scale = np.sqrt(len(ANGLES))
        return patterns * scale, patterns.T @ side / scale, patterns.T @ end / scale

    @property
    def side_charge(self) -> Array:
        """Each channel's charge on the side, shape (patterns, channels)."""
        return self._charges[1]

    @property
    def end_charge(self) -> Array:
        """Each f's charge on the nine rings of an end face, shape (9, patterns, axial)."""
        return self._charges[2]

    @cached_property
    def _to_orthonormal(self) -> Array:
        fields = self.fields
        table = monomials(fields.points, fields.degree + 1) * np.sqrt(fields.weights)[:, None]
        return np.linalg.inv(np.linalg.qr(table, mode="r"))

    def _currents(self, points: Array) -> Array:
        return monomials(points, self.fields.degree + 1) @ self._to_orthonormal

    @cached_property
    def current(self) -> Array:
        """The current that goes with p', u', v', u and v, shape (5, patterns, channels)."""
        fields, (s, x, y) = self.fields, self.fields.values
        parts = [s, fields.points.real[:, None] * s, fields.points.imag[:, None] * s, x, y]
        return (self._currents(fields.points).T * fields.weights) @ np.array(parts)

    def _area(self, points: Array, weights: Array, degree: int) -> tuple[Array, Array]:
        guess = weights[:, None] * self._currents(points)
        return points, _fitted(points, guess, self._moments[: _count(degree)], degree)

    @cached_property
    def _moments(self) -> Array:
        fields = self.fields
        table = monomials(fields.points, fields.degree + 2)
        return (table.T * fields.weights) @ self._currents(fields.points)

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        """Points x + iy, and weights (points, patterns) for a smooth field against the currents."""
        degree = self.fields.degree
        return self._area(
            *concentric(self.fields.edge, 1 + degree // 2, 4 + 2 * degree), degree + 2
        )

    @cached_property
    def inertia(self) -> tuple[Array, Array]:
        """Points x + iy, and weights (3·3·points, channels²) for a smooth metric times P·Q."""
        fields = self.fields
        points, _ = concentric(fields.edge, 1 + fields.degree, 6 + 4 * fields.degree)
        degree = 2 + 2 * fields.degree
        blend = monomials(fields.points, degree) @ np.linalg.pinv(monomials(points, degree), 1e-6)
        values = fields.values.transpose(1, 0, 2).reshape(len(blend), -1)
        table = np.array([(values.T * share) @ values for share in blend.T * fields.weights])
        table = table.reshape(len(points), 3, -1, 3, fields.values.shape[2])
        return points, table.transpose(1, 3, 0, 2, 4).reshape(9 * len(points), -1)

    @cached_property
    def _around(self) -> int:
        """Evenly spaced angles enough for a charge times the potential of another."""
        fields = self.fields
        if fields.is_ellipse:
            return 6 + 2 * fields.degree + 2 * round(fields.degree * fields.flatness)
        flux = fields.flux[:, fields.axial :]
        orders = np.arange(len(flux) // 2 + 1).clip(1)[:, None]
        potential = np.fft.irfft(np.fft.rfft(flux, axis=0) / orders, axis=0)
        exact, splines = flux.T @ potential / len(flux), (periodic(flux), periodic(potential))
        scale = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
        for count in (16, 24, 32, 48, 64, 96):
            first, second = (each(np.arange(count) * 2 * np.pi / count) for each in splines)
            if np.abs((first.T @ second / count - exact) / scale).max() < 0.04 / fields.degree:
                break
        return count

    def _near_charge(self, closeness: float) -> Rule:
        """The inner points crowd wherever the boundary passes within `closeness` of the outer."""
        fields, patterns, count = self.fields, periodic(self._charges[0]), self._around
        outer = np.arange(count) * 2 * np.pi / count
        crowded = np.pi * np.sinh(np.linspace(-11, 11, 441)) / np.sinh(11)
        turns = np.union1d(crowded, np.linspace(-np.pi, np.pi, 801)[1:-1] + 1e-9)

        def density(turn: Array) -> Array:
            angles = outer[:, None] + turn
            gaps = np.abs(fields.physical(fields.edge(angles) - fields.edge(outer)[:, None]))
            speeds = np.abs(fields.physical(fields.edge(angles, 1)))
            return speeds / np.hypot(gaps, closeness) + min(count, 32) / (3 * np.pi)

        middles = density((turns[1:] + turns[:-1]) / 2) * np.diff(turns)
        progress = np.array([running_sum(row) for row in middles])
        # A flat shape's plasmon lives on the small difference between its two faces' potentials.
        step = 1.1 / (1 + 0.45 * fields.degree * fields.flatness)
        inner = int(np.ceil(progress[:, -1].max() / (2 * step))) * 2
        shares = (np.arange(inner) + 0.5) / inner
        chosen = np.array([np.interp(shares * row[-1], row, turns) for row in progress])
        angles, weights = outer[:, None] + chosen, progress[:, -1:] / inner / density(chosen)
        first, second = patterns(outer) * 2 * np.pi / count, weights[..., None] * patterns(angles)
        return Rule.of(fields.edge(outer), first, fields.edge(angles), second, 1e-12)

    def _far(self, points: Array, weights: Array) -> Rule:
        floor = abs(0.05 * self.fields.axes[0]) ** 2
        return Rule.of(points, weights, points[None], weights[None], floor)

    def _far_charge(self, count: int) -> Rule:
        edge, patterns = self.fields.edge, self._charges[0] * 2 * np.pi / len(ANGLES)
        points = edge(np.arange(count) * 2 * np.pi / count)
        guess = np.fft.irfft(np.fft.rfft(patterns, axis=0), count, axis=0)
        return self._far(points, _fitted(points, guess, monomials(edge(ANGLES), 3).T @ patterns, 3))

    @cached_property
    def charge_rules(self) -> tuple[Array, list[Rule]]:
        """The distances along the wire at which the next rule takes over, and the rules.

        The last is for turns that nearly touch.
        """
        fields = self.fields
        short, long = np.abs(fields.axes)
        closeness = [short * each for each in _CLOSENESS] + [2 * short] * bool(long > 4 * short)
        count = 6 + 2 * fields.degree + 8 * (not fields.is_ellipse)
        rules = [*map(self._near_charge, closeness), *map(self._far_charge, (count, count + 14))]
        return np.array([*closeness[1:], 1.3 * long]), [rule.astype(self.dtype) for rule in rules]

    @cached_property
    def current_rules(self) -> tuple[Array, list[Rule]]:
        """Like `charge_rules`."""
        (points, weights), degree = self.samples, self.fields.degree
        # Fitting more moments would spoil what a fan does for a singular kernel.
        sizes = self.fields.edge, 3 + degree // 3, 6 + 2 * degree
        fans = [self._area(*fan(*sizes, apex), 1) for apex in points]
        inner, second = map(np.array, zip(*fans, strict=True))
        rules = [Rule.of(points, weights, inner, second, 1e-12), *2 * [self._far(points, weights)]]
        return np.abs(self.fields.axes[1:]), [rule.astype(self.dtype) for rule in rules]


@lru_cache(maxsize=8)
def ring_patterns(fields: Fields, dtype: type) -> Patterns:
    """`Patterns`, shared by all wires of a cross-section."""
    return Patterns(fields, dtype)
