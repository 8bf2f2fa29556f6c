"""The phases from cell to cell of a lattice, as sums of a few real *patterns*:

    exp(-i·bloch·shift) = Σ over patterns, share(bloch) · pattern(shift).

The near field is linear in those phases. So it is assembled once for each pattern, and then serves
for light from many directions. The wire's own cell has the weight 1 in the first pattern, and 0 in
all others.
"""

from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, norm

# An optimiser's patterns follow the nearest neighbours' phases to this many radians. Those of the
# other cells may be off by more, as their coupling falls with the square of the distance.
_TOLERANCE = 3e-3
# They serve while the period changes by these factors.
_STRETCHES = (0.85, 1.0, 1.15)


class Patterns(NamedTuple):
    """For the cells at some shifts (cells, xyz).

    Attributes:
        weights: Shape (patterns, cells).
        to_shares: From the cells' phases less 1 to the shares less the `plain_shares`.
        plain_shares: Those for no phases at all.
    """

    shifts: Array
    weights: Array
    to_shares: Array
    plain_shares: Array

    @classmethod
    def plain(cls, shifts: Array) -> "Patterns":
        """For light along the normal."""
        return cls(shifts, np.ones((1, len(shifts))), np.zeros((len(shifts), 1)), np.ones(1))

    @classmethod
    def of_one_beam(cls, shifts: Array, bloch: Array) -> "Patterns":
        """The real and the imaginary part of its phases. They serve no other beam."""
        if not bloch.any():
            return cls.plain(shifts)
        weights = np.array([np.cos(shifts @ bloch), -np.sin(shifts @ bloch)])
        return cls(shifts, weights, np.zeros((len(shifts), 2)), np.array([1, 1j]))

    @classmethod
    def by_cell(cls, shifts: Array, cells: Array) -> "Patterns":
        """One for each of these cells, of which the wire's own is the first. They serve all."""
        weights = np.eye(len(shifts))[cells]
        return cls(shifts, weights, weights.T, np.ones(len(cells)))

    @classmethod
    def fitted(cls, shifts: Array, cells: Array, blochs: Array) -> "Patterns":
        """The fewest that follow the phases of some beams (beams, xyz) in these cells."""
        plain, others = cls.plain(shifts), cells[1:]
        if not (blochs.any() and len(others)):
            return plain
        distances = norm(shifts[others])
        importance = (distances.min() / distances) ** 2
        angles = np.vstack([each * blochs @ shifts[others].T for each in _STRETCHES])
        wanted = importance * np.vstack([np.cos(angles) - 1, np.sin(angles)])
        mixtures, sizes, vectors = np.linalg.svd(wanted, full_matrices=False)
        vectors = vectors[np.abs(mixtures * sizes).max(axis=0) > _TOLERANCE]
        weights, to_shares = (np.zeros((1 + len(vectors), len(shifts))) for _ in range(2))
        weights[0], weights[1:, others] = 1, vectors / importance
        to_shares[1:, others] = vectors * importance
        return cls(shifts, weights, to_shares.T, np.eye(len(weights))[0])

    def shares(self, bloch: Array) -> Array:
        """Of the patterns. They are real along the normal."""
        if not bloch.any():
            return self.plain_shares
        return self.plain_shares + np.expm1(-1j * self.shifts @ bloch) @ self.to_shares

    def slopes(self, bloch: Array) -> Array:
        """The shares' derivatives by the logarithm of a factor on all shifts."""
        angles = self.shifts @ bloch
        return (-1j * angles * np.exp(-1j * angles)) @ self.to_shares


def combined(shares: Array, matrices: Array) -> Array:
    """Σ share·matrix over the first axis of some real matrices, in their own precision."""
    if len(shares) == 1 and shares[0] == 1:
        return matrices[0]
    flat = matrices.reshape(len(matrices), -1)
    if not np.iscomplexobj(shares):
        return (shares.astype(flat.dtype) @ flat).reshape(matrices.shape[1:])
    parts = flat.T @ np.column_stack([shares.real, shares.imag]).astype(flat.dtype)
    return parts.view(np.result_type(parts, np.complex64)).reshape(matrices.shape[1:])
