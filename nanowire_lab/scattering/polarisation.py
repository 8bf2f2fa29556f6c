"""States of polarisation, and what a sample does to them.

A beam's amplitudes a are those of its two helicities, plus first. A partly polarised beam has the
*coherency matrix* ρ = ⟨a a†⟩, here as a row of four numbers. A Jones matrix J acts on that as the
*transfer* J ⊗ J̄. Beams that add in power add their coherency matrices, and their transfers.
"""

from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.stack import HELICITIES
from nanowire_lab.structure.light import Light

# The power of a coherency matrix is its trace.
POWER = np.eye(2).ravel()
# Where a coherency matrix has the powers of plus and of minus, and the product a₊·ā₋.
OF_HELICITIES, MIXED = [0, 3], 1
# Its columns are the two helicities, by their parts along p and s.
_TO_LINEAR = HELICITIES.T
# From a coherency matrix to the Stokes parameters. The last is +1 for positive helicity.
_TO_STOKES = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1j, -1j, 0], [1, 0, 0, -1]])
# A smaller share of a beam's power is rounding noise.
_NOISE = 1e-14


def transfers(jones: Array) -> Array:
    """From Jones matrices (..., 2, 2) to (..., 4, 4)."""
    # a and b: outgoing, c and d: incident
    return np.einsum("...ac,...bd->...abcd", jones, jones.conj()).reshape(*jones.shape[:-2], 4, 4)


def turning(radians: float) -> Array:
    """The Jones matrix that turns a polarisation from p towards s."""
    return np.diag(np.exp([-1j * radians, 1j * radians]))


def incident_states(light: Light) -> Array:
    """The coherency matrices of plus, of minus, and of any linear light, shape (4, states)."""
    amplitudes = list(np.eye(2, dtype=complex))
    if light.linear_degrees is not None:
        amplitudes.append(turning(np.radians(light.linear_degrees)) @ np.full(2, np.sqrt(0.5)))
    return np.column_stack([np.outer(each, each.conj()).ravel() for each in amplitudes])


def in_linear_basis(jones: Array) -> Array:
    """From a Jones matrix for the helicities to that for p and s."""
    return _TO_LINEAR @ jones @ _TO_LINEAR.conj().T


def mueller_matrix(transfer: Array) -> Array:
    """For the Stokes parameters that refer to p and s."""
    return (_TO_STOKES @ transfer @ _TO_STOKES.conj().T).real / 2


def transfer_of(mueller: Array) -> Array:
    """The inverse of `mueller_matrix`."""
    return _TO_STOKES.conj().T @ mueller @ _TO_STOKES / 2


class PureParts(NamedTuple):
    """Partly polarised beams, as wholly polarised parts that add in power.

    Attributes:
        beams: The beam of each part.
        amplitudes: Shape (parts, 2).
        sums: From a power for each part to one for each state, shape (parts, states).
    """

    beams: Array
    amplitudes: Array
    sums: Array

    @classmethod
    def of(cls, coherencies: Array) -> "PureParts":
        """For coherency matrices (beams, 4, states)."""
        count = coherencies.shape[2]
        powers, vectors = np.linalg.eigh(coherencies.swapaxes(1, 2).reshape(-1, count, 2, 2))
        beams, states, parts = np.nonzero(powers > _NOISE * powers.max())
        sizes = np.sqrt(powers[beams, states, parts])[:, None]
        return cls(beams, sizes * vectors[beams, states, :, parts], np.eye(count)[states])
