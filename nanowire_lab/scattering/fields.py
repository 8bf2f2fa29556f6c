"""Scattered fields: the far-field pattern for a plane wave, and the T-matrix."""

import numpy as np
from numpy.typing import ArrayLike

from nanowire_lab.arrays import Array, norm, unit
from nanowire_lab.errors import InputError, check_choice, check_integer
from nanowire_lab.scattering.evaluation import TRUNCATION, refine, strength, wave_fields
from nanowire_lab.scattering.multipoles import MAX_DEGREE, needed_degree, real_from_complex
from nanowire_lab.scattering.operator import assemble, multipole_fields
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import any_frames
from nanowire_lab.structure.wire import Nodes


def _nodes_in_place(design: Design) -> Nodes:
    """Converged nodes for k = 1, left where the wire lies so that phases refer to the origin."""
    k = design.wavenumber_per_nm
    return design.wire.nodes(len(refine(design).nodes.points) // 6, k).scaled(k)


def _directions(name: str, values: ArrayLike) -> Array:
    array = np.asarray(values, dtype=float)
    if array.shape[-1:] != (3,) or not (np.isfinite(array).all() and norm(array).all()):
        raise InputError(f"{name} must be finite, non-zero vectors of three numbers")
    return unit(array)


def polarisations(directions: Array, helicity: int) -> Array:
    """Unit vectors A with i·direction × A = helicity·A; along z that is (1, ±i, 0)/√2."""
    frames = any_frames(directions)
    return (frames[:, 1] + 1j * helicity * frames[:, 2]) / np.sqrt(2)


def _responses(design: Design, nodes: Nodes) -> Array:
    """M·ds at the nodes along x, y and z, shape (q, 3, 3)."""
    tensor = design.cross_section.tensor(design.relative_permittivity())
    return nodes.frames.transpose(0, 2, 1) @ tensor @ nodes.frames * nodes.weights[:, None, None]


def _fourier_sums(directions: Array, points: Array, values: Array) -> Array:
    """Σ exp(i direction·point)·value, in batches that keep the memory small."""
    flat = directions.reshape(-1, 3)
    batches = np.array_split(flat, len(flat) // 128 + 1)
    sums = np.vstack([np.exp(1j * (batch @ points.T)) @ values for batch in batches])
    return sums.reshape(*directions.shape[:-1], -1)


def _radiated(
    design: Design, nodes: Nodes, outgoing: Array, helicity: int, incoming: Array
) -> Array:
    dipoles = _responses(design, nodes) @ polarisations(incoming[None], helicity)[0]
    dipoles *= np.exp(1j * (nodes.points @ incoming))[:, None]
    field = _fourier_sums(-outgoing, nodes.points, dipoles)
    field -= outgoing * (outgoing * field).sum(axis=-1, keepdims=True)
    return strength(design) / design.wavenumber_per_nm * field


def far_field(
    design: Design, directions: ArrayLike, helicity: int, incidence: ArrayLike = (0, 0, 1)
) -> Array:
    """The paper's far-field pattern E∞ in nm, for a circularly polarised plane wave of amplitude 1.

    E∞(x) = k²·area·(eps_r - 1) ∫ exp(-ik x·y) (I - x xᵀ) M(y) E(y) ds, and far away the scattered
    field is exp(ikr)/(4πr) · E∞. `directions` and the result have shape (..., 3).
    """
    check_choice("the helicity", helicity, (1, -1))
    outgoing, nodes = _directions("the directions", directions), _nodes_in_place(design)
    incoming = _directions("the incidence", incidence).reshape(3)
    return _radiated(design, nodes, outgoing, helicity, incoming)


def scattering_by_direction(design: Design, directions: Array) -> Array:
    """Two maps over unit `directions` (..., 3) for each helicity, shape (2, 2, ...).

    The first is the scattering cross section in nm² for light that travels in each direction; the
    second is the differential cross section in nm²/sr for light that travels along z.
    """
    nodes, flat = refine(design).nodes, directions.reshape(-1, 3)
    # Each wave's components along x, y and z: its overlap with the dipoles is its amplitude.
    fields = (wave_fields(nodes) / np.sqrt(nodes.weights)).transpose(2, 0, 1)
    coupling = _responses(design, nodes) @ nodes.frames.transpose(0, 2, 1) @ fields
    sums = _fourier_sums(flat, nodes.points, coupling.reshape(len(fields), -1))
    scale = abs(strength(design) / design.wavenumber_per_nm) ** 2
    totals, patterns = [], []
    for helicity in (1, -1):
        amplitudes = polarisations(flat, helicity)[:, None] @ sums.reshape(len(flat), 3, -1)
        totals.append(scale * (np.abs(amplitudes) ** 2).sum(axis=(1, 2)))
        field = _radiated(design, nodes, flat, helicity, np.array([0.0, 0.0, 1.0]))
        patterns.append((np.abs(field) ** 2).sum(axis=-1) / (4 * np.pi) ** 2)
    return np.reshape([totals, patterns], (2, 2, *directions.shape[:-1]))


def t_matrix_degree(design: Design) -> int:
    """The degree that the T-matrix about the origin needs."""
    nodes = _nodes_in_place(design)
    radius = float(norm(nodes.points).max())
    degree = needed_degree(nodes, TRUNCATION) if radius < MAX_DEGREE else int(radius) + 1
    if degree > MAX_DEGREE:
        raise InputError(
            f"the wire reaches {radius / (2 * np.pi):.3g} wavelengths from the origin, which needs "
            f"multipoles past degree {MAX_DEGREE}; centre it or use a smaller wire"
        )
    return degree


def t_matrix(design: Design, degree: int | None = None) -> Array:
    """The T-matrix about the origin, in the convention of treams and tmat.h5.

    Modes are ordered by l from 1, then m from -l, then positive before negative helicity. The
    shape is (2P, 2P) with P = degree·(degree + 2).
    """
    degree = t_matrix_degree(design) if degree is None else degree
    check_integer("the multipole degree", degree, 1, MAX_DEGREE)
    tensor = design.cross_section.tensor(design.relative_permittivity())
    matrix = assemble(multipole_fields(_nodes_in_place(design), degree), tensor)
    unitary = real_from_complex(degree)[1:, 1:].toarray()
    change = np.hstack([np.kron(unitary.T, [[1], [0]]), np.kron(unitary.T, [[0], [1]])])
    return 1j * strength(design) * change @ matrix @ change.conj().T
