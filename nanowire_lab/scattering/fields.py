"""What a response gives for plane waves and for multipoles, under either model."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from nanowire_lab.arrays import Array, dot, norm, unit
from nanowire_lab.errors import InputError, check_choice, check_integer
from nanowire_lab.scattering.measures import plane_waves, scattered_power
from nanowire_lab.scattering.models import refine
from nanowire_lab.scattering.multipoles import (
    MAX_DEGREE,
    TRUNCATION,
    mode_numbers,
    needed_degree,
    real_from_complex,
)
from nanowire_lab.scattering.radiation import far_field_on
from nanowire_lab.scattering.rays import one_beam, to_unit_field
from nanowire_lab.scattering.seam import Response
from nanowire_lab.scattering.stack import Stack
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import FREE, Incidence, Light, chosen_light
from nanowire_lab.structure.wire import Nodes
from nanowire_lab.threads import one_thread

_BATCH_VALUES = 400_000


def check_free(design: Design, wanted: str) -> None:
    """Refuse a sample, for something that only a wire in a uniform host has."""
    if design.kind != FREE:
        raise InputError(
            f"{wanted} belongs to a free wire, but this design has "
            f"{', '.join(design.sample_words())}; take the wire alone, without its substrate and "
            "lattice"
        )


def _incident(response: Response, helicity: int, beam: Array) -> Array:
    check_choice("the helicity", helicity, (1, -1))
    return response.incident(beam, helicity)


def _batches(response: Response, directions: Array) -> Iterator[Array]:
    count = len(directions) * len(response.points) // _BATCH_VALUES + 1
    yield from np.array_split(directions, count)


def _radiated(response: Response, outgoing: Array, helicity: int, beam: Array) -> Array:
    """In a uniform host."""
    dipoles, points = response.dipoles(_incident(response, helicity, beam))[..., 0], response.points
    parts = [np.exp(-1j * (batch @ points.T)) @ dipoles for batch in _batches(response, outgoing)]
    field = np.vstack(parts)
    return field - outgoing * dot(outgoing, field)[:, None]


@one_thread()
def far_field(
    design: Design,
    directions: ArrayLike,
    helicity: int,
    incidence: Incidence | None = None,
    *,
    model: str | None = None,
) -> Array:
    """The paper's far-field pattern E∞ in nm, for a circularly polarised plane wave of amplitude 1.

    E∞(x) = k² (I - x xᵀ) ∫ exp(-ik x·y) P(y) dy with P = (eps_r - 1) E, and far away the scattered
    field is exp(ikr)/(4πr) · E∞. `directions` and the result have shape (..., 3).

    Light travels along +z on a free wire, and comes from above on a substrate, unless it is given.
    Directions with z < 0 lie in the substrate, where k is that medium's. With its index n over the
    host's, the cross section for each steradian is n |E∞|²/(4π)² there. An opaque one has no field.
    """
    if design.is_array:
        raise InputError(
            "a far-field pattern belongs to a free or a lone wire; an array has its diffraction "
            "orders instead"
        )
    outgoing = np.asarray(directions, dtype=float)
    if outgoing.shape[-1:] != (3,) or not (np.isfinite(outgoing).all() and norm(outgoing).all()):
        raise InputError("the directions must be finite, non-zero vectors of three numbers")
    if incidence is None and design.is_free:
        incidence = FREE.usual_beam
    beam = one_beam(design, chosen_light(design, incidence, True)[0], "a far-field pattern")
    response, flat = refine(design.with_model(model), incidence=beam), unit(outgoing).reshape(-1, 3)
    if design.is_free:
        field = _radiated(response, flat, helicity, beam)
    else:
        incident = to_unit_field(design, beam) * _incident(response, helicity, beam)
        dipoles = response.dipoles(incident)[..., 0]
        field = far_field_on(Stack.at(design), response.points, dipoles, flat)
    return field.reshape(outgoing.shape) / design.wavenumber_per_nm


@one_thread()
def scattering_by_direction(
    design: Design, directions: Array, light: Light = FREE.usual_beam
) -> Array:
    """Two maps over unit `directions` (..., 3) for each helicity, shape (2, 2, ...).

    The first is the scattering cross section in nm² for light that travels in each direction; the
    second is the differential cross section in nm²/sr for this light.
    """
    response, flat = refine(design), directions.reshape(-1, 3)
    beam, totals, patterns = one_beam(design, light, "a map of the scattering"), [], []
    for helicity in (1, -1):
        waves = (plane_waves(response.points, each, helicity) for each in _batches(response, flat))
        totals.append(np.concatenate([scattered_power(response, each) for each in waves]))
        field = _radiated(response, flat, helicity, beam)
        patterns.append((np.abs(field) ** 2).sum(axis=-1) / (4 * np.pi) ** 2)
    maps = np.reshape([totals, patterns], (2, 2, *directions.shape[:-1]))
    return maps / design.wavenumber_per_nm**2


@dataclass(frozen=True, eq=False)
class Excitation:
    """What a plane wave of amplitude 1 drives along a wire, as amplitudes of exp(-iωt).

    The polarisation is P = (eps_r - 1) E; times ε0·eps_host·E0, the values are in SI units.

    Attributes:
        arc_nm: Distances along the spine, shape (places,).
        polarisation_nm2: ∫ P dA over the cross-section, along x, y and z, shape (places, 3).
        current_nm2: The flux of P through the cross-section, times -i: the current over ω.
        charge_nm: The charge for each unit of length. That on the two end faces is left out.
        model: The one that it comes from.
    """

    arc_nm: Array
    polarisation_nm2: Array
    current_nm2: Array
    charge_nm: Array
    model: str


@one_thread()
def excitation(
    design: Design, helicity: int, incidence: Incidence | None = None, *, model: str | None = None
) -> Excitation:
    """The polarisation, current and charge along the wire, where a standing plasmon shows.

    Without an `incidence`, light travels along +z on a free wire, and comes from above on a sample.
    It warns if the design is for another light. Of several strands, this is the first.
    """
    design, (light, _) = design.with_model(model), chosen_light(design, incidence, needs_beam=True)
    beam = one_beam(design, light, "an excitation")
    response, k = refine(design, incidence=beam), design.wavenumber_per_nm
    places, line, flux = response.along(_incident(response, helicity, beam))
    charge = -CubicSpline(places, flux)(places, 1)
    return Excitation(places / k, line / k**2, -1j * flux / k**2, charge / k, design.model)


def t_matrix_degree(design: Design) -> int:
    """The degree that the T-matrix about the origin needs."""
    check_free(design, "a T-matrix")
    k, wires = design.wavenumber_per_nm, [each.outer.wire for each in design.wires]
    of_wires = (wire.nodes(int(np.clip(wire.phase(k) / 2, 16, 2048)), k) for wire in wires)
    nodes = Nodes(*map(np.concatenate, zip(*of_wires, strict=True))).scaled(k)
    radius = float(norm(nodes.points).max())
    degree = needed_degree(nodes, TRUNCATION) if radius < MAX_DEGREE else int(radius) + 1
    if degree > MAX_DEGREE:
        raise InputError(
            f"the wire reaches {radius / (2 * np.pi):.3g} wavelengths from the origin, which needs "
            f"multipoles past degree {MAX_DEGREE}; centre it or use a smaller wire"
        )
    return degree


def t_matrix_modes(degree: int) -> tuple[Array, Array]:
    """l and m of each row of `t_matrix`."""
    degrees, orders = mode_numbers(degree)
    return degrees[1:].repeat(2), orders[1:].repeat(2)


def in_complex_basis(response: Response, degree: int) -> Array:
    """`t_matrix` for a response."""
    unitary = real_from_complex(degree)[1:, 1:].toarray()
    change = np.hstack([np.kron(unitary.T, [[1], [0]]), np.kron(unitary.T, [[0], [1]])])
    return change @ response.about_origin(degree) @ change.conj().T


@one_thread()
def t_matrix(design: Design, degree: int | None = None, *, model: str | None = None) -> Array:
    """The T-matrix about the origin, in the convention of treams and tmat.h5.

    Modes are ordered by l from 1, then m from -l, then positive before negative helicity. The
    shape is (2P, 2P) with P = degree·(degree + 2).
    """
    check_free(design, "a T-matrix")
    degree = t_matrix_degree(design) if degree is None else degree
    check_integer("the multipole degree", degree, 1, MAX_DEGREE)
    return in_complex_basis(refine(design.with_model(model)), degree)
