"""What a wire's response says of its chirality and its cross sections, for k = 1."""

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.multipoles import polarisations
from nanowire_lab.scattering.seam import Response

# A small difference of large terms has no relative accuracy. So an error is taken as a share of at
# least this much of the other helicity's cross section; for absorption, also of the extinction.
_LEAST_OF_OTHER_HELICITY = 0.1
LEAST_ABSORPTION = 0.01


def blocks(t_matrix: Array) -> Array:
    """A view by scattered and incident helicity, shape (2, 2, P, P), positive first."""
    half = len(t_matrix) // 2
    return t_matrix.reshape(2, half, 2, half).swapaxes(1, 2)


def signed_jhs(t_matrix: Array) -> float:
    """JHS with the sign of the favoured helicity."""
    norms = np.linalg.norm(blocks(t_matrix), axis=(2, 3))
    return float((norms[0, 0] - norms[1, 1]) / np.linalg.norm(norms))


def mean_cross_sections(t_matrix: Array) -> Array:
    """Extinction, then scattering, for each helicity, averaged over orientations: shape (2, 2)."""
    extinction = -t_matrix.diagonal().real.reshape(2, -1).sum(axis=1)
    scattering = (t_matrix.real**2 + t_matrix.imag**2).sum(axis=0).reshape(2, -1).sum(axis=1)
    return 4 * np.pi * np.array([extinction, scattering])


def plane_waves(points: Array, directions: Array, helicity: int) -> Array:
    """Of amplitude 1, shape (points, 3, directions)."""
    return np.exp(1j * (points @ directions.T))[:, None] * polarisations(directions, helicity).T


def scattered_power(response: Response, fields: Array) -> Array:
    """The scattering cross section for each incident field."""
    return (np.abs(response.outgoing(fields)) ** 2).sum(axis=0)


def cross_sections(response: Response, incidence: Array | None) -> Array:
    """Like `mean_cross_sections`, but for light along a unit vector if one is given."""
    if incidence is None:
        return mean_cross_sections(response.scattering.change)
    fields, extinction = _extinction(response, incidence)
    return np.array([extinction, scattered_power(response, fields)])


def _extinction(response: Response, incidence: Array) -> tuple[Array, Array]:
    """The fields of both helicities without the wire, and the work that they do on it."""
    fields = np.dstack([response.incident(incidence, helicity) for helicity in (1, -1)])
    return fields, (fields.conj() * response.dipoles(fields)).imag.sum(axis=(0, 1))


def cross_sections_on_substrate(response: Response, incidence: Array) -> Array:
    """Like `cross_sections`, but with all that the wire does not absorb in place of scattering."""
    fields, extinction = _extinction(response, incidence)
    return np.array([extinction, extinction - response.absorbed(fields)])


def dissymmetry(extinction: Array) -> float:
    """g, from the extinction of both helicities."""
    return float(2 * (extinction[0] - extinction[1]) / extinction.sum())


def cross_section_change(before: Array, after: Array) -> float:
    """The largest change between two `cross_sections` or their absorptions, as a share of each."""
    before, after = (np.vstack([each, each[0] - each[1]]) for each in (before, after))
    sizes = np.maximum(after, _LEAST_OF_OTHER_HELICITY * after.max(axis=1, keepdims=True))
    sizes[-1] = sizes[-1].clip(LEAST_ABSORPTION * after[0].max())
    return float((np.abs(after - before) / sizes).max())


def intensity_and_chirality(electric: Array, curl: Array) -> tuple[Array, Array]:
    """|E|² and Re(E*·curl E) for k = 1, from fields (..., 3)."""
    return np.vecdot(electric, electric).real, np.vecdot(electric, curl).real
