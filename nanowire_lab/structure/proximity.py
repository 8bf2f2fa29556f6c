"""The search for places where a wire comes close to itself, or to other wires."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from nanowire_lab.arrays import Array, norm

# The length of a half circle over its diameter.
HALF_CIRCLE = np.pi / 2


class ClosePairs(NamedTuple):
    """Pairs of points, each array of shape (pairs,).

    Attributes:
        first, second: Their numbers. Those of other wires follow the wire's own.
        distances: In space.
        along: Their distance along the wire. It is infinite from one wire to another.
    """

    first: Array
    second: Array
    distances: Array
    along: Array

    def where(self, is_kept: Array) -> "ClosePairs":
        """Some of the pairs."""
        return ClosePairs(*(each[is_kept] for each in self))

    def turned_back(self) -> "ClosePairs":
        """Those that are further apart along the wire than on a half circle."""
        return self.where(self.along > HALF_CIRCLE * self.distances)


def _tree(points: Array) -> KDTree:
    # An optimiser searches at every step, and this kind of tree is the quickest to build.
    return KDTree(points, balanced_tree=False, compact_nodes=False)


def close_pairs(
    points: Array, arc: Array, within: float, apart: float = 0.0, others: Array | None = None
) -> ClosePairs:
    """All pairs that are `within` a distance in space, and more than `apart` along the wire.

    Args:
        points: On the wire, in order, shape (points, 3).
        arc: Their distances along it.
        others: Points of other wires, shape (more points, 3). They pair with the wire's alone.
    """
    tree = _tree(points)
    first, second = tree.query_pairs(within, output_type="ndarray").T
    along = arc[second] - arc[first]
    is_apart = along > apart
    first, second, along = first[is_apart], second[is_apart], along[is_apart]
    if others is not None:
        across = tree.sparse_distance_matrix(_tree(others), within, output_type="ndarray")
        first = np.append(first, across["i"])
        second = np.append(second, len(points) + across["j"])
        along = np.append(along, np.full(len(across), np.inf))
        points = np.vstack([points, others])
    return ClosePairs(first, second, norm(points[first] - points[second]), along)
