"""Pairs of rings from a wire to copies of it: other strands, neighbours, and their mirror images.

The copies do not touch the wire, so no rule here is singular. Each pair of elements is *near*,
*regular*, *far*, or beyond the kernel's range. As in pairs.py, only those are taken whose first
element does not come after the second. The rest belong to the opposite copy.
"""

import itertools
from typing import NamedTuple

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


class _Pairs(NamedTuple):
    """Some of a `BlockColumn`'s pairs of rings, with the same meanings as there."""

    first: Array
    second: Array
    copies: Array
    shares: sparse.csc_array


def _pairs_of_kind(
    quadrature: MeshQuadrature, kinds: Array, kind: int, start: int, stop: int, dtype: np.dtype
) -> _Pairs:
    """For the pairs of elements (e, f) of one kind, with f from `start` to `stop`.

    Each has n² pairs of rings (a, b). Its block of the kernel matrix, between the Gauss point i of
    e and the Gauss point j of f, is

        Γ[3e + i, 3(f - start) + j] = Σ over a and b, share[a, i]·share[b, j]·integral[a, b].

    That is one sparse matrix from the integrals to the entries of Γ, taken row by row.
    """
    copies, firsts, columns = np.nonzero(kinds[:, :, start:stop] == kind)
    seconds = start + columns
    rings, of_rings = _rings_and_shares(quadrature, kind)
    a, b = np.divmod(np.arange(len(of_rings) ** 2), len(of_rings))

    # The products of two shares: its rows are the (a, b), and its columns the (i, j).
    block = sparse.coo_array(np.kron(of_rings, of_rings))
    i, j = np.divmod(block.col, GAUSS_POINTS)
    shape = GAUSS_POINTS * stop, GAUSS_POINTS * (stop - start)
    places = GAUSS_POINTS * firsts[:, None] + i, GAUSS_POINTS * columns[:, None] + j
    entries = np.ravel_multi_index(places, shape)
    pairs = len(a) * np.arange(len(copies))[:, None] + block.row
    # An element with itself also comes up for the opposite copy, so each counts half.
    values = (np.where(firsts == seconds, 0.5, 1)[:, None] * block.data).astype(dtype)
    shares = sparse.csc_array(
        (values.ravel(), (entries.ravel(), pairs.ravel())), (np.prod(shape), len(a) * len(copies))
    )
    first, second = rings[firsts][:, a].ravel(), rings[seconds][:, b].ravel()
    return _Pairs(first, second, copies.repeat(len(a)), shares)


def _column(
    quadrature: MeshQuadrature, rules: RingRules, kinds: Array, start: int, stop: int
) -> BlockColumn:
    """The pairs of each kind, one after the other, so that each rule serves one slice of them."""
    rule_of = {NEAR: rules.near, REGULAR: rules.by_distance[-1], FAR: rules.far}
    parts = [
        _pairs_of_kind(quadrature, kinds, kind, start, stop, rule.dtype)
        for kind, rule in rule_of.items()
    ]
    cuts = itertools.pairwise(np.cumsum([0, *(len(each.first) for each in parts)]))
    served = [(rule, slice(*ends)) for rule, ends in zip(rule_of.values(), cuts, strict=True)]
    first, second, copies, shares = zip(*parts, strict=True)
    joined = sparse.csc_array(sparse.hstack(shares))
    return BlockColumn(
        start,
        stop,
        np.concatenate(first),
        np.concatenate(second),
        served,
        joined,
        np.concatenate(copies),
    )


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
