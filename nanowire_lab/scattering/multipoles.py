"""Regular waves of pure helicity in a real basis, for k = 1.

The scalar waves are ψ_lm = j_l(r) Y_lm with real Y_lm. From them

    M = (r × ∇) ψ / sqrt(l(l + 1)),   N = curl M,   A± = (N ± M)/√2,   curl A± = ±A±.

Both r × ∇ and ∇ map scalar waves to a few scalar waves. So the vector waves and their
derivatives are constant sparse matrices times one table of ψ, and no special function is
evaluated point by point.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import eval_legendre, sph_legendre_p_all

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError
from nanowire_lab.structure.frames import any_frames
from nanowire_lab.structure.wire import Nodes

MAX_DEGREE = 36
MAX_WORKING_DEGREE = 26
# The share of a plane wave on the wire that an exact basis of waves may leave out.
TRUNCATION = 1e-7


def mode_numbers(degree: int) -> tuple[Array, Array]:
    """l and m of the scalar waves from l = 0 on, ordered by l and then m."""
    degrees = np.repeat(np.arange(degree + 1), 2 * np.arange(degree + 1) + 1)
    return degrees, np.arange(len(degrees)) - degrees * (degrees + 1)


def real_from_complex(degree: int) -> sparse.csr_array:
    """The unitary matrix whose rows give the real Y_lm in Condon-Shortley's complex ones."""
    _, orders = mode_numbers(degree)
    rows, sign = np.arange(len(orders)), (-1.0) ** orders
    own = np.where(orders > 0, 1, np.where(orders < 0, 1j * sign, np.sqrt(0.5)))
    opposite = np.where(orders > 0, sign, np.where(orders < 0, -1j, np.sqrt(0.5)))
    places = (np.tile(rows, 2), np.concatenate([rows, rows - 2 * orders]))
    return sparse.csr_array((np.concatenate([own, opposite]) / np.sqrt(2), places))


class Ladders(NamedTuple):
    """Sparse maps from the scalar waves, with P = degree·(degree + 2) modes of each helicity.

    Attributes:
        vector: To the components (x, y, z) of the 2P vector waves, positive helicity first,
            from the scalar waves up to degree + 1.
        vector_transpose: Its transpose.
        gradient: To (∂x, ∂y, ∂z) of those scalar waves, from the ones up to degree + 2.
    """

    vector: sparse.csr_array
    vector_transpose: sparse.csr_array
    gradient: sparse.csr_array


@lru_cache(maxsize=MAX_DEGREE)
def ladders(degree: int) -> Ladders:
    """The sparse maps for vector waves up to this degree."""
    l, m = mode_numbers(degree + 2)  # noqa: E741
    size, inner, modes = len(l), (degree + 2) ** 2, slice(1, (degree + 1) ** 2)
    raising = sparse.diags_array(np.sqrt((l - m) * (l + m + 1.0))[:-1], offsets=1)
    momentum = [(raising + raising.T) / 2, (raising - raising.T) / 2j, sparse.diags_array(1.0 * m)]
    rows = np.flatnonzero(np.abs(m) < l)
    coupling = np.sqrt((l**2 - m**2)[rows] / (4 * l[rows] ** 2 - 1))
    lowering = sparse.csr_array((coupling, (rows, rows - 2 * l[rows])), shape=(size, size))
    unitary = real_from_complex(degree + 2)
    turn = [(unitary @ (1j * each) @ unitary.conj().T).real for each in momentum]
    dz = (unitary @ (lowering - lowering.T) @ unitary.conj().T).real
    slope = [turn[1] @ dz - dz @ turn[1], dz @ turn[0] - turn[0] @ dz, dz]
    scale = sparse.diags_array(1 / np.sqrt(2.0 * (l * (l + 1)).clip(1)))
    blocks = []
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        curl = turn[k] @ slope[j] - turn[j] @ slope[k]
        blocks += [(scale @ (curl + sign * turn[i])).tocsr()[modes, :inner] for sign in (1, -1)]
    vector = _pruned(sparse.vstack(blocks))
    gradient = _pruned(sparse.vstack([each.tocsr()[:inner] for each in slope]))
    return Ladders(vector, vector.T.tocsr(), gradient)


def _pruned(matrix: sparse.sparray) -> sparse.csr_array:
    pruned = sparse.csr_array(matrix)
    pruned.data[np.abs(pruned.data) < 1e-11] = 0
    pruned.eliminate_zeros()
    return pruned


@lru_cache(maxsize=256)
def _bessel_rule(degree: int, half_count: int) -> tuple[Array, Array]:
    nodes, weights = (x[half_count:] for x in np.polynomial.legendre.leggauss(2 * half_count))
    degrees = np.arange(degree + 1)[:, None]
    rows = eval_legendre(degrees, nodes) * weights * (-1.0) ** (degrees // 2)
    return nodes[:, None], np.hstack([rows * (1 - degrees % 2), rows * (degrees % 2)])


def spherical_bessel(degree: int, radii: Array) -> Array:
    """j_l(r) = ½ (-i)^l ∫ exp(irt) P_l(t) dt by Gauss's rule, shape (degree + 1, points)."""
    nodes, matrix = _bessel_rule(degree, int(degree / 4 + radii.max() / 3) + 7)
    phases = nodes * radii
    return matrix @ np.concatenate([np.cos(phases), np.sin(phases)])


@lru_cache(maxsize=MAX_DEGREE)
def _harmonic_tables(degree: int) -> tuple[Array, Array, Array]:
    """Each polar factor of Y_lm as a Fourier series in θ, and the rows of its other factors."""
    degrees, orders = mode_numbers(degree)
    angles = (np.arange(degree + 1) + 0.5) * np.pi / (degree + 1)
    polar = sph_legendre_p_all(degree, degree, angles)[0][degrees, np.abs(orders)]
    polar *= np.where(orders == 0, 1, np.sqrt(2))[:, None]
    multiples = np.arange(degree + 1)[:, None] * angles
    odd = (orders % 2)[:, None]
    series = [(1 - odd) * polar @ np.linalg.pinv(np.cos(multiples))]
    series.append(odd * polar @ np.linalg.pinv(np.sin(multiples)))
    return np.hstack(series), degrees, np.where(orders < 0, degree + 1 - orders, orders)


def _harmonics(degree: int, points: Array) -> Array:
    """The real Y_lm in the directions of points (q, 3), shape ((degree + 1)², q)."""
    series, _, azimuth_rows = _harmonic_tables(degree)
    x, y, z = points.T
    powers = np.ones((degree + 1, 2, len(points)), dtype=complex)
    powers[1:] = np.exp(1j * np.stack([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)]))
    np.cumprod(powers, axis=0, out=powers)
    circular = np.concatenate([powers.real, powers.imag])
    waves = series @ circular[:, 0]
    waves *= circular[azimuth_rows, 1]
    return waves


def scalar_waves(degree: int, points: Array) -> Array:
    """ψ_lm at points of shape (q, 3); the result has shape ((degree + 1)², q)."""
    waves = _harmonics(degree, points)
    waves *= spherical_bessel(degree, norm(points))[_harmonic_tables(degree)[1]]
    return waves


def polarisations(directions: Array, helicity: int) -> Array:
    """Unit vectors A with i·direction × A = helicity·A; along z that is (1, ±i, 0)/√2."""
    frames = any_frames(directions)
    return (frames[:, 1] + 1j * helicity * frames[:, 2]) / np.sqrt(2)


def plane_wave_amplitudes(degree: int, direction: Array, helicity: int) -> Array:
    """How much of each vector wave a plane wave holds, from exp(i d·r) = 4π Σ iˡ Y_lm(d) ψ_lm."""
    scalar = 1j ** mode_numbers(degree + 1)[0] * _harmonics(degree + 1, direction[None])[:, 0]
    vector = (ladders(degree).vector @ scalar).reshape(3, -1)
    return 4 * np.pi * polarisations(direction[None], helicity)[0] @ vector


def degree_for_radii(radii: Array, weights: Array, tolerance: float) -> int:
    """The degree past which the waves hold less than `tolerance` of a plane wave at these radii.

    The shares (2l + 1) j_l(r)² sum to 1 at each point. The result may exceed `MAX_DEGREE`.
    """
    top = int(1.2 * radii.max()) + 14
    shares = spherical_bessel(top, radii) ** 2 @ weights * (2 * np.arange(top + 1) + 1)
    tails = np.cumsum(shares[::-1]) / weights.sum()
    return max(2, int((tails > tolerance).sum()))


def needed_degree(nodes: Nodes, tolerance: float) -> int:
    """`degree_for_radii` on a wire."""
    return degree_for_radii(norm(nodes.points), nodes.weights, tolerance)


def check_working_degree(degree: int) -> None:
    """Refuse a wire whose multipoles would make each step of an optimisation too slow."""
    if degree > MAX_WORKING_DEGREE:
        raise InputError(
            f"the wire is so wide that it needs multipole degree {degree} or more; allowed in an "
            f"optimisation: {MAX_WORKING_DEGREE}, or about 7 wavelengths across"
        )
