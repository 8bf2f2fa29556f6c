"""Which pairs of rings are integrated, and by which rule.

The result is the *kernel matrix* between the profiles at the Gauss points i and j,

    Γ_ij = Σ over pairs of rings, share_i · share_j · ∫∫ profile · G · profile.

A regular pair is the Gauss points i and j themselves. Any other pair counts for all Gauss points
of its two elements, by their Lagrange polynomials. Γ is symmetric, so only pairs whose first ring
comes before the second are taken.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.mesh import GAUSS_PLACES, GAUSS_POINTS, GAUSS_WEIGHTS, Mesh
from nanowire_lab.scattering.galerkin.quadrature import regular, singular
from nanowire_lab.scattering.galerkin.quadrature.gauss import gauss, lagrange
from nanowire_lab.scattering.galerkin.quadrature.ring_rule import RingPairs

# The Gauss points of all pairs within two elements.
_FIRST_POINT, _SECOND_POINT = np.divmod(np.arange(GAUSS_POINTS**2), GAUSS_POINTS)


class BlockColumn(NamedTuple):
    """The pairs whose second ring lies in the surface elements from `start` to `stop`.

    Attributes:
        first, second: The numbers of each pair's rings, shape (pairs,).
        by_kind: For each kind of pair (regular.py), where those lie.
        shares: From the pairs to the block's entries (i, j), shape (rows·columns, pairs). Its rows
            are the Gauss points of the first `height` elements, and its columns those from `start`.
        copies: If the second rings lie on other wires, the number of each one's wire.
    """

    start: int
    stop: int
    height: int
    first: Array
    second: Array
    by_kind: list[slice]
    shares: sparse.csc_array
    copies: Array | None = None


class _Part(NamedTuple):
    """Some of a block column's pairs: their rings, and each one's entries and shares (pairs, n)."""

    first: Array
    second: Array
    is_near: Array
    entries: Array
    shares: Array


@dataclass(frozen=True, eq=False)
class MeshQuadrature:
    """The rings of a mesh that are integrated.

    They are numbered: the Gauss points of all surface elements, then the first ring of each other
    pair, then the second ring of each, then the `near_rings`.
    """

    mesh: Mesh
    order: int

    @cached_property
    def _is_singular(self) -> Array:
        return singular.singular_elements(self.mesh, self.order)

    @cached_property
    def _other_pairs(self) -> RingPairs:
        """The singular and the near-singular ones."""
        near = self.mesh.near_pairs
        near = near[:, ~self._is_singular[tuple(near)]]
        touching = np.array(np.nonzero(self._is_singular))
        both = (
            singular.singular_ring_pairs(self.mesh, touching, self.order),
            regular.near_ring_pairs(near, self.order),
        )
        return RingPairs(*(np.concatenate(each, axis=-1) for each in zip(*both, strict=True)))

    @cached_property
    def rings(self) -> tuple[Array, Array]:
        """Each ring's surface element, and its place in that."""
        count = self.mesh.surface_count
        elements = np.append(np.arange(count).repeat(GAUSS_POINTS), self._other_pairs.elements)
        places = np.append(np.tile(GAUSS_PLACES, count), self._other_pairs.places)
        near_places, _ = gauss(self.order * regular.NEAR_PLACES)
        elements = np.append(elements, np.arange(count).repeat(len(near_places)))
        return elements, np.append(places, np.tile(near_places, count))

    @cached_property
    def near_rings(self) -> Array:
        """The numbers of those for another wire that is near, shape (surface elements, rings)."""
        count = self.mesh.surface_count * self.order * regular.NEAR_PLACES
        return np.arange(len(self.rings[0]))[-count:].reshape(self.mesh.surface_count, -1)

    @cached_property
    def meridians(self) -> Array:
        """Of the rings."""
        return self.mesh.meridian(*self.rings)

    def _regular_part(self, is_regular: Array, start: int, stop: int) -> _Part:
        first_elements, second_elements = np.nonzero(is_regular[:, start:stop])
        rows = (GAUSS_POINTS * first_elements[:, None] + _FIRST_POINT).ravel()
        columns = (GAUSS_POINTS * second_elements[:, None] + _SECOND_POINT).ravel()
        entries = (rows * GAUSS_POINTS * (stop - start) + columns)[:, None]
        second = GAUSS_POINTS * start + columns
        return _Part(rows, second, np.zeros(len(rows), bool), entries, np.ones(entries.shape))

    def _other_part(self, is_used: Array, start: int, stop: int) -> _Part:
        elements, places, weights = self._other_pairs
        in_column = (start <= elements[1]) & (elements[1] < stop)
        pairs = np.flatnonzero(in_column & is_used[tuple(elements)])
        first_elements, second_elements = elements[:, pairs]

        rows = GAUSS_POINTS * first_elements[:, None] + _FIRST_POINT
        columns = GAUSS_POINTS * (second_elements[:, None] - start) + _SECOND_POINT
        entries = rows * GAUSS_POINTS * (stop - start) + columns
        # The sources hold the Gauss weights already, so the shares take them out.
        left, right = (lagrange(GAUSS_PLACES, each[pairs]) / GAUSS_WEIGHTS for each in places)
        shares = weights[pairs, None] * left[:, _FIRST_POINT] * right[:, _SECOND_POINT]

        first = GAUSS_POINTS * self.mesh.surface_count + pairs
        is_near = ~self._is_singular[first_elements, second_elements]
        return _Part(first, first + len(weights), is_near, entries, shares)

    def _block_column(
        self, parts: list[_Part], start: int, stop: int, limits: Array, dtype: type
    ) -> BlockColumn:
        """The parts joined, and sorted by their kinds."""
        first = np.concatenate([part.first for part in parts])
        second = np.concatenate([part.second for part in parts])
        near, far = self.meridians[first], self.meridians[second]
        closeness = np.searchsorted(limits, (far - near) / self.mesh.outer_sizes((near + far) / 2))
        kinds = np.where(closeness < len(limits), regular.SINGULAR + closeness, regular.REGULAR)
        kinds[np.concatenate([part.is_near for part in parts])] = regular.NEAR
        order = np.argsort(kinds.astype(np.int8), kind="stable")
        cuts = np.searchsorted(kinds[order], np.arange(regular.SINGULAR + len(limits) + 1))
        by_kind = [slice(*ends) for ends in itertools.pairwise(cuts.tolist())]

        values = np.concatenate([part.shares for part in parts], axis=None)
        entries = np.concatenate([part.entries for part in parts], axis=None)
        counts = np.concatenate([np.full(len(part.first), part.entries.shape[1]) for part in parts])
        shares = sparse.csc_array(
            (values.astype(dtype), entries, np.append(0, counts.cumsum())),
            shape=(GAUSS_POINTS**2 * stop * (stop - start), len(first)),
        )
        return BlockColumn(
            start, stop, stop, first[order], second[order], by_kind, shares[:, order]
        )

    def block_columns(
        self, limits: Array, elements: slice, width: int, dtype: type
    ) -> list[BlockColumn]:
        """All pairs within these surface elements, for `width` elements at a time.

        Each singular rule serves up to one of the `limits`, which are in the wire's thickness.
        """
        count = self.mesh.surface_count
        is_used = np.zeros((count, count), bool)
        is_used[elements, elements] = True
        is_regular = np.triu(is_used)
        is_regular[tuple(self._other_pairs.elements)] = False
        columns = []
        for start in range(0, count, width):
            stop = min(start + width, count)
            parts = [
                self._regular_part(is_regular, start, stop),
                self._other_part(is_used, start, stop),
            ]
            columns.append(self._block_column(parts, start, stop, limits, dtype))
        return columns
