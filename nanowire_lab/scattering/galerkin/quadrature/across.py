"""Pairs of rings from a wire to copies of it: other strands, neighbours, and their mirror images.

The copies do not touch the wire, so no rule here is singular. Each pair of elements is *near*,
*regular*, *far*, or beyond the kernel's range. As in pairs.py, only those are taken whose first
element does not come after the second. The rest belong to the opposite copy.
"""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.mesh import (
    FACE_ELEMENTS,
    GAUSS_PLACES,
    GAUSS_POINTS,
    GAUSS_WEIGHTS,
    Mesh,
)
from nanowire_lab.scattering.galerkin.quadrature import regular
from nanowire_lab.scattering.galerkin.quadrature.gauss import gauss, lagrange
from nanowire_lab.scattering.galerkin.quadrature.pairs import BlockColumn, MeshQuadrature, RingRules

NEAR, REGULAR, FAR, BEYOND = range(4)
# From so many reaches between two spines on, the far rule is good to 1e-3 of their coupling.
_FAR_REACHES = 6.0


def classify(mesh: Mesh, spine: Array, copies: Array, reach: float, cutoff: float) -> Array:
    """The kind of each pair of surface elements, shape (copies, elements, elements).

    Args:
        spine: The wire's at the side's Gauss points, shape (Gauss points, xyz).
        copies: The same on each copy, shape (copies, Gauss points, xyz).
    """
    sizes = np.pad(mesh.sizes, FACE_ELEMENTS)
    near_limits = regular.near_limits(np.maximum(sizes, sizes[:, None]), reach)
    kinds = np.full((len(copies), *near_limits.shape), BEYOND, np.int8)
    for kind, points in zip(kinds, copies, strict=True):
        distances = cdist(spine, points).reshape(mesh.count, GAUSS_POINTS, mesh.count, GAUSS_POINTS)
        distances = np.pad(distances.min(axis=(1, 3)), FACE_ELEMENTS, "edge")
        kind[distances < cutoff + reach] = FAR
        kind[distances < _FAR_REACHES * reach] = REGULAR
        kind[distances < near_limits] = NEAR
    kinds[:, *np.tril_indices(mesh.surface_count, -1)] = BEYOND
    return kinds


def _rings_and_shares(quadrature: MeshQuadrature, kind: int) -> tuple[Array, Array]:
    """Each element's rings (elements, n), and what each counts for its Gauss points (n, points)."""
    count = quadrature.mesh.surface_count
    if kind != NEAR:
        return np.arange(count * GAUSS_POINTS).reshape(count, -1), np.eye(GAUSS_POINTS)
    places, weights = gauss(quadrature.order * regular.NEAR_PLACES)
    return quadrature.near_rings, weights[:, None] * lagrange(GAUSS_PLACES, places) / GAUSS_WEIGHTS


def _column(
    quadrature: MeshQuadrature, rules: RingRules, kinds: Array, start: int, stop: int
) -> BlockColumn:
    width = stop - start
    firsts, seconds, copies, shares, served, done = [], [], [], [], [], 0
    for kind, rule in ((NEAR, rules.near), (REGULAR, rules.by_distance[-1]), (FAR, rules.far)):
        copy, first, second = np.nonzero(kinds[:, :, start:stop] == kind)
        rings, of_rings = _rings_and_shares(quadrature, kind)
        first_ring, second_ring = np.divmod(np.arange(len(of_rings) ** 2), len(of_rings))
        served.append((rule, slice(done, done := done + len(copy) * len(first_ring))))
        firsts.append(rings[first][:, first_ring].ravel())
        seconds.append(rings[start + second][:, second_ring].ravel())
        copies.append(copy.repeat(len(first_ring)))

        # From one pair of elements' rings to the entries of its Gauss points.
        pattern = sparse.coo_array(np.kron(of_rings, of_rings))
        rows = GAUSS_POINTS * first[:, None] + pattern.col // GAUSS_POINTS
        columns = GAUSS_POINTS * second[:, None] + pattern.col % GAUSS_POINTS
        pairs = len(first_ring) * np.arange(len(copy))[:, None] + pattern.row
        # An element with itself also comes up for the opposite copy.
        values = np.where(first == start + second, 0.5, 1)[:, None] * pattern.data
        entries = (rows * GAUSS_POINTS * width + columns).ravel(), pairs.ravel()
        shape = GAUSS_POINTS**2 * stop * width, len(firsts[-1])
        shares.append(sparse.csc_array((values.ravel().astype(rule.weights.dtype), entries), shape))
    joined = sparse.csc_array(sparse.hstack(shares))
    first, second, copy = map(np.concatenate, (firsts, seconds, copies))
    return BlockColumn(start, stop, first, second, served, joined, copy)


def block_columns(
    quadrature: MeshQuadrature, rules: RingRules, kinds: Array, elements: slice, width: int
) -> list[BlockColumn]:
    """Like `MeshQuadrature.block_columns`, for pairs of these kinds."""
    used = np.full_like(kinds, BEYOND)
    used[:, elements, elements] = kinds[:, elements, elements]
    count = quadrature.mesh.surface_count
    return [
        _column(quadrature, rules, used, start, min(start + width, count))
        for start in range(0, count, width)
    ]
