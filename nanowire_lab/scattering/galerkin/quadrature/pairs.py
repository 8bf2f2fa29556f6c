"""Which pairs of rings are integrated, and by which rule.

The result is the *kernel matrix* between the profiles at the Gauss points i and j,

    Γ_ij = Σ over pairs of rings, share_i · share_j · ∫∫ profile · G · profile.

A regular pair is the Gauss points i and j themselves. Any other pair counts for all Gauss points
of its two elements, by their Lagrange polynomials. Γ is symmetric, so only pairs whose first ring
comes before the second are taken.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.basis.transverse import TransverseBasis
from nanowire_lab.scattering.galerkin.mesh import GAUSS_PLACES, GAUSS_POINTS, GAUSS_WEIGHTS, Mesh
from nanowire_lab.scattering.galerkin.quadrature import regular, singular
from nanowire_lab.scattering.galerkin.quadrature.gauss import gauss, lagrange
from nanowire_lab.scattering.galerkin.quadrature.ring_rule import RingPairs, RingRule

# The charge's singular rules are made for these distances, in short semi-axes. The first is about
# the least offset that the rule along the wire takes. The others need fewer and fewer points.
_NEAREST, _NEAR, _BEYOND_THICKNESS = 0.002, 0.15, 2.0
# The last of them pays only on a wire that is flatter than this b/a.
_FLAT_RATIO = 4
# From so many long semi-axes on, two rings are apart enough for the regular rule. The current is
# spread over the area, so its potential is smooth sooner.
_REGULAR_CHARGE, _REGULAR_CURRENT = 1.3, 1.0
# The Gauss points of all pairs within two elements.
_FIRST_POINT, _SECOND_POINT = np.divmod(np.arange(GAUSS_POINTS**2), GAUSS_POINTS)


class RingRules(NamedTuple):
    """The rules for the charge, or for the current.

    Attributes:
        by_distance: For rings that are ever further apart along the wire.
        limits: The distances at which the next of those takes over.
        near: For two turns that nearly touch.
        far: For another wire that is far away.
    """

    by_distance: list[RingRule]
    limits: Array
    near: RingRule
    far: RingRule


@lru_cache(maxsize=8)
def charge_rules(basis: TransverseBasis, order: int, dtype: type) -> RingRules:
    """All wires of one cross-section share these."""
    short, long = basis.semi_axes
    distances = [short * _NEAREST / order**2, short * _NEAR]
    if long > _FLAT_RATIO * short:
        distances.append(short * _BEYOND_THICKNESS)
    rules = [singular.charge_rule(basis, distance, order) for distance in distances]
    rules.append(regular.charge_rule(basis, order))
    limits = np.array([*distances[1:], order * _REGULAR_CHARGE * long])
    near = regular.charge_rule(basis, order, is_near=True)
    far = regular.far_charge_rule(basis, order).astype(dtype)
    return RingRules([rule.astype(dtype) for rule in rules], limits, near.astype(dtype), far)


@lru_cache(maxsize=8)
def current_rules(basis: TransverseBasis, order: int, dtype: type) -> RingRules:
    """Like `charge_rules`."""
    close = singular.current_rule(basis, order).astype(dtype)
    apart = regular.current_rule(basis, order).astype(dtype)
    limits = np.array([order * _REGULAR_CURRENT * basis.semi_axes[1]])
    far = regular.far_current_rule(basis, order).astype(dtype)
    return RingRules([close, apart], limits, apart, far)


class BlockColumn(NamedTuple):
    """The pairs whose second ring lies in the surface elements from `start` to `stop`.

    Attributes:
        first, second: The numbers of each pair's rings, shape (pairs,).
        rules: Each rule with the pairs that it serves.
        shares: From the pairs to the block's entries (i, j), shape (rows·columns, pairs). Its rows
            are the Gauss points of all elements up to `stop`, and its columns those from `start`.
        copies: If the second rings lie on other wires, the number of each one's wire.
    """

    start: int
    stop: int
    first: Array
    second: Array
    rules: list[tuple[RingRule, slice]]
    shares: sparse.csc_array
    copies: Array | None = None

    @property
    def profile_count(self) -> int:
        """On each ring."""
        return self.rules[0][0].profile_count

    def rules_with(self, least_distance: float) -> list[tuple[RingRule, slice]]:
        """The rules, with points that count as at least this far apart."""
        return [
            (rule._replace(least_distance=max(rule.least_distance, least_distance)), pairs)
            for rule, pairs in self.rules
            if pairs.stop > pairs.start
        ]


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
        self, parts: list[_Part], start: int, stop: int, rules: RingRules
    ) -> BlockColumn:
        """The parts joined, and sorted by their rules."""
        first = np.concatenate([part.first for part in parts])
        second = np.concatenate([part.second for part in parts])
        all_rules = [*rules.by_distance, rules.near]
        choice = np.searchsorted(rules.limits, self.meridians[second] - self.meridians[first])
        choice[np.concatenate([part.is_near for part in parts])] = len(all_rules) - 1
        by_rule = np.argsort(choice, kind="stable")
        cuts = np.searchsorted(choice[by_rule], np.arange(len(all_rules) + 1))
        served = [(rule, slice(cuts[i], cuts[i + 1])) for i, rule in enumerate(all_rules)]

        values = np.concatenate([part.shares for part in parts], axis=None)
        entries = np.concatenate([part.entries for part in parts], axis=None)
        counts = np.concatenate([np.full(len(part.first), part.entries.shape[1]) for part in parts])
        shares = sparse.csc_array(
            (values.astype(rules.near.dtype), entries, np.append(0, counts.cumsum())),
            shape=(GAUSS_POINTS**2 * stop * (stop - start), len(first)),
        )
        return BlockColumn(start, stop, first[by_rule], second[by_rule], served, shares[:, by_rule])

    def block_columns(self, rules: RingRules, elements: slice, width: int) -> list[BlockColumn]:
        """All pairs within these surface elements, for `width` elements at a time."""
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
            columns.append(self._block_column(parts, start, stop, rules))
        return columns
