"""The untruncated route, for wires too wide for multipoles.

Summed over all modes of helicity ±, A(y) A(y')ᵀ has a closed form. With r = y - y', u = r/|r|:

    G± = [(2 j0 - j2)/3 · I + j2 · u uᵀ ∓ j1 · [u]×] / (8π).

Any factor G = Fᵀ F serves in place of the multipoles: it differs from them by an isometry.
"""

import numpy as np
from scipy.special import spherical_jn

from nanowire_lab.arrays import Array, cross, dot, norm
from nanowire_lab.structure.wire import Nodes

_DIAGONAL = 1 / (12 * np.pi)
_TRUNCATION = 4e-9
_MORE_ROWS = 64


def _column(nodes: Nodes, helicity: int, axis: int, point: int) -> Array:
    """G between one frame axis at one point and all others, shape (3, q)."""
    source = nodes.frames[point, axis]
    offsets = nodes.points - nodes.points[point]
    distances = norm(offsets)
    u = offsets / distances.clip(1e-300)[:, None]
    j0, j1, j2 = spherical_jn(np.arange(3)[:, None], distances)[:, :, None]
    field = (2 * j0 - j2) / 3 * source + j2 * u * (u @ source)[:, None]
    field -= helicity * j1 * cross(u, source)
    return dot(nodes.frames, field[:, None]).T / (8 * np.pi)


def kernel_factor(nodes: Nodes, helicity: int, truncation: float) -> Array:
    """F, shape (waves, 3, q). It leaves out at most this share of G's diagonal.

    Pivoted Cholesky needs only as many columns of G as its numerical rank.
    """
    count = len(nodes.points)
    residual = np.full(3 * count, _DIAGONAL)
    rows, rank = np.empty((_MORE_ROWS, 3 * count)), 0
    while residual.max() > truncation * _DIAGONAL:
        pivot = int(residual.argmax())
        if rank == len(rows):
            rows.resize((rank + _MORE_ROWS, 3 * count), refcheck=False)
        column = _column(nodes, helicity, *divmod(pivot, count)).ravel()
        rows[rank] = (column - rows[:rank, pivot] @ rows[:rank]) / np.sqrt(residual[pivot])
        residual -= rows[rank] ** 2
        rank += 1
    return rows[:rank].reshape(rank, 3, count)


def kernel_fields(nodes: Nodes) -> Array:
    """Like `operator.multipole_fields`, in a basis made for this wire."""
    factors = [kernel_factor(nodes, helicity, _TRUNCATION).swapaxes(0, 1) for helicity in (1, -1)]
    rank = max(factor.shape[1] for factor in factors)
    padded = [np.pad(each, ((0, 0), (0, rank - each.shape[1]), (0, 0))) for each in factors]
    return np.concatenate(padded, axis=1) * np.sqrt(nodes.weights)
