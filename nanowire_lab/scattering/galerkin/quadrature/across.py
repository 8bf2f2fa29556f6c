"""Pairs of rings from a wire to the copies of a wire: strands, neighbours and their mirror images.

The copies do not touch the wire, so no rule here is singular. Each pair of elements is *near*,
*regular*, *far*, or beyond the kernel's range. Of a wire's own copies, only those pairs are taken
whose first element does not come after the second. The rest belong to the opposite copy.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.mesh import (
    GAUSS_PLACES,
    GAUSS_POINTS,
    GAUSS_WEIGHTS,
    Mesh,
)
from nanowire_lab.scattering.galerkin.quadrature import regular
from nanowire_lab.scattering.galerkin.quadrature.gauss import gauss, lagrange
from nanowire_lab.scattering.galerkin.quadrature.pairs import BlockColumn, MeshQuadrature
from nanowire_lab.scattering.galerkin.quadrature.regular import FAR, NEAR, REGULAR

BEYOND = -1
Quadratures = tuple[MeshQuadrature, MeshQuadrature]
# From so many reaches between two spines on, the far rule is good to 1e-3 of their coupling.
_FAR_REACHES = 6.0


class Course(NamedTuple):
    """Where a wire runs.

    Attributes:
        spine: At the side's Gauss points, shape (Gauss points, xyz). Copies have one more axis.
        reach: How far its surface gets from that.
    """

    mesh: Mesh
    spine: Array
    reach: float


def classify(wire: Course, copies: Course, cutoff: float) -> Array:
    """The kind of each pair of surface elements, shape (copies, elements, a copy's elements)."""
    own_sizes, sizes = (np.pad(each.mesh.sizes, each.mesh.face_count) for each in (wire, copies))
    reach, widest = (wire.reach + copies.reach) / 2, max(wire.reach, copies.reach)
    near_limits = regular.near_limits(np.maximum(own_sizes[:, None], sizes), reach)
    kinds = np.full((len(copies.spine), *near_limits.shape), BEYOND, np.int8)
    shape = wire.mesh.count, GAUSS_POINTS, copies.mesh.count, GAUSS_POINTS
    faces = [[each.mesh.face_count] * 2 for each in (wire, copies)]
    for kind, points in zip(kinds, copies.spine, strict=True):
        distances = cdist(wire.spine, points).reshape(shape)
        distances = np.pad(distances.min(axis=(1, 3)), faces, "edge")
        kind[distances < cutoff + reach] = FAR
        kind[distances < _FAR_REACHES * widest] = REGULAR
        kind[distances < near_limits] = NEAR
    if wire.mesh is copies.mesh:
        kinds[:, *np.tril_indices(wire.mesh.surface_count, -1)] = BEYOND
    return kinds


def _rings_and_shares(quadrature: MeshQuadrature, kind: int) -> tuple[Array, Array]:
    """Each element's rings (elements, n), and what each counts for its Gauss points (n, points)."""
    count = quadrature.mesh.surface_count
    if kind != NEAR:
        return np.arange(count * GAUSS_POINTS).reshape(count, -1), np.eye(GAUSS_POINTS)
    places, weights = gauss(quadrature.order * regular.NEAR_PLACES)
    return quadrature.near_rings, weights[:, None] * lagrange(GAUSS_PLACES, places) / GAUSS_WEIGHTS


class _Pairs(NamedTuple):
    """Some of a `BlockColumn`'s pairs of rings, with the same meanings as there."""

    first: Array
    second: Array
    copies: Array
    shares: sparse.csc_array


def _pairs_of_kind(
    quadratures: Quadratures, kinds: Array, kind: int, start: int, stop: int, dtype: type
) -> _Pairs:
    """For the pairs of elements (e, f) of one kind, with f from `start` to `stop`.

    Each has n² pairs of rings (a, b). Its block of the kernel matrix, between the Gauss point i of
    e and the Gauss point j of f, is

        Γ[3e + i, 3(f - start) + j] = Σ over a and b, share[a, i]·share[b, j]·integral[a, b].

    That is one sparse matrix from the integrals to the entries of Γ, taken row by row.
    """
    copies, firsts, columns = np.nonzero(kinds[:, :, start:stop] == kind)
    seconds = start + columns
    (own_rings, of_rings), (rings, _) = (_rings_and_shares(each, kind) for each in quadratures)
    a, b = np.divmod(np.arange(len(of_rings) ** 2), len(of_rings))

    # The products of two shares: its rows are the (a, b), and its columns the (i, j).
    block = sparse.coo_array(np.kron(of_rings, of_rings))
    i, j = np.divmod(block.col, GAUSS_POINTS)
    shape = GAUSS_POINTS * kinds.shape[1], GAUSS_POINTS * (stop - start)
    places = GAUSS_POINTS * firsts[:, None] + i, GAUSS_POINTS * columns[:, None] + j
    entries = np.ravel_multi_index(places, shape)
    pairs = len(a) * np.arange(len(copies))[:, None] + block.row
    # An element with itself also comes up for the opposite copy, so each counts half.
    is_shared = (firsts == seconds) & (quadratures[0] is quadratures[1])
    values = (np.where(is_shared, 0.5, 1)[:, None] * block.data).astype(dtype)
    shares = sparse.csc_array(
        (values.ravel(), (entries.ravel(), pairs.ravel())), (np.prod(shape), len(a) * len(copies))
    )
    first, second = own_rings[firsts][:, a].ravel(), rings[seconds][:, b].ravel()
    return _Pairs(first, second, copies.repeat(len(a)), shares)


def _column(
    quadratures: Quadratures, kinds: Array, start: int, stop: int, dtype: type
) -> BlockColumn:
    """The pairs of each kind, one after the other, so that each rule serves one slice of them."""
    if quadratures[0] is quadratures[1]:
        kinds = kinds[:, :stop]
    parts = [
        _pairs_of_kind(quadratures, kinds, kind, start, stop, dtype)
        for kind in (NEAR, REGULAR, FAR)
    ]
    cuts = itertools.pairwise([0, *itertools.accumulate(len(each.first) for each in parts)])
    first, second, copies, shares = zip(*parts, strict=True)
    return BlockColumn(
        start,
        stop,
        kinds.shape[1],
        np.concatenate(first),
        np.concatenate(second),
        [slice(*ends) for ends in cuts],
        sparse.csc_array(sparse.hstack(shares)),
        np.concatenate(copies),
    )


def block_columns(
    quadratures: Quadratures, kinds: Array, elements: slice, width: int, dtype: type
) -> list[BlockColumn]:
    """Like `MeshQuadrature.block_columns`, for pairs of these kinds."""
    used = np.full_like(kinds, BEYOND)
    used[:, elements, elements] = kinds[:, elements, elements]
    count = kinds.shape[2]
    return [
        _column(quadratures, used, start, min(start + width, count), dtype)
        for start in range(0, count, width)
    ]
